"""What every IMU-driven pipeline does: convert, mount, publish, score and report."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from tsf_ros.estimators.records import Innovation
from tsf_ros.parameters import ParameterError, Parameters, parameter, unknown_parameter
from tsf_ros.pipeline import messages, topics
from tsf_ros.pipeline.broadcaster import Broadcaster
from tsf_ros.pipeline.frames import Pose, StaticTree, frame_name
from tsf_ros.pipeline.health import Health, Status, diagnostic_array
from tsf_ros.pipeline.port import Input, Message, Output, Port
from tsf_ros.pipeline.truth import TruthMatcher

if TYPE_CHECKING:
    from tsf_ros.estimators import AttitudeEstimator, Estimate

_LARGEST_BODY_M = 1000.0


@dataclass(frozen=True)
class PipelineParameters(Parameters):
    """Frames and diagnostics: what a node has beyond its estimator."""

    fixed_frame: str = parameter(
        "odom", "", "The world frame (ENU): the header of the odometry and the parent in TF."
    )
    base_link_frame: str = parameter(
        "base_link", "", "The frame to estimate, where /tf_static links it to the IMU's frame."
    )
    publish_tf: bool = parameter(True, "", "Publish the estimate on /tf.")
    topic_timeout: float = parameter(
        3.0, "s", "A sensor topic with no message for this long is reported as silent.", low=0.1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("fixed_frame", "base_link_frame"):
            object.__setattr__(self, name, frame_name(getattr(self, name)))
            if not getattr(self, name):
                raise ParameterError(f"parameter {name} must name a frame")
        if self.fixed_frame == self.base_link_frame:
            raise ParameterError("parameter fixed_frame must differ from base_link_frame")


class Pipeline:
    """Messages in, messages out, around one estimator.

    The owner passes each message of `inputs` to the method that the table names, calls `report`
    once a second, and `finish` when the data ends. A subclass supplies the tables.
    """

    NODE_NAME: ClassVar[str]
    ESTIMATOR: ClassVar[type[AttitudeEstimator]]
    PARAMETERS: ClassVar[tuple[type[Parameters], ...]]
    INPUTS: ClassVar[tuple[Input, ...]]
    """In the order of subscription, which is the order of service when several have a message."""
    OUTPUTS: ClassVar[tuple[Output, ...]]
    SENSOR_TOPICS: ClassVar[Mapping[str, str]]
    """The input behind each sensor name that the estimator uses."""

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        known, own = self.parameter_names(), PipelineParameters.names()
        for name in values:
            if name not in known:
                raise ParameterError(unknown_parameter(name, known))
        self.parameters = PipelineParameters(**{k: v for k, v in values.items() if k in own})
        self.estimator = self.ESTIMATOR(**{k: v for k, v in values.items() if k not in own})
        self.inputs = [row for row in self.INPUTS if self._is_on(row.switch)]
        self.outputs = [row for row in self.OUTPUTS if self._is_on(row.switch)]
        self.health = Health(port, self.parameters.topic_timeout)
        self.health.expect(topics.IMU, "check the topic's name and that the driver is running")
        self.estimates = 0
        self.body_frame = ""

        self._port = port
        self._tree = StaticTree()
        self._frame_ids: dict[str, str] = {}
        self._mountings: dict[str, Pose] = {"imu": Pose()}
        self._unlinked: list[str] = []
        self._early_fields: deque[Message] = deque(maxlen=100)
        self._broadcaster = Broadcaster(port, self.health, self._tree, self.parameters.fixed_frame)
        self._truth = TruthMatcher()
        self._restarts = -1
        self._reported_samples = 0

        self._odometry = port.blank("nav_msgs/msg/Odometry")
        self._odometry.header.frame_id = self.parameters.fixed_frame
        self._imu = port.blank("sensor_msgs/msg/Imu")
        self._gyro_bias = port.blank("geometry_msgs/msg/Vector3Stamped")
        self._chi2 = port.blank("std_msgs/msg/Float64")

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for group in cls.PARAMETERS for name in group.names()]

    @property
    def dropped(self) -> Counter[tuple[str, str]]:
        """Messages that were not used, by (topic, reason)."""
        dropped = self.health.dropped.copy()
        for (sensor, reason), count in self.estimator.dropped.items():
            dropped[self.SENSOR_TOPICS[sensor], reason] += count
        return dropped

    def on_imu(self, message: Message) -> None:
        t = self._arrive("imu", message.header)
        while self._early_fields:
            self._add_mag(self._early_fields.popleft())
        self._publish_innovations()
        gyro_covariance = message.angular_velocity_covariance
        accel_covariance = message.linear_acceleration_covariance
        if messages.is_absent(gyro_covariance):
            text = "a sample is dropped: its covariance of -1 says that it has no angular velocity"
            self.health.drop(topics.IMU, "absent", text)
            return
        has_accel = not messages.is_absent(accel_covariance)
        updated = self.estimator.add_imu(
            t,
            messages.xyz(message.angular_velocity),
            messages.xyz(message.linear_acceleration) if has_accel else None,
            gyro_variance=messages.variance(gyro_covariance),
            accel_variance=messages.variance(accel_covariance),
        )
        self._relay_notices()
        if updated and (estimate := self.estimator.estimate) is not None:
            self._track(estimate)
            self._publish(message, estimate)
            self._score()

    def on_mag(self, message: Message) -> None:
        self._arrive("mag", message.header)
        if self.body_frame:
            self._add_mag(message)
        else:  # its mounting is unknown until an IMU sample has named its frame
            self._early_fields.append(message)

    def on_true_odometry(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        self.health.heard(topics.TRUE_ODOMETRY, t)
        orientation = messages.unit_xyzw(message.pose.pose.orientation)
        if orientation is None:
            text = "a pose is dropped: its orientation is not a unit quaternion"
            self.health.drop(topics.TRUE_ODOMETRY, "invalid", text)
            return
        self._truth.add_orientation(t, orientation)
        self._score()

    def on_true_gyro_bias(self, message: Message) -> None:
        t, bias = messages.seconds(message.header.stamp), messages.xyz(message.vector)
        self.health.heard(topics.TRUE_GYRO_BIAS, t)
        if not math.isfinite(math.hypot(*bias)):
            self.health.drop(topics.TRUE_GYRO_BIAS, "invalid", "a non-finite bias is dropped")
            return
        self._truth.add_gyro_bias(t, bias)
        self._score()

    def on_tf_static(self, message: Message) -> None:
        self.health.heard(topics.TF_STATIC, 0.0)
        for transform in message.transforms:
            try:
                self._tree.add(transform)
            except ValueError as fault:
                self.health.drop(topics.TF_STATIC, "invalid", f"{fault}, and is ignored")
        self._mount()

    def on_tf(self, message: Message) -> None:
        self._broadcaster.overhear(message)

    def reset(self) -> None:
        self.estimator.reset()

    def report(self, stamp_ns: int) -> None:
        """Judge the last second, log what is wrong, and publish /diagnostics with this stamp."""
        if self._reported_samples == self.health.received[topics.IMU]:
            self._flush()
        self._reported_samples = self.health.received[topics.IMU]
        self._relay_notices()
        while self._unlinked:
            sensor = self._unlinked.pop()
            frame = frame_name(self._frame_ids[sensor])
            text = f"/tf_static does not link {frame} to {self.body_frame}; assuming the IMU's axes"
            self.health.warn(self.SENSOR_TOPICS[sensor], "unlinked", text)
        statuses = self.health.report(self.dropped)
        if self._port.wanted(topics.DIAGNOSTICS):
            array = diagnostic_array(self._port, stamp_ns, [self._filter_status(), *statuses])
            self._port.publish(topics.DIAGNOSTICS, array)

    def finish(self, stamp_ns: int) -> None:
        """The data has ended: publish what was held back, and a last report."""
        self._flush()
        self.report(stamp_ns)

    def _is_on(self, switch: str) -> bool:
        owner = self.parameters if hasattr(self.parameters, switch) else self.estimator.parameters
        return not switch or bool(getattr(owner, switch))

    def _arrive(self, sensor: str, header: Message) -> float:
        """Note a message of a mounted sensor, and return its time."""
        t = messages.seconds(header.stamp)
        self.health.heard(self.SENSOR_TOPICS[sensor], t)
        before = self._frame_ids.get(sensor)
        if header.frame_id != before:
            if before is not None:
                text = f"the frame changed from '{before}' to '{header.frame_id}'"
                text += "; do two sensors share this topic?"
                self.health.warn(self.SENSOR_TOPICS[sensor], "frame_changed", text)
            self._frame_ids[sensor] = header.frame_id
            self._mount()
        return t

    def _add_mag(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        covariance = message.magnetic_field_covariance
        if messages.is_absent(covariance):
            text = "a sample is dropped: its covariance of -1 says that it has no field"
            self.health.drop(topics.MAG, "absent", text)
            return
        field = messages.xyz(message.magnetic_field)
        self.estimator.add_mag(t, field, variance=messages.variance(covariance))

    def _mount(self) -> None:
        """Choose the body frame, and tell the estimator where its sensors are in it."""
        if "imu" not in self._frame_ids:
            return
        base_link = self.parameters.base_link_frame
        imu_frame = frame_name(self._frame_ids["imu"]) or base_link
        imu_pose = self._pose_on_board(imu_frame, base_link)
        self.body_frame = imu_frame if imu_pose is None else base_link
        poses = {"imu": imu_pose or Pose()}
        self._unlinked.clear()
        for sensor in sorted(self._frame_ids.keys() - {"imu"}):
            frame = frame_name(self._frame_ids[sensor]) or imu_frame
            pose = self._pose_on_board(frame, self.body_frame)
            if pose is None:
                # Told at the next report, by when /tf_static may have mended it.
                self._unlinked.append(sensor)
            poses[sensor] = pose or poses["imu"]
        if self.estimates and any(poses[name] != old for name, old in self._mountings.items()):
            self.estimator.reset()  # what it has learned was on other axes
        for sensor, pose in poses.items():
            if pose != self._mountings.get(sensor):
                self.estimator.set_mounting(sensor, *pose)
        self._mountings = poses
        self._odometry.child_frame_id = self.body_frame
        self._imu.header.frame_id = self._gyro_bias.header.frame_id = imu_frame
        self._broadcaster.follow(self.body_frame)

    def _pose_on_board(self, frame: str, body: str) -> Pose | None:
        pose = self._tree.pose(frame, body)
        if pose is None or math.hypot(*pose.translation_m) < _LARGEST_BODY_M:
            return pose
        text = f"{frame} is over {_LARGEST_BODY_M:g} m from {body}, so that link is ignored"
        self.health.warn(topics.TF_STATIC, "far", text + "; are its units metres?")
        return None

    def _track(self, estimate: Estimate) -> None:
        self.estimates += 1
        self.health.now = estimate.t
        if self._restarts != self.estimator.restarts:
            self._restarts = self.estimator.restarts
            self.health.restart(estimate.t)
            self._truth.restart()
        self._truth.add_estimate(estimate)

    def _publish(self, sample: Message, estimate: Estimate) -> None:
        port, stamp = self._port, sample.header.stamp
        if port.wanted(topics.ODOMETRY):
            self._odometry.header.stamp = stamp
            messages.fill_odometry(self._odometry, estimate)
            port.publish(topics.ODOMETRY, self._odometry)
        if port.wanted(topics.IMU_FILTERED):
            self._imu.header.stamp = stamp
            messages.fill_imu(self._imu, sample, estimate)
            port.publish(topics.IMU_FILTERED, self._imu)
        if port.wanted(topics.GYRO_BIAS):
            self._gyro_bias.header.stamp = stamp
            messages.set_xyz(self._gyro_bias.vector, estimate.gyro_bias.tolist())
            port.publish(topics.GYRO_BIAS, self._gyro_bias)
        if self.parameters.publish_tf:
            self._broadcaster.send(stamp, estimate)

    def _publish_innovations(self) -> None:
        for innovation in self.estimator.take_innovations():
            self._publish_chi2(innovation, self.SENSOR_TOPICS[innovation.sensor])

    def _score(self, *, last: bool = False) -> None:
        if not self._truth.waiting:
            return
        for estimate, orientation, bias in self._truth.take(last=last):
            if self._port.wanted(topics.CHI2_STATE) or self._port.wanted(topics.DIAGNOSTICS):
                chi2, dof = estimate.chi2(orientation, bias), 3 if bias is None else 6
                score = Innovation("state", estimate.t, chi2, dof, accepted=True)
                self._publish_chi2(score, topics.TRUE_ODOMETRY)

    def _publish_chi2(self, innovation: Innovation, fed_by: str) -> None:
        topic = "chi2/" + innovation.sensor
        if topic not in self.health.windows:
            self.health.watch(topic, fed_by, correlated=topic == topics.CHI2_STATE)
        self.health.windows[topic].add(innovation)
        if self._port.wanted(topic):
            self._chi2.data = float(innovation.chi2)
            self._port.publish(topic, self._chi2)

    def _flush(self) -> None:
        self._publish_innovations()
        self._score(last=True)

    def _relay_notices(self) -> None:
        for notice in self.estimator.take_notices():
            self.health.warn(self.SENSOR_TOPICS[notice.sensor], notice.kind, notice.text)

    def _filter_status(self) -> Status:
        estimate = self.estimator.estimate
        values: dict[str, object] = {
            "estimates": self.estimates,
            "restarts": self.estimator.restarts,
        }
        if estimate is None:
            return Status("filter", "WARN", "waiting for samples to align from", values)
        values |= {
            "frame": self.body_frame,
            "at rest": estimate.at_rest,
            "field disturbed": estimate.mag_disturbed,
        }
        for axis, variance in zip("xyz", estimate.orientation_covariance.diagonal(), strict=True):
            values[f"sigma about {axis} (deg)"] = math.degrees(math.sqrt(variance))
        return Status("filter", "OK", "aligned", values)
