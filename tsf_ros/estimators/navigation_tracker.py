"""The navigation filter on SE₂(3) with both biases."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.estimators.tracker import MAG_WAIT_S, Tracker
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.sensors.constraints.assumed_level import AssumedLevel
from tsf_ros.sensors.constraints.bounded_motion import BoundedUntilAided
from tsf_ros.sensors.constraints.cruise import Cruise
from tsf_ros.sensors.constraints.level_floor import LevelFloor
from tsf_ros.sensors.constraints.manoeuvres import Manoeuvres
from tsf_ros.sensors.constraints.rest import learn_yaw_bias
from tsf_ros.sensors.constraints.runaway import RunawayGuard
from tsf_ros.sensors.constraints.sideslip import Sideslip
from tsf_ros.sensors.constraints.standstill import Standstill

LOST_HEADING_STDDEV = math.radians(50)
# After this long, even a plain receiver has shown the gyro's yaw bias to about this, in rad/s.
TEACHING_S, TAUGHT_BIAS_STDDEV = 120.0, 0.002
MAX_COASTING_S = 10.0  # without wheels, the twin has nothing to hold its velocity and tilt


class NavigationTracker(Tracker):
    """It runs as an attitude filter until some aiding says how the vehicle moves."""

    parameters: NavigationParameters
    _taught_s = 0.0

    def __init__(self, p: NavigationParameters, belief: Belief, sensors: Iterable[Aid]) -> None:
        aids = [*sensors, BoundedUntilAided(), Standstill(detects_rest=p.detect_rest)]
        aids += [AssumedLevel(), LevelFloor(belief.imu), RunawayGuard(), Manoeuvres(), Cruise()]
        if p.ground_vehicle:
            aids.append(Sideslip(belief.imu, p.sideslip_density, p.sideslip_gate))
        super().__init__(p, belief, aids, is_flat=p.two_d_mode)
        belief.motion.directed = p.ground_vehicle
        if p.initial_orientation is not None:
            belief.orient("initial_orientation", measured=True)

    @property
    def ready(self) -> bool:
        return self.started and (self.belief.located or self.belief.elapsed_s >= MAG_WAIT_S)

    def _step(self, t: float) -> None:
        belief = self.belief
        if belief.located and belief.frame is not None:
            gravity = belief.frame.gravity(belief.kernel.world_vector("position"))
            for kernel in belief.hypotheses.kernels:
                kernel.set_earth(gravity, belief.frame.earth_rate)
        self._step_aids(t)
        # Rival headings can be told apart only by fixes.
        if not belief.placed or belief.dead_reckons:
            belief.bound_heading(self.window.duration)
        elif belief.spread.excess_heading_stddev or (
            belief.kernel.heading_variance() > LOST_HEADING_STDDEV**2
        ):
            belief.try_all_headings()
        self._keep_a_reckoner()

    def _keep_a_reckoner(self) -> None:
        """Wandering fixes bend the biases for a while, and an integral would keep that for good."""
        belief, motion = self.belief, self.belief.motion
        if belief.elapsed_s - motion.odometry_s > MAX_COASTING_S:
            self.reckoner = None
        if not (motion.has_fixes(belief.elapsed_s) and motion.has_odometry(belief.elapsed_s)):
            return
        if not (self.reckoner and self.reckoner.belief.kernel.is_finite()):
            self.reckoner = None
            self.reckoner = self.copy()
            self.reckoner.belief.leave_the_map()
        self._taught_s += self.window.duration * belief.has_heading
        if self._taught_s > TEACHING_S:
            self._taught_s, twin = 0.0, self.reckoner.belief
            miss = np.subtract(belief.kernel.vector("gyro_bias"), twin.kernel.vector("gyro_bias"))
            if abs(yaw_miss := belief.kernel.to_world(tuple(miss))[2]) > 2.5 * TAUGHT_BIAS_STDDEV:
                learn_yaw_bias(twin, yaw_miss, TAUGHT_BIAS_STDDEV**2)

    def _start_over(self) -> None:
        """Keep nothing but the position, for the sensors that do not give one."""
        belief = self.belief
        position, was_placed = belief.kernel.world_vector("position"), belief.placed
        self._start(self._last_sample)
        self._resume()
        belief.locate(position, (100.0 if was_placed else 1.0) * np.eye(3), (0.0, 0.0, 0.0))
