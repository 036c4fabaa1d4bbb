"""What spacecraft_node draws: the Earth, the orbit, and true against estimated axes."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Array
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views.camera import CLOSE_UP, SPACECRAFT_MARKER_SIZE
from tsf_ros.nodes.views.markers import AXES, CIRCLE, FAINT, TEXT, Colour, Pen, rgba
from tsf_ros.nodes.views.status import TEXT_HEIGHT
from tsf_ros.pipeline import messages, topics
from tsf_ros.sim import SpacecraftParameters
from tsf_ros.sim.orbit import CircularOrbit

# rviz holds positions as float32, which in metres moves in steps of 0.5 m in low orbit.
_METRES_PER_UNIT = 1e6
_EARTH_RADIUS = 6378137.0 / _METRES_PER_UNIT
_GLASSY_BLUE, _BLUE = Colour(0.2, 0.4, 0.9, 0.3), Colour(0.4, 0.55, 0.95)
# The filter's close-up has the middle of the window.
_SCREEN = CLOSE_UP.half_height * SPACECRAFT_MARKER_SIZE
_EARTH = Pose(CLOSE_UP.screen.turn((-0.72 * _SCREEN, -0.5 * _SCREEN, 0)))
_UP, _TEXT_HEIGHT = np.array(CLOSE_UP.screen.turn((0, 1, 0))), TEXT_HEIGHT * _SCREEN


class OrbitView:
    def __init__(self, node: Node, p: SpacecraftParameters, now: Callable[[], float]) -> None:
        self._node, self._now = node, now
        self._orbit = CircularOrbit(p.orbit_radius, p.orbit_period, p.orbit_inclination)
        self._pen = pen = Pen(p.world_frame, _EARTH, 1.0)
        self._estimate: Odometry | None = None
        self._subscription = node.create_subscription(Odometry, topics.ODOMETRY, self._take, 1)
        ring = self._orbit.position_world(np.linspace(0, self._orbit.period, 181))
        self._scenery = [
            pen.shape("Earth", Marker.SPHERE, (), (2 * _EARTH_RADIUS,) * 3, _GLASSY_BLUE),
            pen.line("equator", _EARTH_RADIUS * CIRCLE, 0.05, _BLUE),
            pen.line("orbit", ring / _METRES_PER_UNIT, 0.07, FAINT),
            pen.text("labels", -1.12 * _EARTH_RADIUS * _UP, "Earth", _TEXT_HEIGHT, _BLUE),
        ]

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def draw(self) -> Iterator[Marker]:
        yield from self._scenery
        estimate = self._estimate
        # The truth at the estimate's stamp, or the filter's lag would look like an error.
        t = np.array([self._now() if estimate is None else messages.seconds(estimate.header.stamp)])
        place = self._orbit.position_world(t)[0] / _METRES_PER_UNIT
        yield self._pen.text("labels", place + 2.2 * _UP, "spacecraft", _TEXT_HEIGHT, TEXT)
        yield self._axes("true axes", place, 2.0 * self._orbit.R_world_body(t)[0], 0.08, 1.0)
        if estimate is not None and (xyzw := messages.unit_xyzw(estimate.pose.pose.orientation)):
            yield self._axes("estimated axes", place, 1.4 * matrix_from_xyzw(xyzw), 0.25, 0.6)

    def _take(self, estimate: Odometry) -> None:
        self._estimate = estimate

    def _axes(self, name: str, place: Array, columns: Array, width: float, alpha: float) -> Marker:
        ends = [end for axis in columns.T for end in (place, place + axis)]
        marker = self._pen.segments(name, ends, width, TEXT._replace(a=alpha))
        marker.colors = [rgba(colour._replace(a=alpha)) for colour in AXES for _ in range(2)]
        return marker
