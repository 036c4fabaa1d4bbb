"""Feeds the bank with what the IMU alone has done, and reads off how this body moves."""

from __future__ import annotations

import math
from typing import ClassVar, NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import triple
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.fusion.rewindable import Rewindable
from tsf_ros.fusion.stillness import DOUBT_S
from tsf_ros.kernel.core import Coaster
from tsf_ros.sensors.travel.bank import ACCEL, DRAG, LEAN, Bank, Noise
from tsf_ros.sensors.travel.heave import Heave
from tsf_ros.sensors.travel.models import GYROS, JUMPS, PRIOR, SLIP, SPEED_STDDEV, SPEED_WALK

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


class Window(NamedTuple):
    """Of one update period."""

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
            earlier.bank.weights if earlier else PRIOR,
            _G2 * belief.tilt_variance(),
            _G2 * kernel.mean_variance("gyro_bias"),
        )
        self._begin_step(belief)

    def add(self, belief: Belief, window: Window) -> bool:
        """True if that has completed a step."""
        east, north, _ = belief.coasters[self._name].velocity
        self._windows += (window,)
        self._velocities += (complex(east, north),)
        self._dt += window.dt
        if self._dt < STEP_S - window.dt / 2:
            return False
        self._step(belief)
        self._begin_step(belief)
        return True

    def tilt_error(self) -> tuple[complex, float, float]:
        """The filter's: the turn that would level it, its variance, and its mean square."""
        bank, leans = self.bank, self.bank.means[..., LEAN]
        turn = -1j * bank.mean_of(leans) / STANDARD_GRAVITY
        return turn, bank.variance_of(LEAN) / _G2, bank.mean_of(np.abs(leans) ** 2).real / 2 / _G2

    def _begin_step(self, belief: Belief) -> None:
        kernel, bank = belief.kernel, self.bank
        belief.coasters[self._name] = Coaster(kernel)
        self._windows: tuple[Window, ...] = ()
        self._velocities: tuple[complex, ...] = ()
        self._dt, self._missed = 0.0, belief.motion.missed_variances
        self._R, self._velocity = kernel.rotation, kernel.world_vector("velocity")
        self.findings = Findings(
            speed_variance=bank.mean_of(SPEED_STDDEV**2).real,
            speed_walk=bank.mean_of(SPEED_WALK.clip(max=MAX_SPEED_WALK) ** 0.5).real ** 2,
            jitter_variance=self._jitter,
            slip=SLIP_MARGIN * (bank.mean_of(SLIP).real - GYROS[0].slip),
            drag_s=bank.mean_of(bank.means[..., DRAG]).real,
            drag_variance=bank.variance_of(DRAG),
        )

    def _step(self, belief: Belief) -> None:
        """Means over the step stand for its middle, so the bank lags by half a step."""
        dt = max(round(self._dt, 2), 0.01)  # as the models' steps are cached
        _, swings, cross_forces, tilting = np.transpose(self._windows)
        velocities = np.add(self._velocities, swings)
        self._jitter = max(_jitter(velocities), KEPT_JITTER * self._jitter)
        variance = LEAST_VELOCITY_STDDEV**2 + ALIASED_JITTER * self._jitter
        variance += (NOISY_DRAG_S * belief.accel_density) ** 2 / dt
        bank = self._propagated(belief, dt, tilting.real.sum())
        bank = bank.given_velocity(velocities.mean(), cross_forces.mean(), variance)
        bank = bank.weighed(self._log_likelihoods(belief, bank))
        self.bank = self._after_updates(belief, bank)

    def _propagated(self, belief: Belief, dt: float, tilting: float) -> Bank:
        kernel, motion = belief.kernel, belief.motion
        (a, b, _), (c, d, _), _ = kernel.rotation.T @ self._R
        turn = complex(a + d, c - b) / 2
        angle, speed = np.subtract(motion.missed_variances, self._missed)
        slip = SLIP**2 * tilting + JUMPS * motion.stillness.is_smooth * UNFELT_DENSITY**2 * dt
        # Turning moves the accelerometer's bias around, and tips the gyro's vertical one over.
        moved = abs(1 - turn) ** 2 * kernel.mean_variance("accel_bias")
        tipped = max(1 - abs(turn) ** 2, 0) * kernel.mean_variance("gyro_bias")
        noise = Noise(
            lean=_G2 * (belief.gyro_density**2 * dt + angle + slip) + moved,
            lean_rate=_G2 * (BIAS_WALK**2 * dt + tipped),
            drift=belief.accel_density**2 * dt + speed,
        )
        return self.bank.mixed(dt).propagated(dt, turn, noise)

    def _log_likelihoods(self, belief: Belief, bank: Bank) -> Array:
        """Of the force's length, and of seeming to rest."""
        dt, stillness = self._dt, belief.motion.stillness
        east, north, up = np.subtract(belief.coasters[self._name].velocity, self._velocity) / dt
        force, leans = (east, north, up + STANDARD_GRAVITY), bank.means[..., LEAN]
        variance = bank.mean_of(bank.covariances[..., LEAN, LEAN]).real / _G2
        total = self._heave.log_likelihoods(dt, force, leans, bank.weights, variance)
        if stillness.is_quiet and stillness.is_smooth and stillness.still_s > DOUBT_S:
            accels = np.abs(bank.means[..., ACCEL]) / RESTING_ACCEL
            total -= LOG_ODDS_OF_REST * accels.clip(max=1) ** 2
        return total

    def _after_updates(self, belief: Belief, bank: Bank) -> Bank:
        """The bank's errors are those of the filter, which has been corrected meanwhile."""
        kernel, lag_s = belief.kernel, self._dt / 2
        changes = belief.coasters[self._name].error_of(kernel).reshape(-1, 3)
        attitude, velocity, _, gyro_bias, accel_bias = map(triple, changes[:5])
        lean = _lean(attitude) - complex(*kernel.to_world(accel_bias)[:2])
        rate = -_lean(kernel.to_world(gyro_bias))
        bank = bank.shifted(lean - rate * lag_s, rate, complex(*velocity[:2]) - lean * lag_s)
        if belief.motion.at_rest:
            return bank.with_known_bias(_G2 * kernel.mean_variance("gyro_bias"))
        return bank


def _lean(turn_world: Triple) -> complex:
    """The horizontal force that a small turn of the estimate makes of gravity."""
    return STANDARD_GRAVITY * complex(turn_world[1], -turn_world[0])


def _jitter(velocities: Array) -> float:
    """The variance about their straight line."""
    times = np.arange(len(velocities)) - (len(velocities) - 1) / 2
    offsets = velocities - velocities.mean()
    offsets -= times * (times @ offsets) / (times @ times or math.inf)
    return float(np.mean(np.abs(offsets) ** 2)) / 2
