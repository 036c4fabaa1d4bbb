"""Feeds the bank with what the IMU alone has done, and reads off how this body moves."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.fusion.motion import DOUBT_S
from tsf_ros.kernel.core import Coaster
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.travel import models
from tsf_ros.sensors.travel.bank import DRAG, LEAN, Bank
from tsf_ros.sensors.travel.heave import Heave

STEP_S = 0.5
LEAST_VELOCITY_STDDEV = 0.03
# Of the velocity's scatter within a step: the share that its mean keeps, and that is remembered.
ALIASED_JITTER, KEPT_JITTER = 0.1, 0.7
# All models get the noise that this much drag would bring, or else vibration would rule drag out.
NOISY_DRAG_S = 2.5
MAX_SPEED_WALK = 3.0  # m/s/√s
# Where a body seems to rest, a missed turn is likelier than so smooth an acceleration.
UNFELT_DENSITY = 0.15  # rad/√s
RESTING_ACCEL, LOG_ODDS_OF_REST = 0.1, 2.0  # m/s², and for each step
BIAS_WALK = 1e-4  # rad/s/√s
SLIP_MARGIN = 1.5  # as turns are missed in bursts
_G2 = STANDARD_GRAVITY**2
_SPEED_VARIANCES, _ROOT_WALKS = (
    models.SPEED_STDDEV**2,
    models.SPEED_WALK.clip(max=MAX_SPEED_WALK) ** 0.5,
)
_LEAN_BY_TILTING, _LEAN_BY_JUMPS = _G2 * models.SLIP**2, _G2 * UNFELT_DENSITY**2 * models.JUMPS


class Window(NamedTuple):
    """Of one or more update periods."""

    dt: float
    swing: complex
    """The velocity of the body's origin, less the IMU's."""
    cross_force: complex
    """The specific force across the body's z axis."""
    tilting: float
    """The integral of the squared rate about horizontal axes, with the shaking."""


class Findings(NamedTuple):
    """Means over the models; of roots, where one unlikely model would else outweigh the rest."""

    speed_variance: float
    speed_walk: float
    jitter_variance: float
    slip: float
    """Beyond that of a sound gyro, whose errors the filter has as states."""
    drag_s: float
    drag_variance: float


class Learner(Rewindable):
    MUTABLE: ClassVar[tuple[str, ...]] = ("_heave",)
    bank: Bank

    def __init__(self, name: str, belief: Belief, earlier: Learner | None) -> None:
        """An `earlier` one, from before the world frame changed, passes on its weights."""
        self._name, self._heave, self._jitter = name, Heave(), 0.0
        kernel, self.alignments = belief.kernel, belief.alignments
        self.bank = Bank.start(
            earlier.bank.weights if earlier else models.PRIOR,
            models.SPEED_STDDEV,
            models.ACCEL_STDDEV,
            models.DRAG_S,
            _G2 * belief.tilt_variance(),
            _G2 * kernel.mean_variance("gyro_bias"),
        )
        self._begin_step(belief)

    def add(self, belief: Belief, window: Window) -> bool:
        """True if that has completed a step."""
        east, north, _ = belief.coasters[self._name].velocity
        self._windows += (window,)
        self._velocities += (complex(east, north) + window.swing,)
        self._dt += window.dt
        if self._dt < STEP_S - window.dt / 2:
            return False
        self._step(belief)
        self._begin_step(belief)
        return True

    def tilt_error(self) -> tuple[complex, float, float]:
        """The filter's: the turn that would level it, its variance, and its mean square."""
        lean, within, between = self.bank.moments(LEAN)
        mean_square = abs(lean) ** 2 / 2 + between
        return -1j * lean / STANDARD_GRAVITY, (within + between) / _G2, mean_square / _G2

    def _begin_step(self, belief: Belief) -> None:
        kernel, bank = belief.kernel, self.bank
        belief.coasters[self._name] = Coaster(kernel, has_transition=False)
        self._windows: tuple[Window, ...] = ()
        self._velocities: tuple[complex, ...] = ()
        self._dt, self._missed = 0.0, belief.motion.missed_variances
        self._axes = kernel.from_world((1, 0, 0)), kernel.from_world((0, 1, 0))
        self._velocity = kernel.world_vector("velocity")
        drag_s, within, between = bank.moments(DRAG)
        self.findings = Findings(
            speed_variance=bank.mean_of(_SPEED_VARIANCES),
            speed_walk=bank.mean_of(_ROOT_WALKS) ** 2,
            jitter_variance=self._jitter,
            slip=SLIP_MARGIN * (bank.mean_of(models.SLIP) - models.GYROS[0].slip),
            drag_s=drag_s.real,
            drag_variance=within + between,
        )

    def _step(self, belief: Belief) -> None:
        """Means over the step stand for its middle, so the bank lags by half a step."""
        dt = max(round(self._dt, 2), 0.01)  # as the models' steps are cached
        _, _, cross_forces, tilting = map(sum, zip(*self._windows, strict=True))
        count, self.bank = len(self._windows), self.bank.__copy__()  # a rewind may need the old
        self._jitter = max(_jitter(self._velocities), KEPT_JITTER * self._jitter)
        variance = LEAST_VELOCITY_STDDEV**2 + ALIASED_JITTER * self._jitter
        variance += (NOISY_DRAG_S * belief.accel_density) ** 2 / dt
        self._propagate(belief, dt, tilting)
        self.bank.take_velocity(sum(self._velocities) / count, cross_forces / count, variance)
        self._weigh(belief)
        self._follow_updates(belief)

    def _propagate(self, belief: Belief, dt: float, tilting: float) -> None:
        kernel, motion, step = belief.kernel, belief.motion, models.step_of(dt)
        (a, c, _), (b, d, _) = map(kernel.to_world, self._axes)
        turn = complex(a + d, c - b) / 2
        angle, speed = map(operator.sub, motion.missed_variances, self._missed)
        # Turning moves the accelerometer's bias around, and tips the gyro's vertical one over.
        moved = abs(1 - turn) ** 2 * kernel.mean_variance("accel_bias")
        tipped = max(1 - abs(turn) ** 2, 0) * kernel.mean_variance("gyro_bias")
        lean = _LEAN_BY_TILTING * tilting + (_G2 * (belief.gyro_density**2 * dt + angle) + moved)
        if motion.stillness.is_smooth:
            lean += _LEAN_BY_JUMPS * dt
        lean_rate, drift = _G2 * (BIAS_WALK**2 * dt + tipped), belief.accel_density**2 * dt + speed
        self.bank.mix(step)
        self.bank.propagate(step, turn, lean, lean_rate, drift)

    def _weigh(self, belief: Belief) -> None:
        """By the force's length, and by seeming to rest."""
        dt, stillness = self._dt, belief.motion.stillness
        east, north, up = map(operator.sub, belief.coasters[self._name].velocity, self._velocity)
        self._heave.weigh(self.bank, dt, (east / dt, north / dt, up / dt + STANDARD_GRAVITY))
        if stillness.is_quiet and stillness.is_smooth and stillness.still_s > DOUBT_S:
            self.bank.take_rest(RESTING_ACCEL, LOG_ODDS_OF_REST)

    def _follow_updates(self, belief: Belief) -> None:
        """The bank's errors are those of the filter, which has been corrected meanwhile."""
        kernel, lag_s = belief.kernel, self._dt / 2
        changes = belief.coasters[self._name].error_of(kernel).reshape(-1, 3).tolist()
        attitude, velocity, _, gyro_bias, accel_bias = changes[:5]
        lean = _lean(attitude) - complex(*kernel.to_world(accel_bias)[:2])
        rate = -_lean(kernel.to_world(gyro_bias))
        self.bank.shift(lean - rate * lag_s, rate, complex(*velocity[:2]) - lean * lag_s)
        if belief.motion.at_rest:
            self.bank.know_bias(_G2 * kernel.mean_variance("gyro_bias"))


def _lean(turn_world: Sequence[float]) -> complex:
    """The horizontal force that a small turn of the estimate makes of gravity."""
    return STANDARD_GRAVITY * complex(turn_world[1], -turn_world[0])


def _jitter(velocities: Sequence[complex]) -> float:
    """The variance about their straight line."""
    count = len(velocities)
    mean, squares, trend = sum(velocities) / count, 0.0, 0j
    for index, velocity in enumerate(velocities):
        squares += abs(velocity - mean) ** 2
        trend += (index - (count - 1) / 2) * (velocity - mean)
    return max(squares - abs(trend) ** 2 * 12 / (count**3 - count or math.inf), 0) / (2 * count)
