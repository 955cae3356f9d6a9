"""Find the table within a sheet: its preamble, its header and its body."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import dropwhile, takewhile
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from bayeswind.data.readers.cells import is_error, is_gap, number_text, plain, site_label, tidy
from bayeswind.data.readers.records import warn
from bayeswind.data.readers.sheets import Row, Sheet
from bayeswind.data.readers.sources import NoDataError
from bayeswind.data.readers.stamps import is_stamp, time_role
from bayeswind.data.stations import listing
from bayeswind.data.units import stated_units
from bayeswind.errors import InputError

_CHUNK_CELLS = 100_000
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[-–%]|°.?|deg.*|m|metres|meters|ft|feet|[km]? ?w|kn|.*/.*[^!a]"
)
_STATISTIC = re.compile(r"(?i)gusts?|max(imum)?|min(imum)?|std|sd|mean|avg|average")


@dataclass(frozen=True)
class Table:
    """A table whose body is not yet read.

    Attributes
    ----------
    preamble : list of list of str
        The rows above the header.
    names : list of str
        The header; blank for a column with no name.
    subtitles : list of str
        For each column, the text of the rows between header and body, such as "m/s Avg".
    start : int
        The body's position in the sheet's head.
    timed : bool
        It is a time series: another may follow it, and a row of spreadsheet errors is blank.
    next_header : list of Row
        The header that ended the body, once that has been read.
    """

    sheet: Sheet
    preamble: list[list[str]]
    names: list[str]
    subtitles: list[str]
    start: int
    timed: bool = True
    next_header: list[Row] = field(default_factory=list)

    @cached_property
    def sample(self) -> list[list[str]]:
        """The body's first rows, as wide as the header."""
        rows = (cells for _, cells in self.sheet.head[self.start : self.start + 200])
        own = takewhile(lambda cells: not self._is_header(cells), rows)
        return [_fitted(cells, len(self.names)) for cells in own]

    @property
    def titles(self) -> list[str]:
        """The names, with any units from the row below in brackets."""
        pairs = zip(self.names, self.subtitles, strict=True)
        return [f"{name} ({below.strip('()[] ')})" if below else name for name, below in pairs]

    def following(self) -> "Table | None":
        """Return the next table in the sheet, under the same preamble."""
        rows, first = self.sheet.rows, self.sheet.head[self.start][0]
        headers = (line for line, cells in rows() if line > first and self._is_header(cells))
        if (start := next(headers, None)) is None:
            return None
        table = _by_header(replace(self.sheet, rows=lambda: (r for r in rows() if r[0] >= start)))
        return table and replace(table, preamble=self.preamble)

    def _is_header(self, cells: list[str]) -> bool:
        """Say whether a row heads another table; a repeat of this one's header does not."""
        return (
            self.timed
            and len(cells) > 1
            and any(cell[:1].isalpha() and time_role(cell) == "stamp" for cell in cells[:2])
            and not any(number_text(cell) or is_stamp(cell) for cell in cells)
            and not any(cells == above for _, above in self.sheet.head[: self.start])
        )

    def read(self, columns: Sequence[int], optional: Collection[int] = ()) -> pd.DataFrame:
        """Return these columns as text, indexed by line. Rows may end before the `optional`."""
        self.next_header.clear()
        first, chunks = self.sheet.head[self.start][0], []
        short: list[tuple[int, int]] = []
        rows = dropwhile(lambda row: row[0] < first, self.sheet.rows())
        # In chunks, because Python's strings take far more memory than a column of pandas's.
        while not self.next_header and (chunk := self._chunk(rows, columns, short)):
            chunks.append(
                pd.DataFrame(dict(zip(columns, chunk[1:], strict=True)), chunk[0], dtype=str)
            )
        if not chunks:
            raise NoDataError(f"{self.sheet.name} has no rows below its header.")
        last = max({*columns} - {*optional})
        lines = [line for line, width in short if width <= last]
        if lines and self.sheet.separator is not None:
            warn(
                f"{self.sheet.name}: {len(lines):,} row(s), the first on line {lines[0]}, have "
                "fewer cells than the header. Their last columns were taken to be empty."
            )
        return pd.concat(chunks)

    def _chunk(
        self, rows: Iterator[Row], columns: Sequence[int], short: list[tuple[int, int]]
    ) -> list[Any] | None:
        """Return the lines and the wanted columns of the next rows that hold data.

        The line and width of each row that is too short are added to `short`.
        """
        width, pick, size = len(self.names), itemgetter(*columns, 0), _CHUNK_CELLS
        above = {tuple(cells) for _, cells in self.sheet.head[: self.start]}
        openings, labels = {cells[0] for cells in above}, set()
        lines: list[int] = []
        flat: list[str] = []
        for line, cells in rows:
            if not cells or (cells[0] in openings and tuple(cells) in above):
                continue
            if not cells[0][:1].isdigit() and cells[0] not in labels:
                if not "".join(cells).strip() or self._is_comment(cells):
                    continue
                if self._is_header(cells):
                    self.next_header.append((line, cells))
                    break
                if cells[0].strip() and not cells[0].startswith("#"):
                    labels.add(cells[0])  # a station's name, which need not be looked at again
            if len(cells) != width:
                self._check_width(line, cells)
                if len(cells) < width and any(map(is_stamp, cells[:3])):
                    short.append((line, len(cells)))
                cells = _fitted(cells, width)
            lines.append(line)
            flat += pick(cells)
            if len(flat) > size:
                break
        step = len(columns) + 1
        return [np.array(lines), *(flat[at::step] for at in range(len(columns)))] if lines else None

    def _is_comment(self, cells: list[str]) -> bool:
        return (
            cells[0].startswith(("#", "```", "\x1a"))
            and not any(map(number_text, cells))
            and (self.timed or not is_error(cells[0]))
        )

    def _check_width(self, line: int, cells: list[str]) -> None:
        """Refuse a row whose cells may have slid into the wrong columns."""
        width, separator = len(self.names), self.sheet.separator
        extra = separator is not None and "".join(cells[width:]).strip()
        if (extra or separator == " ") and any(re.search(r"\d", cell) for cell in cells):
            hint = " Decimal commas need quotes or another separator." if separator == "," else ""
            raise InputError(
                f"{self.sheet.name}, line {line}: the row has {len(cells)} cells where the header "
                f"has {width}.{hint if extra else ' Write NaN for a missing value.'}"
            )


def find_series(candidates: list[Sheet]) -> Table:
    """Find the one table of time stamps and values among the ways to split a file."""
    if candidates[0].separator is None:
        tables = [t for sheet in candidates if (t := _by_header(sheet) or _by_stamps(sheet))]
        tables = [table for table in tables if len(table.sample) > 3] or tables
        if len(tables) > 1:
            names = listing(table.sheet.name.rpartition(" [")[2][:-1] for table in tables)
            raise InputError(
                f"{candidates[0].name.rpartition(' [')[0]} has tables on several sheets: {names}. "
                "Choose one with sheet=."
            )
        if tables:
            return tables[0]
    for spaced in (False, True):
        for find in (_by_header, _by_stamps):
            for sheet in candidates:
                if (sheet.separator == " ") == spaced and (table := find(sheet)):
                    return table
    first = next((" ".join(s.head[0][1]) for s in candidates[::-1] if s.head), "")
    raise NoDataError(
        f"{candidates[0].name} has no rows with a time stamp, such as 2020-01-31 06:00, and a "
        f"speed. It begins {tidy(first)[:60]!r}."
    )


def find_headed(candidates: list[Sheet], is_header: Callable[[list[str]], bool]) -> Table | None:
    """Find a table without stamps by what its header names. A row of units may follow that."""
    for sheet in candidates:
        rows = [[plain(cell) for cell in cells] for _, cells in sheet.head]
        for at, cells in enumerate(rows[:-1]):
            # A title may have the same words, but the header or its units come next.
            if not is_header(cells) or (is_header(rows[at + 1]) and not _are_units(rows[at + 1])):
                continue
            start = at + 1 + _are_units(rows[at + 1])
            if any(sum(map(bool, row)) > 1 for row in rows[start : start + 5]):
                return replace(_table_from(sheet, at, start), timed=False)
    return None


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(cell) or stated_units(cell)]
    return 2 * len(units) > len(filled) and not any(cell[0].isdigit() for cell in filled)


def _by_header(sheet: Sheet) -> Table | None:
    """The header names a time column, and a stamp or a number soon follows in that column."""
    head = sheet.head
    for at, (_, cells) in enumerate(head):
        if sum(bool(cell.strip()) for cell in cells) < 2 or any(map(is_stamp, cells)):
            continue
        timed = [i for i, cell in enumerate(cells) if time_role(cell) in ("stamp", "year")]
        if not timed or cells[timed[0]].rstrip().endswith(":"):
            continue
        table = _table(sheet, at)
        if table is None or (sheet.separator == " " and len(head[table.start][1]) != len(cells)):
            continue
        below = [row[i] for row in table.sample[:3] for i in timed]
        if any(is_stamp(cell) or number_text(cell) for cell in below):
            return table
    return None


def _by_stamps(sheet: Sheet) -> Table | None:
    """The body starts at the first row with a stamp and a number; any header is just above."""
    head = [cells for _, cells in sheet.head]
    for at, cells in enumerate(head):
        stamped = [is_stamp(cell) for cell in cells]
        values = [cell for cell, stamp in zip(cells, stamped, strict=True) if not stamp]
        if any(stamped) and any(map(number_text, values)):
            column = stamped.index(True)
            if at + 1 < len(head) and not is_stamp(_fitted(head[at + 1], column + 1)[column]):
                continue
            while at and len(head[at - 1]) > column and is_stamp(head[at - 1][column]):
                at -= 1
            above = _header_above(head, at, column)
            if above is not None:
                return _table(sheet, above)
            return _headless(sheet, at, {column: "time"})
    rows = head[:5]
    if rows and all(len(row) > 3 and all(c.strip().isdigit() for c in row[:3]) for row in rows):
        return _headless(sheet, 0, {0: "year", 1: "month", 2: "day"})
    return None


def _header_above(head: list[list[str]], start: int, stamps: int) -> int | None:
    """Prefer a row that names every value; a row of units is not it."""
    values = sum(not is_gap(cell) for cell in head[start]) - 1
    names = {
        at: [cell for i, cell in enumerate(head[at]) if i != stamps and cell.strip()]
        for at in range(start - 1, max(start - 4, -1), -1)
    }
    rows = [at for at in names if names[at] and not (at and all(map(_is_subtitle, names[at])))]
    full = [at for at in rows if len(names[at]) >= values]
    return next(iter(full or [at for at in rows if at == start - 1]), None)


def _is_subtitle(cell: str) -> bool:
    return len(cell) < 16 and bool(re.fullmatch(r"\W*[a-z/ ]+\W*", cell) and stated_units(cell))


def _table(sheet: Sheet, header: int) -> Table | None:
    """The body starts at the first row with a number or a stamp."""
    for start, (_, cells) in enumerate(sheet.head[header + 1 : header + 6], header + 1):
        if any(number_text(cell) or is_stamp(cell) for cell in cells):
            return _table_from(sheet, header, start)
    return None


def _table_from(sheet: Sheet, header: int, start: int) -> Table:
    rows = [cells for _, cells in sheet.head]
    names = [site_label(cell) for cell in rows[header]]
    names[0] = names[0].lstrip("# ")
    while not names[-1] and len(names) > 1:
        names.pop()
    between = [_fitted(cells, len(names)) for cells in rows[header + 1 : start]]
    if header:  # a row of groups above the names may say which columns are gusts
        groups = _fitted(rows[header - 1], len(names))
        between.append([cell if _STATISTIC.fullmatch(plain(cell)) else "" for cell in groups])
    subtitles = [plain(" ".join(row[at] for row in between)) for at in range(len(names))]
    return Table(sheet, rows[:header], names, subtitles, start)


def _headless(sheet: Sheet, start: int, known: dict[int, str]) -> Table:
    """Number the columns that are not time from 1."""
    width = len(sheet.head[start][1])
    numbers = iter(range(1, width + 1))
    names = [known.get(at) or str(next(numbers)) for at in range(width)]
    return Table(sheet, [cells for _, cells in sheet.head[:start]], names, [""] * width, start)


def _fitted(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))
