"""Plots of a fitted latent wind."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from bayeswind.data.geo import has_positions, map_longitudes
from bayeswind.errors import InputError
from bayeswind.plots.fits import chosen_site
from bayeswind.plots.style import BLUE, GREY, INK, axes, date_axis, finish, panels, plain

if TYPE_CHECKING:
    from bayeswind.models.latent_wind import LatentWindFit

_MOST_NAMES = 25
_DEFAULT_STEPS = 240


def loadings(fit: "LatentWindFit", *, ax: Any = None) -> Any:
    """Each site's lead, current and lagged loading: on the map, or by name without positions."""
    draws = fit.idata["posterior"].to_dataset()["loadings"]
    names, lags = [plain(name) for name in draws["site"].values], draws["lag"].values
    low, median, high = draws.quantile([0.025, 0.5, 0.975], ["chain", "draw"]).values
    if not has_positions(fit.wind):
        grid = panels(ax, len(lags), 3, (3.0, 1.2 + 0.2 * len(names)))
        for k, panel in enumerate(grid):
            panel.hlines(names, low[:, k], high[:, k], color=BLUE)
            panel.plot(median[:, k], names, "o", color=BLUE, ms=4)
            finish(panel, lags[k].capitalize(), "Loading, with its 95% interval")
        return grid[0].figure

    lat, lon = fit.wind["lat"].values, map_longitudes(fit.wind["lon"])
    grid = panels(ax, len(lags), 3, (3.6, 4.0))
    for k, panel in enumerate(grid):
        dots = panel.scatter(lon, lat, 130, median[:, k], norm=Normalize(), edgecolors=INK, lw=0.4)
        for name, x, y in zip(names, lon, lat, strict=True) if len(names) <= _MOST_NAMES else ():
            style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 7}
            panel.annotate(name, (x, y), (0, 8), **style)
        panel.margins(0.14)
        panel.set_aspect(1 / np.cos(np.radians(lat.mean())), adjustable="datalim")
        panel.figure.colorbar(dots, ax=panel, location="bottom", label="Loading")
        finish(panel, lags[k].capitalize(), "Longitude (°E)", "" if k else "Latitude (°N)")
    return grid[0].figure


def regional(
    fit: "LatentWindFit",
    *,
    start: Any = None,
    end: Any = None,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The smoothed regional wind with its band; by default over the end of the last stretch."""
    band = fit.regional_wind(seed=seed)
    if start is None and end is None:
        known = np.flatnonzero(band["median"].notnull())
        last = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)[-1]
        band = band.isel(time=last[-_DEFAULT_STEPS:])
    else:
        try:
            band = band.sel(time=slice(start, end))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError("start and end must be dates, such as '1980-01-31'.") from error
        if not band["median"].notnull().any():
            raise InputError(f"The record has no values from {start} to {end}.")
    ax, times = axes(ax), band["time"].values
    ax.axhline(0, color=GREY, lw=0.6)
    ax.plot(times, band["median"], color=BLUE, lw=1, label="median")
    ax.fill_between(
        times, band["lower"], band["upper"], color=BLUE, alpha=0.3, lw=0, label="95% interval"
    )
    date_axis(ax)
    return finish(ax, "Regional wind", "", "Standard deviations", ncols=2)


def quantiles(
    fit: "LatentWindFit",
    *,
    site: str | None = None,
    draws: int = 100,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """A site's observed quantiles against those of records simulated for the same times."""
    site = chosen_site(fit, site)
    observed = fit.wind.sel(site=site).dropna("time")
    series = fit.simulate(observed.indexes["time"], draws=draws, seed=seed).sel(site=site).values
    levels = np.r_[0.002, 0.005, np.linspace(0.01, 0.99, 50), 0.995, 0.998]
    x = np.quantile(observed.values, levels)
    low, median, high = np.quantile(np.quantile(series, levels, axis=1), [0.025, 0.5, 0.975], 1)
    ax = axes(ax, (4.4, 4.0))
    ax.axline((0, 0), slope=1, color=GREY, lw=0.8)
    ax.plot(x, median, ".", color=BLUE, ms=4, label="median")
    ax.fill_between(x, low, high, color=BLUE, alpha=0.25, lw=0, label="95% of simulations")
    return finish(ax, f"Quantiles at {plain(site)}", "Observed (m/s)", "Simulated (m/s)")


def _correlogram(ax: Axes, found: xr.Dataset) -> None:
    lags = found["lag"].values
    ax.plot(lags, found["observed"], ".-", color=INK, lw=1, label="observed")
    label = "95% of simulations"
    ax.fill_between(lags, found["lower"], found["upper"], color=BLUE, alpha=0.3, lw=0, label=label)
    ax.locator_params(axis="x", integer=True)


def lagged(
    fit: "LatentWindFit", *, sites: Sequence[str] | None = None, lags: int = 12, ax: Any = None
) -> Any:
    """One site's autocorrelation, and its cross-correlation with another, against simulations.

    By default the two `sites` are those of which the first leads the second most clearly.
    """
    found = fit.correlations(max(lags, 1))
    if sites is None:
        ahead = found["observed"].values[1]
        pair = np.unravel_index(np.nanargmax(ahead - ahead.T), ahead.shape)
        sites = found["site"].values[list(pair)].tolist()
    if isinstance(sites, str) or len(sites) != 2:
        raise InputError(f"sites must be the names of two sites, not {sites!r}.")
    first, second = (chosen_site(fit, str(site)) for site in sites)
    grid = panels(ax, 1 if first == second else 2, 2, (4.2, 3.4))
    _correlogram(grid[0], found.sel(site=first, other_site=first))
    finish(grid[0], f"Autocorrelation at {plain(first)}", "Lag (time steps)", "Correlation")
    if first != second:
        later = found.sel(site=first, other_site=second, drop=True)
        earlier = found.sel(site=second, other_site=first, drop=True).isel(lag=slice(None, 0, -1))
        _correlogram(grid[1], xr.concat([earlier.assign_coords(lag=-earlier["lag"]), later], "lag"))
        grid[1].axvline(0, color=GREY, lw=0.6)
        title = f"{plain(first)} with {plain(second)}"
        finish(grid[1], title, f"Time steps by which {plain(second)} is later").legend().remove()
    return grid[0].figure


def asymmetry(fit: "LatentWindFit", *, ax: Any = None) -> Any:
    """Lag-1 cross-correlations against how far east, and how far north, the later site lies."""
    if not has_positions(fit.wind):
        raise InputError("This plot needs every site's position. Give stations with lat and lon.")
    found = fit.correlations(1).sel(lag=1)
    grid = panels(ax, 2, 2, (4.2, 3.4))
    places = map_longitudes(fit.wind["lon"]), fit.wind["lat"].values
    for panel, degrees, way in zip(grid, places, ("east", "north"), strict=True):
        apart = (degrees - degrees[:, None]).ravel()
        panel.plot(apart, found["observed"].values.ravel(), ".", color=INK, ms=3, label="observed")
        simulated = found["median"].values.ravel()
        panel.plot(apart, simulated, "o", color=BLUE, mfc="none", ms=4, mew=0.5, label="simulated")
        title = f"Lag-1 correlation, {way}ward"
        finish(panel, title, f"Degrees {way} to the later site", frameon=True)
    return grid[0].figure


PLOTS = {
    "loadings": loadings,
    "regional": regional,
    "quantiles": quantiles,
    "lagged": lagged,
    "asymmetry": asymmetry,
}
