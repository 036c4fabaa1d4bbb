"""Tells a glitch from a real change by whether it lasts."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple

MAX_SPIKE_SAMPLES = 3


class Spikes:
    """A spike is larger than ordinary motion, leaps there at once, and is soon over."""

    def __init__(self, ordinary: float) -> None:
        self._ordinary = ordinary
        self._count = 0
        self._judged_against: Triple | None = None

    def is_spike(self, vector: Triple, last_accepted: Triple) -> bool:
        """For a vector that is longer than `ordinary`."""
        if math.dist(vector, last_accepted) < self._ordinary / 2:
            return False
        self._count = self._count + 1 if last_accepted is self._judged_against else 1
        self._judged_against = last_accepted
        return self._count <= MAX_SPIKE_SAMPLES
