"""The two pictures: a close-up of the attitude, and a robot with its track from above."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import ClassVar, NamedTuple, cast

import numpy as np
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Triple
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import Estimate, Innovation, NavigationEstimate
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views import body, field, trails
from tsf_ros.nodes.views.accuracy import Chart, Measure, angle_errors_deg, measure
from tsf_ros.nodes.views.camera import CLOSE_UP, OVERHEAD, Camera
from tsf_ros.nodes.views.markers import ESTIMATE, TRUTH, UNCERTAINTY, Colour, Pen
from tsf_ros.nodes.views.status import TEXT_HEIGHT
from tsf_ros.pipeline import NavigationPipeline, Pipeline, topics
from tsf_ros.pipeline.diagnostics.truth import Truth
from tsf_ros.pipeline.frames.tree import pose_of
from tsf_ros.pipeline.port import Message
from tsf_ros.sensors import Gnss, Sensor, Wheels

_CHART_STEP_S = 0.1
_LEGEND = {
    "body": ("estimate", ESTIMATE),
    "uncertainty": ("3 σ", UNCERTAINTY),
    "truth": ("truth", TRUTH),
    "fixes": ("GPS fixes", trails.FIX),
    "rejected fixes": ("rejected fixes", trails.REJECTED),
    "wheels": ("wheels alone", trails.WHEELS),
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

    def legend(self, drawn: Collection[str]) -> list[tuple[str, Colour]]:
        return [entry for name, entry in _LEGEND.items() if name in drawn]

    def draw(self, pens: Pens) -> Iterator[Marker]:
        width, R = 0.005 * self.CAMERA.half_height, matrix_from_xyzw(self.pose.quaternion_xyzw)
        yield body.hull(pens.body)
        covariance_body = R.T @ self._published.orientation_covariance @ R
        for axis in np.eye(3)[self.CONES]:
            yield from body.cone(pens.body, covariance_body, axis, width)
        if self._has_truth:  # it rides on the body, or its age would look like an error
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


class AttitudeScene(Scene):
    CAMERA, CONES = CLOSE_UP, slice(0, 3, 2)  # x and z leave y no freedom

    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__(pipeline)
        self._feels_gravity = cast(AttitudeParameters, pipeline.estimator.parameters).use_accel
        self._charts, self._charted_t = [Chart(name) for name in self._measured], -math.inf

    def advance(self, estimate: Estimate) -> None:
        super().advance(estimate)
        if estimate.t - self._charted_t >= _CHART_STEP_S:
            self._charted_t = estimate.t
            for chart, now in zip(self._charts, self.measures(), strict=True):
                chart.add(estimate.t, now)

    def draw(self, pens: Pens) -> Iterator[Marker]:
        assert self.estimate
        yield from super().draw(pens)
        yield from self._field.draw(self._enu(pens), self.estimate, as_compass=False)
        text_height = TEXT_HEIGHT * self.CAMERA.half_height
        yield from body.axes(pens.body, text_height)
        if self._feels_gravity:
            has_north = self._pipeline.field is not None
            yield from field.horizon(self._enu(pens), text_height, has_north=has_north)
        scale = 1.0 if len(self._charts) > 1 else 1.4
        for row, chart in enumerate(self._charts):
            corner = [pens.screen.unit_m * each for each in (1.13, 0.5 * row - 0.94, 0)]
            yield from chart.draw(pens.screen.within(Pose(corner), scale))

    @property
    def _measured(self) -> list[str]:
        return ["tilt", "heading"] if self._feels_gravity else ["attitude"]


class NavigationScene(Scene):
    """Fixes, truth and wheels are drawn at the estimate's height.

    From a camera that looks down at a slant, an error of height would pass for one to the north.
    """

    CAMERA, CONES = OVERHEAD, slice(1)
    _pipeline: NavigationPipeline
    estimate: NavigationEstimate | None

    def __init__(self, pipeline: NavigationPipeline) -> None:
        super().__init__(pipeline)
        size_m = pipeline.parameters.marker_size_m
        self._track, self._true_track = trails.Trail(size_m), trails.Trail(size_m)
        self._fixes, self._wheels = trails.Fixes(), trails.WheelPath(size_m)
        self._wheel_sensor = ""
        self._had_heading = False

    def advance(self, estimate: Estimate) -> None:
        super().advance(estimate)
        self._track.add(self.pose.translation_m)
        if not self._had_heading and cast(NavigationEstimate, estimate).heading_known:
            self._had_heading = True
            self._wheels.branch()

    def add_message(self, sensor: Sensor, t: float, message: Message) -> None:
        if (estimate := self.estimate) is None:
            return
        if isinstance(sensor, Gnss) and estimate.georeferenced:
            with suppress(ValueError):  # it is no place on Earth, which the filter has said
                place = self._pipeline.to_map((message.latitude, message.longitude, math.nan))
                self._fixes.add(sensor.name, t, self._level(self._own_world.then(Pose(place))))
        elif isinstance(sensor, Wheels) and sensor.message_type == topics.ODOMETRY_TYPE:
            self._wheel_sensor = self._wheel_sensor or sensor.name
            if sensor.name == self._wheel_sensor:
                mounting = self._pipeline.mounting
                bias = mounting("imu").turn(estimate.gyro_bias.tolist())
                raw_yaw_rate = float(estimate.angular_velocity[2]) + bias[2]
                self._wheels.add(t, message, self.pose.then(mounting(sensor.name)), raw_yaw_rate)

    def add_innovation(self, innovation: Innovation) -> None:
        if not innovation.accepted:
            self._fixes.reject(innovation.sensor, innovation.t)

    def add_truth(self, estimate: Estimate, truth: Truth) -> None:
        pipeline, published = self._pipeline, self._pipeline.as_published(estimate)
        is_placed = truth.frame in (pipeline.world, pipeline.own_world)
        compared = published if truth.frame == pipeline.world else estimate
        if not (is_placed and truth.position and cast(NavigationEstimate, estimate).located):
            super().add_truth(compared, truth)
            return
        estimated = pose_of(compared)
        place = *truth.position[:2], estimated.translation_m[2]
        self._compare(estimate.t, estimated, Pose(place, truth.orientation_xyzw))
        self._errors["position"] = math.dist(place, estimated.translation_m)
        self._true_track.add(pose_of(published).then(self._truth_on_body).translation_m)

    def legend(self, drawn: Collection[str]) -> list[tuple[str, Colour]]:
        renamed = {"wheels alone": "wheels + raw gyro"} if self._wheels.uses_gyro else {}
        return [(renamed.get(label, label), colour) for label, colour in super().legend(drawn)]

    def draw(self, pens: Pens) -> Iterator[Marker]:
        assert self.estimate
        world = pens.world
        yield from self._track.draw(world, "track", 0.06, ESTIMATE)
        # Wider and just behind, so that it shows even where the estimate is right.
        yield from self._true_track.draw(self._nearer(world, -0.1), "truth", 0.15, TRUTH)
        yield from self._wheels.draw(world)
        yield from self._fixes.draw(world)
        yield from super().draw(pens)
        yield from self._field.draw(
            self._enu(pens).within(Pose(), 1.8), self.estimate, as_compass=True
        )
        if self.estimate.located:
            yield body.ellipse(
                self._nearer(pens.level, 0.3), self._published.pose_covariance, 0.035
            )

    @property
    def _measured(self) -> list[str]:
        is_flat = self._pipeline.estimator.parameters.two_d_mode
        is_located = self.estimate is not None and self.estimate.located
        return ["position"] * is_located + ["heading"] + ["tilt"] * (not is_flat)

    def _nearer(self, pen: Pen, distance: float) -> Pen:
        """To the camera, which decides what covers what."""
        return pen.within(Pose(self.CAMERA.screen.turn((0, 0, distance * pen.unit_m))))

    def _level(self, pose: Pose) -> Triple:
        return *pose.translation_m[:2], self.pose.translation_m[2]
