"""Print the tables of docs/accuracy.md from a folder of recordings, as Markdown."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.accuracy import attitude, gnss, smoother, wheels
from benchmarks.accuracy.folder import Folder
from benchmarks.accuracy.recordings import RecordingError
from benchmarks.accuracy.tables import markdown

SECTIONS = {"attitude": attitude, "wheels": wheels, "gnss": gnss, "smoother": smoother}
FIRST_SEED = 50  # tuning used lower ones


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("folder", type=Path, help="laid out as benchmarks/accuracy/README.md says")
    parser.add_argument(
        "sections", nargs="*", metavar="section", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument(
        "--runs", type=int, default=8, help="of each random case; 0 leaves them out (default: 8)"
    )
    options = parser.parse_intermixed_args(arguments)
    if not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(SECTIONS)}")
    if options.runs < 0:
        parser.error("--runs must be 0 or more")

    names, seeds = options.sections or list(SECTIONS), range(FIRST_SEED, FIRST_SEED + options.runs)
    try:
        # All files are checked before the first long run.
        folder = Folder.read(options.folder, {sub for n in names for sub in SECTIONS[n].SUBFOLDERS})
        for name in names:
            print(f"## {name}\n", flush=True)
            for rows in filter(None, SECTIONS[name].tables(folder, seeds)):
                print(markdown(rows), end="\n\n", flush=True)
    except RecordingError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
