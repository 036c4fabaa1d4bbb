"""Which section of a ROS 2 parameter file is meant for a node."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from tsf_ros.parameters import ParameterError

MARKER = "ros__parameters"
_OUR_NODES = ("attitude_node", "navigation_node", "robot_node", "spacecraft_node", "vehicle_node")
_ONLY_FOR_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")

Sections = Mapping[str, dict[Any, Any]]


def is_for_ros(name: str) -> bool:
    return name.partition(".")[0] in _ONLY_FOR_ROS


def applying(path: Path, sections: Sections, node: str, known: Collection[str]) -> list[str]:
    """The sections for this node, the last winning: the wildcards, then its own or a stand-in."""
    other = stand_in(path, sections, node, known)
    return headed(sections, "*", "**") + ([other] if other else headed(sections, node))


def stand_in(path: Path, sections: Sections, node: str, known: Collection[str]) -> str | None:
    """For a node with no section, another package's in which most names are known."""

    def is_alike(section: str) -> bool:
        names = [name for name in map(str, sections[section]) if not is_for_ros(name)]
        return 2 * sum(name in known for name in names) > len(names)

    if headed(sections, node):
        return None
    alike = list(filter(is_alike, foreign(sections)))
    if len(alike) > 1:
        raise ParameterError(f"{path} could mean {' or '.join(alike)}; name one of them {node}")
    return alike[0] if alike else None


def values_for(path: Path, sections: Sections, node: str, known: Collection[str]) -> dict[str, Any]:
    """What the file sets for this node. Raises ParameterError if no section is meant for it."""
    if not (names := applying(path, sections, node, known)):
        raise ParameterError(nothing_for(path, sections, node))
    return {key: value for name in names for key, value in sections[name].items()}


def nothing_for(path: Path, sections: Sections, node: str) -> str:
    return f"{path} has nothing for {node}, only for {', '.join(sections)}"


def foreign(sections: Sections) -> list[str]:
    """The sections that a node of another package heads."""
    ours = headed(sections, "*", "**", *_OUR_NODES)
    return [section for section in sections if section not in ours]


def headed(sections: Collection[str], *nodes: str) -> list[str]:
    """The sections of these nodes, in any namespace."""
    return [section for section in sections if section.rpartition("/")[2] in nodes]
