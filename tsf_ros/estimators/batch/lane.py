"""Hands the kernel those rows of a recording for which the attitude filter needs no Python."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import cast

import numpy as np

from tsf_ros.arrays import Array, lengths
from tsf_ros.estimators.batch.log import Log, flags_of
from tsf_ros.estimators.batch.schedule import Schedule
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.imu import ImuSample
from tsf_ros.fusion.timeline import SAME_STAMP_S
from tsf_ros.kernel.core import Cadence, FieldLevel, Lane, VectorWindow
from tsf_ros.screening.screen import FIELDS_TO_NAME_UNIT, Screen
from tsf_ros.screening.units import ImuUnits
from tsf_ros.sensors.magnetometer.averaging import FieldAid


class FastLane:
    """`imu` is as `Screen.ordinary_rows` gives it.

    `fields` has the stamp, field and variance of each reading that `is_field` marks.
    """

    def __init__(
        self, imu: Array, fields: Array, schedule: Schedule, is_field: Array, log: Log
    ) -> None:
        starts = np.append(0, np.cumsum(is_field))[schedule.starts[::2]]
        is_ordinary = np.append(np.isfinite(imu[:, 0]), True)
        # A spike is judged by the sample before it, which must therefore pass the screen itself.
        is_plain = is_ordinary[:-1] & is_ordinary[1:] & ~schedule.rewinds
        is_plain &= np.diff(starts) == np.diff(schedule.starts[::2])
        rows = np.repeat(np.arange(len(imu)), np.diff(starts))
        t = fields[: len(rows), 0]
        is_within = (imu[rows - 1, 0] < t - SAME_STAMP_S) & (t - SAME_STAMP_S <= imu[rows, 0])
        is_plain[rows[~(is_within & (np.diff(t, prepend=-np.inf) > 0))]] = False
        self._imu, self._fields, self._starts, self._log = imu, fields, starts, log
        self._lane = Lane(imu, is_plain, fields, starts, log.rows, log.times_s, log.flags)
        self._speeds, self.row = lengths(imu[:, 1:4]), 0
        """The one that is being worked on."""

    def take(self, row: int, tracker: Tracker, screen: Screen, cadence: Cadence) -> int:
        """Note the row of the newest sample, and go on as far as can be. Returns the next to note.

        That is this row itself if the filter is in a state that the kernel cannot take on.
        """
        belief, lane, units, log = tracker.belief, self._lane, screen.units, self._log
        level, aid = FieldLevel(), None
        if len(self._fields) and screen.levels["mag"].count > FIELDS_TO_NAME_UNIT:
            level, aid = screen.levels["mag"], cast(FieldAid, tracker.aid("mag"))
        self.row = row
        while len(belief.hypotheses.kernels) == 1 and units.leaves_force_alone and tracker.ready:
            if log.rows is None and not belief.kernel.is_finite():  # else the readout tells
                raise FloatingPointError("the state is not finite")
            end = lane.run(
                row,
                belief.elapsed_s,
                tracker.step_s,
                belief.kernel,
                belief.coasters,
                tracker.window,
                cadence,
                aid.window if aid else VectorWindow(),
                level,
                None if log.rows is None else tracker.readout(),
                flags_of(belief),
            )
            belief.elapsed_s = lane.elapsed_s
            if units.watching:
                self._watch_units(units, row + 1, end + lane.is_midway)
            if not lane.is_midway:
                return end
            self.row = row = end
            t, gyro, accel, period_s, fields = lane.sample(row)
            tracker.conclude(t, ImuSample(gyro, accel, None, None, period_s))
            for t, field, variance in fields:
                tracker.fuse(t, ("mag", (field, variance, level.changes)))
        return row

    def _watch_units(self, units: ImuUnits, first: int, end: int) -> None:
        if units.passes_over(max(self._speeds[first:end].tolist(), default=0.0)):
            return
        imu, starts = self._imu[first:end].tolist(), self._starts[first : end + 1].tolist()
        fields = self._fields[starts[0] : starts[-1], 1:4].tolist()
        for (t, a, b, c, x, y, z), (before, after) in zip(imu, pairwise(starts), strict=True):
            if units.watching:
                units.observe(t, (a, b, c), (x, y, z), math.hypot(x, y, z))
            if after > before:
                units.field = tuple(fields[after - starts[0] - 1])
