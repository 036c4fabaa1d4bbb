"""What a node has beyond its estimator's parameters: frames, mountings and diagnostics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from tsf_ros.kernel.core import Pose
from tsf_ros.parameters import ParameterError, Parameters, parameter
from tsf_ros.pipeline.frames.rig import LARGEST_BODY_M
from tsf_ros.pipeline.frames.tree import frame_name, pose_from_xyz_rpy
from tsf_ros.pipeline.frames.world import AXES_IN_ENU
from tsf_ros.sensors.pose import MAX_DISTANCE_M

ATTITUDE_MARKER_SIZE_M, INDOOR_MARKER_SIZE_M, OUTDOOR_MARKER_SIZE_M = 1.0, 0.5, 3.0


def _mounting(what: str) -> Any:
    meaning = f"Pose of {what} in `base_link_frame`: x y z roll pitch yaw. Unset: from /tf_static."
    return parameter(None, "m, rad", meaning, length=6, low=-LARGEST_BODY_M, high=LARGEST_BODY_M)


@dataclass(frozen=True, kw_only=True)
class PipelineParameters(Parameters):
    """What both filters' nodes have."""

    base_link_frame: str = parameter(
        "base_link", "", "The robot's frame. It is estimated if the IMU's mounting is known."
    )
    imu_mounting: tuple[float, ...] | None = _mounting("the IMU")
    mag_mounting: tuple[float, ...] | None = _mounting("the magnetometer")
    use_orientation: bool = parameter(
        False, "", "Fuse the orientation in `imu/data_raw` too, as the sensor `orientation`."
    )
    publish_tf: bool = parameter(True, "", "Publish the estimate on /tf.")
    topic_timeout: float = parameter(
        3.0, "s", "A sensor topic with no message for this long is reported as silent.", low=0.1
    )
    marker_size: float | None = parameter(
        None,
        "m",
        "Length of the body in rviz, which sets the scale of all `markers`. Unset: "
        f"{ATTITUDE_MARKER_SIZE_M:g} for attitude; for navigation {OUTDOOR_MARKER_SIZE_M:g}, or "
        f"{INDOOR_MARKER_SIZE_M:g} without `use_gps`.",
        low=1e-3,
        high=1e3,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self._frame_names():
            object.__setattr__(self, name, frame_name(getattr(self, name)))
            if not getattr(self, name):
                raise ParameterError(f"parameter {name} must name a frame")

    def _frame_names(self) -> list[str]:
        return [
            name for name in self.names() if "_frame" in name and getattr(self, name) is not None
        ]

    @property
    def world(self) -> str:
        """The frame that the estimate is in."""
        raise NotImplementedError

    @property
    def marker_size_m(self) -> float:
        return self.marker_size or ATTITUDE_MARKER_SIZE_M

    @property
    def mountings(self) -> dict[str, Pose]:
        """The sensors that parameters place on base_link."""
        return {
            name.removesuffix("_mounting"): pose_from_xyz_rpy(*getattr(self, name))
            for name in self.names()
            if name.endswith("_mounting") and getattr(self, name)
        }


def _mag_bias(axis: str) -> Any:
    meaning = f"Hard-iron offset, subtracted from the magnetometer's {axis} before `mag_scale`."
    return parameter(0.0, "as `imu/mag`", meaning)


def _without_effect() -> Any:
    return parameter(None, "", "Accepted from imu_filter_madgwick's files, with no effect.")


@dataclass(frozen=True, kw_only=True)
class AttitudePipelineParameters(PipelineParameters):
    fixed_frame: str = parameter(
        "odom", "", "The world frame's name: the header of the odometry and the parent in TF."
    )
    world_frame: str = parameter(
        "enu", "", "The world's axes in all outputs.", choices=tuple(AXES_IN_ENU)
    )
    yaw_offset: float = parameter(
        0.0,
        "rad",
        "Added to every published yaw, about the z of `world_frame`.",
        low=-math.tau,
        high=math.tau,
    )
    reverse_tf: bool = parameter(False, "", "In TF, make `fixed_frame` a child of the body.")
    remove_gravity_vector: bool = parameter(
        False, "", "Remove gravity from the acceleration in `imu/data`."
    )
    orientation_stddev: float = parameter(
        0.0,
        "rad",
        "If above 0, `imu/data` reports this on each axis in place of the filter's covariance.",
        low=0,
        high=1e3,
    )
    mag_bias_x: float = _mag_bias("x")
    mag_bias_y: float = _mag_bias("y")
    mag_bias_z: float = _mag_bias("z")
    publish_debug_topics: bool = parameter(
        False, "", "Publish `imu/rpy/filtered` and `imu/rpy/raw`."
    )
    gain: float | None = _without_effect()
    zeta: float | None = _without_effect()
    stateless: bool | None = _without_effect()

    @property
    def world(self) -> str:
        return self.fixed_frame


@dataclass(frozen=True, kw_only=True)
class NavigationPipelineParameters(PipelineParameters):
    map_frame: str = parameter("map", "", "The global frame (ENU, REP 105). It may jump.")
    odom_frame: str = parameter("odom", "", "The continuous frame, which drifts (REP 105).")
    world_frame: str | None = parameter(
        None,
        "",
        "The frame of `odometry/filtered`: the value of `map_frame` or of `odom_frame`. With the "
        "latter, as beside AMCL or SLAM, no map → odom is published. Unset: the map, unless "
        "another node publishes that.",
    )
    gps_mounting: tuple[float, ...] | None = _mounting("the GPS antenna")
    wheel_mounting: tuple[float, ...] | None = _mounting("the wheel odometry's twist frame")
    use_gps: bool = parameter(True, "", "Fuse GPS fixes from `gps/fix`.")
    use_gps_velocity: bool = parameter(True, "", "Fuse `gps/velocity`, if `use_gps` is true.")
    use_baro: bool = parameter(True, "", "Fuse the barometer on `baro/pressure`.")
    use_wheels: bool = parameter(True, "", "Fuse wheel odometry from `wheel/odometry`.")
    use_gyro: bool = parameter(True, "", "Use the IMU's angular velocity.")
    use_accel: bool = parameter(
        True, "", "Use the IMU's acceleration. Without it, the filter assumes level ground."
    )
    frequency: float | None = parameter(
        None, "Hz", "Highest rate of odometry and TF. Unset: that of the IMU.", low=1e-3
    )
    publish_acceleration: bool = parameter(False, "", "Publish `accel/filtered`.")
    transform_time_offset: float = parameter(
        0.0, "s", "Added to the stamps on /tf.", low=-60, high=60
    )
    base_link_frame_output: str | None = parameter(
        None, "", "Another name for the estimated frame, in odometry and TF."
    )
    initial_state: tuple[float, ...] | None = parameter(
        None,
        "m, rad",
        "Where the robot starts, as x y z roll pitch yaw. Roll, pitch and any further numbers are "
        "not used, nor is what a sensor measures absolutely.",
        low=-MAX_DISTANCE_M,
        high=MAX_DISTANCE_M,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for first, second in combinations(("base_link_frame", "map_frame", "odom_frame"), 2):
            if getattr(self, first) == getattr(self, second):
                raise ParameterError(f"parameter {second} must differ from {first}")
        if self.initial_state is not None and len(self.initial_state) < 6:
            raise ParameterError("parameter initial_state must begin with x y z roll pitch yaw")
        # Axes may stand in a `/**` section that is meant for the attitude node.
        if self.world_frame not in (None, self.map_frame, self.odom_frame, *AXES_IN_ENU):
            raise ParameterError(
                f"parameter world_frame must be {self.map_frame} (map_frame) or "
                f"{self.odom_frame} (odom_frame), not {self.world_frame}"
            )

    @property
    def world(self) -> str:
        return self.map_frame

    @property
    def marker_size_m(self) -> float:
        return self.marker_size or (OUTDOOR_MARKER_SIZE_M if self.use_gps else INDOOR_MARKER_SIZE_M)
