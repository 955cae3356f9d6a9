"""Text and numbers as people and spreadsheets write them in cells."""

import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from bayeswind.errors import InputError

_ERROR = re.compile(r"#[^\s#]{2,12}[!?]|#n/?[avd]|#{3,}", re.IGNORECASE)
_GAP = re.compile(
    r"|[-–—.*/?]+|[-+]?(?:nan|inf|infinity)|n/?a|n\.a\.|<na>"
    r"|nil|null|none|mm?|missing|no data|" + _ERROR.pattern,
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")


def tidy(cell: str) -> str:
    """Trim a name, and even out its spaces and accents."""
    text = " ".join(unicodedata.normalize("NFC", cell).split())
    return re.sub(r"\x1b\[[\d;]*m|[\x00-\x1f\u200b\ufeff]", "", text).strip()


def plain(cell: str) -> str:
    """Also replace full-width and typographic characters with ordinary ones."""
    if cell.isascii() and cell.isprintable() and "  " not in cell:
        return cell.strip()
    return tidy(unicodedata.normalize("NFKC", cell)).replace("\u2212", "-").replace("\u2215", "/")


def is_gap(cell: str) -> bool:
    """Say whether a cell is blank, a word for a missing value, or a spreadsheet's error."""
    return bool(_GAP.fullmatch(plain(cell)))


def is_error(cell: str) -> bool:
    """Say whether a cell holds a spreadsheet's error, such as #DIV/0!, and so is no comment."""
    return bool(_ERROR.fullmatch(plain(cell)))


def number_text(cell: str) -> str | None:
    """Return a cell's number with any sign in front, or None if it holds no number."""
    text = plain(cell)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    return text if _NUMBER.fullmatch(text) else None


def has_fractions(cells: Iterable[str]) -> bool:
    """Say whether any cell is a number that is not whole, as counters and codes never are."""
    return any(float(text.replace(",", ".")) % 1 for text in map(number_text, cells) if text)


def site_label(cell: str) -> str:
    """Tidy a site's name, and undo a spreadsheet's formatting of a station number: 240.0 is 240."""
    text = plain(cell)
    if re.fullmatch(r"\d+[.,]0+|\d\.\d+E\+\d\d", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return text if text.isdigit() else tidy(cell)


def cell_error(source: str, cells: pd.Series, row: int, problem: str) -> InputError:
    """Make an error that names a cell by its line, column and content."""
    return InputError(
        f"{source}, line {cells.index[row]}, column {cells.name!r}: "
        f"{cells.iloc[row].strip()[:60]!r} {problem}"
    )


def parse_numbers(cells: pd.Series, source: str, missing: Collection[str] = ()) -> np.ndarray:
    """Read a column of numbers with decimal points or decimal commas. Gaps become NaN."""
    codes, distinct = pd.factorize(cells)
    numbers = np.full(len(distinct), np.nan)
    marks: dict[str, int] = {}
    # Most cells are ordinary decimals, which are read at once.
    ordinary = np.asarray(distinct.str.fullmatch(r"[0-9]+\.[0-9]+") & ~distinct.isin(missing), bool)
    if ordinary.any():
        numbers[ordinary] = distinct[ordinary].to_numpy(object).astype(float)
        marks["."] = int(ordinary.argmax())
    for code, cell in zip(np.flatnonzero(~ordinary).tolist(), distinct[~ordinary], strict=True):
        if missing and plain(cell) in missing:
            continue
        if (text := number_text(cell)) is not None:
            numbers[code] = float(text.replace(",", "."))
            if numbers[code] >= 0:  # a flag such as -999.0 is often written another way
                marks.setdefault("," if "," in text else "." if "." in text else "", code)
        elif not is_gap(cell):
            problem = "is not a number. Mend it, or give it as missing= if it marks a gap."
            raise cell_error(source, cells, int((codes == code).argmax()), problem)
    if "," in marks and "." in marks:
        row = int((codes == max(marks[","], marks["."])).argmax())
        raise cell_error(source, cells, row, "mixes decimal commas and points. Use one of them.")
    return numbers[codes]
