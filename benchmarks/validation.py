"""Do WeatherDrift's intervals hold? Backtests on three networks, the paper's Table 1, and a mast.

Usage: python -m benchmarks.validation [PART ...]; the parts are the keys of PARTS.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.assessment.baselines import Baselines
from bayeswind.correction.climate import NODE_WEIGHTS
from bayeswind.errors import BayeswindWarning
from bayeswind.models.base import SiteRequest
from benchmarks.common import network, print_table

# Short chains: a network's posterior enters through a few means, and there are hundreds of fits.
SAMPLING = {"seed": 2026, "draws": 300, "tune": 150, "chains": 2}
OURS = "WeatherDrift"


def networks() -> dict[str, xr.DataArray]:
    return {
        "Ireland 1961-78": bw.datasets.ireland(),
        "Ireland 2009-24": network("ireland-2009-2024"),
        "Netherlands": network("netherlands-2011-2024"),
    }


def report(title: str, sites: int | None = 12, **options: object) -> None:
    """Backtest stations of each network, and print coverage and errors."""
    summaries = {
        name: bw.backtest(wind, sites=sites, **SAMPLING, **options).summary()
        for name, wind in networks().items()
    }
    summary = pd.concat(summaries, names=["network"])
    ours, errors = summary.xs(OURS, level="method"), summary["rmse"].unstack(sort=False)
    table = ours[["runs", "bias", "rmse", "crps"]].round(1)
    for name in ("coverage_50", "coverage_80", "coverage_95", "above_p90"):
        table[name] = ours[name].map("{:.3f} ± ".format) + ours[f"{name}_se"].map("{:.2f}".format)
    print_table(title, table)
    ratios = errors[OURS] / errors["least squares"]
    errors = errors.round(1).assign(**{"ours / least squares": ratios.round(2)})
    print_table(f"{title}: rms error, %", errors)
    means = ratios.groupby("network", sort=False).mean().to_frame("mean ratio to least squares")
    print_table(f"{title}: over all lengths", means)


def table_1() -> None:
    """Repeat Haslett and Raftery's protocol: 11 stations, all disjoint runs, root speeds."""
    wind, model = bw.datasets.ireland().drop_sel(site="ROS"), bw.WeatherDrift()
    request = SiteRequest(model.sampler(**SAMPLING), years=(), quick=True)
    rows = []
    for name in wind["site"].values:
        site, references = wind.sel(site=[name]), wind.drop_sel(site=name)
        fit, baselines = model.fit_references(references, request.sampler), Baselines(references)
        truth = np.sqrt(site.values).mean()
        for days in (20, 40, 80, 160, 320):
            for start in range(0, len(site) - days + 1, days):
                run = site[start : start + days]
                climate, paper = (
                    model.site_posterior(run, fit, request).climate,
                    baselines.kriging(run),
                )
                errors = (
                    climate.level_mean.mean() - truth,
                    paper.level + paper.season.mean() - truth,
                )
                held = abs(np.mean(climate.level < truth) - 0.5) <= 0.475
                rows.append((days, *(1e4 * np.square(errors)), held))
    table = pd.DataFrame(rows, columns=["days", OURS, "kriging", "coverage_95"]).groupby("days")
    print_table("Table 1 protocol: mean squared error x 10,000", table.mean())


def mast() -> None:
    """Assess the demonstration mast whole, and in 90-day pieces, on one node and on four."""
    site, nodes = bw.datasets.demo_mast().sel(site=["Spd80mN"]), bw.datasets.demo_reanalysis()
    piece, rows = 90 * 144, {}
    shared = len(site.sel(time=slice(None, nodes["time"].values[-1])))
    for names in [*([name] for name in nodes["site"].values), list(nodes["site"].values)]:
        result = bw.assess(site, nodes.sel(site=names), seed=SAMPLING["seed"])
        whole = result.summary().loc["mean_speed"]
        request = SiteRequest(result.model.sampler(**SAMPLING), years=(), quick=True)
        limits = [
            np.quantile(
                result.model.site_posterior(
                    site[start : start + piece], result.network, request
                ).climate.speeds
                @ NODE_WEIGHTS,
                [0.025, 0.975],
            )
            for start in range(0, shared - piece, piece)
        ]
        held = sum(low < whole["mean"] < high for low, high in limits)
        rows["all four" if len(names) > 1 else names[0]] = {
            "mean, m/s": whole["mean"],
            "sd": whole["sd"],
            "90-day intervals that hold that mean": f"{held} of {len(limits)}",
            "their mean width": np.diff(limits).mean(),
        }
    print_table(
        "Mast on MERRA-2", pd.DataFrame.from_dict(rows, orient="index").rename_axis("nodes")
    )


def experts() -> None:
    """Show when a prior helps and when it hurts, on the Irish stations."""
    tables = {}
    for bias, spread in ((0.0, 0.1), (0.1, 0.1), (0.2, 0.05)):
        result = bw.backtest(
            bw.datasets.ireland(), days=(30, 365), runs=8, expert=(bias, spread), **SAMPLING
        )
        summary = result.summary()[["bias", "rmse", "coverage_95"]]
        tables["none"] = summary.xs(OURS, level="method")
        tables[f"{bias:+.0%} ± {spread:.0%}"] = summary.xs(f"{OURS} + expert", level="method")
    print_table("Simulated experts, Ireland 1961-78", pd.concat(tables, names=["expert"]).round(2))


def every_station() -> None:
    """Go beyond the dozen where the choice of stations matters most."""
    report("Every station, its best reference", None, runs=24, best_reference=True)
    report("Every station, long campaigns", None, days=(730, 1460), runs=None)


def future() -> None:
    for years in (1, 5):
        report(f"Next {years} year(s)", years=years, days=(90, 365), runs=5)


PARTS = {
    "network": lambda: report("All other stations as references", runs=24),
    "single": lambda: report("The best single reference", runs=24, best_reference=True),
    "every-station": every_station,
    "future": future,
    "table-1": table_1,
    "mast": mast,
    "experts": experts,
}


def main() -> None:
    warnings.simplefilter("ignore", BayeswindWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main()
