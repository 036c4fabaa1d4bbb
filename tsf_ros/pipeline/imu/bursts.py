"""Evens out the stamps of a driver that reads samples in batches, and stamps them on arrival."""

from __future__ import annotations

import math
import statistics
from collections import deque

import numpy as np

from tsf_ros.screening.clock import MAX_GAP_S

# An interval within a burst is shorter than both. While the period is not known, as lost samples
# would lengthen it, the limit is one that no IMU is fast enough for.
TIGHT_PERIODS, TIGHT_S, FIRST_TIGHT_S = 0.3, 0.004, 0.0003
TELLING_SHARE = 0.1  # of a survey's intervals that are tight
SURVEYS_KEPT = 5
FIRST_SURVEY_S, SURVEY_S, MAX_SURVEY = 0.15, 1.0, 20_000
# A lag that outlasts this many bursts is no delay: samples were lost, or the period is off.
BURSTS_TO_CATCH_UP, PERIODS_LOST, CREEP = 4, 2.0, 0.1
LEAST_STEP_PERIODS = 0.05


class Bursts:
    """Time moves on by the mean period, but not past the stamp: no sample arrives early."""

    def __init__(self) -> None:
        self._stamp_s = self._t = math.nan
        self._reading: object = None
        self._begin()

    def even(self, stamp_s: float, reading: object) -> float:
        """When the sample was taken. That is its stamp, unless the stream comes in bursts."""
        dt = stamp_s - self._stamp_s
        if not dt and reading == self._reading:  # a message that was sent twice
            return self._t
        intervals = self._intervals
        if not 0 <= dt <= MAX_GAP_S or len(intervals) > MAX_SURVEY:
            self._begin()
        else:
            if self._span_s >= self._survey_s and 2 * dt * len(intervals) > self._span_s:
                self._survey()
            if self.period_s and dt > _tight_s(self.period_s):
                self._catch_up()
            self._intervals.append(dt)
            self._span_s += dt
        self._stamp_s, self._reading = stamp_s, reading
        if period_s := self.period_s:
            stamp_s = min(self._t + period_s, max(stamp_s, self._t + LEAST_STEP_PERIODS * period_s))
        self._t = stamp_s
        return stamp_s

    def _begin(self) -> None:
        self.period_s = 0.0
        """Zero while the stamps are taken as they are."""
        self._intervals: list[float] = []
        self._span_s, self._survey_s = 0.0, FIRST_SURVEY_S
        self._means_s: deque[float] = deque(maxlen=SURVEYS_KEPT)
        self._lags_s: deque[float] = deque(maxlen=BURSTS_TO_CATCH_UP)

    def _survey(self) -> None:
        """Of whole bursts, up to the one that has just ended."""
        intervals = np.array(self._intervals)
        intervals = intervals[np.argmax(intervals > _tight_s(intervals.mean())) :]
        self._means_s.append(float(intervals.mean()))
        period_s = statistics.median(self._means_s)
        limit_s = TIGHT_S if len(self._means_s) == SURVEYS_KEPT else FIRST_TIGHT_S
        if self.period_s or np.mean(intervals < min(_tight_s(period_s), limit_s)) > TELLING_SHARE:
            self.period_s = period_s
        self._intervals, self._span_s = [], 0.0
        self._survey_s = min(2 * self._survey_s, SURVEY_S)

    def _catch_up(self) -> None:
        """The last sample of a burst was taken just before it was stamped."""
        self._lags_s.append(self._stamp_s - self._t)
        if len(self._lags_s) == BURSTS_TO_CATCH_UP and (lag_s := min(self._lags_s)) > 0:
            step_s = lag_s if lag_s > PERIODS_LOST * self.period_s else CREEP * lag_s
            self._t += step_s
            self._lags_s = deque((each - step_s for each in self._lags_s), BURSTS_TO_CATCH_UP)


def _tight_s(period_s: float) -> float:
    return min(TIGHT_S, TIGHT_PERIODS * period_s)
