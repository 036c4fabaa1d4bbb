"""What all tests share: a private DDS domain, repeatable property tests and the recordings."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

CHECKOUT = Path(__file__).resolve().parents[1]

# Set on import, so that it holds before rclpy starts and in every process a test spawns. The
# domain keeps clear of a robot's (0 by default) and, most likely, of a test run next to this one;
# above 101 its ports would lie in Linux's ephemeral range.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 101)
if os.environ.get("ROS_DISTRO") == "humble":  # which has no discovery range
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
# Humble's messages always check the types of their fields; later ones only when told to.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

# colcon test starts Python in the checkout, whose sources, lacking the compiled kernel, would hide
# the installed package.
_ELSEWHERE = [entry for entry in sys.path if Path(entry).resolve() != CHECKOUT]
_HAS_KERNEL = (CHECKOUT / "tsf_ros" / "kernel" / f"core{EXTENSION_SUFFIXES[0]}").exists()
_USE_INSTALLED = not _HAS_KERNEL and PathFinder.find_spec("tsf_ros", _ELSEWHERE) is not None
if _USE_INSTALLED:
    sys.path[:] = _ELSEWHERE

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")

# These folders' conftest.py needs rosbags, and before pytest 8 a skip there skips the whole suite.
collect_ignore = [] if find_spec("rosbags") else ["cli", "pipeline", "recordings", "report"]


def pytest_report_header():
    return [f"skipping test/{folder}: rosbags is not installed" for folder in collect_ignore]


@pytest.fixture(scope="session", autouse=True)
def _leave_unbuilt_checkout(tmp_path_factory):
    """Child processes, too, must import the installed package."""
    with pytest.MonkeyPatch.context() as patch:
        if _USE_INSTALLED:
            patch.chdir(tmp_path_factory.mktemp("cwd"))
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which are not part of the repository."""
    folder = Path(os.environ.get("TSF_DATA", CHECKOUT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set TSF_DATA to their folder")
    return folder


@pytest.fixture
def examples(monkeypatch):
    """Puts examples/ on the import path, for child processes too."""
    folder = str(CHECKOUT / "examples")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", folder, prepend=os.pathsep)
