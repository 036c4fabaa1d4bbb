"""The magnetometer on the ground, where steel bends the field from place to place.

The local field is a state that stays put in the world. The sensor measures it well, which
steadies the gyro; that it points north is a separate and much weaker observation.
"""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.conventions import UP
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.observation import miss
from tsf_ros.kernel.core import VectorSum
from tsf_ros.lie import so3
from tsf_ros.sensors.magnetometer.averaging import FieldAid, FieldAverage, FieldModel
from tsf_ros.sensors.magnetometer.hard_iron import HardIron
from tsf_ros.sensors.magnetometer.site import Site

# Fields are shares of the Earth's.
UNKNOWN_FIELD_STDDEV = 0.3
EARTH_FIELD_WALK = 1e-3
MIN_WALK = 0.01  # per √s
MAX_WALK = 5.0
WALK_ADAPTION_S = 1.0
ALIGNED_HEADING_STDDEV = math.radians(20)
FOUND_HEADING_STDDEV = math.radians(8)
NORTH_PERIOD_S = 0.2
# How soon the scatter of the field is a new one; at rest the sensor sees one place only.
CORRELATION_S = 0.3
CORRELATION_AT_REST_S = 3.0
DISTURBANCE_MEMORY_S = 2.0
DISTURBANCE_WEIGHT = 4.0
# The azimuth shows a disturbance too, but only up to this, as the heading may be what is wrong.
MAX_STRAY = 0.1
DISTURBED_SHARE = 0.07
# Soft iron, scale errors and a change of place all come with turning.
WALK_PER_RATE = 0.08
# A new field replaces the old once it has held as long as that did, within these limits.
MIN_ADOPTION_S, MAX_ADOPTION_S = 10.0, 60.0
STEADY_SHARE = 0.05
FIRST_DISTURBANCE = 0.1
# A sound field that points this far from north for this long means that the heading is wrong.
ASTRAY_ANGLE = math.radians(15)
ASTRAY_S = 15.0


class LocalField(FieldAid):
    MUTABLE = (*FieldAid.MUTABLE, "_iron", "_site")

    def __init__(self, sensor: FieldModel, setup: Setup) -> None:
        super().__init__(sensor, setup)
        self._north = (math.sin(sensor.declination), math.cos(sensor.declination), 0.0)
        self._walk = MIN_WALK
        self._disturbance_variance = 0.0
        self._horizontal = 1.0
        self._astray_s = self._north_s = self._trusted_s = self._candidate_s = 0.0
        self._candidate = (0.0, 0.0)
        self._forget_surroundings()

    def _forget_surroundings(self) -> None:
        self._iron = HardIron(self.sensor._iron_guess, self.keys)
        self._site = Site(self.sensor.disturbance_stddev, self.keys["earth_field"])

    def _align(self, belief: Belief, _t: float, field: Triple) -> bool:
        kernel, earth = belief.kernel, self.keys["earth_field"]
        east, north, up = kernel.to_world(field)
        sets_heading = not (self._trust_attitude or belief.has_heading)
        if sets_heading:
            x, y, _ = self._reference or self._north
            angle = math.atan2(y, x) - math.atan2(north, east)
            belief.align_heading(so3.exp(angle * UP), ALIGNED_HEADING_STDDEV)
        self._horizontal = math.hypot(east, north)
        edits.forget(kernel, self.keys["local_field"], field, UNKNOWN_FIELD_STDDEV)
        self._forget_surroundings()
        lasting = self._site.lasting_stddev
        if self._reference is None:
            stddevs = lasting, UNKNOWN_FIELD_STDDEV, UNKNOWN_FIELD_STDDEV
            edits.forget(kernel, earth, (0, self._horizontal, up), stddevs)
        else:
            edits.forget(kernel, earth, 0, lasting)
        kernel.set_densities(earth, (0, EARTH_FIELD_WALK, EARTH_FIELD_WALK))
        edits.forget(kernel, self.keys["hard_iron"], 0, self._declared["hard_iron"].stddev)
        if self._reference is None:
            self._iron.tie(kernel, self._horizontal, heading_too=sets_heading)
        self._north_s, self._walk = -math.inf, MIN_WALK
        self._trusted_s = self._candidate_s = self._astray_s = 0.0
        self._disturbance_variance = (
            0.0 if belief.motion.stillness.still_s else FIRST_DISTURBANCE**2
        )
        return True

    def _update(self, belief: Belief, t: float, average: FieldAverage) -> None:
        self._track(belief, t, average)
        if belief.elapsed_s - self._north_s >= NORTH_PERIOD_S:
            self._observe_north(belief, t, belief.elapsed_s - self._north_s)
            self._north_s = belief.elapsed_s

    def _track(self, belief: Belief, t: float, average: FieldAverage) -> None:
        """Follow the local field, and learn from the innovations how fast it changes."""
        kernel, local = belief.kernel, self.keys["local_field"]
        offset = kernel.layout.offset
        # Each sample was turned onto the IMU's present axes, and the hard iron with it.
        iron = offset(self.keys["hard_iron"]), average.by_offset
        lag = offset(self.keys["delay"]), (average.by_delay,)
        field = VectorSum(offset(local), (iron, lag))
        measurement = Measurement(field, average.field, average.variances)
        innovation = belief.fuse(self.name, t, measurement, self.sensor.gate, noise_is_bound=True)
        if not innovation.accepted:
            jump = math.hypot(*miss(kernel, measurement))
            kernel.add_noise(local, (jump**2,) * 3)
            self._iron.note_jump()
            kernel.update(*measurement)
        share = min(average.duration_s / WALK_ADAPTION_S, 0.5)
        growth = math.sqrt(1 + share * (min(innovation.chi2, 20) - 1))
        least = math.hypot(MIN_WALK, WALK_PER_RATE * math.hypot(*kernel.rate))
        self._walk = min(max(self._walk * growth, least), MAX_WALK)
        kernel.set_densities(local, (self._walk,) * 3)

    def _observe_north(self, belief: Belief, t: float, dt: float) -> None:
        """The field's strength and dip show how disturbed it is; its azimuth is likely as bad."""
        kernel, expected = belief.kernel, self._share(self._reference or (0.0, 0.0, 0.0))
        local, earth = self.keys["local_field"], self.keys["earth_field"]
        (east, north, up), (a, b, c) = kernel.world_vector(local), kernel.vector(earth)
        sine, cosine, _ = self._north
        x, y, z = expected
        earth_east, earth_north = x + a * cosine + b * sine, y - a * sine + b * cosine
        self._horizontal, earth_up = math.hypot(earth_east, earth_north), z + c
        squared = (math.hypot(east, north) - self._horizontal) ** 2 + (up - earth_up) ** 2
        fading = math.exp(-min(dt, 1) / DISTURBANCE_MEMORY_S)
        self._disturbance_variance = max(squared, fading * self._disturbance_variance)
        self._disturbed = self._disturbance_variance > DISTURBED_SHARE**2
        self._site.observe(belief, min(dt, 1), squared)

        stray = east - earth_east, north - earth_north, up - earth_up
        seen = self._disturbance_variance + min(math.hypot(*stray[:2]), MAX_STRAY) ** 2
        variance = self._site.stddev**2 + DISTURBANCE_WEIGHT * seen
        correlation_s = CORRELATION_AT_REST_S if belief.motion.at_rest else CORRELATION_S
        noise = (variance * max(2 * correlation_s / dt, 1),) * 3
        less_earth = (
            kernel.layout.offset(earth),
            ((-cosine, sine, 0), (-sine, -cosine, 0), (0, 0, -1)),
        )
        disturbance = VectorSum(kernel.layout.offset(local), (less_earth,), in_world=True)
        kernel.update(disturbance, expected, noise)
        spread = belief.spread
        if spread.excess_heading_stddev and kernel.heading_variance() < FOUND_HEADING_STDDEV**2:
            spread.excess_heading_stddev = 0.0  # north has measured that part of the error too
        self._iron.review(belief, min(dt, 1), stray if self._disturbed else None, self._horizontal)
        self._watch_for_new_field(belief, t, min(dt, 1), (math.hypot(east, north), up))
        if not (self._disturbed or belief.has_heading):
            a, b, _ = self._reference or self._north
            angle = math.atan2(b * east - a * north, a * east + b * north)
            self._watch_for_lost_heading(belief, t, min(dt, 1), angle)

    def _note_reference_jump(self, belief: Belief) -> None:
        self.restart(belief)

    def _watch_for_lost_heading(self, belief: Belief, t: float, dt: float, angle: float) -> None:
        self._astray_s = self._astray_s + dt if abs(angle) > ASTRAY_ANGLE else 0.0
        if self._astray_s > ASTRAY_S:
            text = f"reset the heading, which was {math.degrees(abs(angle)):.0f}° from the "
            text += f"magnetometer's for {ASTRAY_S:g} s"
            belief.journal.notice(self.name, t, "realigned", text)
            belief.align_heading(so3.exp(angle * UP), ALIGNED_HEADING_STDDEV)
            self._astray_s = 0.0

    def _could_be_earths(self, shape: tuple[float, float]) -> bool:
        if self._reference is None:
            return True
        east, north, up = self._share(self._reference)
        return math.dist(shape, (math.hypot(east, north), up)) < DISTURBED_SHARE * math.hypot(
            *shape
        )

    def _watch_for_new_field(
        self, belief: Belief, t: float, dt: float, shape: tuple[float, float]
    ) -> None:
        """It may be the old field that was disturbed, as after a start beside a magnet."""
        if not self._disturbed:
            self._trusted_s += dt
        if not self._disturbed or math.dist(shape, self._candidate) > STEADY_SHARE:
            self._candidate, self._candidate_s = shape, 0.0
        self._candidate_s += dt
        # At rest the gyro holds the heading, and time alone is no evidence for a field.
        needed_s = min(self._trusted_s, math.inf if belief.motion.at_rest else MAX_ADOPTION_S)
        if self._candidate_s > max(needed_s, MIN_ADOPTION_S) and self._could_be_earths(shape):
            text = f"reset the heading to a field that changed {self._candidate_s:.0f} s ago"
            belief.journal.notice(self.name, t, "realigned", text)
            self.restart(belief)
