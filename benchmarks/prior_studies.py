"""The cost of many priors, reweighting against refitting, and the planner against real data."""

import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.assessment.result import Assessment
from bayeswind.errors import BayeswindWarning
from benchmarks.common import print_table

MONTHS = (3, 6, 12)


def seconds(call: Callable[[], object]) -> float:
    """Time one call in CPU seconds."""
    start = time.process_time()
    call()
    return time.process_time() - start


def cost_table(site: xr.DataArray, references: xr.DataArray, result: Assessment) -> pd.DataFrame:
    """Time 100 priors on one result, beside one assessment that has nothing left to compile."""
    fit = seconds(lambda: bw.assess(site, references, seed=2))
    further = seconds(lambda: bw.assess(site, result.network, seed=2))
    centre = result.summary().loc["mean_speed", "P50"]
    priors = [
        bw.ExpertPrior.from_estimate("mean_speed", median, percent)
        for median in centre * np.linspace(0.85, 1.15, 20)
        for percent in (3, 5, 10, 15, 20)
    ]
    times = {
        "assess, network and site": fit,
        "assess, site on a fitted network": further,
        "sensitivity of 100 priors": seconds(lambda: result.sensitivity(priors)),
        "with_prior, 100 times": seconds(lambda: [result.with_prior(p) for p in priors]),
    }
    table = pd.DataFrame({"CPU seconds": times}).rename_axis("job")
    return table.assign(fits=table["CPU seconds"] / fit)


def agreement_table(result: Assessment) -> pd.DataFrame:
    """Compare `with_prior` with an independent run that is steered toward the prior."""
    other = bw.assess(result.site, result.network, seed=3)
    rows = {}
    for median in (6.5, 7.5, 9.0, 4.0):
        prior = bw.ExpertPrior.from_estimate("mean_speed", median, 4)
        for label, new in (
            ("with_prior", result.with_prior(prior)),
            ("refit", other.with_prior(prior, refit=True)),
        ):
            facts = new.to_dict()["prior"]
            row = new.summary().loc["mean_speed", ["mean", "lower", "upper"]].to_dict()
            kept = {key: facts[key] for key in ("p_value", "effective_draws", "refitted")}
            rows[f"{median} ± 4%, {label}"] = row | kept
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("prior")


def planner_table(wind: xr.DataArray, fit: object) -> pd.DataFrame:
    """Compare the predicted narrowing of 90-day campaigns with what their real sequels bring."""
    rows = []
    for name in wind["site"].values:
        for start in ("1964-02-01", "1969-06-01", "1974-10-01"):
            record = wind.sel(site=name, time=slice(start, None))
            results = [
                bw.assess(record[: 90 + round(30.44 * months)], fit, seed=1, draws=500, chains=2)
                for months in (0, *MONTHS)
            ]
            tables = [result.summary().loc["mean_speed"] for result in results]
            widths = np.array([(t["upper"] - t["lower"]) / t["P50"] for t in tables])
            plan = results[0].plan(MONTHS)["ratio"]
            rows.append(pd.DataFrame({"predicted": plan, "real": widths / widths[0]}))
    table = pd.concat(rows).drop(index=0)
    table["mean absolute difference"] = (table["predicted"] - table["real"]).abs()
    table = table.groupby("months").mean()
    return table.assign(**{"1 / sqrt(days)": np.sqrt(90 / (90 + 30.44 * table.index))})


def main() -> None:
    warnings.simplefilter("ignore", BayeswindWarning)
    wind = bw.datasets.ireland()
    site = wind.sel(site="BEL", time=slice("1973-04-08", "1974-02-21"))
    references = wind.drop_sel(site="BEL")
    result = bw.assess(site, references, seed=1)
    print_table("Cost", cost_table(site, references, result))
    print_table("Mean speed under a prior, m/s", agreement_table(result))

    hidden = ["BEL", "BIR", "DUB", "VAL"]
    fit = bw.WeatherDrift().fit(wind.drop_sel(site=hidden), seed=1)
    print_table("Interval width, relative to 90 days", planner_table(wind.sel(site=hidden), fit))


if __name__ == "__main__":
    main()
