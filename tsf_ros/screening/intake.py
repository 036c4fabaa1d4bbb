"""What a sensor may use while it checks a sample, before that joins the timeline."""

from __future__ import annotations

from dataclasses import dataclass

from tsf_ros.fusion.journal import Journal
from tsf_ros.geodesy import LocalFrame
from tsf_ros.screening.screen import Screen


@dataclass
class Intake:
    """Nothing here is rewound, as each sample passes once."""

    journal: Journal
    screen: Screen
    frame: LocalFrame | None = None
    """The map's place on the Earth."""
