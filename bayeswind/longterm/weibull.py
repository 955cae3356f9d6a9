"""The Weibull distribution that has a given mean speed and mean cubed speed."""

import numpy as np
from scipy.special import gamma

_SHAPES = np.geomspace(50, 0.5, 4000)
_LOG_PATTERN_FACTORS = np.log(gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3)


def from_moments(mean: np.ndarray, cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the scale A in m/s and the shape k, so that both speed and energy are kept."""
    shape = np.interp(np.log(cube / mean**3), _LOG_PATTERN_FACTORS, _SHAPES)
    return mean / gamma(1 + 1 / shape), shape


def bin_shares(scale: np.ndarray, shape: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the share of time between each pair of `edges`, by (bin, sector)."""
    return -np.diff(np.exp(-((edges[:, None] / scale) ** shape)), axis=0)
