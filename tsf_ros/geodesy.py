"""The local east-north-up frame on the WGS 84 ellipsoid, and gravity in it."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple

EARTH_RADIUS_M = 6.371e6


class LocalFrame:
    """The plane that touches the ellipsoid at the datum: no zones, and no seam at the date line."""

    def __init__(self, datum: Triple) -> None:
        import pyproj

        self.datum = latitude, longitude, altitude = datum
        self._transformer = pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
            f"+lat_0={latitude!r} +lon_0={longitude!r} +h_0={altitude!r}"
        )
        # Somigliana's normal gravity, which holds the centrifugal part.
        sine2 = math.sin(math.radians(latitude)) ** 2
        self._sea_level_gravity = (
            9.7803253359 * (1 + 1.931852652e-3 * sine2) / math.sqrt(1 - 6.69437999e-3 * sine2)
        )

    def __reduce__(self) -> tuple[type[LocalFrame], tuple[Triple]]:
        return LocalFrame, (self.datum,)  # Ubuntu 22.04's pyproj cannot pickle a transformer

    def to_local(self, latitude_deg: float, longitude_deg: float, altitude_m: float) -> Triple:
        east, north, up = self._transformer.transform(longitude_deg, latitude_deg, altitude_m)
        return east, north, up

    def to_geodetic(self, position: Triple) -> Triple:
        longitude, latitude, altitude = self._transformer.transform(*position, direction="INVERSE")
        return latitude, longitude, altitude

    def gravity(self, position: Triple) -> Triple:
        """Along the vertical at the position, which leans away from the datum's."""
        east, north, up = position
        up += EARTH_RADIUS_M + self.datum[2]
        radius = max(math.hypot(east, north, up), EARTH_RADIUS_M / 2)
        factor = -self._sea_level_gravity * EARTH_RADIUS_M**2 / radius**3
        return factor * east, factor * north, factor * up
