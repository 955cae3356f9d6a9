"""Simulation-based calibration of LatentWind: three sites, full noise, gaps and two stretches.

Run as ``python -m benchmarks.sbc_latent_wind [runs]``. The model is compiled once.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
import pymc as pm

import bayeswind as bw
from bayeswind.diagnostics.convergence import divergences
from benchmarks.common import print_table, rank_table

# Narrower than the defaults, so that speeds stay positive and the regional wind has one timing.
PRIORS = {
    "rho": {"distribution": "Beta", "alpha": 14, "beta": 6},
    "mean": {"distribution": "Normal", "mu": 20, "sigma": 1},
    "loadings": {
        "distribution": "Normal",
        "mu": [[1.0, 1.2, 0.0], [0.3, 1.6, 0.3], [0.0, 1.2, 1.0]],
        "sigma": 0.2,
    },
    "noise_scale": {"distribution": "LogNormal", "mu": 0, "sigma": 0.2},
}
WATCHED = {
    "rho": ("rho", ()),
    "lead at a": ("loadings", (0, 0)),
    "current at b": ("loadings", (1, 1)),
    "lag at c": ("loadings", (2, 2)),
    "mean at a": ("mean", (0,)),
    "noise variance at b": ("noise_cov", (1, 1)),
    "noise covariance of a and c": ("noise_cov", (0, 2)),
    "noise_scale": ("noise_scale", ()),
}


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    rng = np.random.default_rng(1)
    model = bw.LatentWind(box_cox=1, harmonics=0, slow=False, priors=PRIORS)
    times = pd.date_range("2000", periods=150).append(pd.date_range("2001", periods=150))
    missing = rng.random((len(times), 3)) < 0.1

    def as_speeds(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(np.where(missing, np.nan, values + 1), times, [*"abc"])

    graph = model.build(as_speeds(rng.normal(20, 1, missing.shape)))
    names = ["wind", *dict.fromkeys(name for name, _ in WATCHED.values())]
    drawn = pm.draw([graph[name] for name in names], runs, rng, mode="FAST_COMPILE")
    truth = dict(zip(names, drawn, strict=True))

    ranks, diverged, refused = defaultdict(list), 0, 0
    warnings.simplefilter("ignore", bw.errors.SamplingWarning)
    for run, values in enumerate(truth["wind"]):
        if values.min() < -1:  # a rule on the data alone, which leaves the ranks uniform
            refused += 1
            continue
        idata = model.fit(as_speeds(values), seed=run, draws=400, tune=150, chains=1).idata
        diverged += divergences(idata) > 0
        for label, (name, index) in WATCHED.items():
            draws = idata["posterior"][name].values[0, :, *index]
            ranks[label].append(np.mean(draws < truth[name][run, *index]))
    print_table("Simulation-based calibration of LatentWind", rank_table(ranks))
    print(f"\n{diverged} run(s) had divergences; {refused} drew negative speeds and were left out.")


if __name__ == "__main__":
    main()
