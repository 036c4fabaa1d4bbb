"""The options that name a recording. The parsers import this, so it stays light."""

from __future__ import annotations

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING

from tsf_ros.recordings.logs.columns import UNITS

if TYPE_CHECKING:
    from tsf_ros.recordings.sources import Recording

_CSV_OPTIONS = ("columns", "decimal", "rate", *(f"{quantity}_unit" for quantity in UNITS))


def add_source_options(parser: argparse.ArgumentParser) -> None:
    """The options that settle what a CSV log leaves open. The caller adds `input`."""
    add = parser.add_argument_group(
        "CSV logs", "Needed only where the file does not say."
    ).add_argument
    add(
        "--columns",
        metavar="NAMES",
        help="the columns in order, _ for one to skip, as in time,_,gx,gy,gz,ax,ay,az",
    )
    add(
        "--rate",
        type=_rate_hz,
        metavar="HZ",
        help="take the time from a counter, or else from the row's number, at this sample rate",
    )
    for quantity, units in UNITS.items():
        add(f"--{quantity}-unit", choices=list(units), help="over any unit in the header")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")


def _rate_hz(text: str) -> float:
    with suppress(ValueError):
        if 1e-3 <= (rate := float(text)) <= 1e6:
            return rate
    raise argparse.ArgumentTypeError(f"expected a sample rate in Hz, such as 100, not {text!r}")


def open_from_arguments(arguments: argparse.Namespace) -> Recording:
    from tsf_ros.recordings.sources import open_recording

    options = {name: getattr(arguments, name) for name in _CSV_OPTIONS}
    return open_recording(arguments.input, **options)
