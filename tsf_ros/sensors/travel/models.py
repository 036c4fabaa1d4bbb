"""The ways in which a body may move and its gyro may fail. Each combination is one model.

The horizontal velocity is a stationary second-order process: v′ = a, a′ = −d a − ω² v + noise.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, transpose


class Body(NamedTuple):
    odds: float
    speed_stddev: float
    drag_s: float = 0.0
    """The airspeed for each m/s² of force across the body's z axis. Its `v` is then the wind."""


class Manoeuvre(NamedTuple):
    odds: float
    accel_stddev: float
    lasts_s: float = 1.5
    turns: bool = False
    """The acceleration turns with the body."""


class Gyro(NamedTuple):
    odds: float
    slip: float
    """The density of the tilt that it misses, over the rate of tilting: in √s."""
    lasts_s: float


BODIES = Body(1, 0.4), Body(1, 1.5), Body(0.5, 20), Body(0.5, 5, drag_s=3.5)
MANOEUVRES = (
    *(Manoeuvre(1, stddev) for stddev in (0.04, 0.15, 0.5, 1.5)),
    Manoeuvre(0.3, 5),
    # Without these, a car that gathers speed or takes a long bend would pass for a tilt.
    Manoeuvre(0.2, 0.3, lasts_s=40),
    Manoeuvre(0.3, 1, lasts_s=40),
    Manoeuvre(0.2, 2.5, lasts_s=40, turns=True),
)
GYROS = Gyro(1, 0.003, 100), Gyro(0.1, 0.08, 100), Gyro(0.001, 0.6, 2)
BODY_LASTS_S, MANOEUVRE_LASTS_S = 500.0, 12.0
WIND_SHARE = 0.1  # of a manoeuvre's acceleration, which drag leaves unexplained

# Arrays with an entry for each model. The gyro changes fastest, and the body slowest.
_BODY, _MANOEUVRE, _GYRO = (
    np.array(table)[index.ravel()]
    for table, index in zip(
        (BODIES, MANOEUVRES, GYROS),
        np.indices((len(BODIES), len(MANOEUVRES), len(GYROS))),
        strict=True,
    )
)
_ODDS = _BODY[..., 0] * _MANOEUVRE[..., 0] * _GYRO[..., 0]
PRIOR = _ODDS / _ODDS.sum()
TURNS, JUMPS = _MANOEUVRE[..., 3] > 0, _GYRO[..., 1] == GYROS[-1].slip
SPEED_STDDEV, DRAG_S, SLIP = np.array([_BODY[..., 1], _BODY[..., 2], _GYRO[..., 1]])
ACCEL_STDDEV = np.maximum(
    _MANOEUVRE[..., 1] * np.where(DRAG_S, WIND_SHARE, 1), MANOEUVRES[0].accel_stddev
)
_FREQUENCY = ACCEL_STDDEV / SPEED_STDDEV
_LASTS_S = np.where(DRAG_S, MANOEUVRES[0].lasts_s, _MANOEUVRE[..., 2])
_DAMPING = np.maximum(1 / _LASTS_S, _FREQUENCY)
SPEED_WALK = ACCEL_STDDEV * np.sqrt(2 / _DAMPING)
"""Of the first-order process that has the same spectrum at low frequencies, in m/s/√s."""


class Step(NamedTuple):
    """What happens in one step. Chances are by rows from, and by columns to."""

    dt: float
    body_chances: Array
    manoeuvre_chances: Array
    gyro_chances: Array
    transition: Array
    """Of v and a, as is the noise."""
    noise: Array
    turns: Array = TURNS
    has_drag: Array = DRAG_S > 0


@lru_cache(maxsize=64)
def step_of(dt: float) -> Step:
    # exp(A dt) = e^(−d dt / 2) (cosh(μ dt) I + sinh(μ dt) / μ (A + d / 2 I)), with μ² = d²/4 − ω²
    half = _DAMPING / 2
    mu = np.sqrt(half**2 - _FREQUENCY**2 + 0j)
    even, odd = np.cosh(mu * dt).real, dt * np.sinc(1j * mu * dt / np.pi).real
    rows = [[even + odd * half, odd], [-odd * _FREQUENCY**2, even - odd * half]]
    F = np.moveaxis(np.exp(-half * dt) * np.array(rows), (0, 1), (-2, -1))
    steady = np.stack([SPEED_STDDEV**2, ACCEL_STDDEV**2], axis=-1)[..., None] * np.eye(2)
    manoeuvres = _chances([each.odds for each in MANOEUVRES], dt / MANOEUVRE_LASTS_S)
    gyros = _chances([each.odds for each in GYROS], dt / np.array([g.lasts_s for g in GYROS]))
    bodies = _chances([each.odds for each in BODIES], dt / BODY_LASTS_S)
    return Step(dt, bodies, manoeuvres, gyros, F.copy(), steady - F @ steady @ transpose(F))


def _chances(odds: list[float], lifetimes: Array | float) -> Array:
    """A Markov chain that keeps these odds, over a step of so many of each state's lifetimes."""
    leaving = -np.expm1(-lifetimes * np.ones(len(odds)))
    chances = np.maximum.outer(leaving, leaving) * odds / sum(odds) * (1 - np.eye(len(odds)))
    return chances + np.diag(1 - chances.sum(axis=1))
