"""`tsf report`: the command line."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from tsf_ros.errors import CommandError, refuse_existing

_EXAMPLE = """example:
  tsf replay drive.mcap --model navigation --output filtered
  tsf report filtered --output drive.html
"""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "report",
        help="turn a filter's output into a web page",
        description="Turn a bag of a filter's output into one HTML page that works offline.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG", help="from tsf replay, or recorded from a live node")
    add("--output", required=True, type=Path, metavar="FILE.html", help="the page to write")
    add("--topic", help="the estimate's Odometry (default: the bag's one odometry/filtered)")
    add("--force", action="store_true", help="replace FILE.html")
    parser.set_defaults(run=_run)


def _check_output(path: Path, *, force: bool) -> None:
    # The suffix also keeps --force away from every file of the bag.
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise CommandError(f"the output must be a file that ends in .html, not {path}")
    refuse_existing(path, force=force)


def _run(arguments: argparse.Namespace) -> None:
    _check_output(arguments.output, force=arguments.force)

    from tsf_ros.recordings.drafts import check_writable
    from tsf_ros.report import page, reading
    from tsf_ros.report.verdict import judge
    from tsf_ros.report.verdict.finding import Grade, sentence

    check_writable(arguments.output)
    run = reading.read(arguments.bag, arguments.topic)
    html = page.render(run, verdict := judge(run))
    _check_output(arguments.output, force=arguments.force)  # It may have appeared meanwhile.
    page.save(html, arguments.output)
    print(verdict.headline)
    for finding in verdict.findings:
        if finding.grade is not Grade.GOOD:
            print(f"  {sentence(finding.title)} {finding.text}")
    print(f"Wrote {arguments.output}")
