"""Hourly series at eight Dutch stations: python -m benchmarks.long_term_series.

Each station is assessed from a campaign and the other seven. Its drawn series are compared with
what it measured in the years outside the campaign.
"""

import warnings

import numpy as np
import pandas as pd

import bayeswind as bw
from bayeswind.longterm.regression import Regression, from_root
from bayeswind.longterm.timeline import Timeline
from benchmarks.common import print_table
from benchmarks.rose import campaigns, hourly_stations

DAYS = (90, 365)
CAMPAIGNS, DRAWS = 1, 4


def traits(speeds: pd.Series) -> np.ndarray:
    """Return the sd, the lag-1 correlation, and the range of the hours' means."""
    return np.array(
        [speeds.std(), speeds.autocorr(), np.ptp(speeds.groupby(speeds.index.hour).mean())]
    )


def errors(drawn: list[pd.Series], real: pd.Series) -> dict[str, float]:
    """Compare the draws' mean traits with the real ones, over the hours that `real` has."""
    ours = np.mean([traits(speeds.reindex(real.index).where(real.notna())) for speeds in drawn], 0)
    sd, lag, diurnal = traits(real)
    return {
        "sd %": 100 * (ours[0] / sd - 1),
        "lag-1": ours[1] - lag,
        "diurnal range %": 100 * (ours[2] / diurnal - 1),
    }


def main() -> None:
    warnings.simplefilter("ignore", bw.errors.DataWarning)
    wind, rows = hourly_stations(), []
    for days, campaign, whole, _ in campaigns(wind, list(wind.indexes["site"]), DAYS, CAMPAIGNS):
        others = wind.drop_sel(site=whole["site"].item())
        real = whole[:, 0].to_series()
        real = real.mask(real.index.year.isin(campaign.indexes["time"].year))
        series = bw.assess(campaign, others, seed=1).long_term_series(DRAWS)["speed"]
        line = Timeline.of(campaign, others)
        smooth = pd.Series(from_root(Regression(line).predict()), line.times)
        for name, drawn in (("series", [s.to_series() for s in series]), ("regression", [smooth])):
            rows.append({"days": days, "method": name} | errors(drawn, real))
    table = pd.DataFrame(rows).set_index(["days", "method"])
    print_table("Mean error", table.groupby(["days", "method"]).mean())
    print_table("Mean absolute error", table.abs().groupby(["days", "method"]).mean())


if __name__ == "__main__":
    main()
