"""A small Kalman filter for each of the `models`, which interact as multiple models (IMM) do.

Each explains the filter's horizontal velocity as the true one plus errors. Vectors are complex,
east + i · north, and a variance is that of one axis.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.sensors.travel.models import (
    ACCEL_STDDEV,
    DRAG_S,
    PRIOR,
    SPEED_STDDEV,
    TURNS,
    step_of,
)

# The filter's errors: the force that its tilt feigns, that force's rate, and the velocity's.
# Then the body's own velocity and acceleration, and `Body.drag_s`.
LEAN, LEAN_RATE, DRIFT, VELOCITY, ACCEL, DRAG = range(6)
SIZE = 6
_COMMON = [LEAN, LEAN_RATE, ACCEL]
UNKNOWN_DRIFT_STDDEV = 30.0
DRAG_STDDEV_S, DRAG_WALK = 1.5, 0.02
LEAST_WEIGHT = 1e-30


class Noise(NamedTuple):
    """The variances that one step adds."""

    lean: Array
    """For each model."""
    lean_rate: float
    drift: float


class Bank(NamedTuple):
    """The leading axes are those of `PRIOR`."""

    weights: Array
    means: Array
    covariances: Array

    @classmethod
    def start(cls, weights: Array, lean_variance: float, lean_rate_variance: float) -> Bank:
        means, variances = np.zeros((2, *PRIOR.shape, SIZE), complex)
        variances[..., :VELOCITY] = lean_variance, lean_rate_variance, UNKNOWN_DRIFT_STDDEV**2
        variances[..., VELOCITY], variances[..., ACCEL] = SPEED_STDDEV**2, ACCEL_STDDEV**2
        means[..., DRAG], variances[..., DRAG] = DRAG_S, (DRAG_S > 0) * DRAG_STDDEV_S**2
        return cls(weights, means, variances[..., None] * np.eye(SIZE))

    def mean_of(self, values: Array) -> complex:
        return complex(np.vdot(self.weights, values))

    def variance_of(self, state: int) -> float:
        """Within the models and between them."""
        offsets = self.means[..., state] - self.mean_of(self.means[..., state])
        return self.mean_of(self.covariances[..., state, state] + np.abs(offsets) ** 2 / 2).real

    def mixed(self, dt: float) -> Bank:
        """The IMM's mixing. From one body to another only the means pass."""
        step = step_of(dt)
        shares = step.mode_chances.T * self.weights[:, None, :]
        weights = shares.sum(axis=-1)
        shares /= weights[..., None]
        means, moments = shares @ self.means, self.covariances + _squared(self.means)
        moments = (shares @ moments.reshape(*weights.shape, -1)).reshape(moments.shape)
        covariances, totals = moments - _squared(means), step.body_chances.T @ weights
        # A body that fits badly has taken acceleration for tilt, and must not return with that.
        fresh = means.copy()
        fresh[..., _COMMON] = np.tensordot(weights, means[..., _COMMON])
        fresh[..., DRIFT], fresh[..., VELOCITY] = means[..., DRIFT] + means[..., VELOCITY], 0
        own = (step.body_chances.diagonal()[:, None] * weights / totals)[..., None]
        return Bank(totals, own * means + (1 - own) * fresh, covariances)

    def propagated(self, dt: float, turn: complex, noise: Noise) -> Bank:
        """`turn` is the horizontal part of the body's rotation, which the gyro's bias follows."""
        step, F = step_of(dt), np.zeros_like(self.covariances)
        F[..., :VELOCITY, :VELOCITY] = (1, turn * dt, 0), (0, turn, 0), (dt, turn * dt**2 / 2, 1)
        F[..., VELOCITY:DRAG, VELOCITY:DRAG], F[..., DRAG, DRAG] = step.transition, 1
        F[TURNS, VELOCITY:DRAG, ACCEL] *= np.exp(1j * np.angle(turn) * np.array([0.5, 1]))
        P = F @ self.covariances @ transpose(F).conj()
        lean = noise.lean[..., None, None]
        P[..., :VELOCITY, :VELOCITY] += lean * [[1, 0, dt / 2], [0, 0, 0], [dt / 2, 0, dt**2 / 3]]
        P[..., LEAN_RATE, LEAN_RATE] += noise.lean_rate
        P[..., DRIFT, DRIFT] += noise.drift
        P[..., VELOCITY:DRAG, VELOCITY:DRAG] += step.noise
        P[..., DRAG, DRAG] += (DRAG_S > 0) * DRAG_WALK**2 * dt
        return Bank(self.weights, apply(F, self.means), P)

    def given_velocity(self, velocity: complex, cross_force: complex, variance: float) -> Bank:
        H = np.array([0, 0, 1, 1, 0, -cross_force])
        PH = self.covariances @ H.conj()
        S, innovations = (PH @ H).real + variance, velocity - self.means @ H
        gains = PH / S[..., None]
        P = self.covariances - gains[..., None] * PH[..., None, :].conj()
        means = self.means + gains * innovations[..., None]
        means[..., DRAG] = means[..., DRAG].real  # or else a steady turn would pass for drag
        bank = Bank(self.weights, means, (P + transpose(P).conj()) / 2)
        return bank.weighed(-np.log(S) - np.abs(innovations) ** 2 / (2 * S))

    def weighed(self, log_likelihoods: Array) -> Bank:
        weights = self.weights * np.exp(log_likelihoods - log_likelihoods.max())
        return self._replace(weights=np.maximum(weights / weights.sum(), LEAST_WEIGHT))

    def shifted(self, lean: complex, lean_rate: complex, drift: complex) -> Bank:
        """After the filter's updates have added these to its errors."""
        return self._replace(means=self.means + np.array([lean, lean_rate, drift, 0, 0, 0]))

    def with_known_bias(self, lean_rate_variance: float) -> Bank:
        kept = np.arange(SIZE) != LEAN_RATE
        P = self.covariances * np.outer(kept, kept) + np.diag(~kept * lean_rate_variance)
        return Bank(self.weights, self.means * kept, P)


def _squared(means: Array) -> Array:
    return means[..., None] * means[..., None, :].conj() / 2
