"""The hourly models on Dutch stations: forecasts, spells, and coverage of the long-term mean.

Name the parts to run, or none for all: ``python -m benchmarks.hourly forecasts spells coverage``.
"""

import sys
import time
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.models.base import Model, SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS
from bayeswind.models.garch import ArmaGarchFit
from benchmarks.common import network, print_table, shared_file

SCHIPHOL = "240"
THRESHOLDS = (2.9, 10.7, 17.9)  # Lojowska's cut-in, rated and cut-out speeds, brought down to 10 m


@cache
def stations() -> xr.DataArray:
    path = shared_file("hourly/netherlands-2011-2024.csv.gz")
    return bw.as_wind(pd.read_csv(path, index_col=0, parse_dates=True))


@cache
def schiphol(januaries: bool = False, pace: bool = True) -> ArmaGarchFit:
    wind = stations().sel(site=SCHIPHOL, time=slice("2011", "2020"))
    start = time.process_time()
    fit = bw.ArmaGarch(pace=pace).fit(wind[wind.time.dt.month == 1] if januaries else wind, seed=1)
    spent = time.process_time() - start
    print(f"\nFitted {fit.wind.count().item()} hours in {spent:.0f} CPU seconds, with compilation.")
    return fit


def forecasts() -> None:
    fit = schiphol()
    print_table("Schiphol, 2011-20", fit.summary().rename_axis("parameter"))
    table = fit.evaluate(stations().sel(time=slice("2021", "2024")), origins=None, seed=1)
    print_table("Forecasts from every hour of 2021-24", table.loc[SCHIPHOL])


def spells() -> None:
    cases = {
        "all year": schiphol(),
        "Januaries": schiphol(True),
        "Januaries, pace=False": schiphol(True, False),
    }
    rows = {}
    for name, fit in cases.items():
        table = fit.check(thresholds=THRESHOLDS, draws=60 if name == "all year" else 400)
        table = table.loc[SCHIPHOL].filter(regex="above.*number|^mean (cube )?.m", axis=0)
        rows[name] = table.assign(ratio=table["simulated"] / table["observed"])
    print_table(f"Spells at {THRESHOLDS} m/s", pd.concat(rows, names=["record"]))


def _coverage(model: Model, wind: xr.DataArray, days: int, alone: bool, tries: int) -> dict:
    """Hide all but a campaign of each station, and see whether its whole record's mean is held."""
    rng, errors, held = np.random.default_rng(days), [], []
    times = wind.indexes["time"]
    steps = pd.Timedelta(days=days) // (times[1] - times[0])
    complete = wind["site"].values[wind.notnull().mean("time") > 0.95]
    for attempt in range(tries):
        name, start = complete[attempt % len(complete)], rng.integers(len(times) - steps)
        site = wind.sel(site=[name])
        references = None if alone else wind.drop_sel(site=name)
        request = SiteRequest(model.sampler(seed=attempt, draws=200, tune=100, chains=1))
        try:
            posterior = model.site_posterior(site[start : start + steps], references, request)
        except bw.InputError:  # the campaign fell in one of the station's gaps
            continue
        means, truth = posterior.climate.speeds @ NODE_WEIGHTS, site.mean().item()
        low, high = np.quantile(means, [0.025, 0.975])
        held.append(low <= truth <= high)
        errors.append((means.mean() / truth - 1, means.std() / truth))
    error, sd = 100 * np.sqrt(np.mean(np.square(errors), axis=0))
    return {"campaigns": len(held), "95% held": np.mean(held), "rms error %": error, "sd %": sd}


def coverage() -> None:
    daily = network("netherlands-2011-2024")
    cases = {
        "ArmaGarch alone, hourly": (bw.ArmaGarch(), stations(), True),
        "VarGarch with references, daily": (bw.VarGarch(), daily, False),
    }
    rows = {
        (name, days): _coverage(model, wind, days, alone, tries=32)
        for name, (model, wind, alone) in cases.items()
        for days in (90, 365)
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "days"])
    print_table("The mean speed of 2011-24, from a campaign", table)


def main() -> None:
    parts = {part.__name__: part for part in (forecasts, spells, coverage)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
