"""Rows of text cells, from delimited text or a workbook."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeAlias

from bayeswind.data.readers.cells import tidy
from bayeswind.data.readers.sources import Source, find_encoding, open_text
from bayeswind.data.stations import listing
from bayeswind.errors import InputError

Row: TypeAlias = tuple[int, list[str]]

_HEAD_ROWS = 2000  # a logger that describes every channel has a preamble of hundreds of lines
_WORD = r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?'
_STAMP_OR_WORD = rf"\S+\d \d\d?:\d\d\S*(?: [AP]M)?|{_WORD}"


@dataclass(frozen=True)
class Sheet:
    """One way of splitting a file into cells. `rows()` yields them with their line numbers."""

    name: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None  # None in a workbook
    guessed_encoding: str | None = None

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank."""
        rows: list[Row] = []
        try:
            rows.extend(islice((r for r in self.rows() if "".join(r[1]).strip()), _HEAD_ROWS))
        except InputError:
            # This may be the wrong separator. If it is right, reading the body raises again.
            if self.separator is None:
                raise
        return rows


def sheets(source: Source, encoding: str | None = None, sheet: str | None = None) -> list[Sheet]:
    """List a workbook's sheets, or a text split at each separator that it may use."""
    content = source.content
    if not isinstance(content, bytes) or source.is_netcdf:
        raise InputError(f"{source.name} is a netCDF file, where a table is needed.")
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content, source.name, sheet)
    encoding, guessed = find_encoding(content, source.name, encoding)
    start = open_text(content, encoding).read(500_000)
    splitters = [(s, partial(_delimited, s, source.name)) for s in "\t;,|" if s in start]
    splitters += [(" ", partial(_spaced, pattern)) for pattern in (_STAMP_OR_WORD, _WORD)]
    splitters += [("\n", partial(_whole_lines))]
    return [
        Sheet(source.name, partial(split, content, encoding), mark, encoding if guessed else None)
        for mark, split in splitters
    ]


def _delimited(separator: str, name: str, content: bytes, encoding: str) -> Iterator[Row]:
    reader = csv.reader(open_text(content, encoding), delimiter=separator, skipinitialspace=True)
    swallowed = re.compile(rf"\n.*(?:\d{re.escape(separator)}|{re.escape(separator)}\d)")
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(map(swallowed.search, cells)):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: a quotation mark is never closed.") from error


def _spaced(pattern: str, content: bytes, encoding: str) -> Iterator[Row]:
    split = re.compile(pattern).findall
    for line, text in enumerate(open_text(content, encoding), 1):
        yield line, [cell.strip('"') for cell in split(text.lstrip("# "))]


def _whole_lines(content: bytes, encoding: str) -> Iterator[Row]:
    for line, text in enumerate(open_text(content, encoding), 1):
        yield line, [text.rstrip("\n")]


def _worksheets(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:  # openpyxl raises whatever its XML parser met
        raise InputError(f"{name} is not a readable workbook. Save it as .xlsx or CSV.") from error
    pages = [page for page in book.worksheets if wanted in (None, page.title)]
    if not pages:
        raise InputError(f"{name} has no sheet {wanted!r}, only {listing(book.sheetnames)}.")
    return [
        Sheet(f"{name} [{tidy(page.title)}]", partial(_worksheet, page, name), None)
        for page in pages
    ]


def _worksheet(page: Any, name: str) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state them wrongly
    try:
        for line, values in enumerate(page.iter_rows(values_only=True), 1):
            yield line, [_cell_text(value) for value in values]
    except Exception as error:
        raise InputError(
            f"{name} is damaged in its sheet {page.title!r}. Save it again."
        ) from error


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        # Stamps are stored as fractions of a day, so 00:10 may come back as 00:09:59.999.
        whole = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        return str(whole).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
