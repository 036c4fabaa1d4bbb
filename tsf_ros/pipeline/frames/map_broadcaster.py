"""Publish map → odom → body as REP 105 has it, leaving each link to its owner if it has one."""

from __future__ import annotations

import math
from collections import OrderedDict
from typing import TYPE_CHECKING

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.frames.broadcaster import LISTEN_S
from tsf_ros.pipeline.frames.odom import DeadReckoning, OdomMatcher
from tsf_ros.pipeline.frames.tree import (
    StaticTree,
    frame_name,
    pose_of,
    read_transform,
)
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.port import Message, Port
from tsf_ros.pipeline.topics import TF

if TYPE_CHECKING:
    from tsf_ros.estimators import Estimate

_ECHOES = 8192  # more links than the subscription's queue can hold
_PATIENCE_S = 3.0


class MapBroadcaster:
    """Listens to /tf for good, since a wheel driver may start long after the filter.

    ROS does not say who sent a transform, so its own are known by their stamp and value.
    """

    def __init__(
        self, port: Port, health: Health, tree: StaticTree, map_frame: str, odom_frame: str
    ) -> None:
        self._port, self._health, self._tree = port, health, tree
        self._map, self._odom = map_frame, odom_frame
        self._reckoning, self._matcher = DeadReckoning(), OdomMatcher()
        self._moving_parents: dict[str, str] = {}
        self._sent: OrderedDict[tuple[str, float, float], None] = OrderedDict()
        self._first_t = self._matched_t = math.nan
        self._listened = self._has_spoken = False
        self._body, self._root, self._root_in_body = "", "", Pose()
        self._is_tied, self._odom_root = False, odom_frame

    @property
    def is_busy(self) -> bool:
        """Whether it needs the estimates even if nobody takes /tf: odom must not lose its way."""
        return self._has_spoken or not self._listened

    def follow(self, body: str) -> None:
        """The estimates are now of this frame, or the static tree has changed."""
        if body != self._body:
            self._reckoning = DeadReckoning()
        self._body, self._root = body, self._tree.root(body)
        self._root_in_body = self._tree.pose(self._root, body) or Pose()
        self._odom_root = self._tree.root(self._odom)
        self._is_tied = self._root in (self._tree.root(self._map), self._odom_root)

    def overhear(self, message: Message) -> None:
        for transform in message.transforms:
            child, stamp = frame_name(transform.child_frame_id), transform.header.stamp
            if (child, seconds(stamp), transform.transform.translation.x) in self._sent:
                continue
            if self._sent and child == self._root and child not in self._moving_parents:
                text = f"another node has begun to publish {child}'s parent, so this one stops"
                self._health.warn(TF, "handed_over", text)
            parent = self._moving_parents[child] = frame_name(transform.header.frame_id)
            if (parent, child) == (self._odom, self._root):
                try:
                    self._matcher.add_in_odom(stamp, read_transform(transform))
                except ValueError as fault:
                    self._health.drop(TF, "invalid", f"{fault}, and is ignored")

    def send(self, stamp: wire.Stamp, estimate: Estimate) -> None:
        if math.isnan(self._first_t):
            self._first_t = estimate.t
        self._listened = self._listened or abs(estimate.t - self._first_t) >= LISTEN_S
        speaks, body_in_map = self._listened and self._port.wanted(TF), pose_of(estimate)
        if not (speaks and self._has_spoken):
            self._matched_t = estimate.t
        self._has_spoken = self._has_spoken or speaks
        if self._has_spoken:
            self._reckoning.advance(estimate, body_in_map)
        if not speaks:
            return
        in_map, parent = body_in_map.then(self._root_in_body), self._moving_parents.get(self._root)
        if self._is_tied:
            self._decline("any transform", f"the body is rigidly tied to {self._root}")
        elif parent is None:
            self._matched_t = estimate.t
            in_odom = self._reckoning.pose.then(self._root_in_body)
            own_link = self._odom, self._root, in_odom
            self._publish(stamp, [*self._map_link(in_map, in_odom), own_link])
        elif parent == self._odom:
            self._complete(stamp, estimate.t, in_map)
        else:
            self._decline("any transform", f"{self._root} already has the parent {parent}")

    def _complete(self, stamp: wire.Stamp, now: float, in_map: Pose) -> None:
        self._matcher.add_in_map(seconds(stamp), in_map)
        for matched_stamp, *poses in self._matcher.take():
            self._matched_t = now
            self._publish(matched_stamp, self._map_link(*poses))
        if abs(now - self._matched_t) > _PATIENCE_S:
            self._matched_t = now
            text = f"{self._map} → {self._odom} has stopped: {self._odom} → {self._root} is silent"
            self._health.warn(TF, "unmatched", text + ", or not stamped on the IMU's clock")

    def _map_link(self, in_map: Pose, in_odom: Pose) -> list[wire.Link]:
        """The link from map to odom, unless odom has another parent."""
        above = self._moving_parents.get(self._odom) or self._odom_root
        if above == self._odom:
            return [(self._map, self._odom, in_map.then(in_odom.inverse()))]
        self._decline(f"{self._map} → {self._odom}", f"{self._odom} already hangs from {above}")
        return []

    def _publish(self, stamp: wire.Stamp, links: list[wire.Link]) -> None:
        t = seconds(stamp)
        for _, child, pose in links:
            self._sent[child, t, pose.translation_m[0]] = None
        while len(self._sent) > _ECHOES:
            self._sent.popitem(last=False)
        if links:
            self._port.publish(TF, wire.tf_message(stamp, links))

    def _decline(self, what: str, obstacle: str) -> None:
        if (TF, "second_parent") not in self._health.complaints:
            text = f"not publishing {what}, because {obstacle}"
            self._health.warn(TF, "second_parent", text)
