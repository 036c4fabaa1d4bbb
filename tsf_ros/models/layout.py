"""Which states an inertial filter carries, and where each lies in ξ."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.lie import RotationGroup

SIZES = {
    "gyro_bias": 3,
    "velocity": 3,
    "position": 3,
    "accel_bias": 3,
    "local_field": 3,  # the magnetic field where the sensor is
    "earth_field": 3,  # in the world, on magnetic east, north and up
    "hard_iron": 3,
    "mag_delay": 1,
    "gps_delay": 1,
    "vehicle": 3,  # the mounting's error in pitch and yaw; the distance ahead of the fixed axle
    "wheel_gain": 1,
    # Row-major S in ω = (I + S)(gyro − bias). No sensor reads it, so updates stop short of it.
    "gyro_gain": 9,
}
_CARRIED = ("velocity", "position", "local_field")
_group = cache(RotationGroup)  # a basis takes milliseconds to set up
_BIASES = ("gyro_bias", "accel_bias")


class Layout:
    """Attitude and the named states, all in the IMU's frame unless `SIZES` says otherwise.

    What is fixed in the world turns with the rotation; the biases do under the semidirect law.
    """

    def __init__(self, states: Iterable[str], group_law: str = "semidirect") -> None:
        if group_law not in ("semidirect", "direct"):
            raise ValueError(f"group_law must be semidirect or direct, not {group_law!r}")
        names = sorted(set(states), key=list(SIZES).index)
        turning = _CARRIED + (_BIASES if group_law == "semidirect" else ())
        vectors = [name for name in names if name in turning]
        self.slices = {"attitude": slice(0, 3)}
        end = 3
        for name in vectors + [name for name in names if name not in turning]:
            self.slices[name] = slice(end, end + SIZES[name])
            end += SIZES[name]
        self.vector_names, self._arguments = tuple(vectors), (names, group_law)
        self.group = _group(len(vectors), end - 3 - 3 * len(vectors))

    def __reduce__(self) -> tuple[type[Layout], tuple[list[str], str]]:
        return Layout, self._arguments  # the group's basis is large

    def __contains__(self, name: str) -> bool:
        return name in self.slices

    def __getitem__(self, name: str) -> slice:
        return self.slices[name]

    def offset(self, name: str) -> int:
        """Where the state starts in ξ; 0, which is the attitude's, if it is not carried."""
        return self.slices[name].start if name in self.slices else 0

    def read(self, g: Array, name: str) -> Array:
        """The state's value in g; zero if it is not carried."""
        if name not in self.slices:
            return np.zeros((*g.shape[:-2], SIZES[name]))
        start = self.offset(name) - 3
        return self.group.values(g)[..., start : start + SIZES[name]]

    def fill(self, **values: float | Array) -> Array:
        """A vector like ξ with these values, and zeros elsewhere. Absent states are passed over."""
        batch = np.broadcast_shapes(*(np.shape(value)[:-1] for value in values.values()))
        vector = np.zeros((*batch, self.group.dimension))
        for name, value in values.items():
            if name in self.slices:
                vector[..., self.slices[name]] = value
        return vector
