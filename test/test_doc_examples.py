"""The manual's Python examples run."""

import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
EXAMPLES = [
    pytest.param(code, id=page.name)
    for page in sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")])
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), flags=re.DOTALL)
    if "from tsf_ros" in code
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_example_runs(code):
    exec(code, {"__name__": "__main__"})
