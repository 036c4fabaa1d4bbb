"""Averages a magnetometer's samples over an update period."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

from tsf_ros.arrays import Triple
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.kernel.core import VectorWindow
from tsf_ros.sensors.gated import Model, SensorAid

NOISE_SHARE = 0.015  # of the field, for a consumer sensor
# Drivers repeat or smooth samples that come faster, so averaging them gains nothing more.
MAX_INDEPENDENT_HZ = 50.0
REFERENCE_JUMP = 0.2
# As shares of the field. A message that states noise outside these has its units wrong.
MIN_STATED_NOISE, MAX_STATED_NOISE = 1e-6, 0.3


class FieldModel(Model, Protocol):
    @property
    def noise_stddev(self) -> float | None: ...
    @property
    def declination(self) -> float: ...
    @property
    def disturbance_stddev(self) -> float | None: ...
    @property
    def _iron_guess(self) -> float | None: ...


FieldSample = tuple[Triple, float | None, int]
"""The field in the IMU's frame, its variance, and how often its strength has changed tenfold."""


class FieldAverage(NamedTuple):
    """The samples since the last update, in shares of the field's strength."""

    field: Triple
    by_offset: tuple[Triple, ...]
    """What it gains from hard iron along each axis."""
    by_delay: Triple
    variances: Triple
    noise_is_guess: bool
    duration_s: float


class FieldAid(SensorAid[FieldModel], ABC):
    """Works in shares of the field's strength at alignment, so the unit cannot matter."""

    MUTABLE: ClassVar[tuple[str, ...]] = ("_window",)

    def __init__(self, sensor: FieldModel, setup: Setup) -> None:
        super().__init__(sensor)
        self._period_s = setup.update_period_s
        self._aligned = self._disturbed = False
        self._trust_attitude = setup.orientation_given
        self._reference: Triple | None = None
        self._strength, self._unit_changes = 1.0, 0
        self._window = VectorWindow()
        self._fused_s = -math.inf

    @property
    def window(self) -> VectorWindow:
        """Until this is due, `fuse` does nothing but add to it."""
        return self._window if self._aligned else VectorWindow()

    def restart(self, belief: Belief) -> None:
        """Reinitialise from the next sample."""
        self._aligned = self._trust_attitude = False
        belief.heading_sources -= {self.name}

    def follow(self, belief: Belief, field_world: Triple) -> None:
        """Take the modelled field."""
        if self._reference is None:
            self._aligned = False
        elif math.dist(field_world, self._reference) > REFERENCE_JUMP * math.hypot(*field_world):
            self._note_reference_jump(belief)
        self._reference = field_world

    def fuse(self, belief: Belief, t: float, sample: FieldSample) -> None:
        now_s, period_s = belief.elapsed_s, self._period_s
        field, variance, unit_changes = sample
        if self._aligned and unit_changes != self._unit_changes:
            self.restart(belief)
        if not self._aligned:
            self._strength = math.hypot(*field)
            self._aligned = self._align(belief, t, self._share(field))
            self._fused_s, self._unit_changes = now_s - period_s, unit_changes
            if not self._aligned:
                return
            belief.orient(self.name)
            self._begin_window(belief)
        elif self._window.count and now_s - self._window.heard_s > period_s:
            self._begin_window(belief)
        if self._window.add(belief.kernel, field, now_s):
            self._update(belief, t, self._average(belief, variance, now_s - self._fused_s))
            self._fused_s = now_s
            self._begin_window(belief)
            if self._disturbed != (self.name in belief.disturbed_fields):
                belief.disturbed_fields ^= {self.name}

    def _begin_window(self, belief: Belief) -> None:
        iron = belief.kernel.layout.offset(self.keys["hard_iron"])
        self._window = VectorWindow(self._fused_s + 0.999 * self._period_s, self._strength, iron)

    def _note_reference_jump(self, belief: Belief) -> None:
        pass

    @abstractmethod
    def _align(self, belief: Belief, t: float, field: Triple) -> bool: ...

    @abstractmethod
    def _update(self, belief: Belief, t: float, average: FieldAverage) -> None: ...

    def _share(self, field: Triple) -> Triple:
        x, y, z = field
        return x / self._strength, y / self._strength, z / self._strength

    def _average(self, belief: Belief, variance: float | None, duration_s: float) -> FieldAverage:
        stated = math.sqrt(variance or 0)
        if not MIN_STATED_NOISE < stated / self._strength < MAX_STATED_NOISE:
            stated = 0.0
        stddev = self.sensor.noise_stddev or stated
        if stddev < MIN_STATED_NOISE * self._strength:
            stddev = 0.0
        share = stddev / self._strength or NOISE_SHARE
        count = min(self._window.count, max(duration_s * MAX_INDEPENDENT_HZ, 1))
        return FieldAverage(
            *self._window.mean(belief.kernel), (share**2 / count,) * 3, not stddev, duration_s
        )
