"""At rest the gyro reads its bias."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Function, Measurement
from tsf_ros.fusion.motion import DOUBT_S
from tsf_ros.kernel.core import ImuWindow, Spared
from tsf_ros.models.layout import WorldVector

REST_GATE = 0.9999
# A steady reading this far from the bias must last for a while to count as one.
DOUBTFUL_RATE = 0.01
MAX_BIAS = 0.3
IDLING_S, IDLING_RATE = 30.0, 0.002
STILL_VECTOR_SHARE = 0.02


class Rest(Aid):
    """Tells rest from the IMU alone, for a filter that does not know its velocity."""

    def __init__(self) -> None:
        super().__init__("rest")
        self._still_vector: Triple = (0.0, 0.0, 0.0)

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion = belief.motion
        stillness = motion.stillness
        may_rest = motion.still and _is_calm(belief) and self._could_be_bias(belief)
        motion.at_rest = may_rest and _reads_bias(belief, t, window)
        if may_rest and not motion.at_rest and _bias_is_false(belief):
            text = "at rest the gyro disagrees with its estimated bias, so the bias is reset"
            belief.journal.notice("imu", t, "gyro bias", text)
            belief.forget("gyro_bias", stillness.rate, belief.setup.gyro_bias_stddev)
        if not stillness.still_s:
            self._still_vector = (0.0, 0.0, 0.0)
        elif not any(self._still_vector):
            self._still_vector = _world_vector(belief)

    def _could_be_bias(self, belief: Belief) -> bool:
        """A slow steady turn reads like a bias, but it moves the magnetic field, given time."""
        if math.hypot(*unexplained_rate(belief)) < DOUBTFUL_RATE:
            return True
        moved = math.dist(_world_vector(belief), self._still_vector) > STILL_VECTOR_SHARE
        return belief.motion.stillness.still_s > DOUBT_S and not moved


def _reads_bias(belief: Belief, t: float, window: ImuWindow) -> bool:
    density = max(belief.quiet_gyro_density, belief.motion.stillness.shake_densities[0], 1e-7)
    noise = (density**2 / window.duration,) * 3
    return learn_gyro_bias(belief, t, window, noise, _slow_tilt(belief))


def learn_gyro_bias(
    belief: Belief,
    t: float,
    window: ImuWindow,
    noise: Sequence[float] = (),
    turn: Triple = (0, 0, 0),
) -> bool:
    """False if the reading is a steady turn instead. `noise` is its variances, if known.

    `turn` is a part of the reading that is known to be real.
    """
    if not noise:
        density = max(belief.gyro_density, belief.motion.stillness.shake_densities[0], 1e-7)
        noise = (density**2 / window.duration,) * 3
    (x, y, z), (a, b, c) = window.moments()[0], turn
    rate = x - a, y - b, z - c
    if belief.frame:
        rate = np.subtract(rate, belief.kernel.from_world(belief.frame.earth_rate)).tolist()
    spared = Spared.POSE if belief.dead_reckons and belief.is_live else Spared.NOTHING
    measurement = Measurement.of_states(belief.kernel, "gyro_bias", rate, noise, spared)
    return belief.fuse("rest", t, measurement, REST_GATE, noise_is_bound=True).accepted


def learn_yaw_bias(belief: Belief, change: float, variance: float) -> None:
    """Measure the bias about the vertical, as this much above its estimate."""
    kernel = belief.kernel
    up, where = kernel.from_world((0, 0, 1)), kernel.layout["gyro_bias"]
    z = float(np.dot(up, kernel.vector("gyro_bias"))) + change
    predict: Function = lambda _, values: values[:, where].dot(up)  # noqa: E731
    spared = Spared.POSE if belief.is_live else Spared.NOTHING
    belief.hypotheses.update(Measurement(predict, [z], [variance], False, spared), math.inf)


def unexplained_rate(belief: Belief) -> Triple:
    """The gyro's steady reading, less its supposed bias."""
    (x, y, z), (a, b, c) = belief.motion.stillness.rate, belief.kernel.vector("gyro_bias")
    return x - a, y - b, z - c


def _slow_tilt(belief: Belief) -> Triple:
    """The rate that both the gyro and the accelerometer show."""
    (a, b, c), (x, y, z) = belief.motion.stillness.tilt_rate, unexplained_rate(belief)
    return _shared(a, x), _shared(b, y), _shared(c, z)


def _shared(one: float, other: float) -> float:
    return 0.0 if one * other <= 0 else one if abs(one) < abs(other) else other


def _is_calm(belief: Belief) -> bool:
    """A fan or an engine that has started since the last rest must not end it for good."""
    stillness = belief.motion.stillness
    has_idled = stillness.is_smooth and stillness.still_s > IDLING_S
    return stillness.is_quiet or (has_idled and math.hypot(*unexplained_rate(belief)) < IDLING_RATE)


def _bias_is_false(belief: Belief) -> bool:
    """A real turn that keeps gravity steady is about the vertical, and adds to the reading."""
    stillness = belief.motion.stillness
    if stillness.still_s < DOUBT_S or (rate := math.hypot(*stillness.rate)) > MAX_BIAS:
        return False
    east, north, up = belief.kernel.to_world(unexplained_rate(belief))
    return math.hypot(east, north) > DOUBTFUL_RATE or abs(up) > 2 * rate + DOUBTFUL_RATE


def _world_vector(belief: Belief) -> Triple:
    """The first that any sensor tracks, on the IMU's axes; zeros if there is none."""
    layout = belief.kernel.layout
    names = [name for name in layout.world_vectors if type(layout.further[name]) is WorldVector]
    return belief.kernel.vector(names[0]) if names else (0.0, 0.0, 0.0)
