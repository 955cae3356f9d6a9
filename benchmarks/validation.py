"""Do the intervals hold? Backtests of each network under priors that were learnt without it.

Usage: python -m benchmarks.validation [PART ...]; the parts are the keys of PARTS.
"""

import json
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayeswind as bw
from bayeswind.errors import BayeswindWarning, SamplingWarning
from bayeswind.models.families import FAMILIES
from bayeswind.studies.backtest_scores import Backtest, clustered_error
from benchmarks.common import print_table
from benchmarks.learn_defaults import FOLDS, using
from benchmarks.networks import (
    DUTCH,
    NEAREST,
    Case,
    hidden_stations,
    reanalysis_sets,
    station_networks,
)

# Short chains: a network's posterior enters through a few means, and there are hundreds of fits.
SAMPLING = {"draws": 300, "tune": 150, "chains": 2}
DAYS = (30, 90, 365, 730)
COVERAGES = {"in 50%": 0.5, "in 80%": 0.8, "in 95%": 0.95}


def scored(sets: dict[str, Iterable[Case]], **options: Any) -> dict[str, Backtest]:
    """Backtest each set."""
    folds, results = json.loads(FOLDS.read_text()), {}
    for name, cases in sets.items():
        with using(folds[name]):
            each = [
                bw.backtest(site, references=references, seed=seed, **SAMPLING | options)
                for seed, (site, references) in enumerate(cases)
            ]
        results[name] = Backtest(pd.concat([one.runs for one in each], ignore_index=True), {})
    return results


def some_stations(count: int, nearest: int = NEAREST) -> dict[str, list[Case]]:
    """Pick at most `count` stations, evenly through each network's list."""
    sets = {name: [*hidden_stations(wind, nearest)] for name, wind in station_networks().items()}
    return {
        name: [
            cases[k] for k in np.unique(np.linspace(0, len(cases) - 1, count).round()).astype(int)
        ]
        for name, cases in sets.items()
    }


def coverage(runs: pd.DataFrame) -> dict[str, Any]:
    """Give the runs' bias, and how often their intervals held, with standard errors by station."""
    row = {"stations": runs["site"].nunique(), "runs": len(runs)}
    row["bias, %"] = f"{100 * (runs['estimate'] / runs['truth'] - 1).mean():+.1f}"
    hits = {label: abs(runs["rank"] - 0.5) <= level / 2 for label, level in COVERAGES.items()}
    for label, hit in (hits | {"above P90": runs["rank"] > 0.1}).items():
        row[label] = f"{hit.mean():.2f} ± {clustered_error(1.0 * hit, runs['site']):.2f}"
    return row


def overall(result: Backtest, method: str = "WeatherDrift") -> dict[str, Any]:
    """Average the scores over the lengths."""
    ours, usual = (result.summary().xs(name, level="method") for name in (method, "least squares"))
    return coverage(result.runs.query("method == @method")) | {
        "rms / least squares": f"{(ours['rmse'] / usual['rmse']).mean():.2f}",
        "CRPS / table": f"{ours['crps_vs_table'].mean():.2f}",
    }


def show(title: str, rows: dict[Any, dict[str, Any]], *names: str) -> None:
    print_table(title, pd.DataFrame.from_dict(rows, orient="index").rename_axis(list(names)))


def held_out() -> None:
    """Score every station whose mean is known."""
    networks = station_networks()
    sets: dict[str, Any] = {name: hidden_stations(wind) for name, wind in networks.items()}
    results = scored(sets | reanalysis_sets(networks[DUTCH]), days=DAYS, runs=6)
    show("Over all lengths", {name: overall(r) for name, r in results.items()}, "set")
    lengths = pd.concat({n: r.summary().xs("WeatherDrift", level=1) for n, r in results.items()})
    columns = ["rmse", "coverage_95", "coverage_95_se"]
    print_table("By length", lengths[columns].rename_axis(["set", "days"]))


def few() -> None:
    """Score every station again, with its one and its three nearest others."""
    networks, rows = station_networks(), {}
    for count in (1, 3):
        sets = {name: hidden_stations(wind, count) for name, wind in networks.items()}
        results = scored(sets, days=DAYS, runs=3, chains=1)
        rows |= {(count, network): overall(result) for network, result in results.items()}
    show("Few references", rows, "references", "network")


def alone() -> None:
    """Assess runs of a dozen stations of each network with no references at all."""
    folds, rng, rows = json.loads(FOLDS.read_text()), np.random.default_rng(0), {}
    for name, cases in some_stations(12).items():
        runs = []
        with using(folds[name]):
            for (site, _), days, _ in product(cases, DAYS[1:], range(2)):
                start = int(rng.integers(len(site) - days))
                options = SAMPLING | {"model": bw.ArmaGarch(), "chains": 1, "seed": start}
                with suppress(bw.InputError):  # too many gaps in the run
                    result = bw.assess(site[start : start + days], **options)
                    draws, truth = result.idata["posterior"]["mean_speed"], float(site.mean())
                    run = {"site": result.name, "truth": truth, "estimate": float(draws.mean())}
                    runs.append(run | {"rank": float((draws < truth).mean())})
        rows[name] = coverage(pd.DataFrame(runs))
    show("No references", rows, "network")


def families() -> None:
    """Score every family on one sample of stations."""
    sets = some_stations(20)
    for name in FAMILIES:
        results = scored(sets, model=getattr(bw, name)(), days=DAYS, runs=3, chains=1)
        show(name, {network: overall(one, name) for network, one in results.items()}, "network")


def future() -> None:
    """Score the years after a cut, at eight stations of each network and over all of them."""
    networks, folds, rows = station_networks(), json.loads(FOLDS.read_text()), {}
    runs: dict[int, dict[str, pd.DataFrame]] = {1: {}, 5: {}}
    for name, cases in some_stations(8, nearest=6).items():
        with using(folds[name]):
            for years, found in runs.items():
                parts = []
                for k, (site, references) in enumerate(cases):
                    # The ends are staggered, so that the stations' cuts fall in different years.
                    span = slice(len(networks[name]) - 100 * k)
                    options = {"years": years, "days": 365, "runs": 3, "seed": k} | SAMPLING
                    with suppress(bw.InputError):  # too many gaps in that span, or after a cut
                        parts.append(bw.backtest(site[span], references=references, **options).runs)
                found[name] = pd.concat(parts, ignore_index=True)
    for years, found in runs.items():
        found["all"] = pd.concat(found.values(), ignore_index=True)
        rows |= {(years, name): overall(Backtest(table, {})) for name, table in found.items()}
    show("Coming years", rows, "years", "network")


def growth() -> None:
    """Show how far stations' annual means move against their network's, by the years between."""
    rows = {}
    for name, wind in station_networks().items():
        years = wind.to_pandas().resample("YS")
        logs = 100 * np.log(years.mean().where(years.count() > 330))
        logs = (logs - logs.mean()).sub((logs - logs.mean()).median(axis=1), axis=0)
        lags = [lag for lag in (1, 2, 5, 10, 20) if lag < len(logs)]
        rows[name] = {f"{lag} years": np.sqrt(np.nanmean(logs.diff(lag) ** 2)) for lag in lags}
    show("Rms change against the network, %", rows, "network")


def mast() -> None:
    """Assess the demonstration mast with the defaults, on each node and on all four."""
    site, nodes = bw.datasets.demo_mast().sel(site=["Spd80mN"]), bw.datasets.demo_reanalysis()
    names, rows = list(nodes["site"].values), {}
    for chosen in [*([name] for name in names), names]:
        result = bw.assess(site, nodes.sel(site=chosen), seed=1)
        whole, steady = (result.with_site_change(on).summary().iloc[0] for on in (True, False))
        rows["all four" if len(chosen) > 1 else chosen[0]] = {
            "mean, m/s": whole["mean"],
            "sd, %": 100 * whole["sd"] / whole["mean"],
            "sd as it stands, %": 100 * steady["sd"] / steady["mean"],
        }
    show("Mast on MERRA-2", rows, "nodes")


def experts() -> None:
    """Show when a prior helps and when it hurts, on the Irish stations."""
    tables, options = {}, {"days": (30, 365), "runs": 4, "seed": 1} | SAMPLING
    with using(json.loads(FOLDS.read_text())["Ireland 1961-78"]):
        for bias, spread in ((0.0, 0.1), (0.1, 0.1), (0.2, 0.05)):
            result = bw.backtest(bw.datasets.ireland(), expert=(bias, spread), **options)
            summary = result.summary()[["bias", "rmse", "coverage_95"]]
            tables["none"] = summary.xs("WeatherDrift", level="method")
            tables[f"{bias:+.0%} ± {spread:.0%}"] = summary.xs("WeatherDrift + expert", level=1)
    print_table("Simulated experts, Ireland 1961-78", pd.concat(tables, names=["expert"]).round(2))


PARTS = {
    part.__name__: part for part in (held_out, few, alone, families, future, growth, mast, experts)
}


def main() -> None:
    warnings.simplefilter("ignore", SamplingWarning)  # which short chains always raise
    warnings.filterwarnings("ignore", "Season not|Step or|Dropped", BayeswindWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main()
