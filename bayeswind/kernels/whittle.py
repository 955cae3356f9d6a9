"""Whittle's likelihood of weather plus drift, summed in frequency bands.

The cross-spectrum is ``f_regional R + f_local L + f_drift diag(drift**2)``. Spectra are scaled so
that white noise has its variance as its spectrum. `shape` holds, in order: the regional weather's
innovation sd, d and two partial autocorrelations; the local weather's innovation sd, d and AR
coefficient; and the drift's d.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numba.extending import register_jitable
from scipy import fft

from bayeswind.kernels.jit import kernel
from bayeswind.kernels.linalg import inverse_cholesky

# Pinning the drift's spectrum at six years makes `drift` about the sd of annual means, for any d.
DRIFT_PIVOT = 2 * math.pi / (6 * 365.25)
DRIFT_SCALE = 365.25
# Drift fades at periods under two months. Else it would soak up any misfit of the weather there.
DRIFT_PHI = 0.9
# Rounding noise, without which two copies of one record would have infinite density.
FLOOR = 1e-5


@register_jitable(fastmath=False)
def slowness(frequency: Any) -> Any:
    """Return the drift's AR(1) gain, which is one at low frequencies."""
    return (1 - DRIFT_PHI) ** 2 / (1 + DRIFT_PHI**2 - 2 * DRIFT_PHI * np.cos(frequency))


@kernel
def spectra(shape: np.ndarray, frequency: float) -> tuple[float, float, float, np.ndarray]:
    """Return the regional, local and drift spectra at a frequency in radians a day.

    The last item is the derivative of the log of its own spectrum for each entry of `shape`.
    """
    sd, d, first, phi2 = shape[0], shape[1], shape[2], shape[3]
    local_sd, local_d, local_phi, drift_d = shape[4], shape[5], shape[6], shape[7]
    log_gain = 2 * math.log(2 * math.sin(frequency / 2))
    cos1, cos2 = math.cos(frequency), math.cos(2 * frequency)
    phi1 = first * (1 - phi2)
    ar2 = 1 + phi1**2 + phi2**2 - 2 * phi1 * (1 - phi2) * cos1 - 2 * phi2 * cos2
    by_phi1 = 2 * phi1 - 2 * (1 - phi2) * cos1
    by_phi2 = 2 * phi2 + 2 * phi1 * cos1 - 2 * cos2
    ar1 = 1 + local_phi**2 - 2 * local_phi * cos1
    from_pivot = log_gain - 2 * math.log(DRIFT_PIVOT)

    slopes = np.empty(8)
    slopes[0] = 2 / sd
    slopes[1] = -log_gain
    slopes[2] = -by_phi1 * (1 - phi2) / ar2
    slopes[3] = -(by_phi2 - first * by_phi1) / ar2
    slopes[4] = 2 / local_sd
    slopes[5] = -log_gain
    slopes[6] = -2 * (local_phi - cos1) / ar1
    slopes[7] = -from_pivot
    return (
        sd**2 * math.exp(-d * log_gain) / ar2,
        local_sd**2 * math.exp(-local_d * log_gain) / ar1,
        DRIFT_SCALE * math.exp(-drift_d * from_pivot) * slowness(frequency),
        slopes,
    )


def cross_spectra(
    shape: np.ndarray,
    drift: np.ndarray,
    regional: np.ndarray,
    local: np.ndarray,
    frequencies: np.ndarray,
) -> np.ndarray:
    """Return the cross-spectrum at each frequency: (frequency, site, site)."""
    curves = np.array([spectra(shape, frequency)[:3] for frequency in frequencies])
    patterns = np.array([regional, local, np.diag(drift**2)])
    return np.tensordot(curves, patterns, 1) + FLOOR * np.eye(len(drift))


def band_scatter(series: np.ndarray, edges: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Reduce (time, site) series, mirrored up to the last edge, to `log_density`'s ``scatter``."""
    padded = np.pad(series, ((0, edges[-1] - len(series)), (0, 0)), "symmetric")
    coefficients = fft.dct(padded, axis=0, norm="ortho")
    scatter = np.array([coefficients[a:b].T @ coefficients[a:b] for a, b in pairwise(edges)])
    return scatter + np.multiply.outer(counts, FLOOR * np.eye(series.shape[1]))


def band_scatter_pullback(
    cotangent: np.ndarray, series: np.ndarray, edges: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Carry a gradient by `band_scatter`'s result back to the series."""
    rows = np.pad(np.arange(len(series)), (0, edges[-1] - len(series)), "symmetric")
    coefficients, out = fft.dct(series[rows], axis=0, norm="ortho"), np.zeros(series.shape)
    coefficients[: edges[0]] = 0.0
    for band, (a, b) in zip(cotangent, pairwise(edges), strict=True):
        coefficients[a:b] = coefficients[a:b] @ (band + band.T)
    np.add.at(out, rows, fft.idct(coefficients, axis=0, norm="ortho"))
    return out


def scatter_gradient(*spectrum: np.ndarray) -> np.ndarray:
    """Return `log_density`'s gradient by ``scatter``, given the arguments of `cross_spectra`."""
    return -np.linalg.inv(cross_spectra(*spectrum)) / 2


@kernel
def log_density(
    shape: np.ndarray,
    drift: np.ndarray,
    regional: np.ndarray,
    local: np.ndarray,
    frequencies: np.ndarray,
    counts: np.ndarray,
    scatter: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the log likelihood, and its gradients for `shape` and `drift`.

    ``scatter[b]`` sums the outer products of the ``counts[b]`` cosine coefficients of band b.
    """
    n = drift.shape[0]
    value, by_shape, by_drift = 0.0, np.zeros(8), np.zeros(n)
    cross, precision = np.empty((n, n)), np.empty((n, n))
    solved, outer = np.empty((n, n)), np.empty((n, n))
    for band in range(frequencies.shape[0]):
        f_regional, f_local, f_drift, slopes = spectra(shape, frequencies[band])
        for i in range(n):
            for j in range(n):
                cross[i, j] = f_regional * regional[i, j] + f_local * local[i, j]
            cross[i, i] += f_drift * drift[i] ** 2 + FLOOR
        root, log_det = inverse_cholesky(cross)
        if math.isnan(log_det):
            return -np.inf, np.zeros(8), np.zeros(n)
        for i in range(n):  # a transposed copy, so that one kind of product is compiled
            for j in range(n):
                outer[i, j] = root[j, i]
        np.dot(outer, root, precision)
        np.dot(precision, scatter[band], solved)
        np.dot(solved, precision, outer)

        value -= 0.5 * counts[band] * (log_det + n * math.log(2 * math.pi))
        by_regional = by_local = by_level = 0.0
        for i in range(n):
            value -= 0.5 * solved[i, i]
            for j in range(n):
                score = 0.5 * (outer[i, j] - counts[band] * precision[i, j])
                by_regional += score * f_regional * regional[i, j]
                by_local += score * f_local * local[i, j]
                if i == j:
                    by_level += score * f_drift * drift[i] ** 2
                    by_drift[i] += 2 * score * f_drift * drift[i]
        for k in range(8):
            by_shape[k] += slopes[k] * (by_regional if k < 4 else by_local if k < 7 else by_level)
    return value, by_shape, by_drift
