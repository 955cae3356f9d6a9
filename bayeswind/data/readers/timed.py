"""A table with time stamps: its format, its headings, its clock and its cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayeswind.data.clock import are_dates, from_offsets, offset_name
from bayeswind.data.direction import checked_directions
from bayeswind.data.readers import formats, preamble, quality
from bayeswind.data.readers.cells import (
    has_fractions,
    is_gap,
    number_text,
    parse_numbers,
    plain,
)
from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.records import Clock, Options
from bayeswind.data.readers.stamps import is_stamp, parse_times, time_columns, time_role
from bayeswind.data.readers.tables import Table
from bayeswind.data.stations import listing
from bayeswind.data.units import stated_units
from bayeswind.errors import InputError

_COUNTERS = re.compile(r"(?i)record|index|row|no\.?|#|unnamed: \d+|__index_level_\d+__")


@dataclass
class TimedTable:
    """Columns are given by position. `load` reads the cells; `notes` say what was done to them."""

    table: Table
    style: formats.Format
    options: Options
    notes: list[str] = field(default_factory=list)
    _body: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def name(self) -> str:
        return self.table.sheet.name

    @cached_property
    def text(self) -> str:
        """The preamble."""
        return preamble.as_text(self.table.preamble)

    @cached_property
    def headings(self) -> list[Heading]:
        headings = []
        for name, subtitle in zip(self.table.names, self.table.subtitles, strict=True):
            apart = f"{name} {subtitle}".strip() if self.table.names.count(name) > 1 else name
            subtitle += " direction" * (name == self.style.direction)
            headings.append(Heading(apart, subtitle, name and preamble.legend(self.text, name)))
        return headings

    @cached_property
    def timing(self) -> dict[str, int]:
        """The columns that make up the stamp, by their roles."""
        if timing := time_columns(self.table.names, self.table.sample):
            return timing
        raise InputError(
            f"{self.name} has no full date among its columns {listing(self.table.names)}."
        )

    @cached_property
    def places(self) -> formats.Positions:
        """What the preamble says of each station; "" is the only one."""
        listed = self.style.stations(self.table) if self.style.stations else {}
        return listed or {"": preamble.stated_position(self.text)}

    @cached_property
    def gaps(self) -> list[float]:
        """The numbers that mark a gap, by the file's word or the user's."""
        given = [flag for flag in self.options.missing if not isinstance(flag, str)]
        return [*preamble.stated_gaps(self.text), *given]

    def number_share(self, at: int) -> float:
        """Return the share of a column's first values that are numbers; 1 if it has none yet."""
        cells = [row[at] for row in self.table.sample if not is_gap(row[at])]
        cells = [cell for cell in cells if plain(cell) not in self.options.missing]
        # A speed with its unit typed after it counts, so that it is refused by name.
        numbers = sum(bool(number_text(re.sub(r"(?<=\d) .*", "", cell))) for cell in cells)
        return numbers / len(cells) if cells else 1.0

    def is_measurement(self, at: int) -> bool:
        """Tell text, row numbers and a spare "day" column from a site called NO or DAY."""
        name, sample = self.table.names[at], self.table.sample
        if name.lower() in ("elevation", "altitude") or is_stamp(sample[0][at]):
            return False
        counter = _COUNTERS.fullmatch(name) or (time_role(name) and len(name) > 1)
        if counter and not has_fractions(row[at] for row in sample):
            return False
        return self.number_share(at) >= 0.1

    def units(self, at: int) -> str | None:
        """Return the units of speed that the file states for a column."""
        heading = self.headings[at]
        own = self.style.units if heading.name.upper() in self.style.speeds else None
        names = [name.lower() for name in self.table.names]
        beside = [at for at, name in enumerate(names) if name in ("unit", "units")]
        listed = {stated_units(row[at]) for row in self.table.sample for at in beside} - {None}
        if len(listed) > 1 and not heading.units:
            raise InputError(f"{self.name} mixes the units {listing(listed)}. Use one.")
        return heading.units or own or next(iter(listed), None) or preamble.general_units(self.text)

    def load(self, columns: Iterable[int]) -> None:
        """Read these columns, with the stamps and the columns that judge them."""
        wanted = [*self.timing.values(), *columns]
        wanted += [judge for at in wanted[len(self.timing) :] for judge in self._judges(at)]
        optional = [
            at
            for at in wanted[len(self.timing) :]
            if self.headings[at].objection or not self.number_share(at)
        ]
        body = self.table.read(list(dict.fromkeys(wanted)), optional)
        stamps, end = body[self.timing.get("stamp", self.timing.get("year"))], len(body)
        while end > 1 and not re.match(r"\s*\d", stamps.iloc[end - 1]):  # totals or remarks
            if is_stamp(stamps.iloc[end - 1]) or len(body) - end >= 10:
                break
            end -= 1
        if end < len(body):
            self.notes.append(f"Left out the rows from line {body.index[end]}: they have no stamp.")
        self._body = body.iloc[:end]

    def cells(self, at: int) -> pd.Series:
        return self._body[at].rename(self.headings[at].name)

    def numbers(self, at: int) -> np.ndarray:
        """Return a column's numbers, with gaps where the file's own quality columns reject them."""
        words = [plain(flag) for flag in self.options.missing if isinstance(flag, str)]
        return self._judged(at, parse_numbers(self.cells(at), self.name, words))

    def directions(self, at: int) -> np.ndarray:
        """Return a column of degrees or compass points as degrees."""
        heading = self.headings[at]
        rows, distinct = pd.factorize(self.cells(at))
        texts = [(number_text(cell) or "").replace(",", ".") for cell in distinct]
        degrees = np.array([text or "nan" for text in texts], float)
        degrees[np.isin(degrees, self.gaps)] = np.nan
        degrees *= 10 if re.search(r"(?i)\b(10s|tens) ", heading.unit_text) else 1
        words = [i for i, text in enumerate(texts) if not text and not is_gap(distinct[i])]
        if words:
            degrees[words] = checked_directions(np.array(distinct[words], object), heading.name)
        return self._judged(at, checked_directions(degrees[rows], heading.name))

    @cached_property
    def _stamps(self) -> tuple[pd.DatetimeIndex, bool]:
        orders = (
            self.options.dayfirst,
            preamble.stated_dayfirst(self._heading),
            self.style.dayfirst,
        )
        dayfirst = next((order for order in orders if order is not None), None)
        return parse_times(
            {r: self.cells(at) for r, at in self.timing.items()}, self.name, dayfirst
        )

    @property
    def times(self) -> pd.DatetimeIndex:
        """The stamps as they are written."""
        return self._stamps[0]

    @property
    def _heading(self) -> str:
        return plain(" | ".join(self.table.names[at] for at in self.timing.values()))

    def clock(self, sites: pd.Series | None = None) -> Clock:
        """Settle what the file says of its stamps. `sites` names each row's station."""
        times, ends = self._stamps
        ends |= preamble.stated_ends(self.text, self._heading)
        ends |= self.style.ending_hours and "hour" in self.timing
        if self.style.remark and self.options.stamps is None:
            self.notes.append(self.style.remark)
        stated = {site: place["offset"] for site, place in self.places.items() if "offset" in place}
        if self.style.offsets:
            offsets = self.style.offsets(times)
        elif len(set(stated.values())) > 1 and sites is not None:
            offsets = sites.map(stated).fillna(0).to_numpy(float)
        elif stated:
            offsets = np.full(len(times), next(iter(stated.values())))
        else:
            zone = "UTC" if self.style.utc else preamble.stated_zone(self.text, self._heading)
            return Clock(times, zone, ends)
        if times.tz is not None:  # Unix time, in which a day is its local midnight
            local = times.tz_convert(None) + pd.to_timedelta(offsets, unit="s")
            return Clock(local if are_dates(local) else times, None, ends)
        if np.ptp(offsets) == 0:
            return Clock(times, offset_name(offsets[0]), ends)
        if are_dates(times) or self.options.timezone:
            return Clock(times, offset_name(offsets[0]) if self.options.timezone else None, ends)
        self.notes.append("The stamps are on several clocks, so all were moved to UTC.")
        return Clock(from_offsets(times, offsets), None, ends)

    def _judges(self, at: int) -> list[int]:
        if not self.options.quality or self.headings[at].quantity not in ("", "speed", "direction"):
            return []
        return [j for j in quality.judges(at, self.headings) if j not in self.timing.values()]

    def _judged(self, at: int, values: np.ndarray) -> np.ndarray:
        for judge in self._judges(at):
            heading = self.headings[judge]
            known = self.style.bad_codes
            if known is None and self.headings[at].objection:
                known = ()  # unknown codes are asked about for the speed alone
            bad, why = quality.rejected(
                heading, self.cells(judge), ~np.isnan(values), known, self.name, self.options
            )
            if bad.any():
                self.notes.append(
                    f"{bad.sum():,} value(s) of {self.headings[at].name!r} became gaps, "
                    f"where {heading.name!r} {why}."
                )
                values = np.where(bad, np.nan, values)
        return values
