"""The true motion of a small robot that drives between random places in a room."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from tsf_ros.arrays import Array

RATE_HZ = 500
ROOM_M = 12.0, 8.0
TURN_RATE = 0.8


class Commands(NamedTuple):
    """A row for each tick of `RATE_HZ`."""

    velocity: Array
    """Forward and left."""
    yaw_rate: Array


def errands(
    rng: np.random.Generator, seconds: float, speed: float, standing_s: float, *, strafes: bool
) -> Commands:
    """Legs of a turn, on the spot or in an arc, and a straight run; some end in a stop."""
    place, yaw, elapsed_s = 0j, 0.0, standing_s
    legs = [(standing_s, 0j, 0.0)]
    while elapsed_s < seconds:
        way = complex(*(rng.uniform(-0.5, 0.5, 2) * ROOM_M)) - place
        angle, pace = cmath.phase(way * cmath.exp(-1j * yaw)), speed * rng.uniform(0.6, 1)
        if strafes:
            angle *= rng.uniform()
        rate, arc_speed = math.copysign(TURN_RATE, angle), pace * rng.choice([0, 0.7])
        goal = place + way
        place += arc_speed * cmath.exp(1j * yaw) * (cmath.exp(1j * angle) - 1) / (1j * rate)
        yaw, way = yaw + angle, goal - place
        direction = way / abs(way) * cmath.exp(-1j * yaw) if strafes else 1
        place += abs(way) * direction * cmath.exp(1j * yaw)
        new = [(angle / rate, arc_speed, rate), (abs(way) / pace, pace * direction, 0.0)]
        if rng.uniform() < 0.3:
            new.append((rng.uniform(1, 4), 0j, 0.0))
        legs += new
        elapsed_s += sum(leg[0] for leg in new)
    durations, velocities, rates = map(np.array, zip(*legs, strict=True))
    ticks = np.arange(round(seconds * RATE_HZ) + 1) / RATE_HZ
    leg = np.searchsorted(np.cumsum(durations), ticks, side="right").clip(max=len(legs) - 1)
    return Commands(np.c_[velocities.real, velocities.imag][leg], rates[leg])


def rolling_mean(values: Array, seconds: float) -> Array:
    """Over the time that ends at each row."""
    size = max(round(seconds * RATE_HZ), 1)
    return uniform_filter1d(values, size, axis=0, mode="nearest", origin=(size - 1) // 2).round(12)


def pulses(rng: np.random.Generator, count: int, period_s: float, length_s: float) -> Array:
    """Smooth humps, about one in each period but the first, whose peaks lie between 0.5 and 1."""
    t, total = np.arange(count) / RATE_HZ, np.zeros(count)
    for start in np.arange(period_s, t[-1], period_s):
        phase = ((t - start - rng.uniform(0, period_s / 2)) / length_s).clip(0, 1)
        total += rng.uniform(0.5, 1) * np.sin(np.pi * phase) ** 2
    return total
