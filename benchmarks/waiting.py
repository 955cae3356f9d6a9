"""How long a user waits for the demo, beside the smallest PyMC script. Needs an idle machine."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from statistics import median

import pandas as pd
import xarray as xr
from numba.core import event

import bayeswind as bw
from bayeswind.models.base import Fit
from benchmarks.common import print_table

REPEATS = 3  # of everything, in turn; the tables have medians
SMALLEST = """
import pymc as pm
with pm.Model():
    pm.Normal("y", pm.Normal("mu"), pm.HalfNormal("sd"), observed=[0.1, 0.5, -0.3])
    pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1, progressbar=False)
"""


def cold_and_warm(*arguments: str) -> dict[str, float]:
    """Time a command twice: with empty compiler caches, and with those it has just filled."""
    seconds = {}
    with tempfile.TemporaryDirectory() as cache:
        caches = {"NUMBA_CACHE_DIR": f"{cache}/numba", "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        for state in ("cold", "warm"):
            start = time.perf_counter()
            command = [sys.executable, *arguments]
            subprocess.run(command, env=os.environ | caches, check=True, capture_output=True)
            seconds[state] = time.perf_counter() - start
    return seconds


def further_site(mast: xr.DataArray, network: Fit) -> tuple[float, int]:
    """Time an assessment on a fitted network, and count the functions that it compiles."""
    with event.install_recorder("numba:compile") as compiles:
        start = time.perf_counter()
        bw.assess(mast, network, seed=1)
        seconds = time.perf_counter() - start
    return seconds, sum(happening.is_start for _, happening in compiles.buffer)


def main() -> None:
    warnings.simplefilter("ignore", bw.errors.BayeswindWarning)
    wind = bw.datasets.ireland()
    network = bw.assess(wind.sel(site="BEL")[:90], wind.drop_sel(site="BEL"), seed=1).network
    mast = wind.sel(site="BEL", time=slice("1973-04-08", "1974-02-21"))
    commands = {"smallest script, s": ("-c", SMALLEST), "demo, s": ("-m", "bayeswind", "demo")}
    rounds, sites = [], []
    for _ in range(REPEATS):
        rounds.append(pd.DataFrame({name: cold_and_warm(*c) for name, c in commands.items()}))
        sites.append(further_site(mast, network))
    table = pd.concat(rounds).groupby(level=0).median()
    table["ratio"] = table["demo, s"] / table["smallest script, s"]
    print_table("The demo", table.rename_axis("caches"))
    seconds, compiled = zip(*sites, strict=True)
    row = {
        "seconds": median(seconds),
        "share of the warm demo": median(seconds) / table.loc["warm", "demo, s"],
        "functions compiled": sum(compiled),
    }
    print_table("A further site", pd.DataFrame([row], pd.Index([len(mast)], name="days")))


if __name__ == "__main__":
    main()
