"""From a campaign's air density to the one that gives the long-term energy."""

import numpy as np
import pandas as pd

# Prior sds of the annual wave in log density: along the axis from January to July, which spans
# oceans and continents of both hemispheres, and across it.
_WAVE_SDS = np.array([0.03, 0.007])
_COLDEST_DAY = 20
_WEEKLY_SD = 0.012  # of the weather's part in a week's log density


def energy_density(
    density: pd.Series, speed: pd.Series, long_term: pd.Series
) -> tuple[float, float]:
    """Return the mean density weighted by cubed speed, in kg/m³, and its relative sd.

    Within a week the weights are the site's own `speed`, since gales bring their own air. Across
    the year they are the `long_term` speeds', on an annual wave fitted to the weeks.
    """
    cube = (speed**3).where(density.notna()).fillna(0) + 1e-9 * density.notna()
    weeks = (density * cube).resample("7D").sum() / cube.resample("7D").sum()
    coverage = density.notna().resample("7D").sum() / (pd.Timedelta("7D") / density.index.diff()[1])
    weeks, coverage = weeks[coverage > 0], coverage[coverage > 0].to_numpy()
    design = _waves(weeks.index + pd.Timedelta("3.5D"))
    weighted = design.T * coverage / _WEEKLY_SD**2
    covariance = np.linalg.inv(weighted @ design + np.diag(np.r_[0, _WAVE_SDS**-2]))
    coefficients = covariance @ weighted @ np.log(weeks.to_numpy())
    left = np.log(weeks.to_numpy()) - design @ coefficients
    # Windy weeks may differ from calm ones in the same season.
    windy = np.average(left, weights=cube.resample("7D").sum()[weeks.index])
    long_term = long_term.dropna()
    seasons = np.average(_waves(long_term.index), axis=0, weights=long_term.to_numpy() ** 3)
    return float(np.exp(seasons @ coefficients + windy)), float(
        np.sqrt(seasons @ covariance @ seasons)
    )


def _waves(times: pd.Index) -> np.ndarray:
    angle = 2 * np.pi * (pd.DatetimeIndex(times).day_of_year.to_numpy() - _COLDEST_DAY) / 365.25
    return np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
