"""Every script in examples/ runs, and prints figures within these bounds."""

import runpy
from pathlib import Path

import pytest

BOUNDS = {
    "own_group": [(0, 5), (0, 0.2), (0.7, 1.35)],
    "gyro_bias": [(0, 0.5), (0, 0.5), (0.1, 3.1)],
    "exact_propagation": [(50, 200), (0.96, 1.04)],
    "own_sensor": [(0, 0.5), (0.01, 0.08), (0.8, 1.2)],
    "sun_sensor": [(300, 1200), (0, 30)],
}
SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    for line, (low, high) in zip(lines, BOUNDS[script.stem], strict=True):
        assert low <= float(line.split()[-1]) <= high, line
