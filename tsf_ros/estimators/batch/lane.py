"""Hands the kernel those rows of a recording for which the attitude filter needs no Python."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array, lengths
from tsf_ros.estimators.batch.schedule import Schedule
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.timeline import SAME_STAMP_S
from tsf_ros.kernel.core import Cadence, FieldLevel, Lane, VectorWindow
from tsf_ros.screening.screen import FIELDS_TO_NAME_UNIT, Screen
from tsf_ros.sensors.magnetometer.averaging import FieldAid

_NO_FIELDS = VectorWindow(), FieldLevel()


class FastLane:
    """`imu` is as `Screen.ordinary_rows` gives it, and `fields` has rows of stamp and field.

    Those are the readings that `is_field` marks in the schedule, in its order.
    """

    def __init__(
        self,
        imu: Array,
        fields: Array,
        schedule: Schedule,
        is_field: Array,
        out: Array | None,
        times_s: Array | None,
    ) -> None:
        starts = np.append(0, np.cumsum(is_field))[schedule.starts[::2]]
        is_ordinary = np.append(np.isfinite(imu[:, 0]), True)
        # A spike is judged by the sample before it, which must therefore pass the screen itself.
        is_plain = is_ordinary[:-1] & is_ordinary[1:]
        is_plain &= np.diff(starts) == np.diff(schedule.starts[::2])
        rows = np.repeat(np.arange(len(imu)), np.diff(starts))
        t = fields[: len(rows), 0]
        is_within = (imu[rows - 1, 0] < t - SAME_STAMP_S) & (t - SAME_STAMP_S <= imu[rows, 0])
        is_plain[rows[~(is_within & (np.diff(t, prepend=-np.inf) > 0))]] = False
        self.is_plain, self._imu, self._fields, self._starts = is_plain, imu, fields, starts
        self._lane, self._reads_out = (
            Lane(imu, is_plain, fields, starts, out, times_s),
            out is not None,
        )

    def take(self, row: int, tracker: Tracker, screen: Screen, cadence: Cadence) -> int:
        """Go on from a row whose predecessor was the newest sample; return the next one to add."""
        belief, units = tracker.belief, screen.units
        if len(belief.hypotheses.kernels) > 1 or not units.leaves_force_alone:
            return row
        fields = _NO_FIELDS
        if len(self._fields) and (level := screen.levels["mag"]).count > FIELDS_TO_NAME_UNIT:
            aid = tracker.aid("mag")
            assert isinstance(aid, FieldAid)
            fields = aid.window, level
        end = self._lane.run(
            row,
            belief.elapsed_s,
            tracker.step_s,
            belief.kernel,
            list(belief.coasters.values()),
            tracker.window,
            cadence,
            *fields,
            tracker.readout() if self._reads_out else None,
        )
        belief.elapsed_s = self._lane.elapsed_s
        if units.watching:
            self._watch_units(screen, row, end)
        return end

    def _watch_units(self, screen: Screen, first: int, end: int) -> None:
        imu, starts = self._imu[first:end], self._starts[first : end + 1].tolist()
        fields, units = self._fields[starts[0] : starts[-1], 1:].tolist(), screen.units
        sizes = lengths(imu[:, 4:]).tolist()
        for index, (t, a, b, c, x, y, z) in enumerate(imu.tolist()):
            if units.watching:
                units.observe(t, (a, b, c), (x, y, z), sizes[index])
            if starts[index + 1] > starts[index]:
                units.field = tuple(fields[starts[index + 1] - starts[0] - 1])
