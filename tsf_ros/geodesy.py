"""The local east-north-up frame on the WGS 84 ellipsoid, and gravity in it."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array, Triple

EARTH_RADIUS_M = 6.371e6
EARTH_RATE = 7.292115e-5  # rad/s


class LocalFrame:
    """The plane that touches the ellipsoid at the datum: no zones, and no seam at the date line.

    Its x axis points `yaw` radians north of east.
    """

    def __init__(self, datum: Triple, yaw: float = 0.0) -> None:
        import pyproj

        self.yaw, self._x_axis = yaw, complex(math.cos(yaw), math.sin(yaw))
        self.datum = latitude, longitude, altitude = datum
        self._transformer = pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
            f"+lat_0={latitude:.17g} +lon_0={longitude:.17g} +h_0={altitude:.17g}"
        )
        north = 1j * EARTH_RATE * math.cos(math.radians(latitude)) / self._x_axis
        self.earth_rate = north.real, north.imag, EARTH_RATE * math.sin(math.radians(latitude))
        # Somigliana's normal gravity, which holds the centrifugal part.
        sine2 = math.sin(math.radians(latitude)) ** 2
        self._sea_level_gravity = (
            9.7803253359 * (1 + 1.931852652e-3 * sine2) / math.sqrt(1 - 6.69437999e-3 * sine2)
        )

    def __reduce__(self) -> tuple[type[LocalFrame], tuple[Triple, float]]:
        # Ubuntu 22.04's pyproj cannot pickle a transformer.
        return LocalFrame, (self.datum, self.yaw)

    def to_local(self, latitude_deg: float, longitude_deg: float, altitude_m: float) -> Triple:
        east, north, up = self._transformer.transform(longitude_deg, latitude_deg, altitude_m)
        level = complex(east, north) / self._x_axis
        return level.real, level.imag, up

    def to_geodetic(self, position: Triple) -> Triple:
        level = complex(*position[:2]) * self._x_axis
        longitude, latitude, altitude = self._transformer.transform(
            level.real, level.imag, position[2], direction="INVERSE"
        )
        return latitude, longitude, altitude

    @property
    def R_enu_map(self) -> Array:
        cos, sin = self._x_axis.real, self._x_axis.imag
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

    def gravity(self, position: Triple) -> Triple:
        """Along the vertical at the position, which leans away from the datum's."""
        east, north, up = position
        up += EARTH_RADIUS_M + self.datum[2]
        radius = max(math.hypot(east, north, up), EARTH_RADIUS_M / 2)
        factor = -self._sea_level_gravity * EARTH_RADIUS_M**2 / radius**3
        return factor * east, factor * north, factor * up


def is_place_on_earth(latitude_deg: float, longitude_deg: float, altitude_m: float) -> bool:
    """Exactly 0° N 0° E is what a receiver says before it knows."""
    return (
        abs(latitude_deg) <= 90
        and abs(longitude_deg) <= 360
        and (latitude_deg, longitude_deg) != (0, 0)
        and (math.isnan(altitude_m) or -12e3 < altitude_m < 1e5)
    )
