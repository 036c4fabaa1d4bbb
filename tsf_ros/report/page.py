"""The report as HTML. All text passes through `_tag`, and the page has no script and no link."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from tsf_ros.recordings.drafts import write_files
from tsf_ros.report import figures
from tsf_ros.report.events import MOST_KINDS
from tsf_ros.report.run import Run
from tsf_ros.report.verdict import Verdict
from tsf_ros.report.verdict.finding import Finding, Grade, sentence

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
  max-width: 1000px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h2 { margin: 1.6em 0 .2em } p { margin: .3em 0; color: #4a5563 } img { width: 100% }
li { margin: .35em 0 } h3 { margin: .8em 0 0; font-size: 1em; color: #4a5563 }
section { border-left: 6px solid; padding: .8em 1.2em; margin: 1em 0 } section h2 { margin: 0 }
.good { border-color: #2e7d32; background: #edf7ee }
.fair { border-color: #d9822b; background: #fdf5e8 }
.bad { border-color: #b3261e; background: #fcedec }
table { border-collapse: collapse; width: 100%; font-size: 14px; margin: .6em 0 }
th { white-space: nowrap }
th, td { text-align: left; vertical-align: top; padding: .3em .6em; border-bottom: 1px solid #ddd }
</style>"""
_HEADINGS = {Grade.BAD: "Serious", Grade.FAIR: "Needs a look", Grade.GOOD: "Notes"}


def render(run: Run, verdict: Verdict) -> str:
    parts = [_HEAD, *_summary(run), *_verdict(verdict), *_track(run), *_events(run), *_chi2(run)]
    return "\n".join([*parts, *_truth(run), *_states(run), "</html>\n"])


def save(html: str, path: Path) -> None:
    write_files({path: html.encode(errors="replace")})


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(_tag("th", cell) for cell in header)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _plot(title: str, caption: str, figure: Figure) -> str:
    # Pixels, unlike vector graphics, cost the same for any length of recording.
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return f'{_tag("h2", title)}{_tag("p", caption)}\n<img alt="{escape(title)}" src="{source}">'


def _summary(run: Run) -> Iterator[str]:
    yield _tag("title", f"{run.name}: tsf report")
    yield _tag("h1", run.name)
    yield _tag(
        "p",
        f"{run.motion.count} {'smoothed ' * run.is_smoothed}estimates of {run.body_frame} in "
        f"{run.frame} on {run.topic}, over {run.duration:.1f} s. "
        f"Time counts from the stamp {run.first_stamp:.3f}.",
    )
    if run.is_smoothed:
        yield _tag(
            "p",
            "Each estimate is informed by the whole recording, so a live filter "
            "does less well. The sensors' χ² and the warnings are those of the forward filter.",
        )


def _verdict(verdict: Verdict) -> Iterator[str]:
    yield f'<section class="{verdict.grade.name.lower()}">{_tag("h2", verdict.headline)}'
    for grade, heading in _HEADINGS.items():
        if items := "".join(_item(each) for each in verdict.findings if each.grade is grade):
            yield _tag("h3", heading) * (grade is not verdict.grade) + f"<ul>{items}</ul>"
    yield "</section>"


def _item(finding: Finding) -> str:
    return f"<li>{_tag('b', sentence(finding.title))} {escape(finding.text)}</li>"


def _track(run: Run) -> Iterator[str]:
    if not run.motion.position.count:
        return
    caption = f"Seen from above, in {run.frame}."
    if run.fixes.series.count and run.earth is None:
        caption += " The bag does not tie that frame to the Earth, so the fixes are fitted to it."
    if run.wheels and math.isfinite(t := run.wheels.joined_t):
        caption += f" The odometry's own path is joined to the estimate at {t:.0f} s."
    yield _plot("Track", caption, figures.track(run))


def _events(run: Run) -> Iterator[str]:
    title, events = "Rejections, gaps and warnings", run.events
    if not events.lanes:
        yield _tag("h2", title) + _tag("p", "The bag shows none.")
        return
    caption = "The filter reports once a second, and shows a warning for 5 s after its cause."
    yield _plot(title, caption, figures.timeline(run))
    if events.incidents:
        rows = [
            (each.source, each.text, f"{each.first_t:.0f}") for each in events.incidents.values()
        ]
        yield _table(("Topic", "Warning", "First (s)"), rows)
    if events.overflowed:
        yield _tag("p", f"Only the first {MOST_KINDS} kinds are shown.")


def _truth(run: Run) -> Iterator[str]:
    for name, errors, axes in (
        ("attitude", run.attitude_errors, "about"),
        ("position", run.position_errors, "along"),
    ):
        if errors.series.count:
            caption = f"Estimate minus truth, {axes} the axes of {run.frame}."
            yield _plot(f"Error in {name}", caption, figures.errors(run, name, errors))


def _states(run: Run) -> Iterator[str]:
    caption = (
        f"Of {run.body_frame} in {run.frame}. Roll and yaw are unwrapped past ±180°; "
        "near ±90° of pitch they lose meaning."
    )
    figure = figures.states(run, ("roll", "pitch", "yaw"), "°", run.motion.attitude)
    yield _plot("Attitude", caption, figure)
    if run.motion.position.count:
        figure = figures.states(run, "xyz", "m", run.motion.position, truth=run.true_position)
        yield _plot("Position", f"In {run.frame}.", figure)
    caption = "In the IMU's frame. 3σ is from the diagnostics, once a second of the node's clock."
    if run.gyro_bias.count:
        figure = figures.states(
            run, "xyz", "°/s", run.gyro_bias, bounds=run.gyro_bias_bound, truth=run.true_gyro_bias
        )
        yield _plot("Gyro bias", caption, figure)
    if run.accel_bias.count:
        yield _plot(
            "Accelerometer bias", caption, figures.states(run, "xyz", "m/s²", run.accel_bias)
        )


def _chi2(run: Run) -> Iterator[str]:
    checks = [check for _, check in sorted(run.events.checks.items()) if check.updates]
    if not checks:
        return
    caption = (
        "How far each measurement fell from the filter's prediction, scaled so that 1 is expected; "
        "state is the error against the truth. A mean above its bounds shows overconfidence."
    )
    yield _plot("χ² by sensor", caption, figures.chi2(run))
    rows = [
        (
            check.name,
            check.updates,
            check.rejected,
            f"{check.mean:.3g}".replace("nan", ""),
            check.overall,
        )
        if check.stated
        else (check.name, check.updates, "", "", "the bag has no diagnostics of it")
        for check in checks
    ]
    yield _table(("Sensor", "Updates", "Rejected", "Mean χ²", "Over the whole run"), rows)
