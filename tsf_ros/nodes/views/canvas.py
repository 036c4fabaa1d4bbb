"""A MarkerArray topic that is drawn only while someone looks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Protocol

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from tsf_ros.nodes.runner import try_publish

_PERIOD_S = 0.1


class View(Protocol):
    def draw(self) -> Iterable[Marker]: ...
    def close(self) -> None: ...


class Canvas:
    """The view lives from the first subscriber to the last. Without one, a timer counts them."""

    def __init__(self, node: Node, topic: str, open_view: Callable[[], View]) -> None:
        self._open_view = open_view
        self._publisher = node.create_publisher(MarkerArray, topic, 1)
        self._view: View | None = None
        self._erasers: dict[tuple[str, int], Marker] = {}
        # The steady clock bounds the cost at any speed of playback.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(_PERIOD_S, self._tick, clock=steady)

    def _tick(self) -> None:
        if self._publisher.get_subscription_count():
            self._view = self._view or self._open_view()
            self._publish(list(self._view.draw()))
        elif self._view:
            self._view.close()
            self._view = None
            self._erasers.clear()

    def _publish(self, markers: list[Marker]) -> None:
        """Each array also erases all that it no longer shows, as a slow rviz skips arrays."""
        counts: Counter[str] = Counter()
        for marker in markers:
            name = marker.ns
            marker.id = number = counts[name]
            counts[name] += 1
            if (name, number) not in self._erasers:
                eraser = Marker(header=marker.header, ns=name, id=number, action=Marker.DELETE)
                self._erasers[name, number] = eraser
        gone = [each for (name, number), each in self._erasers.items() if number >= counts[name]]
        try_publish(self._publisher, MarkerArray(markers=markers + gone))
