"""An estimator's `run`, and the two passes of its smoother."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.estimators.base import BREAKDOWNS, InertialEstimator
from tsf_ros.estimators.batch.course import Course
from tsf_ros.estimators.batch.lane import FastLane
from tsf_ros.estimators.batch.log import Log, flags_of
from tsf_ros.estimators.batch.memory import check_room, hand_back
from tsf_ros.estimators.batch.schedule import Imu, Schedule, Stream
from tsf_ros.estimators.batch.track import Track
from tsf_ros.estimators.estimate import Source
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.seams import LINK_S
from tsf_ros.sensors import Magnetometer

ROOM_CHECK_PERIOD_S = 60.0


class BatchEstimator(InertialEstimator):
    _TRACK: ClassVar[type[Track]]
    _ROW_SIZE: ClassVar[int]

    _courses: list[Course] | None = None
    """While a forward pass is recorded: those of the trackers that have ended."""
    _ahead: Sequence[Course] = ()
    """While the samples are given a second time: the present tracker's, and those to come."""
    _samples_left, _room_check_s = 0, math.inf

    def run(self, *, imu: Sequence[Any], smooth: bool = False, **readings: Sequence[Any]) -> Track:
        """Take a whole recording, as a loop over it would, and give a row for each IMU sample.

        `imu` is (t, gyro, accel). Each further keyword names a sensor, or is `mag_reference`, and
        has (t, values), perhaps followed by covariances and contexts as `add` takes them.
        With `smooth`, every row is informed by the whole recording.
        """
        samples, streams = Imu.checked(imu), self._checked(readings)
        schedule = Schedule.of(samples.t, streams, self._ranks, self.parameters.max_delay)
        log, t = Log(len(samples.t), self._ROW_SIZE, smooth=bool(smooth)), samples.t.copy()
        if smooth and len(stamps := t[np.isfinite(t)]) > 1:
            period_s = np.median(np.diff(stamps))
            self._check_room(len(t), self.parameters.constant_dt or abs(float(period_s)), LINK_S)
        try:
            if smooth:
                with self._recording(len(t)) as log.courses:
                    self._run_rows(samples, streams, schedule, log, t)
            else:
                self._run_rows(samples, streams, schedule, log, t)
        finally:
            self._timeline.keep_history(rewinds=True)
        return self._TRACK(t, log.read, smoothed=bool(smooth))

    @contextmanager
    def _recording(self, sample_count: int) -> Iterator[list[Course]]:
        """Around a forward pass. Afterwards the list has a smoothed course for each tracker."""
        courses = self._courses = []
        self._samples_left, self._room_check_s = sample_count, 1.0
        self._timeline.tracker.leave_trail()
        try:
            yield courses
            courses.append(Course(self._timeline.tracker))
            hand_back()
        finally:
            self._courses, self._room_check_s = None, math.inf
            self._timeline.tracker.end_trail()

    def _retrace(self, recorder: BatchEstimator, courses: Sequence[Course]) -> None:
        """This estimator will get the samples that the other had, and give smoothed estimates."""
        self._ahead, self._intake.frame = courses, recorder._intake.frame

    @property
    def _is_smoothing(self) -> bool:
        return bool(self._ahead)

    def _source(self) -> Source:
        source = super()._source()
        if self._ahead and self._ahead[0]:
            return self._ahead[0].in_place_of(source, self._timeline.tracker.belief.elapsed_s)
        return source

    def _new_tracker(self) -> Tracker:
        tracker, self._ahead = super()._new_tracker(), self._ahead[1:]
        if self._courses is not None:
            self._courses.append(Course(self._timeline.tracker))
            self._room_check_s = 1.0
            tracker.leave_trail()
        return tracker

    def _follow(self) -> None:
        if self._courses is not None:
            belief, self._samples_left = self._timeline.tracker.belief, self._samples_left - 1
            if belief.elapsed_s > self._room_check_s:
                self._room_check_s = belief.elapsed_s + ROOM_CHECK_PERIOD_S
                count, period_s = max(self._samples_left, 0), self._clock.cadence.period_s
                self._check_room(count, period_s, belief.link_s)

    def _check_room(self, sample_count: int, period_s: float, link_s: float) -> None:
        check_room(sample_count, period_s, link_s, self._timeline.tracker.layout.dimension)

    def _checked(self, readings: dict[str, Sequence[Any]]) -> list[Stream]:
        if unknown := readings.keys() - self._ranks.keys():
            names = ", ".join(self._ranks)
            raise TypeError(f"run takes imu, smooth, {names}; not {', '.join(sorted(unknown))}")
        streams = [Stream.checked(*each) for each in readings.items() if each[1] is not None]
        for name, t, values, covariances, _ in streams:
            if name in ("mag", "mag_reference") and len(t) and values.shape[1:] != (3,):
                raise ValueError(f"{name} needs the shape {(len(t), 3)}, not {values.shape}")
            if name == "mag" and np.ndim(covariances) > 1:
                raise ValueError("mag has one variance for all three axes")
        return [each for each in streams if each.name not in self._unused and len(each.t)]

    def _run_rows(
        self, imu: Imu, streams: list[Stream], schedule: Schedule, log: Log, stamps: Array
    ) -> None:
        lane, row, (t, gyro, accel) = self._lane(imu, streams, schedule, log), 0, imu
        while row < len(t):
            self._timeline.keep_history(rewinds=bool(schedule.rewinds[row]))
            first, tie, end = schedule.starts[2 * row : 2 * row + 3].tolist()
            self._add_readings(streams, schedule, first, tie)
            before = self._timeline.now
            self.add_imu(
                t[row], None if gyro is None else gyro[row], None if accel is None else accel[row]
            )
            self._add_readings(streams, schedule, tie, end)
            is_taken = self._timeline.now != before
            row = self._note_rows(log, row, lane, stamps) if is_taken else log.skip(row)
        self._add_readings(streams, schedule, *schedule.starts[-2:].tolist())
        self._begin_courses(log, len(t))

    def _add_readings(
        self, streams: list[Stream], schedule: Schedule, first: int, end: int
    ) -> None:
        for entry in range(first, end):
            name, t, values, covariances, contexts = streams[schedule.streams[entry]]
            index = schedule.indices[entry]
            if name == "mag_reference":
                self.add_mag_reference(t[index], values[index])
            else:
                self.add(name, t[index], values[index], covariances[index], contexts[index])

    def _note_rows(self, log: Log, row: int, lane: FastLane | None, stamps: Array) -> int:
        """That of the newest sample, and all after it that the lane can take. Returns the next."""
        timeline, first = self._timeline, row
        tracker, stamps[row] = timeline.tracker, timeline.now
        self._begin_courses(log, row)
        try:
            if lane and not timeline.is_waiting:
                try:
                    row = lane.take(row, tracker, self._intake.screen, self._clock.cadence)
                finally:
                    timeline.now, self._estimate = self._clock.now, None
                    self._samples_left -= row - first
                if row > lane.row:
                    return row
            if not tracker.ready:
                return log.skip(row)
            self._write_row(log, row)
        except BREAKDOWNS as error:
            self._recover(error)
            return log.skip(max(row, lane.row if lane else row))
        if log.times_s is not None:
            log.times_s[row] = tracker.belief.elapsed_s
        log.flags[row] = flags_of(tracker.belief)
        return row + 1

    def _write_row(self, log: Log, row: int) -> None:
        if log.rows is not None:
            tracker = self._timeline.tracker
            log.rows[row] = tracker.readout().of(
                tracker.belief.kernel, self._clock.cadence.period_s
            )

    def _begin_courses(self, log: Log, row: int) -> None:
        """Those of the trackers that were made since the last row."""
        log.course_starts += [row] * (len(self._courses or ()) + 1 - len(log.course_starts))

    def _lane(
        self, imu: Imu, streams: list[Stream], schedule: Schedule, log: Log
    ) -> FastLane | None:
        """The navigation filter has more to do for each sample than the kernel knows of."""
        if self._setup.navigates or self.parameters.constant_dt:
            return None
        fields, is_field = np.zeros((0, 5)), np.zeros(len(schedule.streams), bool)
        with np.errstate(all="ignore"):
            for number, (name, t, values, stated, _) in enumerate(streams):
                if name == "mag" and isinstance(sensor := self._sensors[name], Magnetometer):
                    is_field = schedule.streams == number
                    variances, mounting = np.array(stated, float), self._from_imu[name]
                    admitted = sensor._admitted_rows(values, variances, mounting)
                    fields = np.c_[t, admitted][schedule.indices[is_field]]
            rows = self._intake.screen.ordinary_rows(*imu)
            return FastLane(rows, fields, schedule, is_field, log)
