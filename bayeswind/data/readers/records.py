"""What every reader is asked, and what it hands back."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import are_dates, step_name, to_utc
from bayeswind.data.grid import DAY, time_step
from bayeswind.data.readers.columns import Column
from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.sources import NoDataError
from bayeswind.data.stations import listing
from bayeswind.data.steps import Grid, check_repeats, find_grid
from bayeswind.data.units import METRES_PER_SECOND, standard_units
from bayeswind.data.wind import as_wind, checked_index
from bayeswind.errors import DataWarning, InputError

KINDS = ("speed", "direction")
_FLAGS = (99, 99.9, 99.99, 327.67, 655.35, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99)
_SURE_FLAG = 800.0  # m/s: vendors' codes vary, as with 888, 9998 and 32767
_FASTEST_DOUBT = 40.0  # m/s: below this a 99 is weather, as it is in km/h or tenths


@dataclass(frozen=True)
class Options:
    """The arguments of `read_wind`, and two that the command line uses for references.

    `default_units` is for files that state none. `near_height`, in metres, chooses among speeds
    that differ only in their height.
    """

    column: Column | None = None
    direction: str | Literal[False] | None = None
    units: str | None = None
    default_units: str | None = None
    near: tuple[float, float] | None = None
    near_height: float | None = None
    nodes: int = 4
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    dayfirst: bool | None = None
    missing: Sequence[str | float] = ()
    quality: bool = True
    site_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None


class Clock(NamedTuple):
    """A file's stamps, the clock that it states for them, and whether they end their periods."""

    times: pd.DatetimeIndex
    zone: str | None
    ends: bool


@dataclass(frozen=True)
class Record:
    """The wind data of one source, and sentences on how they were read."""

    name: str
    stem: str
    wind: xr.DataArray
    notes: list[str]


def warn(message: str) -> None:
    """Issue a `DataWarning`."""
    warnings.warn(message, DataWarning, stacklevel=3)


def settle_units(stated: str | None, column: str, source: str, options: Options) -> str:
    """Return a column's units, or raise if neither the file nor the user states them."""
    if options.units is not None:
        given = standard_units(options.units)
        if stated not in (None, given):
            warn(f"{source} states {stated} for {column!r}, but it was read as {given}, as asked.")
        return given
    if units := stated or options.default_units:
        return standard_units(units)
    raise InputError(
        f"{source} does not state the units of {column!r}. "
        f"Give units= as one of {', '.join(list(METRES_PER_SECOND)[:5])}."
    )


def check_heading(heading: Heading, where: str, signed: bool) -> None:
    """Warn if a column that was asked for says that it is not a mean speed."""
    if heading.quantity in ("direction", "power"):
        warn(f"{where} looks like {heading.quantity}, not a wind speed.")
    elif heading.statistic not in ("mean", "component" if signed else "") and (
        heading.quantity == "speed" or heading.units
    ):
        warn(f"{where} looks like a gust, an extreme, a spread or a component, not a mean speed.")


def is_flag(raw: np.ndarray, factor: float, gaps: Sequence[float]) -> np.ndarray:
    """Mark the codes for a missing value among speeds that `factor` turns into m/s."""
    size = np.abs(raw)
    usual = np.isin(size.round(2), _FLAGS) & (size * factor > _FASTEST_DOUBT)
    return usual | (size * factor > _SURE_FLAG) | np.isin(raw, gaps)


def in_metres_per_second(
    raw: np.ndarray, units: str, signed: bool, where: str, gaps: Sequence[float]
) -> tuple[np.ndarray, int]:
    """Convert speeds, or `signed` components, with flags as gaps; and count the flags."""
    factor, size = METRES_PER_SECOND[units], np.abs(raw)
    flagged = is_flag(raw, factor, gaps)
    negative = (raw < 0) & ~flagged & (not signed)
    if negative.mean() > 0.1 and len(np.unique(raw[negative])) > 3:
        raise InputError(
            f"{where} has {negative.sum():,} negative values, so it is no wind speed. "
            "If it is a component, give column= both u and v."
        )
    if (odd := negative & (size < 99)).any():
        warn(f"{where}: {odd.sum():,} negative value(s), such as {raw[odd][0]:g}, became gaps.")
    flagged |= negative
    return np.where(flagged, np.nan, raw * factor), int(flagged.sum())


def settle_clock(
    clock: Clock, speeds: np.ndarray, source: str, options: Options
) -> tuple[Grid, str | None, list[str]]:
    """Return the grid for rows of `speeds`, its zone, and sentences on what was done."""
    if options.stamps not in (None, "start", "end"):
        raise InputError(f"stamps must be 'start' or 'end', not {options.stamps!r}.")
    if len(clock.times) < 2:
        raise NoDataError(f"{source}: Wind data need at least two time stamps, not 1.")
    ends = clock.ends if options.stamps is None else options.stamps == "end"
    try:
        times = to_utc(checked_index(clock.times), options.timezone, clock.zone).as_unit("ns")
        check_repeats(times, speeds)
        grid = find_grid(times, ~np.isnan(speeds), ends)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    moved = (options.timezone or clock.times.tz) and not are_dates(times)
    notes = ["Stamps marked the end of their period, and were moved to its start."] * ends
    return grid, "UTC" if moved else clock.zone, notes


def to_wind(
    frame: pd.DataFrame,
    fields: dict[str, dict[str, Any]],
    source: str,
    options: Options,
    zone: str | None,
    ends: bool = False,
    vectors: bool = False,
) -> tuple[xr.DataArray, list[str]]:
    """Check a source's speeds in m/s, and any directions: `frame` has the columns (kind, site).

    `fields` has each site's position. With `vectors`, the speeds were made from u and v.
    """
    speeds = frame["speed"]
    empty = speeds.columns[speeds.isna().all()]
    if len(empty) == speeds.shape[1]:
        raise NoDataError(f"{source} has no values for {listing(empty)}.")
    speeds = speeds.drop(columns=empty)
    values = speeds.to_numpy(float)
    grid, zone, notes = settle_clock(Clock(frame.index, zone, ends), values, source, options)
    notes += [f"Left out, having no values: {listing(empty)}."] if len(empty) else []
    degrees = None
    if "direction" in frame:
        degrees = grid.directions(
            frame["direction"].reindex(columns=speeds.columns).to_numpy(float)
        )
    try:
        wind = as_wind(pd.DataFrame(grid.means(values), grid.times, speeds.columns))
        known = pd.DataFrame([fields.get(site, {}) for site in speeds.columns])
        coords: dict[str, Any] = {f: ("site", known[f].to_numpy()) for f in known}
        wind = as_wind(
            wind.assign_coords(
                coords | ({} if degrees is None else {"direction": (wind.dims, degrees)})
            )
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    if vectors and time_step(wind) >= DAY:
        warn(
            f"{source} has daily values of the components u and v. The length of a day's mean "
            "vector is below its mean speed whenever the wind turns. Use hourly u and v, or a "
            "daily mean of the speed itself."
        )
    return wind.assign_attrs({"timezone": zone} if zone else {}), notes


def describe(wind: xr.DataArray) -> str:
    """Give the sites, span, step and coverage of wind data in a sentence."""
    step = time_step(wind)
    form = "%Y-%m-%d" if step >= DAY else "%Y-%m-%d %H:%M"
    first, last = wind.indexes["time"][[0, -1]].strftime(form)
    zone = f" ({wind.attrs['timezone']})" if "timezone" in wind.attrs and step < DAY else ""
    count = int(wind.count())
    return (
        f"{wind.sizes['site']} site(s) ({listing(wind.indexes['site'], 6)}), {first} to {last}"
        f"{zone}, every {step_name(step)}: {count:,} values, {count / wind.size:.1%} coverage, "
        f"mean {float(wind.mean()):.2f} m/s."
    )
