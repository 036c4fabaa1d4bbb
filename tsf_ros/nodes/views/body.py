"""The body, and how far its pose may be off. Lengths are in lengths of the body."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Array
from tsf_ros.lie import so3
from tsf_ros.nodes.views.markers import AXES, CIRCLE, ESTIMATE, TRUTH, UNCERTAINTY, Colour, Pen

SIGMAS = 3.0
AXIS_LENGTH = 1.0

# A dart with a fin and a dark belly, which no rotation maps onto itself.
_NOSE, _LEFT, _RIGHT = (0.6, 0, 0), (-0.4, 0.33, 0), (-0.4, -0.33, 0)
_BACK, _KEEL, _ROOT, _FIN = (-0.25, 0, 0.1), (-0.25, 0, -0.06), (0, 0, 0.07), (-0.42, 0, 0.36)
_FACES = (
    ((_NOSE, _LEFT, _BACK), ESTIMATE),
    ((_NOSE, _BACK, _RIGHT), Colour(0.8, 0.4, 0.05)),
    ((_LEFT, _KEEL, _BACK), Colour(0.55, 0.27, 0.03)),
    ((_RIGHT, _BACK, _KEEL), Colour(0.45, 0.22, 0.03)),
    ((_NOSE, _KEEL, _LEFT), Colour(0.52, 0.33, 0.17)),
    ((_NOSE, _RIGHT, _KEEL), Colour(0.38, 0.23, 0.12)),
    ((_ROOT, _BACK, _FIN), Colour(1.0, 0.95, 0.85)),
)
_OUTLINE = (_NOSE, _LEFT, _BACK, _FIN, _ROOT, _BACK, _RIGHT, _NOSE)
_OUTLINE_SIZE = 1.3  # so that it still shows when the estimate is right


def hull(pen: Pen) -> Marker:
    corners, colours = zip(*_FACES, strict=True)
    return pen.triangles("body", corners, colours)


def true_hull(pen: Pen, width: float) -> Marker:
    return pen.line("truth", _OUTLINE_SIZE * np.array(_OUTLINE), width, TRUTH)


def axes(pen: Pen, text_height: float) -> Iterator[Marker]:
    for name, tip, colour in zip("xyz", AXIS_LENGTH * np.eye(3), AXES, strict=True):
        yield pen.arrow("axes", tip, 0.016, colour)
        yield pen.text("axes", 1.1 * tip, name, text_height, colour)


def cone_rim(covariance: Array, axis: Array) -> Array:
    """The 3σ contour of a direction on the unit sphere, for this covariance of the rotation.

    Each point is reached by a whole rotation of at most half a turn. So a wide heading sweeps the
    direction along its circle of latitude, and an unknown one closes that circle.
    """
    root = _semi_axes(covariance, longest=math.pi)
    moving = np.linalg.svd(so3.hat(axis) @ root)[2][:2]  # the rest is a turn about the axis
    return so3.exp(CIRCLE[:, :2] @ moving @ root.T) @ axis


def cone(pen: Pen, covariance_body: Array, axis: Array, width: float) -> Iterator[Marker]:
    rim = AXIS_LENGTH * cone_rim(covariance_body, axis)
    fan = np.stack([np.zeros_like(rim[1:]), rim[:-1], rim[1:]], axis=1)
    yield pen.triangles("uncertainty", fan, [UNCERTAINTY._replace(a=0.15)])
    yield pen.line("uncertainty", rim, width, UNCERTAINTY)


def ellipse(pen: Pen, covariance_m2: Array, width: float) -> Marker:
    """The 3σ contour of the horizontal position. It is not filled, as it may span the window."""
    rim = CIRCLE.copy()
    rim[:, :2] = CIRCLE[:, :2] @ _semi_axes(covariance_m2[:2, :2]).T
    return pen.line("uncertainty", rim / pen.unit_m, width, UNCERTAINTY)


def _semi_axes(covariance: Array, longest: float = math.inf) -> Array:
    """Of the 3σ ellipsoid, as columns."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.minimum(SIGMAS * np.sqrt(np.maximum(variances, 0)), longest)
