"""Simulation-based calibration of ArmaGarch and VarGarch, on the scale of the scores.

Each run draws parameters and a series from the model's own prior, and samples the posterior as
`fit` does. The transform is left out: it is estimated from the data, and has no prior. The
likelihood is conditional on the first value, so that is fixed at zero and the rest drawn given it.
"""

import sys

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import bayeswind as bw
from bayeswind.kernels.garch_paths import VALUE, advance
from bayeswind.kernels.var_garch import is_stable
from bayeswind.models.garch.description import HourlyModel
from bayeswind.models.sampling import Sampler, flat_draws, sample
from benchmarks.common import print_table, rank_table

STEPS = 500


def calibrate(model: HourlyModel, sites: int, runs: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    times = pd.date_range("2020", periods=STEPS, freq="h")
    template = bw.as_wind(pd.DataFrame(rng.weibull(2, (STEPS, sites)), times))
    built, reader = model.build(template), model.fit_class(model, template, xr.DataTree())
    named = [*built.free_RVs, *built.deterministics]
    prior = pm.draw(named, 20 * runs, random_seed=1, mode="FAST_COMPILE")
    truths = [{v.name: d[i] for v, d in zip(named, prior, strict=True)} for i in range(20 * runs)]
    truths = [truth for truth in truths if is_stable(reader._process_of(truth).phi)][:runs]

    ranks: dict[str, list[float]] = {}
    for run, truth in enumerate(truths):
        process = reader._process_of(truth)
        state = process.new_state(STEPS)
        state[VALUE, 0] = 0.0
        advance(process, state, 1, process.noise((STEPS - 1,), rng))
        scores = state[VALUE]
        built["scores"].set_value(scores.reshape(built["scores"].get_value().shape))
        record = model._record(template)
        # The guesses expect standardised scores, which a fit always has and the prior does not.
        mean, sd = scores.mean(axis=0), scores.std(axis=0).mean()
        vars(record)["fast"] = (scores - mean) / sd
        centre = mean.reshape(np.shape(truth["mu"]))
        guesses = [g | {"mu": centre, "sigma": sd * g["sigma"]} for g in model._guesses(record)]
        idata = sample(
            built,
            Sampler(run, draws=250, tune=200, chains=1),
            key=(*model.graph_key(), "calibration"),
            starts=guesses,
            whiten=True,
            jitter=1.0,
            label="a simulated series",
            target_accept=0.95,
        )
        for variable in built.free_RVs:
            below = (flat_draws(idata, variable.name) < truth[variable.name]).sum(axis=0)
            ranks.setdefault(variable.name, []).append((np.ravel(below)[0] + rng.random()) / 251)
    return rank_table(ranks)


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print_table("ArmaGarch()", calibrate(bw.ArmaGarch(), 1, runs))
    title = "VarGarch(1) at two sites, first element of each parameter"
    print_table(title, calibrate(bw.VarGarch(1), 2, runs))


if __name__ == "__main__":
    main()
