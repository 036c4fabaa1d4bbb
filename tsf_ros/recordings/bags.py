"""Read any bag, and write messages into a rosbag2."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from tsf_ros.errors import CommandError, one_line
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings.bag_scans import is_foreign_mcap, pending_log, unpacked
from tsf_ros.recordings.drafts import NO_ROOM
from tsf_ros.recordings.salvage import Salvage, storage_files

BAG_SUFFIXES = (".bag", ".bag.active", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")


@cache
def typestore() -> Typestore:
    # The messages that we use are the same in every ROS 2 distribution.
    return get_typestore(Stores.ROS2_JAZZY)


def blank(message_type: str) -> Message:
    """A message full of zeros: the classes of rosbags have no defaults."""
    return _maker(message_type)()


@cache
def _maker(message_type: str) -> Callable[[], Message]:
    kind, fields = typestore().types[message_type], typestore().fielddefs[message_type][1]
    zeros = [_zero(*description) for _, description in fields]
    return lambda: kind(*[zero() for zero in zeros])


def _zero(kind: Nodetype, detail: Any) -> Callable[[], Any]:
    if kind == Nodetype.NAME:
        return _maker(detail)
    if kind == Nodetype.SEQUENCE:
        return list
    if kind == Nodetype.ARRAY:
        (_, (dtype, _)), length = detail
        return partial(np.zeros, length, dtype)
    return {"string": str, "bool": bool, "float32": float, "float64": float}.get(detail[0], int)


def serialize(message: Message) -> bytes:
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged file fails in SQLite, zstd, struct or rosbags itself.
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise CommandError(
                f"cannot unpack {path} in {gettempdir()}: {NO_ROOM[error.errno]}; "
                "make room, or set TMPDIR to another folder"
            ) from error
        raise CommandError(f"cannot read {path}: {one_line(error)}") from error


class BagReader:
    """A ROS 1 or ROS 2 bag, streamed. Topic names are made absolute.

    A damaged bag gives what is readable; `warnings` says what is not, once the records are read.
    """

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise CommandError(f"{path} does not exist")
        if path.name == "metadata.yaml":
            path = path.parent
        if not path.is_dir() and not path.name.endswith(BAG_SUFFIXES):
            raise CommandError(
                f"{path} is not a rosbag2 folder or a bag ({', '.join(BAG_SUFFIXES)})"
            )
        self.warnings: list[str] = []
        self._path = path
        self._reader: AnyReader | None = None
        self._salvage: Salvage | None = None
        self._counts: Counter[str] = Counter()
        with _blaming(path):
            files = storage_files(path) if path.is_dir() else [path]
        if not files:
            raise CommandError(f"{path} holds no .mcap or .db3 file; name the bag itself")
        try:
            if any(map(pending_log, files)):
                raise ValueError("its database was never closed")  # rosbags would miss the log
            reader = AnyReader([path], default_typestore=typestore())
            reader.open()
        except Exception as error:  # noqa: BLE001 (see _blaming)
            salvage = self._start_salvage(error)
            self._counts = salvage.counts
            self.types = {topic: c.message_type for topic, c in salvage.channels.items()}
        else:
            self._reader = reader
            self.types = {absolute(c.topic): c.msgtype for c in reader.connections if c.msgcount}
            for connection in reader.connections:
                self._counts[absolute(connection.topic)] += connection.msgcount

    def _start_salvage(self, error: Exception) -> Salvage:
        with _blaming(self._path):
            self._salvage = Salvage(self._path, typestore())
            if not self._salvage.counts:
                raise error
        self.warnings += self._salvage.warnings
        # rosbags refuses these even when they are sound.
        is_sound = self._path.suffix == ".zstd" or is_foreign_mcap(self._path)
        if not self._salvage.warnings and not is_sound:
            self.warnings.append(
                f"{self._path} was read without its index or metadata: {one_line(error)}"
            )
        return self._salvage

    def close(self) -> None:
        if self._reader is not None:
            self._reader.close()

    def count(self, topics: Collection[str]) -> int:
        return sum(count for topic, count in self._counts.items() if topic in topics)

    def records(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """(topic, recording time in ns, serialised message), in the order of recording."""
        given: Counter[str] = Counter()
        if self._reader is not None and self._salvage is None:
            connections = [c for c in self._reader.connections if absolute(c.topic) in topics]
            names = {c.id: absolute(c.topic) for c in connections}
            if not connections:  # To rosbags, none means all.
                return
            try:
                for connection, time_ns, raw in self._reader.messages(connections):
                    given[names[connection.id]] += 1
                    yield names[connection.id], time_ns, raw
                if (lost := self.count(topics) - given.total()) > 0:
                    self.warnings.append(f"{self._path}: {lost} listed messages are missing")
            except Exception as error:  # noqa: BLE001 (see _blaming)
                self._start_salvage(error)
        if self._salvage is not None:
            with _blaming(self._path):
                for topic, time_ns, raw in self._salvage.records(topics):
                    given[topic] -= 1
                    if given[topic] < 0:
                        yield topic, time_ns, raw

    def decode(self, topic: str, raw: bytes) -> Message | None:
        """The message, or None when its bytes are damaged."""
        try:
            if self._salvage is not None:
                return self._salvage.decode(topic, raw)
            assert self._reader is not None
            raw = unpacked(raw) if self._reader.is2 else raw
            return self._reader.deserialize(raw, self.types[topic])
        except Exception:  # noqa: BLE001 (which one depends on the damage and the version)
            return None

    def as_cdr(self, topic: str, raw: bytes) -> bytes | None:
        """The message as ROS 2 serialises it, or None if it is seen to be damaged."""
        if self._salvage is None and self._reader is not None and self._reader.is2:
            return bytes(unpacked(raw))
        return (message := self.decode(topic, raw)) and serialize(message)


class BagWriter:
    """Topics appear with their first message."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, time_ns: int, message: Message) -> None:
        self.write_cdr(topic, message.__msgtype__, time_ns, serialize(message))

    def write_cdr(self, topic: str, kind: str, time_ns: int, data: bytes) -> None:
        if (connection := self._connections.get(topic)) is None:
            connection = self._writer.add_connection(topic, kind, typestore=typestore())
            self._connections[topic] = connection
        self._writer.write(connection, time_ns, data)
