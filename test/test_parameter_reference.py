import re
import runpy
from collections import Counter
from pathlib import Path

from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline

GENERATOR = Path(__file__).resolve().parents[1] / "docs" / "generate_parameters.py"


def test_the_page_is_current():
    generator = runpy.run_path(str(GENERATOR))
    found = generator["PAGE"].read_text(encoding="utf-8")
    assert found == generator["page"](), "run: python docs/generate_parameters.py"


def test_each_filter_parameter_is_listed_once():
    page = GENERATOR.with_name("parameters.md").read_text(encoding="utf-8")
    filters = page.partition("## Extra sensors")[0]
    listed = Counter(re.findall(r"^\| `(\w+)`", filters, flags=re.MULTILINE))
    expected = Counter({*AttitudePipeline.parameter_names(), *NavigationPipeline.parameter_names()})
    expected.update(["use_accel", "world_frame"])  # each filter has its own meaning for these
    assert listed == expected
