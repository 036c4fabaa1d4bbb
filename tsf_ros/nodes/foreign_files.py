"""Let a node read a parameter file that another node's name heads, which ROS would pass over."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import yaml

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline.sections import MARKER, find_sections, headed, lookalikes

_RENAMING = re.compile(r"(?:\w+:)?__(?:node|name):=(\w+)")


def adopt_files(
    argv: Sequence[str], node: str, known: Collection[str], scratch: Path
) -> tuple[list[str], list[str]]:
    """The command line with each such file swapped for a copy in `scratch`, and lines to log.

    In the copy the section is headed `/**`, so ROS reads it with its own types and precedence.
    """
    node = next((found[1] for found in map(_RENAMING.fullmatch, argv) if found), node)
    arguments, notes = list(argv), []
    for index, path in enumerate(argv[1:], 1):
        if argv[index - 1] != "--params-file":
            continue
        try:
            sections = dict(find_sections(yaml.safe_load(Path(path).read_bytes())))
        except (OSError, yaml.YAMLError, ValueError, RecursionError):
            continue  # ROS names the fault
        if headed(sections, node) or not (meant := lookalikes(sections, known)):
            continue
        if len(meant) > 1:
            raise ParameterError(f"{path} could mean {' or '.join(meant)}; name one of them {node}")
        sections["/**"] = sections.get("/**", {}) | sections.pop(meant[0])
        tree = {name: {MARKER: values} for name, values in sections.items() if values}
        copy = scratch / f"{index}_{Path(path).name}"
        copy.write_text(yaml.safe_dump(tree, sort_keys=False), encoding="utf-8")
        arguments[index] = str(copy)
        notes.append(f"{path} has no section for {node}; reading that of {meant[0]}")
    return arguments, notes
