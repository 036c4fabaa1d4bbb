"""Fixes inside the filter: their learnt errors, and their jumps."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import Mounting
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.motion import FIX_VALID_S
from tsf_ros.fusion.observation import miss as miss_of
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import ImuWindow
from tsf_ros.sensors.gated import GatedAid, Model, inflate_inertial_errors
from tsf_ros.sensors.gnss.jumps import MULTIPATH_EXCESS, Rejections
from tsf_ros.sensors.gnss.learner import MODE_VARIANCES, Learner
from tsf_ros.sensors.gnss.slow_error import SlowError
from tsf_ros.sensors.reading import Reading

SETTLED_SPEED_STDDEV = 0.3
# No antenna is mounted and stamped so well that RTK fixes fit the IMU any closer.
LEAST_WHITE_VARIANCE = 0.02**2
UNDERSTATED_SHARE = 4.0
HELD_M = 1e-4


class Fix(NamedTuple):
    frame: LocalFrame
    position: Triple
    covariance: Array
    antenna: Mounting
    has_altitude: bool


class GpsModel(Model, Protocol):
    @property
    def noise_stddev(self) -> float | None: ...
    @property
    def delay_stddev(self) -> float: ...
    @property
    def use_altitude(self) -> bool: ...


class GpsAid(GatedAid[GpsModel]):
    MUTABLE = ("_learner", "_slow_error")
    gives_fixes = True

    def __init__(self, sensor: GpsModel, setup: Setup) -> None:
        super().__init__(sensor, setup)
        may_be_worse = not sensor.noise_stddev
        self._learner = Learner(self.name, sensor.delay_stddev, may_be_worse=may_be_worse)
        self._slow_error, self._white = SlowError(self.keys["slow_error"]), np.eye(3)
        self._learns_delay = False
        self._agreed_s = self._height_m = -math.inf
        self._rejections: Rejections | None = None

    def restart(self, belief: Belief) -> None:
        self._learns_delay = False
        belief.coasters.pop(self.name, None)

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        self._learner.step(belief, window.duration)

    def fuse(self, belief: Belief, t: float, fix: Fix) -> Verdict:
        belief.frame, belief.motion.fixed_s = fix.frame, belief.elapsed_s
        belief.motion.raw_fix = complex(*fix.position[:2]), math.sqrt(fix.covariance.item(0))
        belief.height_is_measured |= self.sensor.use_altitude
        self._follow_noise(belief, t, fix)
        if not belief.placed:
            self.recover(belief, t, fix)
            return Verdict.ACCEPTED
        velocity = np.array(belief.kernel.world_vector("velocity"))
        reading = Reading(_position(belief, fix), self._white.ravel().tolist(), velocity)
        measurement = self.measurement(belief, t, reading, fix.antenna, absolute=True)
        verdict = self._judge(belief, t, fix, measurement._replace(spared=belief.spared_by_motion))
        # Sooner, the large corrections of start-up would pass for knowledge of the delay.
        is_due = not self._learns_delay and verdict is Verdict.ACCEPTED
        if is_due and belief.speed_stddev() < SETTLED_SPEED_STDDEV:
            self._learns_delay = True
            belief.forget(self.keys["delay"], 0, self.sensor.delay_stddev)
        return verdict

    def recover(self, belief: Belief, t: float, fix: Fix) -> None:
        belief.place(_position(belief, fix), self._white, fix.antenna.translation_m)
        self._slow_error.begin_in_position(belief)

    def describe_miss(self, residual: Array) -> str:
        return f"{super().describe_miss(residual)} m"

    def _follow_noise(self, belief: Belief, t: float, fix: Fix) -> None:
        # An altitude that the receiver holds would pass for a very smooth error, on all axes.
        is_held, self._height_m = abs(fix.position[2] - self._height_m) < HELD_M, fix.position[2]
        axes = 2 + (fix.has_altitude and (_is_rtk(fix) or not is_held))
        stated, position = fix.covariance.diagonal().copy(), np.array(fix.position[:axes])
        receiver = self._learner.observe(belief, position, fix.antenna.lever_m, stated)
        white = receiver.white * fix.covariance
        white.flat[::4] = np.maximum(white.diagonal(), LEAST_WHITE_VARIANCE)
        if not fix.has_altitude:
            white[2, 2], stated[2] = stated[2], LEAST_WHITE_VARIANCE
        self._white = white
        self._slow_error.follow(belief, receiver, stated)
        if (share := receiver.white + receiver.slow) > UNDERSTATED_SHARE and not _is_rtk(fix):
            text = f"the GPS error is about {math.sqrt(share * stated[0]):.2g} m, not the reported "
            text += f"{math.sqrt(stated[0]):.2g} m; the filter uses the larger value"
            belief.journal.notice_once(self.name, t, "understated", text)

    def _judge(self, belief: Belief, t: float, fix: Fix, measurement: Measurement) -> Verdict:
        now_s, miss = belief.elapsed_s, self._miss(belief, fix)
        run = self._rejections or Rejections(now_s, now_s - self._agreed_s < FIX_VALID_S, miss)
        refuse = run.is_multipath(miss)
        verdict = self.update(belief, t, measurement, noise_is_bound=True, refuse=refuse)
        if verdict is not Verdict.ACCEPTED:
            shift = belief.spread.disputed_shift(now_s)
            if shift is not None and math.hypot(*miss + shift) < math.hypot(*miss) / 2:
                # The fixes are back where they were.
                belief.spread.dispute(None, now_s)
                self._gate = self._gate._replace(misses=0)
                verdict = Verdict.SHIFTED
            elif verdict is Verdict.REJECTED:
                self._rejections = run.after(now_s, miss, self._excess, is_rtk=_is_rtk(fix))
                return verdict
            else:
                if run.is_sudden:
                    belief.spread.dispute(miss, now_s)
                if run.has_grown(miss) and self._excess > MULTIPATH_EXCESS:
                    verdict = self.escalate(belief, verdict)
        self._agreed_s, self._rejections = now_s, None
        return verdict

    def _inflate(
        self, belief: Belief, measurement: Measurement, factor: float, *, deeply: bool
    ) -> None:
        """To scale the position's covariance would undo its link to the slow error."""
        motion = belief.motion
        is_held = motion.at_rest or motion.has_odometry(belief.elapsed_s)
        residual = miss_of(belief.kernel, measurement)
        belief.add_noise("position", float(residual @ residual))
        for kernel in belief.hypotheses.kernels if not is_held else ():
            edits.widen(kernel, ["velocity"], np.eye(3), factor)
        if deeply and not is_held:
            inflate_inertial_errors(belief)

    def _miss(self, belief: Belief, fix: Fix) -> Array:
        kernel, delay = belief.kernel, belief.kernel.scalar(self.keys["delay"])[0]
        parts = "position", self.keys["slow_error"], "velocity"
        predicted = np.dot((1, 1, -delay), [kernel.world_vector(name) for name in parts])
        return _position(belief, fix) - predicted - kernel.to_world(fix.antenna.lever_m)


def _is_rtk(fix: Fix) -> bool:
    return fix.covariance.item(0) <= MODE_VARIANCES[0]


def _position(belief: Belief, fix: Fix) -> Triple:
    """A fix without an altitude holds the present one, weakly."""
    if fix.has_altitude or not belief.placed:
        return fix.position
    return *fix.position[:2], belief.kernel.world_vector("position")[2]
