"""Open a recording, be it a bag or a CSV log."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tsf_ros.errors import CommandError
from tsf_ros.recordings.bags import BAG_SUFFIXES, BagReader
from tsf_ros.recordings.logs.folders import SUFFIXES, log_files
from tsf_ros.recordings.logs.reader import CsvReader
from tsf_ros.recordings.salvage import storage_files

Recording = BagReader | CsvReader

_LOG_SUFFIXES = (*SUFFIXES, ".zip")


def open_recording(path: Path, **csv_options: Any) -> Recording:
    """The reader that `path` calls for. An option that is None is not given."""
    if not path.exists():
        raise CommandError(f"{path} does not exist")
    given = {name: value for name, value in csv_options.items() if value is not None}
    if path.is_dir():
        if not storage_files(path) and log_files(path):
            return CsvReader(path, **given)
    elif path.suffix.lower() in _LOG_SUFFIXES:
        return CsvReader(path, **given)
    elif not path.name.endswith((*BAG_SUFFIXES, "metadata.yaml")):
        raise CommandError(
            f"{path} is not a rosbag2 folder, a bag ({', '.join(BAG_SUFFIXES)}) or a CSV log "
            f"({', '.join(_LOG_SUFFIXES)}); export it as CSV, or rename it if it is one"
        )
    if given:
        option = "--" + next(iter(given)).replace("_", "-")
        raise CommandError(f"{option} is for a CSV log ({', '.join(_LOG_SUFFIXES)}), not {path}")
    return BagReader(path)
