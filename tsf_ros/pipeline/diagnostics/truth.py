"""Pair ground truth with the estimate of the same stamp, whichever comes first."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from tsf_ros.pipeline.messages import Quaternion, Vector

_E = TypeVar("_E")
_T = TypeVar("_T")
_CAPACITY = 4096
_CAPACITY_WITHOUT_TRUTH = 256  # most robots have none, and should not pay for it
_TOLERANCE_S = 0.005
_BIAS_PATIENCE = 1024  # poses that wait before a bias topic counts as gone


class Truth(NamedTuple):
    """The body's true state. What the message does not give is None."""

    frame: str
    orientation_xyzw: Quaternion
    position: Vector | None
    velocity: Vector | None


def _append(stream: deque[tuple[float, _T]], t: float, value: _T) -> None:
    """Keep the stream sorted: a stamp that goes back voids what was stamped later."""
    while stream and stream[-1][0] >= t:
        stream.pop()
    stream.append((t, value))


def _nearest(stream: deque[tuple[float, _T]], t: float) -> tuple[float, _T]:
    """The entry nearest to t. Older ones are dropped, since no later query needs them."""
    for _ in range(bisect_left(stream, t, key=itemgetter(0)) - 1):
        stream.popleft()
    if len(stream) > 1 and stream[1][0] - t < t - stream[0][0]:
        stream.popleft()
    return stream[0]


class TruthMatcher(Generic[_E, _T]):
    """Three streams in, each at its own rate and delay; matched triples out. Memory is bounded."""

    def __init__(self) -> None:
        self._estimates: deque[tuple[float, _E]] = deque(maxlen=_CAPACITY_WITHOUT_TRUTH)
        self._states: deque[tuple[float, _T]] = deque(maxlen=_CAPACITY)
        self._biases: deque[tuple[float, Vector]] = deque(maxlen=_CAPACITY)
        self._pairs: deque[tuple[float, _E, _T]] = deque()

    @property
    def waiting(self) -> bool:
        return bool(self._states or self._pairs)

    def add_estimate(self, t: float, estimate: _E) -> None:
        _append(self._estimates, t, estimate)

    def add_state(self, t: float, state: _T) -> None:
        if self._estimates.maxlen != _CAPACITY:
            self._estimates = deque(self._estimates, maxlen=_CAPACITY)
        _append(self._states, t, state)

    def add_gyro_bias(self, t: float, bias: Vector) -> None:
        _append(self._biases, t, bias)

    def restart(self) -> None:
        self._estimates.clear()
        self._pairs.clear()

    def take(self, *, last: bool = False) -> Iterator[tuple[_E, _T, Vector | None]]:
        """The matches that are complete; with `last`, also those that still wait for a bias."""
        estimates, states, biases = self._estimates, self._states, self._biases
        while states and estimates and states[0][0] <= estimates[-1][0]:
            t, state = states.popleft()
            estimate_t, estimate = _nearest(estimates, t)
            if abs(estimate_t - t) <= _TOLERANCE_S:
                self._pairs.append((t, estimate, state))
        while self._pairs:
            t, estimate, state = self._pairs[0]
            bias = None
            if biases and (last or biases[-1][0] >= t):
                bias = _nearest(biases, t)[1]
            elif last or len(self._pairs) > (_BIAS_PATIENCE if biases else 1):
                # Even with no bias heard, one pose waits: the first bias may be just behind it.
                biases.clear()
            else:
                return
            self._pairs.popleft()
            yield estimate, state, bias
