"""Plots of the measurements behind a result."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.dates import date2num

from bayeswind.assessment.result import Assessment
from bayeswind.data.grid import daily_means, period_means, time_step
from bayeswind.errors import InputError
from bayeswind.plots.style import BLUE, INK, ORANGE, axes, date_axis, finish, labels

_SHOWN_STEPS = 120
_MOST_NAMES = 55
_LONG = pd.Timedelta(days=400)


def _site(result: Assessment) -> xr.DataArray:
    if result.site is None:
        raise InputError("This plot needs measurements at the site, and the result has none.")
    return result.site


def daily_table(wind: xr.DataArray) -> pd.DataFrame:
    """Daily means, a column for each site."""
    daily = daily_means(wind)
    return pd.DataFrame(daily.values, daily.indexes["time"], daily["site"].values)


def _speed_label(result: Assessment, start: str) -> str:
    height = result.settings["height"]
    return f"{start} (m/s)" if height is None else f"{start} at {height:g} m (m/s)"


def _monthly(speeds: pd.Series) -> pd.Series:
    means = speeds.resample("MS").mean()
    days = speeds.dropna().resample("D").size().gt(0).resample("MS").sum().reindex(means.index)
    # A month of a few days would stand out for its noise alone.
    return means.where(days >= min(10, days.max())).shift(14, freq="D")


def record(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """The campaign within the reconstructed long record: by month, or by day if that is short."""
    site = daily_table(_site(result)).iloc[:, 0]
    if result.series is not None:
        whole, name = result.series.sel(quantile=0.5).to_series(), "reconstructed"
    elif result.references is not None:
        whole, name = daily_table(result.references).mean(axis=1), "mean of the references"
    else:
        whole, name = site, ""
    monthly = whole.index[-1] - whole.index[0] > _LONG
    means = _monthly if monthly else lambda speeds: speeds.resample("D").mean()
    ax = axes(ax, (7.2, 3.4))
    if name:
        ax.plot(means(whole), ".-", color=BLUE, lw=0.7, ms=1.5, alpha=0.55, label=name)
    if monthly and (years := means(whole).rolling(12, center=True).mean()).count() > 12:
        ax.plot(years, color=BLUE, lw=1.8, label="12-month mean")
    ax.plot(means(site), ".-", color=ORANGE, lw=1.5, ms=4, label="measured")
    ax.axvspan(*site.dropna().index[[0, -1]], color=ORANGE, alpha=0.1, lw=0)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.12 * (high - low))
    ax.margins(x=0.01)
    date_axis(ax)
    label = _speed_label(result, "Monthly mean" if monthly else "Daily mean")
    title = "The campaign within the long record" if name else "The campaign"
    return finish(ax, title, "", label, ncols=3, loc="upper left")


def series(
    result: Assessment, *, start: Any = None, end: Any = None, ax: Axes | None = None
) -> Axes:
    """The reconstructed speeds with their 95% band; by default around the campaign's start."""
    site = _site(result)
    if result.series is None:
        raise InputError(f"{type(result.model).__name__} gave no reconstructed series.")
    band, step = result.series.transpose("time", "quantile"), time_step(result.series)
    if start is None and end is None:
        start = max(site.indexes["time"][0] - _SHOWN_STEPS // 4 * 3 * step, band.indexes["time"][0])
        end = start + _SHOWN_STEPS * step
    try:
        band = band.sel(time=slice(start, end))
    except (KeyError, TypeError, ValueError):
        raise InputError("start and end must be dates such as '2020-01-31'.") from None
    if band.sizes["time"] == 0:
        raise InputError(f"The series has no values from {start} to {end}.")
    ax = axes(ax, (7.2, 3.4))
    times, (low, median, high) = band["time"].values, band.values.T
    ax.fill_between(times, low, high, color=BLUE, alpha=0.22, lw=0, label="95% band")
    ax.plot(times, median, color=BLUE, lw=1, label="reconstructed")
    measured = period_means(site, max(step, time_step(site))).reindex(time=times)
    if measured.notnull().any():
        ax.plot(times, measured.values[:, 0], ".-", color=ORANGE, lw=1, ms=3, label="measured")
    ax.set_ylim(0, ax.get_ylim()[1] * 1.1)
    ax.margins(x=0.01)
    date_axis(ax)
    label = _speed_label(result, "Speed")
    return finish(ax, "The reconstructed series", "", label, ncols=3, loc="upper left")


def correlations(result: Assessment) -> pd.Series:
    """Each reference's correlation with the site's daily means; NaN without three days shared."""
    site = daily_table(_site(result)).iloc[:, 0]
    if result.references is None:
        raise InputError("This plot needs references, and the result has none.")
    others = daily_table(result.references).reindex(site.index)
    with np.errstate(invalid="ignore", divide="ignore"):
        return others.apply(lambda column: column.corr(site, min_periods=3))


def scatter(result: Assessment, *, reference: str | None = None, ax: Axes | None = None) -> Axes:
    """The site's daily means against one reference's; by default the best correlated."""
    r = correlations(result).dropna()
    assert result.references is not None
    name = r.idxmax() if reference is None and len(r) else str(reference)
    if name not in r.index:
        raise InputError(f"reference must be one that overlaps the site: {', '.join(r.index)}.")
    site = daily_table(_site(result)).iloc[:, 0]
    other = daily_table(result.references)[name].reindex(site.index)
    both = site.notna() & other.notna()
    x, y = other[both].to_numpy(), site[both].to_numpy()
    ax = axes(ax, (4.8, 4.2))
    label = f"{len(x):,} days, r = {r[name]:.2f}"
    ax.scatter(x, y, s=12 if len(x) < 500 else 6, color=BLUE, alpha=0.5, lw=0, label=label)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=INK, lw=1, label="least squares")
    ax.set(xlim=(0, None), ylim=(0, None))
    short = labels(r.index)[r.index.get_loc(name)], labels([result.name])[0]
    titles = (f"{one}, daily mean (m/s)" for one in short)
    return finish(ax, "The site against a reference", *titles, loc="upper left")


def coverage(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """The share of each month's days that the site and each reference have."""
    records = [wind for wind in (_site(result), result.references) if wind is not None]
    days = pd.concat([daily_table(wind) for wind in records], axis=1, sort=True)
    present = days.notna().resample("MS").sum()
    shares = present.to_numpy().T / present.index.days_in_month.to_numpy()
    edges = date2num(pd.date_range(present.index[0], periods=len(present) + 1, freq="MS"))
    ax = axes(ax, (7.2, 1.2 + 0.16 * min(len(shares), _MOST_NAMES)))
    for row, share in enumerate(shares):
        shades = LinearSegmentedColormap.from_list("", ["#F0F0F0", BLUE if row else ORANGE])
        place = (edges[0], edges[-1], -row - 0.4, -row + 0.4)
        ax.imshow(share[None], shades, extent=place, vmin=0, vmax=1, interpolation="nearest")
    every = -(-len(shares) // _MOST_NAMES)
    names = labels(days.columns)[::every]
    ax.set_yticks(-np.arange(len(shares))[::every], names, fontsize="small")
    ax.set(ylim=(0.4 - len(shares), 0.6), aspect="auto")
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    date_axis(ax)
    return finish(ax, "Days with data, by month (grey is none)")
