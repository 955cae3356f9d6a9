"""A site's long-term climate, as one more station of a fitted network.

Given the references and the regional wind, a further station with free loadings and a full noise
covariance is a linear regression on both. Its error is given an AR(1) memory, which covers the
part of the regional wind that the references leave unknown. The site does not feed back into the
network's fit, so nothing is compiled or sampled again.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.grid import period_means, time_step
from bayeswind.data.transforms import box_cox, inverse_box_cox
from bayeswind.errors import CoverageWarning, InputError
from bayeswind.models.base import SitePosterior, SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS, Climate, node_values
from bayeswind.models.latent_wind.network import Network, running_means
from bayeswind.models.latent_wind.regression import Draws, Regression
from bayeswind.models.latent_wind.structure import lagged_cov

if TYPE_CHECKING:
    from bayeswind.models.latent_wind.fit import LatentWindFit

_LEAST_VALUES = 10
_GAIN_SD = 0.5  # prior sd of the sum of the references' weights, whose mean is one
_QUANTILES = [0.025, 0.5, 0.975]
_SHORT_MEMORY = (
    "LatentWind has short memory, so its intervals for long-term quantities can be far too narrow. "
    "With campaigns of one or two years, its 95% intervals for mean speed held about 60% of the "
    "time on one of three networks of real stations. Prefer the default model for a resource "
    "estimate."
)


def site_posterior(site: xr.DataArray, fit: "LatentWindFit", request: SiteRequest) -> SitePosterior:
    """See `Model.site_posterior`."""
    network, sampler = fit._network, request.sampler
    rng, span = sampler.rng("latent wind site"), network.span
    values = _on_grid(site, network)
    seen = ~np.isnan(values)

    count = len(span.sites)
    near = np.ones(count)
    if has_positions(site) and has_positions(fit.wind):
        near = 1 / (distances_km(site, fit.wind)[0] ** 2 + 1)
    # A campaign cannot tell the site's response to a slow regional wind from the site's own drift.
    # Held constant here, that response keeps its prior, which widens the long-term mean.
    x = network.predictors[seen]
    x[:, -1] = x[:, -1].mean()
    regression = Regression(
        x,
        values[seen],
        np.rint(np.diff(span.times[seen]) / network.step),
        prior_mean=np.r_[values[seen].mean(), near / near.sum(), 0 * network.departures],
        prior_sd=np.r_[30 * span.scale, np.full(count, _GAIN_SD / count**0.5), network.departures],
        usual_sigma=span.scale / 3,
    )
    draws = regression.draw(sampler.total, rng)
    series = None if request.quick else _series(network, values, draws, fit.wind["time"])
    rows = _typical_rows(network, values, draws, 512 if request.quick else 2048)
    if request.tilt is not None:
        extra = _as_observation(network, values, draws, rows, request.tilt, rng)
        draws = regression.draw(sampler.total, rng, extra)

    weights = draws.coefficients[:, 1 : 1 + count]
    shape = (sampler.chains, sampler.draws)
    posterior = xr.Dataset(
        {
            "weights": (("chain", "draw", "reference"), weights.reshape(*shape, count)),
            "site_phi": (("chain", "draw"), draws.phi.reshape(shape)),
            "site_sigma": (("chain", "draw"), draws.sigma.reshape(shape)),
        },
        {"chain": np.arange(shape[0]), "draw": np.arange(shape[1]), "reference": span.sites},
    )
    return SitePosterior(
        xr.DataTree.from_dict({"posterior": posterior}),
        _climate(network, values, draws, rows, request.years, rng),
        series,
        pd.Series(weights.mean(axis=0), span.sites),
        (CoverageWarning(_SHORT_MEMORY),),
    )


def _on_grid(site: xr.DataArray, network: Network) -> np.ndarray:
    """Return the site's transformed speeds at the network's times, where a reference has one."""
    span, step = network.span, network.step
    if time_step(site) > step:
        raise InputError(
            f"The site's time step ({time_step(site)}) is longer than that of the fitted "
            f"references ({step}). Fit their means over the site's step."
        )
    speeds = period_means(site, step).reindex(time=span.times.floor(step)).values[:, 0]
    speeds = np.where(np.isnan(span.values).all(axis=1), np.nan, speeds)
    if (shared := np.isfinite(speeds).sum()) < _LEAST_VALUES:
        raise InputError(
            f"The site shares {shared} time steps with its references, and needs {_LEAST_VALUES}. "
            "Give references that cover the campaign."
        )
    if span.power == 0 and (speeds == 0).any():
        raise InputError("The site has calms, which have no logarithm. Use box_cox above 0.")
    return box_cox(speeds, span.power)


def _typical_rows(network: Network, values: np.ndarray, draws: Draws, most: int) -> np.ndarray:
    """Pick rows evenly through the order of the site's speeds, to stand for the whole period."""
    expected = network.completed @ draws.coefficients.mean(axis=0)
    order = np.argsort(np.where(np.isnan(values), expected, values))
    count = min(most, len(order))
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]


def _period_mean(network: Network, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Write the site's expected mean over the period as ``known + row @ coefficients``."""
    unseen = np.isnan(values)
    return np.nansum(values) / len(values), network.predictors[unseen].sum(axis=0) / len(values)


def _speeds(
    network: Network, values: np.ndarray, draws: Draws, rows: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each draw's nodes in m/s, its transformed mean, and its level's slope on that mean."""
    known, row = _period_mean(network, values)
    errors = row[0] * rng.choice(network.gap_errors, len(draws.phi))
    mean = known + ((row + errors) * draws.coefficients).sum(axis=1)
    power, nodes = network.span.power, []
    for block in np.array_split(np.arange(len(mean)), -(-len(mean) // 256)):
        sample = draws.coefficients[block] @ network.completed[rows].T
        sample += draws.sigma[block, None] * rng.standard_normal(sample.shape)
        sample = np.where(np.isnan(values[rows]), sample, values[rows])
        sample += (mean[block] - sample.mean(axis=1))[:, None]
        nodes.append(node_values(inverse_box_cox(sample, power)))
    speeds, nudge = np.concatenate(nodes), 0.02 * network.span.scale
    up, down = (
        np.sqrt(inverse_box_cox(box_cox(speeds, power) + h, power)) for h in (nudge, -nudge)
    )
    return speeds, mean, (up - down) @ NODE_WEIGHTS / (2 * nudge)


def _as_observation(
    network: Network,
    values: np.ndarray,
    draws: Draws,
    rows: np.ndarray,
    tilt: tuple[float, float],
    rng: np.random.Generator,
) -> tuple[np.ndarray, float, float]:
    """Restate a tilt on the level as an observation of the coefficients, by linearising."""
    some = Draws(*(x[:256] for x in draws))
    speeds, mean, slope = _speeds(network, values, some, rows, rng)
    known, row = _period_mean(network, values)
    target = mean.mean() + (tilt[0] - np.mean(np.sqrt(speeds) @ NODE_WEIGHTS)) / slope.mean()
    sd = np.hypot(tilt[1] / slope.mean(), _error_of_mean(some, row[0], len(values)).mean())
    return row, target - known, sd


def _long_run_sd(draws: Draws) -> np.ndarray:
    """The sd of the white noise whose long means vary as the site's errors' do."""
    return draws.sigma * np.sqrt((1 + draws.phi) / (1 - draws.phi))


def _error_of_mean(draws: Draws, unseen_share: float, steps: int) -> np.ndarray:
    return _long_run_sd(draws) * np.sqrt(unseen_share / steps)


def _climate(
    network: Network,
    values: np.ndarray,
    draws: Draws,
    rows: np.ndarray,
    years: tuple[int, ...],
    rng: np.random.Generator,
) -> Climate:
    total, power, share = len(draws.phi), network.span.power, np.isnan(values).mean()
    speeds, mean, slope = _speeds(network, values, draws, rows, rng)
    intercept = draws.intercept_sd * rng.standard_normal(total)
    error_sd = _error_of_mean(draws, share, len(values))
    own = share * intercept + error_sd * rng.standard_normal(total)

    steps, back = np.unique(network.steps_in(np.array(years)), return_inverse=True)
    coming = (network.future_means(steps, total, rng) * draws.coefficients[:, None]).sum(axis=-1)
    noise = running_means(steps, (total, 2), rng)
    coming += intercept[:, None] + _long_run_sd(draws)[:, None] * noise[..., 0]
    # A few years also have their own spread, as the sample sd of an AR(1) series does.
    expected = network.completed @ draws.coefficients.mean(axis=0)
    memory = np.corrcoef(expected[1:], expected[:-1])[0, 1] ** 2
    spread = np.exp(noise[..., 1:] * np.sqrt((1 + memory) / (1 - memory) / 2))

    anomalies = box_cox(speeds, power) - mean[:, None]
    future = inverse_box_cox(coming[..., None] + spread * anomalies[:, None], power)
    return Climate(
        speeds=inverse_box_cox((mean + own)[:, None] + anomalies, power),
        future=future[:, back],
        level_mean=np.sqrt(speeds) @ NODE_WEIGHTS,
        level_sd=np.maximum(slope * np.hypot(share * draws.intercept_sd, error_sd), 1e-6),
        step=network.step,
    )


def _series(
    network: Network, values: np.ndarray, draws: Draws, times: xr.DataArray
) -> xr.DataArray:
    x, coefficients = network.predictors, draws.coefficients
    variance = ((x @ np.cov(coefficients.T)) * x).sum(axis=1)
    variance += np.mean(draws.sigma**2 + draws.intercept_sd**2)
    sites, weights = len(network.span.sites), coefficients.mean(axis=0)
    # Where references are missing, so is their part of the site's variation.
    unknown = np.isnan(network.span.values) * weights[1 : 1 + sites]
    variance += ((unknown @ lagged_cov(network.system, 0)) * unknown).sum(axis=1)
    band = (x @ weights)[:, None] + np.sqrt(variance)[:, None] * ndtri(_QUANTILES)
    band = inverse_box_cox(
        np.where(np.isnan(values[:, None]), band, values[:, None]), network.span.power
    )
    coords = {"time": network.span.times.values, "quantile": _QUANTILES}
    return xr.DataArray(band, coords, ("time", "quantile"), attrs={"units": "m/s"}).reindex(
        time=times
    )
