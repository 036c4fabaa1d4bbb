"""Keeps an outlier gate from locking a sensor out for good."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

NARROW_MISS = 10.0
CHAINED_DRIFTS, DRIFT_MEMORY_S = 3, 4.0


class Verdict(enum.Enum):
    ACCEPTED = enum.auto()
    REJECTED = enum.auto()
    DRIFTED = enum.auto()
    """Several in a row missed narrowly: the filter is overconfident."""
    KEEPS_DRIFTING = enum.auto()
    """And so again and again: the cause lies deeper than what the sensor observes."""
    SHIFTED = enum.auto()
    """The sensor has been rejected for so long that it must be accepted."""
    LOST = enum.auto()
    """The filter must start over."""


class Gate(NamedTuple):
    """One sensor's run of rejections."""

    timeout_s: float
    misses: int = 0
    since_s: float = 0.0
    first_excess: float = 0.0
    drifts: int = 0
    drifted_s: float = -math.inf

    def judge(self, now_s: float, excess: float) -> tuple[Verdict, Gate]:
        """`excess` is the squared distance over the gate's. Also gives the gate from now on."""
        if excess <= 1:
            return Verdict.ACCEPTED, self._replace(misses=0) if self.misses else self
        if not self.misses:
            return Verdict.REJECTED, self._replace(misses=1, since_s=now_s, first_excess=excess)
        if max(self.first_excess, excess) < NARROW_MISS:
            drifts = self.drifts + 1 if now_s - self.drifted_s < DRIFT_MEMORY_S else 1
            verdict = Verdict.DRIFTED if drifts < CHAINED_DRIFTS else Verdict.KEEPS_DRIFTING
            return verdict, self._replace(misses=0, drifts=drifts, drifted_s=now_s)
        if self.misses >= 2 and now_s - self.since_s >= self.timeout_s:
            return Verdict.SHIFTED, self._replace(misses=0)
        return Verdict.REJECTED, self._replace(misses=self.misses + 1)
