"""How long a user waits for the demo, beside the smallest PyMC script. Needs an idle machine."""

import os
import subprocess
import sys
import tempfile
import time
import warnings

import pandas as pd

import bayeswind as bw
from bayeswind.models import sampling
from benchmarks.common import print_table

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


def further_site() -> tuple[float, int]:
    """Time a campaign of a new length on a fitted network, and count what it compiles."""
    warnings.simplefilter("ignore", bw.errors.BayeswindWarning)
    wind = bw.datasets.ireland()
    first = bw.assess(wind.sel(site="BEL")[:90], wind.drop_sel(site="BEL"), seed=1)
    compiled, start = len(sampling._COMPILED), time.perf_counter()
    bw.assess(wind.sel(site="BEL", time=slice("1973-04-08", "1974-02-21")), first.network, seed=1)
    return time.perf_counter() - start, len(sampling._COMPILED) - compiled


def main() -> None:
    table = pd.DataFrame(
        {
            "smallest script, s": cold_and_warm("-c", SMALLEST),
            "demo, s": cold_and_warm("-m", "bayeswind", "demo"),
        }
    )
    table["ratio"] = table["demo, s"] / table["smallest script, s"]
    print_table("The demo", table.rename_axis("caches"))
    seconds, compiled = further_site()
    row = {"seconds": seconds, "share of the warm demo": seconds / table.loc["warm", "demo, s"]}
    further = pd.DataFrame([row | {"models compiled": compiled}], pd.Index([320], name="days"))
    print_table("A further site", further)


if __name__ == "__main__":
    main()
