"""What a filter node draws: its track, and the measured against the expected field."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Array
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import Estimate
from tsf_ros.nodes.views import markers
from tsf_ros.pipeline import Pipeline, topics
from tsf_ros.pipeline.messages import xyz

_TRACK_POINTS = 2000
_TRACK_SPACING_M = 0.1
_DIP_MEMORY = 300  # drawings
_ARROW_M, _LONGEST_ARROW_M = 1.5, 4.5
_ORANGE, _YELLOW, _CYAN = (1.0, 0.5, 0.0, 1.0), (1.0, 0.9, 0.1, 1.0), (0.2, 0.8, 1.0, 0.6)


class FilterView:
    """Reads the pipeline from outside, so that no sample pays for it and no bag holds it."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._track: deque[Point] = deque(maxlen=_TRACK_POINTS)
        self._fields: deque[tuple[float, float]] = deque(maxlen=_DIP_MEMORY)
        self._restarts, self._t = 0, -math.inf
        self._canvas = markers.Canvas(
            node, topics.MARKERS, pipeline.world, self._draw, lambda _: self._forget()
        )

    def _forget(self) -> None:
        self._track.clear()
        self._fields.clear()

    def _draw(self) -> Iterator[Marker]:
        estimator = self._pipeline.estimator
        if (estimate := estimator.estimate) is None:
            return
        world, position = self._pipeline.world, self._pipeline.as_published(estimate).position
        is_new = estimator.restarts != self._restarts or estimate.t < self._t
        if is_new or world != self._canvas.frame:
            self._forget()
        self._restarts, self._t, self._canvas.frame = estimator.restarts, estimate.t, world
        if not self._track or math.dist(xyz(self._track[-1]), position) > _TRACK_SPACING_M:
            self._track.append(markers.point(position))
        if len(self._track) > 1:
            yield markers.line("track", self._track, 0.08, _ORANGE)
        if (field := self._pipeline.field) is not None:
            yield from self._draw_field(estimate, np.array(field))

    def _draw_field(self, estimate: Estimate, field_imu: Array) -> Iterator[Marker]:
        published = self._pipeline.as_published(estimate)
        R_world_body, R_enu_body = (
            matrix_from_xyzw(e.orientation_xyzw) for e in (published, estimate)
        )
        measured = matrix_from_xyzw(estimate.imu_orientation_xyzw) @ field_imu
        expected = self._expected_field(measured, disturbed=estimate.mag_disturbed)
        # A disturbance shows as a longer or a shorter arrow, but never fills the window.
        unit = max(math.hypot(*expected) / _ARROW_M, math.hypot(*measured) / _LONGEST_ARROW_M)
        for name, field, width, colour in (
            ("measured field", measured, 0.03, _YELLOW),
            ("expected field", expected, 0.06, _CYAN),
        ):
            tip = published.position + R_world_body @ R_enu_body.T @ field / unit
            yield markers.arrow(name, published.position, tip, width, colour)

    def _expected_field(self, measured: Array, *, disturbed: bool) -> Array:
        """The model's, or else magnetic north at the usual dip and strength. In ENU."""
        if (reference := self._pipeline.field_reference) is not None:
            return np.array(reference)
        if not (disturbed and self._fields):
            self._fields.append((math.hypot(*measured[:2]), measured[2]))
        level, up = np.mean(self._fields, axis=0)
        declination = self._pipeline.estimator.parameters.declination
        return np.array([level * math.sin(declination), level * math.cos(declination), up])
