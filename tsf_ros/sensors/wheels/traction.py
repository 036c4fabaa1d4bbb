"""Tells whether the wheels grip, by comparing their velocity with the IMU's.

The wheels are trusted unless the evidence is strong: an accelerometer on a robot is often aliased,
smoothed or slow, and a distance that is wrongly withheld is lost for good.
"""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from tsf_ros.rewindable import Rewindable

# The inertial speed follows gripping wheels within this time, so slower slip goes unseen.
FOLLOW_S = 0.7
NOISE_MEMORY_S = 10.0
CHANCE_CORRELATION = 0.2
MAX_DENSITY = 1.0  # m/s²/√Hz
FIRST_MISS_STDDEV, LEAST_MISS_STDDEV = 0.05, 0.02  # m/s
# The wheels may lag by this long, as controllers average, and the IMU by this share of it.
LAG_S, IMU_LAG_SHARE = 0.2, 0.3
LAG_STDDEV = 0.1
CHANGE_MEMORY_S, CHANGE_STDDEV = 0.5, 0.25
# An accelerometer has proven itself once it has felt such a change of speed, to this share.
PROVING_CHANGE, PROVING_TOLERANCE = 0.06, 0.3
PATIENCE_S = 0.3  # how long it is trusted without that proof
OPPOSED_CHANGE = 2.0  # m/s, summed over manoeuvres
BLOCKED_SPEED_SHARE = 0.3
MAX_DRIFT, DROPOUT_SPEED = 0.08, 1.0  # m/s


class Spin(NamedTuple):
    """Wheels that lead the body by this speed, while it accelerates this hard."""

    lead: float
    acceleration: float


# The first needs no further evidence; for a while after it, nor does the second.
HARD_SPIN, SPIN = Spin(0.6, 2.0), Spin(0.2, 0.5)


class Grip(enum.Enum):
    HOLDS = enum.auto()
    SLIPS = enum.auto()
    BLOCKED = enum.auto()


class Traction(Rewindable):
    """Velocities are forward + i · left, in m/s."""

    def __init__(self, velocity: complex, sigmas: float, timeout_s: float) -> None:
        self._sigmas, self._timeout_s = sigmas, timeout_s
        self.grip = Grip.HOLDS
        self.lag_variance = 0.0
        """The square of the part of the wheels' miss that a delay would explain."""
        self._wheel = self._inertial = velocity
        self._sudden_change = self._imu_change = self._wheel_change = 0j
        self._excess = self._first_excess = self._first_inertial = 0j
        self._is_proven = self._wheels_began = False
        self._disputed_s = self._age_s = self._lasting_variance = 0.0
        self._excess_variance, self._spun_s = FIRST_MISS_STDDEV**2, -math.inf
        self._peak = self._credible_s = self._manoeuvre = 0.0
        self._lag_moment = self._lag_weight = 0.0
        self._agreement = 0.0

    @property
    def velocity(self) -> complex:
        """The body's."""
        if self.grip is Grip.HOLDS:
            return self._wheel
        return self._inertial if self.grip is Grip.SLIPS else 0j

    @property
    def accel_density(self) -> float:
        """The accelerometer's white noise that would explain the part of the misses that lasts."""
        lasting = self._lasting_variance - CHANCE_CORRELATION * self._excess_variance
        return min(math.sqrt(2 * max(lasting, 0) / FOLLOW_S), MAX_DENSITY)

    @property
    def lag_s(self) -> float:
        """How long the wheels lag behind the IMU."""
        prior = max(self._excess_variance, LEAST_MISS_STDDEV**2) * FOLLOW_S / LAG_STDDEV**2
        return min(max(self._lag_moment / (max(self._lag_weight, 0) + prior), 0), LAG_S)

    @property
    def acceleration(self) -> complex:
        """By the IMU, over about as long as the wheels may lag."""
        return self._sudden_change / LAG_S

    @property
    def is_opposed(self) -> bool:
        """The IMU feels braking while the wheels speed up, and the reverse."""
        return self._agreement < -OPPOSED_CHANGE

    def judge(
        self, dt: float, wheel: complex, pushed: complex, shake_density: float, *, turns: bool
    ) -> None:
        """`pushed` is the change of velocity that the IMU has felt since the last call."""
        self._note_changes(dt, wheel, pushed)
        miss, change = wheel - self._inertial, self._sudden_change
        excess = miss - min(max(_share(miss, change), -1), IMU_LAG_SHARE) * change
        self.lag_variance = max(abs(miss - excess) ** 2 - 4 * shake_density**2 * LAG_S, 0)
        variance = max(self._excess_variance, shake_density**2 * FOLLOW_S, LEAST_MISS_STDDEV**2)
        variance *= 1 + self._disputed_s / FOLLOW_S
        limit = self._sigmas * math.sqrt(variance + (CHANGE_STDDEV * self._manoeuvre) ** 2)
        if self._spins(miss):
            self.grip = Grip.SLIPS
        elif self.grip is Grip.BLOCKED and not turns and self._is_blocked(excess, limit):
            self._inertial *= math.exp(-dt / FOLLOW_S)
        elif abs(excess) <= (limit / 2 if self._disputed_s else limit):
            self._agree(dt, excess)
            self._learn_lag(dt, miss)
        else:
            if not self._disputed_s:
                self._first_excess, self._first_inertial = excess, self._inertial
                self._wheels_began = _share(self._wheel_change, excess) > 0.5
                self._peak = self._credible_s = 0.0
            self._disputed_s += dt
            if not turns and self._is_blocked(excess, limit):
                self.grip = Grip.BLOCKED
            else:
                self._dispute(excess)

    def _note_changes(self, dt: float, wheel: complex, pushed: complex) -> None:
        kept = math.exp(-dt / CHANGE_MEMORY_S)
        self._inertial += pushed
        self._sudden_change = self._sudden_change * math.exp(-dt / LAG_S) + pushed
        self._imu_change = self._imu_change * kept + pushed
        self._wheel_change = self._wheel_change * kept + wheel - self._wheel
        # A change that both have felt, of which the IMU may have lost a share.
        felt = min(abs(self._imu_change), abs(self._wheel_change))
        self._manoeuvre = max(felt, self._manoeuvre * math.sqrt(kept))
        if felt > PROVING_CHANGE:
            along = math.copysign(felt, _share(self._imu_change, self._wheel_change))
            self._agreement = min(self._agreement + along * dt / CHANGE_MEMORY_S, OPPOSED_CHANGE)
        self._wheel = wheel
        self._age_s += dt

    def _spins(self, miss: complex) -> bool:
        """Near the limit of friction, driven wheels run ahead of the body."""
        speed = abs(self._wheel)
        acceleration = _share(self._sudden_change, self._wheel) * speed / LAG_S
        lead = _share(miss, self._wheel) * speed
        if acceleration > HARD_SPIN.acceleration and lead > HARD_SPIN.lead:
            self._spun_s = self._age_s
        is_slippery = self._age_s - self._spun_s < NOISE_MEMORY_S and self._sigmas < math.inf
        return is_slippery and acceleration > SPIN.acceleration and lead > SPIN.lead

    def _is_blocked(self, excess: complex, limit: float) -> bool:
        if abs(self._inertial) >= BLOCKED_SPEED_SHARE * abs(self._wheel):
            return False
        if self.grip is Grip.BLOCKED:
            return True
        wheels_catch_up = _share(self._wheel_change, excess) < -0.1
        stood_before = self._is_proven and abs(self._first_inertial) < MAX_DRIFT
        is_credible = stood_before or not self._wheels_began
        is_clear = abs(excess) > 1.5 * limit and self._disputed_s > PATIENCE_S
        return is_clear and is_credible and not wheels_catch_up

    def _agree(self, dt: float, excess: complex) -> None:
        self.grip, self._disputed_s = Grip.HOLDS, 0.0
        self._inertial += excess * min(dt / FOLLOW_S, 1)
        share = dt / (dt + min(self._age_s + 1, NOISE_MEMORY_S))
        self._excess_variance += share * (abs(excess) ** 2 - self._excess_variance)
        # The wheels' own white noise drops out of the product of successive misses.
        product, self._excess = (excess * self._excess.conjugate()).real, excess
        self._lasting_variance += share * (product - self._lasting_variance)
        if (change := abs(self._wheel_change)) > PROVING_CHANGE:
            difference = abs(self._imu_change - self._wheel_change)
            self._is_proven |= difference < PROVING_TOLERANCE * change

    def _learn_lag(self, dt: float, miss: complex) -> None:
        """Regress on the wheels' change, as the IMU's own noise would look like a lag."""
        weight = self._wheel_change.conjugate() * dt
        self._lag_moment -= (miss * weight).real
        self._lag_weight += (self._sudden_change * weight).real / LAG_S

    def _dispute(self, excess: complex) -> None:
        """Slip is a change of the wheels that the IMU does not feel. The reverse is a jolt."""
        if self.grip is Grip.BLOCKED or _share(excess, self._first_excess) < 0:
            self._give_in(0.0)
            return
        self._peak = max(self._peak, abs(excess))
        # Slipping wheels pull the body toward their own speed, and skidding ones brake it.
        drift = _share(self._first_inertial - self._inertial, excess) * abs(excess)
        braking = _share(self._sudden_change, excess) * abs(excess) / LAG_S
        is_physical = _share(excess, self._inertial) >= 0 or braking > SPIN.acceleration
        slips = self._wheels_began and (is_physical or abs(excess) > DROPOUT_SPEED)
        self.grip = Grip.SLIPS if slips else Grip.HOLDS
        if slips and self._is_proven and is_physical and abs(excess) > self._peak / 2:
            self._credible_s = self._disputed_s
        if self._wheels_began and drift > MAX_DRIFT:
            self._give_in(drift)
        elif self._disputed_s > self._credible_s + (
            PATIENCE_S if self._wheels_began else 2 * PATIENCE_S
        ):
            self._give_in(abs(excess))
        elif self._disputed_s > self._timeout_s:
            self._is_proven = False
            self._give_in(abs(excess))

    def _give_in(self, error: float) -> None:
        """The IMU was wrong by this much."""
        self.grip, self._disputed_s, self._inertial = Grip.HOLDS, 0.0, self._wheel
        added = error**2 * FOLLOW_S / (2 * NOISE_MEMORY_S)
        self._excess_variance += added
        self._lasting_variance += added


def _share(vector: complex, whole: complex) -> float:
    """The part of the vector that lies along another, as a share of that one."""
    return (vector / whole).real if abs(whole) > 1e-9 else 0.0
