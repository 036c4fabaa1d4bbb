"""One velocity for dead reckoning, out of however many odometries are live."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from tsf_ros.conventions import triple
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.motion import Travel

# One odometry that stands proves rest, while the others' noise stays below this, in m/s or rad/s.
NOISE_AT_REST, SIGMAS_AT_REST = 0.1, 3.0


def blend(belief: Belief, name: str, travel: Travel) -> Travel:
    """Note this odometry's newest word, and give that of all together, at its lever."""
    motion = belief.motion
    live = {key: old for key, old in motion.travels.items() if old.until_s > belief.elapsed_s}
    live[name] = travel
    motion.travels = live
    return travel if len(live) == 1 else _mean(belief, live.values(), travel)


def _mean(belief: Belief, travels: Collection[Travel], newest: Travel) -> Travel:
    (a, b, c), (p, q, r), at_lever = belief.kernel.rate, newest.lever, []
    for (u, v, w), (x, y, z), *_ in travels:
        x, y, z = p - x, q - y, r - z
        at_lever.append((u + b * z - c * y, v + c * x - a * z, w + a * y - b * x))
    R_body_imu = belief.imu.R_body_sensor
    # On an axis that none measures, they count alike.
    weights = np.array([each.weights for each in travels]) + 1e-12
    shares = weights / weights.sum(axis=0)
    velocity = (shares * (at_lever @ R_body_imu.T)).sum(axis=0) @ R_body_imu
    return newest._replace(
        velocity=triple(velocity),
        gain_stddev=math.hypot(*shares[:, 0] * [each.gain_stddev for each in travels]),
        stands=all(map(_is_quiet, travels)) and any(each.stands for each in travels),
        until_s=max(each.until_s for each in travels),
    )


def _is_quiet(travel: Travel) -> bool:
    stddev = math.sqrt(sum(1 / weight for weight in travel.weights if weight))
    is_slow = math.hypot(*travel.velocity) < max(NOISE_AT_REST, SIGMAS_AT_REST * stddev)
    return is_slow and abs(travel.turn_rate) < NOISE_AT_REST
