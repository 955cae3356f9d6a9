"""Power transforms of speeds, and seasonal harmonics."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeswind.errors import InputError

YEAR_DAYS = 365.2425
_POWERS = (0.1, 1.5)  # positive, so that a calm stays finite


def harmonics(times: ArrayLike, n: int) -> np.ndarray:
    """Return the annual terms cos 1, sin 1, ..., cos n, sin n, as (time, 2n).

    The phase is zero at New Year whatever the record, so coefficients carry over to other times.
    """
    days = (np.asarray(times, "datetime64[s]") - np.datetime64("2000-01-01")) / np.timedelta64(
        1, "D"
    )
    angles = 2 * np.pi / YEAR_DAYS * np.outer(days, np.arange(1, n + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(days), 2 * n)


def box_cox(speeds: Any, power: float) -> Any:
    """Return ``(speeds**power - 1) / power``, or the logarithm at power 0. Gaps stay gaps."""
    return special.boxcox(speeds, power)


def inverse_box_cox(values: Any, power: float) -> Any:
    """Undo `box_cox`. A value below the transform of a calm gives a calm."""
    if power == 0:
        return np.exp(values)
    with np.errstate(divide="ignore"):
        return np.maximum(power * values + 1, 0.0) ** (1 / power)


def hinkley_power(speeds: ArrayLike) -> float:
    """Choose the power, from 0.1 to 1.5, at which the mean equals the median (Hinkley, 1977).

    For (time, site) speeds it is the mean of the sites' own powers. Gaps are ignored.
    """
    from scipy.optimize import brentq

    columns = np.asarray(speeds, float)
    powers = []
    for column in columns.reshape(len(columns), -1).T:
        levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if len(levels) < 2:
            continue
        shares = counts / counts.sum()
        # Interpolating between tied levels keeps the median of rounded speeds from jumping.
        median = np.interp(0.5, np.cumsum(shares) - shares / 2, levels)
        data = (levels / median, shares)
        if _excess(_POWERS[0], *data) >= 0:
            powers.append(_POWERS[0])
        elif _excess(_POWERS[1], *data) <= 0:
            powers.append(_POWERS[1])
        else:
            powers.append(brentq(_excess, *_POWERS, args=data))
    if not powers:
        raise InputError("The speeds are constant or all missing, so no transform can be chosen.")
    return float(np.mean(powers))


def _excess(power: float, ratios: np.ndarray, shares: np.ndarray) -> float:
    """Mean less median after the transform, for speeds given as ratios to their median."""
    return float(box_cox(ratios, power) @ shares)
