"""A table as text that is ready to show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Table(NamedTuple):
    """The first `text` columns hold words, and the rest numbers. A row of one cell is a heading."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text: int = 1


class Strong(list[str]):
    """A row that sums up others."""


def cell(value: float, spec: str) -> str:
    """A number with a true minus sign; nothing if it does not exist."""
    return format(value, spec).replace("-", "−") if np.isfinite(value) else ""


def capital(name: str) -> str:
    """A name at the start of a row; unlike `str.capitalize`, it leaves "MCP" alone."""
    return name[:1].upper() + name[1:]


def filled(header: list[str], rows: list[list[str]], text: int = 1) -> Table:
    """Leave out the columns that are empty."""
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]
    rows = [type(row)(row[i] for i in kept) for row in rows]
    return Table([header[i] for i in kept], rows, sum(i < text for i in kept))
