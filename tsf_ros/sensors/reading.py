"""What passes between the filter and a sensor's function: readings, and states to predict from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple, apply
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import BadPrediction, apply_each
from tsf_ros.models.layout import Layout


class Reading(NamedTuple):
    """One sample of a sensor."""

    value: Any
    """A number or a vector. NaN on an axis leaves it out."""
    covariance: Any = None
    """One variance, one for each axis, or the matrix."""
    context: Any = None
    """Whatever else `predict` needs, such as which landmark was seen."""


Unchecked = tuple[Any, Any, Any]
"""A reading as it arrives; a plain tuple, as a fast sensor would feel the cost of a named one."""


class Sample(NamedTuple):
    """A reading that has been checked. Its covariance is flat: the diagonal, or all by rows."""

    reading: Reading
    mounting: Mounting
    """In the IMU's frame."""
    noise_is_guess: bool = False


class Viewpoint(NamedTuple):
    """What all the states of one update have in common."""

    t: float
    layout: Layout
    keys: Mapping[str, str]
    """The layout's name for each of the sensor's own states."""
    mounting: Mounting
    navigates: bool
    gyro: Triple
    rate: Triple

    @classmethod
    def of(cls, belief: Belief, t: float, keys: Mapping[str, str], mounting: Mounting) -> Viewpoint:
        kernel = belief.kernel
        return cls(
            t, kernel.layout, keys, mounting, belief.setup.navigates, kernel.gyro, kernel.rate
        )

    def predictor(
        self, predict: Callable[..., Any], *arguments: Any
    ) -> Callable[[Array, Array], Array]:
        """`predict(state, *arguments)`, as the kernel calls it."""

        def from_arrays(R_world_imu: Array, values: Array) -> Array:
            try:
                return predict(SensorState(self, R_world_imu, values), *arguments)
            except Exception as error:
                raise BadPrediction(f"predict raised {describe(error)}") from error

        return from_arrays


class SensorState:
    """States that the sensor may be in, one to a row, with its mounting applied.

    The world is ENU. `state[name]` is one of the sensor's own states.
    """

    __slots__ = ("_R_world_imu", "_values", "_view")

    def __init__(self, view: Viewpoint, R_world_imu: Array, values: Array) -> None:
        """Private: only the filter makes states."""
        self._view, self._R_world_imu, self._values = view, R_world_imu, values

    def __getitem__(self, name: str) -> Array:
        """Of shape (rows,) for a scalar, and (rows, size) for a vector."""
        key = self._view.keys[name]
        values = self._read(key)
        return apply_each(self._R_world_imu, values) if key in self._view.layout.places else values

    @property
    def t(self) -> float:
        """The reading's stamp."""
        return self._view.t

    @property
    def R_world_sensor(self) -> Array:
        """(rows, 3, 3). `vector_world @ R_world_sensor` is that vector on the sensor's axes."""
        mounting = self._view.mounting
        return self._R_world_imu @ mounting.R_body_sensor if mounting.turns else self._R_world_imu

    @property
    def position(self) -> Array:
        """(rows, 3), in the world."""
        return apply_each(self._R_world_imu, self._motion("position"), self._view.mounting.lever_m)

    @property
    def velocity(self) -> Array:
        """(rows, 3), on the sensor's axes."""
        (a, b, c), (x, y, z) = self._view.rate, self._view.mounting.lever_m
        velocity = self._motion("velocity")
        if x or y or z:
            velocity = velocity + np.array((b * z - c * y, c * x - a * z, a * y - b * x))
        return self._on_own_axes(velocity)

    @property
    def angular_velocity(self) -> Array:
        """(rows, 3), on the sensor's axes. It holds the noise of the gyro's newest sample."""
        rate = np.subtract(self._view.gyro, self._read("gyro_bias"))
        return self._on_own_axes(rate + apply(self._read("gyro_gain").reshape(-1, 3, 3), rate))

    def _on_own_axes(self, vectors_imu: Array) -> Array:
        mounting = self._view.mounting
        return vectors_imu.dot(mounting.R_body_sensor) if mounting.turns else vectors_imu

    def _motion(self, name: str) -> Array:
        if not self._view.navigates:
            raise LookupError(f"the attitude filter does not estimate the {name}")
        return self._read(name)

    def _read(self, key: str) -> Array:
        layout = self._view.layout
        where, shape = layout.slices.get(key), layout.shapes[key]
        if where is None:
            return np.zeros((len(self._values), *shape))
        return self._values[:, where if shape else where.start]


def describe(error: BaseException) -> str:
    """An error in a sensor's code, with the place where it arose, in one line."""
    text, trace = f"{type(error).__name__}: {' '.join(str(error).split())}", error.__traceback__
    # The first frame is the caller's, and the second the sensor's own.
    if trace and (trace := trace.tb_next):
        text += f" ({trace.tb_frame.f_code.co_filename}, line {trace.tb_lineno})"
    return text
