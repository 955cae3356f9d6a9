"""The latent wind on the Brittany Januaries and on stations.

Run as ``python -m benchmarks.latent_wind [brittany] [variants] [stations]``.
"""

import sys
import time

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.diagnostics.convergence import divergences
from bayeswind.models.latent_wind import LatentWindFit
from benchmarks.common import network, print_table

PAPER = {"box_cox": 0.85, "harmonics": 0}


def timed_fit(model: bw.LatentWind, wind: xr.DataArray, name: str) -> LatentWindFit:
    start = time.process_time()
    fit = model.fit(wind, seed=1)
    seconds, table = time.process_time() - start, fit.summary()
    regional = fit.regional_wind(draws=40, seed=1)["median"].to_series()
    anomaly = (wind.groupby("time.month") - wind.groupby("time.month").mean()).mean("site")
    anomaly = anomaly.to_series()
    row = {
        "rho": "{mean:.4f} ({lower:.4f} to {upper:.4f})".format(**table.loc["rho"]),
        "correlation with the sites' mean anomaly": regional.corr(anomaly),
        "worst R-hat": table.r_hat.max(),
        "fewest effective draws": table.ess.min(),
        "divergences": divergences(fit.idata),
        "steps a draw": round(fit.idata["sample_stats"]["n_steps"].mean().item()),
        "CPU s, with compiling": round(seconds),
    }
    print_table(f"Fit: {name}", pd.DataFrame([row], pd.Index([name], name="data")), 4)
    checks = (
        fit.check(draws=40)
        .groupby("statistic", sort=False)[["observed", "median", "within"]]
        .mean()
    )
    print_table(f"Checks, averaged over sites: {name}", checks)
    return fit


def brittany() -> None:
    wind = network("brittany-januaries")
    fit = timed_fit(bw.LatentWind(**PAPER), wind, "Brittany")

    loadings = fit.idata["posterior"]["loadings"].assign_coords(lon=wind["lon"])
    by_longitude = loadings.groupby("lon").mean()
    table = by_longitude.mean(["chain", "draw"]).to_pandas()
    leads = by_longitude.sel(lag="lead") > by_longitude.sel(lag="lag")
    table["P(lead > lag)"] = leads.mean(["chain", "draw"]).values
    print_table("Loadings by longitude", table)

    found = fit.correlations(1).sel(lag=1)
    east = np.round(wind["lon"].values - wind["lon"].values[:, None], 2)
    rows = {
        apart: {
            f"{name}, {way}": found[variable].values[east == sign * apart].mean()
            for name, variable in (("observed", "observed"), ("simulated", "median"))
            for way, sign in (("west to east", 1), ("east to west", -1))
        }
        for apart in np.unique(east[east > 0])
    }
    table = pd.DataFrame(rows).T.rename_axis("degrees apart")
    print_table("Lag-1 cross-correlations", table)


def variants() -> None:
    wind = network("brittany-januaries")
    changes = [{}, {"order": 2}, {"loadings": "quadratic"}]
    changes += [{"noise": form} for form in ("gaussian", "wave", "diagonal")]
    models = [bw.LatentWind(box_cox=0.85, **change) for change in changes]
    print_table("Variants on the Brittany Januaries", bw.LatentWind.compare(models, wind))

    rows = {}
    for method in ("moments", "em"):
        start = time.process_time()
        found = bw.LatentWind(**PAPER).estimate(wind, method)
        rows[method] = {name: found[name].item() for name in ("rho", "log_likelihood")}
        rows[method]["CPU s"] = time.process_time() - start
    print_table("Point estimates", pd.DataFrame(rows).T.rename_axis("method"))


def stations() -> None:
    cases = {
        "New York's hours": bw.datasets.new_york(),
        "Ireland 1961-78": bw.datasets.ireland(),
        "Ireland 2009-24": network("ireland-2009-2024"),
        "Netherlands 2011-24": network("netherlands-2011-2024"),
    }
    for name, wind in cases.items():
        timed_fit(bw.LatentWind(), wind, name)


def main() -> None:
    parts = {part.__name__: part for part in (stations, brittany, variants)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
