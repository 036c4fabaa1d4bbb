"""White noise and bias walk of a still sensor, from its Allan deviation."""

from __future__ import annotations

from typing import NamedTuple

import allantools
import numpy as np
from scipy.optimize import nnls

from tsf_ros.arrays import Array
from tsf_ros.calibration import CalibrationError

MIN_DURATION_S = 30.0
# A sensor's own low-pass filter hides the white noise at shorter times.
SHORTEST_TAU_S = 0.2
MIN_CLUSTERS = 8
MAX_RATE_SWING = 0.02  # rad/s, of the means over a second
MAX_FORCE_SWING = 0.3  # m/s²


class NoiseFit(NamedTuple):
    """σ²(τ) = density² / τ + floor² + walk² τ / 3, fitted to the mean over the three axes."""

    taus_s: Array
    deviations: Array
    """One column for each axis."""
    density: float
    walk: float
    walk_is_bound: bool
    """The recording is too short to show the walk, which is at most this."""


def require_stillness(t: Array, gyro: Array, accel: Array) -> float:
    """The sample rate, if the recording is long enough, whole and still."""
    duration_s = t[-1] - t[0] if len(t) else 0.0
    if not duration_s >= MIN_DURATION_S:
        raise CalibrationError(
            f"{duration_s:.3g} s of IMU data are too few: record at least {MIN_DURATION_S:g} s, "
            "and hours for the bias walk"
        )
    steps = np.diff(t)
    if np.abs(steps).max() > 0.02 * duration_s:
        at_s = t[np.argmax(np.abs(steps))] - t[0]
        raise CalibrationError(f"the stamps jump {at_s:.0f} s in; record without a break")
    rate_hz = float(len(steps) / duration_s)
    size = max(round(rate_hz), 1)
    for name, samples, limit in (
        ("turned", gyro, MAX_RATE_SWING),
        ("moved", accel, MAX_FORCE_SWING),
    ):
        means = samples[: len(t) // size * size].reshape(-1, size, 3).mean(axis=1)
        swings = np.linalg.norm(means - np.median(means, axis=0), axis=1)
        if swings.max() > limit:
            raise CalibrationError(
                f"the IMU {name} {np.argmax(swings > limit)} s in, or its units are not SI; "
                "record it lying still throughout"
            )
    return rate_hz


def fit_noise(name: str, samples: Array, rate_hz: float) -> NoiseFit:
    longest_s = len(samples) / rate_hz / MIN_CLUSTERS
    wanted = np.geomspace(1 / rate_hz, longest_s, 40)
    if not np.all(np.ptp(samples, axis=0) > 0):
        raise CalibrationError(f"an axis of the {name} is constant, so it shows no noise")
    results = [
        allantools.oadev(axis - axis.mean(), rate=rate_hz, data_type="freq", taus=wanted)
        for axis in samples.T
    ]
    all_taus, deviations = results[0][0], np.stack([result[1] for result in results], axis=1)
    used = all_taus >= SHORTEST_TAU_S
    taus, variances = all_taus[used], np.mean(deviations[used] ** 2, axis=1)

    # Each point counts by its relative error, which grows with τ as the clusters get fewer.
    terms, expected = np.stack([1 / taus, np.ones_like(taus), taus / 3], axis=1), variances
    for _ in range(3):
        weighted = terms / (expected * np.sqrt(taus))[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        squares = nnls(weighted / norms, variances / (expected * np.sqrt(taus)))[0] / norms
        expected = terms @ squares
    density, _, walk = np.sqrt(squares).tolist()
    is_bound = bool(squares[2] * taus[-1] / 3 < expected[-1] / 2)
    if is_bound:
        walk = float(np.sqrt(3 * expected[-1] / taus[-1]))
    return NoiseFit(all_taus, deviations, density, walk, is_bound)
