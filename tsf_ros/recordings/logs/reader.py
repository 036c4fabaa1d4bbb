"""A CSV log, read as if it were a bag. It is one file, or a folder or a zip of several."""

from __future__ import annotations

import math
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from tsf_ros.errors import CommandError, one_line
from tsf_ros.pipeline import topics as names
from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings.bags import blank, serialize
from tsf_ros.recordings.logs.columns import read_file_name
from tsf_ros.recordings.logs.folders import choose_tables, log_files
from tsf_ros.recordings.logs.joining import joined_rows
from tsf_ros.recordings.logs.layout import Options
from tsf_ros.recordings.logs.text import File

_IMU, _MAG, _FIX = map(absolute, (names.IMU, names.MAG, names.FIX))
_TYPES = {
    _IMU: names.IMU_TYPE,
    _MAG: names.FIELD_TYPE,
    _FIX: names.FIX_TYPE,
}
_FRAME = "imu_link"
_HELD_FIX_NS = 10**9
_ABSENT = [math.nan] * 3
_RECORD = struct.Struct("q6d")  # the time in ns, and up to two vectors


class CsvReader:
    """Has BagReader's interface. Opening reads the log once, so that its faults show early."""

    def __init__(
        self,
        path: Path,
        *,
        columns: str | None = None,
        decimal: str | None = None,
        rate: float | None = None,
        time_unit: str | None = None,
        gyro_unit: str | None = None,
        accel_unit: str | None = None,
        mag_unit: str | None = None,
    ) -> None:
        units = {"time": time_unit, "gyro": gyro_unit, "accel": accel_unit, "mag": mag_unit}
        with ExitStack() as self._archive:
            try:
                options = Options(columns, decimal, rate, units)
                self._tables, self.warnings = choose_tables(self._files(path), options)
                samples = tqdm(self._samples(), unit=" msg", leave=False, disable=None, delay=1)
                self._counts = Counter(topic for topic, _, _ in samples)
                self.warnings += self._warnings(path)
            except CommandError as error:
                raise CommandError(f"cannot read {path}: {error}") from None
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
                remedy = "export it again, or unpack it and name the folder"
                raise CommandError(f"cannot unpack {path}: {one_line(error)}; {remedy}") from error
            self._archive = self._archive.pop_all()
        self.types = {topic: _TYPES[topic] for topic in self._counts}

    def _files(self, path: Path) -> list[File]:
        if path.is_dir():
            return log_files(path)
        if not path.is_file():
            raise CommandError("it is read twice, so it must be a file and not a pipe")
        if path.suffix.lower() != ".zip":
            return [path]
        if files := log_files(zipfile.Path(self._archive.enter_context(zipfile.ZipFile(path)))):
            return files
        raise CommandError("it holds no CSV file; export as CSV, or unpack it if it is a bag")

    def _warnings(self, path: Path) -> Iterator[str]:
        """Raises CommandError if the files of the IMU do not overlap in time."""
        lead, *others = tables = list(dict.fromkeys(self._tables.values()))
        for table in tables:
            yield from table.warnings
        for table in others:
            spans_ns = lead.span_ns, table.span_ns
            if max(start for start, _ in spans_ns) > min(end for _, end in spans_ns):
                first, second = (f"from {a / 1e9:.1f} to {b / 1e9:.1f} s" for a, b in spans_ns)
                text = (
                    f"{lead.name} runs {first}, but {table.name} {second}; "
                    "the files must be of one recording, and share a clock"
                )
                if table in (self._tables.get("accel"), self._tables.get("gravity")):
                    raise CommandError(text)
                yield text
        accel = self._tables.get("accel")
        if others and accel and not accel.layout.has_gravity and "gravity" not in self._tables:
            yield (
                f"{accel.name}: the acceleration has no gravity, which roll and pitch need; in "
                "Sensor Logger record Gravity too, and in phyphox use Acceleration with g"
            )
        is_half = ("gyro" in self._tables) != ("accel" in self._tables)
        if is_half and path.name == lead.name and read_file_name(lead.name)[0]:
            yield f"{lead.name} holds one sensor; name its folder to read the others too"

    def close(self) -> None:
        self._archive.close()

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
        last_fix, last_fix_ns = None, 0
        for time_ns, readings in joined_rows(self._tables):
            # Loggers repeat the newest fix on every row, and a repeat is no new evidence.
            fix = readings.get("fix")
            if fix and not (fix == last_fix and 0 <= time_ns - last_fix_ns < _HELD_FIX_NS):
                last_fix, last_fix_ns = fix, time_ns
                yield _FIX, time_ns, (fix + _ABSENT * 2)[:6]  # the altitude may be absent too
            if "mag" in readings:
                yield _MAG, time_ns, readings["mag"] + _ABSENT
            if "gyro" in readings or "accel" in readings:
                yield _IMU, time_ns, readings.get("gyro", _ABSENT) + readings.get("accel", _ABSENT)
