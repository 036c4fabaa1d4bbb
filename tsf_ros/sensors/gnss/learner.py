"""Learns the noise of a receiver and of the IMU from how they disagree, by maximum likelihood.

A bank of filters, one for each candidate, is linearised about the filter's own track. It takes a
fix about once a second, as what counts is how the errors grow over many.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.fusion.belief import UNKNOWN_SPEED_STDDEV, Belief
from tsf_ros.fusion.imu import ALIASING
from tsf_ros.kernel.core import Coaster
from tsf_ros.lie import so3
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.gnss import bank, candidates
from tsf_ros.sensors.gnss.bank import Bank, Receivers
from tsf_ros.sensors.gnss.candidates import Receiver
from tsf_ros.sensors.gnss.slow_error import is_another_level

PERIOD_S, LONGEST_GAP_S = 0.95, 30.0
RECEIVER_MEMORY_S, IMU_MEMORY_S = 300.0, 200.0
# RTK fixed, float and single solutions each have errors of their own kind.
MODE_VARIANCES = (0.1**2, 0.7**2)
# Beyond this correction of the attitude, as when another heading takes the lead, it restarts.
LINEAR_ANGLE = 0.3
START_VARIANCE_FACTOR, START_POSITION_VARIANCE = 4.0, 1e4
# At this rate and below, all of an IMU's shaking is expected to be aliased.
ALIASED_HZ = 30.0
UNALIGNED_FACTOR = 1.5
VELOCITY_VALID_S = 1.0
_RECEIVERS = len(candidates.RECEIVERS)


class Learner(Rewindable):
    def __init__(self, name: str, delay_stddev: float, *, may_be_worse: bool) -> None:
        self._name, self._delay_stddev, self._may_be_worse = name, delay_stddev, may_be_worse
        self._evidence: Mapping[int, Array] = {}
        first = candidates.likely_receiver(0.0, may_be_worse=may_be_worse)
        self._receivers = dict.fromkeys(range(len(MODE_VARIANCES) + 1), first)
        self._bank: Bank | None = None
        self._last_s, self._level = -math.inf, 0.0
        self._nominal: tuple[Array | float, float] = 0.0, 0.0
        """The integral of the IMU's squared nominal noise since the last fix, and its time."""

    def step(self, belief: Belief, dt: float) -> None:
        if self._name not in belief.coasters:
            return
        if belief.elapsed_s - self._last_s > LONGEST_GAP_S:
            del belief.coasters[self._name]
        squares, seconds = self._nominal
        self._nominal = squares + dt * np.square(belief.nominal_noise), seconds + dt

    def observe(self, belief: Belief, fix: Array, lever: Triple, stated: Array) -> Receiver:
        """Take a fix of two or three axes, and its variances on all three."""
        mode, dt = bisect.bisect(MODE_VARIANCES, stated[0]), belief.elapsed_s - self._last_s
        if dt < PERIOD_S:
            return self._receivers[mode][1]
        rows = np.vstack([candidates.RECEIVERS, [self._receivers[mode][0]] * candidates.IMUS])
        white, slow, correlation_s, smoothing_s = rows.T
        slow = slow * (1 + smoothing_s / correlation_s)  # as it is before the smoothing
        receivers = Receivers(
            np.outer(white, stated), np.outer(slow, stated), correlation_s, smoothing_s
        )
        carried = self._carried(belief, dt, receivers, stated[0])
        if carried is None:
            self._level = stated[0]
        prior = carried or Bank.start(self._first_variances(belief), receivers.slow)
        self._bank, scores = prior.given_fix(*_linearised(belief, fix, lever), receivers.white, dt)
        if not np.isfinite(scores).all():
            self._bank, scores = None, np.zeros(len(scores))
        self._weigh(belief, mode, dt, scores * (carried is not None))
        belief.coasters[self._name] = Coaster(belief.kernel)
        self._last_s, self._nominal = belief.elapsed_s, (0.0, 0.0)
        return self._receivers[mode][1]

    def _carried(
        self, belief: Belief, dt: float, receivers: Receivers, level: float
    ) -> Bank | None:
        """The bank, brought up to the present; None if it cannot be."""
        kernel, coaster = belief.kernel, belief.coasters.get(self._name)
        squares, seconds = self._nominal
        if not (self._bank and coaster and seconds):
            return None
        change = coaster.error_of(kernel)
        if math.hypot(*change[bank.ATTITUDE]) > LINEAR_ANGLE:
            return None
        present = belief.noise_factors
        factors = np.vstack([[present] * _RECEIVERS, candidates.imu_factors(present)])
        factors[:, ~_is_learnt(belief)] = 1
        R = kernel.rotation
        imu = R.T * np.divide(squares, seconds)[:, None] @ R
        carried = self._bank.propagated(dt, coaster.transition(), imu, factors, receivers)
        carried = carried.shifted(change)
        if is_another_level(ratio := level / self._level):
            kept, self._level = min(ratio, 1), level
            carried = carried.faded(kept, receivers.slow * (1 - kept**2 / ratio))
        if len(directions := _measured_directions(belief)):
            # Not for the IMU's candidates, as that velocity is partly the IMU's own.
            variance = START_VARIANCE_FACTOR * belief.speed_stddev() ** 2
            variances = np.repeat([variance, 1e9], [_RECEIVERS, candidates.IMUS])
            carried = carried.given_velocity(directions, variances)
        return carried

    def _first_variances(self, belief: Belief) -> Array:
        kernel, variances = belief.kernel, np.zeros(bank.SIZE)
        own, heading = kernel.covariance.diagonal(), kernel.heading_variance()
        variances[bank.ATTITUDE] = *[(own[:3].sum() - heading) / 2] * 2, heading
        speed_stddev = belief.speed_stddev() if belief.located else UNKNOWN_SPEED_STDDEV
        variances[bank.VELOCITY] = speed_stddev**2
        variances[bank.GYRO_BIAS] = own[kernel.layout["gyro_bias"]]
        variances[bank.ACCEL_BIAS] = own[kernel.layout["accel_bias"]]
        variances *= START_VARIANCE_FACTOR
        if "gyro_gain" in kernel.layout:
            variances[bank.GYRO_GAIN] = own[kernel.layout["gyro_gain"]]
        variances[bank.POSITION] = START_POSITION_VARIANCE
        variances[bank.DELAY] = self._delay_stddev**2
        return variances

    def _weigh(self, belief: Belief, mode: int, dt: float, log_likelihoods: Array) -> None:
        of_receivers, of_imus = np.split(log_likelihoods, [_RECEIVERS])
        dt = min(dt, 2 * PERIOD_S)  # an outage teaches nothing, so it must not erase anything
        kept = math.exp(-dt / RECEIVER_MEMORY_S)
        evidence = candidates.receiver_evidence(self._evidence.get(mode, 0.0), kept, of_receivers)
        receiver = candidates.likely_receiver(evidence, may_be_worse=self._may_be_worse)
        self._evidence = {**self._evidence, mode: evidence}
        self._receivers = {**self._receivers, mode: receiver}
        if (is_learnt := _is_learnt(belief)).any():
            kept = math.exp(-dt / IMU_MEMORY_S)
            evidence = belief.noise_evidence = candidates.imu_evidence(
                belief.noise_evidence, kept, of_imus
            )
            aliased = min(max(ALIASED_HZ * belief.imu_period_s, ALIASING), 1)
            factors = candidates.likely_factors(evidence, _factors_if_aliased(belief, aliased))
            if len(belief.hypotheses.kernels) > 1:
                # A wrong heading looks like noise, and much noise would hide that it is wrong.
                factors = np.minimum(factors, UNALIGNED_FACTOR * _factors_if_aliased(belief, 1))
            belief.noise_factors = tuple(np.where(is_learnt, factors, 1.0).tolist())


def _is_learnt(belief: Belief) -> Array:
    return np.logical_and(belief.setup.learnt_noise, not belief.motion.imu_lacks)


def _measured_directions(belief: Belief) -> Array:
    """Those in the world along which other sensors give the velocity, one to a row."""
    motion, now_s = belief.motion, belief.elapsed_s
    if motion.at_rest or motion.is_parked or now_s - motion.velocity_s < VELOCITY_VALID_S:
        return np.eye(3)
    velocity = belief.kernel.world_vector("velocity")
    if motion.has_odometry(now_s) and any(velocity):
        # Across the way, an error of the heading would be blamed on the receiver.
        return np.array([velocity]) / math.hypot(*velocity)
    return np.empty((0, 3))


def _factors_if_aliased(belief: Belief, share: float) -> Array:
    shaking = share * np.array(belief.motion.stillness.shake_densities)
    nominal = np.sqrt(np.square(belief.nominal_noise[:2]).mean(axis=1))
    return np.r_[np.maximum(shaking / np.maximum(nominal, 1e-12), 1), 1, 1]


def _linearised(belief: Belief, fix: Array, lever: Triple) -> tuple[Array, Array]:
    """The fix's miss, and its derivatives by the bank's states."""
    kernel, H = belief.kernel, np.zeros((3, bank.SIZE))
    arm = np.array(kernel.to_world(lever))
    H[:, bank.ATTITUDE], H[:, bank.POSITION], H[:, bank.SMOOTHED] = (
        -so3.hat(arm),
        np.eye(3),
        np.eye(3),
    )
    H[:, bank.DELAY] = np.negative(kernel.world_vector("velocity"))
    return fix - (arm + kernel.world_vector("position"))[: len(fix)], H[: len(fix)]
