"""The attitude filter beside VQF, Madgwick's filter and an EKF."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from benchmarks.accuracy import peers, runs, scores, simulated
from benchmarks.accuracy.folder import Folder
from benchmarks.accuracy.recordings import AttitudeRecording, Recording
from benchmarks.accuracy.simulated import UNSCORED_S
from benchmarks.accuracy.tables import Row, figure, percent
from tsf_ros.arrays import Array

SUBFOLDERS = "attitude", "attitude_robots", "wheeled", "navigation"
PEERS = {
    "VQF": ("vqf", peers.vqf),
    "Madgwick": ("ahrs", peers.madgwick),
    "EKF": ("ahrs", peers.ekf),
}
MACHINES = {
    "rover": "Rover on rough ground",
    "car": "Car, to 33 m/s over hills",
    "boat": "Boat in a swell",
    "multirotor": "Multirotor in wind",
    "walker": "Quadruped",
    "plane": "Fixed wing, started in the air",
}
ACCELERATIONS = (3, 10), (1, 30), (0.5, 60), (0.2, 90)  # m/s², s
HARD_IRON_T = 9e-6 * np.ones(3) / np.sqrt(3)


def tables(folder: Folder, seeds: range) -> Iterator[list[Row]]:
    yield [_source_row(*source) for source in _sources(folder)]
    yield [{"Recordings": label} | _summary(group) for label, group in _variants(folder) if group]
    if seeds:
        yield [
            {"Simulated machine": label} | _summary([simulated.machine(name, s) for s in seeds])
            for name, label in MACHINES.items()
        ]
        yield [_acceleration_row(*case, seeds) for case in ACCELERATIONS]


def peer_errors(group: Sequence[AttitudeRecording], peer: peers.AttitudePeer) -> Array:
    """A row of total and inclination for each recording."""
    return np.array([runs.attitude_error(each, peer(each)[each.scored]) for each in group])


def _sources(folder: Folder) -> Iterator[tuple[str, list[AttitudeRecording]]]:
    """Files share a row if their names begin with the same word and their sensors agree."""
    subfolders = {
        "attitude": folder.attitude,
        "attitude_robots": folder.attitude_robots,
        "wheeled": [_with_truth(r, r.t, Rotation.identity(len(r.t))) for r in folder.wheeled],
        "navigation": [
            _with_truth(r, r.truth_t, Rotation.from_quat(r.truth_quat))
            for r in folder.navigation
            if r.truth_quat is not None
        ],
    }
    groups: dict[tuple[str, bool], list[AttitudeRecording]] = {}
    for subfolder, recordings in subfolders.items():
        for each in filter(lambda recording: recording.scored.any(), recordings):
            word = each.name.split("_")[0].rstrip("0123456789")
            groups.setdefault((f"`{subfolder}/{word}*`", each.mag is None), []).append(each)
    return ((label, group) for (label, _), group in groups.items())


def _with_truth(recording: Recording, truth_t: Array, truth: Rotation) -> AttitudeRecording:
    """The IMU of another kind of recording, by itself."""
    t, gyro, accel = recording.imu
    within = t.clip(truth_t[0], truth_t[-1])
    quat, scored = Slerp(truth_t, truth)(within).as_quat(), (t == within) & (t >= t[0] + UNSCORED_S)
    return AttitudeRecording(
        name=recording.name, t=t, gyro=gyro, accel=accel, quat=quat, scored=scored
    )


def _source_row(label: str, group: list[AttitudeRecording]) -> Row:
    def cell(errors: Array) -> str:
        total, inclination = (figure(mean, "°") for mean in np.mean(errors, axis=0))
        return f"{'–' if group[0].mag is None else total} / {inclination}"

    ours, coverages = zip(*map(runs.score_attitude, group), strict=True)
    row = {"Total / inclination": label, "Files": str(len(group)), "tsf_ros": cell(ours)}
    for name, (module, peer) in PEERS.items():
        if peers.installed(module):
            row[name] = cell(peer_errors(group, peer))
    return row | scores.coverage_cells(coverages)


def _variants(folder: Folder) -> Iterator[tuple[str, list[AttitudeRecording]]]:
    yield "`attitude_robots/`", folder.attitude_robots
    yield "`attitude/`", folder.attitude
    for label, change in (
        ("The same at a quarter of the rate", _at_quarter_rate),
        ("Started 50 s in", _started_late),
        ("With 9 µT of hard iron added", _with_hard_iron),
        ("Without the magnetometer", lambda each: replace(each, mag=None)),
    ):
        yield label, [each for each in map(change, folder.attitude) if each.scored.any()]


def _summary(group: list[AttitudeRecording]) -> Row:
    ours, coverages = zip(*map(runs.score_attitude, group), strict=True)
    row = {"Error": figure(np.mean(ours, axis=0)[0], "°")}
    if peers.installed("vqf"):
        total, inclination = (np.array(ours) / peer_errors(group, peers.vqf)).T
        row["Over VQF's"] = figure(scores.geometric_mean(total))
        row["Inclination over VQF's"] = figure(scores.geometric_mean(inclination))
        row["VQF is better in"] = f"{np.sum(total > 1)} of {len(group)}"
        row["Worst ratio"] = figure(total.max())
    return row | scores.coverage_cells(coverages)


def _acceleration_row(acceleration: float, seconds: float, seeds: range) -> Row:
    def largest(errors: list[Array]) -> str:
        peaks = [np.degrees(np.linalg.norm(each, axis=1).max()) for each in errors]
        return f"{figure(min(peaks), '°')} to {figure(max(peaks), '°')}"

    ours, theirs, inside = [], [], []
    for seed in seeds:
        run = simulated.straight_run(acceleration, seconds, seed)
        xyzw, covariances = runs.estimate_attitude(run)
        ours.append(scores.tilt_errors(xyzw, run.quat[run.scored]))
        inside.append(scores.coverage(ours[-1], covariances).inside)
        if peers.installed("vqf"):
            theirs.append(scores.tilt_errors(peers.vqf(run), run.quat)[run.scored])
    row = {"Acceleration": f"{acceleration} m/s² for {seconds} s", "Largest tilt": largest(ours)}
    return row | ({"VQF's": largest(theirs)} if theirs else {}) | {"Inside 95 %": percent(inside)}


def _rows(recording: AttitudeRecording, rows: slice) -> AttitudeRecording:
    return replace(
        recording, **{name: each[rows].copy() for name, each in recording.arrays.items()}
    )


def _at_quarter_rate(recording: AttitudeRecording) -> AttitudeRecording:
    """As a sensor's own low-pass filter would, the IMU averages over each longer interval."""
    slow = _rows(recording, slice(3, None, 4))
    gyro, accel = (a[: 4 * len(slow.t)].reshape(-1, 4, 3).mean(axis=1) for a in recording.imu[1:])
    return replace(slow, gyro=gyro, accel=accel)


def _started_late(recording: AttitudeRecording) -> AttitudeRecording:
    start = recording.t[0] + 50
    late = _rows(recording, slice(np.searchsorted(recording.t, start), None))
    return replace(late, scored=late.scored & (late.t >= start + UNSCORED_S))


def _with_hard_iron(recording: AttitudeRecording) -> AttitudeRecording:
    return replace(recording, mag=None if recording.mag is None else recording.mag + HARD_IRON_T)
