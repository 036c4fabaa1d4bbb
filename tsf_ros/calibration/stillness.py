"""Finds the parts of a recording in which the IMU lies still.

The recording is cut into blocks of about a second. A block is still if it is nearly as quiet as the
quietest stretch, so the limits follow the sensor's own noise.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, find_objects, label, median_filter

from tsf_ros.arrays import Array, lengths
from tsf_ros.calibration import CalibrationError

MIN_TOTAL_S, MIN_PART_S = 30.0, 10.0
MIN_BLOCK = 20  # samples
# A longer step between two stamps is a break; one over an hour, or backward, is a new clock.
MAX_STEP_S, MAX_GAP_S = 1.5, 3600.0
QUIETEST_BLOCKS = 15
# Factors on the quietest stretch: for the scatter in a block, and the step between two means.
SCATTER_FACTOR, STEP_FACTOR = 1.6, 8.0
# What no still IMU shows, in rad/s and m/s²: a drift of the blocks' means, and a scatter.
MAX_DRIFT = {"gyro": 0.02, "accel": 0.3}
MAX_SCATTER = {"gyro": 0.1, "accel": 1.0}
# The worst gyros are specified to 20 °/s.
MAX_GYRO_BIAS = 0.35
_REMEDY = f"record it lying still for at least {MIN_TOTAL_S:g} s, with the motors off"


class Stillness(NamedTuple):
    parts: list[slice]
    """Of the samples, in the order of time."""
    spans_s: Array
    """The start and the end of each, from the start of the recording."""
    duration_s: float
    rate_hz: float


def find_stillness(t: Array, sensors: Mapping[str, Array]) -> Stillness:
    """`sensors` holds the finite samples of "gyro", "accel" or both, in SI units."""
    steps = np.diff(t, prepend=t[:1])
    is_break = np.abs(steps) > MAX_STEP_S
    elapsed_s = np.cumsum(np.where((steps >= -MAX_STEP_S) & (steps < MAX_GAP_S), steps, 0))
    duration_s = max(steps[~is_break].sum(), 0)
    if not duration_s >= MIN_TOTAL_S:
        raise CalibrationError(f"the IMU's stamps cover only {duration_s:.3g} s; {_REMEDY}")
    size = min(max(round(len(t) / duration_s), MIN_BLOCK), len(t))
    count = len(t) // size
    blocks = {name: each[: count * size].reshape(count, size, 3) for name, each in sensors.items()}
    means = {name: each.mean(axis=1) for name, each in blocks.items()}

    is_frozen = ~np.any([np.ptp(each, axis=1).any(axis=1) for each in blocks.values()], axis=0)
    if is_frozen.all():
        raise CalibrationError("the samples are constant, without noise; record the raw topic")
    is_moving = is_break[: count * size].reshape(count, size).any(axis=1)
    for name, each in blocks.items():
        is_moving |= _is_restless(name, each, is_frozen)
    # The blocks beside a motion hold its gentle start and end.
    runs = [run for (run,) in find_objects(label(~binary_dilation(is_moving))[0])]
    runs = [piece for run in runs for piece in _without_drift(run, means)]
    runs = [run for run in runs if (run.stop - run.start) * size / len(t) * duration_s > MIN_PART_S]
    if "gyro" in means:
        runs = _without_turns(runs, means["gyro"])

    parts = [slice(r.start * size, r.stop * size if r.stop < count else len(t)) for r in runs]
    spans_s = np.array([elapsed_s[part][[0, -1]] for part in parts]).reshape(-1, 2)
    still_s = np.diff(spans_s).sum()
    if not still_s >= MIN_TOTAL_S:
        raise CalibrationError(
            f"the IMU is still for {still_s:.0f} s of {duration_s:.0f} s, not counting pauses "
            f"under {MIN_PART_S:g} s; {_REMEDY}, and in rad/s and m/s²"
        )
    rate_hz = sum(part.stop - part.start - 1 for part in parts) / still_s
    return Stillness(parts, spans_s, float(elapsed_s[-1]), float(rate_hz))


def _is_restless(name: str, blocks: Array, is_frozen: Array) -> Array:
    """For each block. One in which the driver repeats a sample must not pass for the quietest."""
    scatters, means = lengths(blocks.std(axis=1)), blocks.mean(axis=1)
    steps = lengths(np.diff(means, axis=0, append=means[-1:]))
    scatters[is_frozen] = steps[is_frozen] = np.inf
    # A sensor whose noise is below its resolution flickers in some blocks and not in others.
    resolution = np.diff(np.unique(blocks[..., 0])).min(initial=MAX_DRIFT[name])

    def limit(values: Array, factor: float) -> float:
        return factor * median_filter(values, QUIETEST_BLOCKS, mode="mirror").min() + resolution / 2

    most_scatter = min(limit(scatters, SCATTER_FACTOR), MAX_SCATTER[name])
    return (scatters > most_scatter) | (steps > min(limit(steps, STEP_FACTOR), MAX_DRIFT[name]))


def _without_drift(run: slice, means: Mapping[str, Array]) -> list[slice]:
    """What is left of a run of blocks without those far from its median, as in a slow sway."""
    is_steady = np.ones(run.stop - run.start, dtype=bool)
    for name, each in means.items():
        is_steady &= lengths(each[run] - np.median(each[run], axis=0)) < MAX_DRIFT[name]
    pieces = find_objects(label(is_steady)[0])
    return [slice(run.start + piece.start, run.start + piece.stop) for (piece,) in pieces]


def _without_turns(runs: list[slice], gyro_means: Array) -> list[slice]:
    """A steady turn can be as quiet as rest. The run with the least rate shows the bias."""
    if not runs:
        return runs
    rates = np.array([gyro_means[run].mean(axis=0) for run in runs])
    bias = rates[np.argmin(lengths(rates))]
    if (speed := np.linalg.norm(bias)) > MAX_GYRO_BIAS:
        raise CalibrationError(
            f"the gyro reads a steady {speed:.2g}, too much for a bias in rad/s: either the IMU "
            f"turns, or the driver publishes °/s; {_REMEDY}, in SI units"
        )
    offsets = lengths(rates - bias)
    return [run for run, offset in zip(runs, offsets, strict=True) if offset < MAX_DRIFT["gyro"]]
