"""Parse the command line and run one subcommand.

Each subcommand's module has `add_parser`, and imports what is slow only when it runs.
"""

from __future__ import annotations

import argparse
import io
import signal
import sys
from collections.abc import Sequence

from tsf_ros.cli import calibrate, replay, report, study
from tsf_ros.errors import CommandError, one_line
from tsf_ros.parameters import ParameterError

_COMMANDS = (replay, report, calibrate, study)
_OFFLINE_PACKAGES = ("allantools", "rosbags", "tqdm", "matplotlib")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII locale has no χ²
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="tsf", description="Offline tools of the tangent space filter. They need no ROS."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in _COMMANDS:
        command.add_parser(commands)
    arguments = parser.parse_args(argv)

    # Being told to end unwinds the stack as Ctrl-C does, so that partial output is removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments.run(arguments)
    except (CommandError, ParameterError, OSError) as error:
        problem, status = one_line(error), 1
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _OFFLINE_PACKAGES:
            raise
        problem, status = f"this command needs {package}: pip install {package}", 1
    except KeyboardInterrupt:
        problem, status = "interrupted", 130
    else:
        return 0
    finally:
        signal.signal(signal.SIGTERM, previous)
    print(f"tsf {arguments.command}: {problem}", file=sys.stderr)
    return status
