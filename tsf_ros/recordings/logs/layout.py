"""Work out from the first lines of a CSV log how to read the rest, or say what is in doubt."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from statistics import median
from typing import NamedTuple

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs.clocks import ClockFinder
from tsf_ros.recordings.logs.columns import QUANTITIES, SENSORS, UNITS
from tsf_ros.recordings.logs.header import NAME_THEM, Header, ask_unit, rivalry
from tsf_ros.recordings.logs.loggers import conventions
from tsf_ros.recordings.logs.text import File, Lines, decimal_mark, plain_number

Readings = dict[str, list[float]]

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_FASTEST_GYRO = 70.0  # rad/s, which is 4000 °/s
_USUAL_SIZES = {"gyro": (0.0, _FASTEST_GYRO), "accel": (5.0, 20.0), "mag": (0.0, 1e-3)}  # in SI


class Options(NamedTuple):
    """What the user says of a log, which overrides what the file says."""

    columns: str | None
    decimal: str | None
    rate_hz: float | None
    units: Mapping[str, str | None]


class Layout:
    """The columns, decimal mark, units and clock of one file."""

    def __init__(self, file: File, head: Lines, header: Header, options: Options) -> None:
        self._header, self._options = header, options
        rows = (header.row(line) for number, line in head if number > header.line)
        self._rows = [row for row in rows if row]
        if not self._rows:
            raise CommandError("there are no rows under the header")
        title = "\n".join(line for number, line in head if number < header.line)
        self._logger = conventions(file, title, header, self._rows)
        self.assumptions: list[str] = []

        named = [place for place, heading in enumerate(header.headings) if heading]
        used = (row[place] for row in self._rows for place in named)
        marks = {"point": ".", "comma": ","}
        self._decimal = marks.get(options.decimal or "") or decimal_mark(used, header.separator)

        self._places = {sensor: places for sensor in SENSORS if (places := self._choose(sensor))}
        self.has_gravity = "accel" in self._places and self._feels_gravity(self._places["accel"])
        if self.has_gravity:
            self._places.pop("gravity", None)
        self.gravity_removed = self._logger.gravity_removed
        self.sensors = list(self._places)
        if not self.sensors:
            raise CommandError(f"there are no columns of a sensor; {NAME_THEM}")
        units = options.units["time"], self._logger.units.get("time")
        clocks, rate_hz = ClockFinder(header, self._rows, self._decimal, *units), options.rate_hz
        self.clock = clocks.at_rate(Decimal(str(rate_hz))) if rate_hz else clocks.best(title)
        self.assumptions += filter(None, [self.clock.note, self._logger.note])
        self._scales = {sensor: self._scale(sensor) for sensor in self.sensors}

    def read(self, cells: Sequence[str]) -> Readings:
        """The row's readings in SI. Raises ValueError for a bad row."""
        if any(cells[(width := len(self._header.headings)) :]):
            hint = "; decimal commas need another separator" * (self._header.separator == ",")
            raise ValueError(f"{len(cells)} cells for {width} columns{hint}")
        readings = {
            sensor: [value * self._scales[sensor] for value in values]
            for sensor, places in self._places.items()
            if (values := self._values(cells, places, sensor))
        }
        if not readings:
            raise ValueError("there is a time but no reading")
        if "accel" in readings and "gyro" in self._places and "gyro" not in readings:
            raise ValueError("there is an acceleration but no angular velocity")
        return readings

    def _values(self, cells: Sequence[str], places: Sequence[int], sensor: str = "") -> list[float]:
        texts = [cells[i] for i in places]
        if all(text.lower() in _MISSING for text in texts):
            return []
        if sensor == "fix" and "".join(texts[2:]).lower() in _MISSING:
            texts = texts[:2]
        if "" in texts:
            raise ValueError(f"column {places[texts.index('')] + 1} is empty")
        return [float(plain_number(text, self._decimal)) for text in texts]

    def _choose(self, sensor: str) -> list[int]:
        """The sensor's columns, if it has any. Of several accelerations, that with gravity."""
        absent = [name for name in SENSORS[sensor] if not self._header.columns(name)]
        if absent[:2] == ["lat", "lon"] or len(absent) == 3 or (absent and sensor == "gravity"):
            return []  # An altitude alone is a barometer's.
        if sensor == "fix" and absent in ([], ["alt"]):
            return [i for i in map(self._header.best_column, SENSORS["fix"]) if i is not None]
        if absent or not (triples := self._header.triples(sensor)):
            names = " or ".join(absent or SENSORS[sensor])
            raise CommandError(f"there is no column for {names}; {NAME_THEM}")
        if sensor == "accel":
            triples = [triple for triple in triples if self._feels_gravity(triple[1])] or triples
        best = [places for rank, places in triples if rank == triples[0][0]]
        if len(best) > 1:
            raise rivalry(SENSORS[sensor][0], [places[0] for places in best])
        return best[0]

    def _known_unit(self, quantity: str, places: Sequence[int]) -> str | None:
        return (
            self._options.units.get(quantity)
            or self._header.unit(quantity, places)
            or self._logger.units.get(quantity)
        )

    def _sizes(self, places: Sequence[int]) -> list[float]:
        sizes = []
        for row in self._rows:
            with suppress(ValueError):
                fits = not any(row[len(self._header.headings) :])
                if fits and (values := self._values(row, places)):
                    sizes.append(math.hypot(*values))
        return sorted(sizes)

    def _feels_gravity(self, places: Sequence[int]) -> bool:
        least, most = _USUAL_SIZES["accel"]
        with suppress(CommandError):  # An unknown unit matters only in the columns that are used.
            scale = UNITS["accel"][self._known_unit("accel", places) or "m/s2"]
            return least <= scale * median(self._sizes(places) or [0.0]) <= most
        return False

    def _scale(self, sensor: str) -> float:
        quantity = QUANTITIES[SENSORS[sensor][0]]
        unit = self._known_unit(quantity, self._places[sensor])
        if sensor == "fix":
            return 1.0
        sign = self._logger.accel_sign if quantity == "accel" else 1.0
        if not unit and sensor == "accel" and "gravity" in self._places:
            unit = self._known_unit(quantity, self._places["gravity"]) or "m/s2"
        return sign * UNITS[quantity][unit or self._si_unit(sensor, quantity)]

    def _si_unit(self, sensor: str, quantity: str) -> str:
        """The unit of ROS, unless the size of the readings rules it out."""
        unit = next(iter(UNITS[quantity]))
        if sizes := self._sizes(self._places[sensor]):
            # A gyro's unit shows only while it turns.
            size = sizes[len(sizes) * 9 // 10] if sensor == "gyro" else median(sizes)
            least, most = _USUAL_SIZES[quantity]
            if not least <= size <= most:
                other = ", or log the acceleration with gravity" * (
                    sensor == "accel" and size < 0.7
                )
                raise CommandError(
                    f"the {sensor} columns have no unit, and {size:.3g} is unlikely in {unit}; "
                    + ask_unit(quantity)
                    + other
                )
        self.assumptions.append(
            f"the {sensor} columns have no unit and are read in {unit}; --{quantity}-unit sets it"
        )
        return unit
