"""Tells a vehicle that stands from one that cruises smoothly, which feel the same to an IMU."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.filter import chi_square
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.motion import DOUBT_S, SETTLING_S
from tsf_ros.kernel.core import ImuWindow, Spared
from tsf_ros.sensors.constraints.rest import REST_GATE, learn_gyro_bias, unexplained_rate

ZERO_VELOCITY_STDDEV = 0.02
# Slow wheels read zero between their encoders' ticks.
PARKING_S = 0.25
NOISE_MEMORY_S = 0.3
# A body may sway on standing wheels, which shows between this many windows of the gyro.
SWAY_WINDOWS, SWAY_SIGMAS = 4, 6.0
# A steady reading on parked wheels is a bias after this long: at once, if none is known yet; soon,
# if it is smaller than the known one; and else the later the further it is from that, in rad/s.
FIRST_BIAS_S, SMALLER_BIAS_S, NEW_BIAS_S, NEW_BIAS = 0.3, 1.0, 10.0, 0.01
# The speed must be known to be below this, with three sigmas to spare.
MAX_SPEED = 0.2
# Under steady aiding, the velocity's error is a new one after about this long.
VELOCITY_MEMORY_S = 1.0
# A vehicle that shook on the way and has now fallen this much quieter gets more credit.
QUIET_SHARE = 0.4
MAX_SPEED_WHEN_QUIET = 0.7
SHAKE_MEMORY_S = 5.0
VETO_S = 10.0
PRESUMING_SPEED_STDDEV, PRESUMED_BIAS_STDDEV = 1.5, 0.005
PRESUMED_TURN_SHARE = 0.25  # of the yaw rate, for the chance that it is real


class Standstill(Aid):
    """While it stands, the velocity is zero and the gyro reads its bias."""

    def __init__(self, *, detects_rest: bool) -> None:
        super().__init__("zero_velocity")
        self._detects_rest = detects_rest
        self._still_s = 0.0
        self._travelled: Triple = (0.0, 0.0, 0.0)
        self._moving_shake = self._parked_s = self._noise = 0.0
        self._rates: tuple[Triple, ...] = ()
        self._may_presume = True

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion = belief.motion
        motion.is_parked = False
        if not (belief.located and self._detects_rest):
            return
        if motion.has_odometry(belief.elapsed_s):
            self._park(belief, t, window)
            return
        motion.at_rest = self._stands(belief, window.duration) and self._hold_still(belief, t)
        # A hovering drone, too, is steady for moments, and may turn meanwhile.
        if motion.stillness.still_s < DOUBT_S or not _may_idle(belief):
            return
        if motion.at_rest:
            motion.has_rested |= learn_gyro_bias(belief, t, window)
        elif self._may_presume and belief.elapsed_s - motion.stillness.still_s < SETTLING_S:
            self._may_presume = not (motion.has_rested or motion.imu_lacks or _presume_bias(belief))

    def _park(self, belief: Belief, t: float, window: ImuWindow) -> None:
        """Standing wheels prove rest however the IMU shakes, if they would tell of a turn."""
        motion = belief.motion
        self._moves(window.duration, motion.odometry_speed, motion.stillness.shake)
        stands = motion.odometry_s - motion.rolled_s > PARKING_S
        rate, _, rate_noise, _ = window.moments()
        motion.at_rest, self._rates = False, (*self._rates, rate)[-SWAY_WINDOWS:]
        if not (stands and (motion.still or motion.wheels_tell_turns)):
            self._parked_s = 0.0
            return
        if not self._hold_still(belief, t):
            return
        # Stops are short, so the shaking of the drive must not count as the gyro's noise.
        self._parked_s = min(self._parked_s + window.duration, NOISE_MEMORY_S + window.duration)
        self._noise += (rate_noise - self._noise) * window.duration / self._parked_s
        density = max(math.sqrt(max(self._noise, 0)), belief.quiet_gyro_density, 1e-7)
        if len(self._rates) == SWAY_WINDOWS:
            variance = density**2 / window.duration
            noise = self._with_sway(variance)
            is_bias = learn_gyro_bias(belief, t, window, noise)
            if not is_bias and _must_be_bias(belief):
                belief.add_noise("gyro_bias", math.hypot(*unexplained_rate(belief)) ** 2)
                is_bias = learn_gyro_bias(belief, t, window, noise)
            motion.at_rest = is_bias and max(noise) == variance
        motion.has_rested |= motion.at_rest
        motion.parked_gyro = rate, density
        is_unmoved = motion.rolled_s == -math.inf and not motion.has_rested
        motion.is_parked = motion.at_rest or (is_unmoved and motion.stillness.still_s > 0)

    def _with_sway(self, variance: float) -> list[float]:
        """Sway lasts for several windows, so it weighs as that many times its range."""
        ranges = (max(axis) - min(axis) for axis in zip(*self._rates, strict=True))
        limit = SWAY_SIGMAS * math.sqrt(variance)
        return [SWAY_WINDOWS * size**2 if size > limit else variance for size in ranges]

    def _hold_still(self, belief: Belief, t: float) -> bool:
        noise = (ZERO_VELOCITY_STDDEV**2,) * 3
        spared = Spared.POSE_AND_YAW_RATE if belief.dead_reckons else Spared.NOTHING
        measurement = Measurement.of_states(belief.kernel, "velocity", (0, 0, 0), noise, spared)
        return belief.fuse(self.name, t, measurement, REST_GATE, noise_is_bound=True).accepted

    def _moves(self, dt: float, speed: float, shake: float) -> None:
        self._still_s, self._travelled = 0.0, (0.0, 0.0, 0.0)
        if speed > MAX_SPEED_WHEN_QUIET:
            self._moving_shake += (shake - self._moving_shake) * min(dt / SHAKE_MEMORY_S, 1)

    def _stands(self, belief: Belief, dt: float) -> bool:
        motion, now_s, velocity = belief.motion, belief.elapsed_s, belief.kernel.vector("velocity")
        speed, shake = math.hypot(*velocity), motion.stillness.shake
        if not (motion.still and _may_idle(belief)):
            self._moves(dt, speed, shake)
            return False
        stddev = belief.speed_stddev()
        is_vetoed = now_s - motion.contradicted_s < VETO_S
        if is_vetoed or max(speed - 3 * stddev, stddev) > MAX_SPEED_WHEN_QUIET:
            self._moves(dt, speed - 3 * stddev, shake)
            return False
        if speed < MAX_SPEED_WHEN_QUIET and shake < QUIET_SHARE * self._moving_shake:
            return True
        self._still_s += dt
        x, y, z = self._travelled
        self._travelled = x + velocity[0] * dt, y + velocity[1] * dt, z + velocity[2] * dt
        if motion.has_fixes(now_s) and self._still_s > VELOCITY_MEMORY_S:
            speed = math.hypot(*self._travelled) / self._still_s
            stddev *= math.sqrt(VELOCITY_MEMORY_S / self._still_s)
        return speed + 3 * stddev < MAX_SPEED


def _may_idle(belief: Belief) -> bool:
    """A hovering drone is steady and slow too, but shakes."""
    stillness = belief.motion.stillness
    return stillness.is_quiet or stillness.is_smooth


def _presume_bias(belief: Belief) -> bool:
    """Plain fixes cannot prove rest, but most bodies that are steady from the start do stand."""
    kernel, stillness, stddev = belief.kernel, belief.motion.stillness, belief.speed_stddev()
    if not math.hypot(*kernel.vector("velocity")) < 3 * stddev < 3 * PRESUMING_SPEED_STDDEV:
        return False
    variance = PRESUMED_BIAS_STDDEV**2 + stillness.shake_densities[0] ** 2 / DOUBT_S
    turn = PRESUMED_TURN_SHARE * kernel.to_world(stillness.rate)[2]
    noise = [variance + (turn * share) ** 2 for share in kernel.from_world((0, 0, 1))]
    measurement = Measurement.of_states(kernel, "gyro_bias", stillness.rate, noise)
    belief.hypotheses.update(measurement, chi_square.quantile(REST_GATE, 3), weigh=False)
    return True


def _must_be_bias(belief: Belief) -> bool:
    """The alternative is a turntable, or a driver that leaves its yaw rate at zero."""
    motion = belief.motion
    steady_s = min(motion.stillness.still_s, motion.odometry_s - motion.rolled_s)
    if not motion.has_rested:
        return motion.wheels_tell_turns and steady_s > FIRST_BIAS_S
    if math.hypot(*motion.stillness.rate) < math.hypot(*belief.kernel.vector("gyro_bias")) / 2:
        return steady_s > SMALLER_BIAS_S
    change = math.hypot(*unexplained_rate(belief))
    return motion.wheels_steer and steady_s > NEW_BIAS_S * max(change / NEW_BIAS, 1)
