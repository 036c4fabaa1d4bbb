"""One file of a CSV log, as rows of readings."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs.columns import read_file_name
from tsf_ros.recordings.logs.header import find_header
from tsf_ros.recordings.logs.layout import Layout, Options, Readings
from tsf_ros.recordings.logs.text import File, numbered_lines

Row = tuple[int, Readings]
"""The time in ns, and what was measured then."""

_HEAD_LINES = 1000
_NAMED_BAD_ROWS = 5
_LEAP_NS = 10**9


class NoTableError(CommandError):
    """The file has no header that names a sensor's columns, or no rows under it."""


class Table:
    """`span_ns` and `warnings` are complete once `rows` has run to its end."""

    def __init__(self, file: File, options: Options) -> None:
        self.name, self._file = file.name, file
        sensor, self.rank = read_file_name(file.name)
        try:
            if not (head := list(islice(numbered_lines(file), _HEAD_LINES))):
                raise CommandError("it is empty")
            self._header = find_header(head, options.columns, sensor)
        except CommandError as error:
            raise NoTableError(str(error)) from None
        self.layout = Layout(file, head, self._header, options)
        self.span_ns = 0, 0
        self.warnings: list[str] = []
        names = (re.sub(r"[\W_]", "", cell.lower()) for cell in self._header.cells)
        self._device = next((i for i, name in enumerate(names) if name == "devicename"), None)

    def rows(self, *, without_leaps: bool) -> Iterator[Row]:
        """In the file's order, without the bad ones.

        A leap is a stamp far ahead of both its neighbours, for which another file would wait.
        """
        faults, first_ns, last_ns, previous_ns = _Faults(), None, 0, 0
        for this, following in pairwise(chain(self._readable(faults), [None])):
            assert this is not None
            number, time_ns, readings = this
            if without_leaps and following and previous_ns <= following[1] < time_ns - _LEAP_NS:
                faults.add(number, "the time leaps ahead")
                continue
            first_ns = time_ns if first_ns is None else min(first_ns, time_ns)
            last_ns, previous_ns = max(last_ns, time_ns), time_ns
            yield time_ns, readings
        if first_ns is None:
            raise CommandError("; ".join([f"no row of {self.name} is usable", *faults.named[:1]]))
        self.span_ns = first_ns, last_ns
        notes = [*self.layout.assumptions, faults.summary()]
        self.warnings = [f"{self.name}: {note}" for note in notes if note]

    def _readable(self, faults: _Faults) -> Iterator[tuple[int, int, Readings]]:
        """The line's number, the time in ns and the readings."""
        clock, devices = self.layout.clock.start(), Counter[str]()
        for number, line in numbered_lines(self._file):
            if number <= self._header.line or not (cells := self._header.row(line)):
                continue
            try:
                row = number, clock(cells), self.layout.read(cells)
            except ValueError as fault:
                faults.add(number, str(fault))
                continue
            if self._device is not None and len(devices) < 100:
                devices[cells[self._device]] += 1
            yield row
        if len(names := [name[:40] for name, rows in devices.items() if name and rows > 1]) > 1:
            raise CommandError(
                f"it mixes the rows of several devices ({', '.join(names[:4])}); "
                "save those of one device in a file of their own"
            )


class _Faults:
    """Counts the bad rows, and names the first."""

    def __init__(self) -> None:
        self._count = 0
        self.named: list[str] = []

    def add(self, line: int, fault: str) -> None:
        self._count += 1
        if self._count <= _NAMED_BAD_ROWS:
            self.named.append(f"line {line} ({fault})")

    def summary(self) -> str:
        if not self._count:
            return ""
        rows = "1 bad row is" if self._count == 1 else f"{self._count} bad rows are"
        more = ["and more"] * (self._count > _NAMED_BAD_ROWS)
        return f"{rows} skipped: {', '.join(self.named + more)}"
