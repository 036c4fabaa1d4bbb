"""Hard and soft iron from flat turns, whose readings lie on one ellipse of the ellipsoid.

A reading is S · field + hard iron, with S symmetric. The ellipse's shape and its lean against the
vertical give all of S but the vertical gain. Its centre is the hard iron plus S times the vertical
field, and no flat turn tells those two apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from tsf_ros.arrays import Array, lengths
from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.iron import MAX_AXIS_RATIO, IronFit, spread_evenly
from tsf_ros.calibration.turns import Turns

TRIAL_CIRCLES = 500
SECTORS, MOST_PER_SECTOR = 36, 100
# As shares of the radius: how far a sample may lie from the first circle, and the most that the
# samples may scatter about the ellipse. Across its plane, that is about the tilt's scatter in rad.
NEAR, MAX_SCATTER = 0.5, 0.15
MIN_TURN_DEG = 330
STRAY = 0.1  # A sector with this share of the usual count holds only outliers.
# Soft iron leans the ellipse by less than this; more means that the axes are not the IMU's.
MAX_LEAN = math.radians(15)
_SHAPE = np.array([[2, 3], [3, 4]])  # a symmetric matrix among the unknowns


class FlatFit(NamedTuple):
    iron: IronFit
    up: Array
    """The axis of the turns. Its sign is arbitrary unless `is_levelled`."""
    is_levelled: bool
    """`up` comes from the IMU, and not from the ellipse alone."""
    apparent_inclination: float
    """Of the field with the vertical hard iron left in, positive downward."""


class _Ellipse(NamedTuple):
    centre: Array
    spokes: Array
    """3 × 2: the ellipse is centre + spokes @ (cos, sin)."""
    residual: float
    wobble: float

    @property
    def normal(self) -> Array:
        return _unit(np.cross(*self.spokes.T))

    def angles(self, readings: Array) -> Array:
        x, y = np.linalg.pinv(self.spokes) @ (readings - self.centre).T
        return np.arctan2(y, x)

    def is_near(self, readings: Array) -> Array:
        angles = self.angles(readings)
        nearest = self.centre + np.c_[np.cos(angles), np.sin(angles)] @ self.spokes.T
        return lengths(readings - nearest) < NEAR * lengths(self.spokes.T).mean()


def fit_flat_iron(
    readings: Array, turns: Turns | None = None, inclination: float | None = None
) -> FlatFit:
    """`readings` are finite and in the order of time. `turns` has their axes, and a yaw for each.

    The local field's `inclination` settles the vertical hard iron, if `turns` shows which way is
    up. Otherwise that iron is taken as zero.
    """
    # Rocking can trace a small circle too. A gyro's bias may hide a part of a true one.
    if turns and (turn_deg := math.degrees(np.ptp(turns.yaw))) < 0.75 * MIN_TURN_DEG:
        raise CalibrationError(f"the gyro shows only about {turn_deg:.0f}° of a full turn")
    ellipse = _find_ellipse(readings)
    if turns and _follows(turns, ellipse, readings):
        up, is_levelled = turns.up, True
    else:
        up, is_levelled = ellipse.normal * np.sign(max(ellipse.normal, key=abs)), False

    # On axes whose third is `up`, the spokes are the first two columns of S, but for a phase.
    axes = _axes_about(up)
    spokes = axes.T @ ellipse.spokes
    left, radii, right = np.linalg.svd(spokes[:2])
    radius = math.sqrt(radii.prod())
    S = np.eye(3)
    S[:, :2] = spokes @ (left @ right).T / radius
    S[:2, 2] = S[2, :2]
    S = axes @ S @ axes.T

    vertical = float(ellipse.centre @ up)
    apparent_inclination = math.atan2(-vertical, radius)
    if is_levelled and inclination is not None:
        vertical = -radius * math.tan(inclination)
    gain = float(np.cbrt(np.linalg.det(S)))
    hard_iron, strength = ellipse.centre - vertical * S @ up, gain * math.hypot(radius, vertical)
    iron = IronFit(hard_iron, gain * np.linalg.inv(S), strength, ellipse.residual)
    return FlatFit(iron, up, is_levelled, apparent_inclination)


def _find_ellipse(readings: Array) -> _Ellipse:
    ellipse = _likeliest_circle(spread_evenly(readings))
    for _ in range(2):
        near = readings[ellipse.is_near(readings)]
        sectors = _by_sector(ellipse.angles(near))
        if (turn_deg := 360 * len(sectors) // SECTORS) < MIN_TURN_DEG:
            raise CalibrationError(f"the readings trace only about {turn_deg}° of a full turn")
        ellipse = _refine(ellipse, near[np.concatenate(sectors)])

    longest, shortest = np.linalg.svd(ellipse.spokes, compute_uv=False)
    if not (ellipse.residual < MAX_SCATTER and longest < MAX_AXIS_RATIO * shortest):
        raise CalibrationError("the readings do not trace a circle")
    if ellipse.wobble > MAX_SCATTER:
        raise CalibrationError("the sensor tilts too much for flat turns, too little for a tumble")
    return ellipse


def _likeliest_circle(points: Array) -> _Ellipse:
    """Of the circles through three of the points, the one that most others lie near (RANSAC)."""
    size = np.median(lengths(points - np.median(points, axis=0)))
    rng, best, most = np.random.default_rng(0), None, 0.0
    for first, *others in rng.choice(points, (TRIAL_CIRCLES, 3)):
        a, b = others - first
        normal = np.cross(a, b)
        if not np.linalg.norm(normal) > 0.01 * size**2:
            continue
        to_centre = np.cross(a @ a * b - b @ b * a, normal) / (2 * normal @ normal)
        axes, radius = _axes_about(_unit(normal)), np.linalg.norm(to_centre)
        x, y, z = axes.T @ (points - first - to_centre).T
        score = np.sum(1 / (1 + ((np.hypot(x, y) - radius) ** 2 + z**2) / (0.15 * size) ** 2))
        if score > most:
            best, most = _Ellipse(first + to_centre, radius * axes[:, :2], math.inf, 0.0), score
    if best is None:
        raise CalibrationError("the field hardly changes")
    return best


def _by_sector(angles: Array) -> list[Array]:
    """The indices in each sector that the robot turned through, with its pauses thinned out."""
    sectors = np.floor(angles / (2 * math.pi) * SECTORS) % SECTORS
    members = [np.flatnonzero(sectors == sector) for sector in np.unique(sectors)]
    usual = np.median([len(each) for each in members])
    most = min(usual, MOST_PER_SECTOR)
    return [each[:: math.ceil(len(each) / most)] for each in members if len(each) > STRAY * usual]


def _refine(guess: _Ellipse, readings: Array) -> _Ellipse:
    radius, axes = lengths(guess.spokes.T).mean(), _axes_about(guess.normal)
    points = (readings - guess.centre) @ axes / radius
    level = points[:, :2]
    plane = _robust(lambda p: points[:, 2] - level @ p[:2] - p[2], np.zeros(3))
    slopes, height, across = plane.x[:2], plane.x[2], plane.fun

    # A tilt that lifts a reading off the plane also moves it in or out, by tan(inclination) as
    # much. Without that last term, a warped floor would pass for soft iron.
    def misses(p: Array) -> Array:
        return lengths((level - p[:2]) @ p[_SHAPE]) - 1 - p[5] * across

    ring = _robust(misses, np.array([0, 0, 1, 0, 1, 0.0]))
    lift = radius * axes @ np.vstack([np.eye(2), slopes])
    centre = guess.centre + lift @ ring.x[:2] + radius * height * axes[:, 2]
    spokes = lift @ np.linalg.pinv(ring.x[_SHAPE])
    residual, wobble = 1.4826 * np.median(np.abs([ring.fun, across]), axis=1)
    return _Ellipse(centre, spokes, float(residual), float(wobble))


def _follows(turns: Turns, ellipse: _Ellipse, readings: Array) -> bool:
    """Whether the field turns about the IMU's axis, and against the robot as it must."""
    near = ellipse.is_near(readings)
    steps = np.sin(np.diff(ellipse.angles(readings[near])))
    axis = -np.sign(steps @ np.diff(turns.yaw[near])) * ellipse.normal
    return bool(axis @ turns.up > math.cos(MAX_LEAN))


def _robust(misses: Callable[[Array], Array], start: Array) -> OptimizeResult:
    return least_squares(misses, start, loss="cauchy", f_scale=0.05, max_nfev=50)


def _axes_about(third: Array) -> Array:
    """A rotation matrix with this third column."""
    first = _unit(np.cross(np.eye(3)[np.argmin(np.abs(third))], third))
    return np.stack([first, np.cross(third, first), third], axis=1)


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)
