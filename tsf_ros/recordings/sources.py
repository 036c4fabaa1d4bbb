"""Open a recording, be it a bag or a CSV log."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tsf_ros.errors import CommandError
from tsf_ros.recordings.bags import BagReader
from tsf_ros.recordings.logs.reader import CsvReader

Recording = BagReader | CsvReader

_CSV_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".dat")


def open_recording(path: Path, **csv_options: Any) -> Recording:
    """The reader that the name of `path` calls for. An option that is None is not given."""
    given = {name: value for name, value in csv_options.items() if value is not None}
    if path.suffix.lower() in _CSV_SUFFIXES and path.exists() and not path.is_dir():
        return CsvReader(path, **given)
    if given and path.exists():
        option = "--" + next(iter(given)).replace("_", "-")
        raise CommandError(f"{option} is for a CSV log ({', '.join(_CSV_SUFFIXES)}), not {path}")
    return BagReader(path)
