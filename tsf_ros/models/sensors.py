"""The measurement functions that the kernel compiles, for any layout."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array, apply
from tsf_ros.models.layout import Layout


def states(layout: Layout, g: Array, offset: int, count: int) -> Array:
    """Some of the states themselves, such as the gyro's bias at rest."""
    return layout.group.values(g)[..., offset - 3 : offset - 3 + count]


def field(
    layout: Layout, g: Array, reference: Array, north: Array, smear: Array, change: Array
) -> Array:
    """The mean of a few magnetometer samples, each turned into the present body frame.

    `smear` is the mean of those turns, which the hard iron undergoes too, and `change` is the
    mean rate at which the body's rotation changes the reading.
    """
    learnt = layout.read(g, "field") @ np.stack([north, [0, 0, 1]])
    world = reference + learnt + layout.read(g, "disturbance")
    own = apply(smear, layout.read(g, "hard_iron")) - layout.read(g, "mag_delay") * change
    return apply(layout.group.rotation(g), world) + own
