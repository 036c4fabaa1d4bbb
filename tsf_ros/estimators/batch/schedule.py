"""Checks the arrays of a recording, and puts their rows in the order of a loop over it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsf_ros.arrays import Array
from tsf_ros.fusion.timeline import SAME_STAMP_S
from tsf_ros.screening.clock import MAX_GAP_S, SAMPLES_TO_STEP_BACK
from tsf_ros.screening.screen import MAX_STAMP_S


class Imu(NamedTuple):
    t: Array
    gyro: Array | None
    accel: Array | None

    @classmethod
    def checked(cls, arrays: Sequence[Any]) -> Imu:
        if not (isinstance(arrays, tuple | list) and 2 <= len(arrays) <= 3):
            raise ValueError("imu must be a tuple of arrays: (t, gyro, accel)")
        t, gyro, accel = _stamps("imu", arrays[0]), arrays[1], [*arrays, None][2]
        return cls(t, _vectors("gyro", gyro, len(t)), _vectors("accel", accel, len(t)))


class Stream(NamedTuple):
    """One sensor's readings, a row each."""

    name: str
    t: Array
    values: Array
    covariances: Sequence[Any] | Array
    contexts: Sequence[Any] | Array

    @classmethod
    def checked(cls, name: str, arrays: Sequence[Any]) -> Stream:
        if not (isinstance(arrays, tuple | list) and 2 <= len(arrays) <= 4):
            raise ValueError(f"{name} must be a tuple: (t, values), then covariances and contexts")
        stamps, given, covariances, contexts = [*arrays, None, None][:4]
        t, values = _stamps(name, stamps), _numbers(f"the values of {name}", given)
        if values.ndim not in (1, 2) or len(values) != len(t):
            raise ValueError(f"{name} has {len(t)} stamps, but values of shape {values.shape}")
        nothing = np.broadcast_to(np.array(None), len(t))
        if covariances is not None:
            covariances = _numbers(f"the covariances of {name}", covariances)
            if covariances.shape[:1] != t.shape:  # one for all
                covariances = np.broadcast_to(covariances, (len(t), *covariances.shape))
        if contexts is not None and len(contexts) != len(t):
            raise ValueError(f"{name} has {len(t)} stamps, but {len(contexts)} contexts")
        given = (nothing if each is None else each for each in (covariances, contexts))
        return cls(name, t, values, *given)


class Schedule(NamedTuple):
    """All readings in order. Each lies within an IMU sample's interval, or has its stamp."""

    streams: Array
    indices: Array
    """Within the stream."""
    starts: Array
    """Where those before row i begin, at 2i; and those that follow it, at 2i + 1."""
    rewinds: Array
    """For each row, whether a late reading may reach back to it."""

    @classmethod
    def of(
        cls, imu_t: Array, streams: Sequence[Stream], ranks: Mapping[str, int], max_delay_s: float
    ) -> Schedule:
        slots = [_slots(imu_t, stream.t) for stream in streams]
        parts = [
            (slot, each.t, np.full(len(slot), ranks[each.name]), np.full(len(slot), number))
            for number, (slot, each) in enumerate(zip(slots, streams, strict=True))
        ]
        slot, t, rank, stream = map(
            np.concatenate, zip(*parts, [np.zeros(0, int)] * 4, strict=True)
        )
        index = np.concatenate([np.arange(count) for count in (*map(len, slots), 0)])
        order = np.lexsort((rank, t, slot))
        starts = np.searchsorted(slot[order], np.arange(2 * len(imu_t) + 2))
        may_be_late = any(_is_in_step(imu_t, each.t) for each in streams)
        rewinds = _near_steps_back(imu_t, max_delay_s * may_be_late)
        return cls(stream[order], index[order], starts, rewinds)


def _is_in_step(imu_t: Array, t: Array) -> bool:
    """Then the two are taken row by row. Other readings are sorted, and so are never late."""
    return np.array_equal(t, imu_t, equal_nan=True)


def _near_steps_back(t: Array, reach_s: float) -> Array:
    is_near, dt = np.zeros(len(t), bool), np.diff(t[rows := np.flatnonzero(np.isfinite(t))])
    if reach_s and np.any(dt < 0) and np.any(dt > 0):
        reach = int(min(reach_s / np.median(dt[dt > 0]), len(t))) + SAMPLES_TO_STEP_BACK
        for row in rows[1:][dt < 0].tolist():
            is_near[max(row - reach, 0) : row + reach] = True
    return is_near


def _slots(imu_t: Array, t: Array) -> Array:
    """For each reading, 2i if it is due before the IMU's row i, and 2i + 1 if just after it."""
    if _is_in_step(imu_t, t):
        return 2 * np.arange(len(t)) + 1
    slots, (imu_t, imu_laps) = np.zeros(len(t), int), _steadied(imu_t)
    laps = _steadied(t)[1].clip(max=imu_laps.max(initial=0)) if imu_laps.any() else 0 * slots
    for lap in np.unique(imu_laps):
        rows, own = np.flatnonzero(imu_laps == lap), laps == lap
        reached = np.maximum.accumulate(imu_t[rows])
        found = np.searchsorted(reached, t[own] - SAME_STAMP_S)
        is_tie = np.append(reached, np.inf)[found] <= t[own] + SAME_STAMP_S
        slots[own] = 2 * (rows[0] + found) + (is_tie & (found < len(rows)))
    return slots


def _steadied(t: Array) -> tuple[Array, Array]:
    """The stamps without strays, and how often they have stepped back for good, as a bag loops."""
    t = np.where(np.abs(t) < MAX_STAMP_S, t, -np.inf)
    if np.all(t[1:] > t[:-1]):
        return t, np.zeros(len(t), int)
    t = t[np.maximum.accumulate(np.where(t > -np.inf, np.arange(len(t)), 0))].clip(-MAX_STAMP_S)
    reach = SAMPLES_TO_STEP_BACK - 1
    windows = sliding_window_view(np.pad(t, reach, mode="edge"), 2 * reach + 1)
    usual = np.median(windows, axis=1)
    laps = np.cumsum(np.diff(usual, prepend=usual[0]) < -MAX_GAP_S)
    return np.where(t > usual + MAX_GAP_S, usual, t), laps


def _numbers(what: str, values: Any) -> Array:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be an array of numbers: {error}") from None


def _stamps(name: str, values: Any) -> Array:
    if (t := _numbers(f"the stamps of {name}", values)).ndim != 1:
        raise ValueError(f"the stamps of {name} must have one dimension, not the shape {t.shape}")
    return t


def _vectors(name: str, values: Any, count: int) -> Array | None:
    if values is None:
        return None
    if (vectors := _numbers(name, values)).shape != (count, 3):
        raise ValueError(f"{name} must have the shape {(count, 3)}, not {vectors.shape}")
    return vectors
