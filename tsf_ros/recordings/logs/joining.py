"""Join the files of a log, each with its own stamps and rate, into one run of rows."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, dropwhile, islice
from operator import add, itemgetter

from tsf_ros.recordings.logs.table import Row, Table

_LONGEST_GAP_NS = 500_000_000  # over which an acceleration is interpolated


def joined_rows(tables: Mapping[str, Table]) -> Iterator[Row]:
    """The IMU's rows have the gyro's stamps, and an acceleration with gravity.

    `tables` gives each sensor's table. Every table is read to its end.
    """
    lead = next(iter(tables.values()))
    own = [sensor for sensor, table in tables.items() if table is lead]
    others = {
        sensor: _only(table.rows(without_leaps=True), [sensor])
        for sensor, table in tables.items()
        if table is not lead
    }
    rows = _only(lead.rows(without_leaps=bool(others)), own)
    for sensor in ("accel", "gravity"):
        if sensor in others:
            rows = _with(sensor, others.pop(sensor), rows)
    if "gravity" in tables:
        rows = map(_with_gravity_added, rows)
    # A phone's first fix may be hours old, so the log begins with the IMU.
    first = list(islice(rows, 1))
    start_ns = first[0][0] if first else 0
    rest = [dropwhile(lambda row: row[0] < start_ns, other) for other in others.values()]
    return heapq.merge(*rest, chain(first, rows), key=itemgetter(0))


def _only(rows: Iterable[Row], sensors: list[str]) -> Iterator[Row]:
    for time_ns, readings in rows:
        if kept := {sensor: readings[sensor] for sensor in sensors if sensor in readings}:
            yield time_ns, kept


def _with(sensor: str, samples: Iterator[Row], rows: Iterable[Row]) -> Iterator[Row]:
    """The rows from the first of the samples on, each with those interpolated at its time."""
    before = after = next(samples, None)
    started = False
    for time_ns, readings in rows:
        while after is not None and after[0] < time_ns:
            before, after = after, next(samples, None)
        if before is None or (time_ns < before[0] and not started):
            continue
        started = True
        (start_ns, first), (end_ns, second) = before, after or before
        if start_ns <= time_ns <= end_ns <= start_ns + _LONGEST_GAP_NS:
            share = (time_ns - start_ns) / (end_ns - start_ns or 1)
            pairs = zip(first[sensor], second[sensor], strict=True)
            readings[sensor] = [a + share * (b - a) for a, b in pairs]
        elif time_ns == end_ns or (after is None and time_ns - end_ns <= _LONGEST_GAP_NS):
            readings[sensor] = second[sensor]
        yield time_ns, readings
    deque(samples, maxlen=0)


def _with_gravity_added(row: Row) -> Row:
    time_ns, readings = row
    accel, gravity = readings.pop("accel", None), readings.pop("gravity", None)
    if accel and gravity:
        readings["accel"] = list(map(add, accel, gravity))
    return time_ns, readings
