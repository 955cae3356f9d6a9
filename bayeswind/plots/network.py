"""Plots of a network of stations."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from bayeswind.data.geo import distances_km, has_positions, map_longitudes
from bayeswind.data.grid import period_means, time_step
from bayeswind.data.transforms import harmonics
from bayeswind.errors import InputError
from bayeswind.models.sampling import flat_draws
from bayeswind.plots.style import BLUE, GREY, INK, ORANGE, axes, finish, labels

if TYPE_CHECKING:
    from bayeswind.models.base import Fit

_LEAST_PAIRS = 10
_MOST_NAMES = 15
_MOST_NUMBERS = 4  # more would run into each other on a map


def _anomalies(wind: xr.DataArray) -> pd.DataFrame:
    """Square roots of the speeds, less the annual cycle of each site that has a year of them."""
    roots = np.sqrt(wind.transpose("time", "site").values)
    times = wind.indexes["time"]
    design = np.column_stack([np.ones(len(times)), harmonics(times, 2)])
    for column in roots.T:
        seen = np.isfinite(column)
        if times[seen].month.nunique() == 12:
            column -= design @ np.linalg.lstsq(design[seen], column[seen])[0]
    return pd.DataFrame(roots, times)


def correlation(
    wind: xr.DataArray,
    site: xr.DataArray | None = None,
    fit: "Fit | None" = None,
    ax: Axes | None = None,
) -> Axes:
    """Each pair's correlation against its distance; the pairs with `site` stand out."""
    count = wind.sizes["site"]
    if not has_positions(wind) or count + (site is not None and has_positions(site)) < 2:
        raise InputError("This plot needs two or more positions. Give stations with lat and lon.")
    ax = axes(ax)
    apart, pairs = distances_km(wind), np.triu_indices(count, 1)
    if count > 1:
        r = _anomalies(wind).corr(min_periods=_LEAST_PAIRS).to_numpy()
        size = 16 if count < 20 else 5
        ax.scatter(apart[pairs], r[pairs], s=size, color=GREY, lw=0, label="pairs of stations")
    if site is not None and has_positions(site):
        # A campaign is too short to have its season removed.
        own = period_means(site, max(time_step(wind), time_step(site)))
        others = period_means(wind, time_step(own)).reindex(time=own["time"])
        roots = pd.DataFrame(np.sqrt(np.hstack([own.values, others.values])))
        with_site = roots.corr(min_periods=_LEAST_PAIRS).iloc[0, 1:]
        label = f"{labels(site['site'].values)[0]} with each, while measured"
        ax.scatter(distances_km(site, wind)[0], with_site, s=26, color=ORANGE, lw=0, label=label)
    if fit is not None and type(fit.model).__name__ == "FractionalARIMA" and count > 1:
        km = np.linspace(0, apart.max(), 60)
        alpha, beta = (flat_draws(fit.idata, n)[:, None] for n in ("alpha", "beta"))
        low, median, high = np.quantile(alpha * np.exp(-beta * km), [0.025, 0.5, 0.975], axis=0)
        ax.fill_between(km, low, high, color=BLUE, alpha=0.2, lw=0)
        ax.plot(km, median, color=BLUE, label="fitted, for the innovations")
    ax.set(xlim=(0, None), ylim=(None, 1))
    return finish(ax, "Correlation against distance", "Distance (km)", "Correlation")


def weights(shares: pd.Series, ax: Axes | None = None) -> Axes:
    """The weights of the references that count most, as bars."""
    largest = shares.loc[shares.abs().nlargest(_MOST_NAMES).index].sort_values()
    ax = axes(ax)
    places = np.arange(len(largest))
    bars = ax.barh(places, largest, 0.65, color=np.where(largest < 0, GREY, BLUE))
    ax.bar_label(bars, fmt="%.2f", padding=3, fontsize="small")
    ax.set_yticks(places, labels(largest.index), fontsize="small")
    ax.set_ylim(min(-0.6, len(largest) - 4), len(largest) - 0.4)
    low, high = min(largest.min(), 0), max(largest.max(), 0)
    room = 0.3 * (high - low)  # for the numbers at the bars' ends
    ax.set_xlim(low - room * (low < 0), high + room)
    some = f": the largest {len(largest)} of {len(shares)}" if len(shares) > len(largest) else ""
    return finish(ax, f"Reference weights{some}", "Weight")


def station_map(
    wind: xr.DataArray, shares: pd.Series | None, site: xr.DataArray | None, ax: Axes | None = None
) -> Axes:
    """The references by position, each with an area that shows its weight."""
    ax = axes(ax, (5.6, 4.6))
    names, lat = wind["site"].values, wind["lat"].values
    lon, short = map_longitudes(wind["lon"]), labels(names)
    share = np.zeros(len(names)) if shares is None else shares.reindex(names).fillna(0).to_numpy()
    areas = 12 + 800 * np.abs(share) / max(np.abs(share).sum(), 2 * np.abs(share).max(), 1e-9)
    ax.scatter(lon, lat, s=areas, c=np.where(share < 0, GREY, BLUE), alpha=0.6, lw=0)
    for rank, i in enumerate(np.argsort(-np.abs(share))):
        weighed = share[i] and rank < _MOST_NUMBERS
        label = short[i] + (f"  {share[i]:.2f}" if weighed else "")
        if len(names) <= _MOST_NAMES:
            below = (0, -2 - np.sqrt(areas[i]) / 2)
            style: dict[str, Any] = {
                "textcoords": "offset points",
                "ha": "center",
                "va": "top",
                "size": "small",
            }
            ax.annotate(label, (lon[i], lat[i]), below, **style)
        elif weighed:  # in a dense network the names would cover each other
            ax.plot(lon[i], lat[i], "s^vD"[rank], color=INK, ms=4, label=label)
    if site is not None and has_positions(site):
        where = map_longitudes(site["lon"], beside=lon)[0], site["lat"].item()
        ax.plot(*where, "*", ms=14, color=ORANGE)
        style = {"textcoords": "offset points", "ha": "center", "color": ORANGE}
        ax.annotate(labels(site["site"].values)[0], where, (0, 9), fontweight="bold", **style)
    ax.margins(0.14)
    ax.set_aspect(1 / max(np.cos(np.radians(lat.mean())), 0.05), adjustable="datalim")
    title = "References" if shares is None else "References and their weights"
    return finish(ax, title, "Longitude (° east)", "Latitude (° north)")
