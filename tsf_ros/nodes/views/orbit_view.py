"""What spacecraft_node draws: the Earth, the orbit, and true against estimated axes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from visualization_msgs.msg import Marker

from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.nodes.views import markers
from tsf_ros.pipeline import messages, topics
from tsf_ros.sim import SpacecraftParameters
from tsf_ros.sim.orbit import CircularOrbit

# rviz holds positions as float32, which in metres moves in steps of 0.5 m in low orbit.
_METRES_PER_UNIT = 1e6
_EARTH_RADIUS_M = 6378137.0
_GLASSY_BLUE, _GREY = (0.2, 0.4, 0.9, 0.25), (0.8, 0.8, 0.8, 1.0)


class OrbitView:
    """Listens to the filter only while it is watched."""

    def __init__(self, node: Node, p: SpacecraftParameters, now: Callable[[], float]) -> None:
        self._node, self._now = node, now
        self._orbit = CircularOrbit(p.orbit_radius, p.orbit_period, p.orbit_inclination)
        self._scenery: list[Marker] = []
        self._subscription: Any = None
        self._estimate: Odometry | None = None
        markers.Canvas(node, topics.TRUE_MARKERS, p.world_frame, self._draw, self._on_watched)

    def _on_watched(self, watched: bool) -> None:
        self._estimate = None
        if not watched:
            self._node.destroy_subscription(self._subscription)
            return
        self._subscription = self._node.create_subscription(
            Odometry, topics.ODOMETRY, self._on_estimate, 1
        )
        ring = self._orbit.position_world(np.linspace(0, self._orbit.period, 181))
        self._scenery = [
            markers.sphere("Earth", _EARTH_RADIUS_M / _METRES_PER_UNIT, _GLASSY_BLUE),
            markers.line("orbit", map(markers.point, ring / _METRES_PER_UNIT), 0.03, _GREY),
        ]

    def _on_estimate(self, estimate: Odometry) -> None:
        self._estimate = estimate

    def _draw(self) -> Iterator[Marker]:
        yield from self._scenery
        estimate = self._estimate
        # The truth at the estimate's stamp, or the filter's lag would look like an error.
        t = np.array([self._now() if estimate is None else messages.seconds(estimate.header.stamp)])
        place = self._orbit.position_world(t)[0] / _METRES_PER_UNIT
        yield markers.axes("true axes", place, 2.0 * self._orbit.R_world_body(t)[0], 0.04, 1.0)
        if estimate is not None and (xyzw := messages.unit_xyzw(estimate.pose.pose.orientation)):
            yield markers.axes("estimated axes", place, 1.4 * matrix_from_xyzw(xyzw), 0.16, 0.6)
