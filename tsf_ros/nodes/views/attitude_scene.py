"""The attitude from close up, with charts of its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

from visualization_msgs.msg import Marker

from tsf_ros.estimators import Estimate
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views import body, field
from tsf_ros.nodes.views.accuracy import Chart
from tsf_ros.nodes.views.camera import CLOSE_UP
from tsf_ros.nodes.views.scene import Pens, Scene
from tsf_ros.nodes.views.status import TEXT_HEIGHT
from tsf_ros.pipeline import Pipeline

_CHART_STEP_S = 0.1


class AttitudeScene(Scene):
    CAMERA, CONES = CLOSE_UP, slice(0, 3, 2)  # x and z leave y no freedom

    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__(pipeline)
        self._feels_gravity = cast(AttitudeParameters, pipeline.estimator.parameters).use_accel
        self._charts, self._charted_t = [Chart(name) for name in self._measured], -math.inf

    def advance(self, estimate: Estimate) -> None:
        super().advance(estimate)
        if estimate.t - self._charted_t >= _CHART_STEP_S:
            self._charted_t = estimate.t
            for chart, now in zip(self._charts, self.measures(), strict=True):
                chart.add(estimate.t, now)

    def draw(self, pens: Pens) -> Iterator[Marker]:
        assert self.estimate
        yield from super().draw(pens)
        yield from self._field.draw(self._enu(pens), self.estimate, as_compass=False)
        text_height = TEXT_HEIGHT * self.CAMERA.half_height
        yield from body.axes(pens.body, text_height)
        if self._feels_gravity:
            has_north = self._pipeline.field is not None
            yield from field.horizon(self._enu(pens), text_height, has_north=has_north)
        scale = 1.0 if len(self._charts) > 1 else 1.4
        for row, chart in enumerate(self._charts):
            corner = [pens.screen.unit_m * each for each in (1.13, 0.5 * row - 0.94, 0)]
            yield from chart.draw(pens.screen.within(Pose(corner), scale))

    @property
    def _measured(self) -> list[str]:
        return ["tilt", "heading"] if self._feels_gravity else ["attitude"]
