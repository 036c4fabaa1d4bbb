"""Open a recording, be it a bag or a CSV log. The parsers import this, so it stays light."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsf_ros.cli.csv_columns import UNITS
from tsf_ros.cli.errors import CommandError

if TYPE_CHECKING:
    from typing import TypeAlias

    from tsf_ros.cli.bags import BagReader
    from tsf_ros.cli.csv_log import CsvReader

    Recording: TypeAlias = BagReader | CsvReader

_CSV_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".dat")
_CSV_OPTIONS = ("columns", "decimal", *(f"{quantity}_unit" for quantity in UNITS))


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
    for quantity, units in UNITS.items():
        add(f"--{quantity}-unit", choices=list(units), help="over any unit in the header")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")


def open_from_arguments(arguments: argparse.Namespace) -> Recording:
    options = {name: getattr(arguments, name) for name in _CSV_OPTIONS}
    return open_recording(arguments.input, **options)


def open_recording(path: Path, **csv_options: Any) -> Recording:
    """The reader that the name of `path` calls for. An option that is None is not given."""
    from tsf_ros.cli.bags import BagReader
    from tsf_ros.cli.csv_log import CsvReader

    given = {name: value for name, value in csv_options.items() if value is not None}
    if path.suffix.lower() in _CSV_SUFFIXES and path.exists() and not path.is_dir():
        return CsvReader(path, **given)
    if given and path.exists():
        option = "--" + next(iter(given)).replace("_", "-")
        raise CommandError(f"{option} is for a CSV log ({', '.join(_CSV_SUFFIXES)}), not {path}")
    return BagReader(path)
