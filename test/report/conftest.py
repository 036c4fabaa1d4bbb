import pytest
from cli.conftest import make_bag, replay  # noqa: F401

from tsf_ros.recordings import outputs


@pytest.fixture
def bag_of(tmp_path):
    """Writes rows of (topic, message) in their order, or of (seconds, topic, message)."""

    def write(messages):
        rows = [row if len(row) == 3 else (k * 1e-9, *row) for k, row in enumerate(messages)]
        with outputs.writing(tmp_path / "bag", "bag", tmp_path / "none", {}, force=True) as bag:
            for t, topic, message in sorted(rows, key=lambda row: row[0]):
                bag.write(topic, round(t * 1e9), message)
        return tmp_path / "bag"

    return write
