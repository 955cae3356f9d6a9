"""Every measured column of a logger's files, for readers that need more than the speeds."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeswind.data.clock import step_name
from bayeswind.data.readers import formats
from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.records import Clock, Options, is_flag, settle_clock, settle_units
from bayeswind.data.readers.sheets import sheets
from bayeswind.data.readers.sources import Paths, Source, read_each
from bayeswind.data.readers.timed import TimedTable
from bayeswind.data.units import METRES_PER_SECOND
from bayeswind.errors import InputError

_FIELDS = ["quantity", "statistic", "height", "units"]
_STATISTICS = {"standard deviation": "sd", "maximum": "max", "minimum": "min"}
_FLAGS = (-999, -999.9, -1000, -6999, -7999, -9999, -99999, 6999, 7999, 9998, 9999)


@dataclass(frozen=True)
class Columns:
    """A logger's table, on a regular grid whose stamps mark the start.

    Attributes
    ----------
    table : DataFrame
        The numbers in the file's own units, with NaN for flags and for rejected values.
    about : DataFrame
        For each column, its `quantity`, its `statistic`, its `height` in metres and its `units`.
    place : dict
        `lat` and `lon`, if the file states them.
    attrs : dict
        `history`, and `timezone` if it is known.
    """

    name: str
    table: pd.DataFrame
    about: pd.DataFrame
    place: dict[str, float]
    attrs: dict[str, str]


@dataclass(frozen=True)
class _Part:
    stem: str
    file: TimedTable
    clock: Clock
    table: pd.DataFrame
    about: pd.DataFrame


def read_columns(paths: Paths, options: Options) -> Columns:
    """Read one logger's files, and join them in time."""
    parts, left_out = read_each(paths, lambda source: _read(source, options))
    first = parts[0]
    about = pd.concat([part.about for part in parts])
    for part in parts[1:]:
        if (part.clock[1:], part.clock.times.tz is None) != (
            first.clock[1:],
            first.clock.times.tz is None,
        ):
            raise InputError(
                f"{first.file.name} and {part.file.name} state different clocks. Read them apart."
            )
    stated = about[about["units"] != ""].groupby(level=0)["units"].nunique()
    if (stated > 1).any():
        raise InputError(
            f"The files state different units for {stated.idxmax()!r}. Read them apart."
        )
    about = about[~about.index.duplicated()]
    table = pd.concat([part.table for part in parts], ignore_index=True)
    stamps = [
        p.clock.times
        if p.clock.times.tz is None
        else p.clock.times.tz_convert(first.clock.times.tz)
        for p in parts
    ]
    clock = first.clock._replace(times=stamps[0].append(stamps[1:]))
    # One column stands for all, so that they stay on the same rows.
    speeds = table.loc[:, about["quantity"] == "speed"]
    typical = (speeds if speeds.shape[1] else table).mean(axis=1).to_numpy()[:, None]
    typical = np.where(
        np.isnan(typical) & table.notna().any(axis=1).to_numpy()[:, None], 0, typical
    )
    grid, zone, notes = settle_clock(clock, typical, first.file.name, options)
    values = np.array(grid.means(table.to_numpy(float)))
    vanes = ((about["quantity"] == "direction") & (about["statistic"] == "mean")).to_numpy()
    values[:, vanes] = grid.directions(table.to_numpy(float)[:, vanes])

    more = f" and {len(parts) - 1} more" if len(parts) > 1 else ""
    read = (
        f"{first.file.name}{more} ({first.file.style.name}): {len(table):,} rows of "
        f"{table.shape[1]} columns, every {step_name(grid.times[1] - grid.times[0])}."
    )
    lines = dict.fromkeys(
        [read, *(n for part in parts for n in part.file.notes), *notes, *left_out]
    )
    attrs = {"history": "\n".join(lines)} | ({"timezone": zone} if zone else {})
    place = {k: v for k, v in first.file.places.get("", {}).items() if k in ("lat", "lon")}
    return Columns(first.stem, pd.DataFrame(values, grid.times, table.columns), about, place, attrs)


def about_columns(names: Iterable[str]) -> pd.DataFrame:
    """Describe columns by their names alone, as `Columns.about` does."""
    names = list(names)
    return pd.DataFrame([_about(Heading(str(name))) for name in names], names, _FIELDS)


def _read(source: Source, options: Options) -> _Part:
    file = TimedTable(*formats.recognise(sheets(source, options.encoding, options.sheet)), options)
    wanted = [
        at
        for at, heading in enumerate(file.headings)
        if heading.name and at not in file.timing.values()
        if heading.quantity == "direction" or file.is_measurement(at)
    ]
    file.load(wanted)
    columns, about = {}, {}
    for at in wanted:
        heading = file.headings[at]
        known = heading.name.upper() in file.style.speeds
        quantity = "speed" if known else heading.quantity
        try:
            columns[heading.name], units = _column(file, at, quantity)
        except InputError as error:
            if heading.is_speed:
                raise
            file.notes.append(f"Left out {heading.name!r}. {error}")
            continue
        about[heading.name] = _about(heading) | {"units": units}
        if known:
            about[heading.name] |= {"quantity": "speed", "statistic": "mean"}
    described = pd.DataFrame(list(about.values()), list(about), _FIELDS)
    return _Part(source.stem, file, file.clock(), pd.DataFrame(columns), described)


def _about(heading: Heading) -> dict[str, Any]:
    units = (heading.units or "") if heading.quantity == "speed" else heading.unit_text
    statistic = _STATISTICS.get(heading.statistic, heading.statistic)
    return dict(
        zip(_FIELDS, (heading.quantity, statistic, heading.height or np.nan, units), strict=True)
    )


def _column(file: TimedTable, at: int, quantity: str) -> tuple[np.ndarray, str]:
    """Return a column's values and its units."""
    heading, options = file.headings[at], file.options
    if quantity == "direction" and heading.statistic == "mean":
        return file.directions(at), heading.unit_text
    raw = file.numbers(at)
    if quantity != "speed":
        return np.where(np.isin(raw, [*_FLAGS, *file.gaps]), np.nan, raw), heading.unit_text
    units = file.units(at) or ""
    if options.units or options.default_units:
        units = settle_units(units or None, heading.name, file.name, options)
    flagged = is_flag(raw, METRES_PER_SECOND.get(units, 1.0), file.gaps)
    return np.where(flagged | ((raw < 0) & (heading.statistic != "component")), np.nan, raw), units
