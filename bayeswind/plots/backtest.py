"""Plots of a backtest: whether the intervals hold, and how large the errors are."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayeswind.plots.style import COLOURS, GREY, axes, finish, plain
from bayeswind.studies.backtest_scores import LEVELS, Backtest


def calibration(backtest: Backtest, *, ax: Axes | None = None) -> Axes:
    """How often intervals held the truth, against how often they said that they would.

    The model's curves have bars of two standard errors, which treat stations as independent.
    """
    runs, summary = backtest.runs.dropna(subset="rank"), backtest.summary()
    ax = axes(ax, (5.6, 5.0))
    stated = np.linspace(0, 0.99, 100)
    ax.fill_between([0, 1], [0, 1], color=GREY, alpha=0.1, lw=0)
    ax.text(0.97, 0.5, "too narrow", ha="right", color=GREY, fontstyle="italic")
    colours = dict(zip(sorted(runs["days"].unique()), cycle(COLOURS)))
    for method, dashes in zip(runs["method"].unique(), cycle(("-", "--", ":"))):
        for days, ranks in runs[runs["method"] == method].groupby("days")["rank"]:
            held = (np.abs(ranks.to_numpy()[:, None] - 0.5) <= stated / 2).mean(axis=0)
            style: dict[str, Any] = {"color": colours[days], "lw": 1.8 if dashes == "-" else 1.0}
            ax.plot(stated, held, dashes, label=plain(f"{method}, {days} days"), **style)
            if dashes == "-":
                row = summary.loc[(days, method)]
                shares, se = (
                    row[[f"coverage_{level}{end}" for level in LEVELS]].to_numpy()
                    for end in ("", "_se")
                )
                bars: dict[str, Any] = style | {"fmt": "o", "ms": 3, "capsize": 2, "lw": 0.8}
                ax.errorbar(np.divide(LEVELS, 100), shares, 2 * se, **bars)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(0, 1), ylim=(0, 1.01))
    labels = "Stated probability of the interval", "Share of intervals that held the truth"
    return finish(ax, "Calibration", *labels, loc="lower right")


def errors(backtest: Backtest, *, ax: Axes | None = None) -> Axes:
    """Each method's rms error against the campaign's length."""
    rmse = backtest.summary()["rmse"]
    ax = axes(ax)
    for method, colour in zip(backtest.runs["method"].unique(), cycle(COLOURS)):
        width = 2.4 if method == backtest.settings["model"] else 1.1
        ax.plot(
            rmse.xs(method, level="method"), "o-", color=colour, lw=width, ms=4, label=plain(method)
        )
    days = rmse.index.unique("days")
    ax.set(xscale="log", ylim=(0, None))
    ax.set_xticks(days, map(str, days))
    ax.minorticks_off()
    labels = "Days of measurement", "Rms error (% of the true mean speed)"
    return finish(ax, "Error by method", *labels, ncols=2, loc="lower left")


PLOTS = {"calibration": calibration, "errors": errors}
