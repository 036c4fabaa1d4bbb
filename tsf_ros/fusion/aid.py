"""The one interface between the filter and its sensors and constraints."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.kernel.core import ImuWindow
from tsf_ros.models.layout import State
from tsf_ros.rewindable import Rewindable


class Aid(Rewindable):
    """A sensor or a constraint inside a running filter. It overrides what it needs.

    A late sample rewinds it, so all that it remembers must be in its own attributes.
    """

    gives_fixes = False
    """Its samples tell the place in the map."""

    def __init__(self, name: str) -> None:
        self.name = name

    def states(self) -> Mapping[str, State]:
        """What it needs estimated. Aids that give the same key share that state."""
        return {}

    def fuse(self, belief: Belief, t: float, sample: Any) -> Verdict | None:
        """Take one of its samples."""

    def recover(self, belief: Belief, t: float, sample: Any) -> None:
        """Believe this sample over the filter, as `fuse` has found it SHIFTED or LOST."""

    def step(self, belief: Belief, t: float, window: ImuWindow) -> Verdict | None:
        """Take the IMU's samples of one update period."""

    def restart(self, belief: Belief) -> None:
        """The filter has started over, and its states are back at their priors."""
