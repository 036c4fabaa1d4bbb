"""The tree of frames that /tf_static describes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from transforms3d.euler import euler2quat

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.messages import unit_xyzw, xyz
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


def read_transform(transform: Message) -> Pose:
    """The pose in a TransformStamped, or ValueError with what is wrong with it."""
    translation = xyz(transform.transform.translation)
    rotation = unit_xyzw(transform.transform.rotation)
    if rotation is None or not math.isfinite(math.hypot(*translation)):
        raise ValueError(f"{_link(transform)} needs a unit quaternion and a finite translation")
    return Pose(translation, rotation)


def _link(transform: Message) -> str:
    parent, child = frame_name(transform.header.frame_id), frame_name(transform.child_frame_id)
    return f"the transform from '{parent}' to '{child}'"


class StaticTree:
    """Fixed transforms, each from a frame to its one parent."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def add(self, transform: Message) -> None:
        """Take a TransformStamped, or raise ValueError with what is wrong with it."""
        parent, child = frame_name(transform.header.frame_id), frame_name(transform.child_frame_id)
        if not parent or not child:
            raise ValueError(f"{_link(transform)} lacks a frame name")
        if child in self._lineage(parent):
            raise ValueError(f"{_link(transform)} closes a loop")
        self._parents[child] = parent, read_transform(transform)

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
