"""The demo's summary and picture."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.special import chdtri

from tsf_ros.sim.orbit import Array

_STATE_DOF = 6
_LINE, _BAND = "#17456e", "#cfe1f0"


class Count(NamedTuple):
    topic: str
    due: int
    arrived: int


class Track(NamedTuple):
    """The filter against the truth. Errors and sigmas are (n, 3), about the body's axes."""

    t: Array
    error_deg: Array
    sigma_deg: Array
    chi2: Array


def tally(counts: list[Count]) -> str:
    return "\n".join("  {:<24}{:>8}{:>9}".format(*row) for row in [Count._fields, *counts])


def summary(track: Track) -> str:
    angle = np.linalg.norm(track.error_deg, axis=1)
    inside = np.mean(np.abs(track.error_deg) <= 3 * track.sigma_deg)
    rows = {
        "error at the start": f"{angle[0]:.3g}°",
        "error at the end": f"{angle[-1]:.3g}° (σ {np.linalg.norm(track.sigma_deg[-1]):.3g}°)",
        "errors within 3σ": f"{inside:.1%}",
        "mean χ²_G": f"{track.chi2.mean():.2f} (1 is expected over many runs; one run scatters)",
    }
    return "\n".join(f"  {name:<24}{text}" for name, text in rows.items())


def draw(track: Track, path: Path) -> None:
    figure = Figure(figsize=(9, 9), dpi=110, constrained_layout=True)
    figure.suptitle("Tangent space filter on the simulated spacecraft, live over ROS 2")
    *error_axes, chi2_axes = figure.subplots(4, sharex=True)
    minutes = track.t / 60

    # The errors shrink a thousandfold: linear near zero, logarithmic beyond.
    linear = 10.0 ** np.ceil(np.log10(track.sigma_deg.min()))
    reach = 1.5 * max(3 * track.sigma_deg.max(), np.abs(track.error_deg).max())
    for i, (axes, name) in enumerate(zip(error_axes, ("roll", "pitch", "yaw"), strict=True)):
        bound = 3 * track.sigma_deg[:, i]
        axes.fill_between(minutes, -bound, bound, color=_BAND, label="the filter's ±3σ")
        axes.plot(minutes, track.error_deg[:, i], color=_LINE, linewidth=1, label="true error")
        axes.set_yscale("symlog", linthresh=linear)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(ylabel=f"{name} error (°)", ylim=(-reach, reach))

    low, high = chdtri(_STATE_DOF, [0.995, 0.005]) / _STATE_DOF
    chi2_axes.axhspan(low, high, color=_BAND, label="99% range of a consistent filter")
    chi2_axes.axhline(1.0, color="0.4", linestyle="--", linewidth=1, label="expected mean")
    chi2_axes.plot(minutes, track.chi2, color=_LINE, linewidth=1)
    chi2_axes.set(xlabel="time (min)", ylabel=r"$\chi^2_G$", xlim=(0, minutes[-1]))
    chi2_axes.set_ylim(0, 1.3 * max(high, track.chi2.max()))

    for axes in figure.axes:
        axes.grid(alpha=0.3)
    for axes in (error_axes[0], chi2_axes):
        axes.legend(loc="upper right", ncol=2)
    figure.savefig(path)
