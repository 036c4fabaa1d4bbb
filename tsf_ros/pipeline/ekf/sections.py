"""Joins the sections of a file's filters and of its navsat_transform into one node's."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline.ekf.names import LOCAL, LOCAL_MAY_RUN, NAVSAT, NAVSAT_ONLY, NAVSAT_OWN, SOURCE
from tsf_ros.pipeline.files.sections import foreign, headed, is_for_ros

_Sections = dict[str, dict[str, Any]]


def join(path: Path, sections: _Sections, node: str) -> list[str]:
    """Put the joined section under the node's own name, or `/**`. Returns lines to log."""
    filters = [name for name, values in sections.items() if _is_filter(values)]
    navsats = [name for name, values in sections.items() if NAVSAT_ONLY & values.keys()]
    navsats += [name for name in foreign(sections) if "navsat_transform" in name]
    own = headed(filters, node)
    if not own and headed(navsats, node):
        text = f"the filter's node does the work of {node} too, and reads its section of {path}"
        raise ParameterError(f"{text}; take this node out of the launch file")
    if (not own and headed(sections, node)) or not (filters or navsats):
        return []
    notes: list[str] = []
    chosen = own or headed(filters, "*", "**") or _choose(path, sections, filters, notes)
    joined = {name: _joined(sections, name, filters, navsats, bool(own), notes) for name in chosen}
    if not filters:
        joined["/**"] = sections.get("/**", {}) | _navsat(sections[navsats[0]])
    for name in set(foreign(sections)) & {*filters, *navsats}:
        del sections[name]
    for name, values in joined.items():
        if own or name.endswith("*"):
            sections[name] = values
        else:
            sections["/**"] = sections.get("/**", {}) | values
    return notes


def _choose(path: Path, sections: _Sections, filters: list[str], notes: list[str]) -> list[str]:
    """The global filter; among equals, that with the most sources."""
    if not filters:
        return []
    best = max(filters, key=lambda name: (_is_global(sections[name]), _sources(sections[name])))
    if others := [name for name in filters if name not in (best, _local(sections, best, filters))]:
        text = f"{path} has several filters; reading {best}, and not {' or '.join(others)}"
        notes.append(f"{text}: name the node as the one that you want")
    return [best]


def _joined(
    sections: _Sections,
    name: str,
    filters: list[str],
    navsats: list[str],
    is_named: bool,
    notes: list[str],
) -> dict[str, Any]:
    values = dict(sections[name])
    for other in filters:
        if _local(sections, other, filters) == name:
            text = f"as {name}, this node is the local filter alone; one node that is named {other}"
            notes.append(f"{text} does the work of both")
            return values
    if local := _local(sections, name, filters):
        values |= {LOCAL + key: v for key, v in sections[local].items() if not is_for_ros(key)}
        values[LOCAL_MAY_RUN] = is_named
    if name in navsats:  # one section serves both nodes
        own = {key: values.pop(key) for key in NAVSAT_OWN & values.keys()}
        return values | _navsat(own)
    nearest = [other for other in navsats if _namespace(other) == _namespace(name)] or navsats
    return values | (_navsat(sections[nearest[0]]) if nearest else {})


def _navsat(values: dict[str, Any]) -> dict[str, Any]:
    """With a default, so that even an empty section shows."""
    values = {"wait_for_datum": False} | values
    return {NAVSAT + key: value for key, value in values.items() if not is_for_ros(key)}


def _local(sections: _Sections, name: str, filters: list[str]) -> str | None:
    """The local filter that goes with this one, if this is a global one."""
    values = sections[name]
    partners = (
        other
        for other in filters
        if _namespace(other) == _namespace(name)
        and not _is_global(sections[other])
        and sections[other].get("odom_frame", "odom") == values.get("odom_frame", "odom")
    )
    return next(partners, None) if _is_global(values) else None


def _is_filter(values: dict[str, Any]) -> bool:
    return _sources(values) > 0 or "process_noise_covariance" in values


def _sources(values: dict[str, Any]) -> int:
    """A first source has its fields marked, which tells it from another package's `imu0`."""
    return sum(bool(SOURCE.fullmatch(key)) and f"{key}_config" in values for key in values)


def _is_global(values: dict[str, Any]) -> bool:
    world = values.get("world_frame")
    return bool(world == values.get("map_frame", "map") and world != values.get("odom_frame"))


def _namespace(section: str) -> str:
    return section.rpartition("/")[0]
