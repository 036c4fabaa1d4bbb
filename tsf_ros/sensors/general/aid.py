"""Runs any sensor from its function alone: starts the filter on it, and recovers from a lockout."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.observation import miss, observe
from tsf_ros.kernel.core import BadPrediction
from tsf_ros.sensors.gated import GatedAid, Guesses, Model
from tsf_ros.sensors.general import probe
from tsf_ros.sensors.general.curvature import straightened
from tsf_ros.sensors.reading import Reading, Sample, describe

UNKNOWN_POSITION_STDDEV = 100.0
MAX_ADDED_ANGLE = math.radians(30)
_LARGEST_GUESS = 1e12

_Guesses = dict[str, tuple[Array, Array]]


class GeneralAid(GatedAid[Model]):
    def __init__(self, sensor: Model, setup: Setup) -> None:
        super().__init__(sensor, setup)
        self._has_begun = False
        self._measured: list[bool] = []
        self._senses = probe.Senses(False, False, False, False, False)

    def restart(self, belief: Belief) -> None:
        self._has_begun = False

    def fuse(self, belief: Belief, t: float, sample: Sample) -> Verdict | None:
        senses = self._probe(belief, t, sample)
        if senses.height and not (belief.located or senses.place or senses.velocity):
            return None  # a height alone would not keep the velocity, and so the tilt, in bounds
        belief.height_is_measured |= senses.height
        if not self._has_begun:
            self._begin(belief, t, sample)
        if senses.velocity:
            belief.motion.directed |= not senses.heading
            belief.motion.top_speed = max(belief.motion.top_speed, *np.abs(sample.reading.value))
        if senses.place:
            self._place(belief, sample, {})
            belief.motion.fixed_s, belief.is_posed = belief.elapsed_s, True
        is_compass = senses.heading and not senses.velocity
        verdict = self.update(
            belief, t, self._measurement(belief, t, sample), is_compass=is_compass
        )
        if verdict is Verdict.SHIFTED:
            guesses = self._ask(self.sensor.on_gate_timeout, sample.reading)
            if guesses and "position" not in guesses:  # the sensor blames itself
                return verdict
        return self.escalate(belief, verdict)

    def recover(self, belief: Belief, t: float, sample: Sample) -> None:
        if not self._has_begun:
            self._begin(belief, t, sample)
        elif guesses := self._ask(self.sensor.on_gate_timeout, sample.reading):
            self._restart_own(belief, guesses)
            if "position" in guesses:
                self._place(belief, sample, guesses, anew=True)
        elif self._is_oriented_by_it(belief) and not (self._senses.place or self._senses.velocity):
            self._orient(belief, t, sample)
        else:
            self._make_room(belief, t, sample)
        belief.hypotheses.update(self._measurement(belief, t, sample), math.inf)

    def _measurement(self, belief: Belief, t: float, sample: Sample) -> Measurement:
        # Not for a place: iterated, readings of one axis each drift along what they leave open.
        absolute = self._senses.heading and not self._senses.place
        measurement = self.measurement(
            belief, t, sample.reading, sample.mounting, absolute=absolute
        )
        is_located_by_it = belief.located and self._senses.place
        return straightened(belief.kernel, measurement) if is_located_by_it else measurement

    def _probe(self, belief: Belief, t: float, sample: Sample) -> probe.Senses:
        measured = np.isfinite(sample.reading.value).tolist()
        if measured != self._measured:
            measurement = self.measurement(belief, t, *sample[:2], absolute=False)
            if not np.isfinite(miss(belief.kernel, measurement)[measured]).all():
                raise BadPrediction("predict gave NaN or infinity")
            self._senses = probe.senses(belief.kernel, measurement, sample.mounting.translation_m)
            self._measured, self.gives_fixes = measured, self._senses.place
        return self._senses

    def _begin(self, belief: Belief, t: float, sample: Sample) -> None:
        senses, guesses = self._senses, self._ask(self.sensor.on_first, sample.reading)
        was_placed = belief.placed
        self._restart_own(belief, guesses)
        if senses.place:
            self._place(belief, sample, guesses)
        elif senses.velocity and not belief.located:
            belief.locate_at_origin()
        if self._is_oriented_by_it(belief):
            if not belief.heading_sources:
                self._orient(belief, t, sample)
            belief.orient(self.name, measured=True)
        if (senses.place or senses.height) and not (was_placed or guesses or self.keys):
            self._make_room(belief, t, sample)  # the origin was only where the filter began
        self._has_begun = True

    def _is_oriented_by_it(self, belief: Belief) -> bool:
        return self._senses.heading or (self._senses.tilt and not belief.setup.feels_gravity)

    def _orient(self, belief: Belief, t: float, sample: Sample) -> None:
        if belief.setup.feels_gravity:
            belief.try_all_headings()
        else:
            measurement = self._measurement(belief, t, sample)
            belief.align_attitude(*probe.best_attitude(belief.kernel, measurement))

    def _place(
        self, belief: Belief, sample: Sample, guesses: _Guesses, *, anew: bool = False
    ) -> None:
        if anew or not belief.placed:
            here = belief.kernel.world_vector("position"), np.full(3, UNKNOWN_POSITION_STDDEV)
            position, stddevs = guesses.get("position", here)
            belief.place(position, np.diag(stddevs**2), sample.mounting.translation_m)

    def _restart_own(self, belief: Belief, guesses: _Guesses) -> None:
        for name in guesses.keys() & self.keys.keys():
            belief.forget(self.keys[name], *guesses[name])

    def _make_room(self, belief: Belief, t: float, sample: Sample) -> None:
        """Add covariance to what the sensor observes, until that alone explains the miss."""
        measurement = self._measurement(belief, t, sample)
        for kernel in belief.hypotheses.kernels:
            if seen := observe(kernel, measurement):
                size = math.hypot(*seen.correction)
                if seen.state == "attitude":
                    size = min(size, MAX_ADDED_ANGLE)
                edits.add_covariance(kernel, seen.state, size**2 * seen.projector)

    def _ask(self, hook: Callable[[Reading], Guesses], reading: Reading) -> _Guesses:
        """The hook's answer, with each value and standard deviation in its state's shape."""
        shapes = {name: np.shape(state.stddev) for name, state in self._declared.items()}
        if self._senses.place:
            shapes["position"] = (3,)
        try:
            return {name: _guess(*pair, shapes[name]) for name, pair in hook(reading).items()}
        except Exception as error:
            wanted = f"(value, stddev) for any of {list(shapes)}"
            raise BadPrediction(f"{hook.__name__} gave no {wanted}: {describe(error)}") from error


def _guess(value: Array, stddev: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    value, stddev = (np.broadcast_to(np.asarray(part, float), shape) for part in (value, stddev))
    if not np.all((np.abs(value) < _LARGEST_GUESS) & (stddev > 0) & (stddev < _LARGEST_GUESS)):
        raise ValueError(f"{value} ± {stddev} is not finite, with a stddev above 0")
    return value, stddev
