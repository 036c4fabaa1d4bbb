"""What the troubleshooting page quotes is part of a real message, so that a search finds it."""

import ast
import re
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def strings(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_each_quotation_is_in_the_source():
    source = "\n".join(text for path in CHECKOUT.glob("tsf_ros/**/*.py") for text in strings(path))
    quotations = re.findall(r'"(.+?)"', (CHECKOUT / "docs/troubleshooting.md").read_text("utf-8"))
    assert quotations
    assert [text for text in quotations if text not in source] == []
