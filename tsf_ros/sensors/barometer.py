"""A barometer: the height, but for an offset that drifts with the weather."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors.base import Sensor, gate_parameter
from tsf_ros.sensors.general.aid import GeneralAid
from tsf_ros.sensors.noise import as_variances
from tsf_ros.sensors.reading import Reading, Sample, SensorState, Unchecked

# The troposphere of the International Standard Atmosphere.
SEA_LEVEL_PA, SCALE_HEIGHT_M, EXPONENT = 101_325.0, 44_330.8, 0.190263
LOWEST_PA, HIGHEST_PA = 20e3, 115e3
NOISE_STDDEV, LEAST_NOISE_STDDEV = 0.5, 0.1  # m
UNKNOWN_OFFSET_STDDEV = 1e4
# Air that is 12 K warmer than the standard makes every climb read 4 % short.
GAIN_STDDEV = 0.04
# Faster samples share their error, by the sensor's own filter and by gusts.
PERIOD_S = 0.19


@dataclass(frozen=True, kw_only=True)
class Barometer(Sensor):
    """Its value is the static air pressure in Pa, with a variance in Pa²."""

    gate: float = gate_parameter("pressures")
    noise_stddev: float | None = parameter(
        None,
        "m",
        f"Standard deviation of the altitude. Unset: from the message, or else {NOISE_STDDEV:g}.",
        low=1e-3,
        high=1e3,
    )
    offset_walk: float = parameter(
        0.1,
        "m/√s",
        "Drift of the barometric altitude with weather and temperature.",
        low=0,
        high=100,
    )

    message_type = "sensor_msgs/msg/FluidPressure"
    _needs_navigation = True

    @property
    def states(self) -> Mapping[str, State]:
        return {"offset": State(1.0, walk=self.offset_walk), "gain": State(GAIN_STDDEV)}

    def predict(self, state: SensorState, reading: Reading) -> Array:
        """The standard atmosphere's altitude for the pressure."""
        return (1 + state["gain"]) * state.position[:, 2] + state["offset"]

    def read(self, message: Any) -> Reading:
        return Reading(message.fluid_pressure, message.variance)

    def on_first(self, reading: Reading) -> Mapping[str, tuple[Any, Any]]:
        return {"offset": (reading.value[0], UNKNOWN_OFFSET_STDDEV)}

    def on_gate_timeout(self, reading: Reading) -> Mapping[str, tuple[Any, Any]]:
        return self.on_first(reading)

    def _new_aid(self, setup: Setup) -> BarometerAid:
        return BarometerAid(self, setup)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> Sample | None:
        value, stated, _ = reading
        if np.size(value) != 1:
            raise ValueError(f"a pressure is one number, not {value!r}")
        pressure, (variance,) = np.asarray(value, float).item(), as_variances(stated, 1)
        if not LOWEST_PA < pressure < HIGHEST_PA:
            advice = f"it reads {pressure:.6g}, but air pressure is about 100000 Pa; check its unit"
            intake.journal.drop(self.name, t, "no air pressure", advice)
            return None
        fall = (pressure / SEA_LEVEL_PA) ** EXPONENT
        stddev = NOISE_STDDEV
        if 0 < variance < math.inf:
            metres_per_pascal = SCALE_HEIGHT_M * EXPONENT * fall / pressure
            stddev = min(max(metres_per_pascal * math.sqrt(variance), LEAST_NOISE_STDDEV), 1e3)
        altitude = np.array([SCALE_HEIGHT_M * (1 - fall)])
        intake.journal.variances[self.name] = variances = [(self.noise_stddev or stddev) ** 2]
        return Sample(Reading(altitude, variances), mounting)


class BarometerAid(GeneralAid):
    _last_s = _located_s = -math.inf

    def fuse(self, belief: Belief, t: float, sample: Sample) -> Verdict | None:
        if belief.elapsed_s - self._last_s < PERIOD_S:
            return None
        if belief.located_s != self._located_s:  # the height has jumped, and the air has not
            self.restart(belief)
        self._last_s, self._located_s = belief.elapsed_s, belief.located_s
        return super().fuse(belief, t, sample)

    def describe_miss(self, residual: Array) -> str:
        return f"{super().describe_miss(residual)} m"
