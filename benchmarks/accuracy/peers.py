"""Other estimators on the same recordings. Each is imported only when it runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.earth import to_enu, to_lla
from benchmarks.accuracy.recordings import AttitudeRecording, GnssRecording
from benchmarks.accuracy.runs import navigation_track
from benchmarks.accuracy.tables import skip
from tsf_ros.arrays import Array

AttitudePeer = Callable[[AttitudeRecording], Array]
"""Gives an orientation for each sample: x y z w, from the body to ENU."""

_PACKAGES = {"vqf": "vqf", "ahrs": "ahrs", "pyins": "python-ins"}
_XYZW, _WXYZ = [1, 2, 3, 0], [3, 0, 1, 2]
_R_ENU_NWU = Rotation.from_rotvec((0, 0, np.pi / 2))
_R_NED_ENU = Rotation.from_rotvec(np.pi * np.sqrt([0.5, 0.5, 0]))
_R_FRD_FLU = Rotation.from_rotvec((np.pi, 0, 0))


@cache
def installed(module: str) -> bool:
    if not (found := find_spec(module) is not None):
        skip(f"the peer {_PACKAGES[module]}", f"install it with `pip install {_PACKAGES[module]}`")
    return found


def vqf(recording: AttitudeRecording) -> Array:
    from vqf import VQF

    samples = recording.gyro, recording.accel, _microtesla(recording)
    return _vqf_xyzw(VQF(recording.period_s).updateBatch(*samples))


def offline_vqf(recording: AttitudeRecording) -> Array:
    from vqf import offlineVQF

    samples = recording.gyro, recording.accel, _microtesla(recording)
    return _vqf_xyzw(offlineVQF(*samples, recording.period_s))


def madgwick(recording: AttitudeRecording) -> Array:
    from ahrs.filters import Madgwick

    peer = Madgwick(Dt=recording.period_s, mag=recording.mag)  # `mag` selects the default gain
    update = peer.updateIMU if recording.mag is None else peer.updateMARG
    return _step_through(recording, update, _R_ENU_NWU)


def ekf(recording: AttitudeRecording) -> Array:
    from ahrs.filters import EKF

    r, reference = recording, np.array([0.0, 1.0, 0.0])
    if r.mag is not None:  # it needs the site's dip, which the truth gives
        field = Rotation.from_quat(r.quat[r.scored]).apply(r.mag[r.scored])
        reference[2] = np.median(field[:, 2] / np.hypot(field[:, 0], field[:, 1]))
    # It is "NED" that expects +z of an accelerometer at rest. The reference sets the other axes.
    peer = EKF(Dt=r.period_s, mag=r.mag, frame="NED", magnetic_ref=reference)
    return _step_through(r, peer.update, Rotation.identity())


def python_ins(r: GnssRecording) -> tuple[Array, Array]:
    """Stamps and ENU positions. It has no default noise, so that was tuned on the public drive."""
    import pandas as pd
    from pyins import filters, inertial_sensor, measurements, strapdown

    start_t, start = _smoothed_start(r)
    columns = [f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz"]
    readings = np.hstack([_R_FRD_FLU.apply(r.gyro), _R_FRD_FLU.apply(r.accel)])
    imu, lla = pd.DataFrame(readings, r.t, columns).loc[start_t:], ["lat", "lon", "alt"]
    path = filters.run_feedback_filter(
        pd.Series(start, [*lla, "VN", "VE", "VD", "roll", "pitch", "heading"], name=start_t),
        position_sd=1,
        velocity_sd=0.5,
        level_sd=2,
        azimuth_sd=5,
        increments=strapdown.compute_increments_from_imu(imu, "rate"),
        gyro_model=inertial_sensor.EstimationModel(bias_sd=0.01, noise=5e-3, bias_walk=6e-6),
        accel_model=inertial_sensor.EstimationModel(bias_sd=0.1, noise=3e-3, bias_walk=1e-4),
        measurements=[measurements.Position(pd.DataFrame(r.fix_lla, r.fix_t, lla), sd=0.02)],
        time_step=0.25,
    ).trajectory
    return path.index.to_numpy(), to_enu(path[lla].to_numpy(), r.origin_lla)


def _smoothed_start(r: GnssRecording) -> tuple[float, Array]:
    """python-ins cannot initialise itself, so our smoother gives it place, velocity and angles."""
    track = navigation_track(r, smooth=True)
    first = np.argmax(track.georeferenced)
    R_ned_flu = _R_NED_ENU * Rotation.from_quat(track.orientation_xyzw[first])
    lla = to_lla(track.position[[first]], r.origin_lla)[0]
    rpy_deg = (R_ned_flu * _R_FRD_FLU.inv()).as_euler("xyz", degrees=True)
    return r.t[first], np.r_[lla, R_ned_flu.apply(track.velocity[first].copy()), rpy_deg]


def _microtesla(recording: AttitudeRecording) -> Array | None:
    return None if recording.mag is None else 1e6 * recording.mag


def _vqf_xyzw(result: dict[str, Array]) -> Array:
    return result.get("quat9D", result["quat6D"])[:, _XYZW]


def _step_through(
    r: AttitudeRecording, update: Callable[..., Array], R_enu_world: Rotation
) -> Array:
    """The filters of ahrs converge slowly, so they begin at the first true orientation."""
    streams = [each for each in (r.gyro, r.accel, r.mag) if each is not None]
    first = np.argmax(np.isfinite(r.quat[:, 0]))
    start = R_enu_world.inv() * Rotation.from_quat(r.quat[first])
    wxyz = np.tile(start.as_quat()[_WXYZ], (len(r.t), 1))
    for i in range(first + 1, len(wxyz)):
        wxyz[i] = update(wxyz[i - 1], *(stream[i].copy() for stream in streams))
    return (R_enu_world * Rotation.from_quat(wxyz[:, _XYZW])).as_quat()
