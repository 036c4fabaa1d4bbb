"""How much hard iron to allow for: what the body has carried all along, and what comes on board."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import UP
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import Filter
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.priors import REVIEW_PERIOD_S, UnknownSize

# Sizes are shares of the field. The odds of each, for a sensor of which nothing is known:
CALIBRATED_STDDEV = 0.01
ODDS = {CALIBRATED_STDDEV: 0.7, 0.03: 0.1, 0.1: 0.12, 0.3: 0.08, 1.0: 0.002}
ODDS_AGAINST_A_GUESS, LEAST_STDDEV = 1e-4, 1e-6
# Until the body has turned this far, what the filter seems to learn is an error of linearisation.
# That is gross while the tilt is still being found.
TELLING_RAD, SETTLED_TILT = 0.2, math.radians(1.5)
# The filter was linearised about a field with the iron in it, so this share of a find is off.
SECOND_ORDER = 0.3
LEAST_HORIZONTAL = 0.2
# A disturbance has come from outside if it exceeds what turning can make of iron on board.
ARRIVAL, ARRIVAL_PER_RAD, ARRIVAL_HOLD_RAD = 0.12, 2.0, 12.0
# It is on board now if it scatters this much less on the IMU's axes than in the world.
ON_BOARD_SHARE, LEAST_SCATTER, LEAST_CHANGE = 0.3, 0.04, 0.05
TURNING_RATE, MEMORY_RAD = 0.2, 1.5


def iron_odds(guess: float | None) -> dict[float, float]:
    """The filter starts narrow even on a wide guess, which it takes on as the body turns."""
    if guess is None:
        return ODDS
    guess = guess and max(guess, LEAST_STDDEV)
    others = [min(guess, CALIBRATED_STDDEV), *(size for size in ODDS if size > guess)]
    return dict.fromkeys(others, ODDS_AGAINST_A_GUESS) | {guess: 1.0}


class HardIron(Rewindable):
    MUTABLE: ClassVar[tuple[str, ...]] = ("_prior",)

    def __init__(self, guess: float | None, keys: Mapping[str, str]) -> None:
        self._keys, self._prior = keys, UnknownSize(keys["hard_iron"], iron_odds(guess))
        self._reviewed_s, self._found = -math.inf, 0.0
        self._turned = self._hold_rad = 0.0
        self._moments: Array | None = None
        self._start: tuple[float, Array, Triple] | None = None
        self._farthest_rad = 0.0

    def tie(self, kernel: Filter, horizontal_field: float, *, heading_too: bool) -> None:
        """What has just been set from one reading shares that reading's iron."""
        layout, R = kernel.layout, kernel.rotation
        if (key := self._keys["hard_iron"]) not in layout:
            return
        local, change = self._keys["local_field"], np.eye(layout.dimension)
        north = np.multiply(kernel.world_vector(local), (1, 1, 0)) / max(horizontal_field, 1e-9)
        change[layout[local], layout[key]] = -np.eye(3)
        change[layout[self._keys["earth_field"]], layout[key]] = (
            -np.array([0 * UP, north, UP]) @ R.T
        )
        if heading_too:
            across = R @ np.cross(north, UP) / max(horizontal_field, LEAST_HORIZONTAL)
            change[:, layout[key]] += np.outer(edits.turning_direction(kernel, UP), across)
        edits.transform_errors(kernel, change)

    def note_jump(self) -> None:
        self._moments = None

    def review(
        self, belief: Belief, dt: float, disturbance_world: Triple | None, horizontal_field: float
    ) -> None:
        """`disturbance_world` is the local field less the Earth's, if that is worth the name."""
        if self._keys["hard_iron"] not in belief.kernel.layout:
            return
        if self._farthest_rad < TELLING_RAD:
            self._farthest_rad = max(self._farthest_rad, self._angle_from_start(belief))
        if disturbance_world is None:
            self._moments, self._turned, self._hold_rad = None, 0.0, 0.0
        else:
            self._follow(belief, dt, np.array(disturbance_world))
        if belief.elapsed_s - self._reviewed_s >= REVIEW_PERIOD_S:
            self._reviewed_s = belief.elapsed_s
            trust = min(self._farthest_rad / TELLING_RAD, 1) ** 2
            if trust < 1 and belief.tilt_variance() > SETTLED_TILT**2:
                self._prior.unlearn(belief)
            self._prior.review(belief, trust=trust, may_change=self._hold_rad <= 0)
            self._allow_for_curvature(belief, horizontal_field)

    def _angle_from_start(self, belief: Belief) -> float:
        """By the estimate, which corrections move too, and by the gyro, which drifts."""
        kernel = belief.kernel
        self._start = self._start or (belief.elapsed_s, kernel.rotation, kernel.swept)
        start_s, R, swept = self._start
        drift = np.multiply(kernel.vector("gyro_bias"), belief.elapsed_s - start_s)
        by_gyro = math.dist(kernel.swept, swept + drift)
        return min(by_gyro, float(np.linalg.norm(kernel.rotation - R)) / math.sqrt(2))

    def _follow(self, belief: Belief, dt: float, disturbance: Array) -> None:
        """Only turning tells a magnet that has come near from one that has come on board."""
        kernel, squared = belief.kernel, float(disturbance @ disturbance)
        angle = math.hypot(*kernel.rate) * dt
        self._turned, self._hold_rad = self._turned + angle, self._hold_rad - angle
        if squared > (ARRIVAL + ARRIVAL_PER_RAD * self._turned) ** 2:
            self._hold_rad = ARRIVAL_HOLD_RAD
        if angle < TURNING_RATE * dt:
            self._moments = None
            return
        moments = np.concatenate([disturbance, kernel.rotation @ disturbance, [squared]])
        if self._moments is not None:
            moments += (self._moments - moments) * math.exp(-angle / MEMORY_RAD)
        self._moments = moments
        in_world, on_board = np.square(moments[:6]).reshape(2, 3).sum(axis=1)
        scatter = moments[6] - in_world
        is_on_board = scatter > max(LEAST_SCATTER**2, (moments[6] - on_board) / ON_BOARD_SHARE)
        known = max(9 * kernel.mean_variance(self._keys["hard_iron"]), LEAST_CHANGE**2)
        if is_on_board and on_board > known:
            for name in ("hard_iron", "local_field"):
                belief.add_noise(self._keys[name], on_board)
            self._prior.added_variance += on_board
            self._moments = None

    def _allow_for_curvature(self, belief: Belief, horizontal_field: float) -> None:
        kernel = belief.kernel
        found = math.hypot(*kernel.vector(self._keys["hard_iron"])) ** 2
        found -= 3 * self._prior.added_variance
        if found > 1.2 * self._found + 1e-3 and not belief.has_heading:
            stddev, self._found = SECOND_ORDER * math.sqrt(found - self._found), found
            edits.rescale_about(kernel, UP, 1, stddev / max(horizontal_field, LEAST_HORIZONTAL))
            kernel.add_noise(self._keys["earth_field"], (0, stddev**2, stddev**2))
