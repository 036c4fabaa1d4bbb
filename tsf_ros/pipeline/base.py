"""What every IMU-driven pipeline does: convert, mount, publish, score and report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from tsf_ros.kernel.core import Pose
from tsf_ros.parameters import (
    Declaration,
    ParameterError,
    Parameters,
    unknown_parameter,
    with_defaults,
)
from tsf_ros.pipeline import attached, messages, rows, topics, wire
from tsf_ros.pipeline.diagnostics.advice import Adviser
from tsf_ros.pipeline.diagnostics.health import Health, Status, diagnostic_array
from tsf_ros.pipeline.diagnostics.observer import Observer
from tsf_ros.pipeline.diagnostics.scoring import Scorer
from tsf_ros.pipeline.diagnostics.status import filter_status
from tsf_ros.pipeline.feed import GOES_ON, Feed
from tsf_ros.pipeline.frames.rig import Rig
from tsf_ros.pipeline.imu.compass import Compass
from tsf_ros.pipeline.imu.driver import Driver
from tsf_ros.pipeline.imu.instruments import Readings
from tsf_ros.pipeline.messages import Vector
from tsf_ros.pipeline.parameters import PipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port
from tsf_ros.sensors.constraints import runaway

if TYPE_CHECKING:
    from tsf_ros.estimators import AttitudeEstimator, Estimate, NavigationEstimator
    from tsf_ros.pipeline.frames.broadcaster import Broadcaster
    from tsf_ros.pipeline.frames.map_broadcaster import MapBroadcaster

_Raw = TypeVar("_Raw", wire.Imu, wire.MagneticField)


class Pipeline(ABC):
    """Messages in, messages out, around one estimator.

    The owner passes each message of `inputs` to its `handler`, calls `report`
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
    READS_EKF: ClassVar[bool] = False
    """It takes robot_localization's parameters too."""

    imu_topic = topics.IMU
    sources: Sequence[str] = ()
    """What the owner should say once about how the inputs are used."""

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        known, own = self.parameter_names(), self.PARAMETERS[1].names()
        for name in values:
            if name not in known and not attached.is_for_sensor(name):
                raise ParameterError(unknown_parameter(name, known))
        self.parameters = self.own_parameters(values)
        if self.parameters.use_orientation:
            values = attached.orientation_from(self.imu_topic) | dict(values)
        self._attached = {each.sensor.name: each for each in attached.attach(values)}
        self.estimator = self.ESTIMATOR(
            sensors=[each.sensor for each in self._attached.values()],
            **{k: v for k, v in values.items() if k in known and k not in own},
        )
        self._topics = {k: self._renamed(topic) for k, topic in self.SENSOR_TOPICS.items()}
        self._topics |= {name: each.topic for name, each in self._attached.items()}
        built_in = [row._replace(topic=self._renamed(row.topic)) for row in self._built_in_inputs()]
        self._riders = attached.riders(self._attached.values(), built_in)
        riding = [row.sensor for row in self._riders]
        self.inputs = attached.inputs(
            [each for name, each in self._attached.items() if name not in riding], built_in
        )
        self.outputs = self._built_in_outputs()
        self.outputs += [Output(f"chi2/{name}", topics.FLOAT_TYPE) for name in self._attached]
        self._readers = [row.topic for row in self.outputs if rows.needs_estimates(row.topic)]
        imus = [row.topic for row in built_in if row.handler == "on_imu"]
        pacers = imus or [row.topic for row in self.inputs if row.sensor]
        if pacers and not imus:  # what is said of the IMU is then of whatever stands in
            self._topics |= {k: pacers[0] for k, v in self.SENSOR_TOPICS.items() if v == topics.IMU}
        self.health = Health(port, self.parameters.topic_timeout, pacers)
        self.health.adviser = Adviser.of(self.estimator)
        for topic in imus:
            self.health.expect(topic, "check the topic's name and that the driver is running")
        self.estimates = 0
        for name, (sensor, topic, _) in self._attached.items():
            self.health.expect(topic, f"{name} needs {sensor.message_type} there; {GOES_ON}")
        self.notices = [
            f"sensors.{name} is ignored, as it has no class" for name in attached.unclaimed(values)
        ]
        """What the owner should say once about the parameters."""
        self.field_reference: Vector | None = None
        """The newest modelled field, in ENU."""

        self._port = port
        given = {name: each.mounting for name, each in self._attached.items() if each.mounting}
        self._rig = Rig(
            self.health,
            self._topics,
            self.parameters.base_link_frame,
            self.parameters.mountings | given,
            at_body=self._sensors_at_body(),
        )
        self._mountings: dict[str, Pose] = {"imu": Pose()}
        self._driver = Driver(
            self.estimator.parameters,
            self.health,
            self._rig,
            self.imu_topic,
            port.resolve,
            uses_gyro=getattr(self.parameters, "use_gyro", True),
            uses_accel=self._is_on("use_accel"),
        )
        self._broadcaster = self._new_broadcaster()
        self.own_world = world = self._choose_own_world()
        """The frame that the filter itself estimates in."""
        self._feed = Feed(self.estimator, self.health, self.inputs, world, self._name_frame)
        self._scorer = Scorer(port, self.health, self._topics, world)
        self._compass = Compass(self.estimator.parameters, self.health)
        self._observer: Observer | None = None
        self._restarts = -1
        self._reported_estimates = 0

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for group in cls.PARAMETERS for name in group.names()]

    @classmethod
    def own_parameters(cls, values: Mapping[str, Any]) -> PipelineParameters:
        own = cls.PARAMETERS[1]
        return own(**{name: values[name] for name in own.names() if name in values})

    @classmethod
    def further_declarations(cls, given: Mapping[str, Any]) -> Iterable[Declaration]:
        """The parameters whose names or defaults depend on what is given."""
        if given.get("use_orientation") is True:
            given = attached.orientation_from(cls.imu_topic) | dict(given)
        return with_defaults(attached.declarations(given), given)

    @property
    def world(self) -> str:
        """The frame that `odometry/filtered` is in."""
        return self.parameters.world

    @property
    def body_frame(self) -> str:
        """The frame that is estimated; empty before the first IMU sample."""
        return self._rig.body_frame

    @property
    def field(self) -> Vector | None:
        """The newest usable field, calibrated and in the IMU's frame; None once it is stale."""
        return self._compass.field(self.parameters.topic_timeout)

    @property
    def dropped(self) -> Counter[tuple[str, str]]:
        """Messages that were not used, by (topic, reason)."""
        dropped = self.health.dropped.copy()
        for (sensor, reason), count in self.estimator.dropped.items():
            dropped[self._topics[sensor], reason] += count
        return dropped

    def handler(self, row: Input) -> Callable[[Message], None]:
        """What takes the messages of this input."""
        method = getattr(self, row.handler)
        return partial(method, row) if row.sensor else method

    def observe(self, observer: Observer | None) -> None:
        self._observer = self._feed.observer = self._scorer.observer = observer

    def mounting(self, sensor: str) -> Pose:
        """On the body."""
        return self._mountings.get(sensor, Pose())

    def publish_links(self, stamp: wire.Stamp, links: list[wire.Link]) -> bool:
        """Add frames of the owner's to /tf; False if they are not wanted, or are another's."""
        traffic = self._broadcaster.links
        is_taken = any(child in traffic.moving_parents for _, child, _ in links)
        if is_on := self.parameters.publish_tf and not is_taken and self._port.wanted(topics.TF):
            traffic.publish(stamp, links)
        return is_on

    def on_imu(self, data: bytes) -> None:
        if (sample := self._read(self._topics["imu"], wire.read_imu, data)) is None:
            return
        self._arrive("imu", sample.stamp, sample.frame_id)
        if (sample := self._driver.mend_imu(sample)) is None:
            return
        self._feed.note_imu(t := messages.seconds(sample.stamp))
        self._compass.note_imu(t, sample)
        self._scorer.add_innovations(self.estimator.take_innovations())
        if (readings := self._readings(t, sample)) is None:
            return
        for row in self._riders:
            self._feed.take_orientation(row, t, sample)
        updated = self.estimator.add_imu(
            t,
            *readings,
            gyro_variance=messages.variance(sample.gyro_covariance),
            accel_variance=messages.variance(sample.accel_covariance),
        )
        self._conclude(t, sample.stamp, sample, updated=updated)

    def on_accel(self, data: bytes) -> None:
        if (sample := self._read(topics.ACCEL, wire.read_imu, data)) is not None:
            self.health.heard(topics.ACCEL, messages.seconds(sample.stamp))
            self._driver.add_accel(sample)

    def on_mag(self, data: bytes) -> None:
        if (sample := self._read(topics.MAG, wire.read_magnetic_field, data)) is not None:
            self._arrive("mag", sample.stamp, sample.frame_id)
            self._feed.once_mounted(self._add_mag, self._driver.mend_mag(sample))

    def on_reading(self, row: Input, message: Message) -> None:
        self._feed.take(row, message)

    def on_true_odometry(self, message: Message) -> None:
        self._scorer.add_true_odometry(message)

    def on_true_gyro_bias(self, message: Message) -> None:
        self._scorer.add_true_gyro_bias(message)

    def on_tf_static(self, message: Message) -> None:
        self.health.heard(topics.TF_STATIC, 0.0)
        self._rig.add_static(message)
        self._mount()

    def on_tf(self, data: bytes) -> None:
        if self._broadcaster.links.is_own(data):
            return
        try:
            transforms = wire.read_tf_message(data)
        except ValueError:
            self.health.drop_unreadable(topics.TF)
        else:
            self._broadcaster.overhear(transforms)

    def reset(self) -> None:
        self.estimator.reset()

    def report(self, stamp_ns: int) -> None:
        """Judge the last second, log what is wrong, and publish /diagnostics with this stamp."""
        if self._reported_estimates == self.estimates:
            self._flush()
        self._reported_estimates = self.estimates
        self._relay_notices()
        self._rig.warn_of_unlinked()
        self._broadcaster.links.repair(wire.Stamp(*divmod(stamp_ns, 10**9)))
        statuses = self.health.report(self.dropped)
        if self._observer:
            self._observer.on_report(statuses)
        if self._port.wanted(topics.DIAGNOSTICS):
            every = [self._filter_status(), *statuses.values()]
            array = diagnostic_array(self._port, stamp_ns, every)
            self._port.publish(topics.DIAGNOSTICS, array)

    def finish(self, stamp_ns: int) -> None:
        """The data has ended: publish what was held back, and a last report."""
        self._flush()
        self.report(stamp_ns)

    @abstractmethod
    def _new_broadcaster(self) -> Broadcaster | MapBroadcaster: ...

    def _choose_own_world(self) -> str:
        return self.parameters.world

    @property
    def published_body(self) -> str:
        return self.body_frame

    def _renamed(self, topic: str) -> str:
        return self.imu_topic if topic == topics.IMU else topic

    def _built_in_inputs(self) -> list[Input]:
        return [row for row in self.INPUTS if self._is_on(row.switch)]

    def _built_in_outputs(self) -> list[Output]:
        return [row for row in self.OUTPUTS if self._is_on(row.switch)]

    def _sensors_at_body(self) -> set[str]:
        return {name for name, each in self.estimator.sensors.items() if each._is_at_body}

    @abstractmethod
    def _readings(self, t: float, sample: wire.Imu) -> Readings | None:
        """The rate and the specific force to go on with; None if the sample is dropped."""

    def _is_on(self, switch: str) -> bool:
        owner = self.parameters if hasattr(self.parameters, switch) else self.estimator.parameters
        return not switch or bool(getattr(owner, switch))

    def _read(self, topic: str, read: Callable[[bytes], _Raw], data: bytes) -> _Raw | None:
        try:
            return read(data)
        except ValueError:
            self.health.drop_unreadable(topic)
            return None

    def _arrive(self, sensor: str, stamp: Message, frame_id: str) -> None:
        self.health.heard(self._topics[sensor], messages.seconds(stamp))
        self._name_frame(sensor, frame_id)

    def _name_frame(self, sensor: str, frame_id: str) -> None:
        if self._rig.name_frame(sensor, frame_id):
            self._mount()

    def _add_mag(self, sample: wire.MagneticField) -> None:
        if messages.is_absent(sample.covariance):
            text = "dropped a sample: its covariance of -1 marks the field as not measured"
            self.health.drop(topics.MAG, "absent", text)
            return
        x, y, z = sample.field
        self._add_field(
            messages.seconds(sample.stamp), (x, y, z), messages.variance(sample.covariance)
        )

    def _add_field(self, t: float, field: Vector, variance: float | None) -> None:
        self._compass.add(t, field)
        self.estimator.add_mag(t, field, variance=variance)

    def _mount(self) -> None:
        """Tell the estimator where its sensors are, and the outputs which frames they are in."""
        if not self.body_frame:
            return
        old, new = self._mountings, self._rig.mountings
        moved = [sensor for sensor, pose in new.items() if pose != old.get(sensor)]
        if self.estimates and any(name in old and name in moved for name in self.RESTARTING_MOUNTS):
            self._restart_for_mounting()
        if "imu" in moved or "mag" in moved:
            self._compass.mount(new["imu"], new.get("mag", new["imu"]))
        for sensor in moved:
            self.estimator.set_mounting(
                sensor, new[sensor].translation_m, new[sensor].quaternion_xyzw
            )
        self._mountings = new
        self._broadcaster.follow(self.published_body)

    def _restart_for_mounting(self) -> None:
        self.estimator.reset()

    def _is_estimate_needed(self) -> bool:
        """Reading it out costs as much as filtering a sample."""
        if self._scorer.has_truth or self._observer:
            return True
        if self.parameters.publish_tf and self._broadcaster.is_listening:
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
            self._scorer.restart()

    def as_published(self, estimate: Estimate) -> Estimate:
        """In the frame `world`."""
        return estimate

    def _conclude(
        self, t: float, stamp: wire.Stamp, sample: wire.Imu | None, *, updated: bool
    ) -> None:
        """The estimator has been moved on to t."""
        self._relay_notices()
        if not updated:
            return
        if not self._is_estimate_needed():
            self._track(t)
        elif (estimate := self.estimator.estimate) is not None:
            self._track(estimate.t)
            self._publish(stamp, estimate, sample)
            if self._observer:
                self._observer.on_estimate(stamp, estimate)
            self._scorer.add_estimate(estimate)

    @abstractmethod
    def _publish(self, stamp: wire.Stamp, estimate: Estimate, sample: wire.Imu | None) -> None:
        """`sample` is None if the estimate was made without the IMU."""

    def _publish_pose(self, stamp: wire.Stamp, estimate: Estimate, published: Estimate) -> None:
        port = self._port
        if port.wanted(topics.ODOMETRY):
            frames = self.world, self.published_body
            port.publish(topics.ODOMETRY, wire.odometry(stamp, *frames, published))
        if port.wanted(topics.GYRO_BIAS):
            bias = wire.vector3_stamped(stamp, self._rig.imu_frame, estimate.gyro_bias)
            port.publish(topics.GYRO_BIAS, bias)
        if self.parameters.publish_tf:
            self._broadcaster.send(stamp, estimate)

    def _flush(self) -> None:
        self._scorer.add_innovations(self.estimator.take_innovations())
        self._scorer.score(last=True)

    def _relay_notices(self) -> None:
        for notice in self.estimator.take_notices():
            # Attached sensors may share a topic, which then does not tell them apart.
            name = f"{notice.sensor}: " if notice.sensor in self._attached else ""
            is_error = notice.kind == runaway.KIND
            topic = topics.ODOMETRY if is_error else self._topics[notice.sensor]
            self.health.warn(topic, name + notice.kind, name + notice.text, is_error=is_error)

    def _filter_status(self) -> Status:
        estimate = self.estimator.estimate
        published = estimate and self.as_published(estimate)
        sensors = [each.sensor for each in self._attached.values()]
        return filter_status(self.estimator, published, self.estimates, self.body_frame, sensors)
