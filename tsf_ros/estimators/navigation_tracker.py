"""The navigation filter on SE₂(3) with both biases, for samples that are sound and in order."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import UP, Mounting
from tsf_ros.estimators import beliefs, chi_square
from tsf_ros.estimators.aiding import Fix, PoseFix, WheelTwist
from tsf_ros.estimators.estimate import NavigationEstimate
from tsf_ros.estimators.hypotheses import Hypotheses, Measurement
from tsf_ros.estimators.lockout import Lockout, Verdict
from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.standstill import Standstill
from tsf_ros.estimators.tracker import MAG_WAIT_S, REST_GATE, ImuSample, Tracker
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import ImuWindow, Sensor
from tsf_ros.lie import so3

UNKNOWN_SPEED_STDDEV = 30.0
RING_SIZE = 12
LOST_HEADING_STDDEV = math.radians(50)
# The IMU's pitch and yaw against the direction of travel, and its distance ahead of the fixed axle.
VEHICLE_STDDEVS = np.array([math.radians(5), math.radians(5), 1.0])
ZERO_VELOCITY_STDDEV = 0.02
UNAIDED_VELOCITY_BOUND = 2.0  # m/s·√s
HELD_ALTITUDE_STDDEV = 10.0
AIDED_S = 2.0
SETTLED_SPEED_STDDEV = 0.3
TELLING_SPEED = 0.1
TELLING_ACCELERATION = 0.3
# A second lockout within this time means that the filter is lost, and not that the sensor moved.
RELAPSE_S = 10.0
DOUBTED_ATTITUDE_STDDEV = math.radians(1)
REVERSED_YAW = math.radians(150)
NAN = math.nan


class NavigationTracker(Tracker):
    """It runs as an attitude filter until some aiding says how the vehicle moves."""

    MUTABLE = (*Tracker.MUTABLE, "_standstill", "_lockout")
    parameters: NavigationParameters

    def __init__(self, parameters: NavigationParameters, imu: Mounting, journal: Journal) -> None:
        super().__init__(parameters, imu, journal)
        self.located = False
        self.frame: LocalFrame | None = None
        self._placed = self._learns_delay = False
        self._heading_given = parameters.initial_orientation is not None
        self._standstill, self._lockout = Standstill(), Lockout(parameters.gate_timeout)
        self._fixed_s = self._recovered_s = -math.inf
        self._body = Mounting().seen_from(imu)

    @property
    def ready(self) -> bool:
        return self.started and (self.located or self.elapsed_s >= MAG_WAIT_S)

    @property
    def has_heading(self) -> bool:
        return self._heading_given or (self._placed and len(self.hypotheses.kernels) == 1)

    def estimate(self, t: float, period_s: float) -> NavigationEstimate:
        estimate = NavigationEstimate(t, self, period_s, moves=self.located)
        estimate._finish(
            located=self.located,
            georeferenced=self.frame is not None and self._placed,
            oriented=self._placed or self._heading_given or self.magnetometer.aligned,
            flat=self.parameters.two_d_mode,
        )
        return estimate

    def add_fix(self, t: float, given: tuple[LocalFrame, Fix]) -> None:
        if not self.started:
            return
        (frame, fix), gate = given, self.parameters.gps_gate
        self.frame = frame
        position, covariance = fix.position, fix.covariance
        if not fix.has_altitude:
            position = (
                *position[:2],
                self.kernel.world_vector("position")[2] if self._placed else position[2],
            )
            covariance = covariance * [[1, 1, 0], [1, 1, 0], [0, 0, 0]]
            covariance[2, 2] = HELD_ALTITUDE_STDDEV**2
        constants = fix.antenna + self.kernel.world_vector("velocity")
        measurement = Measurement(Sensor.POSITION, constants, position, covariance.ravel().tolist())
        if not self._placed or self._aid("gps", t, measurement, gate):
            self._place(position, covariance, fix.antenna)
        elif not self._learns_delay and self._speed_stddev() < SETTLED_SPEED_STDDEV:
            # Sooner, the large corrections of start-up would pass for knowledge of the delay.
            self._learns_delay = True
            for kernel in self.hypotheses.kernels:
                beliefs.forget(kernel, "gps_delay", 0, self.parameters.gps_delay_stddev)
        self._fixed_s = self.elapsed_s

    def add_pose(self, t: float, pose: PoseFix) -> None:
        if not self.started:
            return
        given = (*self.imu.body_from_sensor[1], *pose.R.ravel().tolist())
        z = np.where(pose.measured, [*pose.position, 0, 0, 0], NAN).tolist()
        measurement = Measurement(Sensor.POSE, given, z, pose.covariance.ravel().tolist())
        is_news = not self._placed or (pose.measured[5] and len(self.hypotheses.kernels) > 1)
        if not is_news and self._is_reversed(pose):
            is_news = self._insists("pose", t, "facing the other way")
        elif not is_news:
            is_news = self._aid("pose", t, measurement, self.parameters.pose_gate)
        if is_news:
            self.set_pose(t, pose)
        self._fixed_s = self.elapsed_s

    def set_pose(self, _t: float, pose: PoseFix) -> None:
        if not self.started:
            return
        if pose.measured[5]:
            stddev = min(math.sqrt(pose.covariance[5, 5]), math.pi / RING_SIZE)
            self.align_heading(so3.exp(self._yaw_to(pose) * UP), stddev)
            self._heading_given = True
        self._place(pose.position, pose.covariance[:3, :3], self.imu.body_from_sensor[1])

    def add_wheel_twist(self, t: float, twist: WheelTwist) -> None:
        if not self.started:
            return
        if not self.located:
            self._locate((0.0, 0.0, 0.0), 1e-6 * np.eye(3), self.imu.body_from_sensor[1])
        speed = math.hypot(*(v for v in twist.velocity if not math.isnan(v)))
        self._standstill.hear_wheels(self.elapsed_s, speed)
        given, gate = self._vehicle_constants(twist.mounting, 1.0), self.parameters.wheel_gate
        measurement = Measurement(Sensor.VEHICLE_VELOCITY, given, twist.velocity, twist.variances)
        if self._aid("wheel", t, measurement, gate, noise_is_bound=twist.noise_is_guess):
            self._forget_velocity()

    def _start(self, sample: ImuSample) -> None:
        p = self.parameters
        held = 1e-3 * p.gps_delay_stddev  # until the velocity has settled
        self._start_level(
            sample,
            self._given_rotation(),
            vehicle=VEHICLE_STDDEVS,
            wheel_gain=p.wheel_gain_stddev,
            gps_delay=held,
        )
        self._learns_delay = False

    def _step(self, t: float, window: ImuWindow) -> None:
        p, kernel, dt = self.parameters, self.kernel, window.duration
        still = self.stillness.observe(window) and p.detect_rest
        if not self.located:
            noise = (UNAIDED_VELOCITY_BOUND**2 / dt,) * 3
            kernel.update(*Measurement.of_states(kernel, "velocity", (0, 0, 0), noise))
            self._bound_heading()
            return
        if self.frame is not None:
            gravity = self.frame.gravity(self.kernel.world_vector("position"))
            for hypothesis in self.hypotheses.kernels:
                hypothesis.set_gravity(gravity)
        self.at_rest = self._stands(dt, still=still) and self._hold_still(t, window)
        if p.ground_vehicle and not self.at_rest:
            given = self._vehicle_constants(self._body, 0.0)
            noise = (p.sideslip_density**2 / dt,) * 3
            measurement = Measurement(Sensor.VEHICLE_VELOCITY, given, (NAN, 0, 0), noise)
            self.fuse("sideslip", t, measurement, p.sideslip_gate, noise_is_bound=True)
        if not self._placed:
            self._bound_heading()
        elif kernel.heading_variance() > LOST_HEADING_STDDEV**2:
            self._try_all_headings()

    def _yaw_to(self, pose: PoseFix) -> float:
        error = pose.R.T @ self.kernel.rotation
        return math.atan2(error[1, 0] - error[0, 1], error[0, 0] + error[1, 1])

    def _is_reversed(self, pose: PoseFix) -> bool:
        """Half a turn off, the sigma points' errors wrap round and cancel, and so pass the gate."""
        is_sharp = pose.covariance[5, 5] < (REVERSED_YAW / 5) ** 2
        return is_sharp and abs(self._yaw_to(pose)) > REVERSED_YAW

    def _insists(self, name: str, t: float, fault: str) -> bool:
        """Reject a measurement without a gate. True once it has lasted and must be believed."""
        if self._lockout.judge(name, self.elapsed_s, math.inf) is Verdict.REJECTED:
            self.journal.notice(name, t, "rejected", f"rejected a measurement {fault}")
            return False
        self._accept_shift(name, t, fault)
        return True

    def _is_telling(self) -> bool:
        """Without acceleration or a known direction of travel, only noise would pick a heading."""
        if len(self.hypotheses.kernels) == 1 or self.stillness.still_s == 0:
            return True
        kernel = self.kernel
        speed = math.hypot(*kernel.vector("velocity"))
        east, north, _ = kernel.to_world(self.stillness.force)
        if speed > 1 and math.hypot(east, north) > TELLING_ACCELERATION:
            return True
        directed = self.parameters.ground_vehicle or self._standstill.hears_wheels(self.elapsed_s)
        return directed and speed > TELLING_SPEED

    def _stands(self, dt: float, *, still: bool) -> bool:
        velocity, shake = self.kernel.vector("velocity"), self.stillness.shake
        if not still:
            self._standstill.moves(dt, math.hypot(*velocity), shake)
            return False
        stddev, aided = self._speed_stddev(), self.elapsed_s - self._fixed_s < AIDED_S
        return self._standstill.stands(self.elapsed_s, dt, velocity, stddev, shake, aided=aided)

    def _hold_still(self, t: float, window: ImuWindow) -> bool:
        noise = (ZERO_VELOCITY_STDDEV**2,) * 3
        measurement = Measurement.of_states(self.kernel, "velocity", (0, 0, 0), noise)
        if not self.fuse("zero_velocity", t, measurement, REST_GATE, noise_is_bound=True).accepted:
            return False
        self._learn_gyro_bias(t, window)
        return True

    def _aid(
        self,
        name: str,
        t: float,
        measurement: Measurement,
        gate: float,
        *,
        noise_is_bound: bool = False,
    ) -> bool:
        """Update through a gate that recovers. True if the filter must start from this sample."""
        innovation = self.fuse(name, t, measurement, gate, noise_is_bound=noise_is_bound)
        excess = innovation.chi2 * innovation.dof / chi_square.quantile(gate, innovation.dof)
        verdict = self._lockout.judge(name, self.elapsed_s, excess)
        if verdict is Verdict.ACCEPTED:
            return False
        if self.at_rest:
            self._standstill.veto(self.elapsed_s)
        if verdict in (Verdict.DRIFTED, Verdict.KEEPS_DRIFTING):
            # Only what the sensor observes: nothing would shrink the rest again.
            observed = ("velocity",) if name == "wheel" else ("velocity", "position")
            for kernel in self.hypotheses.kernels:
                beliefs.widen(kernel, observed, excess)
                if verdict is Verdict.KEEPS_DRIFTING:
                    kernel.add_noise("accel_bias", (self.parameters.accel_bias_stddev**2,) * 3)
                    kernel.add_noise("attitude", (DOUBTED_ATTITUDE_STDDEV**2,) * 3)
            self.hypotheses.update(measurement, math.inf)
            return False
        z, predicted = measurement.z, self.kernel.predict(measurement.sensor, measurement.given)
        miss = math.hypot(*(a - b for a, b in zip(z, predicted, strict=False) if not math.isnan(a)))
        off = f"{miss:.3g} {'m/s' if name == 'wheel' else 'm'} from the estimate"
        if verdict is Verdict.REJECTED:
            text = f"rejected a measurement {off} (χ² {innovation.chi2:.3g}); see {name}_gate"
            self.journal.notice(name, t, "rejected", text)
            return False
        self._accept_shift(name, t, off)
        return True

    def _accept_shift(self, name: str, t: float, off: str) -> None:
        text = f"accepted a lasting shift, {off}, after {self.parameters.gate_timeout:g} s"
        self.journal.notice(name, t, "shifted", text)
        if self.elapsed_s - self._recovered_s < self.parameters.gate_timeout + RELAPSE_S:
            self._start_over()
        self._recovered_s = self.elapsed_s

    def _start_over(self) -> None:
        """Keep nothing but the position, for the sensors that do not give one."""
        position, was_placed = self.kernel.world_vector("position"), self._placed
        self.magnetometer.forget()
        self._start(self._last_sample)
        self._resume()
        self.located = self._placed = self._heading_given = False
        self._locate(position, (100.0 if was_placed else 1.0) * np.eye(3), (0.0, 0.0, 0.0))

    def _place(self, position: Triple, covariance: Array, lever: Triple) -> None:
        """Tie the filter to the map, in which its own heading may mean nothing."""
        if not (self._placed or self._heading_given or self.magnetometer.aligned):
            self._try_all_headings()
        self._placed = True
        self._locate(position, covariance, lever)

    def _try_all_headings(self) -> None:
        kernel, heading_stddev = self.kernel, math.pi / RING_SIZE
        self.align_heading(np.eye(3), heading_stddev)
        self.hypotheses, self._heading_given = Hypotheses.ring(kernel, UP, RING_SIZE), False
        if self._placed:  # the fixes have told its velocity in the world, whichever way it faces
            for twin in self.hypotheses.kernels:
                beliefs.copy_world_velocity(kernel, twin)

    def _locate(self, position: Triple, covariance: Array, lever: Triple) -> None:
        if not self.located:
            self._forget_velocity()
        self.located = True
        for kernel in self.hypotheses.kernels:
            beliefs.place(kernel, position, covariance, lever)

    def _forget_velocity(self) -> None:
        for kernel in self.hypotheses.kernels:
            beliefs.forget(kernel, "velocity", 0, UNKNOWN_SPEED_STDDEV)

    def _vehicle_constants(self, mounting: Mounting, wheels: float) -> tuple[float, ...]:
        return (*mounting.columns_and_translation, *self.kernel.rate, wheels)

    def _speed_stddev(self) -> float:
        return math.sqrt(self.kernel.mean_variance("velocity"))
