"""How a site's vane is turned against its references, and whether that changes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.direction import circular_mean, directions_of, from_vectors, to_vectors, turn
from bayeswind.data.grid import HOUR, period_means, time_step

_LEAST_DAYS = 7  # in all, and to each side of a jump
_SPELL_DAYS = 3  # days this close share their weather
_LEAST_JUMP = 10.0  # degrees; the seasons alone change the veer by several
_LEAST_SCORE = 5.0  # standard errors, which is many because every date is tried
_ASKEW = 45.0  # degrees


class VaneOffset(NamedTuple):
    """Degrees that the vane reads clockwise of the references, and any `jump` in that on `date`."""

    offset: float
    jump: float = 0.0
    date: pd.Timestamp | None = None

    def warnings(self) -> list[str]:
        """Say what is suspect, in sentences."""
        if self.date is not None:
            return [
                f"The site's direction jumps by {self.jump:+.0f}° against the references' about "
                f"{self.date:%Y-%m-%d}. If the vane was moved, correct or leave out one side."
            ]
        if abs(self.offset) > _ASKEW:
            return [
                f"The site's direction is {self.offset:+.0f}° from the references'. Unless the "
                "terrain turns the wind so far, check the vane's north, and that both give where "
                "the wind comes from."
            ]
        return []


def vane_offset(site: xr.DataArray, references: xr.DataArray | None) -> VaneOffset | None:
    """Compare the directions of wind data; None if they share less than a week of them."""
    if references is None or "direction" not in site.coords or "direction" not in references.coords:
        return None
    daily = _daily_offsets(site, references)
    if len(daily) < _LEAST_DAYS:
        return None
    offset = float(turn(0, circular_mean(daily)))
    if len(daily) < 2 * _LEAST_DAYS:
        return VaneOffset(offset)
    sums = np.cumsum(to_vectors(daily))
    splits = np.arange(_LEAST_DAYS, len(daily) - _LEAST_DAYS + 1)
    at = splits[np.argmax(np.abs(sums[splits - 1]) + np.abs(sums[-1] - sums[splits - 1]))]
    sides = np.split(daily.to_numpy(), [at])
    before, after = (circular_mean(side) for side in sides)
    scatter = 1.4826 * np.median(np.abs(np.r_[turn(before, sides[0]), turn(after, sides[1])]))
    error = scatter * np.sqrt(_SPELL_DAYS * (1 / at + 1 / (len(daily) - at)))
    jump = float(turn(before, after))
    if abs(jump) < max(_LEAST_JUMP, _LEAST_SCORE * error):
        return VaneOffset(offset)
    return VaneOffset(offset, jump, daily.index[at])


def _daily_offsets(site: xr.DataArray, references: xr.DataArray) -> pd.Series:
    """Each day's mean turn from the references to the site, leaving out the lightest winds."""
    first, last = site.indexes["time"][[0, -1]]
    references = references.sel(time=slice(first.floor("D"), last))
    if references.sizes["time"] < 2:
        return pd.Series(dtype=float)
    step = max(time_step(site), time_step(references), HOUR)
    site = period_means(site, step)
    references = period_means(references, step).reindex(time=site["time"])
    turns = to_vectors(turn(directions_of(references), directions_of(site)))
    windy = site.to_numpy() >= np.nanquantile(site, 0.25) if site.count() else False
    turns = turns * windy
    # The references that follow the site most steadily count most.
    steadiness = np.abs(turns.sum(axis=0)) / np.maximum(np.count_nonzero(turns, axis=0), 1)
    days = pd.Series(turns @ (1.01 - steadiness) ** -2, site.indexes["time"]).resample("D").sum()
    return pd.Series(from_vectors(days.to_numpy()), days.index).dropna()
