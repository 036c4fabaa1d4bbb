"""The magnetometer on the ground, where steel bends the field from place to place.

The local field is a state that stays put in the world. The sensor measures it well, which
steadies the gyro; that it points north is a separate and much weaker observation.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tsf_ros.arrays import Triple
from tsf_ros.estimators import beliefs
from tsf_ros.estimators.conventions import UP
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
MIN_WALK = 0.04  # per √s
MAX_WALK = 1.0
WALK_ADAPTION_S = 1.0
DELAY_STDDEV_S = 0.02
ALIGNED_HEADING_STDDEV = math.radians(20)
NORTH_PERIOD_S = 0.2
# How long a disturbance lasts: in motion, and at rest, where the sensor sees one place only.
CORRELATION_S = 1.5
CORRELATION_AT_REST_S = 100.0
DISTURBANCE_MEMORY_S = 2.0
DISTURBANCE_WEIGHT = 4.0
DISTURBED_SHARE = 0.1
LASTING_SHARE = 0.5


class LocalField(Magnetometer):
    def __init__(self, parameters: InertialParameters, journal: Journal) -> None:
        super().__init__(parameters, journal)
        self._north = (math.sin(parameters.declination), math.cos(parameters.declination), 0.0)
        self._walk = MIN_WALK
        self._disturbance_variance = 0.0
        self._horizontal = 1.0
        self._north_s = 0.0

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
        kernel.set_density(kernel.layout.offset("earth_field") + 1, 2, EARTH_FIELD_WALK)
        self._north_s, self._disturbance_variance = -math.inf, 0.0
        return True

    def _fuse(self, tracker: Tracker, t: float, average: FieldAverage) -> None:
        self._track(tracker, t, average)
        if tracker.elapsed_s - self._north_s >= NORTH_PERIOD_S:
            self._observe_north(tracker, tracker.elapsed_s - self._north_s)
            self._north_s = tracker.elapsed_s

    def _track(self, tracker: Tracker, t: float, average: FieldAverage) -> None:
        """Follow the local field, and learn from the innovations how fast it changes."""
        kernel, where = tracker.kernel, tracker.kernel.layout.offset("local_field")
        given, noise = (0.0, 0.0, 0.0, *average.turning), (average.variance,) * 3
        gate = self._parameters.mag_gate
        innovation = tracker.fuse(
            "mag", t, Sensor.FIELD, given, average.field, noise, gate, noise_is_bound=True
        )
        if not innovation.accepted:
            jump = math.dist(average.field, kernel.predict(Sensor.FIELD, given))
            kernel.add_noise(where, (jump**2,) * 3)
            kernel.update(Sensor.FIELD, given, average.field, noise)
        share = min(average.duration_s / WALK_ADAPTION_S, 0.5)
        growth = math.sqrt(1 + share * (min(innovation.chi2, 20) - 1))
        self._walk = min(max(self._walk * growth, MIN_WALK), MAX_WALK)
        kernel.set_density(where, 3, self._walk)

    def _observe_north(self, tracker: Tracker, dt: float) -> None:
        """The field's strength and dip show how disturbed it is; its azimuth is likely as bad."""
        kernel, expected = tracker.kernel, self._share(self._reference or (0.0, 0.0, 0.0))
        east, north, _ = kernel.to_world(kernel.vector(kernel.layout.offset("local_field")))
        x, y, z = kernel.predict(Sensor.DISTURBANCE, self._north)
        self._horizontal = math.hypot(east - x + expected[0], north - y + expected[1])
        squared = (math.hypot(east, north) - self._horizontal) ** 2 + (z - expected[2]) ** 2
        fading = math.exp(-dt / DISTURBANCE_MEMORY_S)
        self._disturbance_variance = max(squared, fading * self._disturbance_variance)
        self.disturbed = self._disturbance_variance > DISTURBED_SHARE**2

        variance = self._parameters.mag_disturbance_stddev**2
        variance += DISTURBANCE_WEIGHT * self._disturbance_variance
        correlation_s = CORRELATION_AT_REST_S if tracker.at_rest else CORRELATION_S
        noise = (variance * max(2 * correlation_s / dt, 1),) * 3
        kernel.update(Sensor.DISTURBANCE, self._north, expected, noise)
