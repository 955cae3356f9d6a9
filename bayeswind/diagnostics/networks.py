"""Statistics of a network's record, to set beside those of records simulated with the same gaps."""

from collections.abc import Sequence

import numpy as np

from bayeswind.diagnostics.series import sample_lagged_cov


def lagged_correlations(speeds: np.ndarray, lengths: list[int], lags: Sequence[int]) -> np.ndarray:
    """Return (lag, site, later site) correlations of (time, site) speeds with gaps."""
    standard = (speeds - np.nanmean(speeds, axis=0)) / np.nanstd(speeds, axis=0)
    return np.array([sample_lagged_cov(standard, lengths, lag) for lag in lags])


def site_statistics(speeds: np.ndarray, lengths: list[int]) -> dict[str, np.ndarray]:
    """Return what `LatentWindFit.check` compares, a value for each site."""
    low, high = np.nanquantile(speeds, [0.05, 0.95], axis=0)
    same, first, second, tenth = lagged_correlations(speeds, lengths, (0, 1, 2, 10))
    statistics = {
        "mean": np.nanmean(speeds, axis=0),
        "sd": np.nanstd(speeds, axis=0),
        "5% quantile": low,
        "95% quantile": high,
        "autocorrelation, lag 1": np.diag(first),
        "autocorrelation, lag 2": np.diag(second),
        "autocorrelation, lag 10": np.diag(tenth),
    }
    if len(same) > 1:
        statistics["correlation with others"] = _over_others(same)
        statistics["lead over others"] = _over_others(first - first.T)
    return statistics


def _over_others(pairs: np.ndarray) -> np.ndarray:
    left_out = np.isnan(pairs) | np.eye(len(pairs), dtype=bool)
    return np.ma.array(pairs, mask=left_out).mean(axis=1).filled(np.nan)
