"""Series with gaps: kriging one in time, and filling in a whole network."""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

from bayeswind.kernels.arfima.process import Process

DENSE_LIMIT = 700


def covariance_times(autocovariance: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Multiply series along the last axis by their Toeplitz covariance matrix."""
    n = x.shape[-1]
    size = fft.next_fast_len(2 * n, real=True)
    ring = np.r_[autocovariance[:n], np.zeros(size - 2 * n + 1), autocovariance[n - 1 : 0 : -1]]
    return fft.irfft(fft.rfft(x, size) * fft.rfft(ring).real, size)[..., :n]


def solve(autocovariance: np.ndarray, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Multiply `rows` by the inverse covariance of the values at increasing integer `times`."""
    if len(times) <= DENSE_LIMIT:
        matrix = autocovariance[np.abs(times[:, None] - times)]
        factor = linalg.cho_factor(matrix, check_finite=False)
        return linalg.cho_solve(factor, rows.T, check_finite=False).T

    # Conjugate gradients, with the Fejer-smoothed spectrum as the preconditioner.
    times = times - times[0]
    n = int(times[-1]) + 1
    size = fft.next_fast_len(2 * n, real=True)
    exact = 2 * fft.rfft(autocovariance[:n], size).real - autocovariance[0]
    tapered = autocovariance[:n] * (1 - np.arange(n) / n)
    smooth = 2 * fft.rfft(tapered, size).real - tapered[0]

    def circulant(spectrum: np.ndarray) -> LinearOperator:
        def apply(values: np.ndarray) -> np.ndarray:
            full = np.zeros(size)
            full[times] = values
            return fft.irfft(fft.rfft(full) * spectrum, size)[times]

        return LinearOperator((len(times),) * 2, apply, dtype=float)

    covariance, guess = circulant(exact), circulant(1 / smooth)
    return np.array([cg(covariance, row, rtol=1e-10, M=guess)[0] for row in rows])


class Kriged(NamedTuple):
    """What values at some times say about a series whose mean has a flat prior."""

    weights: np.ndarray  # (window, time): give the best estimate of each window's mean
    error: np.ndarray  # (window, window): covariance of those estimates' errors
    means: np.ndarray  # (row,): generalised least-squares mean of each row
    solved: np.ndarray  # (row, time): inverse covariance times each row less its mean


def krige(
    autocovariance: np.ndarray, times: np.ndarray, windows: np.ndarray, rows: np.ndarray
) -> Kriged:
    """Estimate the means over (window, 2) half-open ranges of time, exactly whatever the gaps.

    `rows` are any number of series of values at `times`. `autocovariance` must reach from time 0
    to the last of `times` and `windows`.
    """
    # Sums of the covariance over a range, and over a pair of ranges, are differences of these.
    once = np.r_[0.0, np.cumsum(autocovariance)] - autocovariance[0] / 2
    twice = np.r_[0.0, np.cumsum(once[1:])]

    def up_to(lag: np.ndarray) -> np.ndarray:
        return np.where(lag > 0, once[np.abs(lag)], -once[1 - np.minimum(lag, 0)])

    start, stop = windows[:, :1], windows[:, 1:]
    length = stop - start
    cross = (up_to(stop - times) - up_to(start - times)) / length
    among = twice[np.abs(stop - start.T)] - twice[np.abs(stop - stop.T)]
    among += twice[np.abs(start - stop.T)] - twice[np.abs(start - start.T)]

    solved = solve(autocovariance, times, np.vstack([np.ones(len(times)), cross, rows]))
    ones, simple, solved = solved[0], solved[1 : 1 + len(windows)], solved[1 + len(windows) :]
    shortfall, information = 1 - simple.sum(axis=1), ones.sum()
    error = among / (length * length.T) - simple @ cross.T
    means = rows @ ones / information
    return Kriged(
        simple + np.outer(shortfall, ones) / information,
        error + np.outer(shortfall, shortfall) / information,
        means,
        solved - np.outer(means, ones),
    )


def fill(
    series: np.ndarray, process: Process, cov: np.ndarray, rng: np.random.Generator | None
) -> np.ndarray:
    """Draw the missing values of (site, time) series given all the others, or expect them.

    `cov` is the innovations' covariance, and each site's mean has a flat prior. The covariance in
    time is taken to be diagonal in the cosine basis, which is close but for the first and last
    few values. With `rng` None the result is the conditional mean.
    """
    n = series.shape[1]
    if not np.isnan(series).any():
        return series
    size = fft.next_fast_len(n, real=True)
    centre = np.nanmean(series, axis=1, keepdims=True)
    known = np.pad(series - centre, ((0, 0), (0, size - n)), mode="symmetric")
    gappy = np.isnan(known).any(axis=1)
    missing = np.isnan(known[gappy])
    known = np.nan_to_num(known)
    in_time = np.r_[0.0, 1 / process.spectrum(np.pi * np.arange(1, size) / size)]
    in_space = np.linalg.inv(cov)
    among = in_space[np.ix_(gappy, gappy)]

    def precision(values: np.ndarray) -> np.ndarray:
        full = np.zeros(missing.shape)
        full[missing] = values
        return fft.idct(fft.dct(among @ full, norm="ortho") * in_time, norm="ortho")[missing]

    pull = -fft.dct(in_space[gappy] @ known, norm="ortho") * in_time
    if rng is not None:  # perturbing the equations turns their solution into a draw
        pull += np.linalg.cholesky(among) @ rng.standard_normal(missing.shape) * np.sqrt(in_time)
    shape = (int(missing.sum()),) * 2
    diagonal = np.diag(among)[np.nonzero(missing)[0]]
    values, _ = cg(
        LinearOperator(shape, precision, dtype=float),
        fft.idct(pull, norm="ortho")[missing],
        rtol=1e-5,
        M=LinearOperator(shape, lambda residual: residual / diagonal, dtype=float),
    )
    block = known[gappy]
    block[missing] = values
    known[gappy] = block
    return np.where(np.isnan(series), known[:, :n] + centre, series)
