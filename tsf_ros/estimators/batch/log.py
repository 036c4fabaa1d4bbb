"""What is noted of each row while a recording is run, and how a track's members come of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.estimators.batch.course import Course
from tsf_ros.estimators.batch.track import COLUMNS, view_of
from tsf_ros.estimators.local_odometry import Stitcher
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.seams import Ties
from tsf_ros.kernel.core import Pose

FLAGS = ("at_rest", "mag_disturbed", *Ties._fields)


def flags_of(belief: Belief) -> int:
    """A bit for each of `FLAGS`."""
    flags = belief.motion.at_rest + 2 * bool(belief.disturbed_fields)
    if belief.setup.navigates:
        located, oriented, georeferenced = belief.ties
        flags += 4 * located + 8 * oriented + 16 * georeferenced
    return flags


class Log:
    """The filter's readouts; or for the smoother, where each row lies on which tracker's course."""

    def __init__(self, count: int, width: int, *, smooth: bool) -> None:
        self.rows = None if smooth else np.empty((count, width))
        self.times_s = np.full(count, np.nan) if smooth else None
        self.flags = np.zeros(count, np.uint8)
        self.course_starts = [0]
        """The first row of each."""
        self.courses: Sequence[Course] = ()
        self.drifts: dict[int, Array] = {}
        """The covariance in `odom`, by row. It is empty if that frame is the world."""

    def skip(self, row: int) -> int:
        """It has no estimate. Returns the next."""
        if self.rows is not None:
            self.rows[row] = np.nan
        return row + 1

    def read(self, name: str) -> Array:
        if self.rows is None and not (name in FLAGS and name not in Ties._fields):
            return self._smoothed(name)
        if self.rows is not None and name not in FLAGS:
            return view_of(self.rows, name)
        return self.flags & 1 << FLAGS.index(name) > 0

    def _smoothed(self, name: str) -> Array:
        if name in FLAGS:
            ties = np.zeros(len(self.flags), bool)
            for course, rows, times_s in self._stretches():
                ties[rows] = course.ties(times_s, name)
            return ties
        if name.startswith("local_"):
            return self._local(name.removeprefix("local_"))
        columns = COLUMNS[name]
        out = np.full((len(self.flags), columns.size), np.nan)
        for course, rows, times_s in self._stretches():
            course.read_out(times_s, columns.ravel(), out[rows])
        return out.reshape(-1, *columns.shape)

    def _local(self, name: str) -> Array:
        if not self.drifts:
            return self._smoothed(name)
        out = np.full((len(self.flags), *COLUMNS[name].shape), np.nan)
        if name == "pose_covariance":
            noted, drifts = np.array(list(self.drifts)), np.array(list(self.drifts.values()))
            for _, rows, _ in self._stretches():
                newest = np.searchsorted(noted, np.arange(rows.start, rows.stop), side="right") - 1
                np.take(drifts, newest, axis=0, out=out[rows], mode="clip")
            return out
        stitcher, poses = Stitcher(), list(map(self._smoothed, ("position", "orientation_xyzw")))
        for course, rows, times_s in self._stretches():
            for row, time_s in enumerate(times_s, rows.start):
                pose = Pose(*(each[row].tolist() for each in poses))
                local = stitcher.follow(pose, (id(course), course.jumps_until(time_s)))
                out[row] = local.translation_m if name == "position" else local.quaternion_xyzw
        return out

    def _stretches(self) -> Iterator[tuple[Course, slice, Array]]:
        """Each run of rows that have an estimate, with its course and its times."""
        assert self.times_s is not None
        ends = [*self.course_starts[1:], len(self.times_s)]
        for course, start, end in zip(self.courses, self.course_starts, ends, strict=True):
            has_estimate = np.isfinite(self.times_s[start:end]) & bool(course)
            edges = start + np.flatnonzero(np.diff(has_estimate, prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2).tolist():
                yield course, slice(first, stop), self.times_s[first:stop]
