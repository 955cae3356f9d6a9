"""Plots of a result's answer: how much wind and energy, and how sure."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayeswind.assessment.result import Assessment
from bayeswind.assessment.reweighting import CONFLICT_LEVEL
from bayeswind.errors import InputError
from bayeswind.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    axes,
    density_axis,
    finish,
    plain,
    smooth_density,
)
from bayeswind.plots.wording import axis_label, horizon, in_words, with_unit

_MOST_NAMES = 30


def _draws(result: Assessment, quantity: str | None, years: int | None) -> tuple[str, np.ndarray]:
    posterior = result.idata["posterior"].to_dataset()
    quantity = quantity or result.main_quantity
    known = [str(name) for name in posterior if f"future_{name}" in posterior]
    if quantity not in known:
        raise InputError(f"quantity must be one of {', '.join(known)}; got {quantity!r}.")
    if years is None:
        return quantity, posterior[quantity].values.ravel()
    if years not in (horizons := posterior["years"].values.tolist()):
        raise InputError(f"years must be one of {horizons}, the horizons that were assessed.")
    return quantity, posterior[f"future_{quantity}"].sel(years=years).values.ravel()


def posterior(
    result: Assessment,
    *,
    quantity: str | None = None,
    years: int | None = None,
    truth: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A quantity's posterior with its 95% interval, P50 and P90, and a known `truth` if any."""
    quantity, draws = _draws(result, quantity, years)
    ax = axes(ax)
    x, height = smooth_density(draws)
    low, p90, p50, high = np.quantile(draws, [0.025, 0.1, 0.5, 0.975])
    inside = np.linspace(low, high, 200)
    ax.plot(x, height, color=BLUE)
    for value, name, line in ((p50, "P50", "-"), (p90, "P90", "--")):
        label = f"{name}  {with_unit(value, quantity)}"
        ax.plot([value] * 2, [0, np.interp(value, x, height)], line, color=INK, lw=1.3, label=label)
    shade: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "lw": 0, "label": "95% interval"}
    ax.fill_between(inside, np.interp(inside, x, height), **shade)
    if truth is not None:
        label = f"true  {with_unit(truth, quantity)}"
        ax.plot([truth] * 2, [0, height.max()], color=ORANGE, lw=2, label=label)
    density_axis(ax, 1.2)
    ax.locator_params(axis="x", nbins=6)
    title = f"{in_words(quantity).capitalize()}, {horizon(result, years)}"
    return finish(ax, title, axis_label(quantity), loc="upper right")


def exceedance(result: Assessment, *, quantity: str | None = None, ax: Axes | None = None) -> Axes:
    """The probability of exceeding each value, for the long term and each coming horizon."""
    quantity = _draws(result, quantity, None)[0]
    ax = axes(ax)
    chances = np.linspace(0.01, 0.99, 99)
    horizons = result.settings["years"]
    for years, colour in [*zip(horizons, cycle(COLOURS[1:-1])), (None, BLUE)]:
        values = np.quantile(_draws(result, quantity, years)[1], 1 - chances)
        width = 2.0 if years is None else 1.3
        ax.plot(values, chances, color=colour, lw=width, label=horizon(result, years))
    ax.set_yticks([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="#E3E3E3", lw=0.6)
    ax.set_ylim(0, 1)
    ax.locator_params(axis="x", nbins=6)
    return finish(ax, "Exceedance by horizon", axis_label(quantity), "Chance of exceeding", loc=1)


def uncertainty(
    result: Assessment,
    *,
    quantity: str | None = None,
    years: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The standard deviation from each source alone, as a percentage of the mean."""
    percent = result.uncertainty(quantity, years)["percent"]
    ax = axes(ax, (6.4, 1.4 + 0.35 * len(percent)))
    colours = [INK if str(name).startswith("total") else BLUE for name in percent.index]
    places = -np.arange(len(percent))
    bars = ax.barh(places, percent, 0.65, color=colours)
    ax.bar_label(bars, fmt="%.1f%%", padding=3, fontsize="small")
    ax.set_yticks(places, [plain(name) for name in percent.index])
    ax.margins(x=0.15)
    title = f"Uncertainty of {in_words(quantity or result.main_quantity)}"
    return finish(ax, title, f"Standard deviation (% of the mean), {horizon(result, years)}")


def prior(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """The expert's prior, the data alone, and the two together."""
    expert = result.prior
    if expert is None:
        raise InputError("This result has no prior. Give one with with_prior.")
    ax = axes(ax)
    curves = {"posterior": smooth_density(_draws(result, expert.quantity, None)[1])}
    if result.site is not None:
        alone = result.with_prior(None)
        curves["data alone"] = smooth_density(_draws(alone, expert.quantity, None)[1])
    ends = np.concatenate([expert.ppf([0.01, 0.99]), *(x for x, _ in curves.values())])
    x = np.linspace(ends.min(), ends.max(), 600)
    ax.plot(x, expert.pdf(x), color=ORANGE, label="prior")
    if "data alone" in curves:
        ax.plot(*curves["data alone"], "--", color=INK, lw=1.2, label="data alone")
    ax.plot(*curves["posterior"], color=BLUE, lw=2, label="posterior")
    ax.fill_between(*curves["posterior"], color=BLUE, alpha=0.18, lw=0)
    density_axis(ax, 1.1)
    return finish(ax, "Prior, data and posterior", axis_label(expert.quantity))


def intervals(table: pd.DataFrame, colours: Any, ax: Axes | None) -> Axes:
    """A row for each line of a summary table: its interval, with P50 as a dot."""
    few = len(table) <= _MOST_NAMES
    ax = axes(ax, (6.4, 1.5 + 0.28 * min(len(table), _MOST_NAMES)))
    places = -np.arange(len(table))
    ax.hlines(places, table["lower"], table["upper"], color=colours, lw=2 if few else 1)
    ax.scatter(table["P50"], places, s=30 if few else 6, color=colours, zorder=3)
    every = -(-len(table) // _MOST_NAMES)
    ax.set_yticks(places[::every], [plain(name) for name in table.index[::every]])
    ax.set_ylim(-len(table) + 0.4, 0.6)
    return ax


def sensitivity(
    result: Assessment, *, priors: Any, quantity: str | None = None, ax: Axes | None = None
) -> Axes:
    """P50 and the 95% interval under each of `priors`, beside those from the data alone."""
    quantity = quantity or result.main_quantity
    table = result.sensitivity(priors, quantity)
    conflicts = (table["p_value"] < CONFLICT_LEVEL).to_numpy()
    ax = intervals(table, [INK, *np.where(conflicts, ORANGE, BLUE)[1:]], ax)
    ax.axvspan(*table.iloc[0][["lower", "upper"]], color=GREY, alpha=0.12, lw=0, zorder=0)
    note = f"; orange conflicts with the data (p < {CONFLICT_LEVEL})" if conflicts.any() else ""
    return finish(
        ax, "Sensitivity to the prior", f"{axis_label(quantity)}\nP50 and 95% interval{note}"
    )
