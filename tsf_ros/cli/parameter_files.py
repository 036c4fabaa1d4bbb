"""Read ROS 2 parameter files and `-p` values without ROS."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import yaml

from tsf_ros.parameters import ParameterError, unknown_parameter
from tsf_ros.pipeline.parameter_text import read_sections
from tsf_ros.pipeline.sections import foreign, headed, is_for_ros, lookalikes


def gather_parameters(
    files: Iterable[Path], overrides: Iterable[tuple[str, str]], node: str, known: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """The values for one node, the last winning, and warnings about names that were left out.

    A file may serve other nodes too, so a strange name in it is only a warning.
    """
    values, warnings = {}, []
    for path in files:
        for name, value in _read(path, node, known).items():
            if name in known:
                values[name] = value
            elif not is_for_ros(name):
                warnings.append(f"{path}: ignored the {unknown_parameter(name, known)}")
    for name, text in overrides:
        try:
            value = yaml.safe_load(text)
        except (yaml.YAMLError, ValueError):
            value = None
        if not is_for_ros(name):
            # What is not a value stays text, for the parameter's own check to name.
            values[name] = text if value is None else value
    return values, warnings


def _read(path: Path, node: str, known: Collection[str]) -> dict[str, Any]:
    """The wildcard sections, then this node's; or another name's, if just one could be meant."""
    sections = read_sections(path, known)
    shared, own = headed(sections, "*", "**"), headed(sections, node)
    if not own:
        own = foreign(sections)
        if len(own) > 1:
            own = lookalikes(sections, known)
        if len(own) > 1:
            raise ParameterError(f"{path} could mean {' or '.join(own)}; name one of them {node}")
    if not shared and not own:
        raise ParameterError(f"{path} has nothing for {node}, only for {', '.join(sections)}")
    return {k: value for section in shared + own for k, value in sections[section].items()}
