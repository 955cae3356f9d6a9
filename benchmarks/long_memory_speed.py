"""Speed of the long-memory likelihood and of its posterior, beside other ways to get them."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor.signal import convolve1d
from scipy import fft, optimize, signal, special

import bayeswind as bw
from bayeswind.diagnostics.convergence import convergence
from bayeswind.kernels.arfima.density import series_logp
from bayeswind.kernels.arfima.estimates import Parameters, starting_values
from bayeswind.kernels.arfima.network import network_logp, summarise
from bayeswind.models.fractional_arima.design import Design
from bayeswind.models.sampling import Sampler, sample
from bayeswind.ops.arfima import network_op
from benchmarks.common import cpu_seconds, print_table

# With a range of d narrower than its tolerance, fracdiff's routine evaluates the likelihood once.
# It is called bare, as fracdiff() also computes standard errors and residuals.
FRACDIFF = """
x <- scan(commandArgs(TRUE)[1], quiet = TRUE); n <- length(x); size <- as.integer(4 * n + 400)
run <- function(range) .C(fracdiff:::fracdf, x, n, 100L, 0L, 0L, 1e-5, range, hood = double(3),
    d = double(1), 0, 0, double(size), size, integer(0), 0L, .Machine$double.xmin,
    .Machine$double.xmax, .Machine$double.neg.eps, .Machine$double.eps)
best <- run(c(0, 0.5))
seconds <- min(replicate(5, sum(system.time(for (i in 1:100) run(best$d + c(0, 1e-9)))[1:2])))
cat(sprintf("%.10g", c(best$d, best$hood[1], seconds / 100)))
"""


def direct_fft(at: Parameters, series: np.ndarray, distances: np.ndarray) -> float:
    """The exact log likelihood by one SciPy FFT convolution, without a gradient."""
    (m, n), d = series.shape, at.d
    t = np.arange(1, n)
    pi, g = (np.r_[1.0, np.cumprod(ratio)] for ratio in ((t - 1 - d) / t, (t - d) / t))
    v = np.r_[1.0, np.cumprod(1 - (d / (t - d)) ** 2)]
    v *= special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    size = fft.next_fast_len(2 * n, real=True)
    u = fft.irfft(fft.rfft((series - at.mu[:, None]) * g, size) * fft.rfft(pi, size), size)[:, :n]
    e = signal.lfilter(np.r_[1, -at.process.phi], np.r_[1, at.process.theta], u / (g * np.sqrt(v)))
    cov = at.cov(distances)
    log_det = n * np.linalg.slogdet(2 * np.pi * cov)[1] + m * np.log(v).sum()
    return -(log_det + np.trace(np.linalg.solve(cov, e @ e.T))) / 2


def evaluation_times(at: Parameters, series: np.ndarray, distances: np.ndarray) -> dict:
    """Time the Op's value and gradient through PyTensor, after checking the value."""
    start = time.process_time()
    record = summarise(series, distances, (len(at.phi_pacf), len(at.theta_pacf)))
    tabulating = time.process_time() - start
    values = [np.asarray(value) for value in (*at, *record)]
    inputs = [pt.tensor(dtype=value.dtype, shape=(None,) * value.ndim) for value in values]
    logp = network_op(*inputs)
    both = pytensor.function(inputs, [logp, *pt.grad(logp, inputs[:7])], mode="NUMBA")
    both.trust_input = True
    np.testing.assert_allclose(both(*values)[0], direct_fft(at, series, distances), rtol=1e-9)
    ours = cpu_seconds(lambda: both(*values))
    theirs = cpu_seconds(lambda: direct_fft(at, series, distances))
    return {
        "value and gradient, µs": 1e6 * ours,
        "FFT value, µs": 1e6 * theirs,
        "ratio": theirs / ours,
        "tables, once, s": tabulating,
    }


def likelihood_table(design: Design) -> pd.DataFrame:
    at = starting_values(design.series, design.distances, (2, 0))
    root = np.linalg.cholesky(at.cov(design.distances))
    m, n = design.series.shape
    longer = at.mu[:, None] + root @ at.process.draw((m, 10 * n), np.random.default_rng(1))
    cases = {
        "AR(2), Irish network": (at, design.series),
        "AR(2), ten times as long": (at, longer),
        "and theta = 0.4": (at._replace(theta_pacf=np.array([0.4])), design.series),
        "and theta = 0.9 (direct route)": (at._replace(theta_pacf=np.array([0.9])), design.series),
    }
    rows = {label: evaluation_times(*case, design.distances) for label, case in cases.items()}
    return pd.DataFrame(rows).T.rename_axis("case")


def fracdiff_table(x: np.ndarray) -> pd.DataFrame | None:
    """One station, ARFIMA(0, d, 0) truncated at 100; None if R or its package is absent."""
    rscript = shutil.which("Rscript")
    probe = [rscript or "", "-e", "library(fracdiff)"]
    if not rscript or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(data := Path(folder) / "x.txt", x)
        (script := Path(folder) / "run.R").write_text(FRACDIFF)
        answer = subprocess.run([rscript, script, data], capture_output=True, check=True)
    their_d, their_logp, theirs = map(float, answer.stdout.split())

    none, centred = np.zeros(0), (x - x.mean())[None]
    record = summarise(x[None], np.zeros((1, 1)), (0, 0), 100)

    def tabulated(d: float, sigma: float, mu: float) -> float:
        return network_logp(0.0, 0.0, d, none, none, sigma, np.array([mu]), *record)[0]

    best = optimize.minimize(lambda z: -tabulated(*z), [0.2, 0.5, x.mean()], method="Nelder-Mead")
    # fracdiff has its own estimate of the mean, and divides the sum of squares by n - 1.
    np.testing.assert_allclose(best.x[0], their_d, atol=1e-3)
    np.testing.assert_allclose(-best.fun, their_logp, atol=1.0)
    print(f"\nfracdiff: d {their_d:.4f}, log likelihood {their_logp:.1f}.", end=" ")
    print(f"Here: d {best.x[0]:.4f}, log likelihood {-best.fun:.1f}.")
    seconds = pd.Series(
        {
            "R fracdiff: value": theirs,
            "direct route: value and gradient": cpu_seconds(
                lambda: series_logp(centred, their_d, none, none, np.eye(1), 100)
            ),
            "tables: value and gradient": cpu_seconds(lambda: tabulated(*best.x)),
        }
    )
    return pd.DataFrame({"µs": 1e6 * seconds, "ratio": theirs / seconds}).rename_axis("method")


def stock_model(design: Design, dense: bool) -> pm.Model:
    """`FractionalARIMA(order=(0, 0))` from PyMC's and PyTensor's own parts."""
    m, n = design.series.shape
    t, same = np.arange(1, n), np.eye(m)

    def running_product(ratios: pt.TensorVariable) -> pt.TensorVariable:
        return pt.concatenate([[1.0], pt.cumprod(ratios)])

    with pm.Model() as model:
        alpha, beta = pm.Beta("alpha", 2, 1), pm.LogNormal("beta", np.log(0.0015), 1.5)
        d, sigma = pm.Uniform("d", 0, 0.5), pm.HalfNormal("sigma", 1)
        mu = pm.Normal("mu", 2.3, 1, shape=m)
        cov = sigma**2 * (same + (1 - same) * alpha * pt.exp(-beta * design.distances))
        variance = pt.exp(pt.gammaln(1 - 2 * d) - 2 * pt.gammaln(1 - d))
        if dense:
            lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
            in_time = (variance * running_product((t - 1 + d) / (t - d)))[lags]
            mean = pt.broadcast_to(mu, (n, m))
            pm.MatrixNormal("x", mean, rowcov=in_time, colcov=cov, observed=design.series.T)
        else:
            pi, g = running_product((t - 1 - d) / t), running_product((t - d) / t)
            v = variance * running_product(1 - (d / (t - d)) ** 2)
            u = convolve1d((design.series - mu[:, None]) * g, pi)[:, :n] / (g * pt.sqrt(v))
            normal = pm.logp(pm.MvNormal.dist(np.zeros(m), cov), u.T)
            pm.Potential("x", normal.sum() - m * pt.log(v).sum() / 2)
    return model


def sampling_rates(wind: xr.DataArray, dense: bool) -> dict:
    """Effective draws of the slowest parameter a CPU second, with warm-up but not compilation."""
    design, model = Design.of(wind, 3), bw.FractionalARIMA(order=(0, 0))
    stock, ours = stock_model(design, dense), model.build(wind)
    point = ours.initial_point()
    np.testing.assert_allclose(
        *(m.compile_logp(mode="FAST_COMPILE")(point) for m in (stock, ours)), rtol=1e-9
    )
    start = starting_values(design.series, design.distances, (0, 0))._asdict()
    settings = {
        "key": ("stock", dense),
        "start": {rv.name: start[rv.name] for rv in stock.free_RVs},
        "jitter": 0.05,
        "adaptation": "low_rank",
        "target_accept": 0.9,
    }

    def rate(run: Callable[[], xr.DataTree]) -> float:
        began = time.process_time()
        posterior = run()["posterior"].to_dataset()
        return 1 / (time.process_time() - began) * convergence(posterior).ess.min()

    model.fit(wind, seed=0)
    here = rate(lambda: model.fit(wind, seed=1).idata)
    sample(stock, Sampler(0, 4, 10, 1), maxdepth=1, **settings)
    theirs = rate(lambda: sample(stock, Sampler(1, chains=1), **settings))
    return {"here": here, "stock PyMC": theirs, "ratio": here / theirs}


def main() -> None:
    wind = bw.datasets.ireland().drop_sel(site="ROS")
    design = Design.of(wind, 3)
    print_table("One evaluation of the likelihood", likelihood_table(design))
    if (table := fracdiff_table(design.series[0])) is None:
        print("\nSkipped: R's fracdiff (Debian r-cran-fracdiff) is absent.")
    else:
        print_table("One station, beside R's fracdiff", table)
    rates = {
        "dense MatrixNormal, 120 days": sampling_rates(wind.isel(time=slice(120)), dense=True),
        "convolve1d, 365 days": sampling_rates(wind.isel(time=slice(365)), dense=False),
    }
    print_table("Effective draws a CPU second", pd.DataFrame(rates).T.rename_axis("stock model"))


if __name__ == "__main__":
    main()
