"""The navigation filter's topics."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, cast

from tsf_ros.arrays import Triple
from tsf_ros.estimators import (
    Estimate,
    NavigationEstimate,
    NavigationEstimator,
)
from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.geodesy import LocalFrame, is_place_on_earth
from tsf_ros.parameters import Declaration, ParameterError, with_defaults
from tsf_ros.pipeline import messages, rows, topics, wire
from tsf_ros.pipeline.base import Pipeline
from tsf_ros.pipeline.ekf.names import is_ekf_name
from tsf_ros.pipeline.ekf.plan import plan_from
from tsf_ros.pipeline.feed import GOES_ON
from tsf_ros.pipeline.frames.links import LISTEN_S
from tsf_ros.pipeline.frames.map_broadcaster import MapBroadcaster
from tsf_ros.pipeline.frames.placement import Placement, own_world
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.frames.world import AXES_IN_ENU
from tsf_ros.pipeline.imu.instruments import EkfInstruments, Instruments, Readings
from tsf_ros.pipeline.imu.pacemaker import Pacemaker
from tsf_ros.pipeline.navigation_outputs import NavigationOutputs
from tsf_ros.pipeline.parameters import NavigationPipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port
from tsf_ros.sensors import Gyro, Odometry, Orientation, Reading
from tsf_ros.sensors.pose import PoseSource
from tsf_ros.sensors.wheels.sensor import Wheels

_TELL_MOTION = (Wheels, Gyro, Orientation)
_LISTEN_FOR_LOCAL_S = 3.0  # two nodes of one launch file start up to this far apart


class NavigationPipeline(Pipeline):
    NODE_NAME = "navigation_node"
    ESTIMATOR = NavigationEstimator
    PARAMETERS = (NavigationParameters, NavigationPipelineParameters)
    INPUTS, OUTPUTS = rows.NAVIGATION_INPUTS, rows.NAVIGATION_OUTPUTS
    SENSOR_TOPICS = rows.NAVIGATION_SENSOR_TOPICS
    RESTARTING_MOUNTS = ("imu",)
    READS_EKF = True

    estimator: NavigationEstimator
    parameters: NavigationPipelineParameters
    _broadcaster: MapBroadcaster

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        self.plan = plan = plan_from(values)
        self.imu_topic, self.sources = plan.imu_topic, plan.sources
        super().__init__(port, plan.values)
        p, sensors = self.parameters, self.estimator.sensors
        self.notices += plan.notices
        if p.world_frame in AXES_IN_ENU:
            self.notices.append("world_frame is ignored: it names axes, as for the attitude filter")
        self._placement = Placement(self.estimator, p, self.own_world, self._rig.tree)
        start = (p.initial_state or ())[:6]
        if any(start) and (plan.has_navsat or not self._placement.start_at(start)):
            self.notices.append("initial_state is not used, as a sensor gives the position")
        if plan.has_navsat:
            self.health.expect(topics.FIX, f"remap it as navsat_transform had it; {GOES_ON}")
        self._instruments = self._new_instruments()
        self._pacemaker = Pacemaker(p.topic_timeout if self._has_imu else 0.0)
        self._pacing = {
            row.sensor
            for row in self.inputs
            if row.sensor and not self.estimator.parameters.constant_dt
            if isinstance(sensors[row.sensor], _TELL_MOTION) or not self._has_imu
            if row.sensor not in ("gps_velocity", "baro")
        }
        if not (self._has_imu or self._pacing):
            raise ParameterError("the filter has no input: enable the IMU or another sensor")
        self._outputs = NavigationOutputs(port, self.estimator, self.outputs, p.frequency)
        self._unaided_reports = 0

    @classmethod
    def further_declarations(cls, given: Mapping[str, Any]) -> Iterable[Declaration]:
        implied = plan_from(given).values
        for group in cls.PARAMETERS:
            yield from with_defaults(
                [d for d in group.declarations() if d.name not in given], implied
            )
        yield from super().further_declarations(implied)
        for name in filter(is_ekf_name, given):
            yield Declaration(name, object, None, meaning="As in robot_localization.")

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
        self._outputs.note_service(message.status.service)
        self.on_reading(row, message)

    def on_reading(self, row: Input, message: Message) -> None:
        has_pose = isinstance(self.estimator.sensors[row.sensor], Odometry)
        self._feed.take(row, message, self._situated if has_pose else None)
        if row.sensor in self._pacing and hasattr(message, "header"):
            was_paced = self._pacemaker.pacer
            for stamp in self._pacemaker.beats(row.topic, message.header.stamp):
                self._go_on_without_imu(stamp)
            if self._pacemaker.pacer and self._has_imu and not was_paced:
                text = f"the IMU is silent; odometry continues from {self._port.resolve(row.topic)}"
                self.health.warn(self.imu_topic, "stand-in", text)

    def on_set_pose(self, message: Message) -> None:
        self.health.heard(topics.SET_POSE, messages.seconds(message.header.stamp))
        p, reading = self.parameters, PoseSource("pose").read(message)
        frame = frame_name(message.header.frame_id)
        if p.world_frame != p.odom_frame:
            if self._feed.is_in_world(topics.SET_POSE, message):
                self._placement.set_pose(reading)
        elif frame in (p.odom_frame, ""):
            self._placement.set_pose(reading)
        else:
            text = f"a pose in {frame} is dropped, as world_frame is {p.odom_frame}"
            self.health.drop(topics.SET_POSE, "wrong frame", text)

    def set_datum(self, place: Triple, yaw: float) -> None:
        """With a yaw as navsat_transform takes it. The filter restarts in that map."""
        if not (is_place_on_earth(*place) and math.isfinite(place[2] + yaw)):
            raise ValueError(f"the datum {list(place)} is not a valid latitude and longitude")
        self.estimator._set_frame(LocalFrame(place, yaw + self.plan.yaw_correction))

    def to_map(self, place: Triple) -> Triple:
        """Latitude, longitude and altitude as a fix would be taken. Raises ValueError."""
        if (frame := self.estimator._frame) is None:
            raise ValueError("there is no datum yet: set the parameter, or wait for a fix")
        if not is_place_on_earth(*place):
            raise ValueError(f"{list(place)} is not a valid latitude and longitude")
        p, (latitude, longitude, altitude) = self.estimator.parameters, place
        is_flat = p.two_d_mode or not p.use_gps_altitude or math.isnan(altitude)
        x, y, z = frame.to_local(latitude, longitude, frame.datum[2] if is_flat else altitude)
        return x, y, 0.0 if is_flat else z

    def report(self, stamp_ns: int) -> None:
        estimate = self.estimator.estimate
        unaided = estimate is not None and not estimate.located
        self._unaided_reports = self._unaided_reports + 1 if unaided else 0
        if self._unaided_reports >= self.parameters.topic_timeout:
            self._warn_of_no_aiding()
        p = self.parameters
        if estimate and estimate.georeferenced and not p.world_frame and self.world != p.map_frame:
            text = f"another node publishes {p.map_frame}, so GPS shows only in gps/filtered"
            self.health.warn(topics.FIX, "foreign map", f"{text}; set datum to that map's origin")
        super().report(stamp_ns)

    def _new_broadcaster(self) -> MapBroadcaster:
        p, tree = self.parameters, self._rig.tree
        frames, publishes_map = (p.map_frame, p.odom_frame), p.world_frame != p.odom_frame
        return MapBroadcaster(
            self._port,
            self.health,
            tree,
            *frames,
            publishes_map=publishes_map,
            listen_s=_LISTEN_FOR_LOCAL_S if self.plan.local_may_run else LISTEN_S,
            postdating_s=p.transform_time_offset,
        )

    def _new_instruments(self) -> Instruments:
        used = {"use_gyro": self.parameters.use_gyro, "use_accel": self.parameters.use_accel}
        if not self.sources:
            return Instruments(self.health, self.imu_topic, **used)
        return EkfInstruments(
            self.health,
            self.imu_topic,
            **used,
            accel_scale=self.estimator.parameters.accel_scale,
            body_z=lambda: self._mountings["imu"].inverse().turn((0, 0, 1)),
        )

    @property
    def _has_imu(self) -> bool:
        return self.parameters.use_gyro or self.parameters.use_accel

    @property
    def _unread(self) -> tuple[str, ...]:
        """Of the built-in sensors. robot_localization's parameters name all that they use."""
        if self.sources:
            return "pose", "gps_velocity", "baro"
        return () if self.parameters.use_gps else ("gps_velocity",)

    def _choose_own_world(self) -> str:
        sensors = self.estimator.sensors.values()
        return own_world(self.parameters, sensors, has_fixes=self.plan.has_navsat)

    @property
    def published_body(self) -> str:
        return self.parameters.base_link_frame_output or self.body_frame

    def _built_in_inputs(self) -> list[Input]:
        kept = [row for row in super()._built_in_inputs() if self._has_imu or not row.required]
        kept = [row for row in kept if row.sensor not in self._unread]
        return [row._replace(required=False) for row in kept] if self.sources else kept

    def _built_in_outputs(self) -> list[Output]:
        """Where robot_localization runs, `imu/data` is another node's."""
        unused = [f"chi2/{name}" for name in self._unread]
        unused += [topics.IMU_FILTERED] if self.sources else []
        kept = [row for row in super()._built_in_outputs() if row.topic not in unused]
        return kept + [Output(topics.GLOBAL_ODOMETRY, topics.ODOMETRY_TYPE)] * self.plan.is_dual

    def _sensors_at_body(self) -> set[str]:
        """Its users count on TF for base_link_frame, whatever else is missing."""
        return super()._sensors_at_body() | ({"imu"} if self.sources else set())

    def _readings(self, t: float, sample: wire.Imu) -> Readings | None:
        if not self._pacemaker.admits_imu(t):
            text = "dropped a sample: it arrived after the filter had continued without the IMU"
            self.health.drop(self.imu_topic, "too late", text)
            return None
        readings = self._instruments.readings(sample, self._driver.accel_advice)
        return (None, readings[1]) if readings and self._driver.gyro.is_dead else readings

    def _go_on_without_imu(self, stamp: wire.Stamp) -> None:
        if not self.body_frame:
            self._rig.do_without_imu()
            self._mount()
        self._feed.note_imu(t := messages.seconds(stamp))
        self._scorer.add_innovations(self.estimator.take_innovations())
        self._conclude(t, stamp, None, updated=self.estimator.add_imu(t, None, None))

    def _situated(self, row: Input, message: Message, reading: Reading) -> Reading | None:
        p, sensor = self.parameters, cast(Odometry, self.estimator.sensors[row.sensor])
        if not any(sensor._use.pose) or sensor.differential:
            return reading
        frame = frame_name(message.header.frame_id)
        if self._placement.is_in_odom and frame == p.map_frame and self._broadcaster.map_has_owner:
            text = f"a pose in {frame} is dropped: it jumps, and world_frame is {p.odom_frame}"
            self.health.drop(row.topic, "wrong frame", text)
            return None
        return self._placement.situated(sensor, frame, reading)

    def _warn_of_no_aiding(self) -> None:
        first, *others = [row.topic for row in self.inputs if row.sensor] or [self.imu_topic]
        if not self.sources:
            first, others = topics.FIX, [topics.WHEELS, topics.POSE]
        places = ["here", *(f"on {self._port.resolve(topic)}" for topic in others)]
        text = f"no usable message has arrived {' or '.join(places)}, so the position is unknown"
        self.health.warn(first, "unaided", text)

    def _restart_for_mounting(self) -> None:
        estimate = self.estimator.estimate
        super()._restart_for_mounting()
        if estimate:
            self._placement.carry_over(estimate)

    def _publish(self, stamp: wire.Stamp, estimate: Estimate, sample: wire.Imu | None) -> None:
        outputs, p = self._outputs, self.parameters
        if outputs.is_due(estimate.t):
            self._publish_pose(stamp, estimate, self.as_published(estimate))
            frames = p.map_frame, p.odom_frame, self.published_body
            outputs.publish(stamp, cast(NavigationEstimate, estimate), *frames)
        if sample:
            outputs.publish_imu(sample, self._rig.imu_frame, estimate)
