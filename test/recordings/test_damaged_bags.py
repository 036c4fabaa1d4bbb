"""A damaged bag gives the intact one's messages, as far as they go, and stays as it is."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from tsf_ros.recordings import bags

COUNT, TYPE = 1500, "std_msgs/msg/String"
TEXTS = [f"{k:05}" * 200 for k in range(COUNT)]  # 1.5 MB, so more than one chunk


def write(folder, storage, compression=None):
    if storage == "ROS1":
        folder.mkdir()
        store, writer = get_typestore(Stores.ROS1_NOETIC), rosbag1.Writer(folder / "in_0.bag")
        serialize = store.serialize_ros1
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        store, serialize = bags.typestore(), bags.typestore().serialize_cdr
        writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/text", TYPE, typestore=store)
        for k, text in enumerate(TEXTS):
            writer.write(connection, 10**9 + k, serialize(store.types[TYPE](text), TYPE))
    return next(folder.glob("in*"))


def read(path):
    folder = path if path.is_dir() else path.parent
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with closing(bags.BagReader(path)) as reader:
        texts = [reader.decode(topic, raw).data for topic, _, raw in reader.records(["/text"])]
    assert before == {file: file.read_bytes() for file in folder.iterdir()}
    return texts, "\n".join(reader.warnings)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("MCAP", mode) for mode in (None, "STORAGE", "FILE", "MESSAGE")),
        ("SQLITE3", None),
        *(("ROS1", mode) for mode in (None, "LZ4")),
    ],
)
def test_a_truncated_file_gives_its_beginning(tmp_path, storage, compression):
    file = write(tmp_path / "in", storage, compression)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    texts, warnings = read(file if storage == "ROS1" else file.parent)
    assert COUNT // 3 < len(texts) < COUNT
    assert texts == TEXTS[: len(texts)]
    assert "cut short" in warnings
    assert f"{len(texts)} messages are readable" in warnings


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_damage_in_the_middle_costs_only_its_part(tmp_path, storage):
    file = write(tmp_path / "in", storage, "STORAGE" if storage == "MCAP" else None)
    data = bytearray(file.read_bytes())
    if storage == "MCAP":
        start, size = data.rindex(b"\x28\xb5\x2f\xfd"), 8  # the last chunk's zstd frame
    else:
        start, size = 4096 * 100, 4096
    data[start : start + size] = bytes(size)
    file.write_bytes(data)
    texts, warnings = read(file.parent)
    assert texts == sorted(set(texts))
    assert (COUNT // 2 if storage == "MCAP" else COUNT - 20) < len(texts) < COUNT
    assert f"{COUNT - len(texts)} of its {COUNT} messages are missing" in warnings


def test_a_ros1_recording_that_is_still_active(tmp_path):
    file = write(tmp_path / "in", "ROS1")
    data = bytearray(file.read_bytes())
    index, size = data.index(b"index_pos=") + 10, data.rindex(b"size=") + 5
    data[index : index + 8] = data[size : size + 8] = bytes(8)  # as the recorder leaves them
    active = file.with_suffix(".bag.active")
    active.write_bytes(data[: data.index(TEXTS[-1].encode())])
    texts, warnings = read(active)
    assert texts == TEXTS[:-1]
    assert "has no index" in warnings


def test_messages_in_the_write_ahead_log_are_read(tmp_path):
    file = write(tmp_path / "in", "SQLITE3")
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages SELECT NULL, topic_id, 2e9, data FROM messages WHERE id = 1"
        )
        shutil.copytree(file.parent, tmp_path / "crashed")
    assert read(tmp_path / "crashed")[0] == [*TEXTS, TEXTS[0]]


def test_a_missing_split_is_named(tmp_path):
    file = write(tmp_path / "in", "MCAP")
    metadata = file.with_name("metadata.yaml")
    file.rename(file.with_name("in_1.mcap"))
    texts, warnings = read(file.parent)
    assert texts == TEXTS
    assert f"is missing {file.name}" in warnings
    metadata.write_text("rosbag2_bagfile_information: [")
    texts, warnings = read(file.parent)
    assert texts == TEXTS
    assert "metadata.yaml is damaged" in warnings
    assert "the part before in_1.mcap is missing" in warnings


def test_the_summary_tells_of_missing_metadata(make_bag, replay):
    bag = make_bag()
    (bag / "metadata.yaml").unlink()
    status, summary, _ = replay(bag)
    assert status == 0
    assert "metadata.yaml is missing" in summary
