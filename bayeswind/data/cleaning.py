"""Turn impossible speeds, stuck sensors and periods to leave out into gaps."""

import datetime
import re
from collections.abc import Iterable
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name
from bayeswind.data.grid import DAY, time_step
from bayeswind.data.stations import listing, site_name
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import InputError

Periods: TypeAlias = pd.DataFrame | Iterable[tuple[Any, Any]] | str | PathLike[str]

MAX_SPEED = 75.0
MAX_DAILY_SPEED = 50.0
_CALM = 1.0  # m/s; a cup that has stopped reports its calibration offset, which is below this
_LONGEST_CALM = pd.Timedelta(days=3)
_SHORTEST_STUCK = pd.Timedelta(hours=1)
_STUCK_CHANCE = 1e-12  # tiny, because real runs have a far longer tail than independent repeats
_HEADINGS = {
    "start": ("start", "from", "begin", "starttime", "startdate", "datefrom"),
    "end": ("end", "stop", "to", "until", "endtime", "enddate", "dateto"),
    "site": ("site", "sensor", "station", "column", "datacolumn"),
}


def clean(
    wind: WindLike, *, exclude: Periods | None = None, faults: bool = True
) -> tuple[xr.DataArray, list[str]]:
    """Turn bad values into gaps, and say what was dropped and why.

    Parameters
    ----------
    wind : DataArray, DataFrame or Series
        Wind speeds in m/s.
    exclude : DataFrame, path, or (start, end) pairs, optional
        Periods to leave out, both ends included, on the clock of `wind`. An end with no time of day
        covers that day. A table has the columns `start` and `end`, and maybe `site`.
    faults : bool
        Drop impossible speeds and stuck runs.

    Returns
    -------
    wind : xarray.DataArray
    notes : list of str
        A sentence for each site and cause; empty if nothing was dropped.
    """
    return without_bad(as_wind(wind), exclude=exclude, faults=faults)


def without_bad(
    wind: xr.DataArray, *, exclude: Periods | None = None, faults: bool = True
) -> tuple[xr.DataArray, list[str]]:
    """Do `clean` for wind data that `as_wind` has already checked."""
    times, step = wind.indexes["time"], time_step(wind)
    sites = list(wind.indexes["site"])
    values = wind.to_numpy().copy()
    periods = [] if exclude is None else checked_periods(exclude)
    limit = MAX_DAILY_SPEED if step >= DAY else MAX_SPEED
    notes = []

    def drop(site: str, speeds: np.ndarray, bad: np.ndarray, why: str) -> None:
        bad = bad & ~np.isnan(speeds)
        if bad.any():
            first = times[bad.argmax()]
            when = f"{first:%Y-%m-%d}" if step >= DAY else f"{first:%Y-%m-%d %H:%M}"
            notes.append(f"{site}: dropped {bad.sum():,} value(s) {why}, the first at {when}.")
            speeds[bad] = np.nan

    for site, speeds in zip(sites, values.T, strict=True):
        listed = np.zeros(len(times), bool)
        for start, end, target in periods:
            if applies(target, site, sites):
                listed[times.searchsorted(start) : times.searchsorted(end, "right")] = True
        drop(site, speeds, listed, "in the periods to leave out")
        if faults:
            if (speeds > limit).sum() > 0.1 * (~np.isnan(speeds)).sum():
                raise InputError(
                    f"Over a tenth of the speeds at {site!r} exceed {limit:g} m/s. "
                    "Check the column, its units and its flag for missing values."
                )
            why = f"above {limit:g} m/s, impossible for a mean over {step_name(step)}"
            drop(site, speeds, speeds > limit, why)
            drop(site, speeds, stuck_runs(speeds, step), "where the sensor was stuck")
    if periods and not any(applies(p[2], site, sites) for p in periods for site in sites):
        targets = listing(dict.fromkeys(p[2] for p in periods))
        notes.append(f"No period was left out of {listing(sites)}: the table names {targets}.")
    return wind.copy(data=values), notes


def stuck_runs(speeds: np.ndarray, step: pd.Timedelta) -> np.ndarray:
    """Mark runs of one value that last too long to be weather.

    How long that is comes from how often the record repeats itself, so that coarsely rounded speeds
    may repeat for days. A constant record is left for the models to refuse by name.
    """
    present = np.flatnonzero(~np.isnan(speeds))
    stuck = np.zeros(len(speeds), bool)
    starts = np.flatnonzero(np.diff(speeds[present], prepend=-1.0))
    if len(starts) < 2:
        return stuck
    levels = speeds[present[starts]]
    lengths = np.diff(starts, append=len(present))
    # Counting runs, not values, keeps a long fault from making repeats look usual.
    _, level, runs = np.unique(levels, return_inverse=True, return_counts=True)
    repeats = np.bincount(level, lengths > 1)
    overall = (repeats.sum() + 1) / (runs.sum() + 2)
    chance = np.maximum(overall, (repeats + 20 * overall) / (runs + 20))[level]
    needed = np.maximum(np.log(_STUCK_CHANCE) / np.log(np.minimum(chance, 0.95)), 6)
    needed = np.maximum(needed, np.where(levels <= _CALM, _LONGEST_CALM / step, 0))
    too_long = lengths >= np.maximum(needed, _SHORTEST_STUCK / step)
    # Values from a longer step, repeated on this one, make a staircase of runs.
    for beside in (np.r_[1, lengths[:-1]], np.r_[lengths[1:], 1]):
        too_long &= ~((beside >= 6) & (lengths % beside == 0) & (lengths <= DAY / step))
    stuck[present] = np.repeat(too_long, lengths)
    return stuck


def applies(target: str, site: str, sites: list[str]) -> bool:
    """Match a site by name; a word that is no site's name, such as "Spd", is a prefix."""
    if target.lower() in ("", "all") or target == site:
        return True
    return target not in sites and target.isalpha() and site.startswith(target)


def checked_periods(exclude: Periods) -> list[tuple[pd.Timestamp, pd.Timestamp, str]]:
    """Return the start, the end and the site ("" for all) of each period to leave out."""
    if isinstance(exclude, str | PathLike):
        from bayeswind.data.readers.side_tables import read_periods

        exclude = read_periods(exclude)
    if not isinstance(exclude, pd.DataFrame):
        try:
            pairs = [(start, end) for start, end in exclude]
        except (TypeError, ValueError) as error:
            raise InputError("exclude must be a table, or a list of (start, end) pairs.") from error
        exclude = pd.DataFrame(pairs, columns=["start", "end"], dtype=object)
    found = period_columns(exclude.columns)
    if not {"start", "end"} <= set(found):
        raise InputError(
            f"Periods to leave out need the columns start and end, not {listing(exclude.columns)}."
        )
    periods = []
    for row, (_, cells) in enumerate(exclude.iterrows(), 1):
        start, end = (_bound(cells[found[side]], side, row) for side in ("start", "end"))
        if end < start:
            raise InputError(f"Period {row} to leave out ends before it starts, at {start}.")
        target = cells[found["site"]] if "site" in found else None
        periods.append((start, end, "" if pd.isna(target) else site_name(target)))
    return periods


def period_columns(names: Iterable[Any]) -> dict[str, Any]:
    """Find which columns hold the start, the end and the site of periods to leave out."""
    words = {re.sub(r"[\W_]", "", str(name).lower()): name for name in names}
    return {role: words[w] for role, known in _HEADINGS.items() for w in known if w in words}


def _bound(value: Any, side: str, row: int) -> pd.Timestamp:
    """Read one end of a period. A blank one is open."""
    if pd.isna(value) or value == "":
        return pd.Timestamp("1700" if side == "start" else "2250")
    try:
        stamp = pd.to_datetime(str(value).strip(), format="ISO8601", utc=True).tz_convert(None)
    except ValueError as error:
        raise InputError(
            f"Period {row} to leave out has the {side} {value!r}. Write it as 2020-01-31 06:00."
        ) from error
    if side == "end" and isinstance(value, str) and len(value.strip()) <= 10:
        return pd.Period(value.strip()).end_time
    if side == "end" and type(value) is datetime.date:
        return stamp + DAY - pd.Timedelta(seconds=1)
    return stamp
