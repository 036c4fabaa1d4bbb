"""Publish map → odom → body as REP 105 has it, leaving each link to its owner if it has one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, cast

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.frames.links import Links
from tsf_ros.pipeline.frames.odom import OdomMatcher
from tsf_ros.pipeline.frames.tree import StaticTree, checked_pose, frame_name, pose_of
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.port import Port
from tsf_ros.pipeline.topics import TF

if TYPE_CHECKING:
    from tsf_ros.estimators import Estimate, NavigationEstimate

_PATIENCE_S = 3.0
_LAST_NS = (2**31 - 1) * 10**9


class MapBroadcaster:
    """Without `publishes_map`, it publishes odom → body alone."""

    def __init__(
        self,
        port: Port,
        health: Health,
        tree: StaticTree,
        map_frame: str,
        odom_frame: str,
        *,
        publishes_map: bool,
        listen_s: float,
        postdating_s: float,
    ) -> None:
        self._listen_s, self._postdating_ns = listen_s, round(postdating_s * 1e9)
        self._port, self._health, self._tree = port, health, tree
        self._map, self._odom, self._publishes_map = map_frame, odom_frame, publishes_map
        self.links, self._matcher = Links(port, tree), OdomMatcher()
        self._first_t = self._matched_t = math.nan
        self.is_listening = True
        self._root, self._root_in_body = "", Pose()
        self._is_tied, self._odom_root = False, odom_frame

    @property
    def map_has_owner(self) -> bool:
        """Whether another node places the robot in a map."""
        parents = self.links.moving_parents
        is_above_body = parents.get(self._root) == self._map
        return is_above_body or self._odom in parents or self._odom_root != self._odom

    def follow(self, body: str) -> None:
        """The estimates are now of this frame, or the static tree has changed."""
        self._root = self._tree.root(body)
        self._root_in_body = self._tree.pose(self._root, body) or Pose()
        self._odom_root = self._tree.root(self._odom)
        self._is_tied = self._root in (self._tree.root(self._map), self._odom_root)

    def overhear(self, transforms: list[wire.Transform]) -> None:
        self.links.overhear(transforms)
        for stamp, parent, child, *pose in transforms if self._publishes_map else ():
            if frame_name(child) == self._root and frame_name(parent) == self._odom:
                try:
                    self._matcher.add_in_odom(stamp, checked_pose(self._odom, self._root, *pose))
                except ValueError as fault:
                    self._health.drop(TF, "invalid", f"{fault}, and is ignored")

    def send(self, stamp: wire.Stamp, estimate: Estimate) -> None:
        if math.isnan(self._first_t):
            self._first_t = estimate.t
        self.is_listening = self.is_listening and abs(estimate.t - self._first_t) < self._listen_s
        if self.is_listening or not self._port.wanted(TF):
            self._matched_t = math.nan
            return
        in_map = pose_of(estimate).then(self._root_in_body)
        parent = self.links.moving_parents.get(self._root)
        if self._is_tied:
            self._decline("tied", f"no transform is published: {self._root} is fixed to the body")
        elif parent is None:
            self._matched_t = estimate.t
            local = cast("NavigationEstimate", estimate)._in_odom()
            in_odom = pose_of(local).then(self._root_in_body)
            own_link = self._odom, self._root, in_odom
            self._publish(stamp, [*self._map_link(in_map, in_odom), own_link])
        else:
            completes = parent == self._odom and self._publishes_map
            if self._root in self.links.own_children or not completes:
                text = f"another node publishes {parent} → {self._root}, so this one does not"
                self._decline("handed_over", f"{text}; switch off one of the two")
            if completes:
                self._complete(stamp, estimate.t, in_map)

    def _complete(self, stamp: wire.Stamp, now: float, in_map: Pose) -> None:
        self._matcher.add_in_map(seconds(stamp), in_map)
        if not self._matched_t <= now:  # at the start, or a bag has looped
            self._matched_t = now
        for matched_stamp, *poses in self._matcher.take():
            self._matched_t = now
            self._publish(matched_stamp, self._map_link(*poses))
        if now - self._matched_t > _PATIENCE_S:
            self._matched_t = now
            text = f"{self._map} → {self._odom} has stopped: {self._odom} → {self._root} is silent"
            self._health.warn(TF, "unmatched", text + ", or not stamped on the IMU's clock")

    def _publish(self, stamp: wire.Stamp, links: list[wire.Link]) -> None:
        if self._postdating_ns:
            time_ns = stamp.sec * 10**9 + stamp.nanosec + self._postdating_ns
            stamp = wire.Stamp(*divmod(min(max(time_ns, 0), _LAST_NS), 10**9))
        self.links.publish(stamp, links)

    def _map_link(self, in_map: Pose, in_odom: Pose) -> list[wire.Link]:
        """The link from map to odom, unless odom has another parent."""
        if not self._publishes_map:
            return []
        above = self.links.moving_parents.get(self._odom) or self._odom_root
        if above == self._odom:
            return [(self._map, self._odom, in_map.then(in_odom.inverse()))]
        text = (
            f"another node (AMCL or SLAM?) publishes {above} → {self._odom}, so this one does not"
        )
        self._decline("second_parent", f"{text}; if that is right, set world_frame to {self._odom}")
        return []

    def _decline(self, kind: str, text: str) -> None:
        if (TF, kind) not in self._health.complaints:
            self._health.warn(TF, kind, text)
