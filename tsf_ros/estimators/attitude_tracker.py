"""How the attitude filter finds the vertical, at the start and when it is lost."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import UP, shortest_turn, triple
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.estimators.tracker import (
    FIRST_TILT_STDDEV,
    MAG_WAIT_S,
    RELATIVE_HEADING_STDDEV,
    Tracker,
)
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.fusion.seams import Seam
from tsf_ros.sensors.constraints.bounded_motion import BoundedPosition, BoundedVelocity
from tsf_ros.sensors.constraints.rest import MAX_BIAS, Rest
from tsf_ros.sensors.constraints.tilt_watch import LOST_TILT, TiltWatch
from tsf_ros.sensors.priors import ImuErrors
from tsf_ros.sensors.travel.aid import Travel

WARM_UP_S, STILL_START_S = 1.2, 0.2
STILL_TILT_STDDEV = math.radians(2.5)
# The odds of each size of error, from the default on.
GYRO_GAIN_ODDS = {AttitudeParameters.gyro_gain_stddev: 1, 0.002: 0.5, 0.02: 0.05}
ACCEL_BIAS_ODDS = {AttitudeParameters.accel_bias_stddev: 1, 0.03: 2, 0.3: 0.1}


class AttitudeTracker(Tracker):
    def __init__(self, p: AttitudeParameters, belief: Belief, sensors: Iterable[Aid]) -> None:
        aids = [*sensors, *(_constraints(p) if p.use_accel else ())]
        super().__init__(p, belief, aids, has_position=p.position_bound is not None)
        self._wait_s = self._impulse = self._warm_up_s = 0.0
        if p.initial_orientation is not None:
            belief.orient("initial_orientation")
        else:
            self._warm_up_s = WARM_UP_S
            if p.use_mag:
                self._wait_s = MAG_WAIT_S if p.use_accel else math.inf

    @property
    def ready(self) -> bool:
        return self.started and (self.belief.was_oriented or self.belief.elapsed_s >= self._wait_s)

    def _step(self, t: float) -> None:
        if self._warm_up_s > 0:
            self._warm_up(self.window.duration)
        elif self._step_aids(t):
            self.belief.bound_heading()

    def _warm_up(self, dt: float) -> None:
        """In motion one sample says little of the vertical: level from the mean force so far."""
        kernel = self.belief.kernel
        gained = kernel.world_vector("velocity")
        impulse = np.add(gained, (self._impulse + STANDARD_GRAVITY * dt) * UP)
        self._impulse = float(np.linalg.norm(impulse))
        still = self.belief.motion.stillness.still_s > STILL_START_S
        self._warm_up_s = 0 if still else self._warm_up_s - dt
        tilt_stddev = STILL_TILT_STDDEV if still else FIRST_TILT_STDDEV
        force = triple(kernel.rotation @ impulse)
        self._level(force, tilt_stddev, RELATIVE_HEADING_STDDEV, Seam.LEVELLING)

    def _level(self, force: Triple, tilt_stddev: float, heading_stddev: float, seam: Seam) -> None:
        """Reinitialise with this vertical. Only the heading is kept, until a sensor gives one."""
        R = self.belief.kernel.rotation
        self._make_kernel(R @ shortest_turn(R.T @ force, UP).T, tilt_stddev, seam)
        self.belief.align_heading(np.eye(3), heading_stddev)
        self._resume()

    def _start_over(self) -> None:
        belief, still = self.belief, self.belief.motion.stillness
        if not belief.setup.feels_gravity:
            self._make_kernel(belief.kernel.rotation, FIRST_TILT_STDDEV)
            self._resume()
            return
        heading_stddev = math.sqrt(belief.kernel.heading_variance())
        heading_stddev += belief.spread.excess_heading_stddev
        # Mean forces on the IMU's axes lag behind a turn, so in motion the newest one serves.
        force = still.force if still.still_s else self._last_sample.accel
        self._level(force, FIRST_TILT_STDDEV, LOST_TILT, Seam.CUT)
        belief.spread.excess_heading_stddev = min(heading_stddev, math.pi)
        if still.still_s >= STILL_START_S and math.hypot(*still.rate) < MAX_BIAS:
            belief.forget("gyro_bias", still.rate, self.parameters.gyro_bias_stddev)


def _constraints(p: AttitudeParameters) -> list[Aid]:
    aids: list[Aid] = [Rest(), TiltWatch()]
    aids.append(Travel() if p.velocity_bound is None else BoundedVelocity(p.velocity_bound))
    if p.position_bound is not None:
        aids.append(BoundedPosition(p.position_bound))
    errors = {}
    if p.gyro_gain_stddev == AttitudeParameters.gyro_gain_stddev:
        errors["gyro_gain"] = GYRO_GAIN_ODDS, 0.0
    if p.accel_bias_stddev == AttitudeParameters.accel_bias_stddev:
        errors["accel_bias"] = ACCEL_BIAS_ODDS, p.accel_bias_walk
    return [*aids, ImuErrors(errors)]
