"""Plots of the hourly models' fits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from bayeswind.data.grid import time_step
from bayeswind.data.wind import WindLike
from bayeswind.diagnostics.eacf import ExtendedAutocorrelations
from bayeswind.diagnostics.series import lagged_correlation
from bayeswind.diagnostics.spells import spell_lengths
from bayeswind.errors import InputError
from bayeswind.models.garch.checks import replicas
from bayeswind.models.sampling import resolve_seed, whole_number
from bayeswind.plots.fits import chosen_site
from bayeswind.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    axes,
    date_axis,
    finish,
    panels,
    plain,
)

if TYPE_CHECKING:
    from bayeswind.models.garch.fit import HourlyFit

_HOUR = pd.Timedelta(hours=1)


def forecast(
    fit: "HourlyFit",
    *,
    steps: int = 24,
    site: str | None = None,
    turbine: Any = None,
    latest: WindLike | None = None,
    draws: int = 4000,
    seed: int = 0,
    ax: Any = None,
    **energy: Any,
) -> Any:
    """The fan of coming speeds; with a turbine, also of power, and the chance of each regime."""
    site = chosen_site(fit, site)
    table = fit.forecast_table(steps, turbine, draws=draws, seed=seed, latest=latest, **energy)
    table = table.loc[site]
    record = fit.wind if latest is None else fit._alike(latest, "latest")
    past = record.sel(site=site)[-max(steps, 24) :].to_series()
    grid = panels(ax, 1 if turbine is None else 3, 1, (6.4, 3.8 if turbine is None else 2.4))

    grid[0].plot(past.index, past, color=INK, lw=1.2, label="observed")
    _fan(grid[0], table, "speed")
    finish(grid[0], f"Forecast for {plain(site)}", "", "Wind speed (m/s)", ncols=4, loc=2)
    if turbine is None:
        return grid[0]
    _fan(grid[1], table, "power")
    finish(grid[1], "One turbine's power", "", "Power (kW)", ncols=3, loc=2)
    shares = {
        "none: too calm": table["chance_none"] - table["chance_cut_out"],
        "some": table["chance_some"],
        "full": table["chance_full"],
        "none: cut out": table["chance_cut_out"],
    }
    colours = (GREY, BLUE, GREEN, ORANGE)
    grid[2].stackplot(table.index, *shares.values(), labels=shares, colors=colours, alpha=0.7)
    grid[2].set(ylim=(0, 1.25), yticks=[0, 0.5, 1])
    for panel in grid[1:]:
        panel.sharex(grid[0])
    date_axis(grid[2])
    finish(grid[2], "Chance of no, some and full power", "", "Chance", ncols=4, loc=2)
    return grid[0].figure


def _fan(ax: Axes, table: pd.DataFrame, name: str) -> None:
    ax.plot(table.index, table[f"{name}_50%"], ".-", ms=3, color=BLUE, label="median")
    for share, alpha in ((75, 0.3), (95, 0.15)):
        low, high = (table[f"{name}_{50 + side * share / 2:g}%"] for side in (-1, 1))
        label = f"{share}% interval"
        ax.fill_between(table.index, low, high, color=BLUE, alpha=alpha, lw=0, label=label)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.2)
    date_axis(ax)


def check(
    fit: "HourlyFit",
    *,
    site: str | None = None,
    thresholds: Sequence[float] = (3.0, 12.0),
    draws: int = 40,
    seed: int = 0,
    ax: Any = None,
) -> Any:
    """A site's record against simulated ones: distribution, diurnal cycle, memory and spells.

    `thresholds` are two speeds in m/s, for the lengths of spells below the one and above the other.
    """
    if np.shape(thresholds) != (2,):
        raise InputError("thresholds must be a low and a high speed in m/s, such as (3, 12).")
    site, hours = chosen_site(fit, site), time_step(fit.wind) / _HOUR
    column, rng = (
        list(fit.wind["site"].values).index(site),
        np.random.default_rng(resolve_seed(seed)),
    )
    simulated = replicas(fit, whole_number("draws", draws, 2), rng)
    records = [fit.wind.to_numpy()[:, column], *(one[:, column].copy() for one in simulated)]
    times, top = fit.wind.indexes["time"], np.nanmax(records[0])
    grid = panels(ax, 6, 3, (3.4, 2.7))

    def draw(panel: Axes, x: Any, curves: list, log: bool = False) -> None:
        low, high = np.quantile(curves[1:], [0.025, 0.975], axis=0)
        first = panel is grid[0]
        label = "95% of simulations" if first else None
        panel.fill_between(x, low, high, color=BLUE, alpha=0.3, lw=0, label=label)
        observed = np.where(np.equal(curves[0], 0) & log, np.nan, curves[0])
        panel.plot(x, observed, color=INK, lw=1.2, label="observed" if first else None)
        panel.set_yscale("log" if log else "linear")

    levels = np.unique(np.nanquantile(records[0], 1 - np.geomspace(1e-5, 1, 200), method="higher"))
    seen = np.isfinite(records[0]).sum()
    draw(
        grid[0], levels, [(v[:, None] >= levels - 1e-6 * top).sum(0) / seen for v in records], True
    )
    finish(grid[0], f"Speeds at {plain(site)}", "Speed (m/s)", "Share at or above", loc=3)
    for panel, groups, title, name in (
        (grid[1], times.hour, "Diurnal cycle", "Hour"),
        (grid[2], times.month, "Seasons", "Month"),
    ):
        means = pd.DataFrame(np.transpose(records)).groupby(groups).mean().dropna()
        if len(means) == 1:  # a band needs a width
            means = means.iloc[[0, 0]].set_axis(means.index[0] + np.array([-0.5, 0.5]))
        draw(panel, means.index, list(means.T.to_numpy()))
        panel.locator_params(axis="x", integer=True, min_n_ticks=1)
        finish(panel, title, name, "Mean speed (m/s)")
    lags = np.unique(np.linspace(1, min(max(72 / hours, 10), seen / 4), 36).astype(int))
    draw(grid[3], lags * hours, [[lagged_correlation(v, v, k) for k in lags] for v in records])
    finish(grid[3], "Autocorrelation", "Lag (hours)")
    for panel, speed, side in zip(grid[4:], thresholds, ("below", "above"), strict=True):
        spells = [spell_lengths(v, speed, side == "above") for v in records]
        lengths = np.arange(1, max(spells[0].max(initial=0), 4) + 1)
        counts = [(one[:, None] >= lengths).sum(axis=0) for one in spells]
        draw(panel, lengths * hours, counts, spells[0].size > 0)
        finish(panel, f"Spells {side} {speed:g} m/s", "Length (hours)", "Number at least this long")
    return grid[0].figure


def autocorrelation(
    fit: "HourlyFit", *, site: str | None = None, lags: int | None = None, ax: Any = None
) -> Any:
    """The ACF and PACF of the scores, and the ACF of the residuals and of their squares."""
    site = chosen_site(fit, site)
    table = fit.autocorrelation(lags).loc[site]
    noise = 1.96 / np.sqrt(fit.residuals().sel(site=site).count().item())
    shown = [("scores", "acf"), ("scores", "pacf"), ("residuals", "acf")]
    shown.append(("squared residuals", "acf"))
    grid = panels(ax, 4, 2, (4.0, 2.4))
    for panel, (series, kind) in zip(grid, shown, strict=True):
        values = table.loc[series, kind]
        panel.axhspan(-noise, noise, color=GREY, alpha=0.3, lw=0)
        panel.vlines(values.index, 0, values, color=BLUE)
        finish(panel, f"{kind.upper()} of {series} at {plain(site)}", "Lag (steps)")
    return grid[0].figure


def extended_autocorrelations(table: ExtendedAutocorrelations, ax: Any = None) -> Axes:
    """Each cell as a cross if it differs from zero, and the suggested triangle of zeros."""
    ax, (p, q), (rows, columns) = axes(ax), table.order, np.indices(table.shape)
    inside = (rows >= p) & (columns - q >= rows - p)
    shade = np.ma.masked_equal(inside, False)
    ax.imshow(shade, cmap=ListedColormap([BLUE]), alpha=0.15, aspect="auto")
    for mark, colour, label in (("x", ORANGE, "differs from zero"), ("o", BLUE, "does not")):
        cells = table.symbols.to_numpy() == mark
        ax.plot(columns[cells], rows[cells], mark, color=colour, mfc="none", label=label)
    ax.set(xticks=table.columns, yticks=table.index)
    title = f"Extended autocorrelations suggest ARMA({p}, {q})"
    return finish(ax, title, "MA order", "AR order", loc=2, bbox_to_anchor=(1, 1))


PLOTS = {"forecast": forecast, "check": check, "autocorrelation": autocorrelation}
