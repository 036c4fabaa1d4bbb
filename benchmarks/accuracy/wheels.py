"""Dead reckoning on wheels and an IMU, beside two plain sums of the same readings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from benchmarks.accuracy import runs, scores, simulated
from benchmarks.accuracy.folder import Folder
from benchmarks.accuracy.recordings import WheelRecording
from benchmarks.accuracy.scores import PlanarPath
from benchmarks.accuracy.tables import Row, figure, skip
from tsf_ros.arrays import Array

SUBFOLDERS = "wheeled", "bags"
IN_MOTION = {"standing_time": 0, "gyro_bias_stddev": 0.01}
ROBOTS = {
    "Differential": {},
    "Skid-steered": {"drive": "skid"},
    "Holonomic": {"drive": "holonomic"},
    "Differential, wheels spin by 1 m/s": {"slip": 1.0},
    "Differential, started in motion": IN_MOTION,
}
STANDING = 1e-3  # m/s and rad/s
ALIGNMENT_S = 60.0


def tables(folder: Folder, seeds: range) -> Iterator[list[Row]]:
    yield [{"Drift": f"`{r.name}`"} | _cells([r]) for r in filter(_is_long_enough, folder.wheeled)]
    yield [_bag_row(recording) for recording in folder.bags]
    if seeds:
        yield [
            {"Drift, simulated": label} | _cells([simulated.indoor_robot(s, **case) for s in seeds])
            for label, case in ROBOTS.items()
        ]


def wheels_and_gyro(recording: WheelRecording) -> PlanarPath:
    """Along the gyro's heading, less its mean reading in all the stops so far."""
    twist = np.c_[recording.wheel_velocity, recording.wheel_yaw_rate]
    motion = np.interp(recording.t, recording.wheel_t, np.abs(twist).max(axis=1))
    stands = maximum_filter1d(motion, round(1 / recording.period_s) + 1) < STANDING
    rate = recording.gyro[:, 2]
    return _summed(recording, rate - np.cumsum(rate * stands) / np.cumsum(stands).clip(min=1))


def wheels_alone(recording: WheelRecording) -> PlanarPath:
    return _summed(recording, np.interp(recording.t, recording.wheel_t, recording.wheel_yaw_rate))


BASELINES = {"Wheels and gyro": wheels_and_gyro, "Wheels alone": wheels_alone}


def _summed(recording: WheelRecording, yaw_rate: Array) -> PlanarPath:
    t = recording.t
    dt = np.diff(t, prepend=t[0])
    velocity = np.interp(t, recording.wheel_t, recording.wheel_velocity @ (1, 1j, 0))
    yaw = np.cumsum(yaw_rate * dt)
    return PlanarPath(t, np.cumsum(velocity * np.exp(1j * (yaw - yaw_rate * dt / 2)) * dt), yaw)


def _is_long_enough(recording: WheelRecording) -> bool:
    metres = runs.true_path(recording).distance()[-1]
    if metres < scores.STRETCH_M:
        skip(recording.name, f"it covers {metres:.0f} m, and drift needs {scores.STRETCH_M:.0f} m")
    return metres >= scores.STRETCH_M


def _cells(group: Sequence[WheelRecording]) -> Row:
    drifts, positions = [], []
    for recording in group:
        truth, (ours, covariances) = runs.true_path(recording), runs.dead_reckon(recording)
        paths = ours, *(baseline(recording) for baseline in BASELINES.values())
        drifts.append([scores.drift(path, truth) for path in paths])
        positions.append(runs.positions_since_start(ours, covariances, truth))
    means = zip(["tsf_ros", *BASELINES], np.mean(drifts, axis=0), strict=True)
    return {
        **{name: figure(100 * mean, " %") for name, mean in means},
        "Final error": figure(scores.rms([each.distances[-1] for each in positions]), " m"),
        "Final σ": figure(scores.rms([each.stddevs[-1] for each in positions]), " m"),
        **scores.coverage_cells([each.coverage for each in positions]),
    }


def _bag_row(recording: WheelRecording) -> Row:
    """GPS gives no heading, so each path is turned to fit the first minute of fixes."""
    t, true_way = recording.truth_t, (recording.truth_pos - recording.truth_pos[0]) @ (1, 1j, 0)
    early = t < t[0] + ALIGNMENT_S

    def final_error(path: PlanarPath) -> str:
        way = (place := path.at(t).place) - place[0]
        turn = np.exp(1j * np.angle(np.vdot(way[early], true_way[early])))
        return figure(abs(turn * way[-1] - true_way[-1]), " m")

    ours, _ = runs.dead_reckon(recording)
    return {
        "Final error against GPS": f"`{recording.name}`",
        "Distance": figure(ours.distance()[-1], " m"),
        "tsf_ros": final_error(ours),
        **{name: final_error(baseline(recording)) for name, baseline in BASELINES.items()},
    }
