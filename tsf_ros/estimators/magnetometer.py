"""The magnetometer: averaging its samples, and using them where the field is known."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import shortest_turn
from tsf_ros.estimators import beliefs
from tsf_ros.estimators.hypotheses import Hypotheses, Measurement
from tsf_ros.estimators.parameters import MAG_NOISE_SHARE, InertialParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.rewindable import Rewindable
from tsf_ros.kernel.core import FieldWindow, Sensor

if TYPE_CHECKING:
    from tsf_ros.estimators.tracker import Tracker

# Drivers repeat or smooth samples that come faster, so averaging them gains nothing more.
MAX_INDEPENDENT_HZ = 50.0
LOCKOUT_S = 20.0
RING_SIZE = 18
REFERENCE_JUMP = 0.2
# As shares of the field. A message that states noise outside these has its units wrong.
MIN_STATED_NOISE, MAX_STATED_NOISE = 1e-6, 0.3


class FieldSample(NamedTuple):
    field: Triple
    """In the IMU's frame."""
    variance: float | None


class FieldAverage(NamedTuple):
    """The samples since the last update, in shares of the field's strength."""

    field: Triple
    turning: tuple[float, ...]
    """`smear` and `change` of the measurement function."""
    variance: float
    noise_is_guess: bool
    duration_s: float


class Magnetometer(Rewindable, ABC):
    """Works in shares of the field's strength at alignment, so the unit cannot matter."""

    MUTABLE: ClassVar[tuple[str, ...]] = ("_window",)

    def __init__(self, parameters: InertialParameters, journal: Journal) -> None:
        self._parameters, self._journal = parameters, journal
        self.aligned = self.was_aligned = False
        self.disturbed = False
        self._trust_attitude = parameters.initial_orientation is not None
        self._reference: Triple | None = None
        self._strength = 1.0
        self._window = FieldWindow()
        self._fused_s = self._heard_s = -math.inf

    def stddevs(self) -> dict[str, float]:
        """The states that it needs, with their priors."""
        return {}

    def forget(self) -> None:
        """Align anew to the next sample."""
        self.aligned = self._trust_attitude = False

    def follow(self, field_world: Triple) -> None:
        if self._reference is None:
            self.aligned = False
        elif math.dist(field_world, self._reference) > REFERENCE_JUMP * math.hypot(*field_world):
            self._note_reference_jump()
        self._reference = field_world

    def add(self, tracker: Tracker, t: float, sample: FieldSample) -> None:
        now_s, period_s = tracker.elapsed_s, self._parameters.update_period
        if not self.aligned:
            self._strength, self._window = math.hypot(*sample.field), FieldWindow()
            self.aligned = self._align(tracker, t, self._share(sample.field))
            self._fused_s = now_s - period_s
            if not self.aligned:
                return
            self.was_aligned = True
        if self._window.count and now_s - self._heard_s > period_s:
            self._window = FieldWindow()
        self._heard_s = now_s
        self._window.add(tracker.kernel, self._share(sample.field))
        if now_s - self._fused_s >= 0.999 * period_s:
            self._fuse(tracker, t, self._average(tracker, sample.variance, now_s - self._fused_s))
            self._fused_s, self._window = now_s, FieldWindow()

    def _note_reference_jump(self) -> None:
        pass

    @abstractmethod
    def _align(self, tracker: Tracker, t: float, field: Triple) -> bool: ...

    @abstractmethod
    def _fuse(self, tracker: Tracker, t: float, average: FieldAverage) -> None: ...

    def _share(self, field: Triple) -> Triple:
        x, y, z = field
        return x / self._strength, y / self._strength, z / self._strength

    def _average(self, tracker: Tracker, variance: float | None, duration_s: float) -> FieldAverage:
        stated = math.sqrt(variance or 0)
        if not MIN_STATED_NOISE < stated / self._strength < MAX_STATED_NOISE:
            stated = 0.0
        stddev = self._parameters.mag_noise_stddev or stated
        if stddev < MIN_STATED_NOISE * self._strength:
            stddev = 0.0
        share = stddev / self._strength or MAG_NOISE_SHARE
        count = min(self._window.count, max(duration_s * MAX_INDEPENDENT_HZ, 1))
        field, turning = self._window.mean(tracker.kernel)
        return FieldAverage(field, turning, share**2 / count, not stddev, duration_s)


class KnownField(Magnetometer):
    """The paper's measurement z = R B + n, with B from a model, as in orbit."""

    _accepted_s = 0.0

    def _align(self, tracker: Tracker, t: float, field: Triple) -> bool:
        if self._reference is None:
            if tracker.elapsed_s > self._parameters.max_delay:
                text = "not used: without the accelerometer it needs imu/mag_reference"
                self._journal.notice("mag", t, "no reference", text)
            return False
        if not self._trust_attitude:
            # One vector leaves the turn about itself open: try them all until the field has moved.
            kernel, axis = tracker.kernel, np.array(self._reference) / math.hypot(*self._reference)
            beliefs.turn(kernel, shortest_turn(kernel.to_world(field), axis))
            bias_stddev = self._parameters.gyro_bias_stddev
            beliefs.restart(kernel, attitude=math.pi / RING_SIZE, gyro_bias=bias_stddev)
            tracker.hypotheses = Hypotheses.ring(kernel, axis, RING_SIZE)
        self._accepted_s = tracker.elapsed_s
        return True

    def _fuse(self, tracker: Tracker, t: float, average: FieldAverage) -> None:
        given = (*self._share(self._reference or (0, 0, 0)), *average.turning)
        measurement = Measurement(Sensor.FIELD, given, average.field, (average.variance,) * 3)
        gate, is_guess = self._parameters.mag_gate, average.noise_is_guess
        self.disturbed = not tracker.fuse(
            "mag", t, measurement, gate, noise_is_bound=is_guess
        ).accepted
        if not self.disturbed:
            self._accepted_s = tracker.elapsed_s
        elif tracker.elapsed_s - self._accepted_s > LOCKOUT_S:
            text = f"rejected for {LOCKOUT_S:g} s; aligning to it anew"
            self._journal.notice("mag", t, "realigned", text)
            self.forget()
