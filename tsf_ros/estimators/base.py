"""The front that both estimators share: raw stamped samples in, in any order."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from tsf_ros.estimators.clock import MAX_GAP_S, Break, SampleClock
from tsf_ros.estimators.conventions import Mounting, matrix_from_xyzw, triple
from tsf_ros.estimators.estimate import Estimate
from tsf_ros.estimators.magnetometer import FieldSample
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.estimators.records import Innovation, Journal, Notice
from tsf_ros.estimators.screening import Screen, Vector, real_variance, scaled
from tsf_ros.estimators.timeline import Timeline
from tsf_ros.estimators.tracker import ImuSample, Tracker

_T = TypeVar("_T", bound=Tracker)


class InertialEstimator(ABC, Generic[_T]):
    """Bad samples are dropped and counted in `dropped`; only a malformed call raises."""

    _RANKS: ClassVar[dict[str, int]] = {"mag_reference": 0, "mag": 1}
    """The order of measurements with equal stamps."""
    _MOUNTED: ClassVar[tuple[str, ...]] = ("imu", "mag")

    def __init__(self, parameters: InertialParameters, *, use_accel: bool = True) -> None:
        self.parameters = parameters
        self.restarts = 0
        self._journal = Journal()
        self._screen = Screen(parameters, self._journal, use_accel)
        self._mountings = {"imu": Mounting()}
        self._estimate: Estimate | None = None
        self._begin()

    @property
    def estimate(self) -> Estimate | None:
        """The state at the newest IMU sample; None until the filter has aligned itself."""
        timeline = self._timeline
        if self._estimate is None and timeline.tracker.ready:
            self._estimate = timeline.tracker.estimate(timeline.now, self._clock.period_s)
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
        if self.parameters.constant_dt and clock.now > -math.inf:
            t = clock.now + self.parameters.constant_dt
        if not self._screen.stamp("imu", t):
            return False
        sample = self._screen.imu(t, gyro, accel, (gyro_variance, accel_variance), clock.period_s)
        if sample is None:
            return False
        if clock.tick(t):
            self._timeline.add_imu(t, sample)
        elif resumed := clock.hold(t, sample):
            self._resume(*resumed)
        else:
            return False
        self._estimate = None
        return self._timeline.tracker.ready

    def add_mag(self, t: float, field: Vector, *, variance: float | None = None) -> None:
        """Take the magnetic field in the magnetometer's frame, in tesla."""
        p = self.parameters
        tesla = self._screen.field("mag", t, field, p.mag_scale) if p.use_mag else None
        if tesla is None:
            return
        if "mag" in self._mountings:
            tesla = triple(self._in_imu_frame("mag").R_body_sensor @ tesla)
        variance = real_variance(variance)
        self._add(
            "mag", t, Tracker.add_field, FieldSample(tesla, variance and variance * p.mag_scale**2)
        )

    def add_mag_reference(self, t: float, field: Vector) -> None:
        """Take the modelled field in the world frame, in tesla. It holds until the next one."""
        if tesla := self._screen.field("mag_reference", t, field, 1.0):
            self._add("mag_reference", t, Tracker.add_field_reference, tesla)

    def set_mounting(self, sensor: str, translation_m: Vector, quaternion_xyzw: Vector) -> None:
        """Give a sensor's pose in the body frame. Moving the IMU starts the filter anew."""
        if sensor not in self._MOUNTED:
            raise ValueError(f"sensor must be one of {', '.join(self._MOUNTED)}, not {sensor!r}")
        translation = np.array(scaled("translation_m", translation_m))
        if len(quaternion_xyzw) != 4 or not 0.5 < math.hypot(*quaternion_xyzw) < 2:
            raise ValueError(f"the mounting of {sensor} needs a unit quaternion x y z w")
        if not np.linalg.norm(translation) < 1e4:
            raise ValueError(f"the mounting of {sensor} has no sensible translation")
        mounting, old = (
            Mounting(translation, matrix_from_xyzw(quaternion_xyzw)),
            self._mountings["imu"],
        )
        self._mountings[sensor] = mounting
        if sensor == "imu" and not mounting.is_close(old):
            self._timeline.restart(self._timeline.now, self._new_tracker())
            self._estimate = None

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
        self._clock: SampleClock[ImuSample] = SampleClock(self._journal)
        self._timeline = Timeline(self._new_tracker(), self.parameters.max_delay, self._journal)
        self._estimate = None

    def _in_imu_frame(self, sensor: str) -> Mounting:
        imu = self._mountings["imu"]
        return self._mountings.get(sensor, imu).seen_from(imu)

    def _add(
        self, sensor: str, t: float, method: Callable[[_T, float, Any], None], argument: Any
    ) -> None:
        t = float(t)
        if self.parameters.constant_dt and self._clock.now > -math.inf:
            t = self._clock.now
        if self._screen.stamp(sensor, t):
            self._timeline.add((t, self._RANKS[sensor], sensor, method, argument))
            self._estimate = None

    def _resume(self, kind: Break, samples: list[tuple[float, ImuSample]]) -> None:
        timeline, (start, first) = self._timeline, samples[0]
        samples[0] = start, first._replace(missing_s=min(abs(start - timeline.now), MAX_GAP_S))
        if kind is not Break.GAP:
            self.restarts += 1
            timeline.restart(start, self._new_tracker() if kind is Break.LOOP else timeline.tracker)
        for t, sample in samples:
            timeline.add_imu(t, sample)
