"""The yardstick for `tsf replay`: rosbags alone reads its input, and writes as much as it wrote.

The arguments are the input, a pickled list of (topic, type, count, serialised example), and the
output.
"""

from __future__ import annotations

import pickle
import sys
from pathlib import Path

from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore


def main(source: Path, examples: Path, output: Path) -> None:
    store = get_typestore(Stores.ROS2_JAZZY)
    with AnyReader([source], default_typestore=store) as reader:
        for connection, _, raw in reader.messages():
            reader.deserialize(raw, connection.msgtype)
    with Writer(output, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for topic, kind, count, raw in pickle.loads(examples.read_bytes()):
            connection = writer.add_connection(topic, kind, typestore=store)
            message = store.deserialize_cdr(raw, kind)
            for time_ns in range(count):
                writer.write(connection, time_ns, store.serialize_cdr(message, kind))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
