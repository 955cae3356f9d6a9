"""Time and peak memory of `assess` at ten times the usual size, each case in a new process."""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import signal

import bayeswind as bw
from benchmarks.common import print_table

ROUNDS = 3  # of which the median counts, since a second's timing is noisy
# References, their years, and the campaign's days.
CASES = {
    "usual": (5, 15, 365),
    "record x 10": (5, 150, 365),
    "campaign x 10": (5, 15, 3650),
    "references x 10": (50, 15, 365),
    "100 references": (100, 15, 365),
}


def simulated(sites: int, years: int) -> pd.DataFrame:
    """Shared weather, local noise and a little drift, with 2% of the values missing."""
    rng, days = np.random.default_rng(0), 365 * years
    weather = signal.lfilter([0.4], [1, -0.5], rng.normal(size=(days, 1)), axis=0)
    drift = signal.lfilter([0.001], [1, -0.999], rng.normal(size=(days, sites)), axis=0)
    speeds = (2.6 + weather + drift + 0.15 * rng.normal(size=(days, sites))) ** 2
    speeds[rng.random(speeds.shape) < 0.02] = np.nan
    return pd.DataFrame(speeds, pd.date_range("1870-01-01", periods=days)).add_prefix("s")


def measure(references: int, years: int, days: int) -> dict[str, float]:
    warnings.simplefilter("ignore", bw.errors.BayeswindWarning)
    wind = simulated(references + 1, years)
    site, others = wind.pop("s0")[:days], wind
    bw.assess(site[:30], others[:400], seed=1, draws=10, tune=10, chains=1)  # compiles both models
    times = []
    for seed in range(ROUNDS if references < 100 else 1):
        start = time.process_time()
        network = bw.WeatherDrift().fit(others, seed=seed)
        middle = time.process_time()
        bw.assess(site, network, seed=seed)
        times.append((middle - start, time.process_time() - middle))
    for_network, for_site = np.median(times, axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return {"network, CPU s": for_network, "site, CPU s": for_site, "peak, MB": peak / 1e6}


def main() -> None:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        rows = {name: pool.submit(measure, *case).result() for name, case in CASES.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    table["both, CPU s"] = table["network, CPU s"] + table["site, CPU s"]
    ratios = (table / table.loc["usual"]).rename(columns=lambda name: f"{name.split(',')[0]} x")
    print_table("Growth with size", table.join(ratios))


if __name__ == "__main__":
    main()
