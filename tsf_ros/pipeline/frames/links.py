"""This node's traffic on /tf: what others publish there, and what it has published itself."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable

from tsf_ros.pipeline import wire
from tsf_ros.pipeline.frames.tree import StaticTree, frame_name
from tsf_ros.pipeline.port import Port
from tsf_ros.pipeline.topics import TF, TF_STATIC

# Long enough for the latched /tf_static, and for one message of any usual broadcaster.
LISTEN_S = 0.5
_ECHOES = 8192  # more than the subscription's queue can hold
_REPAIRS = 3


class Links:
    """ROS does not say who sent a transform, so its own are known by their bytes."""

    def __init__(self, port: Port, tree: StaticTree) -> None:
        self._port, self._tree = port, tree
        self.moving_parents: dict[str, str] = {}
        """By child, as other nodes publish them."""
        self.own_children: set[str] = set()
        self._sent: OrderedDict[bytes, int] = OrderedDict()
        self._repairs: dict[str, int] = {}

    def is_own(self, data: bytes) -> bool:
        """Each comes back once, so one more alike is another node's."""
        awaited = self._sent.pop(key := data[4:], 0)  # a middleware may rewrite the first bytes
        if awaited > 1:
            self._sent[key] = awaited - 1
        return awaited > 0

    def overhear(self, transforms: Iterable[wire.Transform]) -> None:
        """They are another node's."""
        for transform in transforms:
            self.moving_parents[frame_name(transform.child)] = frame_name(transform.parent)

    def publish(self, stamp: wire.Stamp, links: list[wire.Link]) -> None:
        if not links:
            return
        data = wire.tf_message(stamp, links)
        self._sent[data[4:]] = self._sent.get(data[4:], 0) + 1
        if len(self._sent) > _ECHOES:
            self._sent.popitem(last=False)
        for _, child, _ in links:
            self.own_children.add(child)
        self._port.publish(TF, data)

    def repair(self, stamp: wire.Stamp) -> None:
        """Once a second: repeat any static link whose child this node had published as moving.

        In tf2, a moving transform that arrives after a static one replaces it for good, and DDS
        keeps no order between the two topics.
        """
        for child in [child for child in self.own_children if self._tree.link(child)]:
            self.own_children.remove(child)
            self._repairs[child] = _REPAIRS
        links = [link for child in self._repairs if (link := self._tree.link(child))]
        self._repairs = {child: left - 1 for child, left in self._repairs.items() if left > 1}
        if links and self._port.wanted(TF_STATIC):
            self._port.publish(TF_STATIC, wire.tf_message(stamp, links))
