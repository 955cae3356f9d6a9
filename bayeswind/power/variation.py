"""How speeds vary within a model's time step, which a mean over that step hides.

Around a step's mean speed m, speeds are Weibull with variance k m. The coefficient k is in m/s.
"""

import numpy as np
import pandas as pd
from scipy.special import gamma
from scipy.stats import weibull_min

from bayeswind.power.turbine import Turbine

# The median of the twelve sites that `python -m benchmarks.energy` lists.
DAILY_COEFFICIENT = 0.52
_SITE_SD = 0.25  # of log k between sites
_SEASON_SD = 0.12  # of log k between the seasons at one site
_STEP_SD = 1.2  # of one day's estimate, relative to k

MEAN_GRID = np.linspace(0, 60, 601)
_LOG_COEFFICIENTS = np.linspace(np.log(0.005), np.log(10), 39)

_SHAPES = np.geomspace(2000, 0.7, 500)
_RELATIVE_VARIANCES = gamma(1 + 2 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 2 - 1
_VARIATIONS = np.sqrt(_RELATIVE_VARIANCES)
# Weibull's skewness as a cubic in c, the sd over the mean.
_SKEWNESS = np.polyfit(_VARIATIONS, weibull_min.stats(_SHAPES, moments="s"), 3, w=_VARIATIONS)


def learn_coefficient(speeds: pd.Series, step: pd.Timedelta) -> tuple[float, float, int] | None:
    """Estimate k from a site's own values on a regular grid.

    Returns
    -------
    tuple or None
        The mean and sd of log k, and how many steps told of it. Steps shorter than a day have no
        default, so the answer is None for them if the site has no finer values.
    """
    daily = step >= pd.Timedelta(days=1)
    default = (float(np.log(DAILY_COEFFICIENT)), _SITE_SD, 0) if daily else None
    per_step = step / (speeds.index[1] - speeds.index[0]) if len(speeds) > 1 else 1
    if per_step < (4 if daily else 2):
        return default
    steps = speeds.resample(step)
    whole = steps.count() >= 0.8 * per_step
    mean, variance = steps.mean()[whole], steps.var(ddof=0)[whole]
    if whole.sum() < 7 or not (mean * variance).sum() > 0:
        return default

    # Weighting by the mean makes the estimate exact for the mean cube's leading term, 3 m var.
    estimate = np.log((mean * variance).sum() / (mean**2).sum())
    seasons_seen = min(mean.index.day_of_year.nunique() / 365, 1)
    days = mean.index.normalize().nunique()
    error = _STEP_SD**2 / days + (_SEASON_SD * (1 - seasons_seen)) ** 2
    if default is not None:
        trust = _SITE_SD**2 / (_SITE_SD**2 + error)
        estimate, error = trust * estimate + (1 - trust) * default[0], trust * error
    return float(estimate), float(np.sqrt(error)), int(whole.sum())


def mean_cube(mean: np.ndarray, coefficient: np.ndarray) -> np.ndarray:
    """Return the mean cubed speed within steps of these means, in m³/s³."""
    relative = np.sqrt(coefficient / np.maximum(mean, coefficient / _RELATIVE_VARIANCES[-1]))
    # 1 + 3 c² + skewness c³ by Horner's rule, in place since this is the inner loop of priors.
    cube = _SKEWNESS[0] * relative
    for term in (*_SKEWNESS[1:], 3):
        cube += term
        cube *= relative
    cube *= relative
    cube += 1
    for _ in range(3):
        cube *= mean
    return cube


def paper_mean_cube(daily_mean: np.ndarray) -> np.ndarray:
    """Return Haslett and Raftery's mean cube, 3.63 Z^5, where Z² is the daily mean."""
    return 3.63 * daily_mean**2.5


class SmoothedCurve:
    """A turbine's mean power over a step, as a function of the step's mean speed and of k."""

    def __init__(self, turbine: Turbine, air_density: float) -> None:
        edges = np.linspace(max(turbine.cut_in, 1e-3), turbine.cut_out, 111)
        power = turbine.power((edges[1:] + edges[:-1]) / 2, air_density)
        mean = np.maximum(MEAN_GRID, 1e-3)
        self._table = np.empty((_LOG_COEFFICIENTS.size, mean.size))
        for row, coefficient in zip(self._table, np.exp(_LOG_COEFFICIENTS), strict=True):
            shape = np.interp(coefficient / mean, _RELATIVE_VARIANCES, _SHAPES)[:, None]
            log_scale = np.log(mean[:, None] / gamma(1 + 1 / shape))
            beyond = np.exp(-np.exp(np.clip(shape * (np.log(edges) - log_scale), -50, 5)))
            row[:] = -np.diff(beyond) @ power

    def __call__(self, mean: np.ndarray, coefficient: np.ndarray) -> np.ndarray:
        """Return kW. The arguments broadcast together."""
        row, up = _cell(np.log(coefficient), _LOG_COEFFICIENTS)
        column, right = _cell(mean, MEAN_GRID)
        flat, corner = self._table.ravel(), row * MEAN_GRID.size + column

        def along_speed(index: np.ndarray) -> np.ndarray:
            left = flat[index]
            return left + right * (flat[index + 1] - left)

        return (1 - up) * along_speed(corner) + up * along_speed(corner + MEAN_GRID.size)


def _cell(values: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Locate values on an even grid, clamped to its ends: the cell, and how far into it."""
    place = np.clip((values - grid[0]) / (grid[1] - grid[0]), 0, grid.size - 1 - 1e-9)
    index = place.astype(np.intp)
    return index, place - index
