"""The tree of frames that /tf_static describes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from transforms3d.euler import euler2quat

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.messages import xyz
from tsf_ros.pipeline.port import Message

if TYPE_CHECKING:
    from tsf_ros.estimators import Estimate


def frame_name(frame_id: str) -> str:
    """A frame's name as tf2 has it: without the leading slash of ROS 1."""
    return frame_id.lstrip("/")


def pose_from_xyz_rpy(x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> Pose:
    """As in URDF: about the parent's x, then y, then z."""
    qw, qx, qy, qz = euler2quat(roll, pitch, yaw).tolist()
    return Pose((x, y, z), (qx, qy, qz, qw))


def pose_of(estimate: Estimate) -> Pose:
    """The body in the world."""
    return Pose(estimate.position.tolist(), estimate.orientation_xyzw.tolist())


def checked_pose(
    parent: str, child: str, translation_m: Sequence[float], xyzw: Sequence[float]
) -> Pose:
    """Or ValueError, with what is wrong with it."""
    norm = math.hypot(*xyzw)
    if not (0.9 < norm < 1.1 and math.isfinite(math.hypot(*translation_m))):
        raise ValueError(f"{_link(parent, child)} needs a unit quaternion and a finite translation")
    return Pose(translation_m, [each / norm for each in xyzw])


def _link(parent: str, child: str) -> str:
    return f"the transform from '{parent}' to '{child}'"


class StaticTree:
    """Fixed transforms, each from a frame to its one parent."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def add(self, transform: Message) -> None:
        """Take a TransformStamped, or raise ValueError with what is wrong with it."""
        parent, child = frame_name(transform.header.frame_id), frame_name(transform.child_frame_id)
        if not parent or not child:
            raise ValueError(f"{_link(parent, child)} lacks a frame name")
        if child in self._lineage(parent):
            raise ValueError(f"{_link(parent, child)} closes a loop")
        translation, q = xyz(transform.transform.translation), transform.transform.rotation
        self._parents[child] = parent, checked_pose(parent, child, translation, (*xyz(q), q.w))

    def link(self, child: str) -> tuple[str, str, Pose] | None:
        """The parent, the child and its pose, if it has a parent."""
        parent, pose = self._parents.get(child, ("", Pose()))
        return (parent, child, pose) if parent else None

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
