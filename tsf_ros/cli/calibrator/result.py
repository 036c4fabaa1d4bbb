"""What a calibration hands to the command."""

from __future__ import annotations

from dataclasses import dataclass, field
from textwrap import TextWrapper

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.estimators.parameters import AttitudeParameters


@dataclass
class Result:
    """Filled in as the work goes on, so that the warnings outlive a refusal."""

    values: dict[str, float | Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    plot_png: bytes = b""

    def parameter_file(self) -> str:
        """The notes and the warnings are its comments."""
        AttitudeParameters.from_mapping(self.values)  # never write what the nodes would refuse
        comments = self.notes + [f"Warning: {warning}" for warning in self.warnings]
        wrapper = TextWrapper(98, break_long_words=False, break_on_hyphens=False)
        lines = [f"# {line}" for comment in comments for line in wrapper.wrap(comment)]
        lines += ["/**:", "  ros__parameters:"]
        for name, value in self.values.items():
            numbers = ", ".join(f"{number:.6e}" for number in np.ravel(value))
            lines.append(f"    {name}: " + (f"[{numbers}]" if np.ndim(value) else numbers))
        return "\n".join([*lines, ""])
