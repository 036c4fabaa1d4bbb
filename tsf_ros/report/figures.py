"""The report's plots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tsf_ros.arrays import Array
from tsf_ros.report.inputs import Places
from tsf_ros.report.run import Run
from tsf_ros.report.scores import Errors
from tsf_ros.report.series import Series
from tsf_ros.report.verdict.stability import unexpected

_LINE, _BAND, _TRUTH, _ALARM = "#17456e", "#c5daec", "#d9822b", "#b3261e"
_FIX, _WHEELS = "#8a939c", "#2e9e6b"
_LONGEST_LABEL = 44
_DWARFING = 5.0  # a track this much larger than the inputs hides them


def _plain(text: str) -> str:
    """A bag's text as a label: short, in glyphs that the font has, and never mathtext."""
    if len(text) > _LONGEST_LABEL:
        text = f"{text[:12]}...{text[15 - _LONGEST_LABEL :]}"
    return "".join(c if " " <= c <= "~" else "?" for c in text).replace("$", r"\$")


def _panels(run: Run, labels: Sequence[str], height: float = 1.5) -> tuple[Figure, Any]:
    """Plots over time, one above the other, at the same place in every figure."""
    inches = height * len(labels) + 0.85
    figure = Figure(figsize=(10, inches), dpi=110)
    figure.subplots_adjust(0.1, 0.5 / inches, 0.98, 1 - 0.35 / inches, hspace=0.15)
    panels = figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0]
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    end = max(run.now, 1e-3)
    panels[-1].set(xlabel="time (s)", xlim=(-0.005 * end, 1.005 * end))
    return figure, panels


def _legend(axes: Any, columns: int = 4) -> None:
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncol=columns, frameon=False, borderaxespad=0
    )


def _broken(series: Series) -> tuple[Array, Array]:
    """The samples, with NaN in each long pause, so that no line is drawn across it."""
    t, values = series.arrays()
    if len(t) < 3:
        return t, values
    steps = np.diff(t)
    pauses = 1 + np.flatnonzero(steps > max(5 * np.median(steps), (t[-1] - t[0]) / 200))
    return np.insert(t, pauses, t[pauses]), np.insert(values, pauses, np.nan, axis=0)


def _band(axes: Any, t: Array, low: Array, high: Array, label: str = "±3σ") -> None:
    axes.fill_between(t, low, high, color=_BAND, linewidth=0, label=label)


def states(
    run: Run,
    names: Sequence[str],
    unit: str,
    series: Series,
    *,
    bounds: Series | None = None,
    truth: Series | None = None,
) -> Figure:
    """Three values in their 3σ bands, then 3σ alone, since a band is often too thin to see."""
    figure, panels = _panels(run, [f"{name} ({unit})" for name in (*names, "3σ")])
    t, values = _broken(series)
    bound_t, bound = _broken(bounds) if bounds else (t, values[:, 3:])
    for i, axes in enumerate(panels[:3]):
        axes.plot(t, values[:, i], color=_LINE, linewidth=1, label="estimate")
        if truth and truth.count:
            true_t, true_values = _broken(truth)
            axes.plot(true_t, true_values[:, i], "--", color=_TRUTH, linewidth=1, label="truth")
        if bound.size:
            reach = np.interp(t, bound_t, bound[:, i], left=np.nan) if bounds else bound[:, i]
            # The first bands are wide enough to flatten all that follows.
            axes.set_ylim(_widened(axes.get_ylim(), reach))
            _band(axes, t, values[:, i] - reach, values[:, i] + reach)
            panels[3].plot(bound_t, bound[:, i], linewidth=1, label=names[i])
    _legend(panels[0])
    if np.any(bound > 0):
        panels[3].set_yscale("log")
        panels[3].legend(loc="upper right", ncol=3)
    else:
        panels[3].text(0.5, 0.5, "not in the bag", ha="center", transform=panels[3].transAxes)
    return figure


def _widened(limits: tuple[float, float], reach: Array) -> tuple[float, float]:
    margin = 1.2 * float(np.nanmedian(reach)) if np.any(reach > 0) else 0.0
    return limits[0] - margin, limits[1] + margin


def errors(run: Run, name: str, scored: Errors) -> Figure:
    unit = scored.unit.strip()
    figure, panels = _panels(run, [f"{axis} ({unit})" for axis in "xyz"])
    t, values = _broken(scored.series)
    typical, widest = np.nanmedian(values[:, 3:]), np.nanmax(np.abs(values))
    for i, axes in enumerate(panels):
        _band(axes, t, -values[:, 3 + i], values[:, 3 + i], "the filter's ±3σ")
        axes.plot(t, values[:, i], color=_LINE, linewidth=1, label=f"{name} error")
        if widest > 10 * typical:  # Errors shrink a thousandfold: logarithmic beyond the usual.
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(typical)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.tick_params(axis="y", labelsize=8)
    _legend(panels[0])
    return figure


def track(run: Run) -> Figure:
    """Over the inputs. A track that has run away gets a second, closer view."""
    t, rows = run.motion.position.arrays()
    path, under = rows[:, 0] + 1j * rows[:, 1], list(_under_the_track(run))
    others = np.concatenate([[], *(places for places, _ in under)])
    is_dwarfing = 0 < _DWARFING * _extent(others) < _extent(path)
    jumps = np.searchsorted(t, [jump.t for jump in unexpected(run, run.motion.position_jumps)])
    figure = Figure(figsize=(10, 6), dpi=110, constrained_layout=True)
    panels = figure.subplots(1, 1 + is_dwarfing, squeeze=False)[0]
    for axes in panels:
        for places, style in under:
            axes.plot(places.real, places.imag, **style)
        axes.plot(path.real, path.imag, color=_LINE, linewidth=1.2, label="estimate")
        axes.plot(path[0].real, path[0].imag, "o", color=_LINE, label="start")
        if len(at := path[np.minimum(jumps, len(path) - 1)]):
            axes.plot(at.real, at.imag, "x", color=_ALARM, label="jump")
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.grid(alpha=0.3)
    panels[0].set_aspect("equal", "datalim")
    if is_dwarfing:
        middle, reach = np.nanmean(others), _extent(others)
        x, y = (np.add(part, [-reach, reach]) for part in (middle.real, middle.imag))
        panels[1].set(xlim=x, ylim=y, aspect="equal")
    _legend(panels[0], columns=3 if is_dwarfing else 6)
    return figure


def _under_the_track(run: Run) -> Iterator[tuple[Places, dict[str, Any]]]:
    if run.fixes.series.count:
        dots = {"linestyle": "", "marker": ".", "markersize": 5, "color": _FIX}
        yield run.fixes.placed(run.earth)[1], dots | {"label": "GPS fixes"}
    if (wheels := run.wheels) and math.isfinite(wheels.joined_t):
        label = _plain(wheels.path.label(wheels.name, "gyro"))
        yield wheels.placed(), {"color": _WHEELS, "linewidth": 2, "alpha": 0.7, "label": label}
    if run.true_position.count:
        x, y, _ = run.true_position.arrays()[1].T
        yield x + 1j * y, {"color": _TRUTH, "linestyle": "--", "label": "truth"}


def _extent(places: Places) -> float:
    known = places[np.isfinite(places)]
    return float(max(np.ptp(known.real), np.ptp(known.imag))) if len(known) else 0.0


def chi2(run: Run) -> Figure:
    checks = sorted(item for item in run.events.checks.items() if item[1].updates)
    figure, panels = _panels(run, [_plain(name) for name, _ in checks])
    for axes, (_, check) in zip(panels, checks, strict=True):
        t, values = check.values.arrays()
        axes.plot(t, values.ravel(), ".", color="0.55", markersize=2, label="each update")
        t, window = _broken(check.window)
        mean, low, high = window.reshape(-1, 3).T
        axes.plot(t, mean, ".-", color=_LINE, linewidth=1.2, markersize=2, label="recent mean")
        _band(axes, t, low, high, "bounds of the mean")
        axes.axhline(1, color="0.2", linestyle=":", linewidth=1, label="expected")
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(0, max(10, 2 * axes.dataLim.y1))
    _legend(panels[0])
    return figure


def timeline(run: Run) -> Figure:
    lanes = sorted(run.events.lanes.items())
    figure, (axes,) = _panels(run, [""], height=0.42 * len(lanes))
    for row, ((kind, source), lane) in enumerate(lanes):
        t, durations = lane.arrays()
        colour = _TRUTH if kind == "rejected" else _ALARM
        axes.hlines(np.full(len(t), row), t, t + durations[:, 0], colour, linewidth=8)
        axes.plot(t, np.full(len(t), row), "|", color=colour, markersize=8)
        count = "" if kind == "warning" else f" ({run.events.totals[kind, source]})"
        label = _plain(source) + count
        axes.text(0.005, row - 0.22, label, fontsize=9, transform=axes.get_yaxis_transform())
    axes.set_yticks(range(len(lanes)), [kind for (kind, _), _ in lanes])
    axes.set_ylim(len(lanes) - 0.6, -0.7)
    return figure
