"""A robot and its trails, from above."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import cast

from visualization_msgs.msg import Marker

from tsf_ros.arrays import Triple
from tsf_ros.estimators import Estimate, Innovation, NavigationEstimate
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views import body, trails
from tsf_ros.nodes.views.camera import OVERHEAD
from tsf_ros.nodes.views.markers import ESTIMATE, TRUTH, Colour, Pen
from tsf_ros.nodes.views.scene import Pens, Scene
from tsf_ros.pipeline import NavigationPipeline, topics
from tsf_ros.pipeline.diagnostics.truth import Truth
from tsf_ros.pipeline.frames.tree import pose_of
from tsf_ros.pipeline.port import Message
from tsf_ros.sensors import Gps, Sensor
from tsf_ros.sensors.wheels.sensor import Wheels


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
        self._fixes, self._wheels = trails.Fixes(), trails.WheelTrail(size_m)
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
        if isinstance(sensor, Gps) and estimate.georeferenced:
            with suppress(ValueError):  # it is no place on Earth, which the filter has said
                place = self._pipeline.to_map((message.latitude, message.longitude, math.nan))
                self._fixes.add(sensor.name, t, self._level(self._own_world.then(Pose(place))))
        elif isinstance(sensor, Wheels) and sensor.message_type == topics.ODOMETRY_TYPE:
            self._add_wheels(sensor.name, t, message, estimate)

    def add_innovation(self, innovation: Innovation) -> None:
        if not innovation.accepted:
            self._fixes.reject(innovation.sensor, innovation.t)

    def add_truth(self, estimate: Estimate, truth: Truth) -> None:
        pipeline, published = self._pipeline, self._pipeline.as_published(estimate)
        is_placed = truth.frame in (pipeline.world, pipeline.own_world)
        compared = published if truth.frame == pipeline.world else estimate
        if not (is_placed and truth.position and cast(NavigationEstimate, estimate).located):
            super().add_truth(compared, truth)
            where = "" if is_placed else f", as it is in {truth.frame or 'no frame'}"
            self._remark = f"the true position is not compared{where}"
            return
        estimated, self._remark = pose_of(compared), ""
        place = *truth.position[:2], estimated.translation_m[2]
        self._compare(estimate.t, estimated, Pose(place, truth.orientation_xyzw))
        self._errors["position"] = math.dist(place, estimated.translation_m)
        self._true_track.add(pose_of(published).then(self._truth_on_body).translation_m)

    def legend(self, drawn: Collection[str]) -> list[tuple[str, Colour]]:
        label = self._wheels.path.label(self._wheel_sensor, "raw gyro")
        return super().legend(drawn) + [(label, trails.WHEELS)] * ("wheels" in drawn)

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

    def _add_wheels(self, sensor: str, t: float, odometry: Message, estimate: Estimate) -> None:
        """Of several odometries, the first in the filter's order is drawn."""
        pipeline, heard = self._pipeline, (sensor, self._wheel_sensor)
        if sensor != next(name for name in pipeline.estimator.sensors if name in heard):
            return
        if sensor != self._wheel_sensor:
            self._wheel_sensor = sensor
            self._wheels = trails.WheelTrail(pipeline.parameters.marker_size_m)
        bias = pipeline.mounting("imu").turn(estimate.gyro_bias.tolist())
        raw_yaw_rate = float(estimate.angular_velocity[2]) + bias[2]
        self._wheels.add(t, odometry, self.pose.then(pipeline.mounting(sensor)), raw_yaw_rate)

    def _nearer(self, pen: Pen, distance: float) -> Pen:
        """To the camera, which decides what covers what."""
        return pen.within(Pose(self.CAMERA.screen.turn((0, 0, distance * pen.unit_m))))

    def _level(self, pose: Pose) -> Triple:
        return *pose.translation_m[:2], self.pose.translation_m[2]
