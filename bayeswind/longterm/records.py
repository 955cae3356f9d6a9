"""What a result keeps beside its posterior, for the rose and the hourly series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.direction import directions_of, without_direction
from bayeswind.data.grid import HOUR, daily_means, period_means, time_step
from bayeswind.data.wind import as_wind
from bayeswind.longterm.timeline import MOST_REFERENCES
from bayeswind.mast.mast import Mast

_REFERENCES = "reference_records"


@dataclass(frozen=True, eq=False)
class Records:
    """The mast, and the references' hours and directions, which a model's daily means lose.

    Either is None if there is nothing to keep.
    """

    mast: Mast | None = None
    references: xr.DataArray | None = None

    @classmethod
    def of(
        cls, site: xr.DataArray | None, mast: Mast | None, references: xr.DataArray | None
    ) -> Self:
        """Keep the references that are most like the site, at a step of an hour or more."""
        if site is None or references is None:
            return cls(mast)
        if "direction" not in references.coords and time_step(references) >= 24 * HOUR:
            return cls(mast)
        if references.sizes["site"] > MOST_REFERENCES:
            references = references.isel(site=_likest(site, references))
        if time_step(references) < HOUR:
            references = period_means(references, HOUR)
        return cls(mast, references)

    def to_parts(self) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
        """Return the groups of arrays and the JSON data to be saved."""
        groups, about = {}, {}
        if self.references is not None:
            groups[_REFERENCES] = self.references.to_dataset(name="wind_speed")
        if self.mast is not None:
            groups["mast"], about["mast"] = self.mast.to_parts()
        return groups, about

    @classmethod
    def from_parts(cls, tree: xr.DataTree, description: Mapping[str, Any]) -> Self:
        """Rebuild the records from `to_parts`; a file without them gives empty ones."""
        mast = references = None
        if "mast" in description:
            mast = Mast.from_parts(tree["mast"].to_dataset(), description["mast"])
        if _REFERENCES in tree.children:
            references = as_wind(tree[_REFERENCES].to_dataset()["wind_speed"])
        return cls(mast, references)


def _likest(site: xr.DataArray, references: xr.DataArray) -> np.ndarray:
    """Find the references that correlate best with the site, and the best that have direction."""
    own = daily_means(site).isel(site=0).to_series()
    theirs = daily_means(without_direction(references)).to_pandas()
    likeness = pd.concat([own, theirs], axis=1, join="inner").corr(min_periods=7).to_numpy()[0, 1:]
    order = np.argsort(-np.nan_to_num(likeness, nan=-1), kind="stable")
    degrees = directions_of(references)
    with_vane = order[:0] if degrees is None else order[~np.isnan(degrees).all(axis=0)[order]]
    return np.union1d(order[:MOST_REFERENCES], with_vane[: MOST_REFERENCES // 2])
