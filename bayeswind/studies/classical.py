"""Measure-correlate-predict (MCP) as it is usually done: a straight line on one reference."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import daily_means

LEAST_DAYS = 3

# Each slope from the variances of the reference and the site, and their covariance.
SLOPES: dict[str, Callable[[float, float, float], float]] = {
    "least squares": lambda xx, yy, xy: xy / xx,
    "orthogonal": lambda xx, yy, xy: np.tan(np.arctan2(2 * xy, xx - yy) / 2),
    "variance ratio": lambda xx, yy, xy: np.sqrt(yy / xx),
}


class Line(NamedTuple):
    """A site's speed from a reference's. `r2` is the share of the site's variance explained."""

    slope: float
    offset: float
    r2: float

    def at(self, reference: Any) -> Any:
        """Return the site's speeds in m/s, for the reference's."""
        return self.offset + self.slope * reference


def fit_line(reference: np.ndarray, site: np.ndarray, method: str) -> Line:
    """Fit one of `SLOPES` where both have values. It is NaN if they are too few, or constant."""
    both = np.isfinite(reference) & np.isfinite(site)
    x, y = reference[both], site[both]
    if len(x) < LEAST_DAYS or not (np.ptp(x) and np.ptp(y)):
        return Line(np.nan, np.nan, np.nan)
    (xx, xy), (_, yy) = np.cov(x, y)
    slope = float(SLOPES[method](xx, yy, xy))
    return Line(
        slope, float(y.mean() - slope * x.mean()), float(1 - np.var(y - slope * x) / y.var())
    )


def classical_table(site: xr.DataArray, references: xr.DataArray) -> pd.DataFrame:
    """Apply each method to each reference's daily means; see `Assessment.classical`."""
    table = pd.DataFrame(daily_means(references).to_pandas())
    own = daily_means(site).isel(site=0).to_series().reindex(table.index)
    rows = {}
    for name, reference in table.items():
        days = table.index[reference.notna() & own.notna()]
        concurrent = {"start": days.min(), "end": days.max(), "days": len(days)}
        for method in SLOPES:
            line = fit_line(reference.to_numpy(), own.to_numpy(), method)
            rows[name, method] = {"mean_speed": line.at(reference.mean())} | line._asdict()
            rows[name, method] |= concurrent
    index = pd.MultiIndex.from_tuples(list(rows), names=["reference", "method"])
    # Sorted, or pandas warns of its speed when a row is looked up.
    return pd.DataFrame(list(rows.values()), index).sort_index()
