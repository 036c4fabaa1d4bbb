"""A twist from successive poses, in a frame that may drift, jump or be reset."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.kernel.core import Pose
from tsf_ros.rewindable import Rewindable

SHORTEST_STEP_S, LONGEST_STEP_S = 0.03, 1.2
# For the linear and the angular part: the least jump, the top acceleration, and the top speed.
LEAST_JUMP, TOP_ACCELERATION = np.array([0.05, 0.05]), np.array([15.0, 30.0])
TOP_SPEED = np.array([60.0, 15.0])
JUMP_SIGMAS, SHARE = 6.0, 0.1
SHORTEST_GAP_S, GAP_PERIODS, GAP_SPEED = 0.5, 3.5, 3.0
JITTER_SHARE = 0.25  # of the steps that go back on the one before; 0.4 for pure noise
NOISY_TURN = 0.02  # rad; a lead would only amplify such noise


class Increments(Rewindable):
    def __init__(self) -> None:
        self.twist: Array | None = None
        """Linear and angular, in two rows, on the moving frame's axes."""
        self.jumped = self.has_moved = self.repeats = False
        self.jitters = False
        """It has gone to and fro on the spot, as no wheels do."""
        self.gap: Pose | None = None
        """The way that it went while it was silent, if the last pose ended a silence."""
        self.period_s = 0.0
        self.scatter = np.zeros(2)
        """The mean square of what each step differs from the one before."""
        self._pose, self._t, self._count = Pose(), -math.inf, 0
        self._reversals = 0.0
        self._owed = self._seen = np.zeros((2, 3))
        self._lead = np.zeros(3)

    def take(self, t: float, pose: Pose) -> bool:
        """False if the pose came too soon after the last to tell anything."""
        if 0 <= (dt := t - self._t) < max(SHORTEST_STEP_S, self.period_s / 3):
            return False
        before, self._pose, self._t, self.gap = self._pose, pose, t, None
        step = _step(before, pose)
        self.repeats = not step.any()
        sizes, was_jump = np.hypot.reduce(step, axis=1), self.jumped
        if dt > LONGEST_STEP_S or 0 < GAP_PERIODS * self.period_s < dt > SHORTEST_GAP_S:
            self._after_gap(dt, before, step)
            return True
        if (sizes > TOP_SPEED * dt).any():
            self.jumped, self.twist = True, None if was_jump else self.twist
            return True
        self._note_jitter(step)
        self.has_moved |= bool(sizes[0])
        seen, self._seen = self._seen, step / dt
        self._count += 1
        self.period_s += (dt - self.period_s) * max(1 / self._count, SHARE)
        if self.twist is None:
            self.jumped, self.twist, self._owed = False, self._seen, self._seen * self.period_s
            self._lead = self._owed[1]
            return True
        # A step that is like the one before is motion, however sudden that one was.
        misses = np.hypot.reduce(step - self.twist * dt, axis=1)
        if was_jump:
            misses = np.minimum(misses, np.hypot.reduce(step - seen * dt, axis=1))
        limits = LEAST_JUMP + TOP_ACCELERATION * dt**2 + JUMP_SIGMAS * np.sqrt(self.scatter)
        limits += np.hypot.reduce(self.twist, axis=1) * dt
        self.jumped = bool((misses > limits).any())
        self.scatter = self.scatter + SHARE * (np.minimum(misses, limits) ** 2 - self.scatter)
        if not self.jumped:
            # The filter holds each twist until the next, so uneven stamps must not change the sum.
            self._owed = self._owed + step - self.twist * dt
            # The turn leads by one step, or it would lag by that. The speed gets its lead later.
            lead_s = self.period_s / (1 + self.scatter[1] / NOISY_TURN**2)
            lead, self._lead = self._lead, self._seen[1] * lead_s
            self._owed[1] += self._lead - lead
            if self.repeats and np.abs(self._owed).max() < 1e-4:
                self._owed = step
            self.twist = self._owed / self.period_s
        return True

    def _after_gap(self, dt: float, before: Pose, step: Array) -> None:
        """An odometry that is back at its origin has most likely been reset."""
        distance, from_origin = math.hypot(*step[0]), math.hypot(*self._pose.translation_m)
        top_speed = GAP_SPEED + (0 if self.twist is None else 2 * math.hypot(*self.twist[0]))
        self.jumped, self.twist = True, None
        if dt < math.inf and distance < top_speed * dt and from_origin >= distance / 10:
            self.gap, self.twist = before.inverse().then(self._pose), step / dt
            self.period_s = self.period_s or min(dt, LONGEST_STEP_S)
            self.has_moved |= bool(distance)
            self._owed, self._lead = self.twist * self.period_s, self.twist[1] * self.period_s

    def _note_jitter(self, step: Array) -> None:
        """Encoders may flicker too, but not sideways, and a turn on the spot keeps its sense."""
        (x, y, _), (shift, turn) = np.abs(step[0]), (step * self._seen).sum(axis=1)
        is_reversal = shift < 0 and turn < 0 and y > x / 5
        self._reversals += SHARE * (float(is_reversal) - self._reversals)
        self.jitters |= self._reversals > JITTER_SHARE


def _step(before: Pose, after: Pose) -> Array:
    """The shift and the rotation vector, on the axes that the frame had halfway."""
    change = before.inverse().then(after)
    x, y, z, w = change.quaternion_xyzw
    if w < 0:
        x, y, z, w = -x, -y, -z, -w
    sine, length = math.hypot(x, y, z), math.hypot(x, y, z, 1 + w)
    halfway_back = Pose((0, 0, 0), (-x / length, -y / length, -z / length, (1 + w) / length))
    factor = 2 * math.atan2(sine, w) / sine if sine else 0.0
    step = np.array([halfway_back.turn(change.translation_m), (factor * x, factor * y, factor * z)])
    return step * (np.abs(step) > 1e-9)  # so that rounding is no motion
