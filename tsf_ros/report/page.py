"""The report as HTML. All text passes through `_tag`, and the page has no script and no link."""

from __future__ import annotations

import base64
import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from tsf_ros.report import figures
from tsf_ros.report.events import MOST_KINDS
from tsf_ros.report.run import Run
from tsf_ros.report.verdict import judge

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
section { border-left: 6px solid; padding: .8em 1.2em; margin: 1em 0 } section h2 { margin: 0 }
.good { border-color: #2e7d32; background: #edf7ee }
.fair { border-color: #d9822b; background: #fdf5e8 }
.bad { border-color: #b3261e; background: #fcedec }
table { border-collapse: collapse; width: 100%; font-size: 14px; margin: .6em 0 }
th, td { text-align: left; vertical-align: top; padding: .3em .6em; border-bottom: 1px solid #ddd }
</style>"""


def render(run: Run) -> str:
    parts = [_HEAD, *_summary(run), *_events(run), *_truth(run), *_states(run), *_chi2(run)]
    return "\n".join([*parts, "</html>\n"])


def save(html: str, path: Path) -> None:
    """The page appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tsf-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        draft.write_text(html, encoding="utf-8", errors="replace")
        draft.replace(path)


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
        f"{run.attitude.count} {'smoothed ' * run.is_smoothed}estimates of {run.body_frame} in "
        f"{run.frame} on {run.topic}, over {run.duration:.1f} s. "
        f"Time counts from the stamp {run.first_stamp:.3f}.",
    )
    if run.is_smoothed:
        yield _tag(
            "p",
            "Each estimate is informed by the whole recording, so a live filter "
            "does less well. The sensors' χ² and the warnings are those of the forward filter.",
        )
    grade, headline, findings = judge(run)
    items = "".join(_tag("li", finding) for finding in findings)
    yield f'<section class="{grade}">{_tag("h2", headline)}<ul>{items}</ul></section>'


def _events(run: Run) -> Iterator[str]:
    title, events = "Rejections, gaps and warnings", run.events
    if not events.lanes:
        yield _tag("h2", title) + _tag("p", "The bag shows none.")
        return
    caption = "The filter tells of these once a second; the count of a warning is of such reports."
    yield _plot(title, caption, figures.timeline(run))
    if events.incidents:
        rows = [
            (i.source, i.text, f"{i.first_t:.1f}", f"{i.last_t:.1f}", i.reports)
            for i in events.incidents.values()
        ]
        yield _table(("Topic", "Warning", "First (s)", "Last (s)", "Reports"), rows)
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
    caption = f"Of {run.body_frame} in {run.frame}. Near ±90° of pitch, roll and yaw lose meaning."
    yield _plot(
        "Attitude", caption, figures.states(run, ("roll", "pitch", "yaw"), "°", run.attitude)
    )
    if run.position.count:
        yield _plot("Track", f"Seen from above, in {run.frame}.", figures.track(run))
        figure = figures.states(run, "xyz", "m", run.position, truth=run.true_position)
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
    if not run.events.checks:
        return
    caption = (
        "How far each measurement fell from the filter's prediction, scaled so that 1 is expected; "
        "state is the error against the truth. A mean above its bounds shows overconfidence."
    )
    yield _plot("χ² by sensor", caption, figures.chi2(run))
    verdicts = ("consistent", "overconfident", "too cautious")
    rows = [
        [name, check.values.count, check.rejected]
        + [
            f"{check.share(verdict):.0%}" if check.verdicts else "not judged"
            for verdict in verdicts
        ]
        for name, check in sorted(run.events.checks.items())
    ]
    yield _table(("Sensor", "Updates", "Rejected", *map(str.capitalize, verdicts)), rows)
