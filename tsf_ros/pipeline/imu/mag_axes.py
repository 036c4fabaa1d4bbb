"""Finds the order and the signs in which a magnetometer's axes agree with the gyro's.

Over a small turn θ, a field m with the hard iron b changes by -θ × (m - b). Each of the 48 ways
to order and sign three axes is held against that, with the b that suits it best.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple

MIN_TURN, MAX_TURN = 0.25, 1.5  # rad
# A shorter turn is blurred by the magnetometer's delay, and a longer one by the gyro's bias.
MIN_TURN_S, MAX_TURN_S = 0.1, 4.0
TURNS_PER_FIT, TURNS_KEPT = 8, 64
# Misfits are shares of the field's squared changes.
GOOD_FIT, BAD_FIT, BAD_RATIO = 0.25, 0.3, 3.0
TIE_RATIO, TIE_MARGIN = 2.0, 0.02
IRON_RIDGE = 1e-3  # flat turns do not show the iron along their axis


def _likeliest_first() -> Array:
    """First as they are, then as in the MPU-9250 and in NED, then as in FRD."""
    usual = np.eye(3), np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    every = [
        np.diag(signs)[:, order] + 0.0
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]

    def oddness(axes: Array) -> tuple[object, ...]:
        return *(not (axes == each).all() for each in usual), -np.trace(axes)

    return np.array(sorted(every, key=oddness))


_AXES = _likeliest_first()


class Mismatch(NamedTuple):
    axes: Array
    """Takes the field as it is given onto the gyro's axes, north of the magnetic equator."""
    is_unique: bool
    """False after turns about one axis alone, which leave the heading's zero open."""


class MagAxes:
    def __init__(self) -> None:
        self.is_settled = False
        self._x = self._y = self._z = 0.0
        self._start: tuple[float, Triple] = -math.inf, (0.0, 0.0, 0.0)
        self._turns: deque[tuple[float, ...]] = deque(maxlen=TURNS_KEPT)
        self._count = 0

    def turn(self, rate: tuple[float, ...], dt: float) -> None:
        x, y, z = rate
        self._x, self._y, self._z = self._x + x * dt, self._y + y * dt, self._z + z * dt

    def is_due(self, t: float) -> bool:
        """Whether `observe` has any use for a field."""
        span_s = t - self._start[0]
        if not 0 <= span_s <= MAX_TURN_S:
            return True
        return span_s > MIN_TURN_S and not math.hypot(self._x, self._y, self._z) < MIN_TURN

    def observe(self, t: float, field: Triple, force: tuple[float, ...]) -> Mismatch | None:
        """Both are in the IMU's frame. The specific force tells which way is down."""
        (start, before), turn = self._start, (self._x, self._y, self._z)
        self._start, self._x, self._y, self._z = (t, field), 0.0, 0.0, 0.0
        row = *turn, *before, *field, *force
        if not (0 < t - start <= MAX_TURN_S and math.hypot(*turn) < MAX_TURN and sum(row) < 1e12):
            return None
        self._turns.append(row)
        self._count += 1
        return None if self._count % TURNS_PER_FIT else self._judge()

    def _judge(self) -> Mismatch | None:
        with np.errstate(all="ignore"):
            misfits, rises = _fit(*np.array(self._turns).reshape(-1, 4, 3).swapaxes(0, 1))
        if not misfits.min() < GOOD_FIT:
            return None
        fits = misfits < TIE_RATIO * misfits.min() + TIE_MARGIN
        is_unique = bool(fits.sum() <= 2)  # the gyro cannot tell a field from its opposite
        if misfits[0] < max(BAD_FIT, BAD_RATIO * misfits.min()):
            self.is_settled = is_unique and bool(fits[0])
            return None
        self.is_settled = is_unique
        return Mismatch(_AXES[np.argmax(fits & (rises <= 0))], is_unique)


def _fit(turns: Array, before: Array, after: Array, forces: Array) -> tuple[Array, Array]:
    """For each of `_AXES`: its misfit, and how much the field then points up."""
    angles = np.linalg.norm(turns, axis=1, keepdims=True)
    turns = turns * np.tan(angles / 2) / (angles / 2)  # which makes it exact about a fixed axis
    changes, fields = (
        np.einsum("kij,nj->kni", _AXES, each) for each in (after - before, (after + before) / 2)
    )
    by_iron = np.cross(turns[:, None], np.eye(3)).swapaxes(1, 2).reshape(-1, 3)
    residuals = (changes + np.cross(turns, fields)).reshape(len(_AXES), -1)
    normal = by_iron.T @ by_iron
    normal += IRON_RIDGE * np.trace(normal) * np.eye(3)
    irons = np.linalg.solve(normal, by_iron.T @ residuals.T).T
    misfits = np.square(residuals - irons @ by_iron.T).sum(axis=1) / np.square(after - before).sum()
    return misfits, np.einsum("kni,ni->k", fields - irons[:, None], forces)
