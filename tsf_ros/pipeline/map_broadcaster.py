"""Publish map → odom → body as REP 105 has it, leaving each link to its owner if it has one."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tsf_ros.pipeline.broadcaster import LISTEN_S, TransformSender
from tsf_ros.pipeline.frames import Pose, StaticTree, frame_name, read_transform
from tsf_ros.pipeline.health import Health
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.odom import DeadReckoning, OdomMatcher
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
        self._sender = TransformSender(port)
        self._reckoning, self._matcher = DeadReckoning(), OdomMatcher()
        self._moving_parents: dict[str, str] = {}
        self._sent: OrderedDict[tuple[str, float, float], None] = OrderedDict()
        self._first_t = self._matched_t = math.nan
        self._listened = False
        self._body, self._root, self._root_in_body = "", "", Pose()

    def follow(self, body: str) -> None:
        """The estimates are now of this frame, or the static tree has changed."""
        if body != self._body:
            self._reckoning = DeadReckoning()
        self._body, self._root = body, self._tree.root(body)
        self._root_in_body = self._tree.pose(self._root, body) or Pose()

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

    def send(self, stamp: Message, estimate: Estimate) -> None:
        if math.isnan(self._first_t):
            self._first_t = self._matched_t = estimate.t
        self._listened = self._listened or abs(estimate.t - self._first_t) >= LISTEN_S
        if self._listened:
            self._reckoning.advance(estimate)
        if not (self._listened and self._port.wanted(TF)):
            self._matched_t = estimate.t
            return
        in_map = Pose.of(estimate).then(self._root_in_body)
        parent = self._moving_parents.get(self._root)
        if self._root in (self._tree.root(self._map), self._tree.root(self._odom)):
            self._decline("any transform", f"the body is rigidly tied to {self._root}")
        elif parent is None:
            self._matched_t = estimate.t
            in_odom = self._reckoning.pose.then(self._root_in_body)
            self._publish(
                stamp, *self._map_link(in_map, in_odom), (self._odom, self._root, in_odom)
            )
        elif parent == self._odom:
            self._complete(stamp, estimate.t, in_map)
        else:
            self._decline("any transform", f"{self._root} already has the parent {parent}")

    def _complete(self, stamp: Message, now: float, in_map: Pose) -> None:
        self._matcher.add_in_map(seconds(stamp), in_map)
        for matched_stamp, *poses in self._matcher.take():
            self._matched_t = now
            self._publish(matched_stamp, *self._map_link(*poses))
        if abs(now - self._matched_t) > _PATIENCE_S:
            self._matched_t = now
            text = f"{self._map} → {self._odom} has stopped: {self._odom} → {self._root} is silent"
            self._health.warn(TF, "unmatched", text + ", or not stamped on the IMU's clock")

    def _map_link(self, in_map: Pose, in_odom: Pose) -> Iterator[tuple[str, str, Pose]]:
        above = self._moving_parents.get(self._odom) or self._tree.root(self._odom)
        if above == self._odom:
            yield self._map, self._odom, in_map.then(in_odom.inverse())
        else:
            self._decline(f"{self._map} → {self._odom}", f"{self._odom} already hangs from {above}")

    def _publish(self, stamp: Message, *links: tuple[str, str, Pose]) -> None:
        for _, child, pose in links:
            self._sent[child, seconds(stamp), pose.translation_m[0]] = None
        while len(self._sent) > _ECHOES:
            self._sent.popitem(last=False)
        if links:
            self._sender.send(stamp, *links)

    def _decline(self, what: str, obstacle: str) -> None:
        if (TF, "second_parent") not in self._health.complaints:
            text = f"not publishing {what}, because {obstacle}"
            self._health.warn(TF, "second_parent", text)
