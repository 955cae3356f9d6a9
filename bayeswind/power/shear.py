"""How speed grows with height: the power law, the log law, and their fit to a mast."""

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.errors import InputError

# The one-seventh law, with an sd that spans open sea (0.05) to farmland with trees (0.25).
DEFAULT_SHEAR = (1 / 7, 0.06)

_ANEMOMETER_SD = 0.01  # relative mismatch of each sensor
_PROFILE_SD = 0.02  # change of the exponent above the mast
_SEASON_SD = 0.02  # change of the exponent between seasons
_LEAST_SPEED = 3.0  # m/s; lighter winds make no power, and their profiles are erratic


def power_law(height: float, hub_height: float, shear: np.ndarray) -> np.ndarray:
    """Return the ratio of the speed at the hub to that at `height`, for exponents `shear`."""
    return (hub_height / height) ** shear


def log_law(height: float, hub_height: float, roughness: np.ndarray) -> np.ndarray:
    """Return the same ratio for roughness lengths in metres."""
    return np.log(hub_height / roughness) / np.log(height / roughness)


def estimate_shear(mast: xr.DataArray) -> tuple[float, float]:
    """Fit the power law to wind data whose sites are the heights of one mast.

    Returns
    -------
    mean, sd : float
        Of the exponent. The sd joins the sampling error between weeks, seasons that were not
        measured, a 1% mismatch of each anemometer, and a change of the profile above the mast.
    """
    log_height = np.log(_heights(mast))
    centred = log_height - log_height.mean()
    table = pd.DataFrame(mast.values, mast.indexes["time"]).dropna()
    # Selecting on the mean over heights favours none of them.
    table = table[table.mean(axis=1) >= _LEAST_SPEED]
    weeks = table.resample("7D")
    share = weeks.size()[lambda count: count > 0] / max(len(table), 1)
    if len(share) < 2 or (table.mean() <= 0).any():
        raise InputError(
            "Estimating shear needs more than a week of winds above 3 m/s at all heights at once. "
            "Leave out the heights with little data, or give shear as a number."
        )
    slope = centred / (centred @ centred)
    exponent = float(np.log(table.mean()) @ slope)
    weekly = (weeks.mean().loc[share.index] / table.mean()) @ slope
    sampling = ((share * weekly) ** 2).sum() * len(share) / (len(share) - 1)
    unseen = 1 - min(table.index.day_of_year.nunique() / 365, 1)
    others = _ANEMOMETER_SD**2 * (slope @ slope) + _PROFILE_SD**2 + (_SEASON_SD * unseen) ** 2
    return exponent, float(np.sqrt(sampling + others))


def matching_roughness(mast: xr.DataArray, shear: np.ndarray) -> np.ndarray:
    """Return the roughness lengths whose log laws have these exponents in the mast's middle."""
    return np.exp(np.log(_heights(mast)).mean() - 1 / np.maximum(shear, 0.02))


def _heights(mast: xr.DataArray) -> np.ndarray:
    heights = mast["height"].values if "height" in mast.coords else np.array([np.nan])
    if not (heights > 0).all() or heights.max() < 1.1 * heights.min():
        raise InputError(
            "Estimating shear needs speeds at two or more heights, at least 10% apart. "
            "Give each column's height in the stations table of as_wind or read_wind."
        )
    return heights
