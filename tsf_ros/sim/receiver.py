"""The errors of a GNSS receiver's fixes, in units of their standard deviation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array


class Kind(NamedTuple):
    white_share: float
    """Of the variance. The rest is a Gauss–Markov process behind a low-pass filter."""
    correlation_s: float = 1.0
    smoothing_s: float = 0.0
    levels: tuple[float, ...] = (1.0,)
    """The sizes that it changes between, each with an error of its own."""
    has_multipath: bool = False


KINDS = {
    "white": Kind(1.0),
    "wandering": Kind(0.02, 80.0),
    "smooth": Kind(1e-4, 35.0, 1.8),
    "rtk": Kind(0.02, 40.0, levels=(0.01, 0.15, 1.0)),
    "multipath": Kind(0.02, 80.0, has_multipath=True),
}
LEVEL_S = 17.0
BURST_PERIOD_S, BURST_S, BURST_SIGMAS = 35.0, (2.0, 10.0), 6.0


class Receiver:
    """The errors depend on the generator alone, and not on how many are asked for at once."""

    def __init__(self, kind: str, period_s: float, rng: np.random.Generator) -> None:
        self._kind, self._period_s, self._white_rng = KINDS[kind], period_s, rng
        self._kept = math.exp(-period_s / self._kind.correlation_s)
        smoothing_s = self._kind.smoothing_s
        self._held = math.exp(-period_s / smoothing_s) if smoothing_s else 0.0
        both = self._kept * self._held
        passed = (1 - self._held) / (1 + self._held) * (1 + both) / (1 - both)
        self._gain = math.sqrt((1 - self._kind.white_share) / passed)
        self._count, self._level = 0, 1.0
        self._slow = self._smoothed = self._burst = np.zeros(3)
        self._burst_s = 0.0
        # A white receiver draws nothing more, so that a seed gives the fixes that it always has.
        self._rng = rng if kind == "white" else np.random.default_rng(rng.integers(2**63))

    def errors(self, count: int) -> tuple[Array, Array]:
        """The next ones, and the size that the receiver states for each."""
        white = math.sqrt(self._kind.white_share) * self._white_rng.standard_normal((count, 3))
        if not self._gain:
            return white, np.ones(count)
        errors, levels = np.zeros((count, 3)), np.zeros(count)
        for index in range(count):
            slow = self._next_slow_error()
            errors[index], levels[index] = self._level * white[index] + slow, self._level
        return errors, levels

    def _next_slow_error(self) -> Array:
        rng, kind, t = self._rng, self._kind, self._count * self._period_s
        self._count += 1
        level = rng.choice(kind.levels) if self._begins(t, LEVEL_S) else self._level
        if level != self._level or not t:
            self._level, self._slow = level, rng.standard_normal(3)
            self._smoothed = self._slow
        self._slow = self._kept * self._slow + math.sqrt(1 - self._kept**2) * rng.standard_normal(3)
        self._smoothed = self._held * self._smoothed + (1 - self._held) * self._slow
        if kind.has_multipath and self._begins(t, BURST_PERIOD_S):
            self._burst = BURST_SIGMAS * rng.standard_normal(3) * (1, 1, 0.5)
            self._burst_s = rng.uniform(*BURST_S)
        in_burst = t % BURST_PERIOD_S > BURST_PERIOD_S - self._burst_s
        return self._level * self._gain * self._smoothed + in_burst * self._burst

    def _begins(self, t: float, span_s: float) -> bool:
        return t // span_s != (t - self._period_s) // span_s
