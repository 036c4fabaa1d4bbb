"""What the filter claims of its error, beside the true error: as numbers, and as a chart."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from visualization_msgs.msg import Marker

from tsf_ros.arrays import Array
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views.body import SIGMAS
from tsf_ros.nodes.views.markers import FAINT, TEXT, TRUTH, UNCERTAINTY, Pen

_BLOCKS = {"position": (0, 2), "tilt": (3, 5), "heading": (5, 6), "attitude": (3, 6)}
_HALF_TURN_DEG = 180.0
_DECADES = (0.01, 0.1, 1.0, 10.0, 100.0)
_FLOOR_DEG = 0.003
_CHART_ROWS = 256
_WIDTH, _HEIGHT, _TEXT = 0.42, 0.38, 0.04  # on the screen


class Measure(NamedTuple):
    """In metres for the position, and else in degrees."""

    name: str
    bound: float
    """3σ in the worst direction."""
    error: float
    """NaN without a truth."""

    def __str__(self) -> str:
        unit = " m" if self.name == "position" else "°"
        claim = f"3 σ {figure(self.bound)}{unit}"
        if unit == "°" and self.bound >= _HALF_TURN_DEG:
            claim = "unknown"
        error = "" if math.isnan(self.error) else f", error {figure(self.error)}{unit}"
        return f"{self.name}: {claim}{error}"


def measure(name: str, pose_covariance: Array, errors: dict[str, float]) -> Measure:
    block = slice(*_BLOCKS[name])
    bound = SIGMAS * math.sqrt(max(np.linalg.eigvalsh(pose_covariance[block, block])[-1], 0))
    if name != "position":
        bound = min(math.degrees(bound), _HALF_TURN_DEG)
    return Measure(name, bound, errors.get(name, math.nan))


def angle_errors_deg(estimated: Pose, true: Pose) -> dict[str, float]:
    """The error as a turn about the vertical, a tilt of the vertical, and both together."""
    x, y, z, w = true.then(estimated.inverse()).quaternion_xyzw
    halves = {
        "heading": math.atan2(abs(z), abs(w)),
        "tilt": math.atan2(math.hypot(x, y), math.hypot(z, w)),
        "attitude": math.atan2(math.hypot(x, y, z), abs(w)),
    }
    return {name: math.degrees(2 * half) for name, half in halves.items()}


class Chart:
    """One angle's whole history on a logarithmic axis, where 0.01° shows as well as 180°."""

    def __init__(self, name: str) -> None:
        self._name, self._step_s = name, 0.0
        self._rows: list[tuple[float, float, float]] = []

    def add(self, t: float, now: Measure) -> None:
        rows = self._rows
        if len(rows) > 1 and rows[-1][0] - rows[-2][0] <= self._step_s:
            rows.pop()
        rows.append((t, now.bound, now.error))
        if len(rows) > _CHART_ROWS:
            self._rows, self._step_s = rows[::2], 2 * (t - rows[0][0]) / _CHART_ROWS

    def draw(self, pen: Pen) -> Iterator[Marker]:
        """Up and to the left of the pen's origin."""
        levels = _level(np.array(_DECADES))
        yield pen.segments("chart", [(x, y, 0) for y in levels for x in (-_WIDTH, 0)], 0.002, FAINT)
        for decade, y in zip(_DECADES, levels, strict=True):
            yield pen.text("chart", (-_WIDTH - 0.055, y, 0), f"{decade:g}", _TEXT, FAINT)
        t, *curves = np.transpose(self._rows)
        span_s = t[-1] - t[0]
        title = f"{self._name} (deg) over {span_s:.0f} s"
        yield pen.text("chart", (-_WIDTH / 2 - 0.02, _HEIGHT + _TEXT / 2, 0), title, _TEXT, TEXT)
        for curve, colour in zip(curves, (UNCERTAINTY, TRUTH), strict=True):
            if span_s and (known := ~np.isnan(curve)).sum() > 1:
                places = np.c_[_WIDTH * (t - t[-1]) / span_s, _level(curve), 0 * t + 0.002]
                yield pen.line("chart", places[known], 0.006, colour)


def _level(angles_deg: Array) -> Array:
    ratio = np.maximum(angles_deg, _FLOOR_DEG) / _FLOOR_DEG
    return _HEIGHT * np.log(ratio) / math.log(_HALF_TURN_DEG / _FLOOR_DEG)


def figure(value: float) -> str:
    """With two digits, or all before the point."""
    return f"{value:.0f}" if value >= 9.95 else f"{value:#.2g}"
