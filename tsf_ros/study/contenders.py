"""The filters of the study. Each flies the paper's scenario and is scored just after an update.

The magnetometer and the truth come once a second, so a time in seconds is also their index.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array, transpose
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import AttitudeEstimator
from tsf_ros.filter import ConcentratedGaussian, Settings
from tsf_ros.filter.unscented import UnscentedTransform
from tsf_ros.kernel.core import BodyVector, Filter
from tsf_ros.lie import SE3, so3
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout
from tsf_ros.sim.spacecraft import Spacecraft, SpacecraftParameters
from tsf_ros.study.scores import Scores, Seconds, normalised_chi2
from tsf_ros.study.usque import Usque, rodrigues

_PAPER = SpacecraftParameters()
_GYRO_PER_SECOND = round(_PAPER.gyro_rate)
_DT = 1 / _PAPER.gyro_rate
_BIAS_STDDEV = math.radians(20) / 3600
_SE3_PRIOR_STDDEVS = np.repeat([math.radians(10), _BIAS_STDDEV], 3)
_ITERATIONS = 6
# A batch of USQUE runs holds this much of its flights at a time.
_STRETCH_S = 600

# config/spacecraft.yaml, less the buffer for late samples. A study's workers need not have that
# file, so its values stand here too, and test_study_consistency.py holds the two equal.
_ESTIMATOR: dict[str, Any] = {
    "use_accel": False,
    "gyro_gain_stddev": 0.0,
    "mag_gate": 1.0,
    "stamp_stddev": 0.0,
    "group_law": "semidirect",
    "propagation": "unscented",
    "whitening": "unscented",
    "whitening_tolerance": 1e-15,
    "sigma_spread": 0.0,
    "update_period": 0.0,
    "update_iterations": _ITERATIONS,
    "gyro_noise_density": _PAPER.gyro_noise_density,
    "gyro_bias_walk": _PAPER.gyro_bias_walk,
    "gyro_bias_stddev": _BIAS_STDDEV,
    "mag_noise_stddev": _PAPER.mag_noise_stddev,
    "max_delay": 0.0,
}


def equivalent_prior(coordinates: Callable[[Array, Array], Array]) -> Array:
    """The table's SE(3) covariance in other coordinates of the turn and the bias, by the UT."""
    transform = UnscentedTransform(6, spread=0.0)
    g = SE3.exp(transform.points(np.zeros(6), np.diag(_SE3_PRIOR_STDDEVS)))
    return transform.covariance(coordinates(SE3.rotation(g), SE3.values(g)))


def fly_tsf(
    crafts: Sequence[Spacecraft], times: Seconds, *, group_law: str, iterations: int = 1
) -> Iterator[Scores]:
    """Drives the kernel itself, which spares the estimator's screening of every sample."""
    layout = Layout(["gyro_bias"], group_law)
    group = layout.group
    density = layout.fill(attitude=_PAPER.gyro_noise_density, gyro_bias=_PAPER.gyro_bias_walk)
    model = InertialModel(layout, density, np.zeros(3))
    prior = equivalent_prior(lambda R, bias: group.log(group.element(R, bias)))
    scored, noise, zero = set(times.tolist()), (_PAPER.mag_noise_stddev**2,) * 3, (0.0, 0.0, 0.0)

    for craft in crafts:
        guess = group.element(matrix_from_xyzw(craft.initial_guess_xyzw()).T, zero)
        belief = ConcentratedGaussian(group, guess, prior)
        kernel = Filter(model, Settings(update_iterations=iterations), belief)
        flight, states = craft.fly_until(times[-1]), []
        for t, gyros in enumerate(_by_second(flight.gyro)):
            for gyro in gyros.tolist():
                kernel.propagate(gyro, zero, _DT)
            kernel.update(
                BodyVector(flight.mag_reference[t].tolist()), flight.mag[t].tolist(), noise
            )
            if t in scored:
                states.append((kernel.rotation, kernel.values, kernel.covariance))

        R, bias, P = map(np.array, zip(*states, strict=True))
        true_R = transpose(Rotation.from_quat(flight.orientation_xyzw[times]).as_matrix())
        truth = group.element(true_R, flight.gyro_bias[times])
        xi = group.log(truth @ group.inverse(group.element(R, bias)))
        # Under the semidirect law the bias turns with the attitude's error: b ≈ b̂ + δ × b̂ + u.
        to_bias = np.tile(np.eye(6)[3:], (len(times), 1, 1))
        if group.vectors:
            to_bias[..., :3] = -so3.hat(bias)
        yield Scores(
            chi2=normalised_chi2(xi, P),
            attitude_error=-xi[:, :3],
            attitude_covariance=P[:, :3, :3],
            bias_error=flight.gyro_bias[times] - bias,
            bias_covariance=to_bias @ P @ transpose(to_bias),
        )


def fly_usque(crafts: Sequence[Spacecraft], times: Seconds) -> Iterator[Scores]:
    """All the runs in step, as one batch."""
    usque = Usque(
        np.array([craft.initial_guess_xyzw() for craft in crafts]),
        equivalent_prior(lambda R, bias: np.hstack([rodrigues(-so3.log(R)), bias])),
        noise_density=_PAPER.gyro_noise_density,
        bias_walk=_PAPER.gyro_bias_walk,
    )
    scored, rows = set(times.tolist()), []
    for end in [*range(0, times[-1], _STRETCH_S), times[-1]]:
        flights = [craft.fly_until(end) for craft in crafts]
        gyro, mag, orientation, bias = (
            np.stack([getattr(flight, name) for flight in flights], axis=1)
            for name in ("gyro", "mag", "orientation_xyzw", "gyro_bias")
        )
        for i, t in enumerate(flights[0].mag_t):
            for sample in gyro[i * _GYRO_PER_SECOND : (i + 1) * _GYRO_PER_SECOND] if t else ():
                usque.propagate(sample, _DT)
            usque.update(flights[0].mag_reference[i], mag[i], _PAPER.mag_noise_stddev**2)
            if t in scored:
                turn = _body_error(usque.orientation_xyzw, orientation[i])
                rows.append((turn, bias[i] - usque.bias, usque.covariance))

    columns = (np.stack(column, axis=1) for column in zip(*rows, strict=True))
    for turn, bias_error, P in zip(*columns, strict=True):
        chi2 = normalised_chi2(np.hstack([rodrigues(turn), bias_error]), P)
        yield Scores(chi2, turn, P[:, :3, :3], bias_error, P[:, 3:, 3:])


def random_axes(craft: Spacecraft) -> Rotation:
    """A seeded, uniformly random turn from the sensors' axes to the spacecraft's."""
    return Rotation.from_quat(np.random.default_rng([craft.parameters.seed, 1]).normal(size=4))


def fly_lost(crafts: Sequence[Spacecraft], times: Seconds) -> Iterator[Scores]:
    """The estimator, told nothing of its attitude, with the sensors mounted at random."""
    scored = set(times.tolist())
    for craft in crafts:
        flight, axes = craft.fly_until(times[-1]), random_axes(craft)
        C = axes.as_matrix()
        truth = Rotation.from_quat(flight.orientation_xyzw)
        orientation, bias = (truth * axes).as_quat(), flight.gyro_bias @ C
        mag, R = flight.mag @ C, transpose(truth.as_matrix())

        estimator, rows = AttitudeEstimator(**_ESTIMATOR), []
        for tick, gyro in enumerate((flight.gyro @ C).tolist()):
            estimator.add_imu(tick / _GYRO_PER_SECOND, gyro)
            t, between = divmod(tick, _GYRO_PER_SECOND)
            if between:
                continue
            estimator.add_mag_reference(t, flight.mag_reference[t].tolist())
            estimator.add_mag(t, mag[t].tolist())
            if t in scored and (estimate := estimator.estimate):
                rows.append(
                    (
                        estimate.chi2(orientation[t], bias[t]),
                        C @ _body_error(estimate.orientation_xyzw, orientation[t]),
                        R[t] @ estimate.orientation_covariance @ R[t].T,
                        C @ (bias[t] - estimate.gyro_bias),
                        C @ estimate.gyro_bias_covariance @ C.T,
                    )
                )
        yield Scores(*map(np.array, zip(*rows, strict=True)))


def _by_second(gyro: Array) -> list[Array]:
    """The samples that lead up to each whole second. None lead up to the start."""
    return [gyro[:0], *gyro[1:].reshape(-1, _GYRO_PER_SECOND, 3)]


def _body_error(estimate_xyzw: Array, truth_xyzw: Array) -> Array:
    return (Rotation.from_quat(estimate_xyzw).inv() * Rotation.from_quat(truth_xyzw)).as_rotvec()


class Contender(NamedTuple):
    fly: Callable[[Sequence[Spacecraft], Seconds], Iterator[Scores]]
    batch: int = 5
    """Runs to a task. It is fixed, so that rounding cannot depend on the number of workers."""
    longest_s: float = math.inf


# The last two differ from tsf-se3 only while they converge.
CONTENDERS = {
    "tsf-se3": Contender(partial(fly_tsf, group_law="semidirect")),
    "tsf-dp": Contender(partial(fly_tsf, group_law="direct")),
    "usque": Contender(fly_usque, batch=50),
    "tsf-iterated": Contender(
        partial(fly_tsf, group_law="semidirect", iterations=_ITERATIONS), longest_s=1800
    ),
    "tsf-lost": Contender(fly_lost, longest_s=1800),
}
