"""Read any bag, and write a rosbag2 that appears whole or not at all."""

from __future__ import annotations

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from tsf_ros.cli.errors import CommandError, one_line
from tsf_ros.cli.topic_choice import absolute
from tsf_ros.pipeline.port import Message

_SUFFIXES = (".bag", ".db3", ".mcap")


@cache
def typestore() -> Typestore:
    # The messages that we use are the same in every ROS 2 distribution.
    return get_typestore(Stores.ROS2_JAZZY)


def blank(message_type: str) -> Message:
    """A message full of zeros: the classes of rosbags have no defaults."""
    store = typestore()
    fields = store.fielddefs[message_type][1]
    return store.types[message_type](*(_zero(*description) for _, description in fields))


def _zero(kind: Nodetype, detail: Any) -> Any:
    if kind == Nodetype.NAME:
        return blank(detail)
    if kind == Nodetype.SEQUENCE:
        return []
    if kind == Nodetype.ARRAY:
        (_, (dtype, _)), length = detail
        return np.zeros(length, dtype)
    return {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}.get(detail[0], 0)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged file fails in SQLite, zstd, struct or rosbags itself.
        raise CommandError(f"cannot read {path}: {one_line(error)}") from error


class BagReader:
    """A ROS 1 or ROS 2 bag, streamed. Topic names are made absolute."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise CommandError(f"{path} does not exist")
        if path.name == "metadata.yaml":
            path = path.parent
        if path.is_dir() and not (path / "metadata.yaml").exists():
            raise CommandError(f"{path} has no metadata.yaml; name the bag file itself")
        if not path.is_dir() and path.suffix not in _SUFFIXES:
            raise CommandError(f"{path} is not a rosbag2 folder or a {', '.join(_SUFFIXES)} file")
        self._path = path
        with _blaming(path):
            self._reader = AnyReader([path], default_typestore=typestore())
            self._reader.open()
        self._connections = [c for c in self._reader.connections if c.msgcount]
        self.types = {absolute(c.topic): c.msgtype for c in self._connections}

    def close(self) -> None:
        self._reader.close()

    def count(self, topics: Collection[str]) -> int:
        return sum(c.msgcount for c in self._connections if absolute(c.topic) in topics)

    def records(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """(topic, recording time in ns, serialised message), in the order of recording."""
        connections = [c for c in self._connections if absolute(c.topic) in topics]
        names = {c.id: absolute(c.topic) for c in connections}
        with _blaming(self._path):
            for connection, time_ns, raw in self._reader.messages(connections):
                yield names[connection.id], time_ns, raw

    def decode(self, topic: str, raw: bytes) -> Message | None:
        """The message, or None when its bytes are damaged."""
        try:
            return self._reader.deserialize(raw, self.types[topic])
        except Exception:  # noqa: BLE001 (which one depends on the damage and the version)
            return None


class BagWriter:
    """Topics appear with their first message."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._store = writer, typestore()
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, time_ns: int, message: Message) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )
        data = self._store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], time_ns, data)


def check_output(path: Path, source: Path, *, force: bool) -> None:
    """Refuse an output that would cost the user something they did not offer."""
    if not path.exists():
        return
    if source.resolve().is_relative_to(path.resolve()):
        raise CommandError(f"the output {path} would replace the input; choose another")
    if not path.is_dir() or not all(map(_is_part_of_a_bag, path.iterdir())):
        raise CommandError(f"{path} exists and is not just a bag; choose another output")
    if not force and any(path.iterdir()):
        raise CommandError(f"{path} exists; choose another output, or replace it with --force")


def _is_part_of_a_bag(path: Path) -> bool:
    has_metadata = path.with_name("metadata.yaml").is_file()
    named = path.name == "metadata.yaml" or path.suffix in (".mcap", ".db3")
    return has_metadata and named and path.is_file()


@contextmanager
def writing(path: Path, source: Path, *, force: bool) -> Iterator[BagWriter]:
    """Write beside `path`, and move the bag there only if the block succeeds."""
    check_output(path, source, force=force)
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tsf-", dir=target.parent) as scratch:
        draft = Path(scratch, "new", target.name)
        with Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            yield BagWriter(writer)
        check_output(path, source, force=force)  # Something may have appeared there meanwhile.
        if target.exists():
            target.rename(Path(scratch, "old"))
        draft.rename(target)
