"""The paper's three figures, drawn from a study's statistics."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import chi2

from tsf_ros.arrays import Array
from tsf_ros.study.scores import Statistics

_COLOURS = {
    "tsf-se3": "#0072b2",
    "tsf-dp": "#d55e00",
    "usque": "black",
    "tsf-iterated": "#009e73",
    "tsf-lost": "#cc79a7",
}
_STATES = 6
_EARLY_S = 1800


def chi2_figure(results: Mapping[str, Statistics]) -> Figure:
    """The paper's RMS over runs, and the mean, whose spread is known exactly."""
    figure, (top, bottom) = _panels(results, "Consistency", rows=2)
    for name, s in results.items():
        top.plot(s.t / 3600, s.rms_chi2, color=_COLOURS[name], linewidth=1, label=name)
        bottom.plot(s.t, s.mean_chi2, color=_COLOURS[name], linewidth=1)
    sigma = math.sqrt(2 / _STATES)
    top.axhspan(1 - sigma, 1 + sigma, color="0.87", label="1 ± σ of one run")
    top.axhline(math.hypot(1, sigma), color="0.4", linestyle=":", label="ideal RMS")
    top.set(xlabel="time (h)", ylabel="RMS of χ²")
    top.legend(ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    dof = _STATES * _runs(results)
    low, high = chi2.ppf([0.025, 0.975], dof) / dof
    bottom.axhspan(low, high, color="0.87", label="95 % band of a consistent filter")
    bottom.set_xscale("symlog", linthresh=10, linscale=0.5)
    bottom.set(xlabel="time (s)", ylabel="mean of χ²", xlim=(0, None))
    bottom.legend(loc="upper left")
    return figure


def attitude_figure(results: Mapping[str, Statistics]) -> Figure:
    figure, panels = _panels(results, "RMS attitude error (solid) and 3σ (dashed)", rows=3)
    for axis, (panel, label) in enumerate(zip(panels, ("roll", "pitch", "yaw"), strict=True)):
        for name, s in results.items():
            early = s.t <= _EARLY_S
            error, stddev = s.rms_axis_error[early, axis], s.rms_axis_stddev[early, axis]
            _error_and_bound(panel, name, s.t[early] / 60, np.degrees(error), np.degrees(stddev))
        panel.set_ylabel(f"{label} (°)")
    panels[0].legend(ncol=2)
    panels[-1].set_xlabel("time (min)")
    return figure


def bias_figure(results: Mapping[str, Statistics]) -> Figure:
    figure, (panel,) = _panels(
        results, "RMS gyro bias error (solid) and largest 3σ (dashed)", rows=1
    )
    for name, s in results.items():
        error, stddev = np.degrees([s.rms_bias_error, s.rms_bias_stddev]) * 3600
        _error_and_bound(panel, name, s.t / 3600, error, stddev)
    panel.set(xlabel="time (h)", ylabel="bias (°/h)")
    panel.legend()
    return figure


def png(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()


def _runs(results: Mapping[str, Statistics]) -> int:
    return next(iter(results.values())).runs


def _panels(results: Mapping[str, Statistics], title: str, rows: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, 2.5 + 1.9 * rows), dpi=100, constrained_layout=True)
    figure.suptitle(f"{title}, {_runs(results)} runs")
    panels = [figure.add_subplot(rows, 1, row + 1, yscale="log", xmargin=0) for row in range(rows)]
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def _error_and_bound(panel: Axes, name: str, t: Array, error: Array, stddev: Array) -> None:
    panel.plot(t, error, color=_COLOURS[name], linewidth=1.3, label=name)
    panel.plot(t, 3 * stddev, color=_COLOURS[name], linewidth=0.8, linestyle="--")
