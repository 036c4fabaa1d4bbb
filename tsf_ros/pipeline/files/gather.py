"""Read ROS 2 parameter files and `-p` values without ROS."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import yaml

from tsf_ros.parameters import unknown_parameter
from tsf_ros.pipeline.attached import is_for_sensor
from tsf_ros.pipeline.files.parameter_text import read_sections
from tsf_ros.pipeline.files.sections import is_for_ros, values_for


def gather_parameters(
    files: Iterable[Path], overrides: Iterable[tuple[str, str]], node: str, known: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """The values for one node, the last winning, and warnings about names that were left out.

    A file may serve other nodes too, so a strange name in it is only a warning.
    """
    values, warnings = {}, []
    for path in files:
        for name, value in values_for(path, read_sections(path, known), node, known).items():
            if name in known or is_for_sensor(name):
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
