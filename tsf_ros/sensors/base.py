"""The base class of every sensor, built in or not."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Setup
from tsf_ros.kernel.core import MOST_ROWS
from tsf_ros.models.layout import State
from tsf_ros.parameters import Declaration, ParameterError, parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors import noise
from tsf_ros.sensors.general.aid import GeneralAid
from tsf_ros.sensors.reading import Reading, Sample, SensorState, Unchecked

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")  # fit for a topic and a parameter
_LARGEST_READING = 1e15


class UnusableMessage(Exception):  # noqa: N818
    """Raised by a built-in sensor's `read`, with a reason to count and a text to log."""


def gate_parameter(measurements: str) -> Any:
    meaning = f"Probability of the χ² outlier gate for {measurements}. 1: no gate."
    return parameter(0.9999, "", meaning, low=0.5, high=1)


@dataclass(frozen=True)
class Sensor:
    """A subclass gives `predict`; for a node or `tsf replay`, also `message_type` and `read`.

    Its dataclass fields are its parameters. It holds no running state, as a late sample makes the
    filter call it again for earlier ones.
    """

    name: str
    _: KW_ONLY
    gate: float = gate_parameter("its readings")
    noise_stddev: float | None = parameter(
        None,
        "as the reading",
        "Standard deviation on each axis. Unset: from the reading.",
        low=1e-15,
    )

    message_type: ClassVar[str] = ""
    """Such as `sensor_msgs/msg/Range`."""
    _needs_navigation: ClassVar[bool] = False
    _is_at_body: ClassVar[bool] = False
    """Without a mounting it is at the body's origin, and not at the IMU."""
    _is_in_map: ClassVar[bool] = False
    """Its messages' frame is the map, and not its own."""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and _NAME.fullmatch(self.name)):
            raise ParameterError(f"a sensor's name is letters, digits and _, not {self.name!r}")
        for field in dataclasses.fields(self):
            if getattr(type(self), field.name, field.default) is not field.default:
                raise ParameterError(
                    f"{type(self).__name__}.{field.name} would be ignored: annotate it, and mark "
                    "the class with @dataclass(frozen=True)"
                )
            if field.init:
                value = Declaration.of(field).checked(getattr(self, field.name))
                object.__setattr__(self, field.name, value)

    @property
    def states(self) -> Mapping[str, State]:
        """What the filter is to estimate for this sensor, by name."""
        return {}

    def predict(self, state: SensorState, reading: Reading) -> Array:
        """The reading's value without noise, in a row for each of the states."""
        raise NotImplementedError("a sensor must define predict")

    def read(self, message: Any) -> Reading | None:
        """The reading in a ROS message; None if it holds none for this sensor."""
        raise NotImplementedError("a sensor with a topic must define read")

    def on_first(self, reading: Reading) -> Mapping[str, tuple[Any, Any]]:
        """What the first reading sets: a value and a stddev for own states, or for "position"."""
        return {}

    def on_gate_timeout(self, reading: Reading) -> Mapping[str, tuple[Any, Any]]:
        """The same, after `gate_timeout` of rejections. Empty: what it observes is wrong."""
        return {}

    @property
    def _mounted_as(self) -> str:
        """The sensor whose mounting it has."""
        return self.name

    def _frame_of(self, message: Any) -> str:
        """The frame that a message gives for the sensor; empty if it gives none."""
        frame = getattr(message, "child_frame_id", None)
        if frame is None and hasattr(message, "header"):
            frame = message.header.frame_id
        return frame or ""

    def _new_aid(self, setup: Setup) -> Aid:
        return GeneralAid(self, setup)

    def _admit(self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting) -> Any:
        """The sample for its aid, or None if it is dropped. Only a malformed reading raises."""
        value, stated, context = reading
        value = np.array(value, float, ndmin=1)
        if value.ndim > 1 or not 0 < value.size <= MOST_ROWS:
            raise ValueError(f"a value is 1 to {MOST_ROWS} numbers, not of shape {value.shape}")
        value.flags.writeable = False
        measured = ~np.isnan(value)
        stated = self.noise_stddev**2 if self.noise_stddev else stated
        covariance = noise.as_matrix(stated, value.size)
        variances = covariance.diagonal()
        if not (measured.any() and np.all(np.abs(value[measured]) < _LARGEST_READING)):
            intake.journal.drop(self.name, t, "non-finite or absurd value")
        elif not np.all((variances > 0) & (variances < _LARGEST_READING**2) | ~measured):
            advice = "give the reading a covariance above 0, or set this sensor's noise_stddev"
            intake.journal.drop(self.name, t, "no variance", advice)
        else:
            intake.journal.variances[self.name] = variances[measured].tolist()
            variances = np.where(measured, variances, 1.0).tolist()
            cross = np.where(np.outer(measured, measured), covariance, 0.0)
            flat = noise.with_correlations(variances, cross).ravel().tolist()
            return Sample(Reading(value, flat, context), mounting)
        return None
