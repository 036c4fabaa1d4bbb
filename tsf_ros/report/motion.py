"""What the estimates themselves show: their angles and track, their steps and their uncertainty."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.pipeline.messages import Quaternion, xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.report.series import BATCH, LARGEST, Series

UNKNOWN_VARIANCE = 1e6  # what the filters publish for a state that they do not estimate
_LEAST_JUMP_M, _LEAST_JUMP_DEG = 0.5, 10.0
_MOST_JUMPS = 10_000


class Jump(NamedTuple):
    """A step between two estimates that their twists do not explain, in m or °."""

    t: float
    size: float
    sigma: float
    """Of the earlier estimate, in the direction of the step."""


class Seconds(NamedTuple):
    """The first estimate of each second. Where there is no position, what needs one is NaN."""

    t: Array
    x: Array
    y: Array
    speed: Array
    jumped_m: Array
    """The length of all steps so far that the velocity does not explain."""
    position_sigma_m: Array
    """Horizontal."""
    speed_sigma: Array
    heading_sigma_deg: Array
    tilt_sigma_deg: Array


class _Batch:
    """Consecutive estimates, as arrays."""

    def __init__(self, rows: Array) -> None:
        rows[np.abs(rows) > LARGEST] = np.nan
        parts = np.split(rows, [1, 2, 6, 9, 12, 15, 18], axis=1)
        t, follows, self.xyzw, self.position, velocity, self.rate, speed_variances, pose = parts
        self.t, self.follows = t[:, 0], follows[1:, 0] > 0
        self.dt = np.diff(t, axis=0)
        self.rotation = Rotation.from_quat(self.xyzw)
        self.velocity = self.rotation.apply(velocity)
        self.speed_sigma = np.sqrt(speed_variances.sum(axis=1))
        covariance = pose.reshape(-1, 6, 6)
        self.position_covariance = covariance[:, :3, :3]
        self.turn_covariance = covariance[:, 3:, 3:]
        self.is_located = covariance[:, 0, 0] != UNKNOWN_VARIANCE

    def steps_m(self) -> Array:
        travelled = (self.velocity[1:] + self.velocity[:-1]) / 2 * self.dt
        counts = self.follows & self.is_located[1:] & self.is_located[:-1]
        return np.where(counts[:, None], np.diff(self.position, axis=0) - travelled, 0.0)

    def turns_rad(self) -> Array:
        """About the world's axes. Zero where a change of the rate explains it."""
        turned = Rotation.from_rotvec(np.nan_to_num(self.rate[1:] * self.dt))
        turns = (self.rotation[1:] * (self.rotation[:-1] * turned).inv()).as_rotvec()
        slack = _lengths(np.diff(self.rate, axis=0) * self.dt)
        return np.where((self.follows & (_lengths(turns) > slack))[:, None], turns, 0.0)

    def angles_and_bounds_deg(self) -> Array:
        x, y, z, w = self.xyzw.T
        roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
        yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        # How each angle changes with a small turn about the world's axes.
        cos, sin, zero = np.cos(yaw), np.sin(yaw), np.zeros_like(yaw)
        roll_row = np.array([cos, sin, zero]) / np.cos(pitch)
        J = np.array([roll_row, [-sin, cos, zero], roll_row * np.sin(pitch) + [[0], [0], [1]]])
        variances = np.einsum("ain,nij,ajn->na", J, self.turn_covariance, J)
        bounds = np.minimum(3 * np.sqrt(variances), np.pi)
        return np.asarray(np.degrees(np.column_stack([roll, pitch, yaw, bounds])))

    def jumps(self, steps: Array, covariance: Array, least: float, scale: float = 1) -> list[Jump]:
        sizes = _lengths(steps)
        at = np.flatnonzero(scale * sizes > least)
        ways = steps[at] / sizes[at, None]
        sigmas = np.sqrt(np.einsum("ni,nij,nj->n", ways, covariance[at], ways))
        return list(map(Jump, self.t[at + 1], scale * sizes[at], scale * sigmas))


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))


def _sigmas(covariances: Array) -> Array:
    return np.asarray(np.sqrt(np.diagonal(covariances, axis1=1, axis2=2)))


class Motion:
    """Takes the estimates in batches. Its members are complete after `flush`."""

    def __init__(self) -> None:
        self.count = 0
        self.attitude, self.position = Series(), Series()
        """Three values, then their 3σ. Roll and yaw go on past ±180°."""
        self.position_jumps: list[Jump] = []
        self.attitude_jumps: list[Jump] = []
        self.up_sum: Array = np.zeros(3)
        """Of the world's z, on the body's axes."""
        self._rows: list[list[float]] = []
        self._seconds: list[Array] = []
        self._last_angles: Array | None = None
        self._jumped_m = 0.0

    @property
    def seconds(self) -> Seconds:
        return Seconds(*np.vstack(self._seconds).T)

    def add(self, t: float, xyzw: Quaternion, odometry: Message, *, follows: bool) -> None:
        """An estimate `follows` the last unless a gap or a clock jump lies between them."""
        pose, twist = odometry.pose, odometry.twist
        vectors = *xyz(pose.pose.position), *xyz(twist.twist.linear), *xyz(twist.twist.angular)
        variances = *twist.covariance[:15:7].tolist(), *pose.covariance.tolist()
        self._rows.append([t, follows, *xyzw, *vectors, *variances])
        self.count += 1
        if len(self._rows) == BATCH:
            self.flush()

    def flush(self) -> None:
        """A batch begins with the last estimate of the one before, which is not counted again."""
        new = slice(int(self._last_angles is not None), None)
        if not self._rows[new]:
            return
        with np.errstate(all="ignore"):
            batch, self._rows = _Batch(np.array(self._rows)), self._rows[-1:]
            self._add_series(batch, new)
            self._add_seconds(batch, new, self._add_jumps(batch))

    def _add_series(self, batch: _Batch, new: slice) -> None:
        angles = batch.angles_and_bounds_deg()
        if self._last_angles is not None:
            angles[0] = self._last_angles
        angles[:, :3] = np.unwrap(angles[:, :3], period=360, axis=0)
        self._last_angles = angles[-1]
        self.attitude.extend(batch.t[new], angles[new])
        position = np.hstack([batch.position, 3 * _sigmas(batch.position_covariance)])
        located = batch.is_located[new]
        self.position.extend(batch.t[new][located], position[new][located])

    def _add_jumps(self, batch: _Batch) -> Array:
        """Returns `jumped_m` for each estimate."""
        if len(batch.t) == 1:
            return np.zeros(1)
        steps, turns = batch.steps_m(), batch.turns_rad()
        self.position_jumps += batch.jumps(steps, batch.position_covariance, _LEAST_JUMP_M)
        self.attitude_jumps += batch.jumps(
            turns, batch.turn_covariance, _LEAST_JUMP_DEG, math.degrees(1)
        )
        for jumps in (self.position_jumps, self.attitude_jumps):
            jumps[:] = sorted(sorted(jumps, key=lambda jump: -jump.size)[:_MOST_JUMPS])
        jumped_m = self._jumped_m + np.nancumsum(np.r_[0, _lengths(steps)])
        self._jumped_m = jumped_m[-1]
        return np.asarray(jumped_m)

    def _add_seconds(self, batch: _Batch, new: slice, jumped_m: Array) -> None:
        self.up_sum += batch.rotation.as_matrix()[new, 2].sum(axis=0)
        (east, north, _), turn = (
            _sigmas(batch.position_covariance).T,
            _sigmas(batch.turn_covariance),
        )
        of_position = [*batch.position.T[:2], _lengths(batch.velocity), jumped_m]
        of_position += [np.hypot(east, north), batch.speed_sigma]
        angles = turn[:, 2], turn[:, :2].max(axis=1)
        rows = np.vstack(
            [batch.t, np.where(batch.is_located, of_position, np.nan), np.degrees(angles)]
        )
        is_first = np.diff(np.floor(batch.t), prepend=-1) > 0
        self._seconds.append(rows.T[new][is_first[new]])
