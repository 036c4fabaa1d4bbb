"""A time series of any length in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from tsf_ros.arrays import Array

_BUCKETS = 1000  # at least; about one for each pixel of a plot
_BATCH = 4096


class Series:
    """Keeps the samples that hold a column's least or greatest value in some bucket of time.

    `convert` turns a batch of samples into the columns to keep. What is not finite becomes NaN.
    """

    def __init__(self, convert: Callable[[Array], Array] = np.asarray) -> None:
        self.count = 0
        self._convert = convert
        self._pending: list[tuple[float, ...]] = []
        self._kept: Array = np.empty((0, 1))

    def add(self, t: float, values: Sequence[float]) -> None:
        self.count += 1
        self._pending.append((t, *values))
        if len(self._pending) == _BATCH:
            self._absorb()

    def arrays(self) -> tuple[Array, Array]:
        """Times (n,) in order, and values (n, columns)."""
        self._absorb()
        return self._kept[:, 0], self._kept[:, 1:]

    def _absorb(self) -> None:
        if not self._pending:
            return
        batch, self._pending = np.array(self._pending), []
        with np.errstate(all="ignore"):
            rows = np.column_stack([batch[:, 0], self._convert(batch[:, 1:])])
        rows[np.abs(rows) > 1e100] = np.nan  # near the largest float, axis limits overflow
        if len(self._kept):
            rows = np.vstack([self._kept, rows])
        self._kept = _extremes(rows[np.argsort(rows[:, 0], kind="stable")])


def _extremes(rows: Array) -> Array:
    t = rows[:, 0]
    # Widths are powers of two, so buckets only ever merge, and thinning twice loses nothing more.
    width = 2.0 ** math.floor(math.log2(max(t[-1] - t[0], 1e-6) / _BUCKETS))
    buckets = np.floor(t / width)
    starts = np.flatnonzero(np.diff(buckets, prepend=-np.inf))
    keep = [np.lexsort((sign * column, buckets))[starts] for column in rows.T for sign in (1, -1)]
    return np.asarray(rows[np.unique(keep)])
