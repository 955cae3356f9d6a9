"""Check a result's model on months of the campaign that it has not seen."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.assessment.assess import assess
from bayeswind.assessment.result import Assessment
from bayeswind.data.grid import daily_means, period_means, time_step
from bayeswind.errors import BayeswindWarning, InputError, SamplingWarning
from bayeswind.studies.classical import classical_table

PARTS = 3
LEAST_DAYS = 15
# With this weight on each end of a 95% band, three quantiles give the mean of a squared normal.
_END_WEIGHT = 1 / (2 * ndtri(0.975) ** 2)


class HeldOut(NamedTuple):
    """How well each month was predicted without it.

    Attributes
    ----------
    months : pandas.DataFrame
        By month: the ``part`` that it was held out with, its count of ``steps``, its ``measured``
        and ``predicted`` mean in m/s at the mast, the relative ``error`` of that and of
        ``least_squares`` on the best reference, and the share of steps ``within`` the 95% band.
    step : pandas.Timedelta
        The model's time step.
    warnings : tuple of str
        Sampling trouble in the refits.
    """

    months: pd.DataFrame
    step: pd.Timedelta
    warnings: tuple[str, ...]


def held_out_months(result: Assessment) -> HeldOut:
    """Predict each third of the concurrent months from the rest of the campaign.

    The site is assessed once more for each third, with no expert's prior. A third is held out in
    one piece, because a month's neighbours would give away the site's drift.
    """
    site, references = result.site, result.references
    if site is None or references is None or result.series is None:
        raise InputError("It needs a campaign, references, and a model that reconstructs the site.")
    own = daily_means(site).isel(site=0).to_series().dropna()
    theirs = pd.DataFrame(daily_means(references).to_pandas()).dropna(how="all")
    counts = own.index.intersection(theirs.index).to_period("M").value_counts()
    months = counts.index[counts >= LEAST_DAYS].sort_values()
    if len(months) < PARTS:
        raise InputError(
            f"It needs {PARTS} months with {LEAST_DAYS} concurrent days each, and the campaign "
            f"has {len(months)}."
        )
    step = time_step(result.series)
    measured = period_means(site, max(step, time_step(site))).isel(site=0).to_series()
    parts, trouble = {}, []
    for part, places in enumerate(np.array_split(np.arange(len(months)), PARTS), 1):
        hidden = months[places]
        rest = site.where(~site.indexes["time"].to_period("M").isin(hidden)[:, None])
        band, notes = _reconstructed(result, rest)
        parts[part] = _scores(band, _during(measured, hidden))
        parts[part]["least_squares"] = _line_errors(rest, references, _during(own, hidden), theirs)
        trouble += [f"Without part {part}: {note}" for note in notes]
    table = pd.concat(parts, names=["part", "month"]).reset_index("part")
    return HeldOut(table, step, tuple(trouble))


def _during(speeds: pd.Series, months: pd.PeriodIndex) -> pd.Series:
    return speeds[speeds.index.to_period("M").isin(months)]


def _reconstructed(result: Assessment, site: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """Return the series from another campaign, and sampling trouble that is new."""
    keys = ("seed", "draws", "tune", "chains", "nuts_sampler", "target_accept")
    sampling = {key: result.settings[key] for key in keys}
    references = result.references if result.network is None else result.network
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", BayeswindWarning)
        warnings.simplefilter("always", SamplingWarning)
        refit = assess(site, references, model=result.model, years=1, clean=False, **sampling)
    assert refit.series is not None
    notes = [str(w.message) for w in caught if issubclass(w.category, SamplingWarning)]
    return refit.series, [note for note in notes if note not in result.warnings]


def _scores(band: xr.DataArray, measured: pd.Series) -> pd.DataFrame:
    steps = pd.DataFrame(band.transpose("time", "quantile").to_pandas())
    steps = steps.set_axis(["low", "median", "high"], axis=1).assign(measured=measured).dropna()
    skew = steps["low"] + steps["high"] - 2 * steps["median"]
    steps["predicted"] = steps["median"] + _END_WEIGHT * skew
    steps["within"] = steps["measured"].between(steps["low"], steps["high"])
    months = steps.groupby(steps.index.to_period("M"))
    table = months[["measured", "predicted", "within"]].mean()
    return table.assign(steps=months.size(), error=table["predicted"] / table["measured"] - 1)


def _line_errors(
    rest: xr.DataArray, references: xr.DataArray, measured: pd.Series, theirs: pd.DataFrame
) -> pd.Series:
    """Use the reference that fits the rest best, of those that have most of the days in hand."""
    lines = classical_table(rest, references).xs("least squares", level="method").dropna()
    beside = theirs.reindex(measured.index)[lines.index]
    days = lines["days"] + beside.count()
    usable = lines[days >= 0.8 * days.max()]
    if usable.empty:
        return pd.Series(dtype=float)
    name = usable["r2"].idxmax()
    predicted = usable.loc[name, "offset"] + usable.loc[name, "slope"] * beside[name]
    both = pd.DataFrame({"predicted": predicted, "measured": measured}).dropna()
    means = both.groupby(both.index.to_period("M")).mean()
    return means["predicted"] / means["measured"] - 1
