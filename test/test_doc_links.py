"""Links between the pages lead somewhere, and the README leads to every page."""

import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = sorted(
    page for where in ("*.md", "docs/*.md", "benchmarks/**/*.md") for page in CHECKOUT.glob(where)
)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        yield (page.parent / target).resolve() if target else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_the_readme_lists_every_page():
    listed = {target for target, _ in links(CHECKOUT / "README.md")}
    assert set(CHECKOUT.glob("docs/*.md")) - listed == set()


def test_comments_name_pages_that_exist():
    folders = "benchmarks", "config", "examples", "launch", "tsf_ros"
    files = [path for name in folders for path in (CHECKOUT / name).rglob("*.*")]
    for path in (path for path in files if path.suffix in (".py", ".yaml")):
        for page in re.findall(r"docs/\w+\.md", path.read_text("utf-8")):
            assert (CHECKOUT / page).exists(), path
