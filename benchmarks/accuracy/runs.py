"""Our estimators on a recording, with default parameters, and their scores."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import scores
from benchmarks.accuracy.recordings import (
    AttitudeRecording,
    GnssRecording,
    RecordingError,
    WheelRecording,
)
from benchmarks.accuracy.scores import Coverage, PlanarPath
from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.arrays import Array
from tsf_ros.estimators import NavigationTrack


class AttitudeError(NamedTuple):
    """RMS, in degrees. Without a magnetometer there is no heading, and both are the inclination."""

    total: float
    inclination: float


class Positions(NamedTuple):
    """Horizontal errors, and the covariances published with them."""

    errors: Array
    covariances: Array

    @property
    def distances(self) -> Array:
        return np.linalg.norm(self.errors, axis=1)

    @property
    def stddevs(self) -> Array:
        """The RMS distance that each covariance predicts."""
        return np.sqrt(self.covariances[:, 0, 0] + self.covariances[:, 1, 1])

    @property
    def coverage(self) -> Coverage:
        return scores.coverage(*self)

    def where(self, chosen: Array) -> Positions:
        return Positions(self.errors[chosen], self.covariances[chosen])


def estimate_attitude(recording: AttitudeRecording, smooth: bool = False) -> tuple[Array, Array]:
    """The orientations and their covariances, for the scored samples."""
    readings = {} if recording.mag is None else {"mag": (recording.t, recording.mag)}
    track = AttitudeEstimator().run(imu=recording.imu, smooth=smooth, **readings)
    rows = _rows_with_estimate(track.orientation_xyzw, recording.name)
    rows = rows[_newest(track.t[rows], recording.t[recording.scored])]
    return track.orientation_xyzw[rows], track.orientation_covariance[rows]


def attitude_error(recording: AttitudeRecording, scored_xyzw: Array) -> AttitudeError:
    tilt = scores.tilt_errors(scored_xyzw, recording.quat[recording.scored])
    return AttitudeError(*map(scores.rms_degrees, (_observable(recording, scored_xyzw), tilt)))


def score_attitude(
    recording: AttitudeRecording, smooth: bool = False
) -> tuple[AttitudeError, Coverage]:
    xyzw, covariances = estimate_attitude(recording, smooth)
    coverage = scores.coverage(_observable(recording, xyzw), covariances)
    return attitude_error(recording, xyzw), coverage


def dead_reckon(recording: WheelRecording, smooth: bool = False) -> tuple[PlanarPath, Array]:
    """The pose in `odom`, and its covariances."""
    twists = np.c_[recording.wheel_velocity, recording.wheel_yaw_rate]
    wheel = recording.wheel_t, twists
    track = NavigationEstimator().run(imu=recording.imu, wheel=wheel, smooth=smooth)
    rows = _rows_with_estimate(track.local_position, recording.name)
    yaw = Rotation.from_quat(track.local_orientation_xyzw[rows]).as_euler("ZYX")[:, 0]
    path = PlanarPath(track.t[rows], track.local_position[rows] @ (1, 1j, 0), yaw)
    return path, track.local_pose_covariance[rows]


def true_path(recording: WheelRecording) -> PlanarPath:
    rows = (recording.truth_t >= recording.t[0]) & (recording.truth_t <= recording.t[-1])
    place = recording.truth_pos[rows] @ (1, 1j, 0)
    return PlanarPath(recording.truth_t[rows], place, recording.truth_yaw[rows])


def positions_since_start(path: PlanarPath, covariances: Array, truth: PlanarPath) -> Positions:
    """From 10 m on: before that, the truth's own noise is most of the error."""
    errors = scores.errors_since_start(path, truth)
    return Positions(errors, covariances[_newest(path.t, truth.t)]).where(truth.distance() > 10)


def navigation_track(r: GnssRecording, smooth: bool, **parameters: object) -> NavigationTrack:
    """With every sensor that the recording has, in ENU from its origin."""
    readings = {"gps": (r.fix_t, r.fix_lla, *_stated(r.fix_std))}
    if r.fix_vel is not None:
        readings["gps_velocity"] = r.fix_t, r.fix_vel, *_stated(r.fix_vel_std)
    if r.wheel_t is not None:
        readings["wheel"] = r.wheel_t, r.wheel_velocity
    estimator = NavigationEstimator(datum=r.origin_lla.tolist(), **parameters)
    return estimator.run(imu=r.imu, smooth=smooth, **readings)


def navigate(r: GnssRecording, smooth: bool = False, **parameters: object) -> Positions:
    """At the truth's stamps."""
    track = navigation_track(r, smooth, **parameters)
    rows = _rows_with_estimate(track.position, r.name)
    errors = horizontal_errors(r, track.t[rows], track.position[rows])
    return Positions(errors, track.pose_covariance[rows[_newest(track.t[rows], r.truth_t)]])


def horizontal_errors(recording: GnssRecording, t: Array, enu: Array) -> Array:
    """At the truth's stamps."""
    return interpolate(recording.truth_t, t, enu[:, :2]) - recording.truth_pos[:, :2]


def interpolate(new_t: Array, t: Array, rows: Array) -> Array:
    return np.transpose([np.interp(new_t, t, column) for column in rows.T])


def _observable(recording: AttitudeRecording, scored_xyzw: Array) -> Array:
    errors = scores.tilt_errors if recording.mag is None else scores.rotation_errors
    return errors(scored_xyzw, recording.quat[recording.scored])


def _stated(stddevs: Array | None) -> list[Array]:
    return [] if stddevs is None else [stddevs[:, :, None] ** 2 * np.eye(3)]


def _rows_with_estimate(values: Array, name: str) -> Array:
    rows = np.flatnonzero(np.isfinite(values[:, 0]))
    if not len(rows):
        raise RecordingError(f"{name}: the filter never initialised; check its length and units")
    return rows


def _newest(t: Array, wanted_t: Array) -> Array:
    """As a subscriber would hold them, so a dropped sample is scored and not left out."""
    return (np.searchsorted(t, wanted_t, side="right") - 1).clip(min=0)
