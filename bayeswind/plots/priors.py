"""Plots of an expert's prior, to show the expert before any data."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from bayeswind.plots.style import BLUE, COLOURS, INK, axes, density_axis, finish, plain
from bayeswind.priors.expert import ExpertPrior
from bayeswind.priors.quantities import QUANTITIES


def _grid(prior: ExpertPrior) -> np.ndarray:
    ends = np.array([one.ppf([0.025, 0.975]) for one in (prior, *prior.members)])
    low, high = ends.min(), ends.max()
    low, high = min([low, *prior.stated.values()]), max([high, *prior.stated.values()])
    return np.linspace(max(low - (high - low) / 3, 0), high + (high - low) / 3, 600)[1:]


def _curves(prior: ExpertPrior, method: str, ax: Axes) -> np.ndarray:
    x = _grid(prior)
    for member, weight, colour in zip(prior.members, prior.weights, cycle(COLOURS[1:])):
        label = plain(f"{member.name} ({weight:.0%})")
        ax.plot(x, getattr(member, method)(x), color=colour, lw=1.2, ls="--", label=label)
    ax.plot(
        x,
        getattr(prior, method)(x),
        color=BLUE,
        lw=2,
        label=plain(prior.name) if prior.members else None,
    )
    return x


def _finish(prior: ExpertPrior, ax: Axes, y: str = "") -> Axes:
    label = QUANTITIES[prior.quantity].label
    who = f": {plain(prior.name)}" if "name" in prior.to_dict() else ""
    return finish(ax, f"Prior on {label}{who}", f"{label.capitalize()} ({prior.unit})", y)


def density(prior: ExpertPrior, *, ax: Axes | None = None) -> Axes:
    """The density with its central 80%, the stated quantiles, and a pool's members."""
    ax = axes(ax)
    _curves(prior, "pdf", ax)
    middle = np.linspace(prior.ppf(0.1), prior.ppf(0.9), 300)
    ax.fill_between(middle, prior.pdf(middle), color=BLUE, alpha=0.15, lw=0, label="central 80%")
    if values := list(prior.stated.values()):
        ax.plot(values, prior.pdf(values), "o", color=INK, ms=5, label="stated quantiles")
    density_axis(ax, 1.1)
    return _finish(prior, ax)


def cdf(prior: ExpertPrior, *, ax: Axes | None = None) -> Axes:
    """The probability of being below each value, with the stated quantiles."""
    ax = axes(ax)
    _curves(prior, "cdf", ax)
    if stated := prior.stated:
        ax.plot(list(stated.values()), list(stated), "o", color=INK, ms=5, label="stated quantiles")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return _finish(prior, ax, "Probability of being below")


PLOTS = {"density": density, "cdf": cdf}
