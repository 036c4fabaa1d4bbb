"""The raw GPS fixes and the wheels' own path, laid into the frame of the estimates."""

from __future__ import annotations

import cmath
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsf_ros.arrays import Array
from tsf_ros.geodesy import LocalFrame, is_place_on_earth
from tsf_ros.pipeline.diagnostics.wheel_path import WheelPath
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.port import Message
from tsf_ros.report.series import Series
from tsf_ros.sensors import Gps
from tsf_ros.sensors.base import UnusableMessage
from tsf_ros.sensors.wheels.twist import PlanarPose

Places = NDArray[np.complex128]
"""x + iy, in m."""

_SETTLED_HEADING_DEG = 5.0


class Latest(NamedTuple):
    """The newest estimate when an input arrived."""

    t: float
    pose: PlanarPose
    heading_sigma_deg: float
    yaw_rate: float


class Fixes:
    def __init__(self) -> None:
        self.series = Series()
        """Latitude, longitude and altitude, and the estimate's x and y."""
        self._reader = Gps("gps")

    def add(self, fix: Message, latest: Latest) -> None:
        with suppress(UnusableMessage):
            if is_place_on_earth(*(place := self._reader.read(fix).value)):
                self.series.add(latest.t, [*place, latest.pose.place.real, latest.pose.place.imag])

    def placed(self, earth: LocalFrame | None) -> tuple[Array, Places, Places]:
        """Times, fixes and estimates. Without the map's place on Earth, the fixes are fitted."""
        t, rows = self.series.arrays()
        frame = earth or LocalFrame((rows[0, 0], rows[0, 1], 0.0))
        rows = np.where(np.isnan(rows) & (np.arange(5) == 2), frame.datum[2], rows)
        fixes = np.array([complex(*frame.to_local(*row[:3])[:2]) for row in rows])
        estimates = rows[:, 3] + 1j * rows[:, 4]
        if earth is None and (known := np.isfinite(estimates)).any():
            fixes -= fixes[known].mean()
            middle = estimates[known].mean()
            turn = np.angle(np.vdot(fixes[known], estimates[known] - middle))
            fixes = middle + fixes * np.exp(1j * turn)
        return t, fixes, estimates


class Wheels:
    def __init__(self, topic: str, name: str) -> None:
        self.topic, self.name, self.path = topic, name, WheelPath()
        self.series = Series()
        """x and y of the path, in a frame of its own."""
        self.frame = ""
        self.joined_t = math.nan
        """When the path is made to coincide with the estimate."""
        self._join = PlanarPose(0, 1)
        self._joined_sigma_deg = math.inf

    def add(self, odometry: Message, latest: Latest) -> None:
        self.path.add(seconds(odometry.header.stamp), odometry, latest.yaw_rate)
        place, heading = self.path.pose
        self.frame = odometry.child_frame_id
        self.series.add(latest.t, [place.real, place.imag])
        # At the first good heading; failing that, at the best.
        sigma_deg = max(_SETTLED_HEADING_DEG, latest.heading_sigma_deg)
        if sigma_deg < self._joined_sigma_deg and cmath.isfinite(latest.pose.place):
            turn = latest.pose.heading / heading
            self._join = PlanarPose(latest.pose.place - turn * place, turn)
            self.joined_t, self._joined_sigma_deg = latest.t, sigma_deg

    def rejoin(self) -> None:
        """The estimate has moved into another frame."""
        self._joined_sigma_deg = math.inf

    def placed(self) -> Places:
        x, y = self.series.arrays()[1].T
        return np.asarray(self._join.place + self._join.heading * (x + 1j * y))
