"""A CSV log, read as if it were a bag."""

from __future__ import annotations

import math
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from tqdm import tqdm

from tsf_ros.errors import CommandError
from tsf_ros.pipeline import topics as names
from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings.bags import blank, serialize
from tsf_ros.recordings.logs.layout import Layout
from tsf_ros.recordings.logs.text import numbered_lines

_IMU, _MAG, _FIX = map(absolute, (names.IMU, names.MAG, names.FIX))
_TYPES = {
    _IMU: names.IMU_TYPE,
    _MAG: names.FIELD_TYPE,
    _FIX: names.FIX_TYPE,
}
_FRAME = "imu_link"
_HEAD_LINES = 1000
_NAMED_BAD_ROWS = 5
_HELD_FIX_NS = 10**9
_ABSENT = [math.nan] * 3
_RECORD = struct.Struct("q6d")  # the time in ns, and up to two vectors


class CsvReader:
    """Has BagReader's interface. Opening reads the file once, so that its faults show early."""

    def __init__(
        self,
        path: Path,
        *,
        columns: str | None = None,
        decimal: str | None = None,
        time_unit: str | None = None,
        gyro_unit: str | None = None,
        accel_unit: str | None = None,
        mag_unit: str | None = None,
    ) -> None:
        self._path = path
        self._bad_rows = 0
        self._first_faults: list[str] = []
        units = {"time": time_unit, "gyro": gyro_unit, "accel": accel_unit, "mag": mag_unit}
        try:
            if not path.is_file():
                raise CommandError("it is read twice, so it must be a file and not a pipe")
            if not (head := list(islice(numbered_lines(path), _HEAD_LINES))):
                raise CommandError("it is empty")
            self._layout = Layout(head, columns, decimal, units)
            samples = tqdm(self._samples(), unit=" msg", leave=False, disable=None, delay=1)
            self._counts = Counter(topic for topic, _, _ in samples)
            if not self._counts:
                raise CommandError("; ".join(["no row is usable", *self._first_faults[:1]]))
        except CommandError as error:
            raise CommandError(f"cannot read {path}: {error}") from None
        self.types = {topic: _TYPES[topic] for topic in self._counts}
        self.warnings = [f"{path.name}: {text}" for text in self._layout.assumptions]
        if self._bad_rows:
            rows = "1 bad row is" if self._bad_rows == 1 else f"{self._bad_rows} bad rows are"
            more = ["and more"] * (self._bad_rows > _NAMED_BAD_ROWS)
            self.warnings.append(
                f"{path.name}: {rows} skipped: {', '.join(self._first_faults + more)}"
            )

    def close(self) -> None:
        """Each pass over the file closes it."""

    def count(self, topics: Collection[str]) -> int:
        return sum(count for topic, count in self._counts.items() if topic in topics)

    def records(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """(topic, time in ns, what `decode` takes), in the order of the rows."""
        for topic, time_ns, values in self._samples():
            if topic in topics:
                yield topic, time_ns, _RECORD.pack(time_ns, *values)

    def decode(self, topic: str, raw: bytes) -> Message | None:
        time_ns, *values = _RECORD.unpack(raw)
        first, second = values[:3], values[3:]
        message = blank(_TYPES[topic])
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(time_ns, 10**9)
        message.header.frame_id = _FRAME
        if topic == _MAG:
            set_xyz(message.magnetic_field, first)
        elif topic == _FIX:
            message.latitude, message.longitude, message.altitude = first
            if not (message.latitude or message.longitude):  # what loggers write until they lock
                message.status.status = message.status.STATUS_NO_FIX
        else:
            message.orientation_covariance[0] = -1.0
            for field, vector in ("angular_velocity", first), ("linear_acceleration", second):
                if math.isnan(vector[0]):
                    getattr(message, f"{field}_covariance")[0] = -1.0
                else:
                    set_xyz(getattr(message, field), vector)
        return message

    def as_cdr(self, topic: str, raw: bytes) -> bytes:
        return serialize(self.decode(topic, raw))

    def _samples(self) -> Iterator[tuple[str, int, list[float]]]:
        self._bad_rows, self._first_faults = 0, []
        last_fix, last_fix_ns = None, 0
        for number, line in numbered_lines(self._path):
            if number <= self._layout.header_line or not (cells := self._layout.cells(line)):
                continue
            try:
                time_ns, readings = self._layout.read(cells)
            except ValueError as fault:
                self._bad_rows += 1
                if self._bad_rows <= _NAMED_BAD_ROWS:
                    self._first_faults.append(f"line {number} ({fault})")
                continue
            # Loggers repeat the newest fix on every row, and a repeat is no new evidence.
            fix = readings.get("fix")
            if fix and not (fix == last_fix and 0 <= time_ns - last_fix_ns < _HELD_FIX_NS):
                last_fix, last_fix_ns = fix, time_ns
                yield _FIX, time_ns, (fix + _ABSENT * 2)[:6]  # the altitude may be absent too
            if "mag" in readings:
                yield _MAG, time_ns, readings["mag"] + _ABSENT
            if "gyro" in readings or "accel" in readings:
                yield _IMU, time_ns, readings.get("gyro", _ABSENT) + readings.get("accel", _ABSENT)
