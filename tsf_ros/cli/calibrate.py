"""`tsf calibrate`: the command line."""

from __future__ import annotations

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

from tsf_ros.cli.sources import add_source_options

_KINDS = {
    "mag": "Fit hard and soft iron to a recording of flat turns, or of a tumble.",
    "noise": "Measure the IMU's noise densities and bias walks in the still parts of a recording.",
}
_EXAMPLE = """example:
  tsf calibrate {kind} recording.mcap --output {kind}.yaml
  ros2 launch tsf_ros attitude.launch.py params_file:={kind}.yaml
"""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "calibrate",
        help="write a parameter file from a recording",
        description="Write a parameter file that both nodes and tsf replay load as it is.",
    )
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="KIND")
    for kind, description in _KINDS.items():
        command = kinds.add_parser(
            kind,
            help=description,
            description=description,
            epilog=_EXAMPLE.format(kind=kind),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        add = command.add_argument
        add("input", type=Path, metavar="INPUT", help="a bag or a CSV log")
        plot = "; the plot goes beside it, as .png" if kind == "noise" else ""
        add("--output", required=True, type=Path, metavar="FILE", help=f"the YAML to write{plot}")
        add("--topic", help="the sensor's topic, if the bag has several of its type")
        if kind == "mag":
            add(
                "--inclination",
                type=_inclination_deg,
                metavar="DEG",
                help="the local field's magnetic inclination (dip), positive downward; "
                "it gives the vertical hard iron, which flat turns cannot show",
            )
        add("--force", action="store_true", help="replace existing output")
        add_source_options(command)
        command.set_defaults(run=_run)


def _inclination_deg(text: str) -> float:
    with suppress(ValueError):
        if abs(degrees := float(text)) < 89:
            return degrees
    raise argparse.ArgumentTypeError(f"expected degrees between -89 and 89, not {text!r}")


def _run(arguments: argparse.Namespace) -> None:
    from tsf_ros.cli.calibrator.command import calibrate

    calibrate(arguments)
