"""`tsf replay`: the command line."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

_EXAMPLE = """example:
  tsf replay drive.mcap --model attitude -p declination:=0.05 --output filtered
"""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "replay",
        help="run a filter over a bag",
        description="Run a filter over a bag, and write what its node would have published.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a .bag, .db3 or .mcap file, or a rosbag2 folder")
    add("--model", required=True, choices=["attitude", "navigation"], help="the filter to run")
    add("--output", required=True, type=Path, metavar="DIR", help="the rosbag2 (MCAP) to write")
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
    add("--force", action="store_true", help="replace the bag at DIR")
    parser.set_defaults(run=_run)


def _assignment(text: str) -> tuple[str, str]:
    name, separator, value = text.partition(":=")
    if not name or not separator:
        raise argparse.ArgumentTypeError(f"expected name:=value, not {text!r}")
    return name, value


def _run(arguments: argparse.Namespace) -> None:
    from tsf_ros.cli.parameter_files import gather_parameters
    from tsf_ros.cli.player import play
    from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline, Pipeline

    models: dict[str, type[Pipeline]] = {
        "attitude": AttitudePipeline,
        "navigation": NavigationPipeline,
    }
    model = models[arguments.model]
    values, warnings = gather_parameters(
        arguments.params, arguments.overrides, model.NODE_NAME, model.parameter_names()
    )
    play(
        model,
        values,
        arguments.input,
        arguments.output,
        remaps=dict(arguments.remap),
        force=arguments.force,
        warnings=warnings,
    )
