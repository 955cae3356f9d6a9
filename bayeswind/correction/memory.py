"""Long memory as a sum of AR(1) processes: fitting spectra, and means over periods."""

import numpy as np
from scipy.optimize import nnls

from bayeswind.data.transforms import YEAR_DAYS

# White noise, then time scales of 1 day to 45 years. Their sums match a power law within 5%.
TIME_SCALES = np.r_[0.0, 4.0 ** np.arange(8)]
COEFFICIENTS = np.r_[0.0, np.exp(-1 / TIME_SCALES[1:])]
WEATHER = TIME_SCALES < 60  # the components that are not drift
# Radians a day, from a period of 100 years to one of two days.
FREQUENCIES = np.geomspace(2 * np.pi / 36525, np.pi, 28)

Period = tuple[int, int]


def basis(frequencies: np.ndarray) -> np.ndarray:
    """Spectra of the unit-variance components: (frequency, component)."""
    phi = COEFFICIENTS
    return (1 - phi**2) / (1 + phi**2 - 2 * phi * np.cos(frequencies)[:, None])


def fit_spectrum(spectrum: np.ndarray, frequencies: np.ndarray = FREQUENCIES) -> np.ndarray:
    """Find the components' variances whose sum has this spectrum, in relative error."""
    design = basis(frequencies) / spectrum[:, None]
    norms = np.linalg.norm(design, axis=0)
    return nnls(design / norms, np.ones(len(spectrum)), maxiter=500)[0] / norms


def unit_components(spectrum: np.ndarray) -> np.ndarray:
    """Split a process of unit variance, with this spectrum on `FREQUENCIES`, among components."""
    components = fit_spectrum(spectrum)
    return components / components.sum()


def decay(days: np.ndarray) -> np.ndarray:
    """Correlation of each component from one of these day numbers to the next."""
    return np.vstack([np.zeros(len(COEFFICIENTS)), _powers(np.diff(days)[:, None])])


def with_means(days: np.ndarray, periods: list[Period]) -> np.ndarray:
    """Covariance of each component's days with its means over periods: (day, period, component).

    A period runs from its first day number up to, and not including, its second.
    """
    phi = COEFFICIENTS
    start, stop = np.array(periods).T[:, None, :, None]
    t = days[:, None, None]
    split = np.clip(t + 1, start, stop)  # days before this are at or before t
    earlier = _powers(np.maximum(t + 1 - split, 0)) * (1 - _powers(split - start))
    later = _powers(np.maximum(split - t, 1)) * (1 - _powers(stop - split))
    return (earlier + later) / ((1 - phi) * (stop - start))


def between_means(periods: list[Period]) -> np.ndarray:
    """Covariance of each component's means over periods: (period, period, component)."""
    phi = COEFFICIENTS
    start, stop = np.array(periods).T

    def twice_summed(lag: np.ndarray) -> np.ndarray:
        """Half the variance of a sum of `lag` days."""
        n = np.abs(lag)[..., None]
        return n * (1 + phi) / (2 * (1 - phi)) - phi * (1 - _powers(n)) / (1 - phi) ** 2

    total = twice_summed(stop[:, None] - start) + twice_summed(start[:, None] - stop)
    total -= twice_summed(start[:, None] - start) + twice_summed(stop[:, None] - stop)
    return total / np.outer(stop - start, stop - start)[..., None]


def walk_covariance(days: np.ndarray, periods: list[Period]) -> np.ndarray:
    """Covariance of a random walk's means over periods, less its mean on these days.

    The walk gains a variance of one in a year. A step on some day moves such a difference by the
    share of the one mean that comes after it, less the share of the other.
    """
    start, stop = np.array(periods).T[..., None]
    every = np.arange(min(start.min(), days[0]), max(stop.max(), days[-1] + 1))
    moved = np.searchsorted(days, every) / len(days) - np.clip(
        (every - start) / (stop - start), 0, 1
    )
    return moved @ moved.T / YEAR_DAYS


def _powers(lags: np.ndarray) -> np.ndarray:
    """Return ``COEFFICIENTS**lags``, short of the underflow that is slow to compute."""
    return np.exp(np.maximum(lags * np.r_[-100.0, -1 / TIME_SCALES[1:]], -100.0))
