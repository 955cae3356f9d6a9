"""Box and Jenkins's tools for choosing and checking a model, on series with gaps (NaN)."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats


def lagged_correlation(later: np.ndarray, earlier: np.ndarray, lag: int) -> float:
    """Correlate ``later[t]`` with ``earlier[t - lag]`` where both exist; NaN if they cannot be."""
    a, b = later[lag:], earlier[: max(len(earlier) - lag, 0)]
    both = np.isfinite(a) & np.isfinite(b)
    if both.sum() < 3 or not np.ptp(a[both]) or not np.ptp(b[both]):
        return np.nan
    return float(np.corrcoef(a[both], b[both])[0, 1])


def sample_lagged_cov(anomalies: np.ndarray, lengths: list[int], lag: int) -> np.ndarray:
    """Return the covariance of each site (rows) with each site `lag` steps later (columns).

    Pairs with a gap, or in different stretches, are left out; with no pairs the result is NaN.
    """
    stretch = np.repeat(np.arange(len(lengths)), lengths)
    rows = np.flatnonzero(stretch[: max(len(stretch) - lag, 0)] == stretch[lag:])
    seen, values = (~np.isnan(anomalies)).astype(float), np.nan_to_num(anomalies)
    pairs = seen[rows].T @ seen[rows + lag]
    return values[rows].T @ values[rows + lag] / np.where(pairs > 0, pairs, np.nan)


def spread_of_means(speeds: np.ndarray, times: pd.DatetimeIndex) -> dict[str, float]:
    """Return the sds of monthly and annual means, where five or more are nearly complete."""

    def means(period: np.ndarray) -> pd.Series:
        groups = pd.Series(speeds).groupby(period)
        return groups.mean()[groups.count() >= 0.8 * groups.count().max()]

    months = means(np.asarray(12 * times.year + times.month))
    calendar, kinds = months.groupby(months.index % 12), {"monthly means": months}
    if calendar.ngroups == 12:
        kinds["annual means"] = means(np.asarray(times.year))
    kinds["monthly anomalies"] = (months - calendar.transform("mean"))[calendar.transform(len) > 1]
    return {f"{name}: sd (m/s)": kind.std() for name, kind in kinds.items() if len(kind) >= 5}


def correlogram(values: np.ndarray, lags: int) -> pd.DataFrame:
    """Return the ``acf`` and ``pacf`` at lags 1 to `lags`."""
    from statsmodels.tsa.stattools import acovf, levinson_durbin

    seen = np.isfinite(values)
    centred = np.where(seen, values - values[seen].mean(), 0.0)
    # Dividing by the gaps' own autocovariance undoes the damping that they cause.
    pairs = acovf(seen.astype(float), demean=False, nlag=lags)
    whole = 1 - np.arange(lags + 1) / seen.sum()
    covariance = acovf(centred, demean=False, nlag=lags) * whole / np.maximum(pairs, 1e-9)
    partial = levinson_durbin(covariance, lags, isacov=True)[2]
    table = {"acf": covariance[1:] / covariance[0], "pacf": partial[1:]}
    return pd.DataFrame(table, pd.RangeIndex(1, lags + 1, name="lag"))


def unit_root_tests(values: np.ndarray, lags: int) -> dict[str, tuple[float, float]]:
    """Return the statistic and p-value of the augmented Dickey-Fuller and KPSS tests."""
    from statsmodels.tools.sm_exceptions import InterpolationWarning
    from statsmodels.tsa.stattools import adfuller, kpss

    values = values[np.isfinite(values)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterpolationWarning)  # KPSS's table spans 0.01 to 0.1
        warnings.simplefilter("ignore", FutureWarning)  # of a new result type that also indexes
        adf, level = adfuller(values, lags, autolag=None), kpss(values)
    return {"unit root (ADF)": (adf[0], adf[1]), "stationary (KPSS)": (level[0], level[1])}


def ljung_box(z: np.ndarray, lags: int, fitted: int = 0) -> tuple[float, float]:
    """Return the statistic and p-value. White noise with its gaps closed up is still white."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    statistic, p_value = acorr_ljungbox(z[np.isfinite(z)], [lags], model_df=fitted).iloc[0]
    return statistic, p_value


def white_noise_tests(z: np.ndarray, lags: int, fitted: int) -> dict[str, tuple[float, float]]:
    """Test standardised residuals of a model with `fitted` ARMA coefficients."""
    from statsmodels.stats.diagnostic import het_arch

    z = z[np.isfinite(z)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # of a new result type that also indexes
        arch = het_arch(z, nlags=lags)
    return {
        "uncorrelated (Ljung-Box)": ljung_box(z, lags, fitted),
        "squares uncorrelated (Ljung-Box)": ljung_box(z**2, lags),
        "no ARCH left (Engle)": (arch[0], arch[1]),
    }


def shape_test(z: np.ndarray, nu: float) -> tuple[float, float]:
    """Jarque and Bera's test of residuals, after mapping a unit-variance t to a normal."""
    z = z[np.isfinite(z)]
    if np.isfinite(nu):
        z = -np.sign(z) * stats.norm.ppf(stats.t.sf(np.abs(z) / np.sqrt(1 - 2 / nu), nu))
    statistic, p_value = stats.jarque_bera(z)
    return statistic, p_value


def multivariate_ljung_box(z: np.ndarray, lags: int, order: int) -> tuple[float, float]:
    """Hosking's (1980) portmanteau test of the (time, site) residuals of a VAR of `order`."""
    z = z[np.isfinite(z).all(axis=1)]
    count, sites = z.shape
    if count <= lags + sites or lags <= order:
        return np.nan, np.nan
    z = z - z.mean(axis=0)
    white = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / count)).T
    statistic = sum(
        ((white[lag:].T @ white[:-lag]) ** 2).sum() / (count - lag) for lag in range(1, lags + 1)
    )
    return statistic, stats.chi2.sf(statistic, sites**2 * (lags - order))
