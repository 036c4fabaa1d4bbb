"""Wheel odometry inside the filter: it is followed closely, unless the IMU shows that it slips."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import Mounting, triple
from tsf_ros.filter import chi_square
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.journal import Innovation
from tsf_ros.fusion.motion import ODOMETRY_VALID_S, Rank, Travel
from tsf_ros.fusion.observation import miss
from tsf_ros.kernel.core import Rolling, Spared
from tsf_ros.sensors import chassis
from tsf_ros.sensors.gated import Model, SensorAid
from tsf_ros.sensors.wheels.blend import blend
from tsf_ros.sensors.wheels.stream import Stream
from tsf_ros.sensors.wheels.traction import LAG_S, Grip, Traction
from tsf_ros.sensors.wheels.turning import TurnCheck, TurnSource
from tsf_ros.sensors.wheels.twist import Fault, PlanarPose, Twist, TwistCheck

# A miss of more sigmas than this is taken as a jolt that the accelerometer missed.
JOLT_GATE = 0.999
ANNOUNCED_SLIP_M = 0.2
TURNING_RATE = 0.2
MAX_PERIOD_S = 1.2
LEAST_CATCH_UP_S = 0.05
# Beside fixes, wheels that are off by this speed and this share are faulty, and not just slipping.
GROSS_SPEED, GROSS_SHARE = 1.0, 0.2
UPRIGHT_COSINE, UPRIGHT_S = 0.5, 2.0
LEADING_WEIGHT = 1e4
_BACKWARD = (
    "the wheels and the IMU move in opposite directions: if the IMU faces backward, say so in "
    "imu_mounting or TF; else check the sign of the wheels' speed"
)


class WheelSample(NamedTuple):
    twist: Twist
    """Zero on the axes that are not measured; the yaw rate is then NaN."""
    variances: list[float]
    measured: list[bool]
    pose: PlanarPose | None
    mounting: Mounting
    rank: Rank = Rank.TWIST
    """Of its yaw rate."""
    leads: bool = False
    """Other odometries count only while this one is silent."""


class WheelAid(SensorAid[Model]):
    MUTABLE = ("_twist_check", "_stream", "_turn_check", "_traction", "turns")

    def __init__(self, sensor: Model, timeout_s: float) -> None:
        super().__init__(sensor)
        self._timeout_s, self._sigmas = timeout_s, math.sqrt(chi_square.quantile(sensor.gate, 1))
        self._twist_check, self._stream, self._turn_check = TwistCheck(), Stream(), TurnCheck()
        self.turns = TurnSource(sensor.name)
        self._corrections: Triple = (0.0, 0.0, 0.0)
        self._begin((0.0, 0.0, 0.0))
        self._strafes = self._is_following = False
        self._heard_s = self._upright_s = -math.inf

    def restart(self, belief: Belief) -> None:
        self._heard_s = -math.inf

    def fuse(self, belief: Belief, t: float, sample: WheelSample) -> None:
        if not belief.located:
            belief.locate_at_origin()
        dt, self._heard_s = belief.elapsed_s - self._heard_s, belief.elapsed_s
        known_fault = self._twist_check.fault
        twist = self._twist_check.mended(dt, sample.twist, sample.pose)
        if (fault := self._twist_check.fault) not in (known_fault, Fault.NONE):
            belief.journal.notice_once(self.name, t, fault.name, fault.value)
            belief.forget_velocity()
            self._is_following = False
        if self._contradicts_fixes(belief, t, twist.velocity, sample):
            self._is_following = False
            return
        yaw_rate = chassis.yaw_rate(belief, sample.mounting)
        dt = dt if self._is_following and dt <= MAX_PERIOD_S else 0.0
        self.turns.take(belief, dt, twist, sample.mounting, sample.rank)
        twist = self._stream.take(dt, twist)
        if not dt:
            self._begin(twist.velocity)
            self._is_following, self._upright_s, velocity = True, belief.elapsed_s, twist.velocity
        else:
            velocity = self._over_ground(belief, t, dt, twist, sample.mounting)
            self._turn_check.observe(belief, dt, twist, yaw_rate)
            self._check_mounting(belief, t, sample.mounting)
        chassis.calibrate_if_able(belief)
        motion = belief.motion
        climbs = not sample.measured[2] and belief.elapsed_s - motion.height_s < ODOMETRY_VALID_S
        if climbs:
            velocity = velocity[0], velocity[1], chassis.velocity(belief, sample.mounting)[2]
        travel = blend(belief, self.name, self._travel(belief, dt, velocity, sample, yaw_rate))
        self._tell_motion(belief, twist, velocity, travel)

        # With nothing else to hold them, axes that are not measured are as dead reckoning has them.
        is_alone, is_shared = belief.dead_reckons, len(motion.travels) > 1
        held = chassis.on_own_axes(sample.mounting, travel.velocity) if is_shared else (0, 0, 0)
        is_loose = False, "accel" in motion.imu_lacks, not belief.height_is_measured
        z = [
            v if on else other if is_alone or loose else math.nan
            for v, other, on, loose in zip(velocity, held, sample.measured, is_loose, strict=True)
        ]
        if climbs:
            z[2] = math.nan
        # Were the wheels' delay no state, it would pass for that of the fixes and shift the track.
        acceleration = 0j if is_alone else self._traction.acceleration
        predict, z = chassis.wheel_measurement(
            belief, sample.mounting, self.keys, yaw_rate, acceleration, z
        )
        spared = Spared.POSE_AND_YAW_RATE if is_alone else Spared.NOTHING
        # A lag lasts, so it weighs as much as white noise that is larger by the number of samples.
        lag = self._traction.lag_variance * max(2 * LAG_S / self._stream.period_s, 1) if dt else 0.0
        forward, sideways, upward = sample.variances
        noise = forward + lag, sideways + lag * self._strafes, upward
        before = belief.kernel.vector("velocity")
        self._update(belief, t, Measurement(predict, z, noise, spared=spared))
        if is_shared:
            change = np.subtract(belief.kernel.vector("velocity"), before)
            motion.odometry_corrections = triple(change + motion.odometry_corrections)
        self._corrections = motion.odometry_corrections
        if slip := math.dist(velocity[:2], twist.velocity[:2]):
            belief.journal.record(Innovation(self.name, t, slip**2 / forward, 1, accepted=False))
        self._estimated = chassis.velocity(belief, sample.mounting)

    def _begin(self, velocity: Triple) -> None:
        self._traction = Traction(complex(*velocity[:2]), self._sigmas, self._timeout_s)
        self._estimated, self._slipped_m = velocity, 0.0
        self._first_velocity, self._lead_m, self._catch_up = complex(*velocity[:2]), 0j, 0j

    def _contradicts_fixes(
        self, belief: Belief, t: float, wheels: Triple, sample: WheelSample
    ) -> bool:
        if not belief.motion.has_fixes(belief.elapsed_s):
            return False
        estimated = chassis.velocity(belief, sample.mounting)
        speed = math.hypot(*estimated)
        off = math.dist(wheels, estimated) if belief.has_heading else math.hypot(*wheels) - speed
        stddev = math.sqrt(sample.variances[0] + belief.speed_stddev() ** 2)
        if abs(off) <= GROSS_SPEED + GROSS_SHARE * speed + self._sigmas * stddev:
            return False
        belief.journal.record(Innovation(self.name, t, (off / stddev) ** 2, 1, accepted=False))
        text = f"rejected an outlier {abs(off):.3g} m/s from the estimate; check the wheels' scale"
        if math.hypot(*np.add(wheels, estimated)) < off / 2:
            text = _BACKWARD
        belief.journal.notice(self.name, t, "rejected", text)
        return True

    def _travel(
        self, belief: Belief, dt: float, velocity: Triple, sample: WheelSample, yaw_rate: float
    ) -> Travel:
        """A sample holds until the next, so the sum must lead by its lag and half that time."""
        (x, y, z), hold_s = velocity, self._stream.hold_s
        self._lead_m += self._catch_up * dt
        wanted_m = (self._traction.lag_s + hold_s / 2) * (complex(x, y) - self._first_velocity)
        self._catch_up = (wanted_m - self._lead_m) / max(hold_s, LEAST_CATCH_UP_S)
        x, y = x + self._catch_up.real, y + self._catch_up.imag
        gain, variance = belief.kernel.scalar(self.keys["gain"])
        weight, stream = LEADING_WEIGHT if sample.leads else 1.0, self._stream
        (a, b, c), (has_x, has_y, has_z) = sample.variances, sample.measured
        return Travel(
            chassis.rolling(belief, sample.mounting, (x / (1 + gain), y, z), yaw_rate),
            sample.mounting.lever_m,
            (weight * has_x / a, weight * has_y / b, weight * has_z / c),
            math.sqrt(variance),
            not (stream.turns or stream.rolls),
            sample.twist.yaw_rate if stream.turns else 0.0,
            belief.elapsed_s + max(ODOMETRY_VALID_S, 2.5 * dt),
        )

    def _over_ground(
        self, belief: Belief, t: float, dt: float, twist: Twist, mounting: Mounting
    ) -> Triple:
        """The wheels' velocity less their slip."""
        motion, traction, (x, y, z) = belief.motion, self._traction, twist.velocity
        if "accel" in motion.imu_lacks:  # then nothing can contradict them
            self._traction = Traction(complex(x, y), self._sigmas, self._timeout_s)
            motion.slip_rate = 0.0
            return twist.velocity
        now, before = chassis.velocity(belief, mounting), self._estimated
        if motion.odometry_corrections is not self._corrections:  # the IMU has not felt those
            others = triple(np.subtract(motion.odometry_corrections, self._corrections))
            before = triple(np.add(before, chassis.on_own_axes(mounting, others)))
        self._strafes |= bool(y)  # else the zero only says that it cannot
        pushed = complex(now[0] - before[0], (now[1] - before[1]) * self._strafes)
        rates = twist.yaw_rate, chassis.yaw_rate(belief, mounting)
        turns = min(rates) > TURNING_RATE or max(rates) < -TURNING_RATE
        traction.judge(dt, complex(x, y), pushed, motion.stillness.shake, turns=turns)
        motion.accel_density, slip = traction.accel_density, abs(complex(x, y) - traction.velocity)
        self._slipped_m = self._slipped_m + slip * dt if slip else 0.0
        # Which sensor is right is a judgement, so the distance at stake counts as error.
        motion.slip_rate = 2 * slip * self._slipped_m
        if slip:
            belief.add_noise("position", motion.slip_rate * dt)
        if self._slipped_m > ANNOUNCED_SLIP_M:
            if traction.grip is Grip.BLOCKED:
                kind, text = "blocked", "the robot is blocked: the wheels spin while it stands"
            else:
                kind, text = "slip", f"the wheels slip by {slip:.2g} m/s"
            belief.journal.notice(
                self.name, t, kind, f"{text}; meanwhile the speed comes from the IMU"
            )
        return traction.velocity.real, traction.velocity.imag, z

    def _tell_motion(self, belief: Belief, twist: Twist, velocity: Triple, travel: Travel) -> None:
        motion, now_s = belief.motion, belief.elapsed_s
        motion.rolling = Rolling(travel.velocity, travel.lever)
        motion.odometry_gain_stddev = travel.gain_stddev
        motion.odometry_valid_s = travel.until_s - now_s
        motion.odometry_speed, motion.odometry_s = math.hypot(*velocity), now_s
        motion.top_speed = max(motion.top_speed, math.hypot(*twist.velocity))
        motion.wheels_are_planar &= not velocity[2]
        motion.wheels_tell_turns = not math.isnan(twist.yaw_rate)
        motion.wheels_steer |= self._stream.turns
        if not travel.stands:
            motion.rolled_s = now_s
            motion.is_parked = False

    def _check_mounting(self, belief: Belief, t: float, mounting: Mounting) -> None:
        (_, _, a), (_, _, b), (_, _, c) = mounting.body_from_sensor[0]
        if belief.kernel.to_world((a, b, c))[2] > UPRIGHT_COSINE:
            self._upright_s = belief.elapsed_s
        if belief.elapsed_s - self._upright_s > UPRIGHT_S:
            text = "by the IMU, the robot is on its side or upside down: check imu_mounting or TF, "
            text += "and the accelerometer's sign (+9.8 m/s² upward at rest)"
            belief.journal.notice(self.name, t, "not upright", text)
        elif self._traction.is_opposed:
            belief.journal.notice(self.name, t, "backward", _BACKWARD)
        elif self._turn_check.is_opposed:
            text = "the wheels and the gyro turn in opposite directions: check the sign of each "
            belief.journal.notice(self.name, t, "opposed", text + "one's z, and imu_mounting")

    def _update(self, belief: Belief, t: float, measurement: Measurement) -> None:
        """A large miss goes into the velocity alone, and not into the tilt or the biases."""
        innovation = belief.fuse(self.name, t, measurement, JOLT_GATE, noise_is_bound=True)
        if not innovation.accepted:
            belief.add_noise("velocity", np.nansum(np.square(miss(belief.kernel, measurement))))
            belief.hypotheses.update(measurement, math.inf)
            limit = chi_square.quantile(JOLT_GATE, innovation.dof) / innovation.dof
            belief.journal.record(replace(innovation, chi2=limit, accepted=True))
