"""What all tests share: a private DDS domain, repeatable property tests and the recordings."""

import os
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

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which are not part of the repository."""
    folder = Path(os.environ.get("TSF_DATA", CHECKOUT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set TSF_DATA to their folder")
    return folder
