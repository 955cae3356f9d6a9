"""A site and its references on one time grid, as plain arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import nnls

from bayeswind.data.direction import directions_of, to_vectors, unrounded
from bayeswind.data.grid import DAY, HOUR, period_means, time_step

MIN_DAYS = 14
MOST_REFERENCES = 8


@dataclass(frozen=True, eq=False)
class Timeline:
    """Whole days that span a campaign and its references, at the site's step or else hourly.

    Attributes
    ----------
    times : pandas.DatetimeIndex
    period : slice
        The rows of the long-term period: the references', or without any the campaign's.
    speed, direction : ndarray, (time,)
        The site's, in m/s and degrees. NaN where not measured.
    references : ndarray, (time, reference)
        Speeds of the references that are most like the site, the best first, with NaN for a gap.
    regional : ndarray, (time,) complex, or None
        The references' wind as one vector, turned to agree with the site's on average. It is 0
        where they give no direction, and None if too few of theirs are concurrent with the site's.
    hourly : ndarray, (hour,), or None
        The best reference's hourly speeds, if it has them and the site's step is longer.
    """

    times: pd.DatetimeIndex
    period: slice
    speed: np.ndarray
    direction: np.ndarray
    references: np.ndarray
    regional: np.ndarray | None = None
    hourly: np.ndarray | None = None

    @property
    def step(self) -> pd.Timedelta:
        """The time between rows."""
        return self.times[1] - self.times[0]

    @property
    def per_day(self) -> int:
        """Rows in a day."""
        return DAY // self.step

    @classmethod
    def of(cls, site: xr.DataArray, references: xr.DataArray | None) -> Self:
        """Align wind data: one site, and any number of references at any step."""
        step = _whole_step(site)
        first, end = _span(site if references is None else references)
        own_first, own_end = _span(site)
        start, stop = min(first, own_first).floor(DAY), max(end, own_end).ceil(DAY)
        times = pd.date_range(start, stop, freq=step, inclusive="left", unit="ns")
        period = slice(int(times.searchsorted(first.floor(step))), int(times.searchsorted(end)))
        means = period_means(site, step).reindex(time=times)
        speed, degrees = means.to_numpy()[:, 0], directions_of(means)
        direction = np.full(len(times), np.nan) if degrees is None else unrounded(degrees[:, 0])
        if references is None:
            return cls(times, period, speed, direction, np.empty((len(times), 0)))
        speeds, vectors = _resampled(references, times)
        least = MIN_DAYS * (DAY // step) // 2
        rows = ~np.isnan(speed)
        likeness = pd.DataFrame(speeds[rows]).apply(_correlation, args=(speed[rows], least))
        best = likeness[likeness > 0].sort_values(ascending=False).index
        own = np.nan_to_num(speed) * to_vectors(direction)
        regional = None if vectors is None else _regional(own, vectors[:, best], least, step)
        hourly = None
        if len(best) and time_step(references) <= HOUR < step:
            hours = pd.date_range(start, stop, freq=HOUR, inclusive="left", unit="ns")
            hourly = _resampled(references.isel(site=best[:1]), hours)[0][:, 0]
        speeds = speeds[:, best[:MOST_REFERENCES]]
        return cls(times, period, speed, direction, speeds, regional, hourly)


def shifted(values: np.ndarray, lag: int) -> np.ndarray:
    """Return the values `lag` rows earlier, holding the first and the last."""
    return values[np.clip(np.arange(len(values)) - lag, 0, len(values) - 1)]


def _whole_step(wind: xr.DataArray) -> pd.Timedelta:
    return next(h * HOUR for h in (1, 2, 3, 4, 6, 8, 12, 24) if h * HOUR >= time_step(wind))


def _span(wind: xr.DataArray) -> tuple[pd.Timestamp, pd.Timestamp]:
    step = _whole_step(wind)
    first, last = wind.indexes["time"][[0, -1]].floor(step)
    return first, last + step


def _correlation(reference: pd.Series, speed: np.ndarray, least: int) -> float:
    both = reference.notna().to_numpy()
    if both.sum() < least or not np.ptp(reference[both]) * np.ptp(speed[both]):
        return np.nan
    return float(np.corrcoef(reference[both], speed[both])[0, 1])


def _resampled(wind: xr.DataArray, times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray | None]:
    """Return speeds and wind vectors at `times`: averaged if finer, interpolated if coarser."""
    step = times[1] - times[0]
    own = max(step, _whole_step(wind))
    means = period_means(wind, own)
    speeds, degrees = means.to_numpy(), directions_of(means)
    place = ((times + step / 2 - means.indexes["time"][0]) / own).to_numpy() - 0.5
    outside = (place < -0.5) | (place >= len(speeds) - 0.5)
    place = np.clip(place, 0, len(speeds) - 1)
    before, after, share = np.floor(place).astype(int), np.ceil(place).astype(int), place % 1

    def between(values: np.ndarray) -> np.ndarray:
        found = values[before] + share[:, None] * (values[after] - values[before])
        found[outside] = np.nan
        return found

    if degrees is None:
        return between(speeds), None
    return between(speeds), np.nan_to_num(between(speeds * to_vectors(degrees)))


def _regional(
    own: np.ndarray, vectors: np.ndarray, least: int, step: pd.Timedelta
) -> np.ndarray | None:
    """Blend the references' wind vectors, each turned and scaled to the site's. 0 is a gap."""
    rows = np.flatnonzero(own)
    vectors = vectors[:, np.count_nonzero(vectors[rows], axis=0) >= least][:, :MOST_REFERENCES]
    if not vectors.size:
        return None
    gains = own[rows] @ vectors[rows].conj() / (np.abs(vectors[rows]) ** 2).sum(axis=0)
    # Weather takes time to arrive, and the clocks may differ a little.
    lags = (-2, -1, 0, 1, 2) if step == HOUR else (0,)
    columns = np.hstack([shifted(vectors * gains, lag) for lag in lags])
    seen = columns[rows]
    mean = seen.sum(axis=1) / np.maximum(np.count_nonzero(seen, axis=1), 1)
    seen, target = np.where(seen == 0, mean[:, None], seen)[mean != 0], own[rows][mean != 0]
    weights = nnls(np.vstack([seen.real, seen.imag]), np.r_[target.real, target.imag])[0]
    # Every reference keeps a little weight, so that it stands in when the others have gaps.
    weights += 0.1 / len(weights)
    return columns @ weights / np.maximum((columns != 0) @ weights, 1e-9)
