"""Find the header of a CSV log, and the columns that it offers for the time and for each sensor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs.columns import (
    CLOCKS,
    QUANTITIES,
    SENSORS,
    UNITS,
    USUAL,
    Heading,
    read_heading,
    read_unit,
)
from tsf_ros.recordings.logs.text import SEPARATORS, Lines, split

NAME_THEM = "name the columns in order, as in --columns time,_,gx,gy,gz,ax,ay,az"
_MOST_TITLE_LINES = 100


class Header(NamedTuple):
    separator: str
    line: int
    """The number of its last line, which may be a row of units."""
    cells: list[str]
    headings: list[Heading | None]

    def row(self, line: str) -> list[str]:
        """A row, padded to the header's width; none for a comment or a repeated header."""
        cells = split(line, self.separator)
        if line.lstrip().startswith(("# ", "//")) or cells == self.cells:
            return []
        return cells + [""] * (len(self.headings) - len(cells))

    def columns(self, name: str) -> dict[int, Heading]:
        return {i: own for i, own in enumerate(self.headings) if own and own.name == name}

    def best_column(self, name: str) -> int | None:
        ranks = {place: heading.rank for place, heading in self.columns(name).items()}
        best = [place for place, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise rivalry(name, best)
        return next(iter(best), None)

    def triples(self, sensor: str) -> list[tuple[int, list[int]]]:
        """The rank and the places of each set of x, y and z that this sensor has."""
        axes = [self.columns(name) for name in SENSORS[sensor]]
        if all(len(axis) == 1 for axis in axes):
            return [(USUAL, [place for axis in axes for place in axis])]
        triples = []
        for rank in sorted({heading.rank for axis in axes for heading in axis.values()}):
            places = [[i for i, heading in axis.items() if heading.rank == rank] for axis in axes]
            if all(places) and len(set(map(len, places))) > 1:
                name, rivals = max(
                    zip(SENSORS[sensor], places, strict=True), key=lambda p: len(p[1])
                )
                raise rivalry(name, rivals)
            triples += [(rank, list(triple)) for triple in zip(*places, strict=False)]
        return triples

    def unit(self, quantity: str, places: Sequence[int]) -> str | None:
        """The one that these columns state, if any."""
        written = [own.unit for i in places if (own := self.headings[i]) and own.unit]
        units = {text: read_unit(quantity, text) for text in written if text != "-"}
        for text, unit in units.items():
            if unit is None:
                known = f"{text[:40]!r} is not a known {quantity} unit"
                raise CommandError(f"{known}; {ask_unit(quantity)}")
        if len(set(units.values())) > 1:
            mixed = " and ".join(units)
            raise CommandError(f"the {quantity} columns mix {mixed}; {ask_unit(quantity)}")
        return next(iter(units.values()), None)


def rivalry(name: str, places: Sequence[int]) -> CommandError:
    numbers = " or ".join(str(place + 1) for place in places)
    return CommandError(f"{name} could be column {numbers}; {NAME_THEM}")


def ask_unit(quantity: str) -> str:
    if quantity == "fix":
        return "fixes must be in degrees and metres"
    return f"give --{quantity}-unit, one of {', '.join(UNITS[quantity])}"


def find_header(head: Lines, columns: str | None, file_sensor: str | None) -> Header:
    """`columns` is the option that names them; `file_sensor` is as for `read_heading`."""
    if columns:
        header = _first_numbers(head, columns, file_sensor)
        header = header._replace(headings=_renamed(header.headings, columns))
    else:
        header = _first_names(head, file_sensor)
    below = ((number, header.row(line)) for number, line in head if number > header.line)
    number, row = next(((number, row) for number, row in below if row), (0, []))
    if not row:
        raise CommandError("there are no rows under the header")
    pairs = list(zip(header.headings, row, strict=False))
    if any(re.match(r"[-+.,]?\d", cell) for cell in row) or not any(
        own and (cell == "-" or read_unit(QUANTITIES[own.name], cell)) for own, cell in pairs
    ):
        return header
    headings = [own and own._replace(unit=own.unit or cell) for own, cell in pairs]
    return header._replace(line=number, headings=headings)


def _first_names(head: Lines, file_sensor: str | None) -> Header:
    """The line above the numbers that names the most columns, as a title may name some too."""
    best, most = None, 2
    for number, line in head[:_MOST_TITLE_LINES]:
        if best and sum(map(str.isdigit, line)) > sum(map(str.isalpha, line)):
            break
        for separator in SEPARATORS:
            if 3 <= len(cells := split(line, separator)) <= 2000:
                headings = _headings(cells, file_sensor)
                names = {heading.name for heading in headings if heading}
                if len(names) > most and len(names - set(CLOCKS)) >= 2:
                    best, most = Header(separator, number, cells, headings), len(names)
                    break
    if best is None:
        raise CommandError(f"no line near the top names the columns of an IMU; {NAME_THEM}")
    return best


def _headings(cells: Sequence[str], file_sensor: str | None) -> list[Heading | None]:
    """The file's name counts only if the header names no other sensor."""
    headings = list(map(read_heading, cells))
    named = {QUANTITIES[heading.name] for heading in headings if heading} - {"time"}
    if file_sensor and named <= {QUANTITIES[SENSORS[file_sensor][0]]}:
        return [read_heading(cell, file_sensor) for cell in cells]
    return headings


def _first_numbers(head: Lines, columns: str, file_sensor: str | None) -> Header:
    """For a header that is absent or strange: the line above the first numbers."""
    with suppress(CommandError):
        return _first_names(head, file_sensor)
    width, above = columns.count(",") + 1, (0, "")
    for number, line in head[:_MOST_TITLE_LINES]:
        for separator in SEPARATORS:
            cells = split(line, separator)
            numbers = sum(bool(re.fullmatch(r"[-+.,]?\d[-+.,\deE]*", cell)) for cell in cells)
            if len(cells) >= width and numbers >= min(width - 1, 4) > 1:
                header = split(above[1], separator)
                header = header if len(header) >= width else []
                return Header(separator, above[0], header, list(map(read_heading, header)))
        above = number, line
    raise CommandError(f"no line near the top has numbers in the {width} columns of --columns")


def _renamed(header: Sequence[Heading | None], columns: str) -> list[Heading | None]:
    """The headings of --columns. One that agrees with the header keeps the header's unit."""
    headings: list[Heading | None] = []
    for place, name in enumerate(map(str.strip, columns.split(","))):
        heading = read_heading(name)
        if heading is None and name != "_":
            known = ", ".join(n for s, names in SENSORS.items() if s != "gravity" for n in names)
            raise CommandError(
                f"--columns has {name!r}; the names are time, counter, {known} and _"
            )
        own = header[place] if place < len(header) else None
        if heading and own and own.name == heading.name and not heading.unit:
            heading = heading._replace(unit=own.unit)
        headings.append(heading)
    return headings + [None] * (len(header) - len(headings))
