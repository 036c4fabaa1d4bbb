"""Hand ROS a clean copy of each parameter file: its own parser refuses or passes over many."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import yaml

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline.parameter_text import read_sections
from tsf_ros.pipeline.sections import MARKER, headed, lookalikes

_RENAMING = re.compile(r"(?:\w+:)?__(?:node|name):=(\w+)")


def adopt_files(
    argv: Sequence[str], node: str, known: Collection[str], scratch: Path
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
        sections = read_sections(Path(word), known)
        if not headed(sections, node) and (meant := lookalikes(sections, known)):
            if len(meant) > 1:
                choice = " or ".join(meant)
                raise ParameterError(f"{word} could mean {choice}; name one of them {node}")
            sections["/**"] = sections.get("/**", {}) | sections.pop(meant[0])
            notes.append(f"{word} has no section for {node}; reading that of {meant[0]}")
        if tree := {name: {MARKER: values} for name, values in sections.items() if values}:
            copy = scratch / f"{index}_{Path(word).name}"
            text = yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)
            copy.write_text(text, encoding="utf-8")
            arguments.append(str(copy))
        else:
            arguments.pop()  # ROS refuses a file that sets nothing
    return arguments, notes
