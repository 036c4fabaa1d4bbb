"""Walk a bag's file from its start, for when rosbags cannot read it or its index is lost.

Each scan yields the messages that are whole, and tells `note` what it met.
"""

from __future__ import annotations

import bz2
import shutil
import sqlite3
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, NamedTuple

import lz4.frame  # type: ignore[import-untyped, unused-ignore]
from rosbags.rosbag1.reader import Header, RecordType
from rosbags.typesys.msg import normalize_msgtype

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = [
    "SCANS",
    "Channel",
    "Note",
    "Record",
    "is_foreign_mcap",
    "pending_log",
    "unpacked",
    "zstd",
]

_CUT_SHORT = "is cut short"
_DAMAGED = "has a damaged part, which is left out"
_LARGEST_RECORD_BYTES = 2**30  # A damaged length must not fill the memory.
_DECOMPRESSORS = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = range(2, 7)


class Channel(NamedTuple):
    topic: str
    message_type: str
    ros1_definition: str | None = None


Record = tuple[Channel, int, bytes]
Note = Callable[[str], None]


def _up_to(stream: BinaryIO, size: int) -> bytes:
    if size > _LARGEST_RECORD_BYTES:
        raise ValueError("a record has an impossible length")
    return stream.read(size)


def _exactly(stream: BinaryIO, size: int) -> bytes:
    if len(data := _up_to(stream, size)) < size:
        raise EOFError
    return data


def _integer(stream: BinaryIO, size: int) -> int:
    return int.from_bytes(_exactly(stream, size), "little")


def _text(stream: BinaryIO) -> str:
    return _exactly(stream, _integer(stream, 4)).decode()


def _inflated(data: bytes, compression: str) -> bytes:
    """As much as the data hold, even when their end is missing."""
    if compression in ("", "none"):
        return data
    return bytes(_DECOMPRESSORS[compression]().decompress(data, _LARGEST_RECORD_BYTES))


def unpacked(cdr: bytes) -> bytes:
    """rosbag2 can compress each message, and says so only in metadata.yaml. Empty if damaged."""
    try:
        return _inflated(cdr, "zstd") if cdr[:4] == _ZSTD_MAGIC else cdr
    except zstd.ZstdError:
        return b""


def _until_damage(records: Iterator[Record], note: Note) -> Iterator[Record]:
    try:
        yield from records
    except EOFError:
        note(_CUT_SHORT)
    except Exception:  # noqa: BLE001 (each decompressor and parser has its own)
        note(_DAMAGED)


def is_foreign_mcap(path: Path) -> bool:
    """Whether its profile is not rosbag2's, as from `mcap convert` or Foxglove."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(25)
    return start.startswith(_MCAP_MAGIC) and not start.endswith(b"\4\0\0\0ros2")


def _mcap_channel(topic: str, encoding: str, schema_name: str, definition: bytes) -> Channel:
    if encoding == "ros1":
        return Channel(topic, normalize_msgtype(schema_name), definition.decode(errors="replace"))
    if encoding == "cdr":
        return Channel(topic, schema_name and normalize_msgtype(schema_name))
    return Channel(topic, f"{schema_name} in {encoding}, which is not read")


def _scan_mcap(path: Path, note: Note) -> Iterator[Record]:
    schemas: dict[int, tuple[str, bytes]] = {}
    channels: dict[int, Channel] = {}

    def chunk(data: bytes, size: int) -> Iterator[Record]:
        data = _mcap_chunk(BytesIO(data), whole=len(data) == size)
        yield from walk(BytesIO(data), len(data))

    def walk(stream: BinaryIO, end: float) -> Iterator[Record]:
        while stream.tell() < end:
            kind, size = struct.unpack("<BQ", _exactly(stream, 9))
            if not kind:  # A power cut leaves zeros where the data should have gone.
                raise EOFError
            if kind == _MCAP_CHUNK:
                yield from _until_damage(chunk(_up_to(stream, size), size), note)
                continue
            body = BytesIO(_exactly(stream, size))
            if kind == _MCAP_MESSAGE:
                key, time_ns = struct.unpack("<H4xQ8x", body.read(22))
                if key in channels:
                    yield channels[key], time_ns, body.read()
            elif kind == _MCAP_SCHEMA:
                key, name, _encoding = _integer(body, 2), _text(body), _text(body)
                schemas[key] = name, _exactly(body, _integer(body, 4))
            elif kind == _MCAP_CHANNEL:
                key, schema = struct.unpack("<HH", body.read(4))
                channels[key] = _mcap_channel(
                    _text(body), _text(body), *schemas.get(schema, ("", b""))
                )
            elif kind == _MCAP_FOOTER:
                return

    with path.open("rb") as file:
        if file.read(8) == _MCAP_MAGIC:
            yield from _until_damage(walk(file, float("inf")), note)


def _mcap_chunk(body: BinaryIO, *, whole: bool) -> bytes:
    (checksum,) = struct.unpack("<24xI", _exactly(body, 28))
    compression = _text(body)
    data = _inflated(_up_to(body, _integer(body, 8)), compression)
    if whole and checksum not in (0, zlib.crc32(data)):
        raise ValueError("wrong checksum")
    return data


def _scan_ros1(path: Path, note: Note) -> Iterator[Record]:
    channels: dict[int, Channel] = {}

    def chunk(data: bytes, compression: str) -> Iterator[Record]:
        data = _inflated(data, compression)
        yield from walk(BytesIO(data), len(data))

    def walk(stream: BinaryIO, end: int) -> Iterator[Record]:
        while stream.tell() < end:
            length = _exactly(stream, 4)
            header = Header.read(
                BytesIO(length + _exactly(stream, int.from_bytes(length, "little")))
            )
            kind, size = header.get_uint8("op"), _integer(stream, 4)
            if kind == RecordType.CHUNK:
                # The chunk that the recorder was writing has no size yet.
                data = _up_to(stream, size or end - stream.tell())
                yield from _until_damage(chunk(data, header.get_string("compression")), note)
                if len(data) != size:
                    raise EOFError
                continue
            data = _exactly(stream, size)
            if kind == RecordType.MSGDATA and header.get_uint32("conn") in channels:
                yield channels[header.get_uint32("conn")], header.get_time("time"), data
            elif kind == RecordType.CONNECTION:
                fields = Header.read(BytesIO(struct.pack("<I", size) + data))
                channels[header.get_uint32("conn")] = Channel(
                    header.get_string("topic"),
                    normalize_msgtype(fields.get_string("type")),
                    fields.get_string("message_definition"),
                )
            elif kind == RecordType.BAGHEADER and not 0 < header.get_uint64("index_pos") < end:
                note("has no index")

    with path.open("rb") as file:
        if file.read(13) == b"#ROSBAG V2.0\n":
            yield from _until_damage(walk(file, path.stat().st_size), note)


def pending_log(database: Path) -> Path | None:
    """The write-ahead log that a recorder left when it died."""
    log = Path(f"{database}-wal")
    return log if log.exists() and log.stat().st_size else None


def _scan_sqlite(path: Path, note: Note) -> Iterator[Record]:
    with ExitStack() as stack:
        address = f"{path.resolve().as_uri()}?immutable=1"
        if log := pending_log(path):  # SQLite writes in order to read it, so copy.
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            for file in (path, log):
                shutil.copyfile(file, scratch / file.name)
            address = (scratch / path.name).as_uri()
            note("was never closed")
        database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        yield from _until_damage(_rows(database, note), note)


def _rows(database: sqlite3.Connection, note: Note) -> Iterator[Record]:
    database.execute("PRAGMA writable_schema = ON")  # or a short file is refused whole
    topics = database.execute("SELECT id, name, type FROM topics")
    channels = {key: Channel(topic, message_type) for key, topic, message_type in topics}
    query = "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id"
    last, leap = 0, 0
    while leap < 2**32:
        try:
            for row, key, time_ns, raw in database.execute(query, (last + leap,)):
                if row > last and key in channels and isinstance(raw, bytes):
                    last, leap = row, 0
                    yield channels[key], int(time_ns), raw
        except sqlite3.DatabaseError:
            note("is cut short or damaged")
            leap = 2 * leap + 1  # Look ever further for rows beyond the damage.
        else:
            return


SCANS = {".mcap": _scan_mcap, ".db3": _scan_sqlite, ".bag": _scan_ros1, ".active": _scan_ros1}
