"""Dates and times of day, as exact seconds. A float would blur a date by 200 ns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timezone
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import pairwise

_MOMENT = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?\.\d\d?\.\d{4})[T_\s]\s*)?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?)(?:(?P<mark>[.,:])(?P<digits>\d+))?"
    r"\s?(?:Z|UTC|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_FORM = "a time such as 2025-03-07 09:06:08.042"


def date_parser(cells: Sequence[str]) -> Callable[[str], Decimal] | None:
    """How to read a column that begins with these cells; None unless most are dates or times."""
    moments = [found for cell in cells if (found := _MOMENT.fullmatch(cell))]
    if len(moments) <= sum(map(bool, cells)) / 2:
        return None
    return partial(_seconds, counts_milliseconds=_counts_milliseconds(moments))


def _counts_milliseconds(moments: Sequence[re.Match[str]]) -> bool:
    """Whether 8.42 is 8.042 s, as from a logger that pads no field, and not a decimal fraction."""
    fractions = [moment["digits"] or "" for moment in moments]
    if any(len(digits) > 3 or re.match(r"0\d", digits) for digits in fractions):
        return False
    as_count, as_fraction = (_unevenness(moments, counts) for counts in (True, False))
    if as_count == as_fraction:  # Where all have three digits, 8.042 is right either way.
        return any(len(digits) == 3 for digits in fractions)
    return as_count < as_fraction


def _unevenness(moments: Sequence[re.Match[str]], counts_milliseconds: bool) -> Fraction:
    """Least for equal steps, whatever their size."""
    times = []
    for moment in moments:
        with suppress(ValueError):
            times.append(Fraction(_seconds(moment[0], counts_milliseconds)))
    # A pause, or midnight, would drown the difference.
    steps = [b - a for a, b in pairwise(times) if abs(b - a) < 2]
    return Fraction(sum(step**2 for step in steps)) / (sum(steps) ** 2 or 1)


def _seconds(cell: str, counts_milliseconds: bool) -> Decimal:
    """Since 1970, or since midnight if there is no date. Raises ValueError."""
    if not (found := _MOMENT.fullmatch(cell)):
        raise ValueError(f"{cell[:40]!r} is not {_FORM}" if cell else "a cell is empty")
    fields = re.split("[-/.]", found["date"] or "1970-1-1")
    year, month, day = map(int, fields if len(fields[0]) == 4 else reversed(fields))
    hour, minute, second = map(int, found.group("hour", "minute", "second"))
    whole = int(datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp())
    if found["sign"]:
        offset = 3600 * int(found["zone_hours"]) + 60 * int(found["zone_minutes"] or 0)
        whole -= offset if found["sign"] == "+" else -offset
    digits = found["digits"] or "0"
    if counts_milliseconds or found["mark"] == ":":
        digits = digits.zfill(3)
    return whole + Decimal(f"0.{digits}")
