"""The regular time grid of wind data: its step, its means and its stretches."""

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name
from bayeswind.data.direction import directions_of, from_vectors, to_vectors
from bayeswind.errors import InputError

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
MIN_COVERAGE = 0.75


def time_step(wind: xr.DataArray) -> pd.Timedelta:
    """Return the time between the stamps of wind data."""
    times = wind.indexes["time"]
    if len(times) < 2:
        raise InputError(f"Wind data need at least two time stamps, not {len(times)}.")
    return times[1] - times[0]


def period_means(
    wind: xr.DataArray, period: pd.Timedelta, min_coverage: float = MIN_COVERAGE
) -> xr.DataArray:
    """Average wind data over periods that start at midnight; see `daily_means`."""
    if not 0 <= min_coverage <= 1:
        raise InputError(f"min_coverage is a share from 0 to 1, such as 0.75, not {min_coverage}.")
    step = time_step(wind)
    if step > period:
        raise InputError(f"Values {step_name(step)} apart have no means over {step_name(period)}.")
    ordered = wind.transpose("time", ...)
    periods = wind.indexes["time"].floor(period)
    if step == period and periods[0] == wind.indexes["time"][0]:
        return wind.copy()
    starts = np.flatnonzero(np.r_[True, periods[1:] != periods[:-1]])
    present = ~np.isnan(ordered.to_numpy())
    counts = np.add.reduceat(present, starts, dtype=np.int32)
    totals = np.add.reduceat(np.where(present, ordered.to_numpy(), 0.0), starts)
    needed = max(min_coverage * (period // step) - 1e-9, 1)
    enough = counts >= needed
    means = np.where(enough, totals / np.maximum(counts, 1), np.nan)
    result = ordered.isel(time=starts).copy(data=means)
    if (degrees := directions_of(ordered)) is not None:
        # Calm hours have no direction, so a period with enough speeds needs only one.
        enough |= np.add.reduceat(~np.isnan(degrees), starts, dtype=np.int32) >= needed
        mean = np.where(enough, from_vectors(np.add.reduceat(to_vectors(degrees), starts)), np.nan)
        result = result.assign_coords(direction=(result.dims, mean, wind["direction"].attrs))
    return result.assign_coords(time=periods[starts].to_numpy()).transpose(*wind.dims)


def daily_means(wind: xr.DataArray, min_coverage: float = MIN_COVERAGE) -> xr.DataArray:
    """Average wind data by calendar day.

    Parameters
    ----------
    wind : xarray.DataArray
        Wind data at a step of a day or less, in m/s.
    min_coverage : float
        A day with less than this share of its values becomes a gap.

    Returns
    -------
    xarray.DataArray
        Daily means in m/s, stamped at midnight. Directions get their circular means.
    """
    return period_means(wind, DAY, min_coverage)


def coverage_rule(wind: xr.DataArray) -> str:
    """Return a sentence, with a space before it, on why days of these data may not count."""
    step = time_step(wind)
    if step >= DAY:
        return ""
    return (
        f" A day counts if it has {MIN_COVERAGE:.0%} of its {DAY // step} values, one every "
        f"{step_name(step)}; to count thinner days, pass "
        "bayeswind.data.grid.daily_means(wind, min_coverage=0.5)."
    )


def stretches(wind: xr.DataArray, max_gap: int | str | pd.Timedelta = "10D") -> list[slice]:
    """Split the record wherever no site has a value for longer than `max_gap`.

    `max_gap` is a duration or a number of steps. Each slice of time positions starts and ends on a
    row with a value.
    """
    steps = max_gap if isinstance(max_gap, int) else pd.Timedelta(max_gap) // time_step(wind)
    values = wind.transpose("time", ...).to_numpy().reshape(wind.sizes["time"], -1)
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) - 1 > steps) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]
