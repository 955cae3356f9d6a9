"""The Kalman likelihood against statsmodels, and LatentWind's sampling against a scan in PyMC.

Run as ``python -m benchmarks.kalman_speed [likelihood] [sampling]``.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import bayeswind as bw
from bayeswind.diagnostics.convergence import convergence
from bayeswind.kernels.kalman.layout import prepare
from bayeswind.kernels.kalman.likelihood import log_likelihood
from bayeswind.kernels.kalman.system import System
from bayeswind.models.latent_wind.design import arrange
from bayeswind.models.latent_wind.estimators import moments
from bayeswind.models.latent_wind.structure import dynamics, system
from bayeswind.models.sampling import Sampler, sample
from benchmarks.common import cpu_seconds, network, print_table


def statsmodels_filter(model: System, anomalies: np.ndarray) -> KalmanFilter:
    peer = KalmanFilter(anomalies.shape[1], 3)
    peer.bind(np.ascontiguousarray(anomalies))
    peer["design"], peer["obs_cov"] = model.loadings, model.noise_cov
    peer["transition"], peer["state_cov"] = model.transition, model.state_cov
    peer["selection"] = np.eye(3)
    peer.initialize_stationary()
    return peer


def race(model: System, values: np.ndarray, lengths: list[int]) -> dict[str, float]:
    record = prepare(values, np.ones((len(values), 1)), lengths)
    parts = np.split(values - model.coefficients.T, np.cumsum(lengths)[:-1])
    peers = [statsmodels_filter(model, part) for part in parts]

    def theirs() -> float:
        return sum(peer.loglike() for peer in peers)

    difference = abs(log_likelihood(*model, 0, *record)[0] / theirs() - 1)
    assert difference < 1e-8, difference
    ours, peer = cpu_seconds(lambda: log_likelihood(*model, 0, *record), 0.1), cpu_seconds(theirs)
    return {
        "relative difference": difference,
        "our value and gradient, ms": 1e3 * ours,
        "statsmodels' value, ms": 1e3 * peer,
        "ratio": peer / ours,
    }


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


def scan_model(values: np.ndarray) -> pm.Model:
    """`LatentWind(box_cox=1, harmonics=0, noise="diagonal")`, with the filter as a scan."""
    sites = values.shape[1]
    with pm.Model() as model:
        rho = pm.Uniform("rho", -1, 1)
        loadings = pm.Normal("loadings", 0, 3, shape=(sites, 3))
        mean = pm.Normal("mean", 5, 9, shape=sites)
        sd = pm.LogNormal("noise_sd", np.log(1.5), 1, shape=sites)

        def step(*tensors: pt.TensorVariable) -> tuple:
            y, state, cov, transition, state_cov, loadings, noise = tensors
            error, spread = y - loadings @ state, loadings @ cov @ loadings.T + noise
            root = pt.linalg.cholesky(spread)
            white = pt.linalg.solve_triangular(root, error, lower=True)
            gain = pt.linalg.solve_triangular(root, loadings @ cov, lower=True).T
            logp = -0.5 * (white @ white + sites * np.log(2 * np.pi)) - pt.log(pt.diag(root)).sum()
            cov = transition @ (cov - gain @ gain.T) @ transition.T + state_cov
            return transition @ (state + gain @ white), cov, logp

        apart = np.abs(np.subtract.outer(range(3), range(3)))
        *_, logp = pytensor.scan(
            step,
            sequences=[values - mean],
            outputs_info=[pt.zeros(3), pt.stack([1, rho, rho**2])[apart], None],
            non_sequences=[*dynamics(rho), loadings, pt.diag(sd**2)],
            return_updates=False,
        )
        pm.Potential("wind", logp.sum())
    return model


def sampling() -> None:
    """Both are timed after compiling; ours includes its EM start and its search for the mode."""
    rng, steps, lead = np.random.default_rng(1), 200, np.linspace(1.2, 0, 5)
    loadings = np.column_stack([lead, np.full(5, 1.5), lead[::-1]])
    truth = system(np.array([0.75]), loadings, np.full((5, 1), 12.0), 0.5 * np.eye(5))
    values = truth.draw_values(truth.draw_states([steps], rng), np.ones((steps, 1)), rng)
    wind = pd.DataFrame(values + 1, pd.date_range("2000", periods=steps, freq="6h"), [*"abcde"])
    ours, theirs = bw.LatentWind(box_cox=1, harmonics=0, noise="diagonal"), scan_model(values)

    built = ours.build(wind)
    point = built.initial_point()
    logps = [model.compile_logp(mode="FAST_COMPILE")(point) for model in (built, theirs)]
    assert abs(logps[0] - logps[1]) < 1e-6, logps
    start = {name: ours.estimate(wind)[name].values for name in ("rho", "loadings", "mean")}

    def fit(draws: int, tune: int, chains: int) -> xr.DataTree:
        return ours.fit(wind, seed=1, draws=draws, tune=tune, chains=chains).idata

    def scan(draws: int, tune: int, chains: int) -> xr.DataTree:
        return sample(theirs, Sampler(1, draws, tune, chains), key="scan", start=start, jitter=0.1)

    rows = {}
    # The scan gets one chain of the same length, which leaves its share of warm-up the same.
    for name, run, chains in (("LatentWind", fit, 4), ("PyMC with scan", scan, 1)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bw.errors.SamplingWarning)
            run(4, 10, 1)
            begin = time.process_time()
            posterior = run(200, 100, chains)["posterior"].to_dataset()
            seconds = time.process_time() - begin
        ess = convergence(posterior[["rho", "loadings", "mean", "noise_sd"]]).ess.min()
        rows[name] = {
            "mean of rho": posterior["rho"].mean().item(),
            "fewest effective draws": ess,
            "CPU s": seconds,
            "effective draws a second": ess / seconds,
        }
    table = pd.DataFrame(rows).T.rename_axis("sampler")
    table["ratio"] = table.iloc[:, -1] / table.iloc[-1, -1]
    print_table(f"Sampling 5 sites and {steps} steps", table)


def main() -> None:
    parts = {part.__name__: part for part in (likelihood, sampling)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
