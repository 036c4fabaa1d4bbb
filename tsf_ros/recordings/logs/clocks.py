"""The time of each row: from a number, a date, or a counter that wraps."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial
from itertools import count, pairwise
from statistics import median
from typing import NamedTuple

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs.columns import CLOCKS, UNITS, UNKNOWN_UNIT
from tsf_ros.recordings.logs.dates import date_parser
from tsf_ros.recordings.logs.header import NAME_THEM, Header, ask_unit
from tsf_ros.recordings.logs.text import Rows, decimal_mark, plain_number

_LAST_STAMP_NS = 2**31 * 10**9  # ROS keeps the seconds in an int32
_YEAR_2001_NS = 10**18
# Units of time are 1000 apart, so a rate in this band would be under 1 Hz or over 5 kHz in another.
_USUAL_RATES_HZ = 5, 900
_DAY_S = 86_400
_XSENS_TICK_NS = 100_000
_COUNTER_PERIODS = sorted([2**n for n in range(4, 33)] + [10**n for n in range(2, 10)])
_TICK_PERIODS = (_DAY_S * 10**9 // _XSENS_TICK_NS, 2**32)
_TITLE_RATE = re.compile(
    r"(?i)(?:sampl(?:e|ing)|update|output|data)[\W_]?(?:rate|freq(?:uency)?)[\W_]*"
    r"(?:(k?hz)\W*)?(\d+(?:[.,]\d+)?)\s*(k?hz)?"
)
_GIVE_RATE = "give the sample rate in Hz, as in --rate 100"


class Clock(NamedTuple):
    place: int | None
    """The column; None to count the rows."""
    parse: Callable[[str], Decimal]
    tick_ns: Decimal
    periods: Sequence[int]
    """The values at which it may wrap to zero, in ascending order."""
    note: str = ""
    """What was assumed."""

    def start(self) -> Callable[[Sequence[str]], int]:
        """Gives each row's time in ns, for one pass over the file. That raises ValueError."""
        rows, unwrap = count(), _Unwrapper(self.periods)

        def time_ns(cells: Sequence[str]) -> int:
            ticks = next(rows) if self.place is None else unwrap(self.parse(cells[self.place]))
            if not 0 <= (result := round(ticks * self.tick_ns)) < _LAST_STAMP_NS:
                raise ValueError("the time is negative, or past 2038 in this --time-unit")
            return result

        return time_ns


class _Unwrapper:
    """A fall from near a period to near zero is a wrap. Any other is a jump back in time."""

    def __init__(self, periods: Sequence[int]) -> None:
        self._periods = periods
        self._previous = Decimal(0)
        self._period = self._offset = 0

    def __call__(self, value: Decimal) -> Decimal:
        step = value - self._previous
        if step < 0:
            period = next((period for period in self._periods if period > self._previous), 0)
            if value >= 0 and -step > 0.75 * period > 0:
                self._period = period
                self._offset += period
        elif self._offset and 0.75 * self._period < step < self._period:
            self._offset -= self._period  # a late row from before the wrap
        self._previous = value
        return value + self._offset


class ClockFinder:
    """Judges the columns of time by the first rows.

    `unit` is the user's, and overrides the header. `implied_unit` is the logger's, and does not.
    """

    def __init__(
        self, header: Header, rows: Rows, decimal: str, unit: str | None, implied_unit: str | None
    ) -> None:
        self._header, self._rows, self._decimal = header, rows, decimal
        self._unit, self._implied_unit = unit, implied_unit
        self._fault = ""
        """Why the best column is not used."""

    def at_rate(self, rate_hz: Decimal, note: str = "") -> Clock:
        """By the counter, else by the row's number."""
        number = partial(_number, self._decimal)
        return Clock(self._counter(), number, 10**9 / rate_hz, _COUNTER_PERIODS, note)

    def best(self, title: str) -> Clock:
        """The best column that advances, else `at_rate` with the rate in the title."""
        for name in CLOCKS[:-1]:
            place = self._header.best_column(name)
            if place is not None and (clock := self._column(name, place)):
                instead = self._fault and f"{self._fault}, so column {place + 1} is used"
                return clock._replace(note="; ".join(filter(None, [instead, clock.note])))
        counts = self._counter() is not None
        if rate_hz := _rate_in(title):
            cause = self._fault or ("" if counts else "there is no time")
            note = cause and f"{cause}, so the title's {rate_hz} Hz is used; --rate sets it"
            return self.at_rate(rate_hz, note)
        if self._fault:
            remedy = "if a spreadsheet changed it, use the original or export all its digits"
            raise CommandError(f"{self._fault}; {remedy}, or {_GIVE_RATE}")
        if counts:
            raise CommandError(f"there is a counter but no time; {_GIVE_RATE}")
        raise CommandError(f"there is no column for time; {_GIVE_RATE}, or {NAME_THEM}")

    def _counter(self) -> int | None:
        columns = self._header.columns("counter")
        for place in sorted(columns, key=lambda place: columns[place].rank):
            cells = [row[place] for row in self._rows]
            if len(set(_readable(cells, partial(_number, self._decimal)))) > 1:
                return place
        return None

    def _column(self, name: str, place: int) -> Clock | None:
        header, cells = self._header, [row[place] for row in self._rows]
        date = date_parser(cells)
        is_foreign = header.columns(name)[place].rank == UNKNOWN_UNIT and not (date or self._unit)
        if is_foreign and header.columns("counter"):
            return None
        # A spreadsheet may keep a long time as text, with another mark than the readings.
        mark = decimal_mark([*cells, f"0{self._decimal}0"], header.separator)
        parse = date or partial(_number, mark)
        times = _readable(cells, parse)
        steps = [float(b - a) for a, b in pairwise(times) if b > a]
        if name == "chip_time" and header.columns("time") and len(steps) < 0.9 * (len(cells) - 1):
            return None  # It is unset or coarse, which is usual.
        if not times or (len(times) > 10 and len(steps) < len(times) / 10):
            self._fault = self._fault or _fault(name, cells, times)
            return None
        if date:
            return Clock(place, date, Decimal(10**9), [_DAY_S])
        unit, note = self._unit or header.unit("time", [place]) or self._implied_unit, ""
        if name == "ticks":
            tick_ns = UNITS["time"][unit] if unit else _XSENS_TICK_NS
            return Clock(place, parse, Decimal(tick_ns), _TICK_PERIODS)
        if not unit:
            unit, note = _likely_unit(times, steps)
        return Clock(place, parse, Decimal(UNITS["time"][unit]), [2**32], note)


def _number(decimal: str, cell: str) -> Decimal:
    return Decimal(plain_number(cell, decimal))


def _readable(cells: Sequence[str], parse: Callable[[str], Decimal]) -> list[Decimal]:
    values = []
    for cell in cells:
        with suppress(ValueError):
            values.append(parse(cell))
    return values


def _fault(name: str, cells: Sequence[str], times: Sequence[Decimal]) -> str:
    """Why a column does not give the time; nothing if it was left empty."""
    written = next((cell for cell in cells if re.search(r"\d", cell)), "")[:40]
    if times and name != "ticks":
        return f"the time hardly ever advances from {written}"
    if written and not times:
        return f"the time {written!r} is neither a number nor like 2025-03-07 09:06:08.042"
    return ""


def _rate_in(title: str) -> Decimal | None:
    """The one rate that the title states beyond doubt."""
    rates = set()
    for before, number, after in _TITLE_RATE.findall(title):
        if re.search(r",\d{3}$", number):
            return None
        if unit := before or after:
            rates.add(Decimal(number.replace(",", ".")) * (1000 if unit[0] in "kK" else 1))
    return rates.pop() if len(rates) == 1 and all(rates) else None


def _likely_unit(times: Sequence[Decimal], steps: Sequence[float]) -> tuple[str, str]:
    """The one that makes the times Unix dates, else gives a usual rate; and a note of it."""
    step, units = median(steps or [math.inf]), UNITS["time"]
    rates_hz = {unit: 1e9 / (step * size_ns) for unit, size_ns in units.items()}
    start = float(median(times))
    fitting = [
        u for u in units if _YEAR_2001_NS <= start * units[u] < _LAST_STAMP_NS and rates_hz[u] > 0.5
    ] or [u for u in units if _USUAL_RATES_HZ[0] <= rates_hz[u] <= _USUAL_RATES_HZ[1]]
    if not fitting or not 0 < rates_hz[fitting[0]] < 20e3:
        steps_of = f", and steps of {step:g} do not settle it" if steps else ""
        counter = f", or for a counter {_GIVE_RATE}" if step == 1 else ""
        raise CommandError(f"the time has no unit{steps_of}; {ask_unit('time')}{counter}")
    unit = fitting[0]
    rate = f"at {rates_hz[unit]:.4g} rows a second"
    return unit, f"the time has no unit and is read in {unit}, {rate}; --time-unit sets it"
