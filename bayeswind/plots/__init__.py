"""Plots of results, fits, priors and backtests."""

from bayeswind.plots.dispatch import kinds, plot

__all__ = ["kinds", "plot"]
