"""The tree of frames that /tf_static describes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import qmult, rotate_vector

from tsf_ros.pipeline.messages import Quaternion, Vector, unit_xyzw, xyz
from tsf_ros.pipeline.port import Message


def frame_name(frame_id: str) -> str:
    """A frame's name as tf2 has it: without the leading slash of ROS 1."""
    return frame_id.lstrip("/")


class Pose(NamedTuple):
    """Where a child frame is in its parent. `a_in_b.then(c_in_a)` is c in b."""

    translation_m: Vector = (0.0, 0.0, 0.0)
    quaternion_xyzw: Quaternion = (0.0, 0.0, 0.0, 1.0)

    def then(self, child: Pose) -> Pose:
        turn = _wxyz(self.quaternion_xyzw)
        shift = np.add(self.translation_m, rotate_vector(child.translation_m, turn))
        w, x, y, z = map(float, qmult(turn, _wxyz(child.quaternion_xyzw)))
        return Pose(tuple(shift.tolist()), (x, y, z, w))

    def inverse(self) -> Pose:
        (tx, ty, tz), (x, y, z, w) = self
        return Pose(quaternion_xyzw=(-x, -y, -z, w)).then(Pose((-tx, -ty, -tz)))


def _wxyz(xyzw: Quaternion) -> Quaternion:
    x, y, z, w = xyzw
    return w, x, y, z


class StaticTree:
    """Fixed transforms, each from a frame to its one parent."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def add(self, transform: Message) -> None:
        """Take a TransformStamped, or raise ValueError with what is wrong with it."""
        parent, child = frame_name(transform.header.frame_id), frame_name(transform.child_frame_id)
        translation = xyz(transform.transform.translation)
        rotation = unit_xyzw(transform.transform.rotation)
        link = f"the transform from '{parent}' to '{child}'"
        if not parent or not child:
            raise ValueError(f"{link} lacks a frame name")
        if rotation is None or not math.isfinite(math.hypot(*translation)):
            raise ValueError(f"{link} needs a unit quaternion and a finite translation")
        if child in self._lineage(parent):
            raise ValueError(f"{link} closes a loop")
        self._parents[child] = parent, Pose(translation, rotation)

    def root(self, frame: str) -> str:
        return self._lineage(frame)[-1]

    def pose(self, frame: str, within: str) -> Pose | None:
        """The pose of `frame` in `within`, or None when no chain links them."""
        others = self._lineage(within)
        common = next((name for name in self._lineage(frame) if name in others), None)
        if common is None:
            return None
        return self._in_ancestor(within, common).inverse().then(self._in_ancestor(frame, common))

    def _lineage(self, frame: str) -> list[str]:
        lineage = [frame]
        while lineage[-1] in self._parents:
            lineage.append(self._parents[lineage[-1]][0])
        return lineage

    def _in_ancestor(self, frame: str, ancestor: str) -> Pose:
        pose = Pose()
        while frame != ancestor:
            frame, link = self._parents[frame]
            pose = link.then(pose)
        return pose
