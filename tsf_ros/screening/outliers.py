"""Tells a glitch from a real change by whether it lasts."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple

MAX_SPIKE_SAMPLES = 3
FIELD_RATIO = 10.0
FIELD_FOLLOWING = 0.01
MAX_FIELD_OUTAGE_S = 10.0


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


class FieldLevel:
    """The usual strength of a field, in any unit. Another one takes over by outlasting it."""

    def __init__(self) -> None:
        self.count = 0
        """How many samples have had the usual strength."""
        self.changes = 0
        """How often another strength has taken over."""
        self._level = self._rival = self._rival_since_s = 0.0
        self._rival_count = 0

    def admits(self, t: float, strength: float) -> bool:
        if self.count and not _alike(strength, self._level):
            if not (self._rival_count and _alike(strength, self._rival)):
                self._rival, self._rival_count, self._rival_since_s = strength, 0, t
            self._rival_count += 1
            if self._rival_count <= self.count and t - self._rival_since_s < MAX_FIELD_OUTAGE_S:
                return False
            self.count, self.changes = 0, self.changes + 1
        self._level += (strength - self._level) * FIELD_FOLLOWING
        if not self.count:
            self._level = strength
        self.count, self._rival_count = self.count + 1, 0
        return True


def _alike(strength: float, level: float) -> bool:
    return level / FIELD_RATIO < strength < level * FIELD_RATIO
