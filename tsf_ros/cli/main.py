"""Parse the command line and run one subcommand.

Each subcommand's module has `add_parser`, and imports what is slow only when it runs.
"""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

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

    try:
        with _ending_as_ctrl_c():
            arguments.run(arguments)
            if sys.stdout is not None:
                sys.stdout.flush()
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
    _last_words(sys.stdout, "")
    _last_words(sys.stderr, f"tsf {arguments.command}: {problem}\n")
    return status


@contextmanager
def _ending_as_ctrl_c() -> Iterator[None]:
    """SIGTERM and SIGHUP unwind the stack, so that partial output is removed."""

    def interrupt(*_: object) -> None:
        for number in previous:  # A terminal and its shell may each send one.
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    numbers = [signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)  # which nohup ignores
    previous = {number: signal.getsignal(number) for number in numbers}
    try:
        for number in numbers:
            signal.signal(number, interrupt)
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _last_words(stream: TextIO | None, text: str) -> None:
    """If the terminal or the pipe has closed, Python must not try again at exit."""
    if stream is not None:
        try:
            print(text, end="", file=stream, flush=True)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
