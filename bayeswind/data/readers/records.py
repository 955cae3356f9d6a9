"""What every reader is asked, and what it hands back."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name
from bayeswind.data.grid import DAY, time_step
from bayeswind.data.readers.columns import Column
from bayeswind.data.stations import listing
from bayeswind.data.units import METRES_PER_SECOND, standard_units
from bayeswind.data.wind import as_wind
from bayeswind.errors import DataWarning, InputError

_FLAGS = (99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 32767, 99999)
_FASTEST_DOUBT = 40.0  # m/s: below this a 99 is weather, as it is in km/h or tenths


@dataclass(frozen=True)
class Options:
    """The arguments of `read_wind`, and two that the command line uses for references.

    `default_units` is for files that state none. `near_height`, in metres, chooses among speeds
    that differ only in their height.
    """

    column: Column | None = None
    units: str | None = None
    default_units: str | None = None
    near: tuple[float, float] | None = None
    near_height: float | None = None
    nodes: int = 4
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    dayfirst: bool | None = None
    missing: Sequence[str | float] = ()
    site_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None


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


def in_metres_per_second(
    raw: np.ndarray, units: str, signed: bool, where: str, options: Options
) -> tuple[np.ndarray, int]:
    """Convert speeds, or `signed` components, with flags as gaps; and count the flags."""
    factor = METRES_PER_SECOND[units]
    size = np.abs(raw)
    flagged = np.isin(size.round(2), _FLAGS) & (size * factor > _FASTEST_DOUBT) | (size > 1e5)
    flagged |= np.isin(raw, [flag for flag in options.missing if not isinstance(flag, str)])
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


def to_wind(
    speeds: pd.DataFrame,
    fields: dict[str, dict[str, Any]],
    source: str,
    options: Options,
    *,
    zone: str | None,
    ends: bool = False,
) -> tuple[xr.DataArray, list[str]]:
    """Check a source's speeds, in m/s. `fields` has each site's position; `zone` is its clock."""
    empty = speeds.columns[speeds.isna().all()]
    if len(empty) == speeds.shape[1]:
        raise InputError(f"{source} has no values for {listing(empty)}.")
    notes = [f"Left out, having no values: {listing(empty)}."] if len(empty) else []
    stamps = options.stamps or ("end" if ends else "start")
    try:
        wind = as_wind(speeds.drop(columns=empty), timezone=options.timezone, stamps=stamps)
        known = pd.DataFrame([fields.get(site, {}) for site in wind.indexes["site"]])
        wind = as_wind(wind.assign_coords({f: ("site", known[f].to_numpy()) for f in known}))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    if zone is not None:
        wind.attrs.setdefault("timezone", zone)
    if stamps == "end":
        notes.append("Stamps marked the end of their period, and were moved to its start.")
    return wind, notes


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
