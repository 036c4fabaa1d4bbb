"""The smoother beside the filter, and beside VQF's offline filter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from benchmarks.accuracy import attitude, gnss, peers, runs, scores, simulated
from benchmarks.accuracy.folder import Folder
from benchmarks.accuracy.recordings import AttitudeRecording, GnssRecording, WheelRecording
from benchmarks.accuracy.runs import Positions
from benchmarks.accuracy.tables import Row, figure
from benchmarks.accuracy.wheels import IN_MOTION

SUBFOLDERS = "attitude", "attitude_robots", "navigation"
Kind = TypeVar("Kind")


def tables(folder: Folder, seeds: range) -> Iterator[list[Row]]:
    groups = {"`attitude/`": folder.attitude, "`attitude_robots/`": folder.attitude_robots}
    yield [_attitude_row(label, group) for label, group in groups.items() if group]
    rows = [
        _position_row(f"`{recording.name}`, in the outages", [recording], _in_outages)
        for recording in gnss.rtk_recordings(folder)
    ]
    if seeds:
        for label, make, score in (
            ("Simulated vehicle", simulated.vehicle, _on_the_road),
            ("The same with wheels", partial(simulated.vehicle, wheels=True), _on_the_road),
            ("Simulated indoor robot", simulated.indoor_robot, _indoors),
            ("The same, started in motion", partial(simulated.indoor_robot, **IN_MOTION), _indoors),
        ):
            rows.append(_position_row(label, [make(seed) for seed in seeds], score))
    yield rows


def _attitude_row(label: str, group: Sequence[AttitudeRecording]) -> Row:
    filtered = np.array([runs.score_attitude(each)[0].total for each in group])
    errors, coverages = zip(*(runs.score_attitude(r, smooth=True) for r in group), strict=True)
    smoothed = np.array(errors)
    row = {
        "Attitude error": label,
        "Filter": figure(filtered.mean(), "°"),
        "Smoother": figure(smoothed[:, 0].mean(), "°"),
        "Filter is better in": f"{np.sum(filtered < smoothed[:, 0])} of {len(group)}",
    }
    if peers.installed("vqf"):
        total, inclination = (smoothed / attitude.peer_errors(group, peers.offline_vqf)).T
        row["Over offline VQF's"] = figure(scores.geometric_mean(total))
        row["Inclination over offline VQF's"] = figure(scores.geometric_mean(inclination))
        row["Offline VQF is better in"] = f"{np.sum(total > 1)} of {len(group)}"
    return row | scores.coverage_cells(coverages)


def _position_row(
    label: str, group: Sequence[Kind], score: Callable[[Kind, bool], Positions]
) -> Row:
    def error(results: list[Positions]) -> str:
        return figure(np.mean([scores.rms(each.distances) for each in results]), " m")

    filtered, smoothed = ([score(each, smooth) for each in group] for smooth in (False, True))
    row = {"Position error": label, "Filter": error(filtered), "Smoother": error(smoothed)}
    return row | scores.coverage_cells([each.coverage for each in smoothed])


def _in_outages(recording: GnssRecording, smooth: bool) -> Positions:
    return runs.navigate(gnss.with_outages(recording), smooth).where(gnss.withheld(recording))


def _on_the_road(recording: GnssRecording, smooth: bool) -> Positions:
    return runs.navigate(recording, smooth).where(recording.truth_t >= gnss.SETTLING_S)


def _indoors(recording: WheelRecording, smooth: bool) -> Positions:
    path, covariances = runs.dead_reckon(recording, smooth)
    return runs.positions_since_start(path, covariances, runs.true_path(recording))
