"""The kinds of recording, whose fields are the arrays of an .npz file, and their checks."""

from __future__ import annotations

import zlib
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import TypeVar
from zipfile import BadZipFile

import numpy as np

from tsf_ros.arrays import Array

# A name in a shape stands for the number of those stamps.
SHAPES: dict[str, tuple[str | int, ...]] = {
    **{stamps: (stamps,) for stamps in ("t", "wheel_t", "fix_t", "truth_t")},
    **dict.fromkeys(("gyro", "accel", "mag"), ("t", 3)),
    "quat": ("t", 4),
    "scored": ("t",),
    "wheel_velocity": ("wheel_t", 3),
    "wheel_yaw_rate": ("wheel_t",),
    **dict.fromkeys(("fix_lla", "fix_std", "fix_vel", "fix_vel_std"), ("fix_t", 3)),
    "origin_lla": (3,),
    "truth_pos": ("truth_t", 3),
    "truth_quat": ("truth_t", 4),
    "truth_yaw": ("truth_t",),
}
COMPANIONS = {"fix_vel": "fix_vel_std", "wheel_t": "wheel_velocity", "truth_pos": "origin_lla"}


class RecordingError(Exception):
    """A recording that cannot be scored."""


@dataclass(frozen=True, kw_only=True)
class Recording:
    name: str
    t: Array
    gyro: Array
    accel: Array

    @property
    def imu(self) -> tuple[Array, Array, Array]:
        return self.t, self.gyro, self.accel

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    @property
    def period_s(self) -> float:
        return float(np.median(np.diff(self.t)))

    def check(self) -> None:
        """Raises `RecordingError` if the arrays cannot be scored."""
        for name in self.arrays:
            _check_array(name, self.arrays)


@dataclass(frozen=True, kw_only=True)
class AttitudeRecording(Recording):
    mag: Array | None = None
    quat: Array
    scored: Array

    def check(self) -> None:
        super().check()
        if not self.scored.any():
            raise RecordingError("`scored` is false everywhere")
        _check_quaternions("quat", self.quat[self.scored])


@dataclass(frozen=True, kw_only=True)
class WheelRecording(Recording):
    wheel_t: Array
    wheel_velocity: Array
    wheel_yaw_rate: Array
    truth_t: Array
    truth_pos: Array
    truth_yaw: Array | None  # None from a bag, whose truth is its GPS fixes


@dataclass(frozen=True, kw_only=True)
class GnssRecording(Recording):
    fix_t: Array
    fix_lla: Array
    fix_std: Array | None = None
    fix_vel: Array | None = None
    fix_vel_std: Array | None = None
    wheel_t: Array | None = None
    wheel_velocity: Array | None = None
    origin_lla: Array | None = None
    truth_t: Array | None = None
    truth_pos: Array | None = None
    truth_quat: Array | None = None

    def check(self) -> None:
        super().check()
        if np.abs(self.fix_lla[:, 0]).max() > 90:
            raise RecordingError("`fix_lla` must hold latitude and longitude in degrees")
        if self.truth_quat is not None:
            _check_quaternions("truth_quat", self.truth_quat)


Kind = TypeVar("Kind", bound=Recording)


def read_npz(path: Path, kind: type[Kind]) -> Kind:
    """Arrays that the kind does not name are ignored."""
    defaults = {each.name: each.default for each in fields(kind) if each.name in SHAPES}
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            arrays = {n: np.array(file[n], float, order="C") for n in defaults if n in file}
    except (OSError, EOFError, ValueError, TypeError, BadZipFile, zlib.error) as error:
        raise RecordingError(f"it is not an .npz file of numbers ({error})") from error

    needed = {each for name in arrays for each in (SHAPES[name][0], COMPANIONS.get(name))}
    for name, default in defaults.items():
        if name not in arrays and (default is MISSING or name in needed):
            raise RecordingError(f"it has no array `{name}`")
    if "scored" in arrays:
        arrays["scored"] = arrays["scored"] != 0
    recording = kind(name=path.stem, **arrays)
    recording.check()
    return recording


def _check_array(name: str, arrays: dict[str, Array]) -> None:
    values, declared = arrays[name], SHAPES[name]
    shape = tuple(arrays[size].size if isinstance(size, str) else size for size in declared)
    if values.shape != shape:
        raise RecordingError(f"`{name}` has the shape {values.shape}, and must have {shape}")
    if name != "quat" and not np.isfinite(values).all():
        raise RecordingError(f"`{name}` holds NaN or infinity")
    if declared != (name,):
        return
    if len(values) < 2 or np.diff(values).min() <= 0:
        raise RecordingError(f"`{name}` must hold two or more stamps, each later than the last")
    if values[0] >= arrays["t"][-1] or values[-1] <= arrays["t"][0]:
        raise RecordingError(f"`{name}` does not overlap `t`; put all stamps on one clock")


def _check_quaternions(name: str, values: Array) -> None:
    if not np.allclose(np.linalg.norm(values, axis=1), 1, atol=0.01):
        raise RecordingError(f"`{name}` must hold a unit quaternion in every scored row")
