"""Wind data as the model sees them: square roots of daily means, seasons and distances."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.grid import coverage_rule, daily_means
from bayeswind.data.transforms import harmonics
from bayeswind.errors import InputError
from bayeswind.kernels.arfima.estimates import Parameters, seasonal_curve
from bayeswind.kernels.arfima.process import correlation, kriging_weights

LEAST_DAYS = 30
LEAST_CAMPAIGN_DAYS = 10


def with_values(wind: xr.DataArray) -> xr.DataArray:
    """Leave out stations that have no value at all, unless that is all of them."""
    some = np.isfinite(wind.values).any(axis=0)
    return wind if some.all() or not some.any() else wind.isel(site=some)


@dataclass(frozen=True, eq=False)
class Design:
    """A network's daily record as arrays.

    Attributes
    ----------
    wind : xarray.DataArray
        Daily means in m/s.
    series : ndarray, (site, time)
        Their square roots less the seasonal curve (the paper's velocity measures); NaN in gaps.
    seasonal : ndarray
        The curve's coefficients.
    distances : ndarray, (site, site)
        In km; all zero without positions, so that every pair has one correlation.
    """

    wind: xr.DataArray
    series: np.ndarray
    seasonal: np.ndarray
    distances: np.ndarray

    @classmethod
    def of(cls, wind: xr.DataArray, count: int) -> "Design":
        """Check that wind data can be modelled, and lay out their days with `count` harmonics."""
        rule, wind = coverage_rule(wind), daily_means(wind)
        series, names = np.ascontiguousarray(np.sqrt(wind.values.T)), wind["site"].values.tolist()
        seen = np.isfinite(series)
        if (days := int(seen.any(axis=0).sum())) < LEAST_DAYS:
            raise InputError(
                f"The model needs at least {LEAST_DAYS} days of data, not {days}.{rule}"
            )
        for i, name in enumerate(names):
            if not seen[i].any() or np.ptp(series[i, seen[i]]) == 0:
                raise InputError(f"The daily means of {name!r} are absent or constant. Drop it.")
            for j in range(i):
                apart = (series[i] - series[j])[seen[i] & seen[j]]
                if len(apart) >= LEAST_DAYS and np.ptp(apart) < 1e-9:
                    raise InputError(f"{names[j]!r} and {name!r} are one record. Drop one of them.")
        placed = has_positions(wind)
        distances = distances_km(wind) if placed else np.zeros((len(names),) * 2)
        # Less than a year cannot tell the seasons from the weather.
        terms = harmonics(wind.indexes["time"], count if series.shape[1] >= 365 else 0).T
        seasonal = seasonal_curve(series, terms)
        return cls(wind, series - seasonal @ terms, seasonal, distances)

    def season(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Return the seasonal curve in sqrt(m/s)."""
        return harmonics(times, len(self.seasonal) // 2) @ self.seasonal

    @property
    def spatial(self) -> bool:
        """Whether the stations can say how correlation falls with distance."""
        return bool(self.distances.any())

    def campaign(self, site: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        """Return the days that a daily site shares with the network, as indices, and its speeds."""
        speeds = site.values[:, 0]
        days = self.wind.indexes["time"].get_indexer(site.indexes["time"])
        shared = np.isfinite(speeds) & (days >= 0) & np.isfinite(self.series[:, days]).any(axis=0)
        if shared.sum() < LEAST_CAMPAIGN_DAYS:
            raise InputError(
                f"The site shares {shared.sum()} whole days with its references, and at least "
                f"{LEAST_CAMPAIGN_DAYS} are needed. Give references that cover the campaign."
            )
        if np.ptp(speeds[shared]) == 0:
            raise InputError("The site's daily means are constant. Check the sensor and column.")
        return days[shared], speeds[shared]

    def site_weights(self, at: Parameters, site: xr.DataArray) -> tuple[np.ndarray, float | None]:
        """Kriging weights and the share of variance that they leave; equal ones without a map."""
        if not (self.spatial and has_positions(site)):
            return np.full(len(at.mu), 1 / len(at.mu)), None
        apart = distances_km(site, self.wind)
        distances = np.block([[self.distances, apart.T], [apart, np.zeros((1, 1))]])
        return kriging_weights(correlation(at.alpha, at.beta, distances))
