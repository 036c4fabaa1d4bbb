"""Read ROS 2 parameter files and `-p` values without ROS."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import yaml

from tsf_ros.parameters import unknown_parameter
from tsf_ros.pipeline.attached import is_for_sensor
from tsf_ros.pipeline.ekf.names import is_ekf_name
from tsf_ros.pipeline.ekf.sections import join
from tsf_ros.pipeline.files.parameter_text import read_sections
from tsf_ros.pipeline.files.sections import is_for_ros, values_for


def sections_for(
    path: Path, node: str, known: Collection[str], *, reads_ekf: bool
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """A file's sections, with robot_localization's made into this node's, and lines to log."""
    sections = read_sections(path, known)
    return sections, join(path, sections, node) if reads_ekf else []


def gather_parameters(
    files: Iterable[Path],
    overrides: Iterable[tuple[str, str]],
    node: str,
    known: Collection[str],
    *,
    reads_ekf: bool = False,
) -> tuple[dict[str, Any], list[str]]:
    """The values for one node, the last winning, and warnings about names that were left out.

    A file may serve other nodes too, so a strange name in it is only a warning.
    """
    values, warnings = {}, []
    for path in files:
        sections, notes = sections_for(path, node, known, reads_ekf=reads_ekf)
        warnings += notes
        for name, value in values_for(path, sections, node, known).items():
            if name in known or is_for_sensor(name) or (reads_ekf and is_ekf_name(name)):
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
