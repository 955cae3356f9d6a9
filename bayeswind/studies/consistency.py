"""Reference consistency: do the references agree on which years were windy?"""

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import daily_means
from bayeswind.errors import InputError

LEAST_YEARS = 3
_LEAST_MONTHS = 10
_LEAST_DAYS = 15


def wind_index(references: xr.DataArray) -> pd.DataFrame:
    """Return each reference's mean speed in each calendar year, as a share of its usual one.

    A year needs ten months of 15 days. It is compared with the same months of all years, so that
    a missing winter month does not pass for a calm year.
    """
    months = pd.DataFrame(daily_means(references).to_pandas()).resample("MS")
    means = months.mean().where(months.count() >= _LEAST_DAYS)
    usual = means.groupby(means.index.month).transform("mean").where(means.notna())
    sums = [
        table.groupby(means.index.year).sum(min_count=_LEAST_MONTHS) for table in (means, usual)
    ]
    index = (sums[0] / sums[1]).dropna(how="all").rename_axis("year")
    if not (index.count() >= LEAST_YEARS).any():
        raise InputError(f"No reference has {LEAST_YEARS} whole years to compare.")
    return index


def consistency_table(references: xr.DataArray) -> pd.DataFrame:
    """Describe each reference's `wind_index`, alone and against the median of the others.

    Columns are the count of ``years``; the index's sd, which is the inter-annual ``variability``,
    and its ``trend`` in a decade; and the same two of its ratio to the others, ``departure`` and
    ``departure_trend``. All but the first are shares of the mean speed.
    """
    index, rows = wind_index(references), {}
    for name, own in index.items():
        ratio = own / index.drop(columns=name).median(axis=1)
        rows[name] = (own.count(), *_spread_and_trend(own), *_spread_and_trend(ratio))
    columns = ["years", "variability", "trend", "departure", "departure_trend"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("reference")


def _spread_and_trend(by_year: pd.Series) -> tuple[float, float]:
    known = by_year.dropna().astype(float)
    if len(known) < LEAST_YEARS:
        return np.nan, np.nan
    return known.std(), 10 * np.polyfit(known.index, known, 1)[0]
