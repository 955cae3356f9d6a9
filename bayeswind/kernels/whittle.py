"""Whittle's likelihood of weather plus drift, summed in frequency bands.

The cross-spectrum is ``f_regional R + f_local L + f_drift diag(drift**2)``. Spectra are scaled so
that white noise has its variance as its spectrum. `terms` holds, in order: the regional weather's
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
from bayeswind.kernels.linalg import combine, inverse_cholesky, shifted_solve, tridiagonalise

# Pinning the drift's spectrum at six years makes `drift` about the sd of annual means, for any d.
DRIFT_PIVOT = 2 * math.pi / (6 * 365.25)
DRIFT_SCALE = 365.25
# Drift fades at periods under two months. Else it would soak up any misfit of the weather there.
DRIFT_PHI = 0.9
# At periods under a month it is nothing, which spares the likelihood half its work.
DRIFT_CUT = 2 * math.pi / 30
# Rounding noise, without which two copies of one record would have infinite density.
FLOOR = 1e-5


@register_jitable(fastmath=False)
def slowness(frequency: Any) -> Any:
    """Return the drift's AR(1) gain, which is one at low frequencies."""
    gain = (1 - DRIFT_PHI) ** 2 / (1 + DRIFT_PHI**2 - 2 * DRIFT_PHI * np.cos(frequency))
    return gain * (frequency < DRIFT_CUT)


@kernel
def spectra(terms: np.ndarray, frequency: float) -> tuple[float, float, float, np.ndarray]:
    """Return the regional, local and drift spectra at a frequency in radians a day.

    The last item is the derivative of the log of its own spectrum for each entry of `terms`.
    """
    sd, d, first, phi2 = terms[0], terms[1], terms[2], terms[3]
    local_sd, local_d, local_phi, drift_d = terms[4], terms[5], terms[6], terms[7]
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
    terms: np.ndarray,
    drift: np.ndarray,
    regional: np.ndarray,
    local: np.ndarray,
    frequencies: np.ndarray,
) -> np.ndarray:
    """Return the cross-spectrum at each frequency: (frequency, site, site)."""
    curves = np.array([spectra(terms, frequency)[:3] for frequency in frequencies])
    patterns = np.array([regional, local, np.diag(drift**2)])
    return np.tensordot(curves, patterns, 1)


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
    terms: np.ndarray,
    drift: np.ndarray,
    regional: np.ndarray,
    local: np.ndarray,
    frequencies: np.ndarray,
    counts: np.ndarray,
    scatter: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the log likelihood, and its gradients for `terms` and `drift`.

    `regional` is the outer product of one of n independent modes, and `local` sums the others'.
    ``scatter[b]`` sums the outer products of the ``counts[b]`` cosine coefficients of band b.
    """
    n = drift.shape[0]
    by_terms, by_drift = np.zeros(8), np.zeros(n)
    # In one basis the weather's pattern is the identity and the drifts are tridiagonal. So no band
    # needs a dense factorisation. Products are loops or `dot`, which keeps compiling short.
    work, inverse, precision = np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    top, size = 0, 0.0
    for i in range(n):
        top, size = (i if regional[i, i] > regional[top, top] else top), size + drift[i] ** 2
        for j in range(n):
            work[i, j] = regional[i, j] + local[i, j]
    basis, pattern_log_det = inverse_cholesky(work)
    if not pattern_log_det + size < 1e100:
        return -np.inf, by_terms, by_drift
    mode, lean, pull, own = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        mode[i] = regional[top, i] / math.sqrt(regional[top, top])
        for j in range(n):
            work[j, i] = basis[i, j] * drift[j]
    drifts = np.empty((n, n))
    np.dot(work.T, work, drifts)
    np.dot(basis.T, basis, precision)
    tridiagonalise(drifts, basis)

    value = 0.0
    for band in range(frequencies.shape[0]):
        f_regional, f_local, f_drift, slopes = spectra(terms, frequencies[band])
        count, observed = counts[band], scatter[band]
        # Invert the spectrum with the regional mode at the local weather's level; then raise it.
        if f_drift == 0.0:
            flat, unit, log_det = precision, 1 / f_local, n * np.log(f_local)
        else:
            flat, unit, log_det = inverse, 1.0, shifted_solve(drifts, f_drift, f_local, basis, work)
            np.dot(work.T, work, inverse)
        combine(mode, flat, lean)
        reach = 0.0
        for i in range(n):
            reach, own[i] = reach + unit * lean[i] * mode[i], 0.0
        factor = 1 + (f_regional - f_local) * reach
        for i in range(n):
            weight = (f_regional - f_local) / factor * unit**2 * lean[i]
            for j in range(n):
                inverse[i, j] = unit * flat[i, j] - weight * lean[j]
            for j in range(n):
                own[j] += inverse[i, j] * observed[i, j]
        combine(lean, observed, pull)
        misfit = along = by_level = 0.0
        for i in range(n):
            misfit, along = misfit + own[i], along + lean[i] * pull[i] * (unit / factor) ** 2
        log_det += pattern_log_det + np.log(factor) + n * math.log(2 * math.pi)
        value -= (count * log_det + misfit) / 2

        # The gradient by the spectrum is (inverse @ observed @ inverse - count * inverse) / 2.
        if f_drift != 0.0:
            np.dot(observed.T, inverse, work)
            for j in range(n):
                own[j] = -count * inverse[j, j]
            for i in range(n):
                for j in range(n):
                    own[j] += work[i, j] * inverse[i, j]
            for j in range(n):
                by_drift[j] += f_drift * drift[j] * own[j]
                by_level += f_drift * drift[j] ** 2 * own[j] / 2
        by_regional = f_regional * (along - count * reach / factor) / 2
        by_local = (misfit - count * n) / 2 - by_regional - by_level  # the three scale the whole
        for k in range(8):
            by_terms[k] += slopes[k] * (by_regional if k < 4 else by_local if k < 7 else by_level)
    return (value if math.isfinite(value) else -np.inf), by_terms, by_drift
