"""Work out from the first lines of a CSV log how to read the rest, or say what is in doubt."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from statistics import median

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs import text as csv_text
from tsf_ros.recordings.logs.columns import SENSORS, UNITS, Heading, read_heading, read_unit

Lines = Sequence[tuple[int, str]]
Readings = dict[str, list[float]]

_MOST_TITLE_LINES = 100
_NAME_THEM = "name the columns in order, as in --columns time,_,gx,gy,gz,ax,ay,az"
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_LAST_STAMP_NS = 2**31 * 10**9  # ROS keeps the seconds in an int32
_YEAR_2001_NS = 10**18
# Units of time are 1000 apart, so a rate in this band would be under 1 Hz or over 5 kHz in another.
_USUAL_RATES_HZ = 5, 900
_FASTEST_GYRO = 70.0  # rad/s, which is 4000 °/s
_USUAL_SIZES = {"accel": (5.0, 20.0), "mag": (0.0, 1e-3)}  # in SI


class Layout:
    """The separator, columns, decimal mark and units of one log."""

    def __init__(
        self, head: Lines, columns: str | None, decimal: str | None, units: Mapping[str, str | None]
    ) -> None:
        self.assumptions: list[str] = []
        found = _first_numbers(head, columns) if columns else _header(head)
        self._separator, self.header_line, self._header = found
        headings = [read_heading(cell) for cell in self._header]
        if columns:
            headings = _renamed(headings, columns)
        self._width = len(headings)
        self._places = _places(headings)
        self.sensors = [sensor for sensor in SENSORS if sensor in self._places]

        rows = [self.cells(line) for number, line in head if number > self.header_line]
        rows = [row for row in rows if row]
        if not rows:
            raise CommandError("there are no rows under the header")
        written = [heading.unit if heading else "" for heading in headings]
        if not any(re.match(r"[-+.,]?\d", cell) for cell in rows[0]) and any(
            rows[0][places[0]] == "-" or read_unit(quantity, rows[0][places[0]])
            for quantity, places in self._places.items()
        ):
            written = [a or b for a, b in zip(written, rows.pop(0), strict=False)]
            self.header_line = next(number for number, _ in head if number > self.header_line)

        used = (row[i] for row in rows for places in self._places.values() for i in places)
        marks = {"point": ".", "comma": ","}
        self._decimal = marks[decimal] if decimal else csv_text.decimal_mark(used, self._separator)
        self._scales: dict[str, float] = {}
        for quantity, places in self._places.items():
            unit = units.get(quantity) or _stated_unit(quantity, [written[i] for i in places])
            if quantity == "time":
                unit = self._time_unit(rows, unit)
            elif quantity != "fix":
                unit = unit or self._si_unit(quantity, rows)
            self._scales[quantity] = UNITS[quantity][unit] if unit else 1.0

    def cells(self, line: str) -> list[str]:
        """A row, padded to the header's width; none for a comment or a repeated header."""
        cells = csv_text.split(line, self._separator)
        if line.lstrip().startswith("# ") or cells == self._header:
            return []
        return cells + [""] * (self._width - len(cells))

    def read(self, cells: Sequence[str]) -> tuple[int, Readings]:
        """The time in ns, and the row's readings in SI. Raises ValueError for a bad row."""
        if any(cells[self._width :]):
            hint = "; decimal commas need another separator" if self._separator == "," else ""
            raise ValueError(f"{len(cells)} cells for {self._width} columns{hint}")
        time_ns = round(self._time(cells) * int(self._scales["time"]))
        if not 0 <= time_ns < _LAST_STAMP_NS:
            raise ValueError("the time is negative, or past 2038 in this --time-unit")
        readings = {
            sensor: [value * self._scales[sensor] for value in values]
            for sensor in self.sensors
            if (values := self._values(sensor, cells))
        }
        if not readings:
            raise ValueError("there is a time but no reading")
        if "accel" in readings and "gyro" in self._places and "gyro" not in readings:
            raise ValueError("there is an acceleration but no angular velocity")
        return time_ns, readings

    def _time(self, cells: Sequence[str]) -> Decimal:
        return csv_text.exact_time(cells[self._places["time"][0]], self._decimal)

    def _values(self, sensor: str, cells: Sequence[str]) -> list[float]:
        texts = [cells[i] for i in self._places[sensor]]
        if all(text.lower() in _MISSING for text in texts):
            return []
        if sensor == "fix" and "".join(texts[2:]).lower() in _MISSING:
            texts = texts[:2]
        return [float(csv_text.plain_number(text, self._decimal)) for text in texts]

    def _time_unit(self, rows: Sequence[list[str]], stated: str | None) -> str:
        """As stated, else the one that makes the times Unix dates, else gives a usual rate."""
        times = []
        for row in rows:
            with suppress(ValueError):
                times.append(self._time(row))
        steps = [step for a, b in pairwise(times) if (step := float(b - a)) > 0]
        if len(times) > 10 and len(steps) < len(times) / 10:
            raise CommandError(
                f"the time hardly ever advances from {times[0]}; if a spreadsheet rounded it, "
                "export it with all its digits"
            )
        if not times or any(csv_text.is_date(row[self._places["time"][0]]) for row in rows):
            return "s"
        if stated:
            return stated
        step, units = median(steps or [math.inf]), UNITS["time"]
        rates_hz = {unit: 1e9 / (step * size_ns) for unit, size_ns in units.items()}
        start = float(median(times))
        fitting = [
            u
            for u in units
            if _YEAR_2001_NS <= start * units[u] < _LAST_STAMP_NS and rates_hz[u] > 0.5
        ] or [u for u in units if _USUAL_RATES_HZ[0] <= rates_hz[u] <= _USUAL_RATES_HZ[1]]
        if not fitting or not 0 < rates_hz[fitting[0]] < 20e3:
            steps_of = f", and steps of {step:g} do not settle it" if steps else ""
            raise CommandError(f"the time has no unit{steps_of}; {_ask('time')}")
        unit = fitting[0]
        self.assumptions.append(
            f"the time has no unit and is read in {unit}, at {rates_hz[unit]:.4g} rows a second; "
            "--time-unit sets it"
        )
        return unit

    def _si_unit(self, sensor: str, rows: Sequence[list[str]]) -> str:
        """The unit of ROS, unless the readings speak against it."""
        unit, sizes = next(iter(UNITS[sensor])), []
        for row in rows:
            with suppress(ValueError):
                if not any(row[self._width :]) and (values := self._values(sensor, row)):
                    sizes.append(math.hypot(*values))
        if sizes:
            # A gyro gives its unit away only while it turns.
            size = sorted(sizes)[len(sizes) * 9 // 10] if sensor == "gyro" else median(sizes)
            least, most = _USUAL_SIZES.get(sensor, (0.0, _FASTEST_GYRO))
            if not least <= size <= most:
                raise CommandError(
                    f"the {sensor} columns have no unit, and {size:.3g} is unlikely in {unit}; "
                    + _ask(sensor)
                )
        self.assumptions.append(
            f"the {sensor} columns have no unit and are read in {unit}; --{sensor}-unit sets it"
        )
        return unit


def _ask(quantity: str) -> str:
    if quantity == "fix":
        return "fixes must be in degrees and metres"
    return f"give --{quantity}-unit, one of {', '.join(UNITS[quantity])}"


def _stated_unit(quantity: str, written: Sequence[str]) -> str | None:
    units = {text: read_unit(quantity, text) for text in written if text not in ("", "-")}
    for text, unit in units.items():
        if unit is None:
            raise CommandError(f"{text[:40]!r} is not a known {quantity} unit; {_ask(quantity)}")
    if len(set(units.values())) > 1:
        raise CommandError(f"the {quantity} columns mix {' and '.join(units)}; {_ask(quantity)}")
    return next(iter(units.values()), None)


def _header(head: Lines) -> tuple[str, int, list[str]]:
    """The separator, line number and cells of the first line that names several columns."""
    for number, line in head[:_MOST_TITLE_LINES]:
        for separator in csv_text.SEPARATORS:
            cells = csv_text.split(line, separator)
            if 4 <= len(cells) <= 2000 and len(set(filter(None, map(read_heading, cells)))) >= 3:
                return separator, number, cells
    raise CommandError(f"no line near the top names the columns of an IMU; {_NAME_THEM}")


def _first_numbers(head: Lines, columns: str) -> tuple[str, int, list[str]]:
    """As `_header`, for a header that is absent or strange: the line above the first numbers."""
    with suppress(CommandError):
        return _header(head)
    width, above = columns.count(",") + 1, (0, "")
    for number, line in head[:_MOST_TITLE_LINES]:
        for separator in csv_text.SEPARATORS:
            cells = csv_text.split(line, separator)
            numbers = sum(bool(re.fullmatch(r"[-+.,]?\d[-+.,\deE]*", cell)) for cell in cells)
            if len(cells) >= width and numbers >= 4:
                header = csv_text.split(above[1], separator)
                return separator, above[0], header if len(header) >= width else []
        above = number, line
    raise CommandError(f"no line near the top has numbers in the {width} columns of --columns")


def _renamed(header: Sequence[Heading | None], columns: str) -> list[Heading | None]:
    """The headings of --columns. One that agrees with the header keeps the header's unit."""
    headings: list[Heading | None] = []
    for place, name in enumerate(map(str.strip, columns.split(","))):
        heading = read_heading(name)
        if heading is None and name != "_":
            known = ", ".join(name for names in SENSORS.values() for name in names)
            raise CommandError(f"--columns has {name!r}; the names are time, {known} and _")
        own = header[place] if place < len(header) else None
        headings.append(own if heading and own and heading == (own.name, "") else heading)
    return headings + [None] * (len(header) - len(headings))


def _places(headings: Sequence[Heading | None]) -> dict[str, list[int]]:
    """The columns of the time and of each sensor."""
    names = [heading.name if heading else "" for heading in headings]
    # An export from ROS has the time of recording too; the sensor's own is the better.
    wanted = {"time": ("stamp" if "stamp" in names else "time",), **SENSORS}
    if "alt" not in names:
        wanted["fix"] = "lat", "lon"
    places = {}
    for quantity, group in wanted.items():
        absent = [name for name in group if name not in names]
        # An altitude alone is a barometer's.
        if quantity != "time" and (absent == list(group) or absent == ["lat", "lon"]):
            continue
        if absent:
            raise CommandError(f"there is no column for {' or '.join(absent)}; {_NAME_THEM}")
        for name in group:
            if len(rivals := [str(i + 1) for i, own in enumerate(names) if own == name]) > 1:
                raise CommandError(f"{name} could be column {' or '.join(rivals)}; {_NAME_THEM}")
        places[quantity] = [names.index(name) for name in group]
    if len(places) == 1:
        raise CommandError(f"there are no columns of a sensor; {_NAME_THEM}")
    return places
