"""A mast's shear: overall, by sector and by hour of the day."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.direction import directions_of, sector_centres, sector_of
from bayeswind.data.grid import HOUR, time_step
from bayeswind.mast.joining import LEAST_SPEED
from bayeswind.power.shear import estimate_shear

_REACH = 3.0  # heights further from the wanted one than this factor are in another layer of air
_BORROWED = 6 * HOUR  # what its neighbours count for in a sector or hour, and the whole in them


class Shear(NamedTuple):
    """The power law's exponent, from speeds over 3 m/s that are clear of the tower.

    Attributes
    ----------
    exponent, sd : float
        The sd allows for sampling, the anemometers' mismatch and change above the mast.
    by_sector, by_hour : pandas.Series
        Exponents by the direction at the top, and by the hour of the stamps. One that was hardly
        measured is near its neighbours'.
    heights : list of float
        Those that were used, in metres.
    """

    exponent: float
    sd: float
    by_sector: pd.Series
    by_hour: pd.Series
    heights: list[float]

    def departures(self, wind: xr.DataArray) -> np.ndarray:
        """Return how far the exponent at each time of one column departs from the overall one."""
        found = self.by_hour.to_numpy()[wind.indexes["time"].hour] - self.exponent
        if (degrees := directions_of(wind)) is not None:
            sectors = sector_of(degrees[:, 0], len(self.by_sector))
            found += np.r_[self.by_sector - self.exponent, 0][sectors]
        return found


def profile_heights(wind: xr.DataArray, near: float | None = None) -> xr.DataArray:
    """Keep the heights that have most of their data and are not far from `near`, or the top."""
    counts = wind.count("time").to_numpy()
    enough = counts >= min(counts.max() / 2, np.sort(counts)[-2:][0])
    wind = wind.isel(site=enough & (counts > 0))
    heights = wind["height"].to_numpy()
    distance = np.abs(np.log(heights / (near or heights.max())))
    return wind.isel(site=distance <= max(np.log(_REACH), np.sort(distance)[:2][-1]))


def _neighbours(values: pd.Series) -> np.ndarray:
    return np.roll(values, 1) + np.roll(values, -1)


def fit_shear(wind: xr.DataArray, sectors: int) -> Shear:
    """Fit the power law to a mast's heights, the highest first."""
    exponent, sd = estimate_shear(wind)
    centred = np.log(wind["height"].to_numpy())
    centred -= centred.mean()
    speeds = wind.to_numpy()
    rows = speeds.mean(axis=1) >= LEAST_SPEED

    def by(groups: np.ndarray, index: pd.Index) -> pd.Series:
        grouped = pd.DataFrame(speeds[rows]).groupby(groups[rows])
        own = np.log(grouped.mean().clip(lower=1e-3)) @ centred / (centred @ centred)
        every = range(len(index))
        weights = (grouped.size() * (time_step(wind) / _BORROWED)).reindex(every, fill_value=0)
        sums = weights * (own - exponent).reindex(every, fill_value=0)
        beside = _neighbours(sums) / (_neighbours(weights) + 1)
        return (exponent + (sums + beside) / (weights + 1)).set_axis(index).rename("shear")

    degrees = directions_of(wind)
    top = np.full(len(speeds), np.nan) if degrees is None else degrees[:, 0]
    by_sector = by(sector_of(top, sectors), pd.Index(sector_centres(sectors), name="direction"))
    by_hour = by(wind.indexes["time"].hour.to_numpy(), pd.RangeIndex(24, name="hour"))
    return Shear(exponent, sd, by_sector, by_hour, wind["height"].to_numpy().tolist())
