"""Effective draws a second of one of our models, beside the same model in peers."""

import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.diagnostics.convergence import convergence
from bayeswind.models.base import Model
from benchmarks.peers import ask


def sampling_race(
    model: Model,
    wind: Any,
    peers: Sequence[str],
    shown: str,
    settings: Mapping[str, Any],
    **lengths: int,
) -> pd.DataFrame:
    """Tabulate the slowest parameter's effective draws a CPU second, and the mean of `shown`.

    Compiling is left out. Warm-up counts, and so does all that `fit` does before it samples. A
    peer runs one chain of the same length, and must first have our log density at one point.
    """
    built = model.build(wind)
    point = {name: value + 0.3 for name, value in built.initial_point().items()}
    logp = built.compile_logp(mode="FAST_COMPILE")(point)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bw.errors.SamplingWarning)
        model.fit(wind, seed=0, draws=4, tune=10, chains=1)
        began = time.process_time()
        posterior = model.fit(wind, seed=1, **lengths).idata["posterior"]
        seconds = time.process_time() - began
    draws = {variable.name: posterior[variable.name].values for variable in built.free_RVs}
    answers = {"bayeswind": {"seconds": seconds, "draws": draws}}
    sampler = model.sampler(seed=1, **lengths)
    for peer in peers:
        if answer := ask(peer, point=point, draws=sampler.draws, tune=sampler.tune, **settings):
            np.testing.assert_allclose(answer["logp"], logp, rtol=1e-7)
            answers[peer] = answer
    rows = {name: _row(answer, shown) for name, answer in answers.items()}
    table = pd.DataFrame(rows).T.rename_axis("sampler")
    table["a second"] = table["effective draws"] / table["CPU s"]
    return table.assign(ratio=table.loc["bayeswind", "a second"] / table["a second"])


def _row(answer: Mapping[str, Any], shown: str) -> dict[str, float]:
    scalars = np.concatenate([x.reshape(*x.shape[:2], -1) for x in answer["draws"].values()], 2)
    posterior = xr.Dataset({"all": (("chain", "draw", "scalar"), scalars)})
    return {
        f"mean of {shown}": answer["draws"][shown].mean(),
        "effective draws": convergence(posterior).ess.min(),
        "CPU s": answer["seconds"],
    }
