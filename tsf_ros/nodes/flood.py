"""Notice that samples outrun the filter, and thin the outputs until the node has caught up."""

from __future__ import annotations

import math
import time

from tsf_ros.pipeline.diagnostics.health import Health

_THINNING = 10
_CAUGHT_UP = 100  # samples


class FloodGuard:
    """Measures the backlog by the samples that are served while a timer is overdue.

    The events executor serves in order of arrival. The middleware's own record of a sample would
    say more, but a callback that asks for it crashes that executor (rclpy 9.1.2).
    """

    def __init__(self, health: Health, topic: str, depth: int) -> None:
        self._health, self._topic, self._depth = health, topic, depth
        self._due_s = math.inf
        self._backlog = 0
        self._samples = 0
        self.flooded = False

    def tick(self, next_in_s: float) -> None:
        """The timer's turn has come, and it is due again after this time."""
        self.flooded = self.flooded and self._backlog > _CAUGHT_UP
        self._due_s, self._backlog = time.monotonic() + next_in_s, 0

    def admits_outputs(self) -> bool:
        """Count a sample; False if it is to be filtered in silence."""
        if time.monotonic() > self._due_s:
            self._backlog += 1
            # A shorter backlog is no flood: the queue is there to be caught up with.
            self.flooded = self.flooded or self._backlog > self._depth
        if not self.flooded:
            return True
        self._samples += 1
        return self._samples % _THINNING == 0

    def complain(self) -> None:
        if self.flooded:
            text = "samples come faster than they are filtered, so the oldest may be lost; the "
            text += f"outputs follow one sample in {_THINNING} until the node has caught up"
            self._health.warn(self._topic, "flood", text)
