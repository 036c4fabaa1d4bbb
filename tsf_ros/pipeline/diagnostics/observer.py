"""What a pipeline shows of its work to whatever draws it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

from tsf_ros.estimators import Estimate, Innovation
from tsf_ros.pipeline.diagnostics.health import Status
from tsf_ros.pipeline.diagnostics.truth import Truth
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.wire import Stamp
from tsf_ros.sensors import Sensor


class Observer(Protocol):
    def on_estimate(self, stamp: Stamp, estimate: Estimate) -> None:
        """In the filter's own world."""

    def on_message(self, sensor: Sensor, t: float, message: Message) -> None:
        """An aiding sensor has read it. Its numbers may be anything."""

    def on_innovation(self, innovation: Innovation) -> None: ...

    def on_truth(self, estimate: Estimate, truth: Truth) -> None:
        """The two are of the same moment."""

    def on_report(self, statuses: Mapping[str, Status]) -> None:
        """By declared topic, once a second."""
