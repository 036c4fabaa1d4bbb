"""Whose stamps move the filter on: the IMU's, or another topic's while the IMU is silent."""

from __future__ import annotations

import math
from collections import defaultdict, deque

from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.wire import Stamp

PATIENCE_S, PERIODS_OF_PATIENCE = 0.4, 3.5
MESSAGES_TO_TAKE_OVER = 3
# Stamps that lie further apart than this are of different clocks.
SAME_CLOCK_S = 3.0


class Pacemaker:
    """A silence is measured by the other topic's own stamps, so a delay between two is none."""

    def __init__(self, first_patience_s: float) -> None:
        self.pacer = ""
        """The topic that stands in for the IMU, if one does."""
        self._patience_s, self._least_patience_s = first_patience_s, PATIENCE_S
        self._now = self._imu_t = self._pacer_t = math.nan
        self._stood_in_until = -math.inf
        self._unanswered: defaultdict[str, deque[Stamp]] = defaultdict(lambda: deque(maxlen=1000))

    def admits_imu(self, t: float) -> bool:
        """False for a sample of a time that has been bridged already."""
        dt, self._imu_t = t - self._imu_t, t
        if not dt:  # a stamp that has stuck is as good as silence
            return not self.pacer
        is_late = 0 <= self._stood_in_until - t < SAME_CLOCK_S
        if is_late and self.pacer:  # it was held up, and not silent, which may well recur
            self._least_patience_s = min(2 * self._patience_s, SAME_CLOCK_S)
        self._heard(math.nan if self.pacer else dt, "")
        if not is_late:
            self._now, self._stood_in_until = t, -math.inf
        return not is_late

    def beats(self, topic: str, stamp: Message) -> list[Stamp]:
        """The times to which the filter is to go on without the IMU, after this message."""
        t, waiting = seconds(stamp), self._unanswered[topic]
        if not t:  # unstamped, or the very first of a simulation
            return []
        if waiting and t <= seconds(waiting[-1]):
            waiting.clear()
        waiting.append(Stamp(stamp.sec, stamp.nanosec))
        if topic != self.pacer and not self._takes_over(waiting):
            return []
        stamps = list(waiting) if self._now > -math.inf else [waiting[-1]]
        self._heard(t - self._pacer_t if topic == self.pacer else math.nan, topic)
        self._pacer_t = t
        stamps = [each for each in stamps if not 0 <= self._now - seconds(each) < SAME_CLOCK_S]
        if stamps:
            self._now = self._stood_in_until = t
        return stamps

    def _takes_over(self, waiting: deque[Stamp]) -> bool:
        """From the IMU after its patience, and from another stand-in by being the faster."""
        first, last = seconds(waiting[0]), seconds(waiting[-1])
        if abs(first - self._now) > SAME_CLOCK_S + self._patience_s:
            return False
        if not (self.pacer or self._patience_s):
            return True
        is_due = bool(self.pacer) or last - first >= self._patience_s
        return is_due and len(waiting) >= MESSAGES_TO_TAKE_OVER

    def _heard(self, period_s: float, pacer: str) -> None:
        self.pacer = pacer
        self._unanswered.clear()
        slow_s = PERIODS_OF_PATIENCE * period_s if 0 < period_s < SAME_CLOCK_S else 0.0
        self._patience_s = max(self._least_patience_s, slow_s)
