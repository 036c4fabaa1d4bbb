"""What every IMU-driven pipeline does: convert, mount, publish, score and report."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tsf_ros.estimators.records import Innovation
from tsf_ros.parameters import ParameterError, Parameters, unknown_parameter
from tsf_ros.pipeline import messages, topics
from tsf_ros.pipeline.frames import Pose
from tsf_ros.pipeline.health import Health, Status, diagnostic_array
from tsf_ros.pipeline.messages import Quaternion, Vector
from tsf_ros.pipeline.parameters import PipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port
from tsf_ros.pipeline.rig import Rig
from tsf_ros.pipeline.truth import TruthMatcher

if TYPE_CHECKING:
    from tsf_ros.estimators import AttitudeEstimator, Estimate, NavigationEstimator
    from tsf_ros.pipeline.broadcaster import Broadcaster
    from tsf_ros.pipeline.map_broadcaster import MapBroadcaster

FIELD = "sensor_msgs/msg/MagneticField"
FLOAT = "std_msgs/msg/Float64"
ODOMETRY = "nav_msgs/msg/Odometry"
VECTOR = "geometry_msgs/msg/Vector3Stamped"
_IMU = "sensor_msgs/msg/Imu"
_TF = "tf2_msgs/msg/TFMessage"


def _needs_estimates(topic: str) -> bool:
    """A sensor's χ² does not. The scores of the truth do, because the first truth may be late."""
    return topic == topics.CHI2_STATE or not topic.startswith("chi2/")


class Pipeline(ABC):
    """Messages in, messages out, around one estimator.

    The owner passes each message of `inputs` to the method that the table names, calls `report`
    once a second, and `finish` when the data ends. A subclass supplies the tables.
    """

    NODE_NAME: ClassVar[str]
    ESTIMATOR: ClassVar[type[AttitudeEstimator | NavigationEstimator]]
    PARAMETERS: ClassVar[tuple[type[Parameters], type[PipelineParameters]]]
    """The estimator's, and the pipeline's own."""
    INPUTS: ClassVar[tuple[Input, ...]]
    """In the order of subscription, which is the order of service when several have a message."""
    OUTPUTS: ClassVar[tuple[Output, ...]]
    SENSOR_TOPICS: ClassVar[Mapping[str, str]]
    """The input behind each sensor name that the estimator uses."""
    RESTARTING_MOUNTS: ClassVar[tuple[str, ...]]
    """The sensors whose moving voids what the filter has learned."""

    # The rows that every subclass's tables hold.
    TF_INPUTS = (
        Input(topics.TF_STATIC, _TF, "on_tf_static", latched=True),
        Input(topics.TF, _TF, "on_tf", switch="publish_tf"),
    )
    INERTIAL_INPUTS = (
        Input(topics.MAG, FIELD, "on_mag", "use_mag", by_type=True, unlike=("mag_reference",)),
        Input(topics.IMU, _IMU, "on_imu", required=True, by_type=True),
        Input(topics.TRUE_GYRO_BIAS, VECTOR, "on_true_gyro_bias"),
        Input(topics.TRUE_ODOMETRY, ODOMETRY, "on_true_odometry"),
    )
    ESTIMATE_OUTPUTS = (
        Output(topics.ODOMETRY, ODOMETRY),
        Output(topics.IMU_FILTERED, _IMU),
        Output(topics.GYRO_BIAS, VECTOR),
    )
    HEALTH_OUTPUTS = (
        Output("chi2/mag", FLOAT, switch="use_mag"),
        Output("chi2/rest", FLOAT),
        Output(topics.CHI2_STATE, FLOAT),
        Output(topics.DIAGNOSTICS, "diagnostic_msgs/msg/DiagnosticArray"),
        Output(topics.TF, _TF, switch="publish_tf"),
    )

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        known, own = self.parameter_names(), self.PARAMETERS[1].names()
        for name in values:
            if name not in known:
                raise ParameterError(unknown_parameter(name, known))
        self.parameters = self.PARAMETERS[1](**{k: v for k, v in values.items() if k in own})
        self.estimator = self.ESTIMATOR(**{k: v for k, v in values.items() if k not in own})
        self.inputs = [row for row in self.INPUTS if self._is_on(row.switch)]
        self.outputs = [row for row in self.OUTPUTS if self._is_on(row.switch)]
        self._readers = [row.topic for row in self.outputs if _needs_estimates(row.topic)]
        self.health = Health(port, self.parameters.topic_timeout)
        self.health.expect(topics.IMU, "check the topic's name and that the driver is running")
        self.estimates = 0
        self.notices: list[str] = []
        """What the owner should say once about the parameters."""
        self.field_reference: Vector | None = None
        """The newest modelled field, in ENU."""

        self._port = port
        self._rig = Rig(
            self.health,
            self.SENSOR_TOPICS,
            self.parameters.base_link_frame,
            self.parameters.mountings,
        )
        self._mountings: dict[str, Pose] = {"imu": Pose()}
        self._early: deque[tuple[Callable[[Message], None], Message]] = deque(maxlen=100)
        self._broadcaster = self._new_broadcaster()
        self._truth: TruthMatcher[tuple[Quaternion, dict[str, Vector]]] = TruthMatcher()
        self._has_truth = False
        self._usable_field: Vector | None = None
        self._restarts = -1
        self._reported_samples = 0

        self._odometry = port.blank(ODOMETRY)
        self._odometry.header.frame_id = self.parameters.world
        self._imu = port.blank(_IMU)
        self._gyro_bias = port.blank(VECTOR)
        self._chi2 = port.blank(FLOAT)

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for group in cls.PARAMETERS for name in group.names()]

    @property
    def body_frame(self) -> str:
        """The frame that is estimated; empty before the first IMU sample."""
        return self._rig.body_frame

    @property
    def field(self) -> Vector | None:
        """The newest usable field, calibrated and in the IMU's frame."""
        if self._usable_field is None:
            return None
        p = self.estimator.parameters
        field = np.subtract(self._usable_field, p.hard_iron or 0.0) * p.mag_scale
        if p.soft_iron:
            field = np.reshape(p.soft_iron, (3, 3)) @ field
        return self._in_imu_frame(tuple(field.tolist()))

    @property
    def dropped(self) -> Counter[tuple[str, str]]:
        """Messages that were not used, by (topic, reason)."""
        dropped = self.health.dropped.copy()
        for (sensor, reason), count in self.estimator.dropped.items():
            dropped[self.SENSOR_TOPICS[sensor], reason] += count
        return dropped

    def on_imu(self, message: Message) -> None:
        t = self._arrive("imu", message.header)
        while self._early:
            add, early = self._early.popleft()
            add(early)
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
        if not updated:
            return
        if not self._is_estimate_needed():
            self._track(t)
        elif (estimate := self.estimator.estimate) is not None:
            self._track(estimate.t)
            self._truth.add_estimate(estimate)
            self._publish(message, self.as_published(estimate))
            self._score()

    def on_mag(self, message: Message) -> None:
        self._arrive("mag", message.header)
        self._once_mounted(self._add_mag, message)

    def on_true_odometry(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        self.health.heard(topics.TRUE_ODOMETRY, t)
        orientation = messages.unit_xyzw(message.pose.pose.orientation)
        if orientation is None:
            text = "a pose is dropped: its orientation is not a unit quaternion"
            self.health.drop(topics.TRUE_ODOMETRY, "invalid", text)
            return
        self._has_truth = True
        self._truth.add_state(t, (orientation, self._true_motion(message)))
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
        self._rig.add_static(message)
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
        self._rig.warn_of_unlinked()
        statuses = self.health.report(self.dropped)
        if self._port.wanted(topics.DIAGNOSTICS):
            array = diagnostic_array(self._port, stamp_ns, [self._filter_status(), *statuses])
            self._port.publish(topics.DIAGNOSTICS, array)

    def finish(self, stamp_ns: int) -> None:
        """The data has ended: publish what was held back, and a last report."""
        self._flush()
        self.report(stamp_ns)

    @abstractmethod
    def _new_broadcaster(self) -> Broadcaster | MapBroadcaster: ...

    def _is_on(self, switch: str) -> bool:
        owner = self.parameters if hasattr(self.parameters, switch) else self.estimator.parameters
        return not switch or bool(getattr(owner, switch))

    def _arrive(self, sensor: str, header: Message, frame_id: str | None = None) -> float:
        """Note a message of a sensor in this frame, by default the header's; return its time."""
        t = messages.seconds(header.stamp)
        self.health.heard(self.SENSOR_TOPICS[sensor], t)
        if self._rig.name_frame(sensor, header.frame_id if frame_id is None else frame_id):
            self._mount()
        return t

    def _once_mounted(self, add: Callable[[Message], None], message: Message) -> None:
        """No mounting is known until an IMU sample has named its frame."""
        if self.body_frame:
            add(message)
        else:
            self._early.append((add, message))

    def _add_mag(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        covariance = message.magnetic_field_covariance
        if messages.is_absent(covariance):
            text = "a sample is dropped: its covariance of -1 says that it has no field"
            self.health.drop(topics.MAG, "absent", text)
            return
        self._add_field(t, messages.xyz(message.magnetic_field), messages.variance(covariance))

    def _add_field(self, t: float, field: Vector, variance: float | None) -> None:
        if 1e-15 < math.hypot(*field) < 1e9:
            self._usable_field = field
        self.estimator.add_mag(t, field, variance=variance)

    def _in_imu_frame(self, field: Vector) -> Vector:
        imu = self._mountings["imu"]
        return imu.inverse().then(self._mountings.get("mag", imu)).turn(field)

    def _mount(self) -> None:
        """Tell the estimator where its sensors are, and the outputs which frames they speak of."""
        if not self.body_frame:
            return
        old, new = self._mountings, self._rig.mountings
        moved = [sensor for sensor, pose in new.items() if pose != old.get(sensor)]
        if self.estimates and any(name in old and name in moved for name in self.RESTARTING_MOUNTS):
            self.estimator.reset()
        for sensor in moved:
            self.estimator.set_mounting(sensor, *new[sensor])
        self._mountings = new
        self._odometry.child_frame_id = self.body_frame
        self._imu.header.frame_id = self._gyro_bias.header.frame_id = self._rig.imu_frame
        self._broadcaster.follow(self.body_frame)

    def _is_estimate_needed(self) -> bool:
        """Reading it out costs as much as filtering a sample."""
        if self._has_truth or self.parameters.publish_tf:  # a broadcaster follows the motion
            return True
        if self.estimator.parameters.constant_dt:  # only the estimate knows its time
            return True
        return any(map(self._port.wanted, self._readers))

    def _track(self, t: float) -> None:
        self.estimates += 1
        self.health.now = t
        if self._restarts != self.estimator.restarts:
            self._restarts = self.estimator.restarts
            self.health.restart(t)
            self._truth.restart()

    def as_published(self, estimate: Estimate) -> Estimate:
        """On the world axes of the outputs."""
        return estimate

    def _fill_imu(self, sample: Message, estimate: Estimate) -> None:
        messages.fill_imu(self._imu, sample, estimate)

    def _publish(self, sample: Message, estimate: Estimate) -> None:
        port, stamp = self._port, sample.header.stamp
        if port.wanted(topics.ODOMETRY):
            self._odometry.header.stamp = stamp
            messages.fill_odometry(self._odometry, estimate)
            port.publish(topics.ODOMETRY, self._odometry)
        if port.wanted(topics.IMU_FILTERED):
            self._imu.header.stamp = stamp
            self._fill_imu(sample, estimate)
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
        for estimate, (orientation, motion), bias in self._truth.take(last=last):
            if self._port.wanted(topics.CHI2_STATE) or self._port.wanted(topics.DIAGNOSTICS):
                chi2, dof = self._chi2_of_truth(estimate, orientation, bias, motion)
                score = Innovation("state", estimate.t, chi2, dof, accepted=True)
                self._publish_chi2(score, topics.TRUE_ODOMETRY)

    def _true_motion(self, odometry: Message) -> dict[str, Vector]:
        """What the filter estimates of a true odometry, beyond the orientation."""
        return {}

    def _chi2_of_truth(
        self,
        estimate: Estimate,
        orientation: Quaternion,
        bias: Vector | None,
        motion: Mapping[str, Vector],
    ) -> tuple[float, int]:
        """χ²_G and its degrees of freedom."""
        return estimate.chi2(orientation, bias), 3 if bias is None else 6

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
        variances = self.as_published(estimate).orientation_covariance.diagonal()
        for axis, variance in zip("xyz", variances, strict=True):
            values[f"sigma about {axis} (deg)"] = math.degrees(math.sqrt(variance))
        for axis, variance in zip("xyz", estimate.gyro_bias_covariance.diagonal(), strict=True):
            values[f"gyro bias sigma {axis} (rad/s)"] = math.sqrt(max(variance, 0.0))
        return Status("filter", "OK", "aligned", values)
