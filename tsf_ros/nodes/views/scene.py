"""What both filters' pictures have: the body, its uncertainty, and the truth."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from visualization_msgs.msg import Marker

from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import Estimate, Innovation
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views import body, field, trails
from tsf_ros.nodes.views.accuracy import Measure, angle_errors_deg, measure
from tsf_ros.nodes.views.camera import Camera
from tsf_ros.nodes.views.markers import ESTIMATE, TRUTH, UNCERTAINTY, Colour, Pen
from tsf_ros.pipeline import Pipeline
from tsf_ros.pipeline.diagnostics.truth import Truth
from tsf_ros.pipeline.frames.tree import pose_of
from tsf_ros.pipeline.port import Message
from tsf_ros.sensors import Sensor

_LEGEND = {
    "body": ("estimate", ESTIMATE),
    "uncertainty": ("3 σ", UNCERTAINTY),
    "truth": ("truth", TRUTH),
    "fixes": ("GPS fixes", trails.FIX),
    "rejected fixes": ("rejected fixes", trails.REJECTED),
    "measured field": ("measured field", field.MEASURED),
    "expected field": ("expected field", field.EXPECTED),
}


class Pens(NamedTuple):
    """The unit of the first three is the length of the body."""

    world: Pen
    level: Pen
    """At the body, on the world's axes."""
    body: Pen
    screen: Pen
    """The window reaches from -1 to 1 in y."""


class Scene(ABC):
    """All is drawn as it is published: in the frame and on the axes of `odometry/filtered`."""

    CAMERA: ClassVar[Camera]
    CONES: ClassVar[slice]
    """The body's axes whose uncertainty is drawn."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._field = pipeline, field.FieldArrows(pipeline)
        self.estimate: Estimate | None = None
        self.pose = self._own_world = Pose()  # the body and the filter's own world, as published
        self._errors: dict[str, float] = {}
        self._truth_on_body, self._truth_t = Pose(), -math.inf
        self._remark = ""  # on why the truth has no place in the picture

    def advance(self, estimate: Estimate) -> None:
        self.estimate, self._published = estimate, self._pipeline.as_published(estimate)
        self.pose = pose_of(self._published)
        self._own_world = self.pose.then(pose_of(estimate).inverse())

    def add_message(self, sensor: Sensor, t: float, message: Message) -> None:  # noqa: B027
        pass

    def add_innovation(self, innovation: Innovation) -> None:  # noqa: B027
        pass

    def add_truth(self, estimate: Estimate, truth: Truth) -> None:
        estimated = pose_of(estimate)
        self._compare(estimate.t, estimated, Pose(estimated.translation_m, truth.orientation_xyzw))

    def measures(self) -> list[Measure]:
        errors = self._errors if self._has_truth else {}
        return [measure(name, self._published.pose_covariance, errors) for name in self._measured]

    def lines(self) -> list[str]:
        remarks = [self._remark] if self._has_truth and self._remark else []
        return [*map(str, self.measures()), *remarks]

    def legend(self, drawn: Collection[str]) -> list[tuple[str, Colour]]:
        return [entry for name, entry in _LEGEND.items() if name in drawn]

    def draw(self, pens: Pens) -> Iterator[Marker]:
        width, R = 0.005 * self.CAMERA.half_height, matrix_from_xyzw(self.pose.quaternion_xyzw)
        yield body.hull(pens.body)
        covariance_body = R.T @ self._published.orientation_covariance @ R
        for axis in np.eye(3)[self.CONES]:
            yield from body.cone(pens.body, covariance_body, axis, width)
        # It rides on the body, or its age would look like an error.
        if self._has_truth and not self._remark:
            yield body.true_hull(pens.body.within(self._truth_on_body), width)

    @property
    @abstractmethod
    def _measured(self) -> list[str]: ...

    @property
    def _has_truth(self) -> bool:
        timeout_s = self._pipeline.parameters.topic_timeout
        return self.estimate is not None and self.estimate.t - self._truth_t < timeout_s

    def _compare(self, t: float, estimated: Pose, true: Pose) -> None:
        self._truth_on_body, self._truth_t = estimated.inverse().then(true), t
        self._errors = angle_errors_deg(estimated, true)

    def _enu(self, pens: Pens) -> Pen:
        return pens.level.within(Pose(quaternion_xyzw=self._own_world.quaternion_xyzw))
