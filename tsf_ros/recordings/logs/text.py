"""The lines, cells and numbers of a CSV file, whichever program and locale saved it."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tsf_ros.errors import CommandError

File = Path | zipfile.Path
Lines = Sequence[tuple[int, str]]
Rows = Sequence[Sequence[str]]

LONGEST_LINE = 65_536
SEPARATORS = ("\t", ";", ",", "|", " ")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPACED_CELL = re.compile(r'"[^"]*"|[^\s([]+(?:\s*[([][^()[\]]*[)\]])?')
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(\1\d{3})*(?!\1)(?=[.,]\d*$|$)")
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def numbered_lines(path: File) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor a row of empty cells."""
    encoding = _encoding(path)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with io.TextIOWrapper(path.open("rb"), encoding, errors) as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE + 1), ""), 1):
            text = line.rstrip("\n")
            if len(text) > LONGEST_LINE:
                raise CommandError(f"line {number} is over the limit of {LONGEST_LINE} characters")
            if not text.isascii():
                text = _repaired(text)
            if text.strip('\t;,| "\0\x1a'):
                yield number, text


def _encoding(path: File) -> str:
    with path.open("rb") as file:
        start = file.read(64)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if start.startswith((b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise CommandError("this is a workbook or an archive; save or unpack it as CSV")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # UTF-16 with no mark: half of ASCII's bytes are zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _repaired(text: str) -> str:
    """Read what is not UTF-8 as Latin-1: only µ, ° and ² matter, and Windows keeps them there."""
    text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
    return text.replace("\u2212", "-").replace("\ufeff", "")


def split(line: str, separator: str) -> list[str]:
    if separator == " ":  # any run of spaces, but a unit in brackets stays with its name
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line.lstrip("#% "))]
    if '"' in line:
        cells = next(
            csv.reader([line.replace("\0", "?")], delimiter=separator, skipinitialspace=True)
        )
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The mark of most cells that can be read in only one way."""
    votes: Counter[str] = Counter()
    doubtful = ""
    for cell in cells:
        if _EITHER_MARK.fullmatch(cell):
            doubtful = doubtful or ("" if separator == "," and "." in cell else cell)
        elif (mark := re.search(r"([.,])\d*([eE][-+]?\d+)?$", cell)) and cell.count(mark[1]) == 1:
            votes[mark[1]] += 1
    if doubtful and not votes:
        raise CommandError(
            f"the mark in {doubtful} could be decimal or could group thousands; "
            "give --decimal point or --decimal comma"
        )
    return "," if votes[","] > votes["."] else "."


def plain_number(cell: str, decimal: str) -> str:
    """The number as Python spells it. Raises ValueError if it is none."""
    if decimal == "." and _NUMBER.fullmatch(cell):
        return cell
    text = unicodedata.normalize("NFKC", cell)
    if (grouped := _GROUPED.match(text)) and grouped[1] != decimal:
        text = text.replace(grouped[1], "")
    if decimal == ",":
        text = text.translate(str.maketrans(",.", ".,"))
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{cell[:40]!r} is not a number" if cell else "a cell is empty")
    return text
