"""The attitude filter's topics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from transforms3d.euler import mat2euler

from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import AttitudeEstimator, Estimate
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.pipeline import messages, rows, topics, wire
from tsf_ros.pipeline.base import Pipeline
from tsf_ros.pipeline.frames.broadcaster import Broadcaster
from tsf_ros.pipeline.frames.world import AXES_IN_ENU, WorldAxes
from tsf_ros.pipeline.imu.instruments import Readings
from tsf_ros.pipeline.messages import Vector
from tsf_ros.pipeline.parameters import AttitudePipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port


class AttitudePipeline(Pipeline):
    NODE_NAME = "attitude_node"
    ESTIMATOR = AttitudeEstimator
    PARAMETERS = (AttitudeParameters, AttitudePipelineParameters)
    INPUTS = (
        *rows.TF_INPUTS,
        Input(topics.MAG_REFERENCE, topics.FIELD_TYPE, "on_mag_reference", switch="use_mag"),
        *rows.INERTIAL_INPUTS,
    )
    OUTPUTS = (
        *rows.ESTIMATE_OUTPUTS,
        Output(topics.RPY_FILTERED, topics.VECTOR_TYPE, switch="publish_debug_topics"),
        Output(topics.RPY_RAW, topics.VECTOR_TYPE, switch="publish_debug_topics"),
        Output("chi2/accel", topics.FLOAT_TYPE, switch="use_accel"),
        *rows.HEALTH_OUTPUTS,
    )
    SENSOR_TOPICS = MappingProxyType(
        {
            "imu": topics.IMU,
            "accel": topics.IMU,
            "rest": topics.IMU,
            "mag": topics.MAG,
            "mag_reference": topics.MAG_REFERENCE,
        }
    )
    RESTARTING_MOUNTS = ("imu", "mag")

    estimator: AttitudeEstimator
    parameters: AttitudePipelineParameters

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        super().__init__(port, values)
        p = self.parameters
        self._axes = WorldAxes(p.world_frame, p.yaw_offset)
        z_is_up = AXES_IN_ENU[p.world_frame][2][2]
        self._force_at_rest_z = z_is_up * STANDARD_GRAVITY / self.estimator.parameters.accel_scale
        self._field: Vector | None = None
        self.notices += _notices(p)
        if self.estimator.parameters.hard_iron and any((p.mag_bias_x, p.mag_bias_y, p.mag_bias_z)):
            self.notices.append(
                "both hard_iron and mag_bias_x, _y and _z are subtracted from the field"
            )
        if p.world_frame == "ned" and self.estimator.parameters.declination:
            self.notices.append(
                "declination is east positive here; with world_frame ned, imu_filter_madgwick "
                "takes the opposite sign"
            )
        if self.estimator.parameters.use_mag:
            is_alone = not self.estimator.parameters.use_accel
            cost = "nothing else gives the attitude" if is_alone else "the heading will drift"
            advice = f"{cost}; check the topic's name, or set use_mag to false"
            self.health.expect(topics.MAG, advice, starts_filter=is_alone)
            self.health.watch("chi2/mag", topics.MAG)

    def on_mag_reference(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        self.health.heard(topics.MAG_REFERENCE, t)
        field = messages.xyz(message.magnetic_field)
        self.estimator.add_mag_reference(t, field)
        if 0 < math.hypot(*field) < math.inf:
            self.field_reference = field

    def _new_broadcaster(self) -> Broadcaster:
        p = self.parameters
        return Broadcaster(self._port, self.health, self._rig.tree, p.world, reverse=p.reverse_tf)

    def _add_field(self, t: float, field: Vector, variance: float | None) -> None:
        p, (x, y, z) = self.parameters, field
        # A dead sensor's zeros must reach the estimator as zeros, to be dropped there.
        if any(field):
            field = x - p.mag_bias_x, y - p.mag_bias_y, z - p.mag_bias_z
        self._field = field
        super()._add_field(t, field, variance)

    def as_published(self, estimate: Estimate) -> Estimate:
        return self._axes.express(estimate)

    def _readings(self, t: float, sample: wire.Imu) -> Readings | None:
        if messages.is_absent(sample.gyro_covariance):
            text = "dropped a sample: its covariance of -1 marks the angular velocity as not "
            text += f"measured; remap {topics.IMU} to the gyro's topic"
            self.health.drop(topics.IMU, "absent", text)
            return None
        if any(sample.accel) and not messages.is_absent(sample.accel_covariance):
            return sample.gyro, sample.accel
        if not self.estimator.parameters.use_accel:
            return sample.gyro, None
        text = f"dropped a sample: it has no acceleration; {self._driver.accel_advice()}; to do "
        text += "without, set use_accel and use_mag to false"
        self.health.drop(topics.IMU, "no acceleration", text)
        return None

    def _imu_message(self, sample: wire.Imu, estimate: Estimate) -> bytes:
        p, orientation = self.parameters, estimate.imu_orientation_xyzw
        covariance = estimate.orientation_covariance
        if p.orientation_stddev:
            covariance = p.orientation_stddev**2 * np.eye(3)
        if p.remove_gravity_vector and not messages.is_absent(sample.accel_covariance):
            at_rest = self._force_at_rest_z * matrix_from_xyzw(orientation)[2]
            sample = sample._replace(accel=tuple(sample.accel - at_rest))
        return wire.imu(sample, self._rig.imu_frame, orientation, covariance)

    def _publish(self, stamp: wire.Stamp, estimate: Estimate, sample: wire.Imu | None) -> None:
        assert sample is not None
        estimate = self.as_published(estimate)  # all outputs share the world's axes
        self._publish_pose(stamp, estimate, estimate)
        if self._port.wanted(topics.IMU_FILTERED):
            self._port.publish(topics.IMU_FILTERED, self._imu_message(sample, estimate))
        if not self.parameters.publish_debug_topics:
            return
        if self._port.wanted(topics.RPY_FILTERED):
            rpy = mat2euler(matrix_from_xyzw(estimate.imu_orientation_xyzw))
            self._publish_rpy(topics.RPY_FILTERED, sample.stamp, rpy)
        if self._port.wanted(topics.RPY_RAW) and (rpy := self._raw_rpy(sample)):
            self._publish_rpy(topics.RPY_RAW, sample.stamp, rpy)

    def _raw_rpy(self, sample: wire.Imu) -> Vector | None:
        """From this acceleration and the newest field alone."""
        if self._field is None or messages.is_absent(sample.accel_covariance):
            return None
        return self._axes.compass_rpy(sample.accel, self._compass.in_imu_frame(self._field))

    def _publish_rpy(self, topic: str, stamp: wire.Stamp, rpy: Vector) -> None:
        self._port.publish(topic, wire.vector3_stamped(stamp, self._rig.imu_frame, np.array(rpy)))


def _notices(p: AttitudePipelineParameters) -> Iterator[str]:
    if idle := [name for name in ("gain", "zeta", "stateless") if getattr(p, name) is not None]:
        yield (
            f"no effect here: {', '.join(idle)}; this filter always integrates the gyro, "
            "estimates its bias, and weighs the sensors by their noise"
        )
    if p.fixed_frame == p.base_link_frame:
        yield (
            f"fixed_frame is {p.fixed_frame}, the body's own frame; imu/data is right, but "
            "odometry/filtered and TF need a world frame such as odom"
        )
