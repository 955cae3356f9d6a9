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
from bayeswind.kernels.linalg import inverse_cholesky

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
    # One basis makes both the weather's pattern and the drifts diagonal. In it, every band's
    # spectrum is a diagonal plus the regional pattern `q`, which is inverted in closed form.
    # Products are loops or one kind of `dot`, which keeps compiling short.
    w, half, back, basis = np.empty((n, n)), np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    top, size = 0, 0.0
    for i in range(n):
        top, size = (i if regional[i, i] > regional[top, top] else top), size + drift[i] ** 2
        for j in range(n):
            w[i, j] = regional[i, j] + local[i, j]
    root, log_det = inverse_cholesky(w)
    if not log_det + size < 1e100:
        return -np.inf, by_terms, by_drift
    for i in range(n):
        for j in range(n):
            half[i, j] = root[j, i] * drift[i] ** 2
    np.dot(root, half, w)
    shares, vectors = np.linalg.eigh(w)
    for i in range(n):
        for j in range(n):
            half[i, j] = vectors[j, i]
    np.dot(half, root, basis)
    q, lean, precision = np.zeros(n), np.zeros(n), np.empty((n, n))
    for i in range(n):
        for j in range(n):
            back[j, i] = basis[i, j]
            q[i] += basis[i, j] * regional[top, j] / math.sqrt(regional[top, top])
        for j in range(n):
            lean[j] += q[i] * basis[i, j]
    np.dot(back, basis, precision)

    value, score = 0.0, np.zeros((n, n))
    inverse, p, m = np.empty(n), np.empty(n), np.empty(n)
    for band in range(frequencies.shape[0]):
        f_regional, f_local, f_drift, slopes = spectra(terms, frequencies[band])
        count, by_level = counts[band], 0.0
        if f_drift == 0.0:
            along = rest = 0.0
            for i in range(n):
                for j in range(n):
                    along += lean[i] * lean[j] * scatter[band, i, j]
                    rest += precision[i, j] * scatter[band, i, j]
            rest -= along
            value -= count * (math.log(f_regional) + (n - 1) * math.log(f_local)) / 2
            value -= (along / f_regional + rest / f_local) / 2
            by_regional, by_local = (
                (along / f_regional - count) / 2,
                (rest / f_local - count * (n - 1)) / 2,
            )
        else:
            np.dot(basis, scatter[band], half)
            np.dot(half, back, w)
            reach = along = 0.0
            for i in range(n):
                inverse[i] = 1 / (f_local + f_drift * max(shares[i], 0.0))
                p[i], m[i] = q[i] * inverse[i], 0.0
                reach += p[i] * q[i]
                value += (count * math.log(inverse[i]) - w[i, i] * inverse[i]) / 2
            factor = 1 + (f_regional - f_local) * reach
            h = (f_regional - f_local) / factor
            for i in range(n):
                for j in range(n):
                    m[j] += p[i] * w[i, j]
            for i in range(n):
                along += p[i] * m[i]
            value += (h * along - count * math.log(factor)) / 2
            # The band's score is (P W P - count P) / 2, where P = diag(inverse) - h p p'.
            for i in range(n):
                m[i] = h * inverse[i] * m[i] - (h * along + count) * h * p[i] / 2
            trace = 0.0
            for i in range(n):
                for j in range(n):
                    score[i, j] += f_drift * (w[i, j] * inverse[i] * inverse[j] - 2 * p[i] * m[j])
                score[i, i] -= f_drift * count * inverse[i]
                own = ((w[i, i] * inverse[i] - count) * inverse[i] - 2 * p[i] * m[i]) / 2
                trace, by_level = trace + own, by_level + f_drift * shares[i] * own
            on_q = (along / factor - count * reach) / (2 * factor)
            by_regional, by_local = f_regional * on_q, f_local * (trace - on_q)
        value -= count * (log_det + n * math.log(2 * math.pi)) / 2
        for k in range(8):
            by_terms[k] += slopes[k] * (by_regional if k < 4 else by_local if k < 7 else by_level)
    np.dot(back, score, half)
    for i in range(n):
        for j in range(n):
            by_drift[i] += drift[i] * half[i, j] * back[i, j]
    return (value if math.isfinite(value) else -np.inf), by_terms, by_drift
