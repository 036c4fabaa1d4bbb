"""A time series of any length in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsf_ros.arrays import Array

_BUCKETS = 1000  # at least; about one for each pixel of a plot
BATCH = 4096
LARGEST = 1e100  # near the largest float, squares and axis limits overflow


class Series:
    """Keeps the samples that hold a column's least or greatest value in some bucket of time.

    What is not finite becomes NaN.
    """

    def __init__(self) -> None:
        self.count = 0
        self._pending: list[tuple[float, ...]] = []
        self._kept: Array = np.empty((0, 1))

    def add(self, t: float, values: Sequence[float]) -> None:
        self.count += 1
        self._pending.append((t, *values))
        if len(self._pending) == BATCH:
            self._absorb()

    def extend(self, t: Array, values: Array) -> None:
        self.count += len(t)
        self._keep(np.column_stack([t, values]))

    def arrays(self) -> tuple[Array, Array]:
        """Times (n,) in order, and values (n, columns)."""
        self._absorb()
        return self._kept[:, 0], self._kept[:, 1:]

    def _absorb(self) -> None:
        batch, self._pending = np.array(self._pending), []
        self._keep(batch)

    def _keep(self, rows: Array) -> None:
        if not len(rows):
            return
        rows[np.abs(rows) > LARGEST] = np.nan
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
