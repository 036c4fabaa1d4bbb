"""Write a bag or a table that appears whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tsf_ros.errors import CommandError, refuse_existing
from tsf_ros.recordings.bags import BagWriter
from tsf_ros.recordings.drafts import check_writable, drafting
from tsf_ros.recordings.mcap_writer import QuickWriter
from tsf_ros.recordings.tables import CSV_HEADER, TUM_HEADER, CsvWriter, TumWriter

OutputWriter = BagWriter | CsvWriter | TumWriter


def check_output(path: Path, form: str, source: Path, *, force: bool) -> None:
    """Fail before the recording is read, which can take minutes."""
    _refuse_loss(path, form, source, force=force)
    check_writable(path)


def _refuse_loss(path: Path, form: str, source: Path, *, force: bool) -> None:
    """Refuse an output that would cost the user something they did not offer."""
    if not path.exists():
        return
    if source.resolve().is_relative_to(path.resolve()):
        raise CommandError(f"the output {path} would replace the input; choose another")
    if form == "bag":
        if not path.is_dir() or not all(map(_is_part_of_a_bag, path.iterdir())):
            raise CommandError(f"{path} exists and is not just a bag; choose another output")
        empty = not any(path.iterdir())
    else:
        if not path.is_file() or not _is_our_table(path):
            raise CommandError(f"{path} exists and is not a table of tsf's; choose another output")
        empty = not path.stat().st_size
    if not empty:
        refuse_existing(path, force=force)


def _is_part_of_a_bag(path: Path) -> bool:
    has_metadata = path.with_name("metadata.yaml").is_file()
    named = path.name == "metadata.yaml" or path.suffix in (".mcap", ".db3")
    return has_metadata and named and path.is_file()


def _is_our_table(path: Path) -> bool:
    with path.open(encoding="latin-1") as file:
        start = file.read(len(CSV_HEADER))
    return not start or start.startswith((CSV_HEADER, TUM_HEADER))


@contextmanager
def writing(
    path: Path,
    form: str,
    source: Path,
    destinations: Mapping[str, str],
    *,
    force: bool,
    smoothed: bool = False,
) -> Iterator[OutputWriter]:
    """Write beside `path`, and move the result there only if the block succeeds.

    `form` is bag, csv or tum. `destinations` gives each output topic's name after remapping.
    """
    _refuse_loss(path, form, source, force=force)
    with drafting(path) as draft:
        if form == "bag":
            with QuickWriter(draft) as writer:
                yield BagWriter(writer)
        else:
            with draft.open("w", encoding="ascii", newline="\n") as file:
                table = (CsvWriter if form == "csv" else TumWriter)(
                    file, destinations, smoothed=smoothed
                )
                yield table
                table.flush()
        _refuse_loss(path, form, source, force=force)  # Something may have appeared meanwhile.
