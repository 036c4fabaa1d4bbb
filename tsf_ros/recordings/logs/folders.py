"""Choose, in a folder or a zip with a file for each sensor, the file that each is read from."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs.columns import LINEAR, SENSORS, read_file_name
from tsf_ros.recordings.logs.header import NAME_THEM
from tsf_ros.recordings.logs.layout import Options
from tsf_ros.recordings.logs.table import NoTableError, Table
from tsf_ros.recordings.logs.text import File
from tsf_ros.recordings.tables import CSV_HEADER

SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".dat")

# Sensor Logger records a watch and headphones beside the phone, and they move on their own.
_NOT_THIS_LOG = re.compile(r"[.~]|__MACOSX|Watch[A-Z]|WristMotion|Headphone")


def log_files(folder: File) -> list[File]:
    """Those in the folder, or in its only subfolder, as when a folder was zipped."""
    entries = [entry for entry in folder.iterdir() if not _NOT_THIS_LOG.match(entry.name)]
    if len(entries) == 1 and entries[0].is_dir():
        return log_files(entries[0])
    files = [file for file in entries if file.name.lower().endswith(SUFFIXES) and file.is_file()]
    return sorted(files, key=lambda file: file.name)


def choose_tables(files: Sequence[File], options: Options) -> tuple[dict[str, Table], list[str]]:
    """The table of each sensor that has one, and warnings of files that were left out."""
    if len(files) == 1:
        return _by_sensor([Table(files[0], options)]), []
    if options.columns or options.rate_hz:
        raise CommandError(
            f"{'--columns' if options.columns else '--rate'} is for a single file; "
            "name that file, or give each file here a header and a time column"
        )
    tables, faults = _opened(files, options)
    chosen, warnings = _by_sensor(tables), []
    for name, fault in faults.items():
        sensor = read_file_name(name)[0]
        if fault:
            if sensor not in chosen and (sensor != "gravity" or _needs_gravity(chosen)):
                raise CommandError(f"{name}: {fault}")
            warnings.append(f"{name} is left out: {fault}")
        elif sensor in ("gyro", "accel") and sensor not in chosen:
            warnings.append(f"{name} is empty; turn that sensor on in the app, and record again")
    if not chosen:
        raise CommandError("it holds no bag, and no CSV file with the columns of an IMU")
    return chosen, warnings


def _opened(files: Sequence[File], options: Options) -> tuple[list[Table], dict[str, str]]:
    """The tables, and what is wrong with the files that should be one; nothing if it is empty."""
    tables, faults = [], {}
    for file in files:
        try:
            if not _is_our_output(file):
                tables.append(Table(file, options))
        except NoTableError:
            if read_file_name(file.name)[0]:
                faults[file.name] = "it needs a header, such as time,x,y,z" * _has_rows(file)
        except CommandError as error:
            faults[file.name] = str(error).replace(NAME_THEM, "mend its header, or remove it")
    return tables, faults


def _is_our_output(file: File) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(CSV_HEADER)) == CSV_HEADER.encode()


def _has_rows(file: File) -> bool:
    with file.open("rb") as stream:
        return len(stream.read(4096).strip().splitlines()) > 2


def _needs_gravity(chosen: dict[str, Table]) -> bool:
    accel = chosen.get("accel")
    return accel is not None and (accel.layout.gravity_removed or not accel.layout.has_gravity)


def _by_sensor(tables: Sequence[Table]) -> dict[str, Table]:
    chosen: dict[str, Table] = {}
    for sensor in SENSORS:
        ranks = {table: _rank(table, sensor) for table in tables if sensor in table.layout.sensors}
        best = [table for table, rank in ranks.items() if rank == min(ranks.values())]
        if best and (sensor != "gravity" or _needs_gravity(chosen)):
            if len(best) > 1:
                raise CommandError(
                    f"the {sensor} could be in {' or '.join(table.name for table in best[:4])}; "
                    "name one file, or give each recording a folder of its own"
                )
            chosen[sensor] = best[0]
    return chosen


def _rank(table: Table, sensor: str) -> tuple[bool, int]:
    layout = table.layout
    if sensor != "accel":
        return False, table.rank
    return not layout.has_gravity, LINEAR if layout.gravity_removed else table.rank
