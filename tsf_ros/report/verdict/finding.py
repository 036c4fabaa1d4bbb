"""One item of the verdict."""

from __future__ import annotations

import enum
from typing import NamedTuple


class Grade(enum.IntEnum):
    BAD = enum.auto()
    """The estimate should not be used as it is."""
    FAIR = enum.auto()
    GOOD = enum.auto()
    """Worth knowing, and no fault."""


class Finding(NamedTuple):
    grade: Grade
    title: str
    """A clause, with no capital and no full stop."""
    evidence: str
    advice: str = ""

    @property
    def text(self) -> str:
        return f"{self.evidence} {self.advice}".strip()


def length(metres: float) -> str:
    if metres < 1e3:
        return f"{metres:.2g} m" if metres < 10 else f"{metres:.0f} m"
    return f"{metres / 1e3:.1f} km" if metres < 1e5 else f"{metres / 1e3:,.0f} km"


def sentence(clause: str) -> str:
    """A name at its start keeps its spelling."""
    first = clause.partition(" ")[0]
    is_word = first.isascii() and first.rstrip(":,").isalpha()
    return (clause[0].upper() + clause[1:] if is_word else clause) + "." * bool(clause)
