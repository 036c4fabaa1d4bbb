"""Shapes for rviz, and a publisher that draws them only while someone looks."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from geometry_msgs.msg import Point, Vector3
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tsf_ros.arrays import Array

Colour = tuple[float, float, float, float]

_PERIOD_S = 0.1


class Canvas:
    """A MarkerArray topic. Unwatched, all it does is count its subscribers.

    `on_watched` is told when the first subscriber has come, and when the last has gone.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        frame: str,
        draw: Callable[[], Iterable[Marker]],
        on_watched: Callable[[bool], None],
    ) -> None:
        self.frame, self._draw, self._on_watched = frame, draw, on_watched
        self._publisher = node.create_publisher(MarkerArray, topic, 1)
        self._shown: set[str] = set()
        self._watched = False
        # The steady clock bounds the cost at any speed of playback.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(_PERIOD_S, self._tick, clock=steady)

    def _tick(self) -> None:
        watched = self._publisher.get_subscription_count() > 0
        if watched != self._watched:
            self._watched = watched
            self._on_watched(watched)
        if watched:
            self._publish()

    def _publish(self) -> None:
        markers = list(self._draw())
        names = {marker.ns for marker in markers}
        markers += [Marker(ns=name, action=Marker.DELETE) for name in self._shown - names]
        self._shown = names
        for marker in markers:
            marker.header.frame_id = self.frame  # a stamp of zero asks TF for its newest
        if markers:
            self._publisher.publish(MarkerArray(markers=markers))


def point(xyz: Array) -> Point:
    x, y, z = xyz.tolist()
    return Point(x=x, y=y, z=z)


def arrow(name: str, start: Array, end: Array, width: float, colour: Colour) -> Marker:
    ends = [point(start), point(end)]
    return _marker(name, Marker.ARROW, (width, 2.5 * width, 0.0), colour, ends)


def line(name: str, points: Iterable[Point], width: float, colour: Colour) -> Marker:
    return _marker(name, Marker.LINE_STRIP, (width, 0.0, 0.0), colour, points)


def sphere(name: str, radius: float, colour: Colour) -> Marker:
    """About the origin."""
    return _marker(name, Marker.SPHERE, (2 * radius,) * 3, colour, [])


def axes(name: str, origin: Array, columns: Array, width: float, alpha: float) -> Marker:
    """The three columns in red, green and blue."""
    ends = [point(end) for axis in columns.T for end in (origin, origin + axis)]
    marker = _marker(name, Marker.LINE_LIST, (width, 0.0, 0.0), (1.0, 1.0, 1.0, alpha), ends)
    marker.colors = [ColorRGBA(a=alpha, **{channel: 1.0}) for channel in "rrggbb"]
    return marker


def _marker(
    name: str, shape: int, scale: tuple[float, ...], colour: Colour, points: Iterable[Point]
) -> Marker:
    (x, y, z), (r, g, b, a) = scale, colour
    return Marker(
        ns=name,
        type=shape,
        scale=Vector3(x=x, y=y, z=z),
        color=ColorRGBA(r=r, g=g, b=b, a=a),
        points=list(points),
    )
