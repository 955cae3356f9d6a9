"""Simulation-based calibration of WeatherDrift's two models, a network's and a site's.

What the models take from the data as fixed (spatial patterns, a site's regressors and the centres
of its priors) is fixed here too, at its value for three Irish stations.
"""

from collections import defaultdict
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pymc as pm

import bayeswind as bw
from bayeswind.correction import memory, routes
from bayeswind.correction.campaign import set_up
from bayeswind.correction.references import References
from bayeswind.models.sampling import Sampler, flat_draws, sample
from bayeswind.models.weather_drift.graph import network_model
from bayeswind.models.weather_drift.network import prepare, spectrum_priors, total_spectrum
from benchmarks.common import print_table, rank_table

RUNS, SITE_RUNS = 100, 1000
WIND = bw.datasets.ireland().sel(time=slice("1970", "1974"))
REFERENCES = WIND.sel(site=["CLA", "SHA", "CLO"])


def network_ranks(rng: np.random.Generator) -> dict[str, list[float]]:
    prepared, sites = prepare(REFERENCES), REFERENCES["site"].values
    model, ranks = network_model(prepared, sites, {}), defaultdict(list)
    names = [variable.name for variable in model.free_RVs]
    priors = dict(zip(names, pm.draw(model.free_RVs, RUNS, random_seed=rng), strict=True))
    for run in range(RUNS):
        truth = {name: values[run] for name, values in priors.items()}
        terms = np.array([[truth[name] for name in spectrum_priors()]])
        cross = total_spectrum(*prepared.network.spectra(terms, truth["drift"][None]))
        counts = np.diff(prepared.network.edges)
        bands = [
            rng.multivariate_normal(np.zeros(3), *band) for band in zip(cross, counts, strict=True)
        ]
        data = prepared.data | {
            "counts": 1.0 * counts,
            "scatter": np.array([b.T @ b for b in bands]),
        }
        built = network_model(replace(prepared, data=data), sites, {}, joined=True)
        idata = sample(built, Sampler(run, 200, 300, 2), key="network", adaptation="low_rank")
        for name, value in truth.items():
            ranks[name].append(np.mean(flat_draws(idata, name) < value, axis=0).ravel()[0])
    return ranks


def site_ranks(rng: np.random.Generator) -> dict[str, list[float]]:
    """Simulate whole records by a dense Cholesky factor, and assess 120 days of each."""
    model = bw.WeatherDrift()
    references = References(REFERENCES).fitted(model, model.sampler(seed=1, draws=200))
    site = WIND.sel(site=["BEL"])[700:820]
    campaign, every, ranks = (
        set_up(site, references, model),
        np.arange(len(WIND)),
        defaultdict(list),
    )
    lags = np.abs(np.subtract.outer(every, every))
    factors = [np.linalg.cholesky(phi**lags) for phi in memory.COEFFICIENTS]
    for run in range(SITE_RUNS):
        truth = {name: prior.at(rng.standard_normal()) for name, prior in campaign.priors.items()}
        weights, variances = campaign.kernel_parameters(np.array(list(truth.values()))[:-1])
        variances[0] = 0.01  # the level's prior is flat, so any will do
        coefficients = rng.normal(campaign.offset, np.sqrt(variances))
        roots = campaign.design(every) @ coefficients
        for factor, weight in zip(factors, weights, strict=True):
            roots += factor @ rng.normal(0, np.sqrt(weight), len(every))
        # Shifts move the long-term mean. Those within a campaign are left to the drift.
        walk = np.cumsum(rng.normal(0, truth["site_shifts"] / np.sqrt(365.25), len(every)))
        truth["gain"] = coefficients[1]
        with patch.object(
            routes, "set_up", return_value=replace(campaign, roots=roots[campaign.days])
        ):
            found = routes.site_posterior(site, references, model, Sampler(run, 200, 400, 2))
        level = roots.mean() + walk.mean() - walk[campaign.days].mean()
        ranks["level"].append(np.mean(found.climate.level < level))
        for name, value in truth.items():
            ranks[name].append(np.mean(found.parameters[name].values < value))
    return ranks


def main() -> None:
    rng = np.random.default_rng(0)
    print_table("WeatherDrift: a network", rank_table(network_ranks(rng)))
    print_table("WeatherDrift: a site", rank_table(site_ranks(rng)))


if __name__ == "__main__":
    main()
