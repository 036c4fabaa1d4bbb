"""rosbags' writer, with a quicker way to add a message: replay writes five for each IMU sample."""

from __future__ import annotations

import struct
from pathlib import Path

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.rosbag2.storage_mcap import McapWriter

_MESSAGE, _CHUNK_BYTES = 0x05, 2**20
# The opcode and the record's length; then the channel, a sequence number and two times.
_HEADER, _FIELDS_BYTES = struct.Struct("<BQHIQQ"), 22


class _QuickStorage(McapWriter):
    def write(self, connection: Connection, timestamp: int, data: bytes | memoryview) -> None:
        chunk, channel = self.chunk, connection.id
        if timestamp < chunk.message_start_time:
            chunk.message_start_time = timestamp
            self.message_start_time = min(timestamp, self.message_start_time)
        if timestamp > chunk.message_end_time:
            chunk.message_end_time = timestamp
            self.message_end_time = max(timestamp, self.message_end_time)
        self.channel_stats[channel] += 1
        chunk.msgs[channel].append((timestamp, offset := chunk.bio.tell()))
        header = _HEADER.pack(_MESSAGE, _FIELDS_BYTES + len(data), channel, 0, timestamp, timestamp)
        if offset + chunk.bio.write(header + data) > _CHUNK_BYTES:
            self.close_chunk()


class QuickWriter(Writer):
    STORAGE_PLUGINS = {StoragePlugin.MCAP: _QuickStorage}  # noqa: RUF012 (as in rosbags)

    def __init__(self, path: Path) -> None:
        super().__init__(path, version=8, storage_plugin=StoragePlugin.MCAP)

    def write(self, connection: Connection, timestamp: int, data: bytes | memoryview) -> None:
        """Without the search among the connections, which compares their whole definitions."""
        assert self.storage is not None
        self.storage.write(connection, timestamp, data)
        self.counts[connection.id] += 1
        if timestamp < self.min_timestamp:
            self.min_timestamp = timestamp
        if timestamp > self.max_timestamp:
            self.max_timestamp = timestamp
