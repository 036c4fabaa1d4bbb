"""Decides from the IMU's stamps which samples are integrated, and when time restarts."""

from __future__ import annotations

import enum
import math
from typing import Generic, TypeVar

from tsf_ros.fusion.journal import Journal
from tsf_ros.fusion.timeline import LOOP_MARGIN_S
from tsf_ros.kernel.core import Cadence

_S = TypeVar("_S")

PERIODS_OF_PATIENCE = 3.5
MAX_GAP_S = 1.5
MAX_PERIOD_S = 10.0
# A shorter step back is waited out, so that a few resent samples are never integrated twice.
MIN_STEP_BACK_S = 0.25
SAMPLES_TO_STEP_BACK = 5
REPEATS_TO_ADVISE = 10


class Break(enum.Enum):
    GAP = enum.auto()
    """Samples are missing, but few enough to integrate across."""
    STEP = enum.auto()
    """The clock was set, or the IMU was away for long."""
    LOOP = enum.auto()
    """Time is back at its beginning, as when a bag loops, or the first stamp was wrong."""


class SampleClock(Generic[_S]):
    """A surprising stamp is held until the next ones tell a stray from a break in time."""

    def __init__(self, journal: Journal) -> None:
        self.cadence = Cadence(MAX_GAP_S, PERIODS_OF_PATIENCE, MIN_STEP_BACK_S)
        self._journal = journal
        self._first = math.inf
        self._held: list[tuple[float, _S]] = []
        self._repeats = 0

    @property
    def now(self) -> float:
        return self.cadence.now

    def tick(self, t: float) -> bool:
        """Move on to t if it is the stamp that one would expect next."""
        cadence, before = self.cadence, self.cadence.now
        if before == -math.inf:
            cadence.now = self._first = t
        elif not cadence.tick(t):
            return False
        if self._held:
            self._drop_held(before)
        self._repeats = 0
        return True

    def hold(self, t: float, sample: _S) -> tuple[Break, list[tuple[float, _S]]] | None:
        """Take a sample that `tick` refused. Return the samples after a break, once it is sure."""
        cadence = self.cadence
        if t == self.now or (self._held and t == self._held[-1][0]):
            self._repeats += 1
            stuck = self._repeats >= REPEATS_TO_ADVISE
            advice = "if the driver does not stamp, set constant_dt to the IMU's period"
            self._journal.drop("imu", t, "repeated stamp", advice if stuck else "")
            return None
        if self._held and not 0 < t - self._held[-1][0] <= MAX_PERIOD_S:
            self._drop_held(self.now)
        self._held.append((t, sample))
        start = self._held[0][0]
        jump_s = start - self.now
        is_young = bool(cadence.soonest_s or not cadence.period_s)
        if -MIN_STEP_BACK_S < jump_s < 0 and not is_young:
            self._drop_held(self.now)
        if len(self._held) < (2 if jump_s > 0 or is_young else SAMPLES_TO_STEP_BACK):
            return None

        dt = t - self._held[-2][0]
        is_slow = not cadence.soonest_s and 0 < jump_s <= PERIODS_OF_PATIENCE * dt
        if is_young:
            cadence.period_s = cadence.soonest_s = 0.0
        cadence.note_period(dt)
        cadence.now, samples, self._held = t, self._held, []
        if is_young and not is_slow:
            self._journal.drop("imu", self._first, "stray first stamp")
            self._journal.restart_time()
            self._first = start
            return Break.LOOP, samples
        if 0 < jump_s <= max(MAX_GAP_S, PERIODS_OF_PATIENCE * dt):
            cadence.usual_gap_s = min(2 * jump_s, MIN_STEP_BACK_S)
            return Break.GAP, samples
        kind = Break.LOOP if jump_s < 0 and start < self._first + LOOP_MARGIN_S else Break.STEP
        self._first = start
        self._journal.restart_time()
        text = f"the stamps jumped by {jump_s:.4g} s; the filter skips that interval"
        if kind is Break.LOOP:
            text = "time is back at its start, as when a bag loops; the filter restarts"
        self._journal.notice("imu", t, "time", text)
        return kind, samples

    def _drop_held(self, now: float) -> None:
        for t, _ in self._held:
            self._journal.drop("imu", t, "backward stamp" if t < now else "leaping stamp")
        self._held.clear()
