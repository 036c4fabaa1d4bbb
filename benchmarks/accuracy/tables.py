"""Markdown tables on standard output, and notes of what is left out on standard error."""

from __future__ import annotations

import sys

import numpy as np
from numpy.typing import ArrayLike

Row = dict[str, str]
"""Cells by the heading of their column."""


def markdown(rows: list[Row]) -> str:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    body = [[row.get(heading, "") for heading in headings] for row in rows]
    lines = [headings, ["---"] * len(headings), *body]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def figure(value: float, unit: str = "") -> str:
    """To two significant digits, but never coarser than a whole unit."""
    rounded = float(f"{value:.2g}")
    decimals = 1 - int(np.floor(np.log10(rounded))) if 0 < rounded < 10 else 0
    return f"{value:.{decimals}f}{unit}"


def percent(shares: ArrayLike) -> str:
    return f"{100 * np.mean(shares):.0f} %"


def skip(what: str, why: str) -> None:
    print(f"skipping {what}: {why}", file=sys.stderr, flush=True)
