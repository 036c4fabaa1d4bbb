"""This node's traffic on /tf: what others publish there, and what it has published itself."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator

from tsf_ros.pipeline import messages, wire
from tsf_ros.pipeline.frames.tree import StaticTree, frame_name
from tsf_ros.pipeline.port import Message, Port
from tsf_ros.pipeline.topics import TF, TF_STATIC

# Long enough for the latched /tf_static, and for one message of any usual broadcaster.
LISTEN_S = 0.5
_ECHOES = 8192  # more links than the subscription's queue can hold
_REPAIRS = 3


class Links:
    """ROS does not say who sent a transform, so its own are known by their stamp and value."""

    def __init__(self, port: Port, tree: StaticTree) -> None:
        self._port, self._tree = port, tree
        self.moving_parents: dict[str, str] = {}
        """By child, as other nodes publish them."""
        self.own_children: set[str] = set()
        self._sent: OrderedDict[tuple[str, float, float, float], None] = OrderedDict()
        self._repairs: dict[str, int] = {}

    def overhear(self, message: Message) -> Iterator[tuple[str, str, Message]]:
        """The parent, the child and the message of each transform that is another node's."""
        for link in message.transforms:
            child, t = frame_name(link.child_frame_id), messages.seconds(link.header.stamp)
            pose = link.transform
            if (child, t, pose.translation.x, pose.rotation.z) not in self._sent:
                parent = self.moving_parents[child] = frame_name(link.header.frame_id)
                yield parent, child, link

    def publish(self, stamp: wire.Stamp, links: list[wire.Link]) -> None:
        t = messages.seconds(stamp)
        for _, child, pose in links:
            self._sent[child, t, pose.translation_m[0], pose.quaternion_xyzw[2]] = None
            self.own_children.add(child)
        while len(self._sent) > _ECHOES:
            self._sent.popitem(last=False)
        if links:
            self._port.publish(TF, wire.tf_message(stamp, links))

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
