"""Shapes for rviz, and their colours."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.messages import set_xyz, set_xyzw


class Colour(NamedTuple):
    r: float
    g: float
    b: float
    a: float = 1.0


ESTIMATE, TRUTH, UNCERTAINTY = Colour(1.0, 0.55, 0.1), Colour(0.3, 0.9, 0.4), Colour(0.8, 0.55, 1.0)
TEXT, FAINT, WARNING = Colour(0.92, 0.92, 0.92), Colour(0.5, 0.52, 0.56), Colour(1.0, 0.35, 0.3)
AXES = Colour(1.0, 0.25, 0.25), Colour(0.25, 0.8, 0.25), Colour(0.35, 0.55, 1.0)
CIRCLE = np.array([(np.cos(a), np.sin(a), 0.0) for a in np.linspace(0, 2 * np.pi, 49)])
SPACE_WIDTH = 0.3  # of a text's height

_SPELLINGS = str.maketrans({"χ": "chi", "σ": "sigma", "°": " deg", "→": "->", "µ": "u", "±": "+-"})


class Pen(NamedTuple):
    """Draws at `origin` in `frame`. Places, widths and heights are in multiples of `unit_m`."""

    frame: str
    origin: Pose
    unit_m: float
    moves: bool = False
    """rviz is to carry the markers along with the frame until the next ones come."""

    def within(self, pose: Pose, scale: float = 1.0) -> Pen:
        return self._replace(origin=self.origin.then(pose), unit_m=scale * self.unit_m)

    def points(self, places: ArrayLike) -> list[Point]:
        rows = (self.unit_m * np.reshape(places, (-1, 3))).tolist()
        return [Point(x=x, y=y, z=z) for x, y, z in rows]

    def line(self, name: str, places: ArrayLike, width: float, colour: Colour) -> Marker:
        return self.shape(name, Marker.LINE_STRIP, self.points(places), (width, 0, 0), colour)

    def segments(self, name: str, ends: ArrayLike, width: float, colour: Colour) -> Marker:
        return self.shape(name, Marker.LINE_LIST, self.points(ends), (width, 0, 0), colour)

    def arrow(self, name: str, tip: ArrayLike, width: float, colour: Colour) -> Marker:
        """From the origin."""
        ends, sizes = self.points([np.zeros(3), np.asarray(tip)]), (width, 2.5 * width, 4 * width)
        return self.shape(name, Marker.ARROW, ends, sizes, colour)

    def triangles(self, name: str, corners: ArrayLike, colours: Sequence[Colour]) -> Marker:
        """Unlit, with one colour for all or one for each."""
        points = self.points(corners)
        marker = self.shape(name, Marker.TRIANGLE_LIST, points, (1, 1, 1), Colour(1.0, 1.0, 1.0))
        set_xyz(marker.scale, (1.0, 1.0, 1.0))
        each_has = len(points) // len(colours)
        marker.colors = [each for each in map(rgba, colours) for _ in range(each_has)]
        return marker

    def text(self, name: str, place: ArrayLike, text: str, height: float, colour: Colour) -> Marker:
        """Centred on the place. rviz's font has only ASCII, and a space is 0.6 m unless told."""
        pen = self.within(Pose((self.unit_m * np.asarray(place)).tolist()))
        sizes = 2 * SPACE_WIDTH * height, 0, height  # rviz halves the first
        marker = pen.shape(name, Marker.TEXT_VIEW_FACING, (), sizes, colour)
        spelt = unicodedata.normalize("NFKD", text.replace(" °", "°").translate(_SPELLINGS))
        marker.text = "".join(each for each in spelt if " " <= each <= "~" or each == "\n")
        return marker

    def shape(
        self, name: str, kind: int, points: Iterable[Point], sizes: Sequence[float], colour: Colour
    ) -> Marker:
        """The points are in metres."""
        marker = Marker(ns=name, type=kind, color=rgba(colour), frame_locked=self.moves)
        marker.header.frame_id = self.frame  # a stamp of zero asks TF for its newest
        marker.points = list(points)
        set_xyz(marker.pose.position, self.origin.translation_m)
        set_xyzw(marker.pose.orientation, self.origin.quaternion_xyzw)
        set_xyz(marker.scale, [self.unit_m * size for size in sizes])
        return marker


def rgba(colour: Colour) -> ColorRGBA:
    return ColorRGBA(**colour._asdict())
