"""The units and signs that known loggers leave out of their headers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from statistics import median
from typing import NamedTuple, cast

from tsf_ros.errors import CommandError
from tsf_ros.recordings.logs.columns import UNCALIBRATED, USUAL, read_file_name
from tsf_ros.recordings.logs.header import Header
from tsf_ros.recordings.logs.text import SEPARATORS, File, Rows, numbered_lines, split

# An MTi at 2 Hz takes so many of its ticks, and an Xsens DOT at 200 Hz so many microseconds.
_MOST_MTI_TICKS = 5000


class Conventions(NamedTuple):
    units: Mapping[str, str] = {}
    accel_sign: float = 1.0
    gravity_removed: bool = False
    """Whether the acceleration is known to be without gravity."""
    note: str = ""
    """What was assumed."""


def conventions(file: File, title: str, header: Header, rows: Rows) -> Conventions:
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in header.cells]
    sensor, rank = read_file_name(file.name)
    if "secondselapsed" in names and ("x" in names or "latitude" in names) and sensor:
        return _sensor_logger(file, sensor, rank)
    if {"accx", "gyrx", "magx"}.intersection(names):
        return _xsens(title, header, rows)
    return Conventions()


def _sensor_logger(file: File, sensor: str, rank: int) -> Conventions:
    units = {"time": "ns", "gyro": "rad/s", "accel": "m/s2", "mag": "uT"}
    if sensor not in ("accel", "gravity") or rank < USUAL:  # Only Android has TotalAcceleration.
        return Conventions(units)
    about = _metadata(cast("File", file.parent))
    as_ios = about.get("platform") == "ios" and about.get("standardisation") != "true"
    note = ""
    if about.get("platform") not in ("ios", "android") and sensor == "accel":
        note = (
            "no Metadata.csv beside it names the platform, so it is read as from Android; "
            "an iPhone's recording needs that file, or it comes out upside down"
        )
    if rank == UNCALIBRATED and as_ios:
        units["accel"] = "g"
    return Conventions(units, -1.0 if as_ios else 1.0, sensor == "accel" and rank == USUAL, note)


def _metadata(folder: File) -> dict[str, str]:
    for file in (file for file in folder.iterdir() if file.name.lower() == "metadata.csv"):
        with suppress(CommandError, ValueError):
            names, values = (line.lower() for _, line in islice(numbered_lines(file), 2))
            separator = next((mark for mark in SEPARATORS if mark in names), ",")
            return dict(zip(split(names, separator), split(values, separator), strict=False))
    return {}


def _xsens(title: str, header: Header, rows: Rows) -> Conventions:
    """MT Manager writes rad/s and ticks of 0.1 ms. The DOT's app writes °/s and microseconds."""
    units = {"gyro": "rad/s", "accel": "m/s2", "mag": "au"}
    steps = [step for i in header.columns("ticks") for step in _steps([row[i] for row in rows])]
    if steps and median(steps) > _MOST_MTI_TICKS:
        return Conventions(units | {"gyro": "deg/s", "time": "us"})
    counts = header.columns("counter") or header.columns("ticks")
    return Conventions(units if steps or (counts and re.search('(?m)^"?//', title)) else {})


def _steps(cells: Sequence[str]) -> list[int]:
    ticks = [int(digits) for cell in cells if (digits := re.sub(r"[.,]0{1,2}$|\D", "", cell[:30]))]
    return [b - a for a, b in pairwise(ticks) if b > a]
