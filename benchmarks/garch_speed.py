"""ARMA-GARCH speed: one likelihood against arch, and sampling against stock PyMC with scan."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import xarray as xr

import bayeswind as bw
from bayeswind.diagnostics.convergence import convergence
from bayeswind.kernels.garch import arma_garch_logp
from bayeswind.models.sampling import Sampler, sample
from benchmarks.common import cpu_seconds, print_table

HOURS = 3720  # five Januaries' worth
NAMES = ["mu", "sigma", "phi", "theta", "persistence", "shock_share", "nu"]


def against_arch(x: np.ndarray) -> None:
    """AR(2)-GARCH(1, 1)-t, since arch has no MA terms."""
    try:
        from arch import arch_model
    except ImportError:
        print("Skipped: arch is not installed.")
        return
    sigma, phi, alpha, beta, nu = 0.55, [0.7, 0.15], 0.09, 0.8, 9.0
    peer = arch_model(x, mean="AR", lags=2, dist="t", rescale=False)
    values = np.array([0.0, *phi, sigma**2 * (1 - alpha - beta), alpha, beta, nu])
    peer.fix(values)
    # The function that arch's optimiser calls, without the set-up that `fix` repeats.
    work = (np.empty(len(x) - 2), sigma**2, np.tile([1e-9, 1e9], (len(x) - 2, 1)))
    parameters = (0, sigma, phi, [], [alpha], [0], [beta], nu)
    inputs = [np.array([value], float) for value in parameters]
    inputs += [np.zeros(0), x, 1.0 * (np.arange(len(x)) >= 2), np.array([[0, len(x), 0]])]
    np.testing.assert_allclose(arma_garch_logp(*inputs)[0], -peer._loglikelihood(values, *work))
    calls = (lambda: arma_garch_logp(*inputs), lambda: peer._loglikelihood(values, *work))
    # Taking turns exposes both to the same load on the machine.
    ours, theirs = np.min([[cpu_seconds(call, 0.05) for call in calls] for _ in range(4)], axis=0)
    row = {"arch, value (µs)": 1e6 * theirs, "ours, value and gradient (µs)": 1e6 * ours}
    table = pd.DataFrame([row | {"ratio": theirs / ours}], pd.Index([len(x)], name="hours"))
    print_table("One likelihood", table)


def stock_model(x: np.ndarray) -> pm.Model:
    """The same priors and likelihood as ``ArmaGarch(pace=False)``, written with scan."""
    with pm.Model() as model:
        mu, sigma = pm.Normal("mu", 0, 1), pm.LogNormal("sigma", -1, 1)
        phi, theta = pm.Uniform("phi", -1, 1), pm.Uniform("theta", -1, 1)
        persistence, share = pm.Beta("persistence", 4, 1.5), pm.Beta("shock_share", 2, 8)
        above_two = pm.distributions.transforms.Interval(2, None)
        nu = pm.Wald("nu", mu=14, lam=16, alpha=2, default_transform=above_two)
        alpha, beta = persistence * share, persistence * (1 - share)
        errors = x[1:] - mu - phi * (x[:-1] - mu)
        constants = [theta, sigma**2 * (1 - persistence), alpha, beta]

        def step(error, shock, h, theta, omega, alpha, beta):  # noqa: ANN001, ANN202
            shock = error - theta * shock
            return shock, omega + alpha * shock**2 + beta * h

        shocks, later = pytensor.scan(
            step, errors, [0 * sigma, sigma**2], constants, return_updates=False
        )
        h = pm.math.concatenate([sigma[None] ** 2, later[:-1]])
        shock = pm.StudentT.dist(nu, sigma=pm.math.sqrt(h * (1 - 2 / nu)))
        pm.Potential("series", pm.logp(shock, shocks).sum())
    return model


def against_stock_pymc(wind: xr.DataArray, x: np.ndarray) -> None:
    """Both run nutpie with chains of one length. Compilation is left out; the mode is not."""
    model, stock = bw.ArmaGarch(pace=False), stock_model(x)
    point = {name: value + 0.3 for name, value in stock.initial_point().items()}
    own = model.build(wind)
    shaped = {name: np.reshape(point[name], v.shape) for name, v in own.initial_point().items()}
    np.testing.assert_allclose(
        own.compile_logp(mode="FAST_COMPILE")(shaped),
        stock.compile_logp(mode="FAST_COMPILE")(point),
    )
    runs: dict[str, Callable[[Sampler], xr.DataTree]] = {
        "stock PyMC, scan": lambda sampler: sample(stock, sampler, key="stock GARCH"),
        "bayeswind": lambda sampler: model._fit(wind, sampler).idata,
    }
    rows = {}
    for (name, run), chains in zip(runs.items(), (1, 4), strict=True):  # the scan is slow
        run(Sampler(0, draws=4, tune=10, chains=1))
        start = time.process_time()
        posterior = run(model.sampler(seed=1, chains=chains))["posterior"].to_dataset()[NAMES]
        seconds, ess = time.process_time() - start, convergence(posterior)["ess"].min()
        rows[name] = {"mean phi": posterior["phi"].mean().item(), "CPU seconds": seconds}
        rows[name] |= {"least ESS": ess, "ESS a second": ess / seconds}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table["ratio"] = table["ESS a second"] / table["ESS a second"].iloc[0]
    print_table(f"Sampling ARMA(1, 1)-GARCH(1, 1)-t on {len(x)} hours", table)


def main() -> None:
    # The scan has no handling of gaps, so the few there are get filled.
    wind = bw.as_wind(bw.datasets.new_york().sel(site="JFK")[:HOURS].to_series().ffill())
    x = bw.ArmaGarch().build(wind)["scores"].get_value()
    against_arch(x)
    against_stock_pymc(wind, x)


if __name__ == "__main__":
    main()
