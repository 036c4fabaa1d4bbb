"""Navigation through outages of RTK, and with the errors of a plain receiver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.accuracy import peers, runs, scores, simulated
from benchmarks.accuracy.earth import to_enu, to_lla
from benchmarks.accuracy.folder import Folder
from benchmarks.accuracy.recordings import GnssRecording
from benchmarks.accuracy.tables import Row, figure, skip
from tsf_ros.arrays import Array

SUBFOLDERS = ("navigation",)
RTK_STDDEV_M = 0.1
FIRST_OUTAGE_S, OUTAGE_PERIOD_S, OUTAGE_S = 60.0, 40.0, 10.0
SETTLING_S = 30.0
PLAIN_STDDEVS_M = np.array([2.0, 2.0, 4.0])
CORRELATIONS_S = {"white": 0, "lasting 20 s": 20, "lasting 200 s": 200}
PLAIN = {"gps_rate": 2, "outage_time": 0, "gps_noise_stddev": 1.5, "gps_vertical_stddev": 3.0}
RECEIVERS = {
    "`wandering`": {"gps_receiver": "wandering"},
    "`smooth`": {"gps_receiver": "smooth"},
    "`smooth`, 1.3 m, no stated covariance": {
        "gps_receiver": "smooth",
        "gps_reports_covariance": False,
        "gps_noise_stddev": 1.3,  # so that it is not just what the filter assumes
    },
    "`smooth`, with wheels": {"gps_receiver": "smooth", "wheels": True},
    "`rtk`": {"gps_receiver": "rtk"},
    "`multipath`": {"gps_receiver": "multipath"},
}


def tables(folder: Folder, seeds: range) -> Iterator[list[Row]]:
    rtk = rtk_recordings(folder)
    yield [row for recording in rtk for row in _outage_rows(recording)]
    real = [(f"`{r.name}`, as recorded", [r]) for r in folder.navigation if _has_truth(r)]
    real += [
        (f"`{r.name}`, {label}", [_with_plain_fixes(r, seconds, seed) for seed in seeds])
        for r in rtk
        for label, seconds in CORRELATIONS_S.items()
    ]
    yield [_real_row(label, group) for label, group in real if group]
    if seeds:
        # A drive holds only a few independent samples of a slow error, so there are more drives.
        drives = range(seeds.start, seeds.start + 4 * len(seeds))
        yield [
            {"Simulated receiver": label}
            | _plain_cells([simulated.vehicle(seed, **PLAIN | case) for seed in drives])
            for label, case in RECEIVERS.items()
        ]


def rtk_recordings(folder: Folder) -> list[GnssRecording]:
    """Those that last for an outage, with their own fixes as the truth."""
    found = []
    for r in folder.navigation:
        if r.fix_std is not None and np.median(r.fix_std[:, :2]) < RTK_STDDEV_M:
            origin = r.fix_lla[0]
            r = replace(r, origin_lla=origin, truth_t=r.fix_t, truth_pos=to_enu(r.fix_lla, origin))
            if withheld(r).any():
                found.append(r)
            else:
                skip(f"outages in {r.name}", f"it must last over {FIRST_OUTAGE_S + OUTAGE_S:.0f} s")
        elif r.truth_pos is None:
            skip(r.name, f"it has neither `truth_pos` nor a `fix_std` under {RTK_STDDEV_M} m")
    return found


def withheld(recording: GnssRecording) -> Array:
    """Which fixes lie in an outage. One that the recording's end would cut short is left out."""
    elapsed = recording.fix_t - max(recording.t[0], recording.fix_t[0]) - FIRST_OUTAGE_S
    into_outage = elapsed % OUTAGE_PERIOD_S
    outage_end = recording.fix_t - into_outage + OUTAGE_S
    is_whole = outage_end < min(recording.t[-1], recording.fix_t[-1])
    return (elapsed >= 0) & (into_outage < OUTAGE_S) & is_whole


def with_outages(recording: GnssRecording, velocity: bool = False) -> GnssRecording:
    arrays = ["fix_t", "fix_lla", "fix_std"] + ["fix_vel", "fix_vel_std"] * velocity
    kept = {name: getattr(recording, name)[~withheld(recording)] for name in arrays}
    return replace(recording, **{"fix_vel": None} | kept)


def _has_truth(recording: GnssRecording) -> bool:
    return recording.truth_pos is not None and _settled(recording, recording.fix_t).any()


def _settled(recording: GnssRecording, t: Array) -> Array:
    end = min(recording.t[-1], recording.truth_t[-1])
    return (t >= max(recording.t[0] + SETTLING_S, recording.truth_t[0])) & (t <= end)


def _outage_rows(recording: GnssRecording) -> Iterator[Row]:
    edges = np.diff(withheld(recording).astype(int))
    before, last = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)

    def row(setup: str, errors: Array) -> Row:
        label, drift = f"`{recording.name}`, {len(last)} outages", np.linalg.norm(errors, axis=1)
        return {"Recording": label, "Set-up": setup, "Drift": figure(scores.rms(drift), " m")}

    def ours(setup: str, given: GnssRecording, **parameters: object) -> Row:
        ends = runs.navigate(given, **parameters).where(last)
        ratio = figure(scores.rms(ends.distances / ends.stddevs))
        return row(setup, ends.errors) | {"Drift / σ": ratio}

    given = with_outages(recording)
    yield ours("tsf_ros", given)
    if recording.fix_vel is not None:
        yield ours("with the receiver's velocity", with_outages(recording, velocity=True))
    yield ours("with `ground_vehicle`", given, ground_vehicle=True)
    slow = replace(given, t=given.t[::10], gyro=given.gyro[::10], accel=given.accel[::10])
    yield ours("with only every tenth IMU sample", slow)
    if peers.installed("pyins"):
        yield row("python-ins", runs.horizontal_errors(given, *peers.python_ins(given))[last])
    t, place = recording.truth_t[:, None], recording.truth_pos[:, :2]
    velocity = (place[before] - place[before - 1]) / (t[before] - t[before - 1])
    yield row("constant velocity", place[before] + velocity * (t[last] - t[before]) - place[last])


def _with_plain_fixes(recording: GnssRecording, correlation_s: float, seed: int) -> GnssRecording:
    """A fix a second, with a Gauss–Markov error and a tenth as much white noise."""
    rows = np.unique(np.floor(recording.fix_t), return_index=True)[1]
    slow, white = np.random.default_rng(seed).normal(size=(2, len(rows), 3))
    kept = np.exp(-1 / correlation_s) if correlation_s else 0.0
    for i in range(1, len(rows)):
        slow[i] = kept * slow[i - 1] + np.sqrt(1 - kept**2) * slow[i]
    errors = PLAIN_STDDEVS_M * (np.sqrt(0.99) * slow + 0.1 * white)
    return replace(
        recording,
        fix_t=recording.fix_t[rows],
        fix_lla=to_lla(recording.truth_pos[rows] + errors, recording.origin_lla),
        fix_std=np.tile(PLAIN_STDDEVS_M, (len(rows), 1)),
        fix_vel=None,
    )


def _real_row(label: str, group: Sequence[GnssRecording]) -> Row:
    car = _plain_cells(group, ground_vehicle=True)
    as_car = {"With `ground_vehicle`: ratio, inside": f"{car['Ratio']}, {car['Inside 95 %']}"}
    return {"Real IMU": label} | _plain_cells(group) | as_car


def _plain_cells(group: Sequence[GnssRecording], **parameters: object) -> Row:
    ours = [runs.navigate(r, **parameters).where(_settled(r, r.truth_t)) for r in group]
    error = scores.rms(np.concatenate([each.distances for each in ours]))
    raw = scores.rms(np.concatenate([_errors_of_fixes(r) for r in group]))
    cells = {
        "Fixes": figure(raw, " m"),
        "tsf_ros": figure(error, " m"),
        "Ratio": f"{error / raw:.2f}",
    }
    return cells | scores.coverage_cells([each.coverage for each in ours])


def _errors_of_fixes(r: GnssRecording) -> Array:
    errors = to_enu(r.fix_lla, r.origin_lla) - runs.interpolate(r.fix_t, r.truth_t, r.truth_pos)
    return np.linalg.norm(errors[_settled(r, r.fix_t), :2], axis=1)
