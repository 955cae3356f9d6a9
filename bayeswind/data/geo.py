"""Distances between sites."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeswind.errors import InputError

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
) -> np.ndarray:
    """Return the distance in km between positions in degrees. The arguments broadcast."""
    phi1, lam1, phi2, lam2 = (np.radians(np.asarray(x, float)) for x in (lat1, lon1, lat2, lon2))
    haversine = (
        np.sin((phi2 - phi1) / 2) ** 2
        + np.cos(phi1) * np.cos(phi2) * np.sin((lam2 - lam1) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def map_longitudes(lon: ArrayLike, beside: ArrayLike | None = None) -> np.ndarray:
    """Return longitudes in one piece with `beside`, or with each other, and west as negative.

    Files count from -180 or from 0, and a network may straddle the seam of either.
    """
    centre = (np.ravel(lon if beside is None else beside)[0] + 180) % 360 - 180
    return (np.asarray(lon, float) - centre + 180) % 360 - 180 + centre


def has_positions(wind: xr.DataArray) -> bool:
    """Say whether every site has a latitude and a longitude."""
    return all(name in wind.coords and bool(wind[name].notnull().all()) for name in ("lat", "lon"))


def distances_km(a: xr.DataArray, b: xr.DataArray | None = None) -> np.ndarray:
    """Return the km from each site of `a` (rows) to each site of `b`, or of `a` itself."""
    b = a if b is None else b
    if not (has_positions(a) and has_positions(b)):
        raise InputError("Distances need every site's position. Give stations with lat and lon.")
    lat1, lon1, lat2, lon2 = (
        np.atleast_1d(x[n].to_numpy()) for x in (a, b) for n in ("lat", "lon")
    )
    return great_circle_km(lat1[:, None], lon1[:, None], lat2, lon2)
