"""Speed of the long-memory likelihood and of its posterior, beside other ways to get them."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import xarray as xr
from scipy import fft, optimize, signal, special

import bayeswind as bw
from bayeswind.kernels.arfima.density import series_logp
from bayeswind.kernels.arfima.estimates import Parameters, starting_values
from bayeswind.kernels.arfima.network import network_logp, summarise
from bayeswind.models.fractional_arima.design import Design
from bayeswind.ops.arfima import network_op
from benchmarks import peers
from benchmarks.common import print_table
from benchmarks.sampling_race import sampling_race
from benchmarks.timing import cpu_seconds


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


def evaluations(at: Parameters, series: np.ndarray, distances: np.ndarray) -> tuple:
    """Return checked calls of the Op, through PyTensor, and of the FFT; and the tables' seconds."""
    start = time.process_time()
    record = summarise(series, distances, (len(at.phi_pacf), len(at.theta_pacf)))
    tabulating = time.process_time() - start
    values = [np.asarray(value) for value in (*at.arguments, *record)]
    inputs = [pt.tensor(dtype=value.dtype, shape=(None,) * value.ndim) for value in values]
    logp = network_op(*inputs)
    both = pytensor.function(inputs, [logp, *pt.grad(logp, inputs[:7])], mode="NUMBA")
    both.trust_input = True
    np.testing.assert_allclose(both(*values)[0], direct_fft(at, series, distances), rtol=1e-9)
    return lambda: both(*values), lambda: direct_fft(at, series, distances), tabulating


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
    *calls, tabulating = zip(
        *(evaluations(*c, design.distances) for c in cases.values()), strict=True
    )
    # Taking turns exposes all cases to the same load on the machine.
    rounds = [[[cpu_seconds(call, 0.1, 1) for call in row] for row in calls] for _ in range(8)]
    ours, theirs = 1e6 * np.min(rounds, axis=0)
    columns = {"value and gradient, µs": ours, "FFT value, µs": theirs, "ratio": theirs / ours}
    return pd.DataFrame(columns | {"tables, once, s": tabulating}, pd.Index(cases, name="case"))


def fracdiff_table(x: np.ndarray) -> pd.DataFrame | None:
    """One station, ARFIMA(0, d, 0) truncated at 100; None if R or its package is absent."""
    rscript = shutil.which("Rscript")
    probe = [rscript or "", "-e", "library(fracdiff)"]
    if not rscript or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(data := Path(folder) / "x.txt", x)
        script = Path(peers.__file__).with_name("fracdiff.R")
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


def sampling(wind: xr.DataArray, dense: bool) -> pd.DataFrame:
    design, model = Design.of(wind, 3), bw.FractionalARIMA(order=(0, 0))
    start = starting_values(design.series, design.distances, (0, 0))._asdict()
    settings = {
        "series": design.series,
        "distances": design.distances,
        "dense": dense,
        "start": {name: start[name] for name in ("alpha", "beta", "d", "sigma", "mu")},
        "adaptation": "low_rank",
        "target_accept": 0.9,
    }
    return sampling_race(model, wind, ["pymc_long_memory"], "d", settings)


def main() -> None:
    wind = bw.datasets.ireland().drop_sel(site="ROS")
    design = Design.of(wind, 3)
    print_table("One evaluation of the likelihood", likelihood_table(design))
    if (table := fracdiff_table(design.series[0])) is None:
        print("\nSkipped: R's fracdiff (Debian r-cran-fracdiff) is absent.")
    else:
        print_table("One station, beside R's fracdiff", table)
    print_table("Sampling 120 days; stock is a dense MatrixNormal", sampling(wind[:120], True))
    print_table("Sampling 365 days; stock uses convolve1d", sampling(wind[:365], False))


if __name__ == "__main__":
    main()
