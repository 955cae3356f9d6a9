"""Sample a site's posterior, given a fitted network."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeswind.data.grid import daily_means
from bayeswind.errors import BayeswindWarning, SamplingWarning
from bayeswind.models.base import SitePosterior, SiteRequest
from bayeswind.models.sampling import flat_draws, sample
from bayeswind.models.weather_drift import importance
from bayeswind.models.weather_drift.campaign import SIZES, set_up, shift_share
from bayeswind.models.weather_drift.projection import Conditional, Projection

if TYPE_CHECKING:
    from bayeswind.models.weather_drift.model import WeatherDrift, WeatherDriftFit

_QUICK_PROPOSALS = 200


def site_posterior(
    model: "WeatherDrift", site: xr.DataArray, fit: "WeatherDriftFit", request: SiteRequest
) -> SitePosterior:
    """Sample the campaign's sizes, and draw all else exactly given them."""
    sampler = request.sampler
    campaign = set_up(daily_means(site), fit.wind, fit.weather)
    projection = Projection(campaign, request.years)
    notes: list[BayeswindWarning] = []
    if request.held is not None:
        idata = xr.DataTree()
        sizes = np.column_stack([request.held[name].values.ravel() for name in SIZES])
        if "site_shifts" not in model.priors:
            growth = shift_share(len(campaign.days)) / shift_share(request.held.attrs["days"])
            sizes[:, SIZES.index("site_shifts")] *= growth
        with threadpool_limits(1):
            solved = projection.condition(sizes)
    elif request.quick or request.tilt is not None:
        idata = xr.DataTree()
        sizes, solved, notes = _by_importance(model, projection, request)
    else:
        from bayeswind.models.weather_drift.site_graph import site_model, unit

        mode = np.exp(importance.laplace(projection)[0])
        idata = sample(
            site_model(campaign, model.priors),
            replace(sampler, tune=max(sampler.tune // 4, 10)),  # a few sizes, started at their mode
            key=model.graph_key("site"),
            starts=[dict(zip(SIZES, mode, strict=True), in_units=mode / unit(campaign))],
            label="the site",
            target_accept=0.85,
        )
        sizes = flat_draws(idata, "sizes")
        with threadpool_limits(1):  # thousands of small products
            solved = projection.condition(sizes)

    coefficients, climate = projection.draw(sizes, solved, sampler.rng("climate"))
    slopes = coefficients[:, 1 : 1 + campaign.directions.shape[1]]
    weights = slopes @ campaign.directions.T / fit.weather.network.scale
    grid = (sampler.chains, sampler.draws)
    values = dict(zip(SIZES, sizes.T, strict=True)) | {"gain": weights.sum(axis=1)}
    idata["posterior"] = xr.Dataset(
        {name: (("chain", "draw"), value.reshape(grid)) for name, value in values.items()},
        {"chain": np.arange(sampler.chains), "draw": np.arange(sampler.draws)},
    )
    shares = pd.Series(weights.mean(axis=0) / weights.mean(axis=0).sum(), fit.wind["site"].values)
    series = None if request.quick else projection.series(sizes)
    return SitePosterior(idata, climate, series, shares, tuple(notes))


def _by_importance(
    model: "WeatherDrift", projection: Projection, request: SiteRequest
) -> tuple[np.ndarray, Conditional, list[BayeswindWarning]]:
    from bayeswind.models.weather_drift.site_graph import site_log_prior

    def log_target(points: np.ndarray, solved: Conditional) -> np.ndarray:
        density = solved.log_density + site_log_prior(projection.campaign, model.priors, points)
        if request.tilt is not None:
            mean, sd = projection.level(solved)
            variance = sd**2 + request.tilt[1] ** 2
            density -= 0.5 * ((request.tilt[0] - mean) ** 2 / variance + np.log(variance))
        return density

    sampler = request.sampler
    proposals = _QUICK_PROPOSALS if request.quick else 2 * sampler.total
    sizes, solved, effective = importance.resample(
        projection, log_target, proposals=proposals, draws=sampler.total, rng=sampler.rng("sizes")
    )
    notes: list[BayeswindWarning] = []
    if effective < 0.1 * proposals:
        notes.append(
            SamplingWarning(f"Importance sampling kept only {effective:.0f} effective draws.")
        )
    return sizes, solved, notes
