"""The magnetometer on the ground, where steel bends the field from place to place.

The local field is a state that stays put in the world. The sensor measures it well, which
steadies the gyro; that it points north is a separate and much weaker observation.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tsf_ros.arrays import Triple
from tsf_ros.conventions import UP
from tsf_ros.estimators import beliefs
from tsf_ros.estimators.hard_iron import HardIron
from tsf_ros.estimators.hypotheses import Measurement
from tsf_ros.estimators.magnetometer import FieldAverage, Magnetometer
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.kernel.core import Sensor
from tsf_ros.lie import so3

if TYPE_CHECKING:
    from tsf_ros.estimators.tracker import Tracker

# Fields are shares of the Earth's.
UNKNOWN_FIELD_STDDEV = 0.3
EARTH_FIELD_WALK = 1e-3
MIN_WALK = 0.02  # per √s
MAX_WALK = 1.0
WALK_ADAPTION_S = 1.0
DELAY_STDDEV_S = 0.02
ALIGNED_HEADING_STDDEV = math.radians(20)
NORTH_PERIOD_S = 0.2
# How soon the scatter of the field is a new one; at rest the sensor sees one place only.
CORRELATION_S = 0.3
CORRELATION_AT_REST_S = 3.0
DISTURBANCE_MEMORY_S = 2.0
DISTURBANCE_WEIGHT = 4.0
DISTURBED_SHARE = 0.07
LASTING_SHARE = 0.5
# Soft iron, scale errors and a change of place all come with turning.
WALK_PER_RATE = 0.1
# A new field replaces the old once it has held as long as that did, within these limits.
MIN_ADOPTION_S, MAX_ADOPTION_S = 10.0, 60.0
STEADY_SHARE = 0.05
FIRST_DISTURBANCE = 0.1
# A sound field that points this far from north for this long means that the heading is wrong.
ASTRAY_ANGLE = math.radians(15)
ASTRAY_S = 15.0


class LocalField(Magnetometer):
    MUTABLE = (*Magnetometer.MUTABLE, "_iron")

    def __init__(self, parameters: InertialParameters, journal: Journal) -> None:
        super().__init__(parameters, journal)
        self._north = (math.sin(parameters.declination), math.cos(parameters.declination), 0.0)
        self._walk = MIN_WALK
        self._disturbance_variance = 0.0
        self._horizontal = 1.0
        self._astray_s = self._north_s = self._trusted_s = self._candidate_s = 0.0
        self._candidate = (0.0, 0.0)
        self._iron = HardIron(parameters.hard_iron_stddev)

    def stddevs(self) -> dict[str, float]:
        if not self._parameters.use_mag:
            return {}
        return {
            "local_field": UNKNOWN_FIELD_STDDEV,
            "earth_field": UNKNOWN_FIELD_STDDEV,
            "hard_iron": self._parameters.hard_iron_stddev,
            "mag_delay": DELAY_STDDEV_S,
        }

    def _align(self, tracker: Tracker, _t: float, field: Triple) -> bool:
        kernel = tracker.kernel
        east, north, up = kernel.to_world(field)
        if not (self._trust_attitude or tracker.has_heading):
            x, y, _ = self._reference or self._north
            angle = math.atan2(y, x) - math.atan2(north, east)
            tracker.align_heading(so3.exp(angle * UP), ALIGNED_HEADING_STDDEV)
        self._horizontal = math.hypot(east, north)
        beliefs.forget(kernel, "local_field", field, UNKNOWN_FIELD_STDDEV)
        # Some of the disturbance is the same all over the site, and no averaging removes it.
        lasting = LASTING_SHARE * self._parameters.mag_disturbance_stddev
        if self._reference is None:
            stddevs = lasting, UNKNOWN_FIELD_STDDEV, UNKNOWN_FIELD_STDDEV
            beliefs.forget(kernel, "earth_field", (0, self._horizontal, up), stddevs)
        else:
            beliefs.forget(kernel, "earth_field", 0, lasting)
        kernel.set_densities("earth_field", (0, EARTH_FIELD_WALK, EARTH_FIELD_WALK))
        beliefs.forget(kernel, "hard_iron", 0, self._parameters.hard_iron_stddev)
        self._iron = HardIron(self._parameters.hard_iron_stddev)
        self._north_s, self._walk = -math.inf, MIN_WALK
        self._trusted_s = self._candidate_s = self._astray_s = 0.0
        self._disturbance_variance = 0.0 if tracker.stillness.still_s else FIRST_DISTURBANCE**2
        return True

    def _fuse(self, tracker: Tracker, t: float, average: FieldAverage) -> None:
        self._track(tracker, t, average)
        if tracker.elapsed_s - self._north_s >= NORTH_PERIOD_S:
            self._observe_north(tracker, t, tracker.elapsed_s - self._north_s)
            self._north_s = tracker.elapsed_s

    def _track(self, tracker: Tracker, t: float, average: FieldAverage) -> None:
        """Follow the local field, and learn from the innovations how fast it changes."""
        kernel, given = tracker.kernel, (0.0, 0.0, 0.0, *average.turning)
        measurement = Measurement(Sensor.FIELD, given, average.field, (average.variance,) * 3)
        gate = self._parameters.mag_gate
        innovation = tracker.fuse("mag", t, measurement, gate, noise_is_bound=True)
        if not innovation.accepted:
            jump = math.dist(average.field, kernel.predict(Sensor.FIELD, given))
            kernel.add_noise("local_field", (jump**2,) * 3)
            self._iron.suspect_jump(jump)
            kernel.update(*measurement)
        self._iron.examine_jumps(kernel)
        share = min(average.duration_s / WALK_ADAPTION_S, 0.5)
        growth = math.sqrt(1 + share * (min(innovation.chi2, 20) - 1))
        least = math.hypot(MIN_WALK, WALK_PER_RATE * math.hypot(*kernel.rate))
        self._walk = min(max(self._walk * growth, least), MAX_WALK)
        kernel.set_densities("local_field", (self._walk,) * 3)

    def _observe_north(self, tracker: Tracker, t: float, dt: float) -> None:
        """The field's strength and dip show how disturbed it is; its azimuth is likely as bad."""
        kernel, expected = tracker.kernel, self._share(self._reference or (0.0, 0.0, 0.0))
        east, north, up = kernel.world_vector("local_field")
        x, y, z = kernel.predict(Sensor.DISTURBANCE, self._north)
        self._horizontal = math.hypot(east - x + expected[0], north - y + expected[1])
        squared = (math.hypot(east, north) - self._horizontal) ** 2 + (z - expected[2]) ** 2
        fading = math.exp(-min(dt, 1) / DISTURBANCE_MEMORY_S)
        self._disturbance_variance = max(squared, fading * self._disturbance_variance)
        self.disturbed = self._disturbance_variance > DISTURBED_SHARE**2

        variance = self._parameters.mag_disturbance_stddev**2
        variance += DISTURBANCE_WEIGHT * self._disturbance_variance
        correlation_s = CORRELATION_AT_REST_S if tracker.at_rest else CORRELATION_S
        noise = (variance * max(2 * correlation_s / dt, 1),) * 3
        kernel.update(Sensor.DISTURBANCE, self._north, expected, noise)
        self._iron.review(tracker, math.sqrt(squared), self._horizontal)
        if not self.disturbed:
            self._iron.dismiss_jumps()
        self._watch_for_new_field(tracker, t, min(dt, 1), (math.hypot(east, north), up))
        if not (self.disturbed or tracker.has_heading):
            a, b, _ = self._reference or self._north
            angle = math.atan2(b * east - a * north, a * east + b * north)
            self._watch_for_lost_heading(tracker, t, min(dt, 1), angle)

    def _note_reference_jump(self) -> None:
        self.forget()

    def _watch_for_lost_heading(self, tracker: Tracker, t: float, dt: float, angle: float) -> None:
        self._astray_s = self._astray_s + dt if abs(angle) > ASTRAY_ANGLE else 0.0
        if self._astray_s > ASTRAY_S:
            text = f"north was {math.degrees(abs(angle)):.0f}° off for {ASTRAY_S:g} s; realigning"
            self._journal.notice("mag", t, "realigned", text)
            tracker.align_heading(so3.exp(angle * UP), ALIGNED_HEADING_STDDEV)
            self._astray_s = 0.0

    def _could_be_earths(self, shape: tuple[float, float]) -> bool:
        if self._reference is None:
            return True
        east, north, up = self._share(self._reference)
        return math.dist(shape, (math.hypot(east, north), up)) < DISTURBED_SHARE * math.hypot(
            *shape
        )

    def _watch_for_new_field(
        self, tracker: Tracker, t: float, dt: float, shape: tuple[float, float]
    ) -> None:
        """It may be the old field that was disturbed, as after a start beside a magnet."""
        if not self.disturbed:
            self._trusted_s += dt
        if not self.disturbed or math.dist(shape, self._candidate) > STEADY_SHARE:
            self._candidate, self._candidate_s = shape, 0.0
        self._candidate_s += dt
        # At rest the gyro holds the heading, and time alone is no evidence for a field.
        needed_s = min(self._trusted_s, math.inf if tracker.at_rest else MAX_ADOPTION_S)
        if self._candidate_s > max(needed_s, MIN_ADOPTION_S) and self._could_be_earths(shape):
            text = f"the field has been another for {self._candidate_s:.0f} s; taking it for north"
            self._journal.notice("mag", t, "realigned", text)
            self.forget()
