"""Linear Kalman filters side by side, which differ only in the noise that they assume.

Each estimates the errors of a `Coaster`, and then those of the fixes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.conventions import UP
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.lie import so3

ATTITUDE, VELOCITY, POSITION, GYRO_BIAS, ACCEL_BIAS = np.arange(15).reshape(5, 3)
GYRO_GAIN, DELAY = np.arange(15, 24), 24
SLOW, SMOOTHED = np.arange(25, 31).reshape(2, 3)
SIZE = 31
# A miss of more is a jump of the fixes or a jolt, and counts alike against all that have it.
JUMP_CHI2 = 30.0

# How the errors of a level body drive each other, and Gauss's rule for the noise of a step.
_DRIVEN = slice(0, GYRO_GAIN[0])
_A = np.zeros((GYRO_GAIN[0],) * 2)
_A[np.ix_(VELOCITY, ATTITUDE)], _A[POSITION, VELOCITY] = -STANDARD_GRAVITY * so3.hat(UP), 1
_NOISE_INPUTS = np.eye(len(_A))[[ATTITUDE, VELOCITY, GYRO_BIAS, ACCEL_BIAS], :]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Receivers(NamedTuple):
    """A row for each filter: white noise, and a Gauss–Markov error behind a low-pass filter."""

    white: Array
    slow: Array
    """Both are variances, with a column for each axis."""
    correlation_s: Array
    smoothing_s: Array


class Bank(NamedTuple):
    """A row for each filter."""

    means: Array
    covariances: Array

    @classmethod
    def start(cls, variances: Array, slow: Array) -> Bank:
        covariances = np.tile(np.diag(variances), (len(slow), 1, 1))
        return cls(np.zeros((len(slow), SIZE)), covariances).faded(0.0, slow)

    def faded(self, kept: float, added: Array) -> Bank:
        """After a jump of the receiver's error, of which a share is kept."""
        factors = np.where(np.arange(SIZE) < SLOW[0], 1.0, kept)
        P = self.covariances * np.outer(factors, factors)
        _add_to_receiver(P, added, 1.0)
        return Bank(self.means * factors, P)

    def propagated(
        self, dt: float, transition: Array, imu: Array, factors: Array, receivers: Receivers
    ) -> Bank:
        """`imu` has a spectral density in the world for each of `ImuNoise`; `factors` scale it."""
        kept = np.exp(-dt / receivers.correlation_s)[:, None]
        passed = -np.expm1(-dt / receivers.smoothing_s)[:, None]
        F = np.tile(np.eye(SIZE), (len(kept), 1, 1))
        F[:, : len(transition), :DELAY] = transition
        F[:, SLOW, SLOW], F[:, SMOOTHED, SLOW] = kept, passed * kept
        F[:, SMOOTHED, SMOOTHED] = 1 - passed
        P = F @ self.covariances @ np.ascontiguousarray(transpose(F))
        P[:, _DRIVEN, _DRIVEN] += np.tensordot(factors**2, _imu_noise(dt, imu), 1)
        _add_to_receiver(P, receivers.slow * (1 - kept**2), passed)
        return Bank(apply(F, self.means), P)

    def shifted(self, change: Array) -> Bank:
        """For a new coaster, which is the old one with these errors corrected."""
        means = self.means.copy()
        means[:, :DELAY] -= change
        return Bank(means, self.covariances)

    def given_velocity(self, directions: Array, variances: Array) -> Bank:
        """Along these rows, another sensor confirms the coaster's velocity."""
        noise = np.multiply.outer(variances, np.eye(len(directions)))
        H = directions @ np.eye(SIZE)[VELOCITY]
        return self._updated(np.zeros(len(H)), H, noise)[0]

    def given_fix(self, miss: Array, H: Array, white: Array, dt: float) -> tuple[Bank, Array]:
        """Also gives each filter's log likelihood."""
        noise = white[:, : len(H), None] * np.eye(len(H))
        bank, chi2, log_determinants = self._updated(miss, H, noise)
        if (jumped := chi2 > JUMP_CHI2).any():
            # They fall back on the coaster, so that none stays lost.
            means, P = self.means.copy(), self.covariances.copy()
            means[jumped, :DELAY] = 0
            misses = miss - np.array([self.means, means]) @ H.T
            squares = (np.square(misses).sum(axis=(0, 2)) * jumped)[:, None]
            P[:, POSITION, POSITION] += 100 * squares
            P[:, VELOCITY, VELOCITY] += squares / dt**2
            bank = Bank(means, P)._updated(miss, H, noise)[0]
        return bank, -(np.minimum(chi2, JUMP_CHI2) + log_determinants) / 2

    def _updated(self, z: Array, H: Array, noise: Array) -> tuple[Bank, Array, Array]:
        innovations, HP = z - self.means @ H.T, H @ self.covariances
        inverse = np.linalg.inv(HP @ H.T + noise)
        gain = transpose(inverse @ HP)
        P = self.covariances - gain @ HP
        bank = Bank(self.means + apply(gain, innovations), (P + transpose(P)) / 2)
        chi2 = (innovations * apply(inverse, innovations)).sum(axis=1)
        return bank, chi2, -np.linalg.slogdet(inverse)[1]


def _add_to_receiver(P: Array, variances: Array, passed: Array | float) -> None:
    """Noise on the slow error, of which a share passes the low-pass filter at once."""
    P[:, SLOW, SLOW] += variances
    P[:, SLOW, SMOOTHED] += variances * passed
    P[:, SMOOTHED, SLOW] += variances * passed
    P[:, SMOOTHED, SMOOTHED] += variances * passed**2


def _imu_noise(dt: float, spectral_densities: Array) -> Array:
    """What each adds to the covariance in a step."""
    At = (_NODES[:, None, None, None] + 1) * dt / 2 * _A
    inputs = (np.eye(len(_A)) + At + At @ At / 2) @ transpose(_NOISE_INPUTS)
    return np.tensordot(_WEIGHTS * dt / 2, inputs @ spectral_densities @ transpose(inputs), 1)
