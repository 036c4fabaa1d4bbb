"""The navigation filter's topics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, cast

from tsf_ros.estimators import (
    Estimate,
    NavigationEstimate,
    NavigationEstimator,
)
from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.pipeline import messages, topics, wire
from tsf_ros.pipeline.base import Pipeline
from tsf_ros.pipeline.feed import GOES_ON
from tsf_ros.pipeline.frames.map_broadcaster import MapBroadcaster
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.frames.world import AXES_IN_ENU
from tsf_ros.pipeline.parameters import NavigationPipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port
from tsf_ros.sensors import PoseSource, Reading

_NOT_A_SENSOR = ("filtered", "truth")
_NOT_WHEELS = (*_NOT_A_SENSOR, "gps", "gnss", "odometry/global", "odometry/local")
_NEAR_M = 1.0
_FIX_PERIOD_S = 0.045  # 20 Hz, and over 10 Hz from any IMU that is as fast


class NavigationPipeline(Pipeline):
    NODE_NAME = "navigation_node"
    ESTIMATOR = NavigationEstimator
    PARAMETERS = (NavigationParameters, NavigationPipelineParameters)
    INPUTS = (
        # Even without publish_tf, as /tf tells whether another node owns the map.
        *(row._replace(switch="") for row in Pipeline.TF_INPUTS),
        Input(topics.SET_POSE, topics.POSE_TYPE, "on_set_pose", is_command=True),
        Input(
            topics.FIX,
            topics.FIX_TYPE,
            "on_fix",
            "use_gps",
            by_type=True,
            unlike=_NOT_A_SENSOR,
            sensor="gps",
        ),
        Input(topics.POSE, topics.POSE_TYPE, "on_reading", unlike=_NOT_A_SENSOR, sensor="pose"),
        Input(
            topics.WHEELS,
            topics.ODOMETRY_TYPE,
            "on_reading",
            "use_wheels",
            by_type=True,
            unlike=_NOT_WHEELS,
            sensor="wheel",
        ),
        *Pipeline.INERTIAL_INPUTS,
    )
    OUTPUTS = (
        *Pipeline.ESTIMATE_OUTPUTS,
        Output(topics.LOCAL_ODOMETRY, topics.ODOMETRY_TYPE),
        Output(topics.FIX_FILTERED, topics.FIX_TYPE),
        Output("chi2/gps", topics.FLOAT_TYPE, switch="use_gps"),
        Output("chi2/wheel", topics.FLOAT_TYPE, switch="use_wheels"),
        Output("chi2/pose", topics.FLOAT_TYPE),
        Output("chi2/zero_velocity", topics.FLOAT_TYPE),
        Output("chi2/sideslip", topics.FLOAT_TYPE, switch="ground_vehicle"),
        *Pipeline.HEALTH_OUTPUTS,
    )
    SENSOR_TOPICS = MappingProxyType(
        {
            **dict.fromkeys(("imu", "accel", "rest", "zero_velocity", "sideslip"), topics.IMU),
            "mag": topics.MAG,
            "gps": topics.FIX,
            "wheel": topics.WHEELS,
            "pose": topics.POSE,
        }
    )
    RESTARTING_MOUNTS = ("imu",)

    estimator: NavigationEstimator
    parameters: NavigationPipelineParameters
    _broadcaster: MapBroadcaster

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        super().__init__(port, values)
        self._fix = port.blank(topics.FIX_TYPE)
        self._fix.status.status = self._fix.status.STATUS_FIX
        self._fix.position_covariance_type = self._fix.COVARIANCE_TYPE_KNOWN
        self._fix_t = -math.inf
        self._unaided_reports = 0
        self._given_pose: Reading | None = None
        if self.parameters.world_frame in AXES_IN_ENU:
            self.notices.append("world_frame is ignored: it names axes, as for the attitude filter")

    @property
    def world(self) -> str:
        """The map, unless it is another node's, and nothing ties the estimate to it."""
        p = self.parameters
        if p.world_frame in (p.map_frame, p.odom_frame):
            return p.world_frame
        is_foreign = self._broadcaster.map_has_owner and not self.estimator._shares_map
        return p.odom_frame if is_foreign else p.map_frame

    def as_published(self, estimate: Estimate) -> Estimate:
        is_local = self.world == self.parameters.odom_frame
        return cast(NavigationEstimate, estimate)._in_odom() if is_local else estimate

    def on_mag(self, data: bytes) -> None:
        self.health.expect(topics.MAG, GOES_ON)  # it is optional, so it is missed only once heard
        super().on_mag(data)

    def on_fix(self, row: Input, message: Message) -> None:
        self._fix.status.service = message.status.service or self._fix.status.service
        self.on_reading(row, message)

    def on_set_pose(self, message: Message) -> None:
        self.health.heard(topics.SET_POSE, messages.seconds(message.header.stamp))
        p, reading = self.parameters, PoseSource("pose").read(message)
        frame = frame_name(message.header.frame_id)
        if p.world_frame != p.odom_frame:
            if self._feed.is_in_world(topics.SET_POSE, message):
                self._set_pose(reading)
        elif frame in (p.odom_frame, ""):
            self.estimator._set_local_pose(reading.value[:3], reading.value[3:])
        else:
            text = f"a pose in {frame} is dropped, as world_frame is {p.odom_frame}"
            self.health.drop(topics.SET_POSE, "wrong frame", text)

    def report(self, stamp_ns: int) -> None:
        estimate = self.estimator.estimate
        unaided = estimate is not None and not estimate.located
        self._unaided_reports = self._unaided_reports + 1 if unaided else 0
        if self._unaided_reports >= self.parameters.topic_timeout:
            wheels, pose = map(self._port.resolve, (topics.WHEELS, topics.POSE))
            text = f"nothing usable has come here, on {wheels} or on {pose}"
            self.health.warn(topics.FIX, "unaided", text + ", so the position is unknown")
        p = self.parameters
        if estimate and estimate.georeferenced and not p.world_frame and self.world != p.map_frame:
            text = f"another node owns {p.map_frame}, so the fixes show only in gps/filtered"
            self.health.warn(topics.FIX, "foreign map", f"{text}; set datum to that map's origin")
        super().report(stamp_ns)

    def _new_broadcaster(self) -> MapBroadcaster:
        p, tree = self.parameters, self._rig.tree
        frames, publishes_map = (p.map_frame, p.odom_frame), p.world_frame != p.odom_frame
        return MapBroadcaster(self._port, self.health, tree, *frames, publishes_map=publishes_map)

    def _set_pose(self, reading: Reading) -> None:
        self._given_pose = reading
        self.estimator.set_pose(reading.value[:3], reading.value[3:], reading.covariance)

    def _restart_for_mounting(self) -> None:
        """A pose set before a late /tf_static still holds, if the robot has not left it."""
        estimate, given = self.estimator.estimate, self._given_pose
        super()._restart_for_mounting()
        if given and estimate and math.dist(estimate.position[:2], given.value[:2]) < _NEAR_M:
            self._set_pose(given)

    def _publish(self, sample: wire.Imu, estimate: Estimate, published: Estimate) -> None:
        super()._publish(sample, estimate, published)
        if self._port.wanted(topics.LOCAL_ODOMETRY):
            odom, local = self.parameters.odom_frame, cast(NavigationEstimate, estimate)._in_odom()
            message = wire.odometry(sample.stamp, odom, self.body_frame, local)
            self._port.publish(topics.LOCAL_ODOMETRY, message)
        due = not 0 <= estimate.t - self._fix_t < _FIX_PERIOD_S
        georeferenced = cast(NavigationEstimate, estimate).georeferenced
        if due and georeferenced and self._port.wanted(topics.FIX_FILTERED):
            fix, self._fix_t = self._fix, estimate.t
            fix.header.stamp.sec, fix.header.stamp.nanosec = sample.stamp
            fix.header.frame_id = self.body_frame
            place = self.estimator.to_geodetic(estimate.position)
            fix.latitude, fix.longitude, fix.altitude = place
            fix.position_covariance[:] = estimate.pose_covariance[:3, :3].ravel()
            self._port.publish(topics.FIX_FILTERED, fix)
