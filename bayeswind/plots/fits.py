"""Plots that any model's fit has."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from bayeswind.errors import InputError
from bayeswind.plots import network
from bayeswind.plots.style import (
    BLUE,
    INK,
    axes,
    date_axis,
    density_axis,
    finish,
    panels,
    plain,
    smooth_density,
)

if TYPE_CHECKING:
    from bayeswind.models.base import Fit

_MOST_LABELS = 12
_MOST_STEPS = 20_000  # of the record that a check simulates, which bounds its time


def parameters(fit: "Fit", *, names: Sequence[str] | None = None, ax: Any = None) -> Any:
    """A panel for each parameter: a scalar's density by chain, or an array's 95% intervals."""
    posterior = fit.idata["posterior"].to_dataset()
    known = [str(n) for n, v in posterior.items() if v.size and {"chain", "draw"} <= set(v.dims)]
    chosen = known if names is None else [names] if isinstance(names, str) else list(names)
    if not chosen or not set(chosen) <= set(known):
        raise InputError(f"names must be among {', '.join(known)}; got {names!r}.")
    grid = panels(ax, len(chosen), 3, (3.0, 2.0))
    for name, panel in zip(chosen, grid, strict=True):
        draws = posterior[name].transpose("chain", "draw", ...)
        (_scalar if draws[0, 0].size == 1 else _array)(draws, panel)
        finish(panel, plain(name))
        panel.tick_params(labelsize="small")
    return grid[0].figure


def _scalar(draws: xr.DataArray, ax: Axes) -> None:
    for chain in draws.values:
        ax.plot(*smooth_density(chain), color=BLUE, lw=0.6, alpha=0.6)
    ax.fill_between(*smooth_density(draws.values), color=BLUE, alpha=0.2, lw=0)
    ax.locator_params(axis="x", nbins=4)
    density_axis(ax)


def _array(draws: xr.DataArray, ax: Axes) -> None:
    low, median, high = np.quantile(draws.values, [0.025, 0.5, 0.975], axis=(0, 1)).reshape(3, -1)
    places = np.arange(len(median))
    few = len(places) <= _MOST_LABELS
    ax.vlines(places, low, high, color=BLUE, lw=1.5 if few else 0.8)
    ax.plot(places, median, "o", color=BLUE, ms=4 if few else 2)
    ax.set_xlim(-0.5, len(places) - 0.5)
    dims = draws.dims[2:]
    if few:
        index = pd.MultiIndex.from_product([draws[dim].values for dim in dims])
        labels = [plain(", ".join(map(str, key))) for key in index]
        ax.set_xticks(places, labels, rotation=90 if len("".join(labels)) > 20 else 0)
    else:
        ax.set_xticks([places.mean()], [" × ".join(f"{draws.sizes[d]} {d}" for d in dims)])
        ax.tick_params(axis="x", length=0)


def chosen_site(fit: "Fit", site: str | None) -> str:
    names = [str(name) for name in fit.wind["site"].values]
    if site is not None and str(site) not in names:
        raise InputError(f"The fit has no site {site!r}. Choose from: {', '.join(names)}.")
    return names[0] if site is None else str(site)


def simulated(
    fit: "Fit", *, site: str | None = None, draws: int = 20, seed: int = 0, ax: Axes | None = None
) -> Axes:
    """The distribution of a site's speeds, beside records simulated for the same times."""
    site = chosen_site(fit, site)
    observed = fit.wind.sel(site=site).dropna("time")[-_MOST_STEPS:]
    series = fit.simulate(observed.indexes["time"], draws=draws, seed=seed).sel(site=site).values
    # Bins a whole number of rounding steps wide, or rounded records would look like a comb.
    step = max(np.median(np.diff(np.unique(observed.values))), 1e-6)
    top = np.quantile(observed.values, 0.999) * 1.25
    width = step * np.ceil(top / 30 / step)
    edges = np.arange(-step / 2, top + width, width)
    shares = np.array([np.histogram(one, edges)[0] for one in (observed.values, *series)])
    shares = 100 * shares / observed.size / width
    ax = axes(ax)
    low, high = shares[1:].min(axis=0), shares[1:].max(axis=0)
    label = f"range of {draws} simulations"
    ax.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.35, label=label)
    ax.stairs(shares[0], edges, color=INK, lw=1.3, label="observed")
    ax.set(xlim=(0, edges[-1]), ylim=(0, None))
    title = f"Observed and simulated speeds at {plain(site)}"
    return finish(ax, title, "Wind speed (m/s)", "Share of time (% per m/s)")


def forecast(
    fit: "Fit",
    *,
    steps: int = 24,
    site: str | None = None,
    draws: int = 1000,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The end of a site's record, and the fan of the `steps` that follow."""
    site = chosen_site(fit, site)
    coming = fit.forecast(steps, draws=draws, seed=seed).sel(site=site)
    past = fit.wind.sel(site=site)[-max(2 * steps, 24) :]
    ax = axes(ax)
    ax.plot(past["time"].values, past.values, color=INK, lw=1.2, label="observed")
    times = coming["time"].values
    ax.plot(times, coming.median("draw").values, ".-", ms=3, color=BLUE, label="median")
    for share, alpha in ((0.5, 0.3), (0.95, 0.15)):
        band = np.quantile(coming.values, [(1 - share) / 2, (1 + share) / 2], axis=0)
        ax.fill_between(times, *band, color=BLUE, alpha=alpha, lw=0, label=f"{share:.0%} interval")
    ax.set_ylim(0, ax.get_ylim()[1] * 1.12)
    date_axis(ax)
    return finish(ax, f"Forecast for {plain(site)}", "", "Wind speed (m/s)", ncols=4, loc=2)


def correlation(fit: "Fit", *, ax: Axes | None = None) -> Axes:
    """The correlation of each pair of stations against the distance between them."""
    return network.correlation(fit.wind, fit=fit, ax=ax)


PLOTS = {
    "parameters": parameters,
    "simulated": simulated,
    "forecast": forecast,
    "correlation": correlation,
}
