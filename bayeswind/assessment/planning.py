"""What further measurement would bring, found by assessing simulated longer campaigns.

A site drifts against its references, so precision grows far more slowly than the number of days.
Only the model can say how slowly.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.inference import Problem
from bayeswind.assessment.tables import describe
from bayeswind.data.grid import DAY, time_step
from bayeswind.errors import InputError
from bayeswind.models.base import SiteRequest
from bayeswind.models.sampling import whole_number
from bayeswind.power.conversion import UNITS
from bayeswind.priors.expert import ExpertPrior

_REPLICATES = 2
_WORTH_DAYS = (30, 91, 183, 365, 730, 1461)
_BLOCK_DAYS = 28


def plan_table(
    problem: Problem,
    draws: Draws,
    prior: ExpertPrior | None,
    now: np.ndarray,
    months: Sequence[int],
    quantity: str,
    interval: float,
) -> pd.DataFrame:
    """Scale today's sd and interval by what each number of further months would do to them."""
    listed = np.atleast_1d(np.array(months, dtype=object))
    counts = sorted({whole_number("months", count, 1) for count in listed})
    if not counts or counts[-1] > 120:
        raise InputError("months must be one or more numbers from 1 to 120.")
    today = describe(now, interval)
    days = [round(count * 365.25 / 12) for count in counts]
    ratios, of_sd = _narrowing(problem, draws, prior, days, quantity, interval)
    table = {
        "sd": today["sd"] * of_sd,
        "width": (today["upper"] - today["lower"]) * ratios,
        "ratio": ratios,
        "unit": UNITS[quantity],
    }
    return pd.DataFrame(table, pd.Index([0, *counts], name="months"))


def worth_in_days(problem: Problem, draws: Draws, prior: ExpertPrior) -> float:
    """Find the further days that add the prior's precision to the data's, on the log scale."""
    key = ("narrowing", prior.quantity)
    if key not in draws.cache:
        draws.cache[key] = _narrowing(problem, draws, None, _WORTH_DAYS, prior.quantity, 0.9)[0]
    gained = draws.cache[key] ** -2.0 - 1
    levels = ndtr([-1, 1])
    data, expert = np.quantile(draws.values(prior.quantity), levels), prior.ppf(levels)
    offered = (np.ptp(np.log(data)) / np.ptp(np.log(expert))) ** 2
    return float(np.interp(offered, gained, [0, *_WORTH_DAYS], right=np.inf))


def _narrowing(
    problem: Problem,
    draws: Draws,
    prior: ExpertPrior | None,
    days: Sequence[int],
    quantity: str,
    interval: float,
) -> np.ndarray:
    """Return the interval's relative width and the relative sd, as shares of today's.

    Each is a row: today, then after each number of days. Drift fills the tails and narrows slowest,
    so neither can stand for the other, nor one interval for another.
    """
    sampler = problem.request.sampler
    sampler = dataclasses.replace(sampler, draws=min(sampler.draws, 500), progress=False)
    simulator = CampaignSimulator(problem, draws.climate.step)
    measured = len(simulator.measured) * draws.climate.step / DAY
    held = draws.parameters.isel(draw=slice(sampler.draws)).assign_attrs(days=measured)
    request = SiteRequest(sampler, years=(1,), quick=True, held=held)

    def spread(site: xr.DataArray) -> np.ndarray:
        longer = dataclasses.replace(problem, site=site, request=request)
        result = longer.draws(longer.posterior(), draws.conversion)
        if prior is not None:
            result = longer.informed(result, prior, refit=False).draws
        found = describe(result.values(quantity), interval)
        return np.array([found["upper"] - found["lower"], found["sd"]]) / found["P50"]

    rng = sampler.rng("plan")
    spreads = [[spread(site) for site in simulator.extended(days, rng)] for _ in range(_REPLICATES)]
    ratios = np.mean(spreads, axis=0) / spread(simulator.wind(simulator.measured))
    # More data cannot be expected to tell less; a rise is Monte Carlo error.
    return np.minimum.accumulate(np.vstack([np.ones(2), ratios])).T


class CampaignSimulator:
    """Continues a campaign: the references' own weather, plus what they do not explain.

    That remainder is made of blocks of the campaign's residuals, less their slow part, which
    shuffling would turn into jumps. Square-root speeds are used throughout.
    """

    def __init__(self, problem: Problem, step: pd.Timedelta) -> None:
        assert problem.site is not None
        self._site, self._step, self._per_day = problem.site, step, max(round(DAY / step), 1)
        values = problem.site.isel(site=0).to_series().resample(step)
        self.measured = values.mean()[values.count() >= 0.75 * values.count().max()].dropna()
        self._anomalies = None
        if problem.references is not None and time_step(problem.references) <= step:
            roots = pd.DataFrame(problem.references.to_pandas()).resample(step).mean() ** 0.5
            self._anomalies = (roots - roots.mean()).dropna(how="all").fillna(0.0)

        root = np.sqrt(self.measured)
        self._mean, self._slopes = root.mean(), np.zeros(0)
        if self._anomalies is not None:
            root = root[root.index.isin(self._anomalies.index)]
            self._regress(root, self._anomalies.loc[root.index].to_numpy())
        residuals = root - self._expected(root.index)
        grid = self._whole_days(root.index[0], root.index[-1])
        by_day = residuals.reindex(grid).to_numpy().reshape(-1, self._per_day)
        by_day = np.nan_to_num(by_day[np.isfinite(by_day).any(axis=1)])
        self._block = max(min(_BLOCK_DAYS, len(by_day) // 2), 1)
        slow = uniform_filter1d(by_day.mean(axis=1), 2 * self._block + 1)
        self._residuals = by_day - slow[:, None]

    def extended(self, days: Sequence[int], rng: np.random.Generator) -> list[xr.DataArray]:
        """Simulate one future, and return the campaign with each number of its days added."""
        stamps = self._further_stamps(max(days))
        if stamps.empty:
            return [self.wind(self.measured)] * len(days)
        grid = self._whole_days(stamps.min(), stamps.max())
        noise = pd.Series(self._noise(len(grid) // self._per_day, rng).ravel(), grid)
        added = (self._expected(stamps) + noise[stamps]).clip(lower=0) ** 2
        return [self.wind(pd.concat([self.measured, added[: n * self._per_day]])) for n in days]

    def wind(self, speeds: pd.Series) -> xr.DataArray:
        """Label speeds as the site's wind data."""
        grid = speeds.sort_index().asfreq(self._step)
        coords = {"time": grid.index.values, **self._site["site"].coords}
        values = grid.to_numpy()[:, None]
        return xr.DataArray(values, coords, ("time", "site"), self._site.name, self._site.attrs)

    def _regress(self, root: pd.Series, anomalies: np.ndarray) -> None:
        """Ridge regression, with its penalty chosen by generalised cross-validation."""
        centre, target = anomalies.mean(axis=0), root.to_numpy() - root.mean()
        left, singular, right = np.linalg.svd(anomalies - centre, full_matrices=False)
        penalties = (singular[0] ** 2 + 1e-12) * np.geomspace(1e-4, 1, 13)[:, None]
        kept = singular**2 / (singular**2 + penalties)
        errors = ((target - (kept * (target @ left)) @ left.T) ** 2).sum(axis=1)
        freedom = np.maximum(len(target) - 1 - 1.4 * kept.sum(axis=1), 1e-3)
        penalty = penalties[np.argmin(errors / freedom**2)]
        self._slopes = (singular / (singular**2 + penalty) * (target @ left)) @ right
        self._mean = root.mean() - centre @ self._slopes

    def _expected(self, stamps: pd.Index) -> pd.Series:
        if self._anomalies is None:
            return pd.Series(self._mean, stamps)
        return self._mean + self._anomalies.loc[stamps] @ self._slopes

    def _whole_days(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        days = (last.normalize() - first.normalize()).days + 1
        return pd.date_range(first.normalize(), periods=days * self._per_day, freq=self._step)

    def _further_stamps(self, days: int) -> pd.DatetimeIndex:
        """Go on from the campaign's end. Where the references end, go back from its start.

        The process looks the same in both directions, and either way as many seasons are added.
        """
        first, last = self.measured.index[[0, -1]]
        count = days * self._per_day
        if self._anomalies is None:
            return pd.date_range(last + self._step, periods=count, freq=self._step)
        known = self._anomalies.index
        return known[known > last].append(known[known < first][::-1])[:count]

    def _noise(self, days: int, rng: np.random.Generator) -> np.ndarray:
        """Return residuals by (day, step of the day)."""
        starts = rng.integers(len(self._residuals), size=days // self._block + 1)
        blocks = self._residuals.take(starts[:, None] + np.arange(self._block), axis=0, mode="wrap")
        return blocks.reshape(-1, self._per_day)[:days]
