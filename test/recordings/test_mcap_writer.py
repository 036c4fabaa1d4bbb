import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from tsf_ros.recordings.bags import BagWriter
from tsf_ros.recordings.mcap_writer import QuickWriter


def test_it_writes_the_bytes_that_rosbags_writes(tmp_path):
    folders = [tmp_path / name / "bag" for name in ("ours", "theirs")]
    plain = Writer(folders[1], version=8, storage_plugin=StoragePlugin.MCAP)
    for writer in (QuickWriter(folders[0]), plain):
        rng = np.random.default_rng(0)
        with writer:
            bag = BagWriter(writer)
            for index, time_ns in enumerate(rng.integers(0, 2**62, 700).tolist()):  # three chunks
                data = rng.bytes(rng.integers(8000))
                bag.write_cdr(f"/topic{index % 3}", "std_msgs/msg/String", time_ns, data)
    for name in ("bag.mcap", "metadata.yaml"):
        assert (folders[0] / name).read_bytes() == (folders[1] / name).read_bytes()
