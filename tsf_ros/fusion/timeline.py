"""Puts measurements in the order of their stamps, rewinding the tracker for a late one."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

from tsf_ros.fusion.imu import ImuSample
from tsf_ros.fusion.journal import Journal

_T = TypeVar("_T", bound="Playable")


class Playable(Protocol):
    """A filter, as far as the timeline must know it."""

    def advance(self, sample: ImuSample, dt: float) -> None: ...
    def complete(self, t: float, sample: ImuSample, dt: float) -> None: ...
    def copy(self: _T) -> _T: ...


# Stamp, rank among equal stamps, sensor, the tracker's method, and the method's argument.
_Measurement = tuple[float, int, str, Callable[[Any, float, Any], None], Any]
# An IMU sample's stamp, the length of its interval, the sample, the measurements in the interval.
_Frame = tuple[float, float, ImuSample, list[_Measurement]]

SAME_STAMP_S = 1e-6
MAX_WAITING = 4096
# A measurement that is this far ahead of a running IMU is named; and dropped, beyond the second.
SUSPECT_LEAD_S, MAX_LEAD_S = 2.0, 3600.0
# Time that is back within this much of its beginning is that of a bag that loops.
LOOP_MARGIN_S = 1.0
MAX_FRAMES = 200_000
CHECKPOINTS = 10
_LAST_RANK = 10**6
# Rewinding for each sample of a fast, late sensor would outrun any processor. Beyond this many
# replayed IMU samples for a second of data, late measurements wait and share one rewind.
REPLAYS_PER_S = 4000
MAX_REPLAY_CREDIT = 10_000


class Timeline(Generic[_T]):
    """Keeps the last `max_delay_s` of input, and a few copies of the tracker along it.

    A measurement ahead of the IMU waits for the sample whose interval holds it.
    """

    def __init__(self, tracker: _T, max_delay_s: float, journal: Journal) -> None:
        self.tracker = tracker
        self.now = -math.inf
        self._max_delay_s, self._rewinds = max_delay_s, max_delay_s > 0
        self._journal = journal
        self._frames: list[_Frame] = []
        self._checkpoints: list[tuple[int, _T]] = []  # each as it was before the frame so indexed
        self._next_checkpoint = -math.inf
        self._waiting: list[_Measurement] = []
        self._first_t = -math.inf
        self._overdue: list[_Measurement] = []  # too late, unless the IMU loops back to them
        self._stale_from: int | None = None  # the first frame with a measurement not yet played
        self._credit = float(MAX_REPLAY_CREDIT)

    @property
    def is_waiting(self) -> bool:
        """Some measurement waits for the IMU's next sample."""
        return bool(self._waiting or self._overdue)

    def keep_history(self, *, rewinds: bool) -> None:
        """Without it, no measurement may be late, and the tracker may be moved on from outside."""
        if self._rewinds == (rewinds := rewinds and self._max_delay_s > 0):
            return
        if self._stale_from is not None:
            self._replay_from(self._stale_from)
        self._rewinds, self._next_checkpoint = rewinds, -math.inf
        self._frames, self._checkpoints = self._frames[-1:], []

    def add_imu(self, t: float, sample: ImuSample) -> None:
        """Stamps must increase, except across `restart`."""
        if self._overdue:
            self._blame_overdue()
        due: list[_Measurement] = []
        if self._waiting and self._waiting[0][0] <= t + SAME_STAMP_S:
            count = bisect.bisect(self._waiting, (t + SAME_STAMP_S, math.inf))
            due, self._waiting = self._waiting[:count], self._waiting[count:]
        if t >= self._next_checkpoint or len(self._frames) > MAX_FRAMES:
            self._checkpoint(t)
            self._check_lead(t, sample.period_s)
        dt = t - self.now
        if dt == math.inf:
            self._first_t = t
            dt, due = 0.0, [m for m in due if m[0] >= t - self._max_delay_s - SAME_STAMP_S]
        frame = (t, dt, sample, due)
        self.now = t
        self._frames.append(frame)
        self._play(frame)
        if self._credit < MAX_REPLAY_CREDIT:
            self._credit += REPLAYS_PER_S * dt
        if self._stale_from is not None:
            self._rewind(self._stale_from)

    def add(self, measurement: _Measurement) -> None:
        t, rank, sensor, method, argument = measurement
        if t > self.now + SAME_STAMP_S:
            if self._insert(self._waiting, measurement) and len(self._waiting) > MAX_WAITING:
                self._shed_waiting()
            return
        if t >= self.now - SAME_STAMP_S:
            present = self._frames[-1][3]
            if not present or present[-1][:2] < (t, rank):
                present.append(measurement)
                method(self.tracker, t, argument)
                return
            if present[-1][:2] == (t, rank):
                self._journal.drop(sensor, t, "repeated stamp")
                return
        if t < self.now - self._max_delay_s - SAME_STAMP_S or not self._checkpoints:
            self._journal.dropped[sensor, "too late"] += 1
            self._overdue.append(measurement)
            if t > self._first_t + LOOP_MARGIN_S or len(self._overdue) > MAX_WAITING:
                self._blame_overdue()
            return
        index = min(bisect.bisect(self._frames, (t - SAME_STAMP_S,)), len(self._frames) - 1)
        if index < self._checkpoints[0][0]:
            self._journal.drop(sensor, t, "too late", "it falls within the recording given to run")
        elif self._insert(self._frames[index][3], measurement):
            self._rewind(index if self._stale_from is None else min(index, self._stale_from))

    def add_now(
        self, sensor: str, method: Callable[[Any, float, Any], None], argument: Any
    ) -> None:
        """Do something after all that has come so far, and again there in any replay."""
        present = self._frames[-1][3]
        t = max(self.now, present[-1][0]) if present else self.now
        self.add((t, _LAST_RANK + len(present), sensor, method, argument))

    def restart(self, t: float, tracker: _T) -> None:
        """Forget the past; the next IMU sample is stamped t."""
        if t < self.now:
            self._waiting = [m for m in self._waiting if m[0] < self.now]
            self._journal.dropped -= Counter((m[2], "too late") for m in self._overdue)
            while self._overdue:
                self._insert(self._waiting, self._overdue.pop(0))
        self._blame_overdue()
        self.tracker, self.now, self._next_checkpoint = tracker, -math.inf, -math.inf
        self._frames, self._checkpoints, self._stale_from = [], [], None

    def _play(self, frame: _Frame) -> None:
        end, remaining_s, sample, measurements = frame
        tracker, arrived = self.tracker, False
        for t, _, _, method, argument in measurements:
            if not arrived:
                if end - t > SAME_STAMP_S and remaining_s > 0:
                    tracker.advance(sample, remaining_s - (end - t))
                    remaining_s = end - t
                else:
                    tracker.complete(end, sample, remaining_s)
                    arrived = True
            method(tracker, t, argument)
        if not arrived:
            tracker.complete(end, sample, remaining_s)

    def _insert(self, ordered: list[_Measurement], measurement: _Measurement) -> bool:
        index = bisect.bisect(ordered, measurement[:2])
        if index < len(ordered) and ordered[index][:2] == measurement[:2]:
            self._journal.drop(measurement[2], measurement[0], "repeated stamp")
            return False
        ordered.insert(index, measurement)
        return True

    def _blame_overdue(self) -> None:
        for t, _, sensor, *_ in self._overdue:
            advice = f"it is {self.now - t:.3g} s behind the IMU: check its stamps, or max_delay"
            if t == 0:
                advice = "its stamp is zero: the driver must stamp it from the IMU's clock"
            self._journal.explain_drop(sensor, t, "too late", advice)
        self._overdue.clear()

    def _shed_waiting(self) -> None:
        if self.now == -math.inf:
            del self._waiting[0]
        else:
            self._drop_furthest(self.now)

    def _drop_furthest(self, now: float) -> None:
        t, _, sensor, *_ = self._waiting.pop()
        advice = f"it is {t - now:.3g} s ahead: stamp both from one clock"
        self._journal.drop(sensor, t, "far ahead of the IMU", advice)

    def _check_lead(self, now: float, period_s: float) -> None:
        if not period_s:  # the IMU's own first stamp may be the wrong one
            return
        while self._waiting and self._waiting[-1][0] - now > MAX_LEAD_S:
            self._drop_furthest(now)
        if self._waiting:
            t, _, sensor, *_ = self._waiting[-1]
            if t - now > max(SUSPECT_LEAD_S, self._max_delay_s) + period_s:
                text = f"a stamp is {t - now:.3g} s ahead of the IMU's: stamp both from one clock"
                text += ", unless the IMU's samples are only queued"
                self._journal.notice(sensor, now, "ahead", text)

    def _checkpoint(self, t: float) -> None:
        self._next_checkpoint = t + (self._max_delay_s / CHECKPOINTS or 1.0)
        if not self._rewinds:
            self._frames.clear()
            return
        count = len(self._checkpoints)
        if count > CHECKPOINTS + 1 or (count > 1 and len(self._frames) > MAX_FRAMES):
            self._forget_oldest()
        self._checkpoints.append((len(self._frames), self.tracker.copy()))

    def _forget_oldest(self) -> None:
        first = self._checkpoints[1][0]
        if self._stale_from is not None and self._stale_from < first:
            self._replay_from(self._stale_from)
        if self._stale_from is not None:
            self._stale_from -= first
        del self._frames[:first]
        self._checkpoints = [(index - first, kept) for index, kept in self._checkpoints[1:]]

    def _rewind(self, index: int) -> None:
        self._stale_from = index
        if self._credit > 0:
            self._replay_from(index)

    def _replay_from(self, index: int) -> None:
        outdated = []
        while self._checkpoints[-1][0] > index:
            outdated.append(self._checkpoints.pop()[0])
        start, saved = self._checkpoints[-1]
        self.tracker, self._stale_from = saved.copy(), None
        self._credit -= len(self._frames) - start
        for position in range(start, len(self._frames)):
            if position in outdated:
                self._checkpoints.append((position, self.tracker.copy()))
            self._play(self._frames[position])
