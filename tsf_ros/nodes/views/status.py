"""The text: the filter's state, each sensor's χ² and health, and what the colours mean."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from visualization_msgs.msg import Marker

from tsf_ros.estimators import Estimate, NavigationEstimate
from tsf_ros.nodes.views.accuracy import figure
from tsf_ros.nodes.views.markers import SPACE_WIDTH, TEXT, WARNING, Colour, Pen
from tsf_ros.pipeline import topics
from tsf_ros.pipeline.diagnostics.health import NO_RECENT_UPDATES, Status

TEXT_HEIGHT = 0.046  # on the screen, which reaches from -1 at the bottom to 1 at the top
_TOP, _MARGIN = 0.955, 0.02
_STATUS_X, _STATUS_WIDTH, _LEGEND_X, _LEGEND_WIDTH = -0.62, 1.04, 0.96, 0.36
_STATUS_SPACES = round(_STATUS_WIDTH / (SPACE_WIDTH * TEXT_HEIGHT))
_COLUMNS, _ROWS_OF_A_LINE, _MOST_FAULTS = 54, 3, 3
_BACKDROP = Colour(0.05, 0.055, 0.07, 0.85)


def headline(estimate: Estimate | None, body: str, world: str) -> str:
    if estimate is None:
        return "waiting for samples"
    notes = ["at rest"] * estimate.at_rest + ["field disturbed"] * estimate.mag_disturbed
    if isinstance(estimate, NavigationEstimate) and not estimate.located:
        notes.insert(0, "no position yet")
    return ", ".join([f"{body} in {world}", *notes])


def draw(screen: Pen, lines: list[str], statuses: Mapping[str, Status]) -> Iterator[Marker]:
    """The lines, then the sensors that are well, then in red those that are not."""
    good, bad, faults = list(lines), list[str](), list[str]()
    for topic, status in statuses.items():
        if topic.startswith("chi2/"):
            if status.text != NO_RECENT_UPDATES:
                (good if status.level == "OK" else bad).append(_chi2_line(topic, status))
        elif status.level != "OK":
            faults.append(f"{status.name}: {status.text}")
    row = 0
    for block, colour in ((good, TEXT), (bad + faults[:_MOST_FAULTS], WARNING)):
        if rows := [each for line in block for each in _wrapped(line)]:
            # rviz centres a text by its widest line. That is the blank one, so the edge stays put.
            text = "\n".join(["", *rows, " " * _STATUS_SPACES])
            place = _STATUS_X, _TOP - TEXT_HEIGHT * (row + len(rows) / 2), 0
            yield screen.text("status", place, text, TEXT_HEIGHT, colour)
            row += len(rows)
    yield _backdrop(screen, "status", _STATUS_X, _STATUS_WIDTH, row)


def legend(screen: Pen, entries: Sequence[tuple[str, Colour]]) -> Iterator[Marker]:
    for row, (label, colour) in enumerate(entries):
        place = _LEGEND_X, _TOP - TEXT_HEIGHT * (row + 0.5), 0
        yield screen.text("legend", place, label, TEXT_HEIGHT, colour)
    yield _backdrop(screen, "legend", _LEGEND_X, _LEGEND_WIDTH, len(entries))


def _backdrop(screen: Pen, name: str, x: float, width: float, rows: int) -> Marker:
    """It dims the tracks behind. As it is translucent, it covers the text from no side."""
    left, right = x - width / 2 - _MARGIN, x + width / 2 + _MARGIN
    top, bottom = _TOP + _MARGIN, _TOP - TEXT_HEIGHT * rows - _MARGIN
    a, b, c, d = (left, top, 0), (left, bottom, 0), (right, bottom, 0), (right, top, 0)
    return screen.triangles(name, [a, b, c, a, c, d], [_BACKDROP])


def _chi2_line(topic: str, status: Status) -> str:
    name = "truth" if topic == topics.CHI2_STATE else topic.removeprefix("chi2/")
    mean, rejected = status.values.get("mean"), status.values["rejected"]
    parts = [f"χ² {figure(mean)}"] if isinstance(mean, float) else []
    parts += [status.text.partition(":")[0], *[f"{rejected} rejected"] * bool(rejected)]
    return f"{name}: {', '.join(parts)}"


def _wrapped(line: str) -> list[str]:
    return textwrap.wrap(
        line, _COLUMNS, subsequent_indent="   ", max_lines=_ROWS_OF_A_LINE, placeholder=" ..."
    )
