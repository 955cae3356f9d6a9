"""From a campaign's air density to the one that gives the long-term energy."""

import numpy as np
import pandas as pd

# The annual wave in log density. At 45° a swing of 7 ± 6 K spans coasts and continents, and the
# coldest day is known to about two weeks.
_WAVE, _WAVE_SD, _LAG_SD = 0.025, 0.02, 0.007
_COLDEST_DAY = 20
_WEEKLY_SD = 0.012  # of the weather's part in a week's log density


def energy_density(
    density: pd.Series, speed: pd.Series, long_term: pd.Series, lat: float | None = None
) -> tuple[float, float]:
    """Return the mean density weighted by cubed speed, in kg/m³, and its relative sd.

    Within a week the weights are the site's own `speed`, since gales bring their own air. Across
    the year they are the `long_term` speeds', on an annual wave fitted to the weeks. The latitude
    `lat`, if known, tells a short campaign which months are cold.
    """
    cube = (speed**3).where(density.notna()).fillna(0) + 1e-9 * density.notna()
    weeks = (density * cube).resample("7D").sum() / cube.resample("7D").sum()
    coverage = density.notna().resample("7D").sum() / (pd.Timedelta("7D") / density.index.diff()[1])
    weeks, coverage = weeks[coverage > 0], coverage[coverage > 0].to_numpy()
    design = _waves(weeks.index + pd.Timedelta("3.5D"))
    weighted = design.T * coverage / _WEEKLY_SD**2
    wave_sd = np.hypot(_WAVE, _WAVE_SD) if lat is None else _WAVE_SD
    precision = np.array([0, wave_sd**-2, _LAG_SD**-2])
    expected = np.array([0, _WAVE * np.clip((lat or 0) / 45, -1, 1), 0])
    covariance = np.linalg.inv(weighted @ design + np.diag(precision))
    coefficients = covariance @ (weighted @ np.log(weeks.to_numpy()) + precision * expected)
    left = np.log(weeks.to_numpy()) - design @ coefficients
    # Windy weeks may differ from calm ones in the same season.
    windy = np.average(left, weights=cube.resample("7D").sum()[weeks.index])
    long_term = long_term.dropna()
    seasons = np.average(_waves(long_term.index), axis=0, weights=long_term.to_numpy() ** 3)
    sd = np.sqrt(seasons @ covariance @ seasons)
    return float(np.exp(seasons @ coefficients + windy)), float(sd)


def _waves(times: pd.Index) -> np.ndarray:
    angle = 2 * np.pi * (pd.DatetimeIndex(times).day_of_year.to_numpy() - _COLDEST_DAY) / 365.25
    return np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
