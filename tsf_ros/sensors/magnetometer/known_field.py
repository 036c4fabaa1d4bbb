"""The paper's measurement z = R B + n, with B from a model, as in orbit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import shortest_turn
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import BodyVector
from tsf_ros.models.layout import State
from tsf_ros.sensors.magnetometer.averaging import FieldAid, FieldAverage

LOCKOUT_S = 20.0


class KnownField(FieldAid):
    _accepted_s = 0.0

    def states(self) -> Mapping[str, State]:
        return {}

    def _align(self, belief: Belief, t: float, field: Triple) -> bool:
        if self._reference is None:
            if belief.elapsed_s > belief.setup.max_delay_s:
                text = "not used: without the accelerometer it needs imu/mag_reference"
                belief.journal.notice(self.name, t, "no reference", text)
            return False
        if not self._trust_attitude:
            # One vector leaves the turn about itself open: try them all until the field has moved.
            axis = np.array(self._reference) / math.hypot(*self._reference)
            belief.align_attitude(shortest_turn(belief.kernel.to_world(field), axis), axis)
        self._accepted_s = belief.elapsed_s
        return True

    def _update(self, belief: Belief, t: float, average: FieldAverage) -> None:
        expected = BodyVector(self._share(self._reference or (0, 0, 0)))
        measurement = Measurement(expected, average.field, average.variances)
        gate, is_guess = self.sensor.gate, average.noise_is_guess
        innovation = belief.fuse(self.name, t, measurement, gate, noise_is_bound=is_guess)
        self._disturbed = not innovation.accepted
        if innovation.accepted:
            self._accepted_s = belief.elapsed_s
        elif belief.elapsed_s - self._accepted_s > LOCKOUT_S:
            text = f"rejected for {LOCKOUT_S:g} s; the attitude is reinitialised from it"
            belief.journal.notice(self.name, t, "realigned", text)
            self.restart(belief)
