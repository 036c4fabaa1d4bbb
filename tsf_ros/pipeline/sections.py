"""Which section of a ROS 2 parameter file is meant for a node."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

MARKER = "ros__parameters"
_OUR_NODES = ("attitude_node", "navigation_node", "spacecraft_node", "vehicle_node")
_ONLY_FOR_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")

Sections = Mapping[str, dict[Any, Any]]


def is_for_ros(name: str) -> bool:
    return name.partition(".")[0] in _ONLY_FOR_ROS


def headed(sections: Sections, *nodes: str) -> list[str]:
    """The sections of these nodes, in any namespace."""
    return [section for section in sections if section.rpartition("/")[2] in nodes]


def foreign(sections: Sections) -> list[str]:
    """The sections that a node of another package heads."""
    ours = headed(sections, "*", "**", *_OUR_NODES)
    return [section for section in sections if section not in ours]


def lookalikes(sections: Sections, known: Collection[str]) -> list[str]:
    """The foreign sections in which most names are known: one shared name proves nothing."""

    def is_alike(section: str) -> bool:
        names = [name for name in map(str, sections[section]) if not is_for_ros(name)]
        return 2 * sum(name in known for name in names) > len(names)

    return list(filter(is_alike, foreign(sections)))
