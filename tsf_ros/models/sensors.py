"""The measurement functions that the kernel compiles, for any layout."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.lie import so3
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
    axes = np.stack([np.cross(north, [0, 0, 1]), north, [0, 0, 1]])
    return local - layout.read(g, "earth_field") @ axes


def position(layout: Layout, g: Array, lever: Array, velocity_world: Array) -> Array:
    """Where a point of the body was in the world, `gps_delay` ago.

    The velocity is the prior's. Were it g's, each pass of an iterated update would find it
    correlated with the innovation, and the delay would settle tens of milliseconds too low.
    """
    place = apply(transpose(layout.group.rotation(g)), layout.read(g, "position") + lever)
    return place - layout.read(g, "gps_delay") * velocity_world


def pose(layout: Layout, g: Array, lever: Array, measured_R: Array) -> Array:
    """A point's position, and the turn about the world's axes from a measured attitude to g's."""
    to_world = transpose(layout.group.rotation(g))
    place = apply(to_world, layout.read(g, "position") + lever)
    return np.concatenate([place, so3.log(to_world @ measured_R)], axis=-1)


def vehicle_velocity(
    layout: Layout, g: Array, to_vehicle: Array, origin: Array, rate: Array, wheels: Array
) -> Array:
    """The velocity of the point that does not slip, on the vehicle's true axes.

    `wheels` is 1 where their scale error applies, and 0 where not.
    """
    pitch, yaw, ahead = np.moveaxis(layout.read(g, "vehicle"), -1, 0)
    velocity = apply(to_vehicle, layout.read(g, "velocity") + np.cross(rate, origin))
    velocity = apply(so3.exp(np.stack([0 * pitch, pitch, yaw], axis=-1)), velocity)
    velocity[..., :1] *= 1 + wheels * layout.read(g, "wheel_gain")
    velocity[..., 1] -= ahead * (to_vehicle @ rate)[2]
    return velocity
