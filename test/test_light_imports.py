"""SciPy takes as long to import as rclpy, and a filter's node must not wait for it."""

import subprocess
import sys

PROGRAM = """
import sys
from tsf_ros import NavigationEstimator
from tsf_ros import pipeline
estimator = NavigationEstimator()
for i in range(100):
    estimator.add_imu(i / 100, (0, 0, 0), (0, 0, 9.81))
    estimator.add_mag(i / 100, (0, 2e-5, -4e-5))
    estimator.add_fix(i / 100, 48.0, 11.0, 500.0)
print(estimator.estimate.located, "scipy" in sys.modules)
"""


def test_a_filter_runs_without_importing_scipy():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM]).split() == [b"True", b"False"]
