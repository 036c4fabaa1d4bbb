"""The continuous pose in `odom`. It lies outside the timeline, so not even a rewind moves it."""

from __future__ import annotations

import math
from collections.abc import Hashable

from tsf_ros.arrays import Triple
from tsf_ros.conventions import Mounting
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.kernel.core import Odometer, Pose

# How long an error of the velocity lasts: under wheels, and under fixes.
WHEEL_MEMORY_S, FIX_MEMORY_S = 0.15, 2.0
MAX_STEP_S = 2.0


class LocalOdometry:
    def __init__(self, *, is_flat: bool) -> None:
        self._imu, self.stitcher = Mounting(), Stitcher()
        self._odometer = Odometer(*self._imu.body_from_sensor, is_flat)
        self._elapsed_s = 0.0
        self._path = True, 0.0
        self._given: tuple[Triple, float] | None = None

    def place(self, position: Triple, yaw: float) -> None:
        """The user's own jump, which takes effect with the next estimate."""
        self._given = position, yaw

    def follow(self, tracker: Tracker) -> None:
        belief = tracker.belief
        # Wheels that the fixes have shown to be faulty are not followed here either.
        if tracker.reckoner and belief.motion.has_odometry(belief.elapsed_s):
            belief = tracker.reckoner.belief
        path, self._path = self._path, (belief is tracker.belief, belief.located_s)
        if belief.imu is not self._imu:
            if not belief.imu.is_close(self._imu):
                self._odometer.remount(*belief.imu.body_from_sensor)
            self._imu = belief.imu
        motion, now_s = belief.motion, belief.elapsed_s
        dt, self._elapsed_s = now_s - self._elapsed_s, now_s
        if has_wheels := motion.has_odometry(now_s):
            errors = motion.odometry_gain_stddev, WHEEL_MEMORY_S, motion.slip_rate
        else:
            aided_s = max(motion.fixed_s, motion.odometry_s, belief.located_s, 0.0)
            errors = 0.0, FIX_MEMORY_S + now_s - aided_s, 0.0
        is_free, is_continuous = not motion.is_parked, 0 <= dt < MAX_STEP_S
        rolls = motion.rolling is not None and (has_wheels or not motion.has_fixes(now_s))
        self._odometer.advance(
            belief.kernel,
            dt if is_continuous else 0.0,
            is_free and belief.located,
            is_free,
            motion.rolling if has_wheels else None,
            motion.floor,
            rolls and is_continuous and path == self._path,
            *errors,
        )
        if self._given:
            self._odometer.place(*self._given)
            self.stitcher.place(*self._given)
            self._given = None

    def snapshot(self, tracker: Tracker) -> Odometer:
        if self._given or self._elapsed_s != tracker.belief.elapsed_s or not self._elapsed_s:
            self.follow(tracker)  # a measurement has made the filter ready since the last sample
        return self._odometer.__copy__()


class Stitcher:
    """For the smoother, whose poses need no integral: they are seen from the start, less jumps."""

    def __init__(self) -> None:
        self._odom_from_world = self._local = Pose()
        self._stretch: Hashable = None

    def place(self, position: Triple, yaw: float) -> None:
        self._local, self._stretch = _level_pose(position, yaw), None

    def follow(self, pose: Pose, stretch: Hashable) -> Pose:
        """The pose in `odom`. `stretch` is another after each jump."""
        if stretch != self._stretch:
            self._odom_from_world = _levelled(self._local).then(_levelled(pose).inverse())
        self._local, self._stretch = self._odom_from_world.then(pose), stretch
        return self._local


def _levelled(pose: Pose) -> Pose:
    east, north, _ = pose.turn((1, 0, 0))
    return _level_pose(pose.translation_m, math.atan2(north, east))


def _level_pose(position: Triple, yaw: float) -> Pose:
    return Pose(position, (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
