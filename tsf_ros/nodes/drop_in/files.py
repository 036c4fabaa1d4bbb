"""Hand ROS a clean copy of each parameter file: its own parser refuses or passes over many."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import yaml

from tsf_ros.pipeline.files.gather import sections_for
from tsf_ros.pipeline.files.sections import MARKER, applying, nothing_for, stand_in

_RENAMING = re.compile(r"(?:\w+:)?__(?:node|name):=(\w+)")


def adopt_files(
    argv: Sequence[str],
    node: str,
    known: Collection[str],
    scratch: Path,
    *,
    reads_ekf: bool = False,
) -> tuple[list[str], list[str]]:
    """The command line with each file swapped for a copy in `scratch`, and lines to log.

    A section that is meant for this node under another's name is headed `/**` in the copy, so
    ROS still applies its own precedence.
    """
    node = next((found[1] for found in map(_RENAMING.fullmatch, argv) if found), node)
    arguments, notes = list(argv[:1]), []
    for index, word in enumerate(argv[1:], 1):
        if argv[index - 1] != "--params-file":
            arguments.append(word)
            continue
        path = Path(word)
        sections, joined = sections_for(path, node, known, reads_ekf=reads_ekf)
        notes += joined
        if other := stand_in(path, sections, node, known):
            sections["/**"] = sections.get("/**", {}) | sections.pop(other)
            notes.append(f"{path} has no section for {node}; reading that of {other}")
        elif node and sections and not applying(path, sections, node, known):
            notes.append(nothing_for(path, sections, node))
        if tree := {name: {MARKER: values} for name, values in sections.items() if values}:
            copy = scratch / f"{index}_{path.name}"
            text = yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)
            copy.write_text(text, encoding="utf-8")
            arguments.append(str(copy))
        else:
            arguments.pop()  # ROS refuses a file that sets nothing
    return arguments, notes
