"""The fractional ARIMA process itself: autocovariances, spectrum, draws and forecasts."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft, signal, special

from bayeswind.kernels.arfima.filters import arma_filter, exact_weights, whiten

_LONGEST_MEMORY = 200_000


@dataclass(frozen=True, eq=False)
class Process:
    """``(1 - phi B - ...) (1 - B)^d x = (1 + theta B + ...) e``, where ``e`` has variance 1."""

    d: float
    phi: np.ndarray = field(default_factory=lambda: np.zeros(0))
    theta: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def _arma(self, noise: np.ndarray) -> np.ndarray:
        return signal.lfilter(np.r_[1.0, self.theta], np.r_[1.0, -self.phi], noise)

    def _short_memory(self) -> int:
        """Lags after which the ARMA part has forgotten, to rounding error."""
        radius = np.abs(np.roots(np.r_[1.0, -self.phi])).max(initial=0.01)
        lags = -36 / np.log(min(radius, 1 - 36 / _LONGEST_MEMORY))
        return int(lags) + len(self.phi) + len(self.theta)

    def _fractional_autocovariance(self, n: int) -> np.ndarray:
        lags, d = np.arange(1, n), self.d
        variance = special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
        return variance * np.r_[1.0, np.cumprod((lags - 1 + d) / (lags - d))]

    def autocovariance(self, n: int) -> np.ndarray:
        """Return the exact autocovariances at lags 0 to n - 1."""
        reach = self._short_memory()
        response = self._arma(signal.unit_impulse(reach + 1))
        long = self._fractional_autocovariance(n + reach)
        short = signal.correlate(response, response)
        return signal.convolve(np.r_[long[reach:0:-1], long], short, mode="valid")

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """Return 2 pi times the spectral density, at positive frequencies in radians a step."""
        _, gain = signal.freqz(np.r_[1.0, self.theta], np.r_[1.0, -self.phi], frequencies)
        return np.abs(gain) ** 2 * (2 * np.sin(frequencies / 2)) ** (-2 * self.d)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Draw independent stationary series along the last axis, by circulant embedding."""
        burn = self._short_memory()
        half = fft.next_fast_len(shape[-1] + burn, real=True)
        power = fft.dct(self._fractional_autocovariance(half + 1), type=1)
        noise = fft.rfft(rng.standard_normal((*shape[:-1], 2 * half)))
        long = fft.irfft(noise * np.sqrt(np.maximum(power, 0)))
        return self._arma(long[..., : burn + shape[-1]])[..., burn:]

    def innovations(self, x: np.ndarray, truncation: int = 0) -> np.ndarray:
        """Return the standardised one-step prediction errors of (series, time) values."""
        u, _ = whiten(np.ascontiguousarray(x), self.d, truncation)
        return arma_filter(u, self.phi, self.theta)

    def extend(self, past: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """Continue (series, time) values with (..., series, step) innovations."""
        n, steps = past.shape[1], shocks.shape[-1]
        (_, g, scale), *_ = exact_weights(self.d, n + steps)
        response = exact_weights(-self.d, n + steps)[0][0]

        def colour(e: np.ndarray, start: int) -> np.ndarray:
            taps = response[: e.shape[-1]].reshape((1,) * (e.ndim - 1) + (-1,))
            full = signal.fftconvolve(self._arma(e) / scale[start:], taps, axes=-1)
            return full[..., : e.shape[-1]] / g[start:]

        expected = colour(np.pad(self.innovations(past), ((0, 0), (0, steps))), 0)
        return expected[:, n:] + colour(shocks, n)


def correlation(alpha: float, beta: float, distances: np.ndarray) -> np.ndarray:
    """Return the paper's correlation matrix (3.3) for a square matrix of distances in km."""
    matrix = alpha * np.exp(-beta * distances)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def kriging_weights(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Regress the last site on the others: their weights, and the share of variance left."""
    weights = np.linalg.solve(matrix[:-1, :-1], matrix[-1, :-1])
    return weights, float(1 - weights @ matrix[-1, :-1])
