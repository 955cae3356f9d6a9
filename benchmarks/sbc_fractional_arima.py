"""Simulation-based calibration of `FractionalARIMA`: one compilation, many simulated networks."""

import warnings

import numpy as np
import pandas as pd
import preliz as pz

import bayeswind as bw
from bayeswind.data.geo import distances_km
from bayeswind.diagnostics.convergence import divergences
from bayeswind.kernels.arfima.estimates import Parameters
from bayeswind.models.sampling import flat_draws
from benchmarks.common import print_table, rank_table

# Narrower than the defaults, so that no simulated square root is negative.
PRIORS = {
    "alpha": pz.Beta(18, 2),
    "beta": pz.LogNormal(np.log(0.0015), 0.5),
    "d": pz.Beta(12, 36),
    "phi_pacf": pz.Uniform(-0.5, 0.5),
    "theta_pacf": pz.Uniform(-0.5, 0.5),
    "sigma": pz.LogNormal(np.log(0.25), 0.15),
    "mu": pz.Normal(3, 0.2),
}


def calibrate(
    runs: int = 100, order: tuple[int, int] = (1, 1), missing: float = 0.0, seed: int = 1
) -> pd.DataFrame:
    """Rank true values among posterior draws, for 4 stations and 400 days of the exact process.

    `missing` is the share of values removed: half at random, and half as one station's early days.
    """
    template = bw.datasets.ireland().isel(site=slice(4), time=slice(400))
    model = bw.FractionalARIMA(order, harmonics=0, priors=PRIORS)
    sizes = {"phi_pacf": order[0], "theta_pacf": order[1], "mu": 4}
    rng, diverged = np.random.default_rng(seed), 0
    ranks: dict[str, list[float]] = {}
    for run in range(runs):
        true = Parameters(**{k: p.rvs(sizes.get(k), random_state=rng) for k, p in PRIORS.items()})
        root = np.linalg.cholesky(true.cov(distances_km(template)))
        speeds = (true.mu + (root @ true.process.draw((4, 400), rng)).T) ** 2
        speeds[rng.random(speeds.shape) < missing / 2] = np.nan
        speeds[: int(speeds.size * missing / 2), 0] = np.nan
        with warnings.catch_warnings(action="ignore", category=bw.errors.SamplingWarning):
            fit = model.fit(template.copy(data=speeds), seed=run, draws=300, tune=200, chains=1)
        diverged += divergences(fit.idata)
        for name, value in true._asdict().items():
            if np.size(value):
                below = flat_draws(fit.idata, name) < value
                ranks.setdefault(name, []).append(float(np.ravel(below.mean(axis=0))[0]))
    print(f"{diverged} divergences in {300 * runs} draws")
    return rank_table(ranks)


def main() -> None:
    print_table("FractionalARIMA(order=(1, 1))", calibrate(), digits=2)
    print_table("The same with a fifth of the values missing", calibrate(missing=0.2), digits=2)


if __name__ == "__main__":
    main()
