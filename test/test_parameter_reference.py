import runpy
from pathlib import Path

GENERATOR = Path(__file__).resolve().parents[1] / "docs" / "generate_parameters.py"


def test_the_page_is_current():
    generator = runpy.run_path(str(GENERATOR))
    found = generator["PAGE"].read_text(encoding="utf-8")
    assert found == generator["page"](), "run: python docs/generate_parameters.py"
