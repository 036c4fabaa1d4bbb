"""`tsf replay`: the command line."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from tsf_ros.cli.sources import add_source_options, open_from_arguments

_EXAMPLE = """examples:
  tsf replay drive.mcap --model attitude -p declination:=0.05 --output filtered
  tsf replay imu.csv --model attitude --gyro-unit deg/s --output attitude.csv
"""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "replay",
        help="run a filter over a bag or a CSV log",
        description="Run a filter over a bag or a CSV log, and write what its node would publish.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "input",
        type=Path,
        metavar="INPUT",
        help="a .bag, .db3 or .mcap file, a rosbag2 folder, or a CSV log (a file, folder or zip)",
    )
    add("--model", required=True, choices=["attitude", "navigation"], help="the filter to run")
    add("--output", required=True, type=Path, metavar="PATH", help="the bag or file to write")
    add(
        "--format",
        choices=["bag", "csv", "tum"],
        help="default: csv or tum if PATH ends so, else bag (a rosbag2 in MCAP)",
    )
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--params", type=Path, metavar="FILE", help="a ROS 2 parameter file", **repeated)
    add(
        "-p",
        dest="overrides",
        type=_assignment,
        metavar="NAME:=VALUE",
        help="set one parameter, over any file",
        **repeated,
    )
    add(
        "--remap",
        type=_assignment,
        metavar="FROM:=TO",
        help="use the topic TO for the node's topic FROM, as in imu/data_raw:=/left/imu",
        **repeated,
    )
    add("--smooth", action="store_true", help="let the whole recording inform every estimate")
    add("--force", action="store_true", help="replace an earlier output at PATH")
    add_source_options(parser)
    parser.set_defaults(run=_run)


def _assignment(text: str) -> tuple[str, str]:
    name, separator, value = text.partition(":=")
    if not name or not separator:
        raise argparse.ArgumentTypeError(f"expected name:=value, not {text!r}")
    return name, value


def _run(arguments: argparse.Namespace) -> None:
    from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline, Pipeline
    from tsf_ros.pipeline.files.gather import gather_parameters
    from tsf_ros.recordings.player import play

    models: dict[str, type[Pipeline]] = {
        "attitude": AttitudePipeline,
        "navigation": NavigationPipeline,
    }
    model = models[arguments.model]
    values, warnings = gather_parameters(
        arguments.params,
        arguments.overrides,
        model.NODE_NAME,
        model.parameter_names(),
        reads_ekf=model.READS_EKF,
    )
    by_suffix = {".csv": "csv", ".tum": "tum"}.get(arguments.output.suffix.lower(), "bag")
    play(
        model,
        values,
        arguments.input,
        arguments.output,
        open_source=lambda: open_from_arguments(arguments),
        form=arguments.format or by_suffix,
        remaps=dict(arguments.remap),
        force=arguments.force,
        smooth=arguments.smooth,
        warnings=warnings,
    )
