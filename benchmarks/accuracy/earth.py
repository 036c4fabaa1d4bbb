"""Rows of latitude, longitude and altitude to east, north and up from an origin, and back."""

from __future__ import annotations

import numpy as np
from pyproj import Transformer

from tsf_ros.arrays import Array


def to_enu(lla: Array, origin_lla: Array) -> Array:
    return np.transpose(_topocentric(origin_lla).transform(*lla.T[[1, 0, 2]]))


def to_lla(enu: Array, origin_lla: Array) -> Array:
    return np.transpose(_topocentric(origin_lla).transform(*enu.T, direction="INVERSE"))[
        :, [1, 0, 2]
    ]


def _topocentric(origin_lla: Array) -> Transformer:
    origin = "+lat_0={} +lon_0={} +h_0={}".format(*origin_lla)
    return Transformer.from_pipeline(
        f"+proj=pipeline +ellps=WGS84 +step +proj=cart +step +proj=topocentric {origin}"
    )
