"""A folder of recordings, with a subfolder for each kind."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.accuracy.bags import read_bag
from benchmarks.accuracy.recordings import (
    AttitudeRecording,
    GnssRecording,
    Recording,
    RecordingError,
    WheelRecording,
    read_npz,
)
from benchmarks.accuracy.tables import skip

_READERS: dict[str, tuple[tuple[str, ...], Callable[[Path], Recording | None]]] = {
    "attitude": ((".npz",), partial(read_npz, kind=AttitudeRecording)),
    "attitude_robots": ((".npz",), partial(read_npz, kind=AttitudeRecording)),
    "wheeled": ((".npz",), partial(read_npz, kind=WheelRecording)),
    "navigation": ((".npz",), partial(read_npz, kind=GnssRecording)),
    "bags": ((".bag", ".mcap"), read_bag),
}


@dataclass(frozen=True)
class Folder:
    attitude: list[AttitudeRecording] = field(default_factory=list)
    attitude_robots: list[AttitudeRecording] = field(default_factory=list)
    wheeled: list[WheelRecording] = field(default_factory=list)
    navigation: list[GnssRecording] = field(default_factory=list)
    bags: list[WheelRecording] = field(default_factory=list)

    @classmethod
    def read(cls, root: Path, subfolders: Collection[str]) -> Folder:
        folder = cls()
        for name in sorted(subfolders):
            suffixes, read = _READERS[name]
            paths = sorted(path for path in (root / name).glob("*") if path.suffix in suffixes)
            if not paths:
                skip(f"{name}/", f"there is no {' or '.join(suffixes)} file in {root / name}")
            for path in paths:
                try:
                    if recording := read(path):
                        getattr(folder, name).append(recording)
                except RecordingError as error:
                    layout = Path(__file__).with_name("README.md")
                    raise RecordingError(f"{path}: {error}. The layout is in {layout}") from error
        return folder
