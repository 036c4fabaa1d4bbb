"""Sorts an odometry's trusted fields into fixes, a heading, and a velocity as of wheels."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.conventions import UP, matrix_from_xyzw, triple
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.motion import Rank
from tsf_ros.kernel.core import Pose
from tsf_ros.lie import so3
from tsf_ros.sensors.constraints.rest import learn_yaw_bias
from tsf_ros.sensors.gated import Model, SensorAid
from tsf_ros.sensors.odometry.fixes import Fixes
from tsf_ros.sensors.odometry.gaps import Mark
from tsf_ros.sensors.odometry.increments import LONGEST_STEP_S, Increments
from tsf_ros.sensors.odometry.sample import BodyAxes, OdometrySample, Use, body_axes
from tsf_ros.sensors.orientation.heading import HeadingAid, yaw_miss
from tsf_ros.sensors.orientation.tilt import Angles, TiltAid
from tsf_ros.sensors.pose import NOISE as POSE_NOISE
from tsf_ros.sensors.wheels.aid import WheelAid, WheelSample
from tsf_ros.sensors.wheels.twist import PlanarPose, Twist

STARTING_S = 3.0  # later, and once the robot has moved, a drifting pose leaves the origin be
ROLLING_SPEED = 0.1
TELLING_M = 0.05
LEADING_PERIOD_S = 0.3
UNSEEN_ACCELERATION = 0.3  # m/s², between two poses
YAW_STDDEV, LAG_S = 0.003, 0.05
_NO_TURN = (0.0, 0.0, 0.0, 1.0)


class OdometryAid(SensorAid[Model]):
    MUTABLE = ("_wheels", "_increments", "_fixes", "_heading", "_tilt")

    def __init__(self, sensor: Model, setup: Setup, use: Use, pose_gate: float) -> None:
        super().__init__(sensor)
        self._use, self._wheels = use, WheelAid(sensor, setup.gate_timeout_s)
        self._increments, self._fixes = Increments(), Fixes(sensor.name, setup, use, pose_gate)
        self._heading, self._tilt = HeadingAid(sensor, setup), TiltAid(sensor, setup)
        self._first_pose: Pose | None = None
        self._is_position_only: bool | None = None if use.has_place and not use.pose[5] else False
        self._has_begun = self._was_sound = False
        self._angles_s = self._turned_s = -math.inf
        self._mark: Mark | None = None

    def restart(self, belief: Belief) -> None:
        for part in (self._wheels, self._fixes, self._heading, self._tilt):
            part.restart(belief)
        self._has_begun, self._was_sound, self._mark = False, False, None

    def fuse(self, belief: Belief, t: float, sample: OdometrySample) -> Verdict | None:
        use, pose, verdict = self._use, sample.pose if any(self._use.pose) else None, None
        is_fix = pose is not None and self._is_fix(pose, sample)
        is_new = pose is not None and self._increments.take(t, pose)
        if is_new and not is_fix and self._is_frozen(belief):
            return None
        if pose is not None:
            pose = self._fixes.counted(pose)
            if is_fix and use.has_place:
                verdict = self._fixes.take_place(belief, t, pose, sample)
            else:
                self._take_pose(belief, t, pose, sample, is_new=is_new, is_fix=is_fix)
        self._take_motion(belief, t, sample, is_new=is_new, is_fix=is_fix)
        if is_new and use.has_place and belief.located and not is_fix:
            self._mark = Mark.of(belief, t)
        return verdict

    def recover(self, belief: Belief, t: float, sample: OdometrySample) -> None:
        if sample.pose is not None:
            pose = self._fixes.counted(sample.pose)
            self._fixes.take_place(belief, t, pose, sample, overrule=True)

    def _is_fix(self, pose: Pose, sample: OdometrySample) -> bool:
        """A position that moves with no twist and no orientation is a receiver's, in any frame."""
        if self._is_position_only is None:
            self._first_pose = first = self._first_pose or pose
            if pose.quaternion_xyzw != _NO_TURN or np.nan_to_num(sample.twist).any():
                self._is_position_only = False
            elif math.dist(pose.translation_m, first.translation_m) > TELLING_M:
                self._is_position_only = True
        return not self._use.differential and bool(sample.is_in_world or self._is_position_only)

    def _is_frozen(self, belief: Belief) -> bool:
        """A visual odometry that has lost track may repeat its last pose, while the wheels roll."""
        increments, travels = self._increments, belief.motion.travels
        if not (increments.repeats and self._use.has_place):
            return False
        others = {name: each for name, each in travels.items() if name != self.name}
        rolls = any(math.hypot(*each.velocity) > ROLLING_SPEED for each in others.values())
        if rolls or increments.jitters:
            self._heading.interrupt()
        if is_frozen := bool(others) and (rolls or increments.jitters):
            belief.motion.travels = others
        return is_frozen

    def _take_pose(
        self,
        belief: Belief,
        t: float,
        pose: Pose,
        sample: OdometrySample,
        *,
        is_new: bool,
        is_fix: bool,
    ) -> None:
        """All that is not a fix of its place, nor a velocity."""
        use, increments = self._use, self._increments
        if not (is_fix or self._has_begun or use.differential or use.relative):
            self._start_from(belief, pose, sample)
        # A position is lost at once unless a velocity comes with it.
        self._has_begun |= increments.twist is not None
        if is_new and increments.gap and self._mark:
            self._mark.go_on(belief, t, increments.gap, sample.mounting)
        if use.pose[2] and not use.differential:
            self._fixes.take_height(belief, t, pose, sample)
        if is_new and any(use.pose[3:]):
            self._take_angles(belief, t, pose, sample, is_fix=is_fix)

    def _start_from(self, belief: Belief, pose: Pose, sample: OdometrySample) -> None:
        """A drifting frame's origin is as good as any."""
        has_left = belief.elapsed_s > STARTING_S and belief.motion.rolled_s > -math.inf
        if belief.placed or (belief.located and has_left):
            return
        if (self._use.pose[5] or self._use.has_place) and not belief.heading_sources:
            turn = yaw_miss(belief.kernel, matrix_from_xyzw(pose.quaternion_xyzw), sample.mounting)
            stddev = math.sqrt(belief.kernel.heading_variance())
            belief.align_heading(so3.exp(turn * UP), stddev)
        if self._use.has_place:
            x, y, z = pose.translation_m
            if not self._use.pose[2]:
                z = belief.kernel.to_world(
                    triple(sample.mounting.translation_m - belief.imu.body_from_sensor[1])
                )[2]
            belief.locate((x, y, z), 1e-6 * np.eye(3), sample.mounting.translation_m)

    def _take_angles(
        self, belief: Belief, t: float, pose: Pose, sample: OdometrySample, *, is_fix: bool
    ) -> None:
        use, lacks = self._use, belief.motion.imu_lacks
        if self._increments.jumped and not is_fix:
            self._heading.interrupt()
        if belief.elapsed_s - self._angles_s < 0.999 * belief.setup.update_period_s:
            return
        self._angles_s, R = belief.elapsed_s, matrix_from_xyzw(pose.quaternion_xyzw)
        stated = sample.pose_covariance.diagonal().tolist()
        *_, roll, pitch, yaw = POSE_NOISE.variances(stated, belief.journal, self.name, t)
        lag = (LAG_S * math.hypot(*belief.kernel.rate)) ** 2
        has_tilt = (use.pose[3] or use.pose[4]) and not (use.differential or use.relative)
        if has_tilt and "accel" in lacks and max(roll, pitch) < 1:
            self._tilt.take(belief, t, Angles(R, max(roll, pitch), lag, sample.mounting))
        if use.pose[5] and is_fix:
            angles = Angles(R, yaw, lag, sample.mounting)
            self._heading.take(belief, t, angles, relative=use.relative)
        elif use.pose[5] and "gyro" in lacks:
            self._heading.interrupt()
        elif use.pose[5]:
            # What it states is its drift since the start, and not its noise.
            variance = YAW_STDDEV**2 + self._increments.scatter[1] / 6
            self._follow_heading(belief, t, Angles(R, variance, lag, sample.mounting))

    def _follow_heading(self, belief: Belief, t: float, angles: Angles) -> None:
        """A lidar's yaw is better than a gyro's, and that of wheels is worse: the gyro tells."""
        errors = self._wheels.turns.errors
        is_sound = errors.is_sound or self._increments.jitters
        was_sound, self._was_sound = self._was_sound, is_sound
        if is_sound or not self._heading.is_anchored(belief):
            self._heading.take(belief, t, angles, relative=True)
        elif was_sound:
            taught = errors.bias - belief.kernel.world_vector("gyro_bias")[2]
            belief.add_noise("gyro_bias", taught**2 + errors.bias_stddev**2)
            learn_yaw_bias(belief, taught, errors.bias_stddev**2)
            self._heading.interrupt()

    def _take_motion(
        self, belief: Belief, t: float, sample: OdometrySample, *, is_new: bool, is_fix: bool
    ) -> None:
        use, increments, axes = self._use, self._increments, body_axes(belief.imu, sample.mounting)
        derived = increments.twist if sample.pose is not None else None
        yaw_rate, rank = axes.yaw_rate(sample.twist[3:]), Rank.LAST_RESORT
        has_rate = any(sample.twist_axes[3:])
        if derived is not None and use.pose[5] and not (is_fix and has_rate):
            yaw_rate = axes.yaw_rate(derived[1])
            rank = Rank.FIXES if is_fix else Rank.TWIST if use.differential else Rank.POSE
        elif has_rate:
            rank = Rank.TWIST
        elif derived is not None and not yaw_rate:
            yaw_rate = axes.yaw_rate(derived[1])
        has_twist = any(sample.twist_axes[:3])
        has_steps = (use.has_place or (use.pose[2] and use.differential)) and not is_fix
        if has_steps and derived is not None and (increments.has_moved or not has_twist):
            if is_new:
                self._wheels.fuse(belief, t, self._from_steps(sample, axes, yaw_rate, rank))
        elif has_twist:
            velocity, measured, variances = axes.velocity(
                sample.twist[:3], sample.twist_axes[:3], sample.speed_variances
            )
            twist, check = Twist(triple(np.array(velocity)), yaw_rate), None
            if sample.pose and not (axes.turns or is_fix):
                check = PlanarPose.of(*sample.pose.translation_m[:2], sample.pose.quaternion_xyzw)
            wheels = WheelSample(twist, variances, measured, check, axes.mounting, rank)
            self._wheels.fuse(belief, t, wheels)
        elif rank is not Rank.LAST_RESORT and (is_new or derived is None):
            dt, self._turned_s = belief.elapsed_s - self._turned_s, belief.elapsed_s
            twist = Twist((belief.motion.odometry_speed, 0, 0), yaw_rate)
            self._wheels.turns.take(
                belief, dt if dt < LONGEST_STEP_S else 0, twist, axes.mounting, rank
            )

    def _from_steps(
        self, sample: OdometrySample, axes: BodyAxes, yaw_rate: float, rank: Rank
    ) -> WheelSample:
        use, increments = self._use, self._increments
        assert increments.twist is not None
        x, y, z = (axes.R_body_sensor @ increments.twist[0]).tolist()
        # Drivers of wheels sum along the heading at one end of each step, which looks like a slide.
        if (
            sample.twist[0]
            and not sample.twist[1]
            and abs(y) < abs(x * yaw_rate) * increments.period_s
        ):
            y = 0.0
        measured = [use.has_place, use.has_place, use.pose[2] and use.differential]
        noise = increments.scatter[0] / (6 * increments.period_s**2)
        noise += (UNSEEN_ACCELERATION * increments.period_s) ** 2
        return WheelSample(
            Twist((x * measured[0], y * measured[1], z * measured[2]), yaw_rate),
            [variance + noise for variance in sample.speed_variances],
            measured,
            None,
            axes.mounting,
            rank,
            leads=not use.differential and increments.period_s < LEADING_PERIOD_S,
        )
