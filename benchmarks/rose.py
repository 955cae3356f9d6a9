"""The long-term rose at eight Dutch hourly stations: python -m benchmarks.rose [estimate].

Each station's campaigns are carried to 2011-24 by one other station. `estimate` finds the sds of
`rose.Change`, and tests those from four stations on the other four.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import minimize

import bayeswind as bw
from bayeswind.data.direction import sector_of
from bayeswind.data.grid import HOUR, daily_means, period_means
from bayeswind.data.vanes import vane_offset
from bayeswind.longterm import rose
from bayeswind.longterm.timeline import Timeline
from benchmarks.common import print_table, shared_file

DAYS = (30, 90, 365)
DRAWS = 400
LEVELS = np.array([0.025, 0.975])


class Case(NamedTuple):
    days: int
    campaign: rose.Reweighted
    truth: np.ndarray


def hourly_stations() -> xr.DataArray:
    """Read the stations' speeds and directions."""
    speeds, directions = (
        pd.read_csv(shared_file(f"hourly/{name}-2011-2024.csv.gz"), index_col=0, parse_dates=True)
        for name in ("netherlands", "netherlands-directions")
    )
    return bw.as_wind(speeds, direction=directions)


def campaigns(
    wind: xr.DataArray, sites: list[str], lengths: tuple[int, ...], count: int
) -> Iterator[tuple[int, xr.DataArray, xr.DataArray, xr.DataArray]]:
    """Yield the length, the campaign, the site's whole record and its neighbour's."""
    likeness = wind.to_pandas().corr()
    for at, site in enumerate(sites):
        whole, neighbour = wind.sel(site=[site]), likeness[site].drop(site).idxmax()
        for days in lengths:
            # Evenly spread starts, staggered between stations, meet every year and season.
            shares = (np.arange(count) + (at + 0.5) / len(sites)) / count
            for start in 24 * (shares * (wind.sizes["time"] // 24 - days)).astype(int):
                campaign = whole.isel(time=slice(start, start + 24 * days))
                if campaign.notnull().mean() > 0.8:
                    yield days, campaign, whole, wind.sel(site=[neighbour])


def least_alike(wind: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    return wind.sel(site=[wind.to_pandas().corrwith(whole[:, 0].to_series()).idxmin()])


def sectors(wind: xr.DataArray) -> np.ndarray:
    return sector_of(wind["direction"].values[:, 0], 12)


def shares(wind: xr.DataArray) -> np.ndarray:
    counts = np.bincount(sectors(wind) + 1, minlength=13)[1:]
    return counts / counts.sum()


def matrix_method(campaign: xr.DataArray, reference: xr.DataArray) -> np.ndarray:
    """Carry the reference's rose through the sector-to-sector counts; an unseen sector stays."""
    counts = np.zeros((13, 13))
    np.add.at(counts, (sectors(reference.sel(time=campaign["time"])), sectors(campaign)), 1)
    counts = counts[:12, :12] + np.diag(counts[:12, :12].sum(axis=1) == 0)
    return shares(reference) @ (counts / counts.sum(axis=1, keepdims=True))


def best_change(cases: list[Case], names: tuple[str, ...]) -> rose.Change:
    """Find the sds that give the sectors' 95% intervals the best interval score."""

    def change(logs: np.ndarray) -> rose.Change:
        return rose.Change()._replace(**dict(zip(names, np.exp(logs).tolist(), strict=True)))

    def score(logs: np.ndarray) -> float:
        miss = misses(cases, change(logs))
        losses = (miss * (LEVELS[:, None] - (miss < 0))).sum(axis=(1, 2))
        # Logs let long campaigns, whose errors are small, count as much as short ones.
        return np.log(pd.Series(losses).groupby([case.days for case in cases]).mean()).sum()

    first = np.log([0.2] * len(names))
    simplex = np.vstack([first, first - 0.7 * np.eye(len(names))])
    options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.005}
    return change(minimize(score, first, method="Nelder-Mead", options=options).x)


def misses(cases: list[Case], change: rose.Change) -> np.ndarray:
    """Return the true frequencies less the intervals' ends, by (case, end, sector)."""
    rng = np.random.default_rng(1)
    roses = (rose.widened(case.campaign, change, rng).sectors(12)[0] for case in cases)
    ends = np.array([np.quantile(draws, LEVELS, axis=0) for draws in roses])
    return np.array([case.truth for case in cases])[:, None] - ends


def estimate(wind: xr.DataArray) -> None:
    rng, sites, fields = np.random.default_rng(0), list(wind.indexes["site"]), rose.Change._fields
    for names, carried in ((fields[:3], True), (fields[3:], False)):
        halves: list[list[Case]] = [[], []]
        for days, part, whole, near in campaigns(wind, sites, DAYS, 4):
            half = halves[whole["site"].item() in sites[4:]]
            for references in (near, least_alike(wind, whole)) if carried else (None,):
                campaign = rose.reweighted(Timeline.of(part, references), 200, rng)
                half.append(Case(days, campaign, shares(whole)))
        rows = []
        for seen, unseen in (halves, halves[::-1]):
            miss = misses(unseen, best_change(seen, names))
            inside = ((miss[:, 0] >= 0) & (miss[:, 1] <= 0)).mean(axis=1)
            rows += zip((case.days for case in unseen), inside, strict=True)
        table = pd.DataFrame(rows, columns=["days", "95% coverage"]).groupby("days").mean()
        best = best_change(halves[0] + halves[1], names)
        found = ", ".join(f"{name} = {getattr(best, name):.2g}" for name in names)
        print_table(f"{found}; each four stations with the other four's estimate", table)


def scores(campaign: xr.DataArray, references: xr.DataArray | None, truth: np.ndarray) -> list:
    """Return the rose's misplaced percentage, and the share of its 95% intervals that hold."""
    line, rng = Timeline.of(campaign, references), np.random.default_rng(0)
    table = rose.draw_rose(line, DRAWS, rng, vane_offset(campaign, references)).table(12)
    inside = (table["frequency_lower"] <= truth) & (truth <= table["frequency_upper"])
    return [misplaced(table["frequency"], truth), inside.mean()]


def misplaced(frequencies: np.ndarray, truth: np.ndarray) -> float:
    return 50 * np.abs(frequencies - truth).sum()


def stations(wind: xr.DataArray) -> Iterator[list]:
    for days, campaign, whole, near in campaigns(wind, list(wind.indexes["site"]), DAYS, 6):
        truth, far = shares(whole), least_alike(wind, whole)
        yield ["matrix method", days, misplaced(matrix_method(campaign, near), truth), np.nan]
        for name, references in (
            ("best neighbour", near),
            ("its daily means", daily_means(near)),
            ("least alike station", far),
            ("no directions", None),
        ):
            yield [name, days, *scores(campaign, references, truth)]


def demonstration() -> Iterator[list]:
    """The demonstration mast and a MERRA-2 node: a site whose terrain steers the wind."""
    period = slice("2016-01-10", "2017-06-30")
    whole = period_means(bw.datasets.demo_mast()[:, :1], HOUR).sel(time=period)
    node, truth = bw.datasets.demo_reanalysis(hourly=True).sel(time=period), shares(whole)
    for days in DAYS[:2]:
        for start in range(0, whole.sizes["time"] - 24 * days, 24 * 30):
            if (campaign := whole[start : start + 24 * days]).notnull().mean() > 0.8:
                yield [
                    "matrix method",
                    days,
                    misplaced(matrix_method(campaign, node), truth),
                    np.nan,
                ]
                yield ["MERRA-2", days, *scores(campaign, node, truth)]


def main() -> None:
    wind = hourly_stations()
    if sys.argv[1:] == ["estimate"]:
        return estimate(wind)
    for title, rows in (("Dutch stations", stations(wind)), ("Demonstration", demonstration())):
        table = pd.DataFrame(rows, columns=["from", "days", "misplaced %", "95% coverage"])
        print_table(title, table.groupby(["from", "days"]).mean())


if __name__ == "__main__":
    main()
