"""Whole series under a fitted network: simulations, forecasts and residuals.

The weather's modes and the stations' drifts are independent fractional AR processes, so one pair
of filters serves them all.
"""

import numpy as np
from scipy import signal

from bayeswind.kernels.whittle import DRIFT_PHI, DRIFT_PIVOT, DRIFT_SCALE
from bayeswind.models.weather_drift.separation import Separation

# Days of the past that a forecast remembers, and that a simulation runs before it starts.
MEMORY = 1500


def _response(d: float, ar: list[float], length: int, inverse: bool) -> np.ndarray:
    """Impulse response of ``1 / (ar(B) (1 - B)^d)``, or of its inverse."""
    lags = np.arange(1, length)
    fractional = np.r_[1.0, np.cumprod((lags - 1 + (-d if inverse else d)) / lags)]
    return signal.lfilter(*((ar, [1.0]) if inverse else ([1.0], ar)), fractional)


def _apply(terms: np.ndarray, series: np.ndarray, inverse: bool = False) -> np.ndarray:
    """Turn unit innovations into (time, modes then drifts) series, or those back again."""
    sd, d, first, phi2, local_sd, local_d, local_phi, drift_d = terms
    n, length = series.shape[1] // 2, len(series)
    parts = [
        (1, sd, d, [1.0, -first * (1 - phi2), -phi2]),
        (n - 1, local_sd, local_d, [1.0, -local_phi]),
        (
            n,
            np.sqrt(DRIFT_SCALE) * DRIFT_PIVOT**drift_d * (1 - DRIFT_PHI),
            drift_d,
            [1.0, -DRIFT_PHI],
        ),
    ]
    taps = [
        np.tile(_response(memory, ar, length, inverse) * size ** (-1 if inverse else 1), (count, 1))
        for count, size, memory, ar in parts
    ]
    return signal.fftconvolve(series, np.vstack(taps).T, axes=0)[:length]


def simulate(
    weather: Separation, terms: np.ndarray, drift: np.ndarray, length: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw `length` days of anomalies. Each drift has a mean of zero over the days before."""
    n = len(drift)
    series = _apply(terms, rng.standard_normal((MEMORY + length, 2 * n)))
    drifts = series[MEMORY:, n:] - series[:MEMORY, n:].mean(axis=0)
    return series[MEMORY:, :n] @ weather.network.modes.T + drifts * drift


def innovations(weather: Separation, terms: np.ndarray, drift: np.ndarray, last: int) -> np.ndarray:
    """Return the innovations of the record's last days: (time, modes then drifts)."""
    modes = np.linalg.solve(weather.network.modes, weather.values[-last:].T).T
    return _apply(terms, np.hstack([modes, weather.drifts[-last:] / drift]), inverse=True)


def forecast(
    weather: Separation, terms: np.ndarray, drift: np.ndarray, length: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw the anomalies of the `length` days after the record."""
    n = len(drift)
    past = innovations(weather, terms, drift, MEMORY)
    series = _apply(terms, np.vstack([past, rng.standard_normal((length, 2 * n))]))[len(past) :]
    return series[:, :n] @ weather.network.modes.T + series[:, n:] * drift
