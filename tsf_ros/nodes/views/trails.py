"""What lies behind a robot: its track, the fixes, and where the wheels alone would have led."""

from __future__ import annotations

import math
from collections import OrderedDict, deque
from collections.abc import Iterator

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Triple
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views.markers import TEXT, WARNING, Colour, Pen
from tsf_ros.pipeline.diagnostics.wheel_path import WheelPath
from tsf_ros.pipeline.messages import xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.sensors.wheels.twist import PlanarPose

FIX, REJECTED, WHEELS = TEXT, WARNING, Colour(0.35, 0.65, 1.0)
_POINTS, _FIXES, _BRANCHES = 2000, 600, 4
# In lengths of the body.
_SPACING, _OUT_OF_VIEW = 0.2, 6.0


class Trail:
    """The last places, thinned out. The newest is always among them."""

    def __init__(self, size_m: float, length: int = _POINTS) -> None:
        self._spacing_m = _SPACING * size_m
        self._points: deque[Point] = deque(maxlen=length)
        self._newest: Triple | None = None

    def add(self, place: Triple) -> None:
        self._newest = place
        if not self._points or math.dist(xyz(self._points[-1]), place) > self._spacing_m:
            self._points.append(_point(place))

    def draw(self, world: Pen, name: str, width: float, colour: Colour) -> Iterator[Marker]:
        if self._newest and len(self._points) > 1:
            is_ahead = self._newest != xyz(self._points[-1])
            points = [*self._points, *[_point(self._newest)] * is_ahead]
            yield world.shape(name, Marker.LINE_STRIP, points, (width, 0, 0), colour)


class Fixes:
    def __init__(self) -> None:
        self._fixes: OrderedDict[tuple[str, float], tuple[Point, bool]] = OrderedDict()

    def add(self, sensor: str, t: float, place: Triple) -> None:
        self._fixes[sensor, t] = _point(place), False
        if len(self._fixes) > _FIXES:
            self._fixes.popitem(last=False)

    def reject(self, sensor: str, t: float) -> None:
        if fix := self._fixes.get((sensor, t)):
            self._fixes[sensor, t] = fix[0], True

    def draw(self, world: Pen) -> Iterator[Marker]:
        if used := [point for point, rejected in self._fixes.values() if not rejected]:
            yield world.shape("fixes", Marker.SPHERE_LIST, used, (0.13,) * 3, FIX)
        arms = [0.14 * world.unit_m * 1j**quarter * (1 + 1j) for quarter in (0, 2, 1, 3)]
        refused = [point for point, rejected in self._fixes.values() if rejected]
        if ends := [_point((p.x + a.real, p.y + a.imag, p.z)) for p in refused for a in arms]:
            yield world.shape("rejected fixes", Marker.LINE_LIST, ends, (0.06, 0, 0), REJECTED)


class WheelTrail:
    """The wheels' own path. It branches off the track again once it is out of view."""

    def __init__(self, size_m: float) -> None:
        self.path = WheelPath()
        self._size_m = size_m
        self._branches: deque[Trail] = deque(maxlen=_BRANCHES)
        self._is_attached = False

    def branch(self) -> None:
        self._is_attached = False

    def add(self, t: float, odometry: Message, estimated: Pose, gyro_yaw_rate: float) -> None:
        """`estimated` is where the filter has the wheels' frame."""
        path, (x, y, z) = self.path, estimated.translation_m
        path.add(t, odometry, gyro_yaw_rate)
        self._is_attached &= abs(path.pose.place - complex(x, y)) < _OUT_OF_VIEW * self._size_m
        if not self._is_attached and (start := PlanarPose.of(x, y, estimated.quaternion_xyzw)):
            path.pose, self._is_attached = start, True
            self._branches.append(Trail(self._size_m, _POINTS // 2))
        if self._is_attached:
            self._branches[-1].add((path.pose.place.real, path.pose.place.imag, z))

    def draw(self, world: Pen) -> Iterator[Marker]:
        for each in self._branches:
            yield from each.draw(world, "wheels", 0.05, WHEELS)


def _point(place: Triple) -> Point:
    x, y, z = place
    return Point(x=x, y=y, z=z)
