"""The smoother's backward pass, over the chain of links that the leading kernel has left.

Each step is that of `filter/smoothing.py`. What is special here lies at the seams.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP
from tsf_ros.fusion.seams import Mark, Seam, Ties
from tsf_ros.fusion.spread import Outside
from tsf_ros.kernel.core import Filter, Knot, step_back
from tsf_ros.lie import so3
from tsf_ros.models.layout import Layout

# A relative heading or position says nothing of the absolute one, so its prior is made this wide.
FREE_HEADING_STDDEV, FREE_POSITION_STDDEV = 10.0, 1e3


class Link(NamedTuple):
    """A mean is R by rows, and then the values, indexed like ξ."""

    start_s: float
    start: Array
    end: Array
    offset: Array
    """The mean of the start's ξ, given the link's own measurements, as are the covariances."""
    triangles: Array
    cross: Array
    """A row for each entry of the end's ξ, and a column for each of the start's."""
    samples: bytes
    gravity: tuple[float, float, float]

    def covariances(self) -> tuple[Array, Array]:
        """Of the start and of the end."""
        is_upper = ~np.tri(len(self.offset), k=-1, dtype=bool)
        start, end = self.triangles[:-1], self.triangles[1:]
        return np.where(is_upper, start, start.T), np.where(is_upper, end.T, end)


class Piece(NamedTuple):
    """A smoothed link."""

    start_s: float
    first: Knot
    last: Knot
    samples: bytes
    gravity: tuple[float, float, float]
    mark: Mark
    filtered_position: Array
    """At its start."""


def smoothed_pieces(chains: list[Any], template: Filter) -> Iterator[Piece]:
    """From the last to the first. The one chain is taken out, so that each link is freed."""
    chain, layout, later = chains.pop(), template.layout, None
    smoothed, loose, end_s = template.__copy__(), Seam.NOTHING, 0.0
    while chain:
        chain, members, mark = chain
        link = Link(*members)
        if not np.isfinite(link.end.sum() + link.triangles.sum() + link.cross.sum()):
            later = None
            continue
        covariance, end_covariance = link.covariances()
        # Of two norths that a sensor has given in turn, a later and shorter one has no say.
        if mark.seam is Seam.ORIENTING and mark.was_oriented and 2 * link.start_s > end_s:
            mark = mark._replace(seam=Seam.CUT)
        if later is None or mark.seam is Seam.CUT:
            smoothed.set_moments(link.end[:9], link.end[12:], end_covariance)
            later, loose, last, end_s = mark, Seam.NOTHING, Knot(smoothed), link.start_s
        elif mark.seam is Seam.LEVELLING:
            link, end_covariance = _without_own_states(link, end_covariance, layout)
        loose = _looseness(loose, mark)
        if loose is not Seam.NOTHING:
            link, errors = _moved_to(smoothed, link, turns=loose is Seam.ORIENTING)
            covariance += errors[0].T @ errors[0]
            end_covariance += errors[1].T @ errors[1]
        step_back(
            smoothed, link.start, link.end, link.offset, covariance, link.cross, end_covariance
        )
        first, later = Knot(smoothed), _in_hindsight(mark, later, loose)
        position = _position(link.start, layout)
        yield Piece(link.start_s, first, last, link.samples, link.gravity, later, position)
        last = first


def _looseness(later: Seam, mark: Mark) -> Seam:
    """What a link has only relative to its own start: as much as the seams after it have set."""
    if mark.seam is Seam.ORIENTING:
        return Seam.ORIENTING
    if mark.seam is Seam.PLACING and later is Seam.NOTHING:
        return Seam.PLACING
    return later


def _without_own_states(link: Link, end_covariance: Array, layout: Layout) -> tuple[Link, Array]:
    """The next kernel has reset all but the attitude and the IMU's errors."""
    shared = layout.fill(attitude=1, gyro_bias=1, gyro_gain=1, accel_bias=1)
    apart = np.outer(shared, shared) + np.diag(1 - shared)
    return link._replace(cross=shared[:, None] * link.cross), apart * end_covariance


def _moved_to(smoothed: Filter, link: Link, *, turns: bool) -> tuple[Link, list[Array]]:
    """Shift and turn the link as a whole, so that it ends at the smoothed pose.

    Also gives the errors of that, at its start and its end, as a row of ξ for each.
    """
    layout, turn = smoothed.layout, np.eye(3)
    if turns:
        (a, b, _), (c, d, _), _ = smoothed.rotation.T @ link.end[:9].reshape(3, 3)
        turn = so3.exp(math.atan2(c - b, a + d) * UP)
    target, pivot = np.array(smoothed.world_vector("position")), _position(link.end, layout)
    means, errors = [link.start.copy(), link.end.copy()], []
    for mean in means:
        arm, R = turn @ (_position(mean, layout) - pivot), mean[:9].reshape(3, 3) @ turn.T
        mean[:9] = R.ravel()
        if "position" in layout:
            mean[9:][layout["position"]] = R @ (target + arm)
        up = R @ UP
        vectors = {name: np.cross(mean[9:][layout[name]], up) for name in layout.vector_names}
        turning = layout.fill(**{**vectors, "attitude": up, "position": R @ np.cross(arm, UP)})
        shifting = FREE_POSITION_STDDEV * layout.fill(position=R.T)
        errors.append(np.vstack([shifting, turns * FREE_HEADING_STDDEV * turning]))
    cross = link.cross + errors[1].T @ errors[0]
    return link._replace(start=means[0], end=means[1], cross=cross), errors


def _position(mean: Array, layout: Layout) -> Array:
    if "position" not in layout:
        return np.zeros(3)
    return mean[9:][layout["position"]] @ mean[:9].reshape(3, 3)


def _in_hindsight(mark: Mark, later: Mark, loose: Seam) -> Mark:
    """An error outside the kernel counts as far as no later time has ruled it out."""
    (located, oriented, georeferenced), own = mark.ties, _on_axes(mark.outside)
    outside = _on_axes(later.outside)
    if loose is Seam.NOTHING:
        outside = np.minimum(own, outside)
    else:
        oriented |= later.ties.oriented
        georeferenced |= later.ties.georeferenced and located
    outside[3:5] = own[3:5]  # the tilt's margin passes with the motion, and is never settled
    *variances, excess = outside.tolist()
    ties = Ties(located, oriented, georeferenced)
    # Dead reckoning stays so only if no later position has reached back to it.
    (across, upward), has_jumped = mark.reckoned, mark.seam is Seam.JUMP
    reckoned = across and (has_jumped or later.reckoned[0]), upward and later.reckoned[1]
    return mark._replace(ties=ties, outside=Outside(variances, None, excess), reckoned=reckoned)


def _on_axes(outside: Outside) -> Array:
    variances, covariance, excess = outside
    return np.append(np.add(variances, 0 if covariance is None else covariance.diagonal()), excess)
