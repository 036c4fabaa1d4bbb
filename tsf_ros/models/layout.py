"""Which states an inertial filter carries, and where each lies in ξ."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.lie import RotationGroup

IMU_SIZES = {
    "gyro_bias": 3,
    "velocity": 3,
    "position": 3,
    "accel_bias": 3,
    "gyro_gain": 9,  # row-major S in ω = (I + S)(gyro − bias)
}
_group = cache(RotationGroup)  # a basis takes milliseconds to set up


@dataclass(frozen=True)
class State:
    """Something that a sensor has the filter estimate, such as its bias. It starts at zero.

    It is constant, unless it has a `walk` or a `correlation_time`.
    """

    stddev: float | Sequence[float]
    """The prior: a number for a scalar, and one for each axis of a vector. 0: not estimated."""
    walk: float = 0.0
    """The density of a random walk, in the state's unit per √s."""
    correlation_time: float = math.inf
    """In s, for a first-order Gauss–Markov process that keeps the prior's size."""

    def __post_init__(self) -> None:
        stddevs = np.asarray(self.stddev, float)
        is_sound = np.all((stddevs > 0) & (stddevs < math.inf)) or not stddevs.any()
        if stddevs.ndim > 1 or not stddevs.size or not is_sound:
            raise ValueError(f"stddev must be above 0 on every axis, or 0, not {self.stddev!r}")
        if not 0 <= self.walk < math.inf:
            raise ValueError(f"walk must be at least 0, not {self.walk!r}")
        if not self.correlation_time > 0:
            raise ValueError(f"correlation_time must be above 0, not {self.correlation_time!r}")
        if self.walk and self.correlation_time < math.inf:
            raise ValueError("a state has a walk or a correlation_time, not both")


class WorldVector(State):
    """Three numbers on the IMU's axes that stay put in the world, as a magnetic field does."""


class WorldOffset(WorldVector):
    """A world vector that adds to the position, and so must share its group structure."""


class WorldVelocity(WorldVector):
    """A world vector that is a part of the velocity, and so shows no direction in the world."""


class Layout:
    """Attitude, the named states of the IMU on its own axes, and the `further` ones of sensors.

    What is fixed in the world turns with the rotation; the biases do under the semidirect law.
    """

    def __init__(
        self,
        imu_states: Iterable[str],
        group_law: str = "semidirect",
        further: Mapping[str, State] | None = None,
    ) -> None:
        if group_law not in ("semidirect", "direct"):
            raise ValueError(f"group_law must be semidirect or direct, not {group_law!r}")
        imu, self.further = sorted(set(imu_states), key=list(IMU_SIZES).index), dict(further or {})
        self._arguments = imu, group_law, self.further
        self.shapes: dict[str, tuple[int, ...]] = {name: (n,) for name, n in IMU_SIZES.items()}
        self.shapes |= {name: np.shape(state.stddev) for name, state in self.further.items()}
        carried = [name for name, state in self.further.items() if np.any(state.stddev)]
        self.world_vectors = [n for n in carried if isinstance(self.further[n], WorldVector)]
        self.places = [n for n in imu if n == "position"]
        self.places += [n for n in carried if isinstance(self.further[n], WorldOffset)]
        turning = ["velocity", "position", *self.world_vectors]
        if group_law == "semidirect":
            turning += ["gyro_bias", "accel_bias"]
        # The gain goes last, where the fewest of its sigma points differ from the centre's.
        names = sorted(imu + carried, key=lambda name: (name not in turning, name == "gyro_gain"))
        self.slices = {"attitude": slice(0, 3)}
        end = 3
        for name in names:
            self.slices[name] = slice(end, end := end + math.prod(self.shapes[name]))
        self.vector_names = tuple(name for name in names if name in turning)
        self.dimension = end
        self._offsets = {name: where.start for name, where in self.slices.items()}

    def __reduce__(self) -> tuple[type[Layout], tuple[list[str], str, dict[str, State]]]:
        return Layout, self._arguments

    def __contains__(self, name: str) -> bool:
        return name in self.slices

    def __getitem__(self, name: str) -> slice:
        return self.slices[name]

    @property
    def group(self) -> RotationGroup:
        vectors = len(self.vector_names)
        return _group(vectors, self.dimension - 3 - 3 * vectors)

    def offset(self, name: str) -> int:
        """Where the state starts in ξ; 0, which is the attitude's, if it is not carried."""
        return self._offsets.get(name, 0)

    def read(self, g: Array, name: str) -> Array:
        """The state's value in g; zero if it is not carried."""
        if name not in self.slices:
            return np.zeros((*g.shape[:-2], math.prod(self.shapes[name])))
        where = self.slices[name]
        return self.group.values(g)[..., where.start - 3 : where.stop - 3]

    def fill(self, **values: float | Array) -> Array:
        """A vector like ξ with these values, and zeros elsewhere. Absent states are passed over."""
        batch = np.broadcast_shapes(*(np.shape(value)[:-1] for value in values.values()))
        vector = np.zeros((*batch, self.dimension))
        for name, value in values.items():
            if name in self.slices:
                vector[..., self.slices[name]] = value
        return vector

    def processes(self) -> tuple[Array, Array, Array]:
        """The further states' priors, noise densities and decay rates, each like ξ."""
        stddevs, walks, decays = np.zeros((3, self.dimension))
        for name in self.further.keys() & self.slices.keys():
            state, where = self.further[name], self.slices[name]
            stddevs[where], walks[where] = state.stddev, state.walk
            decays[where] = 1 / state.correlation_time
        return stddevs, walks + stddevs * np.sqrt(2 * decays), decays
