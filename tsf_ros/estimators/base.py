"""The front that both estimators share: raw stamped samples in, in any order."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import Mounting, matrix_from_xyzw
from tsf_ros.estimators.clock import MAX_GAP_S, Break, SampleClock
from tsf_ros.estimators.estimate import Estimate
from tsf_ros.estimators.magnetometer import FieldSample
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.estimators.records import Innovation, Journal, Notice
from tsf_ros.estimators.screening import MAX_STAMP_S, Screen, Vector, real_variance
from tsf_ros.estimators.timeline import Timeline
from tsf_ros.estimators.tracker import ImuSample, Tracker
from tsf_ros.kernel.core import scaled

_T = TypeVar("_T", bound=Tracker)

SAMPLES_BETWEEN_CHECKS = 64
# What arithmetic on a state that is no longer finite may raise. LinAlgError is a ValueError.
_BREAKDOWNS = (ArithmeticError, ValueError)


class InertialEstimator(ABC, Generic[_T]):
    """Bad samples are dropped and counted in `dropped`; only a malformed call raises."""

    _RANKS: ClassVar[dict[str, int]] = {"mag_reference": 0, "mag": 1}
    """The order of measurements with equal stamps."""
    _MOUNTED: ClassVar[tuple[str, ...]] = ("imu", "mag")
    _timeline: Timeline[_T]

    def __init__(self, parameters: InertialParameters, *, use_accel: bool = True) -> None:
        self.parameters = parameters
        self.restarts = 0
        self._journal = Journal()
        self._use_accel = use_accel
        self._force_factor, self._unchecked = 1.0, 0
        # Unless told otherwise the wheels speak of the body, and the others sit at the IMU.
        self._mountings = {"imu": Mounting(), "wheel": Mounting()}
        self._from_imu = self._mountings.copy()
        self._estimate: Estimate | None = None
        self._begin()

    @property
    def estimate(self) -> Estimate | None:
        """The state at the newest IMU sample; None until the filter has aligned itself."""
        timeline = self._timeline
        if self._estimate is None and timeline.tracker.ready:
            try:
                self._estimate = timeline.tracker.estimate(timeline.now, self._clock.period_s)
            except _BREAKDOWNS as error:
                self._recover(error)
        return self._estimate

    @property
    def dropped(self) -> Counter[tuple[str, str]]:
        """How many samples were dropped, by sensor and reason."""
        return self._journal.dropped

    def add_imu(
        self,
        t: float,
        gyro: Vector,
        accel: Vector | None = None,
        *,
        gyro_variance: float | None = None,
        accel_variance: float | None = None,
    ) -> bool:
        """Take the sample of the interval that ends at t; True if there is a new estimate.

        `gyro` is in rad/s and `accel`, the specific force, in m/s², both in the IMU's frame.
        """
        clock, t = self._clock, float(t)
        if self.parameters.constant_dt:
            t = self._count_time(t)
        if not self._screen.stamp("imu", t):
            return False
        sample = self._screen.imu(t, gyro, accel, (gyro_variance, accel_variance), clock.period_s)
        if sample is None:
            return False
        if self._force_factor != self._screen.units.force_factor:
            self._force_factor = self._screen.units.force_factor
            self._replace_tracker()
        try:
            if clock.tick(t):
                self._timeline.add_imu(t, sample)
            elif resumed := clock.hold(t, sample):
                self._resume(*resumed)
            else:
                return False
        except _BREAKDOWNS as error:
            self._recover(error)
        self._estimate = None
        self._unchecked += 1
        if self._unchecked >= SAMPLES_BETWEEN_CHECKS:
            self._check_state()
        return self._timeline.tracker.ready

    def add_mag(self, t: float, field: Vector, *, variance: float | None = None) -> None:
        """Take the magnetic field in the magnetometer's frame, in tesla."""
        p, t, screen = self.parameters, float(t), self._screen
        if p.hard_iron or p.soft_iron:
            field = _without_iron(scaled("field", field), p)
        tesla = screen.field("mag", t, field, p.mag_scale) if p.use_mag else None
        if tesla is None:
            return
        if screen.levels["mag"].changed and self._timeline.now > -math.inf:
            screen.levels["mag"].changed = False
            self._add_now("mag", _forget_field, None)
        if "mag" in self._from_imu:
            tesla = self._from_imu["mag"].turn(tesla)
        screen.units.field, variance = tesla, real_variance(variance)
        self._add(
            "mag", t, Tracker.add_field, FieldSample(tesla, variance and variance * p.mag_scale**2)
        )

    def add_mag_reference(self, t: float, field: Vector) -> None:
        """Take the modelled field in the world frame, in tesla. It holds until the next one."""
        if tesla := self._screen.field("mag_reference", float(t), field, 1.0):
            self._add("mag_reference", t, Tracker.add_field_reference, tesla)

    def set_mounting(self, sensor: str, position: Vector, orientation_xyzw: Vector) -> None:
        """Give a sensor's pose in the body frame. Moving the IMU starts the filter anew."""
        if sensor not in self._MOUNTED:
            raise ValueError(f"sensor must be one of {', '.join(self._MOUNTED)}, not {sensor!r}")
        translation = np.array(scaled("position", position))
        if len(orientation_xyzw) != 4 or not 0.5 < math.hypot(*orientation_xyzw) < 2:
            raise ValueError(f"the mounting of {sensor} needs a unit quaternion x y z w")
        if not np.linalg.norm(translation) < 1e4:
            raise ValueError(f"the mounting of {sensor} has no sensible position")
        old = self._mountings["imu"]
        self._mountings[sensor] = Mounting(translation, matrix_from_xyzw(orientation_xyzw))
        imu = self._mountings["imu"]
        self._from_imu = {name: pose.seen_from(imu) for name, pose in self._mountings.items()}
        if not imu.is_close(old):
            self._replace_tracker()

    def reset(self) -> None:
        """Forget the state, and align again from the next samples."""
        self.restarts += 1
        self._journal.restart_time()
        self._begin()

    def take_innovations(self) -> list[Innovation]:
        """The updates since the last call, at least the newest 1000."""
        return self._journal.take_innovations()

    def take_notices(self) -> list[Notice]:
        """The warnings since the last call: the newest of each kind."""
        return self._journal.take_notices()

    @abstractmethod
    def _new_tracker(self) -> _T: ...

    def _begin(self) -> None:
        self._screen = Screen(self.parameters, self._journal, self._use_accel)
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
        if tracker.started and not tracker.kernel.is_finite():
            self._recover(FloatingPointError("the state is not finite"))

    def _recover(self, error: Exception) -> None:
        """The last resort, for whatever the screening has let through."""
        text = f"the filter starts anew, as its arithmetic failed ({error})"
        text += "; please report this with a recording"
        self._journal.notice("imu", self._clock.now, "breakdown", text)
        self._replace_tracker()

    def _replace_tracker(self) -> None:
        self.restarts += self._timeline.tracker.started
        self._timeline.restart(self._timeline.now, self._new_tracker())
        self._estimate = None

    def _add(
        self, sensor: str, t: float, method: Callable[[_T, float, Any], None], argument: Any
    ) -> None:
        t = float(t)
        if self.parameters.constant_dt and self._clock.now > -math.inf:
            t = self._clock.now
        if self._screen.stamp(sensor, t):
            try:
                self._timeline.add((t, self._RANKS[sensor], sensor, method, argument))
            except _BREAKDOWNS as error:
                self._recover(error)
            self._estimate = None

    def _add_now(
        self, sensor: str, method: Callable[[_T, float, Any], None], argument: Any
    ) -> None:
        try:
            self._timeline.add_now(sensor, method, argument)
        except _BREAKDOWNS as error:
            self._recover(error)
        self._estimate = None

    def _resume(self, kind: Break, samples: list[tuple[float, ImuSample]]) -> None:
        timeline, (start, first) = self._timeline, samples[0]
        samples[0] = start, first._replace(missing_s=min(abs(start - timeline.now), MAX_GAP_S))
        if kind is not Break.GAP:
            self.restarts += 1
            timeline.restart(start, self._new_tracker() if kind is Break.LOOP else timeline.tracker)
        for t, sample in samples:
            timeline.add_imu(t, sample)


def _forget_field(tracker: Tracker, _t: float, _nothing: None) -> None:
    tracker.magnetometer.forget()


def _without_iron(reading: Triple, parameters: InertialParameters) -> Triple:
    if not any(reading):  # a dead sensor, which the screen must still recognise
        return reading
    (x, y, z), (dx, dy, dz) = reading, parameters.hard_iron or (0, 0, 0)
    a, b, c, d, e, f, g, h, i = parameters.soft_iron or (1, 0, 0, 0, 1, 0, 0, 0, 1)
    x, y, z = x - dx, y - dy, z - dz
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
