"""A body's velocity changes only so fast, which bounds what a poor IMU can make of it.

The state is a velocity that takes a random walk, as in a constant-velocity model, and the update
ties the IMU's to it. Beside a good IMU it weighs next to nothing.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import ImuWindow, Spared, VectorSum
from tsf_ros.models.layout import State, WorldVector
from tsf_ros.sensors.constraints import manoeuvres

PERIOD_S = 0.5
# The walk is learnt from the mean velocities over successive spans of this many periods.
SPAN, MEMORY_S = 8, 60.0
LEAST_WALK = 0.01  # m/s/√s
# While there are fixes, an IMU that drifts less than this in a manoeuvre needs no bound.
POOR_DRIFT = 0.1  # m/s
# And the bound is looser, in variance, or a lasting acceleration would be taken for tilt.
AIDED_SLACK = 4.0
COASTING_S = 1.2
REAL_SIGMAS = 3.0
JITTER_S = 0.06  # the velocity shakes about its walk by as much as that moves in this time
_KEY = "cruise"
_UNKNOWN_VARIANCES = (1e4, 1e4, 1e4)
_LESS = -np.eye(3)


class Cruise(Aid):
    """Pairs are of the horizontal, for each axis, and of the vertical."""

    def __init__(self) -> None:
        super().__init__(_KEY)
        self._last_s, self._learnt_s = -math.inf, 0.0
        self._variance_rates = np.zeros(2)
        self._track: tuple[tuple[float, Triple], ...] = ()
        self._alignment: int | None = None
        """The belief's, when the state was last tied to the velocity."""

    def states(self) -> Mapping[str, State]:
        return {_KEY: WorldVector((1.0, 1.0, 1.0))}

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion, now_s = belief.motion, belief.elapsed_s
        if now_s - self._last_s < PERIOD_S or not belief.placed or motion.imu_lacks:
            return
        dt, self._last_s = min(now_s - self._last_s, 2 * PERIOD_S), now_s
        self._learn(belief, dt)
        drift, coasts = manoeuvres.drift(belief), now_s - motion.fixed_s > COASTING_S
        is_needed = (coasts or drift > POOR_DRIFT**2) and not motion.has_odometry(now_s)
        if is_needed and self._learnt_s:
            self._bound(belief, dt, drift, coasts=coasts)
        else:
            self._alignment = None

    def _learn(self, belief: Belief, dt: float) -> None:
        now_s = belief.elapsed_s
        if not belief.motion.has_fixes(now_s) or belief.located_s >= now_s - dt:
            self._track = ()
            return
        self._track = (*self._track[-2 * SPAN :], (now_s, belief.kernel.world_vector("position")))
        if len(self._track) > 2 * SPAN and not belief.motion.at_rest:
            (t0, p0), (t1, p1), (t2, p2) = self._track[::SPAN]
            change = np.subtract(p2, p1) / (t2 - t1) - np.subtract(p1, p0) / (t1 - t0)
            self._learnt_s = min(self._learnt_s + dt, MEMORY_S)
            news = 3 * _squares(change) / (t2 - t0) - self._variance_rates
            self._variance_rates = self._variance_rates + news * dt / self._learnt_s

    def _bound(self, belief: Belief, dt: float, drift: float, *, coasts: bool) -> None:
        """A manoeuvre beyond the velocity's error is real, however calm the past has been."""
        kernel = belief.kernel
        error_variance = drift if coasts else min(drift, belief.speed_stddev() ** 2)
        is_tied, self._alignment = self._alignment == belief.alignments, belief.alignments
        gap = np.subtract(kernel.world_vector("velocity"), kernel.world_vector(_KEY)) * is_tied
        recent = _squares(belief.motion.manoeuvre) - REAL_SIGMAS**2 * error_variance
        sudden = _squares(gap) - REAL_SIGMAS**2 * error_variance
        rates = self._variance_rates, 2 * recent / manoeuvres.MEMORY_S, 2 * sudden / dt
        level, upward = np.max(rates, axis=0) * (1 if coasts else AIDED_SLACK) + LEAST_WALK**2
        added = (level * dt, level * dt, upward * dt) if is_tied else _UNKNOWN_VARIANCES
        for each in belief.hypotheses.kernels:
            each.fade(_KEY, is_tied, added)
        offset = kernel.layout.offset
        noise = (max(level, upward) * JITTER_S,) * 3
        difference = VectorSum(offset("velocity"), [(offset(_KEY), _LESS)])
        measurement = Measurement(difference, (0, 0, 0), noise, spared=Spared.HEADING)
        belief.hypotheses.update(measurement, math.inf, weigh=False)


def _squares(vector: Array | Triple) -> Array:
    x, y, z = vector
    return np.array([(x * x + y * y) / 2, z * z])
