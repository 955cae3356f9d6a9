"""The Kalman likelihood against statsmodels, and LatentWind's sampling against PyMC's.

Run as ``python -m benchmarks.kalman_speed [likelihood] [sampling]``.
"""

import sys

import numpy as np
import pandas as pd

import bayeswind as bw
from bayeswind.kernels.kalman.layout import prepare
from bayeswind.kernels.kalman.likelihood import log_likelihood
from bayeswind.kernels.kalman.system import System
from bayeswind.models.latent_wind.design import arrange
from bayeswind.models.latent_wind.estimators import moments
from bayeswind.models.latent_wind.structure import system
from benchmarks.common import network, print_table
from benchmarks.peers import ask
from benchmarks.sampling_race import sampling_race
from benchmarks.timing import cpu_seconds


def race(model: System, values: np.ndarray, lengths: list[int]) -> dict[str, float]:
    record = prepare(values, np.ones((len(values), 1)), lengths)
    parts = np.split(values - model.coefficients.T, np.cumsum(lengths)[:-1])
    matrices = {"design": model.loadings, "obs_cov": model.noise_cov}
    matrices |= {"transition": model.transition, "state_cov": model.state_cov}
    ours = cpu_seconds(lambda: log_likelihood(*model, 0, *record))
    row = {"our value and gradient, ms": 1e3 * ours}
    if peer := ask("statsmodels_kalman", stretches=parts, matrices=matrices):
        np.testing.assert_allclose(log_likelihood(*model, 0, *record)[0], peer["logp"], rtol=1e-8)
        row |= {"statsmodels' value, ms": 1e3 * peer["seconds"], "ratio": peer["seconds"] / ours}
    return row


def likelihood() -> None:
    design = arrange(bw.LatentWind(box_cox=0.85, harmonics=0), network("brittany-januaries"))
    model, values = moments(design).system(design), design.values
    holes = np.where(np.random.default_rng(1).random(values.shape) < 0.05, np.nan, values)
    rows = {
        "32 Januaries": race(model, values, design.lengths),
        "joined as one stretch": race(model, values, [len(values)]),
        "32 Januaries, 5% missing at random": race(model, holes, design.lengths),
    }
    print_table("One likelihood, Brittany", pd.DataFrame(rows).T.rename_axis("data"))


def sampling() -> None:
    rng, steps, lead = np.random.default_rng(1), 200, np.linspace(1.2, 0, 5)
    loadings = np.column_stack([lead, np.full(5, 1.5), lead[::-1]])
    truth = system(np.array([0.75]), loadings, np.full((5, 1), 12.0), 0.5 * np.eye(5))
    values = truth.draw_values(truth.draw_states([steps], rng), np.ones((steps, 1)), rng)
    wind = pd.DataFrame(values + 1, pd.date_range("2000", periods=steps, freq="6h"), [*"abcde"])
    model = bw.LatentWind(box_cox=1, harmonics=0, noise="diagonal")
    start = {name: model.estimate(wind)[name].values for name in ("rho", "loadings", "mean")}
    loading_sd = model.build(wind)["loading_sd"].get_value()
    settings = {"values": values, "loading_sd": loading_sd, "start": start}
    peers = ["pymc_kalman", "extras_kalman"]
    table = sampling_race(model, wind, peers, "rho", settings, draws=300, tune=150)
    print_table(f"Sampling 5 sites and {steps} steps", table)


def main() -> None:
    parts = {part.__name__: part for part in (likelihood, sampling)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
