"""The running belief: all that a sensor may read or change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP, Mounting
from tsf_ros.filter import chi_square
from tsf_ros.fusion import edits
from tsf_ros.fusion.hypotheses import Hypotheses, Measurement
from tsf_ros.fusion.imu import COMPLETE, ImuNoise, ImuSample
from tsf_ros.fusion.journal import Innovation, Journal
from tsf_ros.fusion.motion import Motion
from tsf_ros.fusion.seams import LEAST_LINK_S, Mark, Seam, Ties, link_duration
from tsf_ros.fusion.spread import Outside, Spread
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import Coaster, Filter, Spared
from tsf_ros.rewindable import Rewindable

HEADINGS = 12
TURNS_ABOUT_A_VECTOR = 18
UNKNOWN_SPEED_STDDEV = 30.0
AS_NOMINAL = (1.0, 1.0, 1.0, 1.0)
# Beyond this the heading's error is booked outside the kernel, where it cannot bend sigma points.
MAX_HEADING_STDDEV = math.radians(25)
# No sensor of dead reckoning sees the heading, and the smoother can mend only what is inside.
MAX_OPEN_HEADING_STDDEV = math.radians(80)


class Setup(NamedTuple):
    """What kind of filter this is, as far as its sensors must know."""

    navigates: bool
    feels_gravity: bool
    orientation_given: bool
    update_period_s: float
    max_delay_s: float
    gate_timeout_s: float
    gyro_bias_stddev: float
    accel_bias_stddev: float
    learnt_noise: tuple[bool, ...]
    """Which members of `ImuNoise` no parameter fixes."""


class Belief(Rewindable):
    """One or more kernels, and what they are tied to."""

    MUTABLE = ("hypotheses", "motion", "spread")
    imu_period_s = gyro_density = accel_density = 0.0
    quiet_gyro_density: float
    """Without the part that comes of shaking."""
    nominal_noise: ImuNoise
    """By parameter, message or shaking, before `noise_factors`."""

    def __init__(self, setup: Setup, imu: Mounting, journal: Journal) -> None:
        self.setup, self.imu, self.journal = setup, imu, journal
        self.hypotheses = Hypotheses([])
        self.elapsed_s = 0.0
        """The time for all timers, as no clock step disturbs it."""
        self.motion = Motion()
        self.located = False
        """Position and velocity are estimated."""
        self.located_s = -math.inf
        """When the position was last reset."""
        self.height_is_measured = False
        self.chassis_stddevs: tuple[float, ...] = ()
        self.placed = False
        """The position is tied to the map."""
        self.takes_fixes = True
        self.is_posed = False
        """By something that measures in the user's map, and not on the Earth."""
        self.frame: LocalFrame | None = None
        """Where the map lies on the Earth."""
        self.heading_sources: frozenset[str] = frozenset()
        """Whatever ties the heading to the world, however weakly."""
        self.alignments = 0
        """How often the heading was reset, which voids any offset that was learnt against it."""
        self.was_oriented = False
        self.heading_is_measured = False
        """By something better than a magnetometer."""
        self.spread = Spread()
        self.disturbed_fields: frozenset[str] = frozenset()
        self.noise_factors: tuple[float, ...] = AS_NOMINAL
        """On each member of `nominal_noise`."""
        self.noise_evidence: Array | float = 0.0
        """The log likelihoods behind them, to which every receiver adds."""
        self.coasters: dict[str, Coaster] = {}
        """For sensors that ask what the IMU alone has done since some time."""
        self.link_due_s = math.inf
        """When the trail's link is to end, if one is left for the smoother."""
        self.recovered_s = -math.inf
        """When a sensor last overruled the filter."""

    def __copy__(self) -> Belief:
        twin = super().__copy__()
        twin.coasters = {name: coaster.__copy__() for name, coaster in self.coasters.items()}
        return twin

    @property
    def kernel(self) -> Filter:
        """The leading hypothesis."""
        return self.hypotheses.kernels[0]

    @property
    def has_heading(self) -> bool:
        return self.heading_is_measured and len(self.hypotheses.kernels) == 1

    @property
    def dead_reckons(self) -> bool:
        """Wheels and the IMU are all there is, and neither can check the pose or a scale."""
        now_s, motion = self.elapsed_s, self.motion
        return not motion.has_fixes(now_s) and motion.has_odometry(now_s)

    @property
    def spared_by_motion(self) -> Spared:
        """While the motion cannot show the heading, noise alone would seem to."""
        return Spared.NOTHING if self.motion.tells_heading else Spared.HEADING

    @property
    def is_live(self) -> bool:
        """Its pose is published as it is. The smoother would spread a jump over the past."""
        return self.link_due_s == math.inf

    @property
    def ties(self) -> Ties:
        is_on_earth = self.frame is not None and self.placed
        return Ties(self.located, bool(self.heading_sources), is_on_earth)

    @property
    def outside(self) -> Outside:
        return self.spread.outside(self.hypotheses, self.elapsed_s)

    def speed_stddev(self) -> float:
        return math.sqrt(self.kernel.mean_variance("velocity"))

    def tilt_variance(self) -> float:
        """About one horizontal axis."""
        kernel = self.kernel
        return max(3 * kernel.mean_variance("attitude") - kernel.heading_variance(), 0) / 2

    def roll(self, sample: ImuSample, dt: float) -> None:
        """Propagate a body that has wheels."""
        motion, reckons = self.motion, self.dead_reckons
        if motion.is_parked and not motion.stays_parked(sample):
            motion.is_parked = False
        rolling, turns = motion.rolling if reckons else None, not (reckons and motion.is_parked)
        floor = None if self.height_is_measured else motion.floor
        for kernel in self.hypotheses.kernels:
            kernel.roll(sample.gyro, sample.accel, dt, rolling, floor, turns)

    def fuse(
        self,
        name: str,
        t: float,
        measurement: Measurement,
        gate: float = 1.0,
        *,
        noise_is_bound: bool = False,
        is_compass: bool = False,
        refuse: bool = False,
    ) -> Innovation:
        """Update through a gate, and report the innovation. A compass needs no motion."""
        z = measurement.z
        dof = len(z) - sum(map(math.isnan, z)) if math.isnan(sum(z)) else len(z)
        limit = -1.0 if refuse else chi_square.quantile(gate, dof)
        weigh = is_compass or self.motion.tells_heading
        distance = self.hypotheses.update(measurement, limit, weigh=weigh)
        noise_is_bound |= bool(self.motion.imu_lacks)  # as is that of whatever stands in
        innovation = Innovation(name, t, distance / dof, dof, distance <= limit, noise_is_bound)
        self.journal.record(innovation)
        return innovation

    def forget(self, state: str, value: ArrayLike, stddev: ArrayLike) -> None:
        """Reset one state, uncorrelated with all others."""
        for kernel in self.hypotheses.kernels:
            edits.forget(kernel, state, value, stddev)

    def add_noise(self, state: str, variance: float) -> None:
        """On each axis of a state of three numbers."""
        for kernel in self.hypotheses.kernels:
            kernel.add_noise(state, (variance,) * 3)

    def allow_for_missed(self, state: str, variances: Sequence[float]) -> None:
        """For what the IMU has missed of the "attitude" or the "velocity", on its own axes."""
        for kernel in self.hypotheses.kernels:
            kernel.add_noise(state, variances)
        (angle, speed), mean = self.motion.missed_variances, sum(variances) / 3
        added = (angle + mean, speed) if state == "attitude" else (angle, speed + mean)
        self.motion.missed_variances = added

    def forget_velocity(self) -> None:
        self.forget("velocity", 0, UNKNOWN_SPEED_STDDEV)

    def locate(
        self, position: ArrayLike, covariance: Array, lever: ArrayLike, seam: Seam = Seam.JUMP
    ) -> None:
        """Reset the position, from that of a point at `lever` in the IMU's frame."""
        with self.jump(seam if self.located else Seam.JUMP):
            if not self.located:
                self.forget_velocity()
            for kernel in self.hypotheses.kernels:
                edits.place(kernel, position, covariance, lever)
        self.located, self.located_s, self.spread.excess_shift = True, self.elapsed_s, 0j

    def locate_at_origin(self) -> None:
        """For a sensor that gives no position: the map's origin is where the body is now."""
        self.locate((0.0, 0.0, 0.0), 1e-6 * np.eye(3), self.imu.body_from_sensor[1])

    def place(self, position: ArrayLike, covariance: Array, lever: ArrayLike) -> None:
        """Locate the filter in the map, in which its own heading may mean nothing."""
        if not self.heading_sources:
            self.try_all_headings()
        self.locate(position, covariance, lever, Seam.JUMP if self.placed else Seam.PLACING)
        self.placed = True
        self.orient("map", measured=True)

    def orient(self, source: str, *, measured: bool = False) -> None:
        """From now on this source ties the heading to the world."""
        self.heading_sources |= {source}
        self.was_oriented = True
        self.heading_is_measured |= measured

    def untie(self) -> None:
        """The kernel is a new one, which no sensor has aligned yet."""
        self.located = self.placed = self.heading_is_measured = False
        self.heading_sources, self.chassis_stddevs = frozenset(), ()
        self.spread.drop_margins()
        self.motion.has_rested, self.motion.imu_lacks = False, COMPLETE
        self.alignments += 1

    def leave_the_map(self) -> None:
        """For a copy that will get no more fixes. What it has to report, the original does."""
        self.journal, self.hypotheses = Journal(), Hypotheses([self.kernel])
        self.placed = self.height_is_measured = self.takes_fixes = False
        self.coasters, self.noise_factors = {}, AS_NOMINAL
        self.spread.drop_margins()
        self.begin_trail(None)
        if self.frame:  # its heading will drift, and the Earth's axis with it
            self.kernel.set_earth(self.frame.gravity((0.0, 0.0, 0.0)), (0.0, 0.0, 0.0))
        self.frame, self.motion.fixed_s, self.chassis_stddevs = None, -math.inf, ()

    def align_heading(self, rotation_world: Array, stddev: float) -> None:
        """Turn the motion, and forget what was known of the heading."""
        with self.jump(self._heading_seam):
            self.hypotheses = Hypotheses([self.kernel])
            edits.turn(self.kernel, rotation_world)
            edits.rescale_about(self.kernel, UP, 0, stddev)
        self.spread.excess_heading_stddev = 0.0
        self.alignments += 1

    def try_all_headings(self, *, odds: float = 1.0) -> None:
        """`odds` are those of each other heading against the present one."""
        kernel = self.kernel
        with self.jump(self._heading_seam):
            self.align_heading(np.eye(3), math.pi / HEADINGS)
            self.hypotheses = Hypotheses.ring(kernel, UP, HEADINGS)
            self.hypotheses.log_weights = (0.0, *[math.log(odds)] * (HEADINGS - 1))
            # The fixes have told its velocity in the world, whichever way it faces.
            for twin in self.hypotheses.kernels if self.placed else ():
                edits.copy_world_velocity(kernel, twin)

    def align_attitude(self, rotation_world: Array, open_axis_world: Array | None) -> None:
        """Turn the body coarsely into place, and try every turn about an axis that is left open."""
        kernel, count = self.kernel, TURNS_ABOUT_A_VECTOR
        self.alignments += 1
        with self.jump(Seam.CUT):
            edits.turn(kernel, rotation_world)
            edits.restart(kernel, attitude=math.pi / count, gyro_bias=self.setup.gyro_bias_stddev)
            self.hypotheses = Hypotheses([kernel])
            if open_axis_world is not None:
                self.hypotheses = Hypotheses.ring(kernel, open_axis_world, count)

    def bound_heading(self, dt: float = 0.0) -> None:
        spread = self.spread
        if spread.excess_heading_stddev and self.located:
            east, north, _ = self.kernel.world_vector("velocity")
            spread.excess_shift += spread.excess_heading_stddev * complex(-north, east) * dt
        stddev = math.sqrt(self.kernel.heading_variance())
        is_open = self.dead_reckons and not self.is_live
        if stddev > (limit := MAX_OPEN_HEADING_STDDEV if is_open else MAX_HEADING_STDDEV):
            kept = 0.8 * limit / stddev
            for kernel in self.hypotheses.kernels:
                edits.rescale_about(kernel, UP, kept)
            excess = spread.excess_heading_stddev + (1 - kept) * stddev
            spread.excess_heading_stddev = min(excess, math.pi)

    def begin_trail(self, past: Any = ()) -> None:
        """For the smoother, behind an earlier kernel's chain of links. None ends the trail."""
        self.link_due_s = math.inf if past is None else self.elapsed_s + 0.99 * LEAST_LINK_S
        for kernel in self.hypotheses.kernels:
            kernel.begin_link(past, self.elapsed_s)

    def end_link(self, seam: Seam = Seam.NOTHING) -> None:
        if self.link_due_s < math.inf:
            self.link_due_s = self.elapsed_s + 0.99 * self.link_s
            rolls, is_fixed = self.motion.rolling is not None, self.motion.has_fixes(self.elapsed_s)
            reckoned = rolls and not is_fixed, rolls and not self.height_is_measured
            noise = self.gyro_density, self.accel_density, self.imu_period_s
            mark = Mark(seam, self.ties, self.was_oriented, self.outside, *noise, reckoned)
            for kernel in self.hypotheses.kernels:
                kernel.end_link(mark, self.elapsed_s)

    @contextmanager
    def jump(self, seam: Seam) -> Iterator[None]:
        """Around an edit that moves the pose at a stroke."""
        self.end_link(seam)
        yield
        if seam is Seam.JUMP:
            self.end_link()
        else:
            for kernel in self.hypotheses.kernels:
                kernel.begin_link(kernel.past, self.elapsed_s)

    @property
    def link_s(self) -> float:
        if self.motion.imu_lacks:
            return LEAST_LINK_S
        kernel, coasts = self.kernel, self.located and not self.dead_reckons
        position = kernel.mean_variance("position") if coasts else math.inf
        return link_duration(
            (self.gyro_density, self.accel_density), self.tilt_variance(), position
        )

    @property
    def _heading_seam(self) -> Seam:
        return Seam.JUMP if self.heading_sources else Seam.ORIENTING
