"""What to do about a sensor's χ²: a parameter that this filter has, and a value to try."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.estimators.parameters import InertialParameters, NavigationParameters
from tsf_ros.parameters import Declaration
from tsf_ros.pipeline.diagnostics.consistency import AT_REST, TOLERATED_FACTOR, Kind, Verdict
from tsf_ros.sensors import Gps, Magnetometer, Odometry, Orientation, Sensor
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE
from tsf_ros.sensors.wheels.sensor import NOISE as WHEEL_NOISE
from tsf_ros.sensors.wheels.sensor import Wheels

_BOUND = "the noise is only an upper bound, so there is nothing to set"
_LEARNT = "the noise is learnt from the data, down to a floor, so there is nothing to set"
_DISTURBED = "the noise setting fits at other times, so look for a disturbance"
_NOT_AT_REST = (
    "the IMU seemed to be at rest while it moved; if it moves very smoothly, set detect_rest "
    "to false"
)
_FIELD_DISTURBED = (
    "the field is disturbed; move the magnetometer away from steel and motors, or set hard_iron "
    "from `tsf calibrate mag`"
)
_WHEELS_DISAGREE = "the wheels slip, or their scale or imu_mounting is wrong"
_TRUTH_DISAGREES = (
    "the error against the ground truth exceeds the covariance; check imu_mounting, and that both "
    "have the same {}"
)
# With less noise than this, the position is no better, and its covariance gets too small.
_LEAST_WHEEL_STDDEV = WHEEL_NOISE.defaults[0]
_LARGEST_MARGIN = 4.0
_LARGEST_FACTOR = 100.0  # beyond it, as with a noise-free simulator, a value would be a guess


class _Setting(NamedTuple):
    """A standard deviation. Its value is NaN if it is not known."""

    declared: Declaration
    value: float
    is_parameter: bool = True
    """Else only the sensor's messages can change it."""

    def advice(self, excess: float, least: float = 0.0, margin: float = 1.0) -> str:
        declared, factor = self.declared, math.sqrt(excess)
        subject = declared.name if self.is_parameter else "the standard deviation in its messages"
        if not math.isnan(self.value):
            unit = "" if declared.unit.startswith("as ") else f" {declared.unit}"
            subject += f" ({self.value:.2g}{unit})"
        if factor < 1 / _LARGEST_FACTOR and not least:
            return f"{subject} is over {_LARGEST_FACTOR:g} times the observed noise"
        times = _rounded(max(factor, 1 / max(factor, 1e-6)))
        text = f"{subject} is {'at least' if margin > 1 else 'about'} {times:g} times "
        text += "too small" if factor > 1 else "the observed noise"
        if math.isnan(self.value):
            return f"{text}; {'multiply' if factor > 1 else 'divide'} it by that"
        better = min(
            max(_rounded(self.value * factor * margin), least, declared.low), declared.high
        )
        return f"{text}; try {better:g}"


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


class Adviser:
    """`variances` are those of each sensor's newest reading, as the filter took them."""

    def __init__(
        self,
        parameters: InertialParameters,
        sensors: Mapping[str, Sensor],
        variances: Mapping[str, Sequence[float]],
    ) -> None:
        self._parameters, self._sensors, self._variances = parameters, sensors, variances

    @classmethod
    def of(cls, estimator: InertialEstimator) -> Adviser:
        return cls(estimator.parameters, estimator.sensors, estimator._journal.variances)

    @classmethod
    def generic(cls) -> Adviser:
        """For a filter whose settings are not known. It gives factors in place of values."""
        parameters = NavigationParameters()
        return cls(parameters, {each.name: each for each in parameters._sensors()}, {})

    def advice(self, name: str, verdict: Verdict) -> str:
        """On the verdict over a whole run. `name` is that of a sensor or of a constraint."""
        kind, sensor = verdict.kind, self._sensors.get(name)
        if kind in (Kind.UNJUDGED, Kind.CONSISTENT):
            return ""
        if kind in (Kind.CONSERVATIVE, Kind.CAUTIOUS):
            return self._on_low(name, sensor, verdict)
        if name == "state":
            has_datum = isinstance(self._parameters, NavigationParameters)
            return _TRUTH_DISAGREES.format("origin (datum)" if has_datum else "north (declination)")
        if name in AT_REST:
            return _NOT_AT_REST
        if isinstance(sensor, Magnetometer) and getattr(self._parameters, "use_accel", True):
            return _FIELD_DISTURBED
        if kind is Kind.AT_TIMES:
            return _DISTURBED
        if setting := self._setting(name, sensor):
            if isinstance(sensor, Wheels) and verdict.excess > _LARGEST_FACTOR:
                return _WHEELS_DISAGREE
            # The filter widens its covariance when these miss, which hides much of the excess.
            hides = isinstance(sensor, Gps | Wheels)
            margin = min(math.sqrt(verdict.excess), _LARGEST_MARGIN) if hides else 1.0
            return setting.advice(verdict.excess, margin=margin)
        return "the body accelerates more than the filter's model of its motion allows"

    def _on_low(self, name: str, sensor: Sensor | None, verdict: Verdict) -> str:
        if name == "state":
            return "the covariance is larger than the error against the ground truth"
        setting = self._setting(name, sensor)
        if setting and verdict.kind is Kind.CAUTIOUS:
            return setting.advice(verdict.excess)
        is_loose = setting and setting.value >= TOLERATED_FACTOR * _LEAST_WHEEL_STDDEV
        if setting and is_loose and isinstance(sensor, Wheels) and setting.is_parameter:
            return setting.advice(verdict.excess, _LEAST_WHEEL_STDDEV)
        return _LEARNT if isinstance(sensor, Gps | Magnetometer) else _BOUND

    def _setting(self, name: str, sensor: Sensor | None) -> _Setting | None:
        own = {declared.name: declared for declared in self._parameters.declarations()}
        if sensor is None:
            key = {"sideslip": "sideslip_density", "accel": "velocity_bound"}.get(name, "")
            value = getattr(self._parameters, key, None)
            return _Setting(own[key], value) if value else None
        (field,) = [each for each in dataclasses.fields(sensor) if each.name == "noise_stddev"]
        declared = Declaration.of(field)
        if isinstance(sensor, Odometry) and any(sensor._use.pose):  # its χ² is of its poses too
            return _Setting(declared, math.nan, is_parameter=False)
        value = sensor.noise_stddev or self._stated_stddev(sensor)
        if flat := own.get(f"{name}_noise_stddev"):
            return _Setting(flat, value)
        is_attached = name not in [each.name for each in self._parameters._sensors()]
        declared = dataclasses.replace(declared, name=f"sensors.{name}.noise_stddev")
        return _Setting(declared, value, is_parameter=is_attached)

    def _stated_stddev(self, sensor: Sensor) -> float:
        """On the first axis that is measured."""
        variances = self._variances.get(sensor.name, ())
        if isinstance(sensor, Orientation) and not sensor.has_tilt:
            variances = variances[2:]
        return math.sqrt(next((v for v in variances if v < NOT_MEASURED_VARIANCE), math.nan))
