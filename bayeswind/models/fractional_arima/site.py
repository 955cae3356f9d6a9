"""A new site, from the part of its campaign that its references do not explain.

The joint density of site and references factors into the references' and that of one series::

    sqrt(speed) - season = constant + gain * kriged references + site_sigma * ARFIMA noise

The paper fixes `gain` at 1 and takes `site_sigma` from the network. Here those values centre
their priors, so that a site unlike its references can say so. The network's uncertainty enters as
an equal mixture over draws of its parameters and of its gaps, which the site does not reweight.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, special

from bayeswind.data.grid import DAY
from bayeswind.errors import BayeswindWarning, CoverageWarning, DataWarning
from bayeswind.kernels.arfima.estimates import Parameters
from bayeswind.kernels.arfima.gaps import Kriged, covariance_times, krige
from bayeswind.models.base import SitePosterior, SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS, Climate, node_values
from bayeswind.models.fractional_arima.design import site_weights
from bayeswind.models.fractional_arima.fit import FractionalARIMAFit
from bayeswind.models.sampling import Sampler, flat_draws, sample

if TYPE_CHECKING:
    import pymc as pm

COMPONENTS = 32
# The priors are conjugate: site_sigma counts as this many days of data, and the gain has this sd
# when site_sigma is as expected.
PRIOR_DAYS = 3.0
GAIN_SD = 0.2
# Shares of the innovation variance that a site is expected to leave unexplained: at least, since
# reanalysis nodes agree far better with each other than with a mast; and where there is no map.
LEAST_SHARE = 0.1
UNMAPPED_SHARE = 0.3

# The figures come from benchmarks/haslett_raftery.py.
TOO_NARROW = (
    "FractionalARIMA's intervals are too narrow: on the Irish stations its 95% intervals for mean "
    "speed held the truth 81 to 86% of the time, and 67 to 83% with one reference. Use the default "
    "model, WeatherDrift, for decisions."
)


@dataclass(frozen=True, eq=False)
class _Weather:
    """One draw of the network, before any site is known."""

    at: Parameters
    fill: int
    autocovariance: np.ndarray
    season: np.ndarray  # over the record and the coming years
    coming: Kriged  # the coming years' means, from the whole record
    noise: np.ndarray  # one free draw of the process over the record


class _Component(NamedTuple):
    """What the campaign says under one draw of the network. Stacked, it holds all the draws."""

    weights: np.ndarray  # (reference,)
    expected_sigma: np.ndarray
    gram: np.ndarray  # (2, 2): of the kriged references and the site, given a free constant
    levels: np.ndarray  # (2, period): a period's level is levels[0] + gain * levels[1]
    error: np.ndarray  # (period, period): their covariance, for a site_sigma of 1
    weather_error: np.ndarray  # (horizon, horizon): added in coming years, for a gain of 1
    series: np.ndarray  # (3, time): expected roots at gain 0, their slope in it, and an error


def _weather(network: FractionalARIMAFit, years: tuple[int, ...]) -> tuple[np.ndarray, list]:
    """Return the periods (the record, then each horizon) as ranges of days, and the draws."""
    if years not in network._shared:
        n, rng = network.wind.sizes["time"], np.random.default_rng(0)
        periods = np.array([(0, n), *((n, n + round(365.25 * span)) for span in years)])
        times = pd.date_range(network.wind.indexes["time"][0], periods=periods.max(), freq=DAY)
        season, draws = network._design.season(times), []
        for i, at in enumerate(network._pick(COMPONENTS, rng)):
            autocovariance = at.process.autocovariance(len(times))
            coming = krige(autocovariance, np.arange(n), periods[1:], np.zeros((0, n)))
            noise = at.process.draw((n,), rng)
            draws.append(_Weather(at, i, autocovariance, season, coming, noise))
        network._shared[years] = periods, draws
    return network._shared[years]


def _component(
    network: FractionalARIMAFit,
    weather: _Weather,
    periods: np.ndarray,
    distances: np.ndarray | None,
    days: np.ndarray,
    roots: np.ndarray,
) -> _Component:
    at, season, n = weather.at, weather.season, periods[0, 1]
    weights, share = site_weights(at, distances)
    share = UNMAPPED_SHARE if share is None else max(share, LEAST_SHARE)
    kriged = weights @ network._anomalies(at, weather.fill)
    rows = np.array([kriged[days], roots - season[days], weather.noise[days]])
    found = krige(weather.autocovariance, days, periods, rows)

    seasonal = np.array([season[start:stop].mean() for start, stop in periods])
    regional = np.r_[kriged.mean(), weather.coming.weights @ kriged]
    levels = [seasonal + found.weights @ rows[1], regional - found.weights @ rows[0]]
    spread = np.zeros((3, n))
    spread[:, days] = found.solved
    expected = found.means[:, None] + covariance_times(weather.autocovariance, spread)
    return _Component(
        weights,
        np.asarray(at.sigma * np.sqrt(share)),
        found.solved[:2] @ rows[:2].T,
        np.array(levels),
        found.error,
        weather.coming.error * (weights @ at.cov(network._design.distances) @ weights),
        np.array([season[:n] + expected[1], kriged - expected[0], weather.noise - expected[2]]),
    )


class _Conjugate(NamedTuple):
    """The normal-inverse-gamma posterior of gain and site_sigma, for each component."""

    gain: np.ndarray
    information: np.ndarray  # the gain's variance is site_sigma ** 2 / information
    scale: np.ndarray
    shape: np.ndarray

    @classmethod
    def of(cls, parts: _Component, days: int) -> "_Conjugate":
        variance = np.mean(parts.expected_sigma**2)
        prior = variance / GAIN_SD**2
        information = parts.gram[:, 0, 0] + prior
        gain = (parts.gram[:, 0, 1] + prior) / information
        left = parts.gram[:, 1, 1] + prior - information * gain**2
        shape = np.full(len(gain), (PRIOR_DAYS + days - 1) / 2)
        return cls(gain, information, (PRIOR_DAYS * variance + left) / 2, shape)


def _component_logp(log: Any, gain: Any, sigma: Any, terms: Any) -> Any:
    """Log density of gain and site_sigma under each component, up to one constant.

    The sampler and NumPy both run this, each with its own `log`.
    """
    best, information, scale, shape, level, slope, error, tilted, target, width = (
        terms[i] for i in range(10)
    )
    squares = scale + information * (gain - best) ** 2 / 2
    logp = shape * log(scale) + log(information) / 2 - (2 * shape + 2) * log(sigma)
    variance = width**2 + error * sigma**2
    tilt = log(variance) + (target - level - slope * gain) ** 2 / variance
    return logp - squares / sigma**2 - tilted * tilt / 2


def _site_model(terms: np.ndarray) -> "pm.Model":
    """The constant is integrated out, and the campaign is in `terms`: one graph serves all."""
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        gain, sigma = pm.Flat("gain"), pm.HalfFlat("site_sigma")
        each = _component_logp(pt.log, gain, sigma, pm.Data("terms", terms))
        pm.Potential("priors_and_campaign", pt.logsumexp(each))
    return model


def _draw_exactly(posterior: _Conjugate, sampler: Sampler) -> xr.DataTree:
    rng, size = sampler.rng("site"), (sampler.chains, sampler.draws)
    k = rng.integers(len(posterior.gain), size=size)
    sigma = np.sqrt(posterior.scale[k] / rng.gamma(posterior.shape[k]))
    gain = rng.normal(posterior.gain[k], sigma / np.sqrt(posterior.information[k]))
    dims = ("chain", "draw")
    coords = {dim: np.arange(length) for dim, length in zip(dims, size, strict=True)}
    draws = xr.Dataset({"gain": (dims, gain), "site_sigma": (dims, sigma)}, coords)
    return xr.DataTree.from_dict({"posterior": draws})


def _sample(parts: _Component, days: int, request: SiteRequest) -> tuple[xr.DataTree, np.ndarray]:
    """Draw gain and site_sigma, and then the component of each draw."""
    posterior = _Conjugate.of(parts, days)
    tilt = (0.0, 0.0, 1.0) if request.tilt is None else (1.0, *request.tilt)
    level = (*parts.levels[:, :, 0].T, parts.error[:, 0, 0])
    terms = np.array(np.broadcast_arrays(*posterior, *level, *tilt))
    if request.quick and request.tilt is None:
        idata = _draw_exactly(posterior, request.sampler)
    else:
        start = {
            "gain": posterior.gain.mean(),
            "site_sigma": np.sqrt(np.mean(posterior.scale / posterior.shape)),
        }
        idata = sample(
            _site_model(terms),
            request.sampler,
            key=("FractionalARIMA", "site"),
            starts=[start],
            jitter=0.05,
            label="the site",
        )
    gain, sigma = flat_draws(idata, "gain"), flat_draws(idata, "site_sigma")
    logp = _component_logp(np.log, gain[:, None], sigma[:, None], terms)
    return idata, np.argmax(logp + request.sampler.rng("component").gumbel(size=logp.shape), axis=1)


def _correlated(cov: np.ndarray, k: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a normal vector from covariance `cov[k]` for each k; they may be singular."""
    values, vectors = np.linalg.eigh(cov)
    roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
    return np.einsum("dij,dj->di", roots[k], rng.standard_normal((len(k), cov.shape[-1])))


def _climate(
    parts: _Component,
    weather: list[_Weather],
    periods: np.ndarray,
    draws: tuple[np.ndarray, np.ndarray, np.ndarray],
    rng: np.random.Generator,
) -> Climate:
    """Draw each period's level exactly, and spread the days about it as in a simulated record."""
    k, gain, sigma = draws
    means = parts.levels[k, 0] + gain[:, None] * parts.levels[k, 1]
    levels = means + sigma[:, None] * _correlated(parts.error, k, rng)
    levels[:, 1:] += gain[:, None] * _correlated(parts.weather_error, k, rng)

    n, factors = periods[0, 1], np.column_stack([np.ones(len(k)), gain, sigma])
    roots = np.empty((len(k), len(periods), len(NODE_WEIGHTS)))
    for component in np.unique(k):
        own, season = factors[k == component], weather[component].season
        for period, (start, stop) in enumerate(periods):
            # Coming years borrow a stretch of the record, which keeps the real skewness.
            offset = rng.integers(n) if period else 0
            days = (offset + np.arange(stop - start)) % n
            series = parts.series[component][:, days]
            series[0] += season[start:stop] - season[days]
            series -= series.mean(axis=1, keepdims=True)
            path = own.mean(axis=0) @ series
            sd = np.sqrt(np.einsum("di,ij,dj->d", own, series @ series.T / len(days), own))
            roots[k == component, period] = np.outer(sd, node_values(path / path.std()))
    speeds = np.maximum(roots + levels[..., None], 0) ** 2
    level_sd = sigma * np.sqrt(np.maximum(parts.error[k, 0, 0], 1e-12))
    return Climate(speeds[:, 0], speeds[:, 1:], means[:, 0], level_sd, DAY)


def _series(
    parts: _Component, days: np.ndarray, gain: np.ndarray, sigma: np.ndarray, times: pd.Index
) -> xr.DataArray:
    """Quantiles of each day's speed, from a normal with the mixture's mean and variance."""
    expected = parts.series[:, 0] + gain.mean() * parts.series[:, 1]
    variance = expected.var(axis=0) + gain.var() * np.mean(parts.series[:, 1] ** 2, axis=0)
    unseen = np.setdiff1d(np.arange(len(times)), days)
    errors = np.mean(parts.series[:, 2, unseen] ** 2, axis=0)
    variance[unseen] += np.mean(sigma**2) * ndimage.uniform_filter1d(errors, 31)
    quantiles = np.array([0.025, 0.5, 0.975])
    roots = expected.mean(axis=0)[:, None] + np.outer(np.sqrt(variance), special.ndtri(quantiles))
    coords = {"time": times, "quantile": quantiles}
    return xr.DataArray(np.maximum(roots, 0) ** 2, coords, ("time", "quantile"))


def site_posterior(
    site: xr.DataArray, network: FractionalARIMAFit, request: SiteRequest
) -> SitePosterior:
    """Infer the climate of a site from its daily means and a fitted network."""
    design = network._design
    days, speeds = design.campaign(site)
    periods, weather = _weather(network, tuple(request.years))
    distances, roots = design.with_site(site), np.sqrt(speeds)
    each = [_component(network, draw, periods, distances, days, roots) for draw in weather]
    parts = _Component(*map(np.array, zip(*each, strict=True)))

    idata, k = _sample(parts, len(days), request)
    gain, sigma = flat_draws(idata, "gain"), flat_draws(idata, "site_sigma")
    climate = _climate(parts, weather, periods, (k, gain, sigma), request.sampler.rng("climate"))
    times = design.wind.indexes["time"]
    series = None if request.quick else _series(parts, days, gain, sigma, times)
    weights = pd.Series(parts.weights.mean(axis=0) * gain.mean(), design.wind.indexes["site"])

    notes: list[BayeswindWarning] = [CoverageWarning(TOO_NARROW)]
    if unused := int(np.isfinite(site.values).sum()) - len(days):
        notes.append(
            DataWarning(f"{unused} days of the campaign have no reference, so are unused.")
        )
    if distances is None and len(weights) > 1:
        notes.append(DataWarning("Without positions, FractionalARIMA weights references equally."))
    return SitePosterior(idata, climate, series, weights.rename("weight"), tuple(notes))
