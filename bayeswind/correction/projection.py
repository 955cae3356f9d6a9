"""From draws of a campaign's scales to the site's long-term and future speeds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import ndtri

from bayeswind.correction import memory
from bayeswind.correction.campaign import Campaign
from bayeswind.correction.climate import NODE_WEIGHTS, Climate, node_values
from bayeswind.data.grid import DAY
from bayeswind.data.transforms import YEAR_DAYS
from bayeswind.kernels.ar_mixture import regressions
from bayeswind.kernels.lanes import padded

_BATCH, _THREADS = 750, 4  # draws solved in one thread; about a chain's, as in sampling
_SHAPES = 24  # whole series drawn, for the shape of the distribution
_SHAPE_DAYS = 200  # of residuals, at which the errors' shape is half theirs and half normal


@dataclass(frozen=True)
class Conditional:
    """For each draw of the scales, the normal posterior of the coefficients and of period means.

    Given coefficients ``mean + root.T @ z``, the errors' means over the periods have the mean
    ``base - lean @ coefficients`` and the covariance `cov`.
    """

    log_density: np.ndarray
    mean: np.ndarray
    root: np.ndarray
    base: np.ndarray
    lean: np.ndarray
    cov: np.ndarray

    def take(self, rows: np.ndarray) -> "Conditional":
        """Select draws."""
        return Conditional(*(value[rows] for value in vars(self).values()))

    def moments(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and covariance of the periods' means, whose mean regressors are `design`."""
        slope = design - self.lean
        spread = slope @ self.root.mT
        return self.base + (slope @ self.mean[..., None])[..., 0], self.cov + spread @ spread.mT


def condition(
    components: np.ndarray,
    priors: np.ndarray,
    days: np.ndarray,
    data: dict[str, np.ndarray],
    periods: list[memory.Period],
) -> Conditional:
    """Solve the regression for each row of `components` and `priors`."""
    p, links = priors.shape[1], memory.with_means(days, periods)
    columns = padded(np.column_stack([data["columns"][:, : p + 1], links[..., 0]]))

    def solve(rows: np.ndarray) -> tuple:
        own = components[rows], priors[rows]
        return regressions(*own, data["decay"], data["extra"], columns.copy(), links)

    parts = np.array_split(np.arange(len(priors)), -(-len(priors) // _BATCH))
    with ThreadPoolExecutor(_THREADS) as pool:
        solved = (pool.map if len(parts) > 1 else map)(solve, parts)
        value, mean, root, rest = map(np.concatenate, zip(*solved, strict=True))
    cov = np.moveaxis(memory.between_means(periods) @ components.T, -1, 0)
    return Conditional(value, mean, root, rest[..., p], rest[..., :p], cov - rest[..., p + 1 :])


class Projection:
    """Carries a campaign to the long-term period and to coming years.

    Attributes
    ----------
    periods : list
        The long-term period, then each horizon, in day numbers.
    mean_design : ndarray, (period, coefficient)
    covered, seen : ndarray
        The days that the long-term mean is over, and those that have a reference.
    known : ndarray, (day, coefficient)
        The regressors on the latter.
    gap_variance : float
        What gaps in the references add to the variance of the long-term level.
    steps : ndarray, (period, period)
        The covariance that shifts give the periods' levels, for a ``site_shifts`` of one.
    """

    def __init__(self, campaign: Campaign, years: tuple[int, ...] = ()) -> None:
        self.campaign, count = campaign, len(campaign.times)
        self.days, now = np.arange(count), max(count, int(campaign.days[-1]) + 1)
        self.periods = [(0, count), *((now, now + round(YEAR_DAYS * y)) for y in years)]
        self.design, months = campaign.design(self.days), campaign.times.month
        self.steps = memory.walk_covariance(campaign.days, self.periods)
        if campaign.references.wind is None:
            seen = np.ones(count, bool)
        else:
            seen = np.isfinite(campaign.references.separation.network.anomalies).any(axis=1)
        # Calendar months that no reference ever covers are no part of the answer.
        covered = months.isin(months[seen])
        year = count + np.arange(1461)
        coming = campaign.design(year[campaign.dates(year).month.isin(months[seen])]).mean(axis=0)
        coming[campaign.slopes] += campaign.anomalies[covered].mean(axis=0) @ campaign.patterns
        self.mean_design = np.array([self.design[covered].mean(axis=0), *[coming] * len(years)])
        self.covered, self.seen = self.days[covered], self.days[seen]
        self.known = self.design[seen]
        unmeasured = covered & ~np.isin(self.days, campaign.days)
        self.gap_variance = campaign.gap_variance[:-1][unmeasured].sum() / covered.sum() ** 2

    def condition(self, scales: np.ndarray) -> Conditional:
        """Solve the regression for each draw of the scales in `Campaign.names`."""
        campaign = self.campaign
        parameters = campaign.kernel_parameters(scales)
        solved = condition(*parameters, campaign.days, campaign.kernel_data, self.periods)
        solved.cov[:, 0, 0] += self.gap_variance
        return solved

    def level(self, solved: Conditional) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of the long-term mean root speed of the site as it stands."""
        mean, cov = solved.moments(self.mean_design)
        prior = self.mean_design[0] @ self.campaign.offset
        return mean[:, 0] + prior, np.maximum(cov[:, 0, 0], 1e-10)

    @cached_property
    def within(self) -> np.ndarray:
        """The share of each component's variance that lies within the long-term period."""
        return 1 - memory.between_means(self.periods[:1])[0, 0]

    def draw(
        self, scales: np.ndarray, shifts: np.ndarray, solved: Conditional, rng: np.random.Generator
    ) -> tuple[np.ndarray, Climate]:
        """Draw the coefficients, and with them the site's climate."""
        departure = solved.mean + _times(solved.root.mT, rng)
        coefficients = departure + self.campaign.offset
        means = coefficients @ self.mean_design.T + solved.base + _times(_root(solved.cov), rng)
        means -= (solved.lean @ departure[..., None])[..., 0]
        change = shifts[:, None] * _times(_root(self.steps[None]).repeat(len(means), 0), rng)
        means[:, 1:] += self._coming_weather(len(means), rng)

        # The mean and variance are each draw's own; the shape varies too little to need that.
        noise = self.campaign.kernel_parameters(scales)[0] @ self.within
        variance = ((coefficients @ np.cov(self.known.T)) * coefficients).sum(axis=1) + noise
        some = rng.integers(len(means), size=_SHAPES)
        shapes = self.shapes(coefficients[some], noise[some], rng)
        shapes = shapes[rng.integers(_SHAPES, size=len(means))]
        roots = (means + change)[..., None] + np.sqrt(variance)[:, None, None] * shapes
        speeds, (centre, unsure) = np.maximum(roots, 0.0) ** 2, self.level(solved)
        shifted = shifts**2 * self.steps[0, 0]
        parts = np.column_stack([np.outer(unsure, self._shares(scales)), shifted])
        sd = np.sqrt(unsure + shifted)
        return coefficients, Climate(speeds[:, 0], speeds[:, 1:], centre, sd, DAY, change, parts)

    def shapes(
        self, coefficients: np.ndarray, noise: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Simulate whole series, and return standardised nodes: (series, period, node).

        A horizon has those of a stretch as long as itself.
        """
        campaign, series = self.campaign, coefficients @ self.known.T
        residuals = campaign.roots - campaign.design(campaign.days) @ coefficients.mean(axis=0)
        residuals = (residuals - residuals.mean()) / max(residuals.std(), 1e-9)
        own = len(residuals) / (len(residuals) + _SHAPE_DAYS)
        errors = np.sqrt(own) * rng.choice(residuals, series.shape)
        errors += np.sqrt(1 - own) * rng.standard_normal(series.shape)
        series += np.sqrt(noise[:, None]) * errors
        shapes = []
        for start, stop in self.periods:
            length = min(stop - start, series.shape[1])
            rows = rng.integers(series.shape[1], size=(len(series), 1)) + np.arange(length)
            stretch = np.take_along_axis(series, rows % series.shape[1], axis=1)
            nodes = node_values(stretch) - stretch.mean(axis=1, keepdims=True)
            ratio = stretch.var(axis=1) / series.var(axis=1) / (nodes**2 @ NODE_WEIGHTS)
            shapes.append(nodes * np.sqrt(ratio)[:, None])
        return np.stack(shapes, axis=1)

    def series(self, scales: np.ndarray, shifts: np.ndarray) -> xr.DataArray:
        """Reconstruct the site's daily means in m/s, with a 95% band."""
        campaign, apart = self.campaign, self.campaign.references.separation
        unseen = np.setdiff1d(self.days, campaign.days)
        roots = np.empty((len(self.days), 3))
        if len(unseen):
            # The errors' mean and spread change slowly, so a few hundred days stand for all.
            knots = unseen[np.unique(np.linspace(0, len(unseen) - 1, 200).astype(int))]
            typical = campaign.kernel_parameters(np.sqrt((scales**2).mean(axis=0, keepdims=True)))
            days = [(day, day + 1) for day in knots]
            solved = condition(*typical, campaign.days, campaign.kernel_data, days)
            mean, cov = solved.moments(self.design[knots])
            cov = cov[0] + np.median(shifts) ** 2 * memory.walk_covariance(campaign.days, days)
            errors = mean[0] - self.design[knots] @ solved.mean[0]
            centre = self.design @ (solved.mean[0] + campaign.offset)
            centre += np.interp(self.days, knots, errors)
            variance = np.interp(self.days, knots, np.diag(cov))
            variance += apart.gap_variance(campaign.weights * apart.network.scale, True)[:-1]
            roots = centre[:, None] + np.outer(np.sqrt(variance), ndtri([0.025, 0.5, 0.975]))
        inside = campaign.rows(campaign.days) >= 0
        roots[campaign.days[inside]] = campaign.roots[inside, None]
        coords = {"time": campaign.times.values, "quantile": [0.025, 0.5, 0.975]}
        speeds = np.maximum(roots, 0) ** 2
        return xr.DataArray(speeds, coords, tuple(coords), attrs={"units": "m/s"})

    def _shares(self, scales: np.ndarray) -> list[float]:
        """Split the variance of the site as it stands between the campaign and the references."""
        typical = np.sqrt((scales**2).mean(axis=0))
        steady = typical * (np.array(self.campaign.names) != "reference_drift")
        whole, without = self.level(self.condition(np.array([typical, steady])))[1]
        share = float(np.clip((without - self.gap_variance) / whole, 0, 1))
        return [share, 1 - share]

    def _coming_weather(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw how far the references' weather in coming years departs from their record's."""
        campaign = self.campaign
        if len(self.periods) == 1 or not campaign.weights.size:
            return np.zeros((draws, len(self.periods) - 1))
        record, extra = campaign.anomalies @ campaign.weights, campaign.gap_variance[:-1]
        data = {"decay": memory.decay(self.days), "extra": extra}
        data["columns"] = np.column_stack([np.ones(len(record)), record])
        components = campaign.references.components(campaign.drift)[1]
        variance = record[extra <= np.quantile(extra, 0.05) + record.var() / 4].var() + 1e-12
        components = components * variance / (components @ self.within)[:, None]
        flat = np.full((len(components), 1), 100.0)
        solved = condition(components, flat, self.days, data, self.periods)
        mean, cov = solved.moments(np.ones((len(self.periods), 1)))
        which = rng.integers(len(components), size=draws)
        means = mean[which] + _times(_root(cov)[which], rng)
        return means[:, 1:] - means[:, :1]


def _root(cov: np.ndarray) -> np.ndarray:
    """Square roots of covariances, which are singular if the campaign spans a whole period."""
    values, vectors = np.linalg.eigh(cov)
    return (vectors * np.sqrt(np.maximum(values, 0.0))[:, None]) @ vectors.mT


def _times(roots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Multiply each matrix by its own standard normal vector."""
    return (roots @ rng.standard_normal((*roots.shape[:2], 1)))[..., 0]
