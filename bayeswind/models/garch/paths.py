"""Simulated and forecast speeds from a fit's posterior draws."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeswind.data.grid import DAY, time_step
from bayeswind.kernels.garch_paths import VALUE, advance, follow
from bayeswind.models.garch.marginal import from_table, quantile_table, to_scores

if TYPE_CHECKING:
    from bayeswind.models.garch.fit import HourlyFit

HISTORY = 500  # steps that a filter needs to forget where it started
_CALIBRATION_RUNS, _CALIBRATION_STEPS = 200, 4000
_CALIBRATED = 4.0  # the normal score that so many steps reach


def warm_up(fit: "HourlyFit") -> int:
    """Steps after which the fast part has forgotten where it started."""
    return max(HISTORY, 15 * DAY // time_step(fit.wind))


def score_tables(fit: "HourlyFit") -> list[tuple[np.ndarray, np.ndarray]]:
    """For each site, the quantiles of the fitted process and those of the record's scores.

    GARCH and t shocks give the process heavier tails than the scores have, and cubing a speed
    magnifies that. Mapping one distribution to the other keeps the dynamics and restores the
    climate. The mean is held fixed here, so that its uncertainty still reaches the simulations.
    """
    rng, centre = np.random.default_rng(0), fit._typical().mu
    slow, runs = fit._record.slow, []
    for draw in np.linspace(0, fit._count - 1, _CALIBRATION_RUNS).astype(int):
        steps = _CALIBRATION_STEPS + 2 * slow.memory
        run = fit._process(draw, "new").sample(steps, warm_up(fit), rng)
        run += centre - fit._draws["mu"][draw]
        runs.append((run + slow.level(fast=run))[slow.memory :])
    return [
        (quantile_table(process)[None], quantile_table(scores[np.isfinite(scores)])[None])
        for process, scores in zip(np.concatenate(runs).T, fit._record.scores.T, strict=True)
    ]


def simulate(
    fit: "HourlyFit", times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Return (draw, time, site) speeds in m/s, each series continuous across `times`."""
    slow = fit._record.slow
    memory = warm_up(fit) + slow.memory
    apart = np.asarray((times[1:] - times[:-1]) // time_step(fit.wind))
    rows = np.cumsum(np.r_[memory, np.minimum(apart, memory)])
    new_years = rows[1:][np.diff(times.year) > 0] if fit.model._pooled else []
    edges = [0, *new_years, rows[-1] + 1]
    scores = np.empty((draws, len(times), fit.wind.sizes["site"]))
    for series, draw in zip(scores, fit._pick(draws, rng), strict=True):
        process = fit._process(draw, "new")
        state = process.new_state(edges[-1])
        for start, stop in pairwise(edges):
            if start:  # a draw holds one new year, so further ones are borrowed from others
                other = int(rng.integers(fit._count))
                process = fit._process(other, "new")
                shift = fit._draws["mu"][draw] - fit._draws["mu"][other]
                process = process._replace(mu=process.mu + shift)
            advance(process, state, start, process.noise((stop - start,), rng))
        series[:] = (state[VALUE] + slow.level(fast=state[VALUE]))[rows]
        for site, (own, wanted) in enumerate(fit._score_tables):
            normal = to_scores(own, series[:, site])
            # Past the calibration the process's tail is a power law, which a logarithm tames.
            excess = normal - np.clip(normal, -_CALIBRATED, _CALIBRATED)
            normal += np.sign(excess) * np.log1p(np.abs(excess)) - excess
            series[:, site] = from_table(wanted, normal)
    return fit._record.to_speeds(scores, times)


def forecast(
    fit: "HourlyFit",
    speeds: np.ndarray,
    times: pd.DatetimeIndex,
    origins: np.ndarray,
    steps: int,
    draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return (draw, origin, lead, site) speeds in m/s, from increasing rows of a regular record."""
    slow = fit._record.slow
    first = max(origins[0] - HISTORY - 2 * slow.memory, 0)
    window, origins, times = speeds[first : origins[-1] + 1], origins - first, times[first:]
    low, high = fit._record.bounds(window, times[: len(window)])
    # A calm is taken at the top of its interval, which has no bottom.
    middle = np.where(np.isnan(window), np.nan, (np.where(np.isinf(low), high, low) + high) / 2)
    level, means = slow.level(middle), slow.means(middle)[origins]
    skipped = max(origins[0] - HISTORY, 0)
    low, high = (np.ascontiguousarray((end - level)[skipped:]) for end in (low, high))
    scores = np.empty((draws, len(origins), steps, speeds.shape[1]))
    year = str(times[origins[0]].year)
    for paths, draw in zip(scores, fit._pick(draws, rng), strict=True):
        process = fit._process(draw, year)
        noise = process.noise((len(origins), 1 + steps), rng)
        state = process.new_state(len(low) + steps)
        follow(process, state, low, high, origins - skipped, noise, paths)
        paths += slow.onward(means, paths)
    leads = time_step(fit.wind).to_timedelta64() * np.arange(1, steps + 1)
    targets = pd.DatetimeIndex((times[origins].to_numpy()[:, None] + leads).ravel())
    flat = scores.reshape(draws, len(targets), -1)
    return fit._record.to_speeds(flat, targets).reshape(scores.shape)
