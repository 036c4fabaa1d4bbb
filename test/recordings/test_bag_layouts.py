"""Bags that lack rosbag2's metadata or its encoding give the same messages as a plain one."""

import struct
from contextlib import closing

import pytest
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from tsf_ros.errors import CommandError
from tsf_ros.recordings import bags, salvage

TYPE = "sensor_msgs/msg/Imu"


def imu(k):
    message = bags.blank(TYPE)
    message.header.stamp.sec, message.header.frame_id, message.angular_velocity.z = k, "imu", k / 7
    return message


def write(path, seconds, compression=None):
    """A storage file by itself."""
    plugin = rosbag2.StoragePlugin.MCAP if ".mcap" in path.name else rosbag2.StoragePlugin.SQLITE3
    folder = path.parent.parent / f"{path.parent.name}-{path.name.replace('.', '-')}"
    writer = rosbag2.Writer(folder, version=8, storage_plugin=plugin)
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        bag = bags.BagWriter(writer)
        for k in seconds:
            bag.write("/imu", k * 10**9, imu(k))
    path.parent.mkdir(exist_ok=True)
    return next(folder.glob(f"*{path.suffix}")).rename(path)


def assert_reads(path, seconds, topics=("/imu",)):
    with closing(bags.BagReader(path)) as reader:
        assert {reader.types[topic] for topic in topics} == {TYPE}
        records = list(reader.records(topics))
        assert [time_ns for _, time_ns, _ in records] == [k * 10**9 for k in seconds]
        for (topic, _, raw), k in zip(records, seconds, strict=True):
            assert reader.as_cdr(topic, raw) == bags.serialize(imu(k))
            assert reader.decode(topic, raw).angular_velocity.z == k / 7
    return reader.warnings


@pytest.mark.parametrize(
    "name",
    [
        "{0}_run_2026_06_01-10_00_{0:02}.mcap",
        "{0}_2_robots_2026_06_01-10_00_{0:02}.db3",
        "{0}_run_2026_06_01-10_00_{0:02}.mcap.zstd",
        "run_{0}.db3",
        "3_run_2026_06_01-10_00_07_{0}.mcap",
    ],
)
def test_the_parts_are_read_in_the_order_of_their_numbers(tmp_path, monkeypatch, name):
    monkeypatch.setattr(salvage, "_SORTING_WINDOW", 0)
    for k in range(11):
        write(tmp_path / "run" / name.format(k), [k], "FILE" if "zstd" in name else None)
    (warning,) = assert_reads(tmp_path / "run", range(11))
    assert "metadata.yaml is missing" in warning
    (tmp_path / "run" / name.format(9)).unlink()
    warnings = assert_reads(tmp_path / "run", [*range(9), 10])
    assert f"the part before {name.format(10)} is missing" in warnings[1]


@pytest.mark.parametrize(
    "other", ["0_run_2026_06_01-11_30_00.mcap", "1_walk_2026_06_01-11_30_00.mcap"]
)
def test_two_runs_in_a_folder_are_named(tmp_path, other):
    for name in ("0_run_2026_06_01-10_00_07.mcap", other):
        write(tmp_path / "run" / name, [1])
    with pytest.raises(CommandError, match=rf"several recordings, as 0_run.* and {other}"):
        bags.BagReader(tmp_path / "run")


@pytest.mark.parametrize("suffix", ["db3", "mcap", "db3.zstd", "mcap.zstd"])
def test_a_lone_compressed_file(tmp_path, suffix):
    mode = "FILE" if "zstd" in suffix else "MESSAGE"
    assert not assert_reads(write(tmp_path / "in" / f"in.{suffix}", range(5), mode), range(5))


def sized(*parts):
    return b"".join(struct.pack("<I", len(part)) + part for part in parts)


def record(opcode, body):
    return struct.pack("<BQ", opcode, len(body)) + body


@pytest.mark.parametrize("profile", [b"ros1", b""])
def test_ros1_messages_in_mcap(tmp_path, monkeypatch, profile):
    """Written from the MCAP specification, one topic after the other."""
    monkeypatch.setattr(salvage, "_SORTING_WINDOW", 1)
    store = get_typestore(Stores.ROS1_NOETIC)
    definition = store.generate_msgdef(TYPE)[0].encode()
    body = record(3, b"\1\0" + sized(b"sensor_msgs/Imu", b"ros1msg", definition))
    for key, (topic, encoding) in enumerate([(b"/a", b"ros1"), (b"b", b"ros1"), (b"/c", b"json")]):
        body += record(4, struct.pack("<HH", key, 1) + sized(topic, encoding, b""))
        for k in range(key, 8, 2):
            message = imu(k)
            message.header = store.types["std_msgs/msg/Header"](k, message.header.stamp, "imu")
            data = bytes(store.serialize_ros1(message, TYPE))
            body += record(5, struct.pack("<HIQQ", key, k, k * 10**9, k * 10**9) + data)
    chunk = record(
        6,
        struct.pack("<QQQI", 0, 7 * 10**9, len(body), 0)
        + sized(b"")
        + struct.pack("<Q", len(body))
        + body,
    )
    magic, path = b"\x89MCAP0\r\n", tmp_path / "converted.mcap"
    end = record(15, bytes(4)) + record(2, bytes(20))
    path.write_bytes(magic + record(1, sized(profile, b"test")) + chunk + end + magic)
    assert not assert_reads(path, range(8), ["/a", "/b"])
    assert "json" in bags.BagReader(path).types["/c"]
