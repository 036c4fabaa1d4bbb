"""The front that both estimators share: raw stamped samples in, in any order."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Triple
from tsf_ros.conventions import Mounting, matrix_from_xyzw
from tsf_ros.estimators.estimate import Estimate, Source
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.imu import ImuSample
from tsf_ros.fusion.journal import Innovation, Journal, Notice
from tsf_ros.fusion.timeline import Timeline
from tsf_ros.kernel.core import scaled
from tsf_ros.parameters import ParameterError
from tsf_ros.screening.clock import MAX_GAP_S, Break, SampleClock
from tsf_ros.screening.intake import Intake
from tsf_ros.screening.screen import MAX_STAMP_S, Screen, Vector
from tsf_ros.sensors import Sensor
from tsf_ros.sensors.magnetometer.averaging import FieldAid

_Method = Callable[[Tracker, float, Any], None]

SAMPLES_BETWEEN_CHECKS = 64
# What arithmetic on a state that is no longer finite may raise. LinAlgError is a ValueError.
BREAKDOWNS = (ArithmeticError, ValueError)
# They have counts of dropped samples or a χ² of their own, or are an argument of `run`.
_TAKEN_NAMES = {"imu", "mag_reference", "accel", "rest", "zero_velocity", "sideslip", "state"}
_TAKEN_NAMES |= {"smooth"}


class InertialEstimator(ABC):
    """Bad samples are dropped and counted in `dropped`; only a malformed call raises."""

    def __init__(
        self,
        parameters: InertialParameters,
        sensors: Iterable[Sensor],
        *,
        navigates: bool,
        use_accel: bool,
    ) -> None:
        p = self.parameters = parameters
        self.restarts = 0
        self._journal = Journal()
        self._setup = Setup(
            navigates=navigates,
            feels_gravity=use_accel,
            orientation_given=p.initial_orientation is not None,
            update_period_s=p.update_period,
            max_delay_s=p.max_delay,
            gate_timeout_s=p.gate_timeout,
            gyro_bias_stddev=p.gyro_bias_stddev,
            accel_bias_stddev=p.accel_bias_stddev,
            learnt_noise=(
                p.gyro_noise_density is None,
                p.accel_noise_density is None,
                p.gyro_bias_walk == InertialParameters.gyro_bias_walk,
                p.accel_bias_walk == InertialParameters.accel_bias_walk,
            ),
        )
        self._sensors = _by_name([*p._sensors(), *sensors], navigates=navigates)
        self._unused = set() if p.use_mag else {"mag"}
        # The order of measurements with equal stamps.
        self._ranks = {name: rank for rank, name in enumerate(["mag_reference", *self._sensors])}
        self._force_reading, self._unchecked = (1.0, False), 0
        self._mountings = {"imu": Mounting()}
        self._mount()
        self._intake = Intake(self._journal, Screen(p, self._journal, self._setup))
        self._estimate: Estimate | None = None
        self._begin()

    @property
    def estimate(self) -> Estimate | None:
        """The state at the newest IMU sample; None until the filter has aligned itself."""
        timeline = self._timeline
        if self._estimate is None and timeline.tracker.ready:
            try:
                self._estimate = self._read_out()
            except BREAKDOWNS as error:
                self._recover(error)
        return self._estimate

    @property
    def sensors(self) -> Mapping[str, Sensor]:
        """The built-in ones and the given ones, by name."""
        return MappingProxyType(self._sensors)

    @property
    def dropped(self) -> Counter[tuple[str, str]]:
        """How many samples were dropped, by sensor and reason."""
        return self._journal.dropped

    def add_imu(
        self,
        t: float,
        gyro: Vector | None,
        accel: Vector | None = None,
        *,
        gyro_variance: float | None = None,
        accel_variance: float | None = None,
    ) -> bool:
        """Take the sample of the interval that ends at t; True if there is a new estimate.

        `gyro` is in rad/s and `accel`, the specific force, in m/s², both in the IMU's frame.
        The navigation filter takes None for either, and then goes by its other sensors.
        """
        clock, screen, t = self._clock, self._intake.screen, float(t)
        if self.parameters.constant_dt:
            t = self._count_time(t)
        if not screen.stamp("imu", t):
            return False
        sample = screen.imu(t, gyro, accel, (gyro_variance, accel_variance), clock.cadence.period_s)
        if sample is None:
            return False
        units = screen.units
        if self._force_reading != (reading := (units.force_factor, units.lacks_gravity)):
            self._force_reading = reading
            self._replace_tracker()
        try:
            if clock.tick(t):
                self._timeline.add_imu(t, sample)
            elif resumed := clock.hold(t, sample):
                self._resume(*resumed)
            else:
                return False
        except BREAKDOWNS as error:
            self._recover(error)
        self._estimate = None
        self._unchecked += 1
        if self._unchecked >= SAMPLES_BETWEEN_CHECKS:
            self._check_state()
        self._follow()
        return self._timeline.tracker.ready

    def add(
        self,
        sensor: str,
        t: float,
        value: ArrayLike,
        covariance: ArrayLike | None = None,
        context: Any = None,
    ) -> None:
        """Take a reading of the named sensor. The last three arguments are a `Reading`'s."""
        if sensor not in self._sensors:
            raise ValueError(f"sensor must be one of {', '.join(self._sensors)}, not {sensor!r}")
        if sensor not in self._unused and (stamp := self._stamp(sensor, t)) is not None:
            reading, mounting = (value, covariance, context), self._from_imu[sensor]
            if sample := self._sensors[sensor]._admit(self._intake, stamp, reading, mounting):
                self._add(sensor, stamp, Tracker.fuse, (sensor, sample))

    def add_mag(self, t: float, field: Vector, *, variance: float | None = None) -> None:
        """Take the magnetic field in the magnetometer's frame, in tesla."""
        self.add("mag", t, field, variance)

    def add_mag_reference(self, t: float, field: Vector) -> None:
        """Take the modelled field in the world frame, in tesla. It holds until the next one."""
        if (stamp := self._stamp("mag_reference", t)) is None:
            return
        if tesla := self._intake.screen.field("mag_reference", stamp, field, 1.0):
            self._add("mag_reference", stamp, _follow_field, tesla)

    def set_mounting(self, sensor: str, position: Vector, orientation_xyzw: Vector) -> None:
        """Give a sensor's pose in the body frame. Moving the IMU restarts the filter."""
        if sensor != "imu" and sensor not in self._sensors:
            raise ValueError(
                f"sensor must be one of imu, {', '.join(self._sensors)}, not {sensor!r}"
            )
        translation = np.array(scaled("position", position))
        if len(orientation_xyzw) != 4 or not 0.5 < math.hypot(*orientation_xyzw) < 2:
            raise ValueError(f"the mounting of {sensor} needs a unit quaternion x y z w")
        if not np.linalg.norm(translation) < 1e4:
            raise ValueError(f"the mounting of {sensor} has no sensible position")
        old = self._mountings["imu"]
        self._mountings[sensor] = Mounting(translation, matrix_from_xyzw(orientation_xyzw))
        self._mount()
        if not self._mountings["imu"].is_close(old):
            self._replace_tracker()

    def reset(self) -> None:
        """Forget the state, and align again from the next samples."""
        self.restarts += 1
        self._journal.restart_time()
        self._intake.screen = Screen(self.parameters, self._journal, self._setup)
        self._begin()

    def take_innovations(self) -> list[Innovation]:
        """The updates since the last call, at least the newest 1000."""
        return self._journal.take_innovations()

    def take_notices(self) -> list[Notice]:
        """The warnings since the last call: the newest of each kind."""
        return self._journal.take_notices()

    @abstractmethod
    def _track(self, belief: Belief, sensors: list[Aid]) -> Tracker:
        """This estimator's way to run the belief."""

    def _read_out(self) -> Estimate:
        return Estimate(self._timeline.now, self._source())

    def _source(self) -> Source:
        return self._timeline.tracker.source(self._clock.cadence.period_s)

    def _follow(self) -> None:  # noqa: B027
        """Called after each IMU sample, and never again in a rewind."""

    def _new_tracker(self) -> Tracker:
        used = [sensor for name, sensor in self._sensors.items() if name not in self._unused]
        belief = Belief(self._setup, self._mountings["imu"], self._journal)
        return self._track(belief, [sensor._new_aid(self._setup) for sensor in used])

    def _mount(self) -> None:
        """Place each sensor in the IMU's frame."""
        imu, self._from_imu = self._mountings["imu"], {}
        for name, sensor in self._sensors.items():
            placed = sensor._mounted_as if sensor._mounted_as in self._sensors else name
            pose = self._mountings.get(placed, Mounting() if sensor._is_at_body else imu)
            self._from_imu[name] = pose.seen_from(imu)

    def _begin(self) -> None:
        self._counted_s: float | None = None
        self._clock: SampleClock[ImuSample] = SampleClock(self._journal)
        self._timeline = Timeline(self._new_tracker(), self.parameters.max_delay, self._journal)
        self._estimate = None

    def _count_time(self, t: float) -> float:
        """With `constant_dt`, time moves on with every sample, even one that is then dropped."""
        if self._counted_s is None:
            self._counted_s = t if abs(t) < MAX_STAMP_S else 0.0
        else:
            self._counted_s += self.parameters.constant_dt
        return self._counted_s

    def _check_state(self) -> None:
        self._unchecked, tracker = 0, self._timeline.tracker
        if tracker.started and not tracker.belief.kernel.is_finite():
            self._recover(FloatingPointError("the state is not finite"))

    def _recover(self, error: Exception) -> None:
        """The last resort, for whatever the screening has let through."""
        text = f"the filter restarts after a numerical failure ({error})"
        text += "; please report this with a recording"
        self._journal.notice("imu", self._clock.now, "breakdown", text)
        self._replace_tracker()

    def _replace_tracker(self) -> None:
        self.restarts += self._timeline.tracker.started
        self._timeline.restart(self._timeline.now, self._new_tracker())
        self._estimate = None

    def _stamp(self, sensor: str, t: float) -> float | None:
        """The time of a measurement; None if it is dropped for its stamp."""
        t = float(t)
        if self.parameters.constant_dt and self._clock.now > -math.inf:
            t = self._clock.now
        return t if self._intake.screen.stamp(sensor, t) else None

    def _add(self, sensor: str, t: float, method: _Method, argument: Any) -> None:
        try:
            self._timeline.add((t, self._ranks[sensor], sensor, method, argument))
        except BREAKDOWNS as error:
            self._recover(error)
        self._estimate = None

    def _add_now(self, sensor: str, method: _Method, argument: Any) -> None:
        try:
            self._timeline.add_now(sensor, method, argument)
        except BREAKDOWNS as error:
            self._recover(error)
        self._estimate = None

    def _resume(self, kind: Break, samples: list[tuple[float, ImuSample]]) -> None:
        timeline, (start, first) = self._timeline, samples[0]
        first.missing_s = min(abs(start - timeline.now), MAX_GAP_S)
        if kind is not Break.GAP:
            self.restarts += 1
            timeline.restart(start, self._new_tracker() if kind is Break.LOOP else timeline.tracker)
        for t, sample in samples:
            timeline.add_imu(t, sample)


def _by_name(sensors: Iterable[Sensor], *, navigates: bool) -> dict[str, Sensor]:
    named: dict[str, Sensor] = {}
    for sensor in sensors:
        if not isinstance(sensor, Sensor):
            raise ParameterError(f"sensors must be instances of Sensor, not {sensor!r}")
        if sensor.name in named or sensor.name in _TAKEN_NAMES:
            raise ParameterError(f"the name {sensor.name} is taken; give the sensor another")
        if sensor._needs_navigation and not navigates:
            raise ParameterError(f"the sensor {sensor.name} needs the navigation filter")
        named[sensor.name] = sensor
    return named


def _follow_field(tracker: Tracker, t: float, field_world: Triple) -> None:
    for aid in tracker.aids():
        if isinstance(aid, FieldAid):
            aid.follow(tracker.belief, field_world)
    if tracker.reckoner:
        _follow_field(tracker.reckoner, t, field_world)
