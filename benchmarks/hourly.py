"""The hourly models on Dutch stations.

Name the parts to run, or none for all:
``python -m benchmarks.hourly forecasts memory covariances``.
"""

import sys
import time
import warnings
from functools import cache

import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.models.garch import ArmaGarchFit
from benchmarks.common import print_table, shared_file

SCHIPHOL, EELDE, CADZAND, VLIELAND = "240", "280", "308", "242"
THRESHOLDS = (2.9, 10.7, 17.9)  # Lojowska's cut-in, rated and cut-out speeds, brought down to 10 m


@cache
def stations() -> xr.DataArray:
    path = shared_file("hourly/netherlands-2011-2024.csv.gz")
    return bw.as_wind(pd.read_csv(path, index_col=0, parse_dates=True))


def januaries(wind: xr.DataArray) -> xr.DataArray:
    return wind[wind.time.dt.month == 1]


@cache
def fitted(site: str, january: bool = False, **options: bool) -> ArmaGarchFit:
    wind = stations().sel(site=site, time=slice("2011", "2020"))
    start = time.process_time()
    fit = bw.ArmaGarch(**options).fit(januaries(wind) if january else wind, seed=1)
    spent = time.process_time() - start
    print(f"\nFitted {fit.wind.count().item()} hours in {spent:.0f} CPU seconds, with compilation.")
    return fit


def forecasts() -> None:
    print_table("Schiphol, 2011-20", fitted(SCHIPHOL).summary().rename_axis("parameter"))
    later = stations().sel(time=slice("2021", "2024"))
    table = fitted(SCHIPHOL).evaluate(later, origins=None, seed=1).loc[SCHIPHOL]
    print_table("Forecasts from every hour of 2021-24", table)


def memory() -> None:
    cases = {
        "Schiphol": fitted(SCHIPHOL),
        "Eelde": fitted(EELDE),
        "Schiphol's Januaries": fitted(SCHIPHOL, True),
        "Januaries, pace=False": fitted(SCHIPHOL, True, pace=False),
    }
    rows = {}
    for name, fit in cases.items():
        table = fit.check(thresholds=THRESHOLDS, draws=400 if "Januaries" in name else 40)
        table = table.droplevel("site").filter(regex="above.*number|^mean (cube )?.m|: sd", axis=0)
        rows[name] = table.assign(ratio=table["simulated"] / table["observed"])
    print_table(f"Long means, and spells at {THRESHOLDS} m/s", pd.concat(rows, names=["record"]))


def covariances() -> None:
    """The thesis's Table 4.2: on all Januaries together, and on each alone as there."""
    wind = januaries(stations().sel(site=[SCHIPHOL, CADZAND, VLIELAND]))
    fit = bw.VarGarch().fit(wind, seed=1)
    print_table("Covariances, Januaries of 2011-24", fit.compare_covariances())
    print_table("The DCC test", fit.dcc_test().to_frame().T)
    with warnings.catch_warnings():  # a short chain is enough for the posterior's mean
        warnings.simplefilter("ignore", bw.errors.SamplingWarning)
        tables = {
            year: bw.VarGarch().fit(month, seed=1, draws=150, chains=1).compare_covariances()
            for year, month in wind.groupby("time.year")
            if month.notnull().mean() > 0.95
        }
    each = pd.concat(tables, names=["year"])
    best = each[["aic", "bic"]].groupby("year").rank() == 1
    rejected = each.filter(like="ljung_box") < 0.05
    counts = pd.concat([each["converged"], best, rejected], axis=1).groupby("model", sort=False)
    print_table(f"Of {len(tables)} Januaries: converged, best, and rejected at 5%", counts.sum())


def main() -> None:
    parts = {part.__name__: part for part in (forecasts, memory, covariances)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
