"""A belief, the IMU that moves it and the aids that correct it, for sound samples in order."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP, level, matrix_from_xyzw
from tsf_ros.estimators.estimate import Source
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.estimators.process_noise import set_process_noise
from tsf_ros.estimators.stand_in import StandIn
from tsf_ros.filter import ConcentratedGaussian
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Hypotheses
from tsf_ros.fusion.imu import STANDARD_GRAVITY, ImuSample
from tsf_ros.fusion.seams import Seam
from tsf_ros.kernel.core import MOST_STATES, BadPrediction, Filter, ImuWindow, Readout
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout
from tsf_ros.parameters import ParameterError
from tsf_ros.rewindable import Rewindable

# The first sample may be taken in motion.
FIRST_TILT_STDDEV = math.radians(15)
FIRST_VELOCITY_STDDEV = 1.0
FIRST_POSITION_STDDEV = 1.0
# Without a magnetometer, yaw counts from where the body first pointed.
RELATIVE_HEADING_STDDEV = 1e-3
# Waiting this long for a magnetometer spares the output a jump in heading.
MAG_WAIT_S = 0.4
# How much is lost to clipping, as a share of what was read; force is lost the same way for long.
GYRO_CLIPPING = 0.3
ACCEL_CLIPPING = 3.0
_OVERRULING = (Verdict.SHIFTED, Verdict.LOST)


class Tracker(Rewindable, ABC):
    """The filter's whole state. The aids take their steps in the order given."""

    MUTABLE: ClassVar[tuple[str, ...]] = ("belief", "window", "_stand_in")

    def __init__(
        self,
        parameters: InertialParameters,
        belief: Belief,
        aids: Iterable[Aid],
        *,
        has_position: bool = True,
        is_flat: bool = False,
    ) -> None:
        self.parameters, self.belief = parameters, belief
        self._aids = {aid.name: aid for aid in aids}
        self._own: dict[str, Aid] = {}
        self._stepping = [
            name for name, aid in self._aids.items() if type(aid).step is not Aid.step
        ]
        self.started = False
        self.reckoner: Tracker | None = None
        """A twin that takes every sample but the fixes, for the pose in `odom`."""
        self.window, self._stand_in = ImuWindow(), StandIn()
        self.step_s = 0.999 * parameters.update_period
        self.plain_readout = Readout(
            belief.imu.body_from_sensor, belief.setup.navigates, is_flat, parameters.stamp_stddev
        )
        self._leaves_trail = False
        self._last_sample = ImuSample((0.0, 0.0, 0.0), (0.0, 0.0, STANDARD_GRAVITY), None, None)
        self._stddevs = {"gyro_bias": parameters.gyro_bias_stddev}
        if parameters.gyro_gain_stddev:
            self._stddevs["gyro_gain"] = parameters.gyro_gain_stddev
        if belief.setup.feels_gravity:
            self._stddevs["velocity"] = FIRST_VELOCITY_STDDEV
            self._stddevs["accel_bias"] = parameters.accel_bias_stddev
            if has_position:
                self._stddevs["position"] = FIRST_POSITION_STDDEV
        further = {key: state for aid in self.aids() for key, state in aid.states().items()}
        self.layout = Layout(self._stddevs, parameters.group_law, further)
        if (count := self.layout.dimension) > MOST_STATES:
            raise ParameterError(f"these sensors make {count} states; the limit is {MOST_STATES}")

    def __copy__(self) -> Tracker:
        """The two share each aid until one of them changes it, as most aids lie idle."""
        twin = super().__copy__()
        twin._aids, twin._own, self._own = self._aids.copy(), {}, {}
        twin.reckoner = self.reckoner and self.reckoner.__copy__()
        return twin

    def aid(self, name: str) -> Aid:
        if name not in self._own:
            self._aids[name] = self._own[name] = self._aids[name].__copy__()
        return self._own[name]

    def aids(self) -> list[Aid]:
        return [self.aid(name) for name in self._aids]

    @property
    @abstractmethod
    def ready(self) -> bool:
        """Whether there is an estimate to publish."""

    def readout(self) -> Readout:
        belief = self.belief
        oriented = bool(belief.heading_sources)
        return self.plain_readout.given(
            belief.located, oriented, belief.gyro_density, belief.outside
        )

    def source(self, period_s: float) -> Source:
        belief = self.belief
        flags = belief.ties, belief.motion.at_rest, bool(belief.disturbed_fields)
        return Source(belief.kernel.__copy__(), self.readout(), belief.imu, period_s, *flags)

    def leave_trail(self) -> None:
        """For the smoother, from now on."""
        self._leaves_trail = True
        if self.started:
            self.belief.begin_trail()

    def end_trail(self) -> Any:
        """The leader's chain of links. Those of its rivals are lost with them."""
        self._leaves_trail = False
        if not self.started:
            return ()
        with suppress(FloatingPointError):  # after a breakdown, the last link is of no use
            self.belief.end_link(Seam.CUT)
        past = self.belief.kernel.past
        self.belief.begin_trail(None)
        return past

    def advance(self, sample: ImuSample, dt: float) -> None:
        """Integrate a part of the sample's interval."""
        if self.started:
            belief = self.belief
            if self.reckoner:
                self.reckoner.advance(sample, dt)
            if sample.lacks or belief.motion.imu_lacks:
                sample = self._stand_in.fill(belief, sample)
            belief.elapsed_s += dt
            if belief.motion.rolling is None:
                for kernel in belief.hypotheses.kernels:
                    kernel.propagate(sample.gyro, sample.accel, dt)
            else:
                belief.roll(sample, dt)
            for coaster in belief.coasters.values():
                coaster.coast(sample.gyro, sample.accel, dt)
            self.window.add(sample.gyro, sample.accel, dt)

    def complete(self, t: float, sample: ImuSample, dt: float) -> None:
        """Integrate the rest of the sample's interval, and update if that is due."""
        if not self.started:
            self._start(sample)
            self.started = True
            self._set_densities(sample)
            dt = 0.0
        self.advance(sample, dt)
        self._arrive(t, sample)

    def _arrive(self, t: float, sample: ImuSample) -> None:
        if self.reckoner:
            self.reckoner._arrive(t, sample)
        if sample.lacks:
            sample = self._stand_in.fill(self.belief, sample)
        elif sample.missing_s:
            self._bridge(sample)
        self.window.note(sample.gyro, sample.accel, sample.period_s)
        self._last_sample = sample
        if self.window.duration > self.step_s:
            self.conclude(t, sample)

    def conclude(self, t: float, sample: ImuSample) -> None:
        """The sample is integrated, and in the window. Update, if that is due."""
        self._last_sample, belief, window = sample, self.belief, self.window
        if window.duration > self.step_s:
            self._set_densities(sample)
            if window.has_clipped:
                self._allow_for_clipping(t, sample.lacks)
            if belief.setup.feels_gravity:
                motion = belief.motion
                motion.still = motion.stillness.observe(window) and self.parameters.detect_rest
                self._step(t)
            window.restart()
            if belief.elapsed_s > belief.link_due_s:
                belief.end_link()

    def fuse(self, t: float, named_sample: tuple[str, Any]) -> None:
        """Hand a sample to its aid, and act on the verdict."""
        if not self.started:
            return
        name, sample = named_sample
        aid, belief = self._own.get(name) or self.aid(name), self.belief
        try:
            if (verdict := aid.fuse(belief, t, sample)) in _OVERRULING:
                if verdict is Verdict.LOST:
                    self._start_over()
                aid.recover(belief, t, sample)
        except BadPrediction as fault:
            if not belief.kernel.is_finite():  # then the sensor is not to blame
                raise
            belief.journal.drop_once(name, t, "faulty sensor", str(fault))
        if self.reckoner and not aid.gives_fixes:
            self.reckoner.fuse(t, named_sample)

    def impose(self, t: float, named_sample: tuple[str, Any]) -> None:
        """Believe a sample over the filter."""
        if self.started:
            self.aid(named_sample[0]).recover(self.belief, t, named_sample[1])

    @abstractmethod
    def _step(self, t: float) -> None:
        """Do the updates that need only the IMU."""

    @abstractmethod
    def _start_over(self) -> None:
        """The filter is lost: keep as little as can be."""

    def _step_aids(self, t: float) -> bool:
        """False if the filter had to start over."""
        for name in self._stepping:
            aid = self._own.get(name) or self.aid(name)
            if aid.step(self.belief, t, self.window) is Verdict.LOST:
                self._start_over()
                return False
        return True

    def _start(self, sample: ImuSample) -> None:
        """Make the kernel from a given orientation, else from gravity, else as the body lies."""
        p, imu = self.parameters, self.belief.imu
        if p.initial_orientation is not None:
            R = (matrix_from_xyzw(p.initial_orientation) @ imu.R_body_sensor).T
            self._make_kernel(R, p.initial_orientation_stddev)
        elif self.belief.setup.feels_gravity:
            up = imu.body_from_sensor[0][2] if "accel" in sample.lacks else sample.accel
            self._make_kernel(level(up, imu), FIRST_TILT_STDDEV)
            self.belief.align_heading(np.eye(3), RELATIVE_HEADING_STDDEV)
        else:
            self._make_kernel(imu.R_body_sensor.T, RELATIVE_HEADING_STDDEV)

    def _make_kernel(self, R: Array, attitude_stddev: float, seam: Seam = Seam.CUT) -> None:
        p, layout, belief = self.parameters, self.layout, self.belief
        belief.end_link(seam)
        past = belief.kernel.past if self.started else () if self._leaves_trail else None
        stddevs, density, decay = layout.processes()
        stddevs += layout.fill(attitude=attitude_stddev, **self._stddevs)
        density += layout.fill(gyro_bias=p.gyro_bias_walk, accel_bias=p.accel_bias_walk)
        mean = layout.group.element(R, layout.fill()[3:])
        prior = ConcentratedGaussian(layout.group, mean, np.diag(stddevs**2))
        gravity = STANDARD_GRAVITY if belief.setup.feels_gravity else 0.0
        model = InertialModel(layout, density, -gravity * UP, decay)
        belief.hypotheses = Hypotheses([Filter(model, p, prior)])
        belief.kernel.set_yaw_axis(belief.imu.body_from_sensor[0][2])
        belief.begin_trail(past)
        if self.started:
            belief.untie()

    def _resume(self) -> None:
        """Go on with a kernel that was made midway."""
        self.advance(self._last_sample, 0.0)
        self._set_densities(self._last_sample)
        for aid in self.aids():
            aid.restart(self.belief)

    def _set_densities(self, sample: ImuSample) -> None:
        set_process_noise(self.belief, self.parameters, sample, self.window, self._stand_in)

    def _allow_for_clipping(self, t: float, lacks: frozenset[str]) -> None:
        """What lay beyond the sensor's range is unknown."""
        angle, velocity = self.window.clipped()
        for name, state, share, sizes in (
            ("gyro", "attitude", GYRO_CLIPPING, angle),
            ("accelerometer", "velocity", ACCEL_CLIPPING, velocity),
        ):
            if any(sizes) and not name.startswith(tuple(lacks)):
                text = f"the {name} clips (saturates); choose a wider range in its driver"
                self.belief.journal.notice("imu", t, f"{name} clips", text)
                self.belief.allow_for_missed(state, [(share * size) ** 2 for size in sizes])

    def _bridge(self, sample: ImuSample) -> None:
        """The rate in a gap lay somewhere between those at its ends."""
        angle = math.dist(sample.gyro, self._last_sample.gyro) * sample.missing_s / 2
        self.belief.allow_for_missed("attitude", (min(angle, 0.3) ** 2,) * 3)
