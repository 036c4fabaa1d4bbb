"""A gyro and an accelerometer on two topics, as RealSense and other cameras publish them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection

from tsf_ros.arrays import Triple

MAX_AGE_S = 0.5


def split_pair(imu_topics: Collection[str], gyro: str = "") -> tuple[str, str] | None:
    """The gyro's topic and the accelerometer's, if their names tell them apart."""
    gyros = [topic for topic in imu_topics if _is_of(topic, "gyr", "acc")]
    accels = [topic for topic in imu_topics if _is_of(topic, "acc", "gyr")]
    if gyro:
        twin = gyro.replace("gyro", "accel")
        gyros, accels = [gyro] * (gyro in gyros), [twin] if twin in accels else accels
    elif len(imu_topics) > 2:
        return None
    return (gyros[0], accels[0]) if len(gyros) == len(accels) == 1 else None


def _is_of(topic: str, word: str, other: str) -> bool:
    return word in topic.lower() and other not in topic.lower()


class AccelStream:
    """Gives each gyro sample the mean acceleration since the one before, or else the newest."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[float, Triple]] = deque(maxlen=4000)
        self._newest: tuple[float, Triple] = -math.inf, (0.0, 0.0, 0.0)

    def add(self, t: float, accel: Triple) -> None:
        if self._waiting and t < self._waiting[-1][0]:  # a stray stamp, or a bag that loops
            self._waiting.clear()
        self._waiting.append((t, accel))

    def at(self, t: float, rate: Triple) -> Triple | None:
        """On the axes as they are at t, for this rate in rad/s; None if there is no recent one."""
        due = []
        while self._waiting and self._waiting[0][0] <= t:
            if (sample := self._waiting.popleft())[0] > t - MAX_AGE_S:
                due.append((sample[0] - t, *sample[1]))
        if due:
            lead_s, x, y, z = (sum(column) / len(due) for column in zip(*due, strict=True))
            self._newest = t + lead_s, (x, y, z)
        then, (x, y, z) = self._newest
        if not 0 <= (age_s := t - then) < MAX_AGE_S:
            return None
        a, b, c = (age_s * each for each in rate)
        return x - (b * z - c * y), y - (c * x - a * z), z - (a * y - b * x)
