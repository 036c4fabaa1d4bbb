"""Tilt without aiding: the integral of the specific force is a velocity that this body may have.

That is a slow part, which is a state, plus what rotor drag shows, plus white noise. Their sizes,
and the noise of a gyro that misses turns, come from the `Learner`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import Filter, ImuWindow, VectorSum
from tsf_ros.models.layout import State, WorldVelocity
from tsf_ros.sensors.constraints.bounded_motion import swing
from tsf_ros.sensors.travel.learner import Findings, Learner, Window
from tsf_ros.sensors.travel.models import GYROS

CRUISE = "travel/velocity"
PERIOD_S = 0.19  # to update more often gains nothing
FIRST_CRUISE_STDDEV, LEAST_CRUISE_STDDEV = 2.0, 1.0
WHITE_DENSITY, VERTICAL_DENSITY = 0.55, 1.5  # m/s·√s
# The velocity's scatter within a step counts as white noise that lasts this long, up to a limit.
JITTER_S, MAX_JITTER_DENSITY = 40.0, 6.0
# The filter is told of a tilt that the bank has found to be this many variances off.
FOUND_TILT_CHI2 = 3.0
USUAL_FORCE_S = 100.0
_NO_SUMS = 0.0, 0j, 0.0  # since the last update: of the time, the force, and the tilting
_LESS = (-1, 0, 0), (0, -1, 0), (0, 0, -1)


class Travel(Aid):
    def __init__(self) -> None:
        super().__init__("accel")
        self._learner: Learner | None = None
        self._usual_force, self._drag_s, self._sums = 0j, 0.0, _NO_SUMS

    def __copy__(self) -> Travel:
        twin = super().__copy__()
        twin._learner = self._learner and self._learner.copy()
        return twin

    def states(self) -> Mapping[str, State]:
        return {CRUISE: WorldVelocity((FIRST_CRUISE_STDDEV,) * 3)}

    def restart(self, belief: Belief) -> None:
        self._learner = None

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if not (self._learner and self._learner.alignments == belief.alignments):
            self._learner = Learner(self.name, belief, self._learner)
            self._usual_force = _summary(belief, window).cross_force
            self._drag_s, self._sums = self._learner.findings.drag_s, _NO_SUMS
            return
        learner, summary = self._learner, _summary(belief, window)
        if learner.add(belief, summary):
            self._heed(belief, learner)
        # A lasting force across the body, as on a slope, is no more than a steady wind.
        (dt, impulse, tilting), force = self._sums, summary.cross_force - self._usual_force
        self._usual_force += force * summary.dt / (summary.dt + USUAL_FORCE_S)
        self._sums = dt + summary.dt, impulse + force * summary.dt, tilting + summary.tilting
        if self._sums[0] > PERIOD_S:
            dt, impulse, tilting = self._sums
            self._update(
                belief, t, Window(dt, summary.swing, impulse / dt, tilting), learner.findings
            )
            self._sums = _NO_SUMS

    def _update(self, belief: Belief, t: float, window: Window, found: Findings) -> None:
        jump, self._drag_s = abs((found.drag_s - self._drag_s) * window.cross_force), found.drag_s
        belief.kernel.add_tilt_noise(found.slip**2 * window.tilting)
        _propagate_cruise(belief.kernel, window.dt, found, jump)
        belief.fuse(self.name, t, _measurement(belief, window, found), noise_is_bound=True)

    def _heed(self, belief: Belief, learner: Learner) -> None:
        """The filter follows one mean model, and may be tilted further than it knows."""
        kernel, (turn, variance, mean_square) = belief.kernel, learner.tilt_error()
        own = belief.tilt_variance()
        belief.spread.set_margin(self.name, rotation=(mean_square - own, mean_square - own, 0))
        if abs(turn) ** 2 / 2 > FOUND_TILT_CHI2 * (own + variance):
            kernel.add_tilt_noise(abs(turn) ** 2 / 2)


def _propagate_cruise(kernel: Filter, dt: float, found: Findings, jump: float) -> None:
    # A speed beyond the body's is left over from a tilt, and to pull it in would feign another.
    least = max(LEAST_CRUISE_STDDEV, math.hypot(*kernel.vector(CRUISE)) / 2)
    variance = max(found.speed_variance, least**2)
    kept = math.exp(-(found.speed_walk**2) * dt / (2 * variance))
    kernel.fade(CRUISE, kept, (variance * (1 - kept**2) + jump**2,) * 3)


def _measurement(belief: Belief, window: Window, found: Findings) -> Measurement:
    """Of the velocity less its slow part."""
    kernel, force = belief.kernel, window.cross_force
    white = WHITE_DENSITY**2 + min(JITTER_S * found.jitter_variance, MAX_JITTER_DENSITY**2)
    white += found.drag_variance * abs(force) ** 2 + (found.drag_s * belief.accel_density) ** 2
    (a, b, c), offset = kernel.from_world((0, 0, 1)), kernel.layout.offset
    white, up = white / window.dt, VERTICAL_DENSITY**2 / window.dt
    ab, ac, bc = up * a * b, up * a * c, up * b * c
    noise = white + up * a * a, ab, ac, ab, white + up * b * b, bc, ac, bc, white + up * c * c
    known = -found.drag_s * force - window.swing
    z = kernel.from_world((known.real, known.imag, 0))
    return Measurement(VectorSum(offset("velocity"), ((offset(CRUISE), _LESS),)), z, noise)


def _summary(belief: Belief, window: ImuWindow) -> Window:
    kernel, ((p, q, r), (x, y, z), _, _) = belief.kernel, window.moments()
    u, v, w = kernel.vector("gyro_bias")
    a, b, c = belief.imu.body_from_sensor[0][2]
    thrust = a * x + b * y + c * z
    cross_force = kernel.to_world((x - thrust * a, y - thrust * b, z - thrust * c))
    east, north, _ = kernel.to_world((p - u, q - v, r - w))
    # In a gyro that slips, all shaking is aliased.
    shaking = belief.motion.stillness.shake_densities[0] / GYROS[1].slip
    return Window(
        window.duration,
        complex(*kernel.to_world(swing(belief))[:2]),
        complex(*cross_force[:2]),
        (east**2 + north**2 + shaking**2) * window.duration,
    )
