"""Simulation-based calibration of WeatherDrift's two models, a network's and a site's.

What the models take from the data as fixed (spatial patterns, a site's regressors and the centres
of its priors) is fixed here too, at its value for three Irish stations.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pymc as pm
from bayeswind.models.weather_drift.campaign import SIZES, set_up
from bayeswind.models.weather_drift.projection import Projection
from bayeswind.models.weather_drift.site_graph import site_model

import bayeswind as bw
from bayeswind.models.sampling import Sampler, flat_draws, sample
from bayeswind.models.weather_drift import defaults, memory
from bayeswind.models.weather_drift.graph import network_model
from bayeswind.models.weather_drift.network import prepare, total_spectrum
from benchmarks.common import print_table, rank_table

RUNS, SITE_RUNS = 100, 400
WIND = bw.datasets.ireland().sel(time=slice("1970", "1974"))
REFERENCES = WIND.sel(site=["CLA", "SHA", "CLO"])


def network_ranks(rng: np.random.Generator) -> dict[str, list[float]]:
    prepared, sites = prepare(REFERENCES), REFERENCES["site"].values
    model, ranks = network_model(prepared, sites, {}), defaultdict(list)
    names = [variable.name for variable in model.free_RVs]
    priors = dict(zip(names, pm.draw(model.free_RVs, RUNS, random_seed=rng), strict=True))
    for run in range(RUNS):
        truth = {name: values[run] for name, values in priors.items()}
        shape = np.array([[truth[name] for name in defaults.SHAPE]])
        cross = total_spectrum(*prepared.network.spectra(shape, truth["drift"][None]))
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
    model = bw.WeatherDrift()
    fit = model.fit_references(REFERENCES, model.sampler(seed=1, draws=200))
    campaign = set_up(WIND.sel(site=["BEL"])[700:820], fit.wind, fit.weather)
    design, ranks = campaign.design(np.arange(len(WIND))), defaultdict(list)
    lags = np.abs(np.subtract.outer(*[np.arange(len(WIND))] * 2))
    for run in range(SITE_RUNS):
        sizes = rng.lognormal(campaign.log_median, campaign.log_sd)
        weights, variances = campaign.kernel_parameters(sizes)
        autocovariance = memory.COEFFICIENTS ** lags[0][:, None] @ weights
        roots = design @ rng.normal(campaign.offset, np.sqrt(variances))
        roots += np.linalg.cholesky(autocovariance[lags]) @ rng.standard_normal(len(roots))
        made = replace(campaign, roots=roots[campaign.days])
        idata = sample(
            site_model(made, {}), Sampler(run, 200, 200, 2), key="site", target_accept=0.85
        )
        draws = flat_draws(idata, "sizes")
        projection = Projection(made, ())
        levels = rng.normal(*projection.level(projection.condition(draws)))
        ranks["level"].append(np.mean(levels < roots.mean()))
        for name, rank in zip(SIZES, (draws < sizes).mean(axis=0), strict=True):
            ranks[name].append(rank)
    return ranks


def main() -> None:
    rng = np.random.default_rng(0)
    print_table("WeatherDrift: a network", rank_table(network_ranks(rng)))
    print_table("WeatherDrift: a site", rank_table(site_ranks(rng)))


if __name__ == "__main__":
    main()
