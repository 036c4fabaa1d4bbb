"""Another node's poses in odom, matched to the estimates."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.port import Message

_HISTORY = 2048


class OdomMatcher:
    """Pairs each transform from odom with the estimate at its stamp, whichever comes first."""

    def __init__(self) -> None:
        self._in_map: deque[tuple[float, Pose]] = deque(maxlen=_HISTORY)
        self._in_odom: deque[tuple[Message, Pose]] = deque(maxlen=_HISTORY)

    def add_in_map(self, t: float, pose: Pose) -> None:
        if self._in_map and t <= self._in_map[-1][0]:
            self._in_map.clear()
        self._in_map.append((t, pose))

    def add_in_odom(self, stamp: Message, pose: Pose) -> None:
        # A stamp that goes back voids what was stamped later, so one leap blocks nothing.
        while self._in_odom and seconds(self._in_odom[-1][0]) >= seconds(stamp):
            self._in_odom.pop()
        self._in_odom.append((stamp, pose))

    def take(self) -> Iterator[tuple[Message, Pose, Pose]]:
        """The stamp, the pose in map and the pose in odom, for every transform that is due."""
        history, waiting = self._in_map, self._in_odom
        while history and waiting and (t := seconds(waiting[0][0])) <= history[-1][0]:
            stamp, in_odom = waiting.popleft()
            after = bisect_left(history, t, key=itemgetter(0))
            t1, end = history[after]
            if t1 == t:
                yield stamp, end, in_odom
            elif after:
                t0, start = history[after - 1]
                yield stamp, _between(start, end, (t - t0) / (t1 - t0)), in_odom


def _between(start: Pose, end: Pose, share: float) -> Pose:
    """Linear in the quaternion too, which is exact enough over one IMU sample."""
    p0, p1 = np.array([start.translation_m, end.translation_m])
    q0, q1 = np.array([start.quaternion_xyzw, end.quaternion_xyzw])
    turn = (1 - share) * q0 + math.copysign(share, q0 @ q1) * q1
    return Pose(p0 + share * (p1 - p0), turn / np.linalg.norm(turn))
