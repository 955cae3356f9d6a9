"""Plots of the checks that a reviewer asks for."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayeswind.assessment.result import Assessment
from bayeswind.errors import InputError
from bayeswind.plots.style import BLUE, COLOURS, GREY, ORANGE, axes, date_axis, finish, labels
from bayeswind.studies.consistency import wind_index

_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


def consistency(result: Assessment, *, ax: Axes | None = None) -> Axes:
    """Each reference's annual means as a share of its usual; those that count most in colour."""
    if result.references is None:
        raise InputError("This plot needs references, and the result has none.")
    index = wind_index(result.references).dropna(axis=1, how="all")
    if result.weights is not None:
        index = index[result.weights.reindex(index.columns).abs().sort_values()[::-1].index]
    index = index.reindex(range(index.index[0], index.index[-1] + 1))
    named, others = index.iloc[:, : len(COLOURS) - 1], index.iloc[:, len(COLOURS) - 1 :]
    ax = axes(ax, (7.2, 3.4))
    for name, label, colour in zip(named, labels(index.columns), cycle(COLOURS), strict=False):
        ax.plot(named[name], ".-", color=colour, lw=1.2, ms=4, label=label)
    if others.shape[1]:
        lines = ax.plot(others, color=GREY, lw=0.6, alpha=0.5, zorder=1)
        lines[0].set_label(f"{others.shape[1]} more")
    ax.axhline(1, color=GREY, lw=0.6, zorder=0)
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, "The references' wind index", "", "Annual mean over usual", **_BESIDE)


def held_out(months: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The error of each month of `held_out_months`, beside that of least squares."""
    ax = axes(ax, (7.2, 3.4))
    starts = months.index.to_timestamp()
    middles = starts + pd.Timedelta(days=14)
    ax.axhline(0, color=GREY, lw=0.6)
    ax.plot(middles, months["error"], "o", color=BLUE, ms=5, label="this model")
    ax.plot(middles, months["least_squares"], "x", color=ORANGE, ms=5, label="least squares")
    for start in starts[months["part"].diff() > 0]:
        ax.axvline(start, color=GREY, lw=0.6, ls="--")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    date_axis(ax)
    return finish(
        ax, "Error of each held-out month's mean", "", "Predicted less measured", **_BESIDE
    )
