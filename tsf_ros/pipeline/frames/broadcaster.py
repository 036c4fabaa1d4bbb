"""Publish the estimate on /tf without ever giving a frame a second parent."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.frames.links import LISTEN_S, Links
from tsf_ros.pipeline.frames.tree import StaticTree, pose_of
from tsf_ros.pipeline.port import Port
from tsf_ros.pipeline.topics import TF

if TYPE_CHECKING:
    from tsf_ros.estimators import Estimate


class Broadcaster:
    """Hangs the root of the body's static tree from the fixed frame, unless someone else does.

    With `reverse`, it hangs the fixed frame from the body instead.
    """

    def __init__(
        self, port: Port, health: Health, tree: StaticTree, fixed_frame: str, *, reverse: bool
    ) -> None:
        self._reverse = reverse
        self._port, self._health, self._tree, self._fixed_frame = port, health, tree, fixed_frame
        self.links, self._known_links = Links(port, tree), 0
        self._first_t = math.nan
        self.is_listening = True
        self._body = ""
        self._child: str | None = None
        self._child_in_body = Pose()
        self._chosen = False

    def overhear(self, transforms: list[wire.Transform]) -> None:
        self.links.overhear(transforms)
        self._chosen = self._chosen and self._known_links == len(self.links.moving_parents)

    def follow(self, body: str) -> None:
        """The estimates are now of this frame, or the static tree has changed."""
        self._body, self._chosen = body, False

    def send(self, stamp: wire.Stamp, estimate: Estimate) -> None:
        if self.is_listening:
            if math.isnan(self._first_t):
                self._first_t = estimate.t
            if abs(estimate.t - self._first_t) < LISTEN_S:
                return
            self.is_listening = False
        if not self._chosen:
            self._child, self._chosen = self._choose_child(), True
            self._known_links = len(self.links.moving_parents)
        if self._child is None or not self._port.wanted(TF):
            return
        pose = pose_of(estimate)
        if self._reverse:
            link = self._body, self._child, pose.inverse()
        else:
            link = self._fixed_frame, self._child, pose.then(self._child_in_body)
        self.links.publish(stamp, [link])

    def _choose_child(self) -> str | None:
        root, fixed = self._tree.root(self._body), self._fixed_frame
        parent, child = (self._body, fixed) if self._reverse else (fixed, root)
        if root == self._tree.root(fixed):
            obstacle = f"{self._body} has a static transform to the fixed frame {fixed}"
        elif child in self.links.moving_parents:
            obstacle = f"another node publishes {self.links.moving_parents[child]} → {child}"
        elif child != self._tree.root(child):
            obstacle = f"{child} already has a parent, under {self._tree.root(child)}"
        elif child == self._top(parent):
            obstacle = f"{parent} is already a descendant of {child}"
        else:
            self._child_in_body = self._tree.pose(root, self._body) or Pose()
            return child
        text = f"no transform is published, because {obstacle}; set publish_tf to false"
        self._health.warn(TF, "second_parent", text + " if that is intended")
        return None

    def _top(self, frame: str) -> str:
        """The root above this frame, through static and moving links."""
        for _ in self.links.moving_parents:  # bounded, as others may have published a loop
            frame = self.links.moving_parents.get(self._tree.root(frame), frame)
        return self._tree.root(frame)
