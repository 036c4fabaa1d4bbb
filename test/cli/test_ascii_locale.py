import os
import subprocess
import sys


def test_a_symbol_that_the_locale_lacks_is_escaped():
    script = (
        "from tsf_ros.cli import main, report;"
        r"report._run = lambda _: print('\u03c7');"
        "main.main(['report', 'run', '--output', 'page.html'])"
    )
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, check=True
    )
    assert result.stdout.strip() == rb"\u03c7"
