"""The measurement functions that the kernel compiles, for any layout."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.models.layout import Layout


def states(layout: Layout, g: Array, offset: int, count: int) -> Array:
    """Some of the states themselves, such as the gyro's bias at rest."""
    return layout.group.values(g)[..., offset - 3 : offset - 3 + count]


def field(layout: Layout, g: Array, reference: Array, smear: Array, change: Array) -> Array:
    """The mean of a few magnetometer samples, each turned into the present body frame.

    The field is a known one in the world, or the local one. `smear` is the mean of the turns,
    which the hard iron undergoes too; `change` is how fast rotation changes the reading.
    """
    outside = layout.group.rotation(g) @ reference + layout.read(g, "local_field")
    own = apply(smear, layout.read(g, "hard_iron")) - layout.read(g, "mag_delay") * change
    return outside + own


def disturbance(layout: Layout, g: Array, north: Array) -> Array:
    """The local field less the Earth's, in the world."""
    local = apply(transpose(layout.group.rotation(g)), layout.read(g, "local_field"))
    return local - layout.read(g, "earth_field") @ np.stack([north, [0, 0, 1]])
