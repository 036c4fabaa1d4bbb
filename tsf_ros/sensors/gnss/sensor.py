"""A GNSS receiver: the antenna's place on the Earth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.arrays import Array, outer
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Setup
from tsf_ros.geodesy import LocalFrame, is_place_on_earth
from tsf_ros.kernel.core import scaled
from tsf_ros.models.layout import State, WorldOffset
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors.base import Sensor, UnusableMessage, gate_parameter
from tsf_ros.sensors.gnss.aid import Fix, GpsAid
from tsf_ros.sensors.noise import Noise, as_matrix
from tsf_ros.sensors.reading import Reading, SensorState, Unchecked

NOISE = Noise(defaults=(1.5, 1.5, 3.0), floors=(0.005,) * 3)
HELD_ALTITUDE_STDDEV = 10.0
FAR_FROM_DATUM_M = 200e3
_NO_FIX, _STATUS_UNSET = -1, -2


@dataclass(frozen=True, kw_only=True)
class Gps(Sensor):
    """Its value is latitude and longitude in degrees, and an altitude, which may be NaN."""

    gate: float = gate_parameter("GPS fixes")
    noise_stddev: float | None = parameter(
        None,
        "m",
        "Standard deviation of a GPS fix on each horizontal axis; the vertical one is twice that. "
        f"Unset: from the message, or else {NOISE.defaults[0]:g}.",
        low=1e-3,
        high=1e4,
    )
    delay_stddev: float = parameter(
        0.05,
        "s",
        "Initial standard deviation of the time offset between GPS and IMU. 0: do not estimate it.",
        low=0,
        high=1,
    )
    use_altitude: bool = parameter(True, "", "Fuse the GPS altitude too.")

    message_type = "sensor_msgs/msg/NavSatFix"
    _needs_navigation = True

    @property
    def states(self) -> Mapping[str, State]:
        # The delay is held until the velocity has settled, and the first fix sizes the slow error.
        return {"delay": State(1e-3 * self.delay_stddev), "slow_error": WorldOffset((1e-4,) * 3)}

    def predict(self, state: SensorState, reading: Reading) -> Array:
        """Where the antenna was in the map, `delay` ago. The context is the prior's velocity.

        Were it each state's own, every pass of an iterated update would find it correlated with
        the innovation, and the delay would settle tens of milliseconds too low.
        """
        return state.position + state["slow_error"] - outer(state["delay"], reading.context)

    def read(self, message: Any) -> Reading:
        # From Jazzy on, a driver that sets no status sends -2, with or without a position.
        status, blank = message.status.status, not (message.latitude or message.longitude)
        if status == _NO_FIX or (status == _STATUS_UNSET and blank):
            raise UnusableMessage("no fix", "the receiver has no fix")
        known = message.position_covariance_type != message.COVARIANCE_TYPE_UNKNOWN
        place = message.latitude, message.longitude, message.altitude
        return Reading(place, message.position_covariance if known else None)

    def _new_aid(self, setup: Setup) -> GpsAid:
        return GpsAid(self, setup)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> Fix | None:
        value, stated, _ = reading
        place, stated = scaled("a fix", value), as_matrix(stated, 3)
        if not is_place_on_earth(*place):
            intake.journal.drop(self.name, t, "invalid latitude or longitude")
            return None
        has_altitude = not math.isnan(place[2])
        if not has_altitude:
            place = (*place[:2], intake.frame.datum[2] if intake.frame else 0.0)
        frame = intake.frame = intake.frame or LocalFrame(place)
        if not self.use_altitude:
            place, has_altitude = (*place[:2], frame.datum[2]), False
        if stddev := self.noise_stddev:
            stated = np.diag([stddev, stddev, 2 * stddev]) ** 2
        covariance = NOISE.covariance(stated, intake.journal, self.name, t)
        if frame.yaw:
            covariance = frame.R_enu_map.T @ covariance @ frame.R_enu_map
        if not has_altitude:
            covariance = covariance * [[1, 1, 0], [1, 1, 0], [0, 0, 0]]
            covariance[2, 2] = HELD_ALTITUDE_STDDEV**2
        position = frame.to_local(*place)
        if math.hypot(*position) > FAR_FROM_DATUM_M:
            text = f"a fix is {math.hypot(*position) / 1e3:.0f} km from the datum, too far for a "
            text += "flat map; set datum to a nearer point"
            intake.journal.notice_once(self.name, t, "far from the datum", text)
        return Fix(frame, position, covariance, mounting, has_altitude)
