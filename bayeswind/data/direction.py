"""Wind direction: degrees clockwise from north, where the wind comes from. NaN is a gap."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.errors import DataWarning, InputError

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_WORDS = {point: 22.5 * at for at, point in enumerate(_POINTS.split())} | dict.fromkeys(
    ("", "NAN", "CALM", "C", "VRB", "VAR", "VARIABLE", "V"), np.nan
)
_LOWEST, _HIGHEST = -180.0, 540.0  # signed angles, and vanes that overlap north by half a turn


def directions_of(wind: xr.DataArray) -> np.ndarray | None:
    """Return the directions that wind data carry, shaped as their speeds, or None."""
    if "direction" not in wind.coords:
        return None
    return wind["direction"].variable.set_dims(dict(wind.sizes)).to_numpy()


def without_direction(wind: xr.DataArray) -> xr.DataArray:
    """Return the speeds alone."""
    return wind.drop_vars("direction", errors="ignore")


def wrapped(degrees: Any) -> np.ndarray:
    """Return angles from 0 up to, but not including, 360."""
    # The first remainder of a tiny negative angle rounds to 360.
    return np.asarray(degrees, float) % 360 % 360


def turn(start: Any, end: Any) -> np.ndarray:
    """Return the shortest turn from `start` to `end`: -180 to 180 degrees, clockwise positive."""
    return (np.asarray(end, float) - np.asarray(start, float) + 180) % 360 - 180


def from_components(u: Any, v: Any) -> np.ndarray:
    """Return the direction of a wind that blows east at `u` and north at `v`. Calm is NaN."""
    return from_vectors(-np.asarray(v, float) - 1j * np.asarray(u, float))


def to_vectors(degrees: Any) -> np.ndarray:
    """Return unit complex numbers, which can be summed to average directions. A gap is 0."""
    radians = np.radians(np.asarray(degrees, float))
    return np.where(np.isnan(radians), 0, np.exp(1j * np.nan_to_num(radians)))


def from_vectors(vectors: Any) -> np.ndarray:
    """Return the directions of sums of `to_vectors`; NaN where they cancel."""
    degrees = wrapped(np.round(np.angle(vectors, deg=True), 9))
    return np.where(np.abs(vectors) > 1e-9, degrees, np.nan)


def circular_mean(degrees: Any, axis: int | None = None) -> np.ndarray:
    """Average directions, leaving out gaps: the mean of 350 and 10 is 0."""
    return from_vectors(to_vectors(degrees).sum(axis=axis))


def sector_of(degrees: Any, count: int) -> np.ndarray:
    """Return each direction's sector, of `count` with the first centred on north; -1 for a gap."""
    place = np.floor(np.asarray(degrees, float) * count / 360 + 0.5) % count
    return np.nan_to_num(place, nan=-1).astype(int)


def sector_centres(count: Any) -> np.ndarray:
    """Return the centres of `count` sectors in degrees."""
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= 36:
        raise InputError(f"The number of sectors must be whole, from 1 to 36, not {count!r}.")
    return np.arange(count) * 360 / count


def compass_point(letters: str) -> float:
    """Return the degrees of a point such as "NNE"; NaN if it is none."""
    return _WORDS.get(letters.upper(), np.nan)


def checked_directions(raw: Any, name: str) -> np.ndarray:
    """Read one vane's values as degrees from 0 to 360.

    Compass points such as "NNE" are understood. "calm", "VRB" and flags such as 990 or -999 are
    gaps. Values that look like radians or tens of degrees get a warning.
    """
    cells = pd.Series(np.asarray(raw))
    degrees = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if cells.dtype.kind not in "fiu":
        unread = np.isnan(degrees) & cells.notna().to_numpy()
        words = cells[unread].astype(str).str.strip().str.upper()
        if len(unknown := words[~words.isin(_WORDS)]):
            raise InputError(
                f"The direction of {name!r} has {len(unknown):,} value(s) that are neither degrees "
                f"nor compass points, the first {cells[unknown.index[0]]!r}. Mark gaps with NaN."
            )
        degrees[unread] = words.map(_WORDS).to_numpy(float)
    beyond = (degrees < _LOWEST) | (degrees > _HIGHEST)
    if len(np.unique(degrees[beyond])) > 10:
        raise InputError(
            f"The direction of {name!r} has {beyond.sum():,} values that are not degrees, the "
            f"first {degrees[beyond][0]:g}. Check the column, and give degrees from 0 to 360."
        )
    degrees[beyond] = np.nan
    # Signed angles take many negative values; a flag such as -1 or -99 takes one.
    if set(np.unique(degrees[degrees < 0])) <= {-1, -9, -9.9, -99, -99.9}:
        degrees[degrees < 0] = np.nan
    known = degrees[~np.isnan(degrees)]
    if len(known) >= 100 and 3 < np.ptp(known) <= 36 and np.abs(known).max() <= 36:
        unit = "radians" if np.abs(known).max() < 6.3 else "tens of degrees"
        warnings.warn(
            f"The direction of {name!r} never exceeds {known.max():.3g}. It is taken as degrees; "
            f"if it is in {unit}, convert it.",
            DataWarning,
            stacklevel=4,
        )
    return wrapped(degrees)


def unrounded(degrees: np.ndarray) -> np.ndarray:
    """Spread directions that come in coarse steps, such as compass points, over their step."""
    levels = np.unique(degrees[~np.isnan(degrees)])
    if not 4 <= len(levels) <= 36:
        return degrees
    step = min(np.median(np.diff(levels)), 45)
    # Multiples of the golden ratio fill an interval evenly, and need no seed.
    shares = np.arange(len(degrees)) * (np.sqrt(5) - 1) / 2 % 1
    return wrapped(degrees + 0.999 * step * (shares - 0.5))
