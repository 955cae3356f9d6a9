"""What an analyst would say of a campaign and its references, from their daily means."""

from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

WEAK_CORRELATION = 0.7
SEASON_DAYS = 14
SPIKE_SDS = 7.0
SPIKE_RATIO = 2.0
STUCK_DAYS = 5
# A change smaller than this share of the mean speed is not worth a warning, however certain.
LEAST_CHANGE = 0.06
# Far above 2, because the best of many dates is tested and neighbouring months are alike.
LEAST_T = 5.0

_SEASONS = ("December to February", "March to May", "June to August", "September to November")
_NAMED = 6


def record_warnings(site: xr.DataArray, references: xr.DataArray) -> list[str]:
    """Describe weak correlation, unmeasured seasons, and faults in the records.

    Parameters
    ----------
    site, references : xarray.DataArray, (time, site)
        Daily means in m/s; `site` has one column.
    """
    table = pd.DataFrame(references.values, references.indexes["time"], references["site"].values)
    campaign = pd.Series(site.values[:, 0], site.indexes["time"], name=site["site"].item())
    return [
        *_weak_correlation(campaign, table),
        *_missing_seasons(campaign, table),
        *_short_references(table),
        *_faults(campaign, table),
        *_changes(table.to_numpy(float).tobytes(), *table.index[[0, -1]], tuple(table.columns)),
    ]


def _weak_correlation(campaign: pd.Series, table: pd.DataFrame) -> list[str]:
    beside = table.reindex(campaign.index).set_axis(range(table.shape[1]), axis=1)
    correlations = beside.assign(site=campaign).corr(min_periods=10)["site"].drop("site")
    if not correlations.max() < WEAK_CORRELATION:
        return []
    return [
        f"Weak correlation: the best reference, {table.columns[correlations.idxmax()]}, has "
        f"r = {correlations.max():.2f} with the site's daily means. The references say little "
        "about this site; look for nearer ones."
    ]


def _unseen_seasons(record: pd.Series | pd.DataFrame) -> str:
    days = np.bincount(record.dropna(how="all").index.month % 12 // 3, minlength=4)
    return "; ".join(name for name, n in zip(_SEASONS, days, strict=True) if n < SEASON_DAYS)


def _missing_seasons(campaign: pd.Series, table: pd.DataFrame) -> list[str]:
    if missing := _unseen_seasons(table):
        return [
            f"Season not measured: the references have under {SEASON_DAYS} days in {missing}, so "
            "the result does not stand for whole years. Give references that cover all seasons."
        ]
    if not (missing := _unseen_seasons(campaign)):
        return []
    return [
        f"Season not measured: the campaign has under {SEASON_DAYS} days in {missing}. "
        "The site's seasonal cycle is taken largely from the references."
    ]


def _short_references(table: pd.DataFrame) -> list[str]:
    days = len(table.dropna(how="all"))
    if days >= 3 * 365:
        return []
    return [
        f"The references cover only {days} days. The result is the mean over those days, which "
        "may be far from the long-term mean; give ten years or more if you can."
    ]


def _faults(campaign: pd.Series, table: pd.DataFrame) -> list[str]:
    """Find days far above what every other record allows, and runs of one value."""
    everything = pd.concat([campaign, table], axis=1, sort=True, ignore_index=True)
    names = [f"the site {campaign.name}", *(f"reference {name}" for name in table.columns)]
    low, usual, high = np.sqrt(everything).quantile([0.25, 0.5, 0.75]).to_numpy()[..., None]
    records, days = np.ascontiguousarray(everything.to_numpy().T), everything.index
    scores = (np.sqrt(records) - usual) / np.where(high > low, high - low, np.nan)
    lifted, spikes, stuck = np.fmax(scores, 0), [], []
    for k, (name, speeds) in enumerate(zip(names, records, strict=True)):
        # A storm lifts the others too. A record with none beside it is held to its own spread.
        others = np.delete(lifted, k, axis=0).max(axis=0)
        odd = 1.349 * (scores[k] - others) > np.where(others > 0, SPIKE_SDS / 2, SPIKE_SDS * 0.8)
        odd &= speeds > SPIKE_RATIO * usual[k] ** 2
        if odd.any():
            top = np.where(odd, speeds, 0).argmax()
            spikes.append(f"{name} ({speeds[top]:.1f} m/s on {days[top]:%Y-%m-%d})")
        runs = np.cumsum(np.r_[True, speeds[1:] != speeds[:-1]])
        lengths = np.bincount(runs)
        if lengths.max() >= STUCK_DAYS and lengths.max() >= _stuck_length(pd.Series(speeds)):
            start = days[runs == lengths.argmax()][0]
            stuck.append(f"{name} ({lengths.max()} days from {start:%Y-%m-%d})")
    advice = "Check the sensor's log, and leave those days out if they are false."
    return [
        f"{kind} in {_listed(found)}. {advice}"
        for kind, found in (("Spike", spikes), ("Stuck run of one value", stuck))
        if found
    ]


def _stuck_length(speeds: pd.Series) -> float:
    """How long a run must be before chance cannot explain it, which rounding makes longer."""
    commonest = speeds.round(6).value_counts(normalize=True).median()
    repeat = np.clip(3 * np.nan_to_num(commonest), 0.01, 0.6)
    return np.log(1e-3 / len(speeds)) / np.log(repeat)


@lru_cache(maxsize=4)  # one network serves many sites
def _changes(speeds: bytes, first: pd.Timestamp, last: pd.Timestamp, names: tuple) -> list[str]:
    """Find a step or trend in each reference's monthly means, against the others if possible."""
    values = np.frombuffer(speeds).reshape(-1, len(names))
    table = pd.DataFrame(values, pd.date_range(first, last), list(names))
    months = table.resample("MS")
    logs = np.log(months.mean().where((months.count() >= 20) & (months.mean() > 0)))
    anomalies = logs - logs.groupby(logs.index.month).transform("mean")
    correlations, found = anomalies.corr(min_periods=24), []
    for name in table.columns:
        own = anomalies[name]
        if table.shape[1] > 1:
            nearest = correlations[name].drop(name).nlargest(7).index
            own = own - anomalies[nearest].median(axis=1)
        if (change := _step_or_trend(own.dropna())) is not None:
            found.append((abs(change[0]), f"{name} ({change[1]})"))
    if not found:
        return []
    found.sort(reverse=True)
    against = " against the other references" if table.shape[1] > 1 else ""
    return [
        f"Step or trend{against} in reference {_listed([words for _, words in found])}. "
        "A moved mast, a new instrument or growing shelter can cause this. Check the station's "
        "history, and consider leaving out the reference or that part of it."
    ]


def _step_or_trend(series: pd.Series) -> tuple[float, str] | None:
    """Return the size of the better of one step and a straight line, and words for it."""
    values, n = series.to_numpy(), len(series)
    if n < 36 or np.ptp(values) < 1e-9:
        return None
    before = np.arange(6, n - 5)
    sums = np.cumsum(values - values.mean())[before - 1]
    split = before[np.argmax(sums**2 / (before * (n - before)))]
    days = (series.index - series.index[0]).days.to_numpy()
    shapes = [1.0 * (np.arange(n) >= split), days / days[-1]]
    fits = [stats.linregress(shape, values) for shape in shapes]
    # A step chooses its own date, so it has to win clearly.
    is_step = (1 - fits[0].rvalue ** 2) < (1 - fits[1].rvalue ** 2) * np.exp(-6 / n)
    fit, shape = (fits[0], shapes[0]) if is_step else (fits[1], shapes[1])
    rest = values - fit.intercept - fit.slope * shape
    alike = np.clip(rest[1:] @ rest[:-1] / max(rest @ rest, 1e-300), 0, 0.9)
    error = fit.stderr * np.sqrt((1 + alike) / (1 - alike))
    if abs(fit.slope) < max(LEAST_CHANGE, (LEAST_T if is_step else 0.8 * LEAST_T) * error):
        return None
    size = f"{np.expm1(fit.slope):+.0%}"
    if is_step:
        return fit.slope, f"a step of {size} around {series.index[split]:%Y-%m}"
    return fit.slope, f"a trend of {size} from {series.index[0]:%Y-%m} to {series.index[-1]:%Y-%m}"


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
    return ", ".join(items[:_NAMED]) + more
