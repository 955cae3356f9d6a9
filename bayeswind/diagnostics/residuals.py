"""Haslett and Raftery's checks (their section 4.4) that residuals are Gaussian white noise."""

import numpy as np
import pandas as pd
from scipy import stats

LAGS = 20
LEAST_VALUES = 10

_COLUMNS = [
    "sd",
    "skewness",
    "excess_kurtosis",
    "qq_correlation",
    "autocorrelation",
    "ljung_box_p",
    "periodogram_p",
    "third_order",
    "fourth_order",
]


def decorrelate(errors: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """Whiten (time, site) errors by the symmetric root of `cov`.

    Unlike the paper's triangular root, it does not depend on the order of the sites, and keeps
    each column as close as can be to its own site.
    """
    values, vectors = np.linalg.eigh(cov)
    return errors @ (vectors / np.sqrt(values)) @ vectors.T


def cumulative_periodogram(values: np.ndarray) -> np.ndarray:
    """Share of the variance below each Fourier frequency: a straight line for white noise."""
    power = np.abs(np.fft.rfft(values)[1 : (len(values) + 1) // 2]) ** 2
    return np.cumsum(power) / power.sum()


def _one_series(column: pd.Series) -> list[float]:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    # White noise with its gaps closed up is still white noise.
    values = column.dropna().to_numpy()
    if len(values) < LEAST_VALUES:
        return [np.nan] * len(_COLUMNS)
    squares = (column - column.mean()) ** 2
    lags = min(LAGS, len(values) // 4)
    return [
        values.std(ddof=1),
        stats.skew(values),
        stats.kurtosis(values),
        stats.probplot(values)[1][2],
        column.autocorr(),
        acorr_ljungbox(values, [lags])["lb_pvalue"].iloc[0],
        stats.kstest(cumulative_periodogram(values)[:-1], "uniform").pvalue,
        squares.corr(column.shift()),
        squares.autocorr(),
    ]


def residual_checks(residuals: pd.DataFrame) -> pd.DataFrame:
    """Check each column of standardised residuals, which may have gaps.

    Returns
    -------
    pandas.DataFrame
        A row for each site, with these columns and their values for Gaussian white noise:

        - ``sd`` (1), ``skewness`` (0), ``excess_kurtosis`` (0), and ``qq_correlation`` (1), the
          straightness of the normal quantile plot;
        - ``autocorrelation`` at lag 1 (0); ``ljung_box_p`` over 20 lags and ``periodogram_p``,
          Bartlett's test of the cumulative periodogram (both uniform);
        - ``third_order`` and ``fourth_order``: the correlation of a squared residual with the
          residual before it, and with its square (0), which show non-linearity;
        - ``cross_correlation``: the largest with another site on the same day (0).
    """
    rows = [_one_series(column) for _, column in residuals.items()]
    table = pd.DataFrame(rows, residuals.columns, _COLUMNS)
    others = residuals.corr(min_periods=LEAST_VALUES).mask(np.eye(len(table), dtype=bool))
    high, low = others.max(), others.min()
    return table.assign(cross_correlation=high.where(high >= -low, low))
