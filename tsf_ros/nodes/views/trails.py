"""What lies behind a robot: its track, the fixes, and where the wheels alone would have led."""

from __future__ import annotations

import cmath
import math
from collections import OrderedDict, deque
from collections.abc import Iterator

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Triple
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views.markers import TEXT, WARNING, Colour, Pen
from tsf_ros.pipeline.messages import xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE
from tsf_ros.sensors.wheels.sensor import MAX_SPEED
from tsf_ros.sensors.wheels.twist import MAX_POSE_SPEED, PlanarPose

FIX, REJECTED, WHEELS = TEXT, WARNING, Colour(0.35, 0.65, 1.0)
_POINTS, _FIXES, _BRANCHES = 2000, 600, 4
# In lengths of the body.
_SPACING, _OUT_OF_VIEW = 0.2, 6.0
_LONGEST_STEP_S = 1.0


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


class WheelPath:
    """The wheels' own dead reckoning. It branches off the track anew once it is out of view."""

    def __init__(self, size_m: float) -> None:
        self.uses_gyro = True
        """The wheels have shown no turn of their own."""
        self._size_m = size_m
        self._branches: deque[Trail] = deque(maxlen=_BRANCHES)
        self._pose: PlanarPose | None = None
        self._stated: PlanarPose | None = None
        self._t = math.nan

    def branch(self) -> None:
        self._pose = None

    def add(self, t: float, odometry: Message, estimated: Pose, gyro_yaw_rate: float) -> None:
        """`estimated` is where the filter has the wheels' frame."""
        step, turn = self._motion(t, odometry, gyro_yaw_rate)
        x, y, z = estimated.translation_m
        if pose := self._pose:
            pose = PlanarPose(pose.place + pose.heading * step, pose.heading * turn)
        if not (pose and abs(pose.place - complex(x, y)) < _OUT_OF_VIEW * self._size_m):
            pose = PlanarPose.of(x, y, estimated.quaternion_xyzw)
            self._branches.append(Trail(self._size_m, _POINTS // 2))
        self._pose = pose
        if pose:
            self._branches[-1].add((pose.place.real, pose.place.imag, z))

    def draw(self, world: Pen) -> Iterator[Marker]:
        for each in self._branches:
            yield from each.draw(world, "wheels", 0.05, WHEELS)

    def _motion(self, t: float, odometry: Message, gyro_yaw_rate: float) -> tuple[complex, complex]:
        """The step on the wheels' axes, and the turn: from the pose if that moves, or the twist."""
        p, q, twist = odometry.pose.pose.position, odometry.pose.pose.orientation, odometry.twist
        last, now, dt = self._stated, PlanarPose.of(p.x, p.y, (*xyz(q), q.w)), t - self._t
        self._stated, self._t = now, t
        if not 0 < dt < _LONGEST_STEP_S:
            return 0, 1
        if last and now and now != last and abs(now.place - last.place) < MAX_POSE_SPEED * dt:
            self.uses_gyro = False
            return (now.place - last.place) / last.heading, now.heading / last.heading
        (x, y, _), rate = xyz(twist.twist.linear), twist.twist.angular.z
        if not math.hypot(x, y) < MAX_SPEED:
            return 0, 1
        is_stated = abs(rate) < MAX_SPEED and 0 <= twist.covariance[35] < NOT_MEASURED_VARIANCE
        self.uses_gyro &= not (is_stated and rate)
        angle = dt * (gyro_yaw_rate if self.uses_gyro else rate if is_stated else 0.0)
        return dt * complex(x, y) * cmath.exp(0.5j * angle), cmath.exp(1j * angle)


def _point(place: Triple) -> Point:
    x, y, z = place
    return Point(x=x, y=y, z=z)
