"""The smoothed state as a function of the filter's time."""

from __future__ import annotations

import bisect
import math
from typing import Any

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.estimators.batch.backward import Piece, smoothed_pieces
from tsf_ros.estimators.estimate import Source
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.seams import Seam
from tsf_ros.kernel.core import Bridge, Readout

_SAME_TIME_S = 1e-7
_JUMPS = Seam.JUMP, Seam.CUT


class Course:
    """Of one tracker, whose trail it ends. Times are its belief's `elapsed_s`."""

    def __init__(self, tracker: Tracker) -> None:
        chains: list[Any] = [tracker.end_trail()]
        self._plain_readout, self._pieces = tracker.plain_readout, list[Piece]()
        if chains[0]:
            self._template = tracker.belief.kernel.__copy__()
            self._pieces += smoothed_pieces(chains, self._template)
        self._pieces.reverse()
        self._starts_s = [piece.start_s - _SAME_TIME_S for piece in self._pieces]
        jumps = [piece.mark.seam in _JUMPS for piece in self._pieces]
        self._jumps = np.cumsum([0, *jumps])
        self._open: tuple[int, Bridge, Readout] | None = None
        self._follow_wheels()

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def in_place_of(self, source: Source, time_s: float) -> Source:
        """What the filter had at that time, smoothed."""
        index = self._index(time_s)
        piece, (bridge, readout) = self._pieces[index], self._opened(index)
        kernel, mark = bridge.kernel_at(time_s - piece.start_s), piece.mark
        return source._replace(
            kernel=kernel, readout=readout, ties=mark.ties, imu_period_s=mark.imu_period_s
        )

    def jumps_until(self, time_s: float) -> int:
        """How often the pose has jumped."""
        return int(self._jumps[self._index(time_s)])

    def read_out(self, times_s: Array, columns: Array, out: Array) -> None:
        """These columns of the kernel's readout, in a row for each of the ascending times."""
        edges = [0, *np.searchsorted(times_s, self._starts_s[1:]).tolist(), len(times_s)]
        for index, piece in enumerate(self._pieces):
            if (rows := slice(edges[index], edges[index + 1])).start < rows.stop:
                (bridge, readout), since_s = self._opened(index), times_s[rows] - piece.start_s
                bridge.read_out(readout, piece.mark.imu_period_s, since_s, columns, out[rows])

    def ties(self, times_s: Array, name: str) -> Array:
        indices = np.searchsorted(self._starts_s[1:], times_s, side="right")
        return np.array([getattr(piece.mark.ties, name) for piece in self._pieces])[indices]

    def _follow_wheels(self) -> None:
        """In dead reckoning the accelerometer has no say in the position, now no more than live."""
        is_placed_anew = True
        for piece, next_s in zip(self._pieces, [*self._starts_s[1:], math.inf], strict=False):
            if any(reckoned := piece.mark.reckoned):
                if is_placed_anew:
                    piece.first.place(piece.filtered_position, *reckoned)
                self._bridge(piece).follow_wheels(*reckoned)
            is_placed_anew &= next_s < piece.start_s  # the links of a jump take no time
            is_placed_anew |= piece.mark.seam in _JUMPS

    def _bridge(self, piece: Piece) -> Bridge:
        _, first, last, samples, gravity, mark, _ = piece
        densities = mark.gyro_density, mark.accel_density
        return Bridge(self._template, first, last, samples, gravity, densities)

    def _index(self, time_s: float) -> int:
        return max(bisect.bisect(self._starts_s, time_s) - 1, 0)

    def _opened(self, index: int) -> tuple[Bridge, Readout]:
        if not (self._open and self._open[0] == index):
            mark = self._pieces[index].mark
            located, oriented, _ = mark.ties
            readout = self._plain_readout.given(located, oriented, mark.gyro_density, mark.outside)
            self._open = index, self._bridge(self._pieces[index]), readout
        return self._open[1:]
