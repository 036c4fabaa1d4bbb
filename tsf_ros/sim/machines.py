"""The true motion of machines that travel: on wheels, on legs, on water and in the air."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array

RATE_HZ = 100
GRAVITY = np.array([0.0, 0.0, 9.80665])
STANDING_S = 8.0


class Path(NamedTuple):
    """A row for each tick of `RATE_HZ`."""

    velocity_world: Array
    R_world_body: Rotation
    vibration: Array
    """In m/s²."""


class Course(NamedTuple):
    speed: Array
    yaw: Array
    moving: Array
    """From 0 at rest to 1."""

    @property
    def velocity_world(self) -> Array:
        return self.speed[:, None] * np.c_[np.cos(self.yaw), np.sin(self.yaw), 0 * self.yaw]


def rover(rng: np.random.Generator, count: int) -> Path:
    """On rough ground."""
    course = _course(rng, count, speeds=(0.5, 1.5), leg_s=12, accel=0.5, turn_accel=0.5)
    distance = _integral(course.speed)
    pitch, roll = 0.05 * _waves(rng, distance, 3, 30), 0.04 * _waves(rng, distance, 2, 20)
    return _on_ground(course, pitch, (0 * pitch, roll), 0.6 * course.moving)


def car(rng: np.random.Generator, count: int) -> Path:
    """In town and on the open road, over hills. Its body leans on its springs."""
    course = _course(rng, count, speeds=(7, 33), leg_s=25, accel=1.8, turn_accel=2.5)
    pitch = 0.03 * _waves(rng, _integral(course.speed), 200, 1500)
    lean = -0.006 * derivative(course.speed), 0.012 * course.speed * derivative(course.yaw)
    return _on_ground(course, pitch, lean, 0.05 + 0.3 * course.moving)


def walker(rng: np.random.Generator, count: int) -> Path:
    """A trotting quadruped."""
    course = _course(rng, count, speeds=(0.4, 1.2), leg_s=8, accel=0.8, turn_accel=0.6)
    phase = 2 * np.pi * _integral(2 + 0.1 * _waves(rng, _times(count), 3, 10))
    gait = course.moving * np.array([np.sin(2 * phase), np.sin(phase), np.cos(2 * phase)])
    R = Rotation.from_euler("ZYX", np.c_[course.yaw, 0.02 * gait[0], 0.04 * gait[1]])
    velocity = course.velocity_world + R.apply(gait.T * (0.1, 0.1, 0.25))
    return Path(velocity, R, 1.5 * course.moving * np.abs(gait[0]))


def boat(rng: np.random.Generator, count: int) -> Path:
    """In a swell, so that it is never at rest."""
    course = _course(rng, count, speeds=(1, 6), leg_s=50, accel=0.3, turn_accel=0.4)
    swell = np.array([_waves(rng, _times(count), 4, 10) for _ in range(6)]).T
    angles = swell[:, :3] * (0.02, 0.05, 0.1) + np.outer(course.yaw, (1, 0, 0))
    velocity = course.velocity_world + swell[:, 3:] * (0.4, 0.4, 0.6)
    return Path(velocity, Rotation.from_euler("ZYX", angles), np.full(count, 0.15))


def multirotor(rng: np.random.Generator, count: int) -> Path:
    """It flies in any direction whichever way it faces, with quadratic drag, in a gusty wind."""
    course = _course(rng, count, speeds=(2, 12), leg_s=10, accel=3, turn_accel=3)
    t = _times(count)
    flying = _smooth(1.0 * (t > STANDING_S - 2), 0.4)[:, None]
    gusts = flying * np.array([_waves(rng, t, 3, 20) for _ in range(6)]).T
    velocity = course.velocity_world + gusts[:, :3] * (0.1, 0.1, 0.6)
    air = velocity - flying * rng.normal(0, 3, 3) * (1, 1, 0) - gusts[:, 3:]
    drag = (0.15 + 0.01 * np.linalg.norm(air, axis=1, keepdims=True)) * air
    yaw = course.yaw[0] + 1.5 * _integral(flying[:, 0] * _waves(rng, t, 15, 60)) / 5
    R = _lifted(derivative(velocity) + GRAVITY + drag, yaw)
    return Path(velocity, R, 3 * flying[:, 0])


def plane(rng: np.random.Generator, count: int) -> Path:
    """A small fixed wing, whose banked turns feel like level flight. It starts in the air."""
    ahead = round(40 * RATE_HZ)
    course = _course(rng, ahead + count, (18, 26), leg_s=25, accel=1, turn_accel=4, stops=0)
    course, t = Course(*(part[ahead:] for part in course)), _times(count)
    gusts = np.array([_waves(rng, t, 3, 30) for _ in range(3)]).T
    velocity = course.velocity_world + gusts * (0.4, 0.4, 0.8)
    lift = derivative(velocity) - derivative(course.speed)[:, None] * velocity / 22 + GRAVITY
    return Path(velocity, _lifted(lift, course.yaw), np.full(count, 1.0))


MACHINES: dict[str, Callable[[np.random.Generator, int], Path]] = {
    each.__name__: each for each in (rover, car, walker, boat, multirotor, plane)
}


def derivative(values: Array) -> Array:
    return np.gradient(values, 1 / RATE_HZ, axis=0)


def _course(
    rng: np.random.Generator,
    count: int,
    speeds: tuple[float, float],
    *,
    leg_s: float,
    accel: float,
    turn_accel: float,
    stops: float = 0.25,
) -> Course:
    """Legs at a steady speed: straight, on a gentle curve or after a turn. Some end in a stop."""
    speed, turn = [np.zeros(round(STANDING_S * RATE_HZ))], np.zeros(2 * count)
    while (start := sum(map(len, speed))) < count:
        last = speed[-1][-1]
        goal = 0.0 if last and rng.uniform() < stops else rng.uniform(*speeds)
        ramp_s, steady_s = abs(goal - last) / (accel * rng.uniform(0.4, 1.2)), leg_s
        ramp = np.linspace(last, goal, round(ramp_s * RATE_HZ) + 1)
        steady = np.full(round(steady_s * rng.uniform(0.3, 1.5) * RATE_HZ), goal)
        speed += [ramp, steady]
        if goal:
            rate = min(turn_accel / goal, 0.8) * rng.choice([0, 0.05, 0.5, 1]) * rng.choice([-1, 1])
            ticks = min(len(steady), rng.uniform(0.5, 3) / max(abs(rate), 1e-9) * RATE_HZ)
            turn[start + len(ramp) :][: round(ticks)] = rate
    smooth = _smooth(np.concatenate(speed)[:count], 0.4)
    yaw = rng.uniform(-np.pi, np.pi) + _integral(_smooth(turn[:count], 0.5))
    return Course(smooth, yaw, np.minimum(2 * smooth / speeds[0], 1))


def _on_ground(course: Course, pitch: Array, lean: tuple[Array, Array], vibration: Array) -> Path:
    along = Rotation.from_euler("ZY", np.c_[course.yaw, pitch])
    velocity = along.apply(np.outer(course.speed, (1, 0, 0)))
    return Path(velocity, along * Rotation.from_euler("YX", np.transpose(lean)), vibration)


def _lifted(up: Array, yaw: Array) -> Rotation:
    """With its z axis along `up`."""
    axis = np.cross((0, 0, 1), up)
    angle = np.arctan2(size := np.linalg.norm(axis, axis=1), up[:, 2])
    lean = Rotation.from_rotvec(axis * (angle / np.maximum(size, 1e-12))[:, None])
    return lean * Rotation.from_rotvec(np.outer(yaw, (0, 0, 1)))


def _waves(rng: np.random.Generator, x: Array, shortest: float, longest: float) -> Array:
    """Smooth and random, with an RMS of 1."""
    periods, phases = rng.uniform(shortest, longest, 8), rng.uniform(0, 2 * np.pi, 8)
    return np.sin(2 * np.pi * x[:, None] / periods + phases).sum(axis=1) / 2


def _times(count: int) -> Array:
    return np.arange(count) / RATE_HZ


def _smooth(values: Array, seconds: float) -> Array:
    return gaussian_filter1d(values, seconds * RATE_HZ, mode="nearest")


def _integral(values: Array) -> Array:
    return np.cumsum(values) / RATE_HZ
