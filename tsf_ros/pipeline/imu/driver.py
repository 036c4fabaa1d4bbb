"""Mends or names the faults of an IMU's driver, before its samples reach the estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import topics, wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.frames.rig import Rig
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.imu.bursts import Bursts
from tsf_ros.pipeline.imu.dead_gyro import DeadGyro
from tsf_ros.pipeline.imu.split import AccelStream
from tsf_ros.pipeline.messages import is_absent, seconds

_Raw = TypeVar("_Raw", wire.Imu, wire.MagneticField)

# For the first message on the accelerometer's own topic: if that is remapped, and if not.
WAIT_FOR_ACCEL_S, BRIEF_WAIT_S = 2.0, 0.2
SAME_CLOCK_S, SAMPLES_TO_BLAME_CLOCK = 0.15, 100
_LAST_SECOND = 2**31 - 1


class Driver:
    """`topic` is the IMU's. `resolve` gives the name that a topic has after remapping."""

    def __init__(
        self,
        parameters: InertialParameters,
        health: Health,
        rig: Rig,
        topic: str,
        resolve: Callable[[str], str],
        *,
        uses_gyro: bool,
        uses_accel: bool,
    ) -> None:
        self._parameters, self._health, self._rig = parameters, health, rig
        self._topic, self._resolve = topic, resolve
        self._bursts = {topic: Bursts(), topics.MAG: Bursts()}
        self._accels = AccelStream()
        self._accel_message: wire.Imu | None = None
        self._accel_due_t = math.nan if uses_accel else -math.inf
        self._t, self._stray_accels = math.nan, 0
        self._has_begun = False
        self.gyro = DeadGyro(is_used=uses_gyro)

    def accel_advice(self) -> str:
        """For an IMU sample that has no acceleration."""
        if self._accel_message is None:
            return f"if the driver has a second Imu topic for it, remap {topics.ACCEL} to that"
        return f"{self._resolve(topics.ACCEL)} has none with a recent stamp"

    def add_accel(self, sample: wire.Imu) -> None:
        x, y, z = sample.accel
        if is_absent(sample.accel_covariance) or not 0 < math.hypot(x, y, z) < math.inf:
            text = "dropped a sample: it has no acceleration; is this the accelerometer's topic?"
            self._health.drop(topics.ACCEL, "no acceleration", text)
            return
        self._accels.add(t := seconds(sample.stamp), (x, y, z))
        self._accel_message = sample
        self._stray_accels = (self._stray_accels + 1) * (abs(t - self._t) > SAME_CLOCK_S)
        if self._stray_accels == SAMPLES_TO_BLAME_CLOCK:
            text = f"its stamps are {t - self._t:+.3g} s from the gyro's when they arrive: "
            self._health.warn(topics.ACCEL, "clock", text + "stamp both from one clock")

    def mend_imu(self, sample: wire.Imu) -> wire.Imu | None:
        """None for a sample that comes before the first of an accelerometer's own topic."""
        t = self._t = seconds(sample.stamp)
        if self._accel_message:
            sample = self._joined(t, sample, self._accel_message)
        if not any(sample.accel) and self._waits_for_accel(t):
            self._health.dropped[self._topic, "before the first acceleration"] += 1
            return None
        sample, t = self._evened(self._topic, sample, t)
        if self.gyro.is_watched and not is_absent(sample.gyro_covariance):
            self._watch_gyro(t, sample)
        self._has_begun = True
        return sample

    def mend_mag(self, sample: wire.MagneticField) -> wire.MagneticField:
        return self._evened(topics.MAG, sample, seconds(sample.stamp))[0]

    def _joined(self, t: float, gyro: wire.Imu, accel: wire.Imu) -> wire.Imu:
        """Without a link in TF, the two have the same axes."""
        pose = self._rig.tree.pose(frame_name(accel.frame_id), self._rig.imu_frame) or Pose()
        rate = pose.inverse().turn([self._parameters.gyro_scale * each for each in gyro.gyro])
        if (force := self._accels.at(t, rate)) is None:
            return gyro
        return gyro._replace(accel=pose.turn(force), accel_covariance=accel.accel_covariance)

    def _waits_for_accel(self, t: float) -> bool:
        if math.isnan(self._accel_due_t):
            is_remapped = not self._resolve(topics.ACCEL).endswith(topics.ACCEL)
            is_expected = is_remapped or self._accel_message is not None
            self._accel_due_t = t + (WAIT_FOR_ACCEL_S if is_expected else BRIEF_WAIT_S)
        return not self._has_begun and 0 < self._accel_due_t - t <= WAIT_FOR_ACCEL_S

    def _evened(self, topic: str, sample: _Raw, stamp_s: float) -> tuple[_Raw, float]:
        if self._parameters.constant_dt:
            return sample, stamp_s
        bursts = self._bursts[topic]
        if (t := bursts.even(stamp_s, sample)) == stamp_s:
            return sample, t
        if topic == self._topic:
            text = "the stamps come in bursts, so they are evened out, in the outputs too; for the"
            text += " best accuracy, have the driver stamp each sample when it is measured"
            self._health.warn_once(topic, "bursts", text)
        sec, nanosec = divmod(sample.stamp.nanosec + round((t - stamp_s) * 1e9), 10**9)
        return sample._replace(
            stamp=wire.Stamp(min(sample.stamp.sec + sec, _LAST_SECOND), nanosec)
        ), t

    def _watch_gyro(self, t: float, sample: wire.Imu) -> None:
        was_dead = self.gyro.is_dead
        self.gyro.observe(t, sample)
        if self.gyro.is_dead and not was_dead:
            text = "its gyro reads only zeros: unless the driver rounds it to zero at rest, switch"
            text += " the gyro on, or read the topic that has the angular velocity"
            self._health.warn(self._topic, "dead gyro", text)
        elif was_dead and not self.gyro.is_dead:
            self._health.withdraw(self._topic, "dead gyro")
