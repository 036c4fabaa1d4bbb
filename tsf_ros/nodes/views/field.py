"""The measured against the expected magnetic field, and the horizon with its compass points."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Array
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import Estimate
from tsf_ros.nodes.views.markers import CIRCLE, FAINT, Colour, Pen
from tsf_ros.pipeline import Pipeline

MEASURED, EXPECTED = Colour(1.0, 0.9, 0.1), Colour(0.2, 0.8, 1.0)
_DIP_MEMORY = 300  # drawings
# When all is well the two are parallel, so the measured one is the shorter and the thicker.
_EXPECTED_LENGTH, _MEASURED_LENGTH, _LONGEST = 1.6, 1.1, 2.0
_HORIZON_RADIUS = 1.25
_COMPASS = {"E": (1, 0, 0), "N": (0, 1, 0), "W": (-1, 0, 0), "S": (0, -1, 0)}


class FieldArrows:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._fields: deque[tuple[float, float]] = deque(maxlen=_DIP_MEMORY)

    def draw(self, enu: Pen, estimate: Estimate, *, as_compass: bool) -> Iterator[Marker]:
        """`as_compass` leaves out the vertical part, along which a camera above would look."""
        if (field_imu := self._pipeline.field) is None:
            return
        measured = matrix_from_xyzw(estimate.imu_orientation_xyzw) @ field_imu
        expected = self._expected(measured, disturbed=estimate.mag_disturbed)
        if as_compass:
            measured[2] = expected[2] = 0.0
        usual, strength = math.hypot(*expected), math.hypot(*measured)
        if usual and strength:
            length = min(_MEASURED_LENGTH * strength / usual, _LONGEST)
            yield enu.arrow("measured field", length * measured / strength, 0.05, MEASURED)
            yield enu.arrow("expected field", _EXPECTED_LENGTH * expected / usual, 0.022, EXPECTED)

    def _expected(self, measured: Array, *, disturbed: bool) -> Array:
        """The model's, or else magnetic north at the usual dip and strength."""
        if (reference := self._pipeline.field_reference) is not None:
            return np.array(reference)
        if not (disturbed and self._fields):
            self._fields.append((math.hypot(*measured[:2]), measured[2]))
        level, up = np.mean(self._fields, axis=0)
        declination = self._pipeline.estimator.parameters.declination
        return np.array([level * math.sin(declination), level * math.cos(declination), up])


def horizon(enu: Pen, text_height: float, *, has_north: bool) -> Iterator[Marker]:
    ring = _HORIZON_RADIUS * CIRCLE
    yield enu.line("horizon", ring, 0.008, FAINT)
    yield enu.segments("horizon", np.stack([ring[:-1:4], 0.94 * ring[:-1:4]], 1), 0.008, FAINT)
    for letter, direction in _COMPASS.items() if has_north else ():
        place = 1.12 * _HORIZON_RADIUS * np.array(direction)
        yield enu.text("horizon", place, letter, text_height, FAINT)
