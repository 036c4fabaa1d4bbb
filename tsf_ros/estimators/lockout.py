"""Keeps a gate from locking a sensor out for good."""

from __future__ import annotations

import enum

from tsf_ros.estimators.rewindable import Rewindable

NARROW_MISS = 10.0
CHAINED_DRIFTS, DRIFT_MEMORY_S = 3, 4.0


class Verdict(enum.Enum):
    ACCEPTED = enum.auto()
    REJECTED = enum.auto()
    DRIFTED = enum.auto()
    """Several in a row missed narrowly: it is the filter that was too sure."""
    KEEPS_DRIFTING = enum.auto()
    """And so again and again: the cause lies deeper than the position and the velocity."""
    SHIFTED = enum.auto()
    """The sensor has insisted for so long that it must be believed."""


class Lockout(Rewindable):
    """Follows each sensor's run of rejections."""

    MUTABLE = ("_streaks", "_drifts")

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._streaks: dict[str, tuple[float, int, float]] = {}  # since, count, the first excess
        self._drifts: dict[str, tuple[float, int]] = {}  # the last one's time, how many in a chain

    def judge(self, sensor: str, now_s: float, excess: float) -> Verdict:
        """`excess` is the squared distance over the gate's."""
        since_s, count, first = self._streaks.pop(sensor, (now_s, 0, excess))
        if excess <= 1:
            return Verdict.ACCEPTED
        if count and max(first, excess) < NARROW_MISS:
            last_s, drifts = self._drifts.get(sensor, (now_s, 0))
            drifts = drifts + 1 if now_s - last_s < DRIFT_MEMORY_S else 1
            self._drifts[sensor] = now_s, drifts
            return Verdict.DRIFTED if drifts < CHAINED_DRIFTS else Verdict.KEEPS_DRIFTING
        if count >= 2 and now_s - since_s >= self._timeout_s:
            return Verdict.SHIFTED
        self._streaks[sensor] = since_s, count + 1, first
        return Verdict.REJECTED
