"""From draws of a campaign's sizes to the site's long-term and future speeds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.kernels.ar_mixture import regressions
from bayeswind.kernels.lanes import padded
from bayeswind.models.climate import NODE_WEIGHTS, Climate, node_values
from bayeswind.models.weather_drift import memory
from bayeswind.models.weather_drift.campaign import Campaign

_BATCH, _THREADS = 750, 4  # draws solved in one thread; about a chain's, as in sampling
_SHAPES = 24  # whole series drawn, for the shape of the distribution
_WEATHERS = 12  # draws of the network's spectra, for the coming weather


@dataclass(frozen=True)
class Conditional:
    """For each draw of the sizes, the normal posterior of the coefficients and of period means.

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
    decay, extra, known = data.values()
    p, links = priors.shape[1], memory.with_means(days, periods)
    columns = padded(np.column_stack([known[:, : p + 1], links[..., 0]]))

    def solve(rows: np.ndarray) -> tuple:
        return regressions(components[rows], priors[rows], decay, extra, columns.copy(), links)

    parts = np.array_split(np.arange(len(priors)), -(-len(priors) // _BATCH))
    with ThreadPoolExecutor(min(len(parts), _THREADS)) as pool:
        value, mean, root, rest = map(np.concatenate, zip(*pool.map(solve, parts), strict=True))
    cov = np.moveaxis(memory.between_means(periods) @ components.T, -1, 0)
    return Conditional(value, mean, root, rest[..., p], rest[..., :p], cov - rest[..., p + 1 :])


class Projection:
    """Carries a campaign to the references' period and to coming years."""

    def __init__(self, campaign: Campaign, years: tuple[int, ...]) -> None:
        self.campaign = campaign
        self.data = campaign.kernel_data()
        weather = campaign.weather
        self.days = np.arange(len(weather.values))
        now = max(len(self.days), int(campaign.days[-1]) + 1)
        self.periods = [(0, len(self.days)), *((now, now + round(365.25 * y)) for y in years)]
        self.design = campaign.design(self.days)
        # Whole years have no season; how their weather differs is drawn apart.
        coming = np.zeros(self.design.shape[1])
        coming[: 1 + campaign.directions.shape[1]] = np.r_[
            1.0, weather.values.mean(axis=0) @ campaign.directions
        ]
        self.mean_design = np.array([self.design.mean(axis=0), *[coming] * len(years)])
        unknown = weather.unknown_variance(campaign.weights, self.days)
        unknown[campaign.days[(campaign.days >= 0) & (campaign.days < len(self.days))]] = 0.0
        self.gap_variance = unknown.sum() / len(self.days) ** 2

    def condition(self, sizes: np.ndarray) -> Conditional:
        """Solve the regression for each draw of the sizes."""
        parameters = self.campaign.kernel_parameters(sizes)
        solved = condition(*parameters, self.campaign.days, self.data, self.periods)
        solved.cov[:, 0, 0] += self.gap_variance
        return solved

    def level(self, solved: Conditional) -> tuple[np.ndarray, np.ndarray]:
        """Mean and sd of the site's mean square-root speed over the references' period."""
        mean, cov = solved.moments(self.mean_design)
        prior = self.mean_design[0] @ self.campaign.offset
        return mean[:, 0] + prior, np.sqrt(np.maximum(cov[:, 0, 0], 1e-10))

    def draw(
        self, sizes: np.ndarray, solved: Conditional, rng: np.random.Generator
    ) -> tuple[np.ndarray, Climate]:
        """Draw the coefficients, and with them the site's climate."""
        departure = solved.mean + _times(solved.root.mT, rng)
        coefficients = departure + self.campaign.offset
        means = coefficients @ self.mean_design.T + solved.base + _times(_root(solved.cov), rng)
        means -= (solved.lean @ departure[..., None])[..., 0]
        means[:, 1:] += self._coming_weather(len(means), rng)

        # The mean and variance are each draw's own; the shape varies too little to need that.
        known = self.design[
            ~self.campaign.weather.gaps.all(axis=1)[self.campaign.weather.gap_of_day]
        ]
        within = 1 - memory.between_means(self.periods[:1])[0, 0]
        noise = self.campaign.kernel_parameters(sizes)[0] @ within
        variance = ((coefficients @ np.cov(known.T)) * coefficients).sum(axis=1) + noise
        some = rng.integers(len(means), size=_SHAPES)
        series = coefficients[some] @ known.T
        series += np.sqrt(noise[some, None]) * rng.standard_normal(series.shape)
        shapes = self._shapes(series, rng)[rng.integers(_SHAPES, size=len(means))]
        roots = means[..., None] + np.sqrt(variance)[:, None, None] * shapes
        speeds = np.maximum(roots, 0.0) ** 2
        climate = Climate(speeds[:, 0], speeds[:, 1:], *self.level(solved), pd.Timedelta(days=1))
        return coefficients, climate

    def series(self, sizes: np.ndarray) -> xr.DataArray:
        """Reconstruct the site's daily means in m/s, with a 95% band."""
        campaign = self.campaign
        times = campaign.weather.network.times
        unseen = np.setdiff1d(self.days, campaign.days)
        roots = np.empty((len(times), 3))
        if len(unseen):
            # The errors' mean and spread change slowly, so a few hundred days stand for all.
            knots = unseen[np.unique(np.linspace(0, len(unseen) - 1, 200).astype(int))]
            typical = np.sqrt((sizes**2).mean(axis=0, keepdims=True))
            solved = condition(
                *campaign.kernel_parameters(typical),
                campaign.days,
                self.data,
                [(day, day + 1) for day in knots],
            )
            mean, cov = solved.moments(self.design[knots])
            errors = mean[0] - self.design[knots] @ solved.mean[0]
            centre = self.design @ (solved.mean[0] + campaign.offset)
            centre += np.interp(self.days, knots, errors)
            variance = np.interp(self.days, knots, np.diag(cov[0]))
            variance += campaign.weather.unknown_variance(campaign.weights, self.days, daily=True)
            roots = centre[:, None] + np.outer(np.sqrt(variance), ndtri([0.025, 0.5, 0.975]))
        inside = (campaign.days >= 0) & (campaign.days < len(times))
        roots[campaign.days[inside]] = campaign.roots[inside, None]
        coords = {"time": times.values, "quantile": [0.025, 0.5, 0.975]}
        return xr.DataArray(
            np.maximum(roots, 0) ** 2, coords, tuple(coords), attrs={"units": "m/s"}
        )

    def _shapes(self, series: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Standardised nodes of whole series, and of a stretch as long as each horizon."""
        shapes = []
        for start, stop in self.periods:
            length = min(stop - start, series.shape[1])
            rows = rng.integers(series.shape[1], size=(len(series), 1)) + np.arange(length)
            stretch = np.take_along_axis(series, rows % series.shape[1], axis=1)
            nodes = node_values(stretch) - stretch.mean(axis=1, keepdims=True)
            ratio = stretch.var(axis=1) / series.var(axis=1) / (nodes**2 @ NODE_WEIGHTS)
            shapes.append(nodes * np.sqrt(ratio)[:, None])
        return np.stack(shapes, axis=1)

    def _coming_weather(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw how far the site's weather in coming years departs from the record's."""
        if len(self.periods) == 1:
            return np.zeros((draws, 0))
        weather, weights = self.campaign.weather, self.campaign.weights
        regional, local, _ = weather.curves[
            :, rng.integers(weather.curves.shape[1], size=_WEATHERS)
        ]
        spectra = regional * (weights @ weather.network.regional @ weights)
        spectra += local * (weights @ weather.network.local @ weights)
        data = {
            "decay": memory.decay(self.days),
            "extra": weather.unknown_variance(weights, self.days),
            "columns": np.column_stack([np.ones(len(self.days)), weather.values @ weights]),
        }
        components = np.array([memory.fit_spectrum(spectrum + 1e-12) for spectrum in spectra])
        solved = condition(
            components, np.full((_WEATHERS, 1), 100.0), self.days, data, self.periods
        )
        mean, cov = solved.moments(np.ones((len(self.periods), 1)))
        which = rng.integers(_WEATHERS, size=draws)
        means = mean[which] + _times(_root(cov)[which], rng)
        return means[:, 1:] - means[:, :1]


def _root(cov: np.ndarray) -> np.ndarray:
    """Square roots of covariances, which are singular if the campaign spans a whole period."""
    values, vectors = np.linalg.eigh(cov)
    return (vectors * np.sqrt(np.maximum(values, 0.0))[:, None]) @ vectors.mT


def _times(roots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Multiply each matrix by its own standard normal vector."""
    return (roots @ rng.standard_normal((*roots.shape[:2], 1)))[..., 0]
