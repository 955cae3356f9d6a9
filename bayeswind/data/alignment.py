"""Notice a site and references that differ in clock, units or north."""

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name
from bayeswind.data.direction import without_direction
from bayeswind.data.grid import DAY, HOUR, period_means, time_step
from bayeswind.data.units import METRES_PER_SECOND
from bayeswind.data.vanes import vane_offset

_MIN_DAYS = 10
_SUSPECTS = ("knots", "mph", "km/h", "0.1 m/s")


def mismatches(site: xr.DataArray, references: xr.DataArray) -> list[str]:
    """Say, in sentences, whether the site looks shifted in time, scaled by a unit or turned."""
    zones = [wind.attrs.get("timezone") for wind in (site, references)]
    clocks = []
    if all(zones) and zones[0] != zones[1] and time_step(site) < DAY:
        clocks.append(
            f"The site's stamps are on the clock {zones[0]} and the references' on {zones[1]}. "
            "Give each its timezone when reading it, so that both become UTC."
        )
    offset = vane_offset(site, references)
    speeds = _compare(without_direction(site), without_direction(references))
    return clocks + speeds + ([] if offset is None else offset.warnings())


def _compare(site: xr.DataArray, references: xr.DataArray) -> list[str]:
    first, last = site.indexes["time"][[0, -1]]
    references = references.sel(time=slice(first - 8 * DAY, last + 8 * DAY))
    if references.sizes["time"] < 2:
        return []
    fine = max(time_step(site), HOUR)
    step = max(fine, time_step(references))
    if last - first < _MIN_DAYS * DAY or step % fine:
        return []
    site, references = period_means(site, fine), period_means(references, step)
    # The site's mean over the step that starts at each stamp, so that it can slide by less.
    window = step // fine
    sliding = site.to_pandas().iloc[::-1, 0].rolling(window, int(np.ceil(0.75 * window))).mean()
    sliding = sliding.iloc[::-1]
    return [*_time_shift(sliding, references, fine, step), *_unit_factor(site, sliding, references)]


def _time_shift(
    sliding: pd.Series, references: xr.DataArray, fine: pd.Timedelta, step: pd.Timedelta
) -> list[str]:
    reach = 36 * HOUR // fine
    lags = sorted({*(k * fine for k in range(-reach, reach + 1)), *(k * DAY for k in range(-7, 8))})
    times = references.indexes["time"]
    shifted = np.array([sliding.reindex(times + lag).to_numpy() for lag in lags])
    correlations, pairs = _correlations(shifted, references.to_numpy())
    days = pairs * (step / DAY)
    scores = np.where(days >= _MIN_DAYS, np.nan_to_num(correlations), 0.0)
    at, best = np.unravel_index(scores.argmax(), scores.shape)
    lag, shifted_r, plain_r = lags[at], scores[at, best], scores[lags.index(0 * DAY)].max()
    # Weather takes hours to cross a region, and a daily mean cannot show a small shift.
    if abs(lag) < (6 if step >= DAY else 3) * HOUR or shifted_r < 0.7:
        return []
    # Two nearby lags share most of their data, so less of a gain tells them apart.
    noise = np.sqrt(min(abs(lag) / DAY, 1.0) / days[at, best])
    gain = np.arctanh(min(shifted_r, 0.9999)) - np.arctanh(min(plain_r, 0.9999))
    if gain < max(4.5 * noise, 0.05):
        return []
    return [
        f"The site looks shifted in time: its correlation with {references.indexes['site'][best]} "
        f"rises from {scores[lags.index(0 * DAY), best]:.2f} to {shifted_r:.2f} if its stamps are "
        f"moved {step_name(abs(lag))} {'earlier' if lag > 0 * DAY else 'later'}. Check the time "
        "zones, and whether stamps mark the start or the end of their period."
    ]


def _correlations(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Correlate each row with each column over the pairs that both have, and count those."""
    has_x, has_y = (~np.isnan(rows)).astype(float), (~np.isnan(columns)).astype(float)
    x, y = np.nan_to_num(rows), np.nan_to_num(columns)
    n, sum_x, sum_y = has_x @ has_y, x @ has_y, has_x @ y
    spread = (n * (x**2 @ has_y) - sum_x**2) * (n * (has_x @ y**2) - sum_y**2)
    return (n * (x @ y) - sum_x * sum_y) / np.sqrt(np.where(spread > 1e-6, spread, np.nan)), n


def _unit_factor(site: xr.DataArray, sliding: pd.Series, references: xr.DataArray) -> list[str]:
    own = sliding.reindex(references.indexes["time"]).to_numpy()[:, None]
    theirs = references.to_numpy()
    both = ~np.isnan(own + theirs)
    totals = np.where(both, theirs, 0.0).sum(axis=0)
    usable = (both.sum(axis=0) >= _MIN_DAYS) & (totals > 0)
    ratios = np.where(both, own, 0.0).sum(axis=0)[usable] / totals[usable]
    if not usable.any() or ratios.min() <= 0:
        return []
    allowed = ""
    if "height" in site.coords and "height" in references.coords:
        rise = site["height"].item() / references["height"].to_numpy()[usable]
        ratios, allowed = ratios / np.nan_to_num(rise, nan=1.0) ** 0.2, " after allowing for height"
    typical = float(np.exp(np.median(np.log(ratios))))
    notes = []
    # An exposed site can be twice as windy as most references, but seldom far beyond them all.
    if typical > 1.75 and ratios.min() > 1.3:
        notes.append(
            f"The site's speeds are {typical:.1f} times the references'{allowed}. Unless it is "
            f"that much windier, check the units: they may be {_nearest_unit(typical)}, not m/s."
        )
    elif typical < 1 / 1.75 and ratios.max() < 1 / 1.3:
        notes.append(
            f"The references' speeds are {1 / typical:.1f} times the site's{allowed}. Unless "
            "they are that much windier, check their units: "
            f"they may be {_nearest_unit(1 / typical)}."
        )
    for name, factor in zip(references.indexes["site"][usable], typical / ratios, strict=True):
        if factor > 3:
            notes.append(
                f"The speeds at {name} are {factor:.1f} times the other references'. "
                f"Check their units: they may be {_nearest_unit(factor)}."
            )
    return notes


def _nearest_unit(factor: float) -> str:
    unit = min(_SUSPECTS, key=lambda name: abs(np.log(factor * METRES_PER_SECOND[name])))
    return "knots or mph" if unit in ("knots", "mph") else unit
