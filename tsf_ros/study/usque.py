"""USQUE, the study's baseline.

Crassidis and Markley, "Unscented filtering for spacecraft attitude estimation", Journal of
Guidance, Control, and Dynamics 26(4), 2003. Their δq ⊗ q is Hamilton's q δq.

Components lie along the first axis here, so that NumPy's inner loops run over runs and points.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, symmetric, transpose
from tsf_ros.filter.unscented import UnscentedTransform

# The authors' choices: a = 1 and f = 4, which make the error about a rotation vector, and λ = 1.
_F = 4.0
_TRANSFORM = UnscentedTransform(6, spread=np.sqrt(6 + 1))
_UNIT_POINTS = _TRANSFORM.points(np.zeros(6), np.eye(6)).T

# Row i holds the coefficients of p[j] q[k] in (p q)[i]; the order is x y z w.
_PRODUCT = np.array(
    [
        [0, 0, 0, 1, 0, 0, 1, 0, 0, -1, 0, 0, 1, 0, 0, 0],
        [0, 0, -1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0, 0],
        [0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0],
        [-1, 0, 0, 0, 0, -1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1],
    ],
    float,
)


class _Points(NamedTuple):
    states: Array
    """(6, runs, 13): Rodrigues parameters about the first point's attitude, and the bias."""
    orientations: Array
    """(4, runs, 13)"""


class Usque:
    """One filter for each row of `orientation_xyzw`, all starting from zero bias."""

    def __init__(
        self, orientation_xyzw: Array, covariance: Array, *, noise_density: float, bias_walk: float
    ) -> None:
        self.orientation_xyzw = np.array(orientation_xyzw, float)
        self.bias = np.zeros((len(orientation_xyzw), 3))
        self.covariance = np.tile(covariance, (len(orientation_xyzw), 1, 1))
        self._noise_density, self._bias_walk = noise_density, bias_walk
        self._propagated: _Points | None = None

    def propagate(self, gyro: Array, dt: float) -> None:
        """Hold the readings (runs, 3) for dt seconds."""
        # The trapezoidal rule: half of the noise goes in before the step, and half after it.
        angle_rate = self._noise_density**2 - (self._bias_walk * dt) ** 2 / 6
        half_noise = np.diag([angle_rate * dt / 2] * 3 + [self._bias_walk**2 * dt / 2] * 3)
        states, orientations = self._draw(self.covariance + half_noise)
        orientations = _multiply(orientations, _turn((gyro.T[..., None] - states[3:]) * dt))
        states[:3] = _to_rodrigues(_multiply(_conjugate(orientations[..., :1]), orientations))
        mean, deviations = _centred(states)
        self.covariance = _covariance(deviations, deviations) + half_noise
        self._propagated = _Points(states, orientations)
        self._reset(orientations[..., 0], mean)

    def update(self, field_world: Array, field_body: Array, variance: float) -> None:
        """Fuse the readings (runs, 3) of one known vector (3,)."""
        states, orientations = self._propagated or self._draw(self.covariance)
        field = np.append(field_world, 0.0)[:, None, None]
        seen = _multiply(_multiply(_conjugate(orientations), field), orientations)[:3]
        (mean, dx), (expected, dz) = _centred(states), _centred(seen)
        S = _covariance(dz, dz) + variance * np.eye(3)
        K = transpose(np.linalg.solve(S, _covariance(dz, dx)))
        self.covariance = symmetric(self.covariance - K @ S @ transpose(K))
        self._propagated = None
        correction = np.einsum("rij,jr->ir", K, field_body.T - expected)
        self._reset(orientations[..., 0], mean + correction)

    def _draw(self, covariance: Array) -> _Points:
        states = (np.linalg.cholesky(covariance) @ _UNIT_POINTS).swapaxes(0, 1).copy()
        states[3:] += self.bias.T[..., None]
        centre = self.orientation_xyzw.T[..., None]
        return _Points(states, _multiply(centre, _from_rodrigues(states[:3])))

    def _reset(self, centre: Array, state: Array) -> None:
        """Move the attitude's error into the quaternion. The covariance stays as it is."""
        q = _multiply(centre, _from_rodrigues(state[:3]))
        self.orientation_xyzw, self.bias = (q / np.sqrt(_squared(q))).T, state[3:].T


def rodrigues(rotation_vector: Array) -> Array:
    """USQUE's attitude error (..., 3) for a turn of the body by this vector."""
    return _to_rodrigues(_turn(rotation_vector.T)).T


def _squared(vectors: Array) -> Array:
    return np.einsum("i...,i...->...", vectors, vectors)


def _multiply(p: Array, q: Array) -> Array:
    pairs = p[:, None] * q
    return (_PRODUCT @ pairs.reshape(16, -1)).reshape(pairs.shape[1:])


def _conjugate(q: Array) -> Array:
    return np.concatenate([-q[:3], q[3:]])


def _turn(rotation_vector: Array) -> Array:
    angle = np.sqrt(_squared(rotation_vector)[None]) + 1e-100  # no 0 / 0
    return np.concatenate([np.sin(angle / 2) / angle * rotation_vector, np.cos(angle / 2)])


def _to_rodrigues(q: Array) -> Array:
    return _F / (1 + q[3]) * q[:3]


def _from_rodrigues(p: Array) -> Array:
    one_plus_w = 2 * _F**2 / (_F**2 + _squared(p)[None])
    return np.concatenate([one_plus_w / _F * p, one_plus_w - 1])


def _centred(points: Array) -> tuple[Array, Array]:
    """The mean (n, runs), and the deviations from it (runs, n, 13)."""
    mean = points @ _TRANSFORM.weights
    return mean, (points - mean[..., None]).swapaxes(0, 1)


def _covariance(left: Array, right: Array) -> Array:
    return (left * _TRANSFORM.weights) @ transpose(right)
