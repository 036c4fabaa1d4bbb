"""A sensor's function inside a running filter, behind an outlier gate that recovers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting
from tsf_ros.filter import chi_square
from tsf_ros.fusion import edits
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Gate, Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.observation import miss, observe
from tsf_ros.models.layout import State
from tsf_ros.sensors.reading import Reading, SensorState, Viewpoint

# A second lockout within this time means that the filter is lost, and not that the sensor moved.
RELAPSE_S = 10.0
INFLATED_ATTITUDE_STDDEV = math.radians(1)

Guesses = Mapping[str, tuple[Any, Any]]
_M = TypeVar("_M", bound="Model")


class Model(Protocol):
    """A `Sensor`, as far as its aid must know it."""

    @property
    def name(self) -> str: ...
    @property
    def gate(self) -> float: ...
    @property
    def states(self) -> Mapping[str, State]: ...
    def predict(self, state: SensorState, reading: Reading) -> Array: ...
    def on_first(self, reading: Reading) -> Guesses: ...
    def on_gate_timeout(self, reading: Reading) -> Guesses: ...


class SharedState(State):
    """It belongs to the body, so all sensors that give its name mean the same one."""


class SensorAid(Aid, Generic[_M]):
    """Carries the sensor's states under keys that no other sensor has."""

    def __init__(self, sensor: _M) -> None:
        super().__init__(sensor.name)
        self.sensor, self._declared = sensor, dict(sensor.states)
        self.keys = {
            name: name if isinstance(state, SharedState) else f"{sensor.name}/{name}"
            for name, state in self._declared.items()
        }

    def states(self) -> Mapping[str, State]:
        return {self.keys[name]: state for name, state in self._declared.items()}


class GatedAid(SensorAid[_M]):
    def __init__(self, sensor: _M, setup: Setup) -> None:
        super().__init__(sensor)
        self._gate = Gate(setup.gate_timeout_s)
        self._excess = 0.0
        """The last measurement's squared distance, over the gate's."""

    def measurement(
        self, belief: Belief, t: float, reading: Reading, mounting: Mounting, *, absolute: bool
    ) -> Measurement:
        view = Viewpoint.of(belief, t, self.keys, mounting)
        predict = view.predictor(self.sensor.predict, reading)
        return Measurement(predict, reading.value, reading.covariance, absolute)

    def describe_miss(self, residual: Array) -> str:
        """With its unit, if that is known."""
        return f"{math.hypot(*np.nan_to_num(residual)):.3g}"

    def update(
        self,
        belief: Belief,
        t: float,
        measurement: Measurement,
        *,
        noise_is_bound: bool = False,
        is_compass: bool = False,
        refuse: bool = False,
    ) -> Verdict:
        """With `refuse`, the measurement fails its gate however well it fits."""
        gate = self.sensor.gate
        innovation = belief.fuse(
            self.name,
            t,
            measurement,
            gate,
            noise_is_bound=noise_is_bound,
            is_compass=is_compass,
            refuse=refuse,
        )
        excess = innovation.chi2 * innovation.dof / chi_square.quantile(gate, innovation.dof)
        verdict, self._gate = self._gate.judge(belief.elapsed_s, math.inf if refuse else excess)
        self._excess = excess
        if verdict is Verdict.ACCEPTED:
            return verdict
        if belief.motion.at_rest:
            belief.motion.contradicted_s = belief.elapsed_s
        if verdict in (Verdict.DRIFTED, Verdict.KEEPS_DRIFTING):
            self._inflate(belief, measurement, excess, deeply=verdict is Verdict.KEEPS_DRIFTING)
            belief.hypotheses.update(measurement, math.inf)
            return verdict
        fault = f"{self.describe_miss(miss(belief.kernel, measurement))} from the estimate"
        advice = f" (χ² {innovation.chi2:.3g}); if this is frequent, check the sensor's covariance"
        advice += " and mounting"
        return self._announce(belief, t, verdict, fault, advice)

    def reject(self, belief: Belief, t: float, fault: str) -> Verdict:
        """For a fault that the gate cannot see. It, too, is accepted once it has lasted."""
        verdict, self._gate = self._gate.judge(belief.elapsed_s, math.inf)
        return self._announce(belief, t, verdict, fault, "")

    def _inflate(
        self, belief: Belief, measurement: Measurement, factor: float, *, deeply: bool
    ) -> None:
        """Only what the sensor observes, as nothing would shrink the rest again."""
        for kernel in belief.hypotheses.kernels:
            if seen := observe(kernel, measurement):
                states = ("position", "velocity") if seen.state == "position" else (seen.state,)
                edits.widen(kernel, states, seen.projector, factor)
        if deeply:
            inflate_inertial_errors(belief)

    def _announce(
        self, belief: Belief, t: float, verdict: Verdict, fault: str, advice: str
    ) -> Verdict:
        if verdict is Verdict.REJECTED:
            belief.journal.notice(self.name, t, "rejected", f"rejected an outlier {fault}{advice}")
            return verdict
        timeout_s = belief.setup.gate_timeout_s
        text = f"reset to a measurement {fault}, after {timeout_s:g} s of outliers (gate_timeout)"
        belief.journal.notice(self.name, t, "shifted", text)
        return verdict

    def escalate(self, belief: Belief, verdict: Verdict) -> Verdict:
        """For a sensor whose shift moves the filter: a second one soon after means it is lost."""
        if verdict is not Verdict.SHIFTED:
            return verdict
        is_relapse = belief.elapsed_s - belief.recovered_s < belief.setup.gate_timeout_s + RELAPSE_S
        belief.recovered_s = belief.elapsed_s
        return Verdict.LOST if is_relapse else verdict


def inflate_inertial_errors(belief: Belief) -> None:
    belief.add_noise("accel_bias", belief.setup.accel_bias_stddev**2)
    belief.add_noise("attitude", INFLATED_ATTITUDE_STDDEV**2)
