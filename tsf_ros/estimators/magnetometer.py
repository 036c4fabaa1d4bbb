"""The magnetometer: aligning to the field, learning it, and updating with it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.estimators import beliefs
from tsf_ros.estimators.conventions import UP, shortest_turn
from tsf_ros.estimators.parameters import MAG_NOISE_SHARE, InertialParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.rewindable import Rewindable
from tsf_ros.kernel.core import FieldWindow, Sensor
from tsf_ros.lie import so3

if TYPE_CHECKING:
    from tsf_ros.estimators.tracker import Tracker

# Field states and noise are shares of the first field's strength, so the unit cannot matter.
DISTURBANCE_TIME_S = 20.0
FIELD_STDDEV = 0.3
FIELD_WALK = 1e-3
ALIGNED_HEADING_STDDEV = math.radians(20)
LOCKOUT_S = 20.0


class FieldSample(NamedTuple):
    field: Triple
    """In the IMU's frame."""
    variance: float | None


class Magnetometer(Rewindable):
    MUTABLE = ("_window",)

    def __init__(self, parameters: InertialParameters, journal: Journal) -> None:
        self._parameters, self._journal = parameters, journal
        self.aligned = False
        self.disturbed = False
        self._north = (math.sin(parameters.declination), math.cos(parameters.declination), 0.0)
        self._reference: Triple | None = None
        self._strength = 1.0
        self._window = FieldWindow()
        self._fused_s = self._accepted_s = self._heard_s = -math.inf
        self._trust_heading = parameters.initial_orientation is not None

    def stddevs(self) -> dict[str, float]:
        """The states that learning a local field takes."""
        if not self._parameters.use_mag:
            return {}
        return {"field": FIELD_STDDEV, "disturbance": self._parameters.mag_disturbance_stddev}

    def walks(self) -> dict[str, float]:
        steady = self._parameters.mag_disturbance_stddev
        return {"field": FIELD_WALK, "disturbance": steady * math.sqrt(2 / DISTURBANCE_TIME_S)}

    def decays(self) -> dict[str, float]:
        return {"disturbance": 1 / DISTURBANCE_TIME_S}

    def follow(self, field_world: Triple) -> None:
        if self._reference is None:
            self.aligned = False
        self._reference = field_world

    def add(self, tracker: Tracker, t: float, sample: FieldSample) -> None:
        now_s, period_s = tracker.elapsed_s, self._parameters.update_period
        if not self.aligned and not self._align(tracker, t, sample.field):
            return
        if now_s - self._heard_s > period_s and self._window.count:
            self._window = FieldWindow()
        self._heard_s, (x, y, z), unit = now_s, sample.field, self._strength
        self._window.add(tracker.kernel, (x / unit, y / unit, z / unit))
        if now_s - self._fused_s >= 0.999 * period_s:
            self._fuse(tracker, t, sample.variance)
            self._fused_s, self._window = now_s, FieldWindow()

    def _fuse(self, tracker: Tracker, t: float, variance: float | None) -> None:
        p, unit = self._parameters, self._strength
        field, turning = self._window.mean(tracker.kernel)
        stddev = p.mag_noise_stddev or math.sqrt(variance or 0) or MAG_NOISE_SHARE * unit
        noise = ((stddev / unit) ** 2 / self._window.count,) * 3
        x, y, z = self._reference or (0.0, 0.0, 0.0)
        given = (x / unit, y / unit, z / unit, *self._north, *turning)
        innovation = tracker.fuse("mag", t, Sensor.FIELD, given, field, noise, p.mag_gate)
        self.disturbed = not innovation.accepted
        if innovation.accepted:
            self._accepted_s = tracker.elapsed_s
        elif tracker.elapsed_s - self._accepted_s > LOCKOUT_S:
            text = f"the field has disagreed for {LOCKOUT_S:g} s; aligning to it anew"
            self._journal.notice("mag", t, "realigned", text)
            self.aligned = self._trust_heading = False

    def _align(self, tracker: Tracker, t: float, field: Triple) -> bool:
        kernel, learns = tracker.kernel, "field" in tracker.kernel.layout
        if self._reference is None and not learns:
            text = "without the accelerometer the field cannot be learnt: publish imu/mag_reference"
            if tracker.elapsed_s > self._parameters.max_delay:
                self._journal.notice("mag", t, "no reference", text)
            return False
        self._strength = math.hypot(*field)
        seen = np.array(kernel.to_world(field)) / self._strength
        expected = np.array(self._reference or self._north)
        if not self._trust_heading and learns:
            angle = math.atan2(expected[1], expected[0]) - math.atan2(seen[1], seen[0])
            tracker.align_heading(so3.exp(angle * UP), ALIGNED_HEADING_STDDEV)
        elif not self._trust_heading:
            beliefs.turn(kernel, shortest_turn(seen, expected))
        if self._reference is None:
            beliefs.forget(kernel, "field", (math.hypot(*seen[:2]), seen[2]), FIELD_STDDEV)
        else:
            beliefs.forget(kernel, "field", 0, FIELD_WALK)
        beliefs.forget(kernel, "disturbance", 0, self._parameters.mag_disturbance_stddev)
        self.aligned, self._accepted_s, self._window = True, tracker.elapsed_s, FieldWindow()
        return True
