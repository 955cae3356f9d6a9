"""The log density of each time step given those before it, for comparing models.

Values are (time, series), and only those marked `seen` count.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import linalg, special

from bayeswind.kernels.arfima.filters import arma_filter, exact_weights, whiten
from bayeswind.kernels.garch import PACE_REACH, recur, remove_pace, variance_path
from bayeswind.kernels.garch_paths import Process
from bayeswind.kernels.jit import kernel
from bayeswind.kernels.linalg import inverse_cholesky

_STEADY = 1e-13  # a covariance that changes by less than this share in a step has settled


@kernel
def _whitener(cov: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, float]:
    """`inverse_cholesky` of the series that are seen, with zeros for the others."""
    part = cov.copy()
    for i in range(len(cov)):
        for j in range(len(cov)):
            if not (seen[i] and seen[j]):
                part[i, j] = i == j
    root, log_det = inverse_cholesky(part)
    for i in range(len(cov)):
        root[i, i] *= seen[i]
    return root, log_det


@kernel
def _changed(seen: np.ndarray, t: int) -> bool:
    changed = t == 0
    for i in range(seen.shape[1]):
        changed |= seen[t, i] != seen[t - 1, i]
    return changed


@kernel
def _whiten(root: np.ndarray, error: np.ndarray, white: np.ndarray) -> float:
    square = 0.0
    for i in range(len(root)):
        total = 0.0
        for j in range(i + 1):
            total += root[i, j] * error[j]
        white[i] = total
        square += total * total
    return square


@kernel
def _distances(errors: np.ndarray, seen: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """Each row's squared Mahalanobis distance, and the log determinant of its covariance."""
    out, white = np.empty((2, len(errors))), np.empty(len(cov))
    root, log_det = cov, 0.0
    for t in range(len(errors)):
        if _changed(seen, t):
            root, log_det = _whitener(cov, seen[t])
        out[0, t], out[1, t] = _whiten(root, errors[t], white), log_det
    return out


def error_steps(
    errors: np.ndarray, seen: np.ndarray, cov: np.ndarray, nu: float = np.inf
) -> np.ndarray:
    """Score independent normal or Student t errors that have covariance `cov`."""
    squares, log_dets = _distances(*map(np.ascontiguousarray, (errors, seen, cov)))
    count = seen.sum(axis=1)
    if np.isinf(nu):
        return -(squares + log_dets + count * math.log(2 * math.pi)) / 2
    constant = special.gammaln((nu + np.arange(len(cov) + 1)) / 2) - special.gammaln(nu / 2)
    spread = log_dets + count * math.log(math.pi * (nu - 2))
    return constant[count] - (spread + (nu + count) * np.log1p(squares / (nu - 2))) / 2


def arfima_steps(
    values: np.ndarray,
    seen: np.ndarray,
    d: float,
    phi: np.ndarray,
    theta: np.ndarray,
    cov: np.ndarray,
    truncation: int,
) -> np.ndarray:
    """Score fractional ARIMA series, less their means, as `series_logp` does."""
    errors = arma_filter(whiten(np.ascontiguousarray(values.T), d, truncation)[0], phi, theta)
    terms = error_steps(errors.T, seen, cov)
    # The first errors are wider, for want of a past, and were scaled down.
    head = min(len(values), truncation + 1) if truncation else len(values)
    _, gain, scale = exact_weights(d, head)[0]
    terms[:head] += seen[:head].sum(axis=1) * np.log(gain * scale)
    return terms


@kernel
def kalman_steps(
    values: np.ndarray,
    seen: np.ndarray,
    transition: np.ndarray,
    state_cov: np.ndarray,
    start_cov: np.ndarray,
    loadings: np.ndarray,
    noise_cov: np.ndarray,
) -> np.ndarray:
    """Run the textbook Kalman filter on one stretch of finite values, less their means."""
    (series, m), out = loadings.shape, np.zeros(len(values))
    state, moved, error, white = np.zeros(m), np.zeros(m), np.empty(series), np.empty(series)
    cov, root, gain, log_det, steady = start_cov, noise_cov, loadings, 0.0, False
    for t in range(len(values)):
        if not steady or _changed(seen, t):
            reach = np.dot(loadings, cov)
            root, log_det = _whitener(np.dot(reach, loadings.T) + noise_cov, seen[t])
            gain = np.dot(root, reach)
            later = np.dot(np.dot(transition, cov - np.dot(gain.T, gain)), transition.T) + state_cov
            steady, cov = True, cov.copy()
            for i in range(m):
                for j in range(m):
                    new = (later[i, j] + later[j, i]) / 2
                    steady &= (new - cov[i, j]) ** 2 <= _STEADY**2 * later[i, i] * later[j, j]
                    cov[i, j] = new
        for i in range(series):
            error[i] = values[t, i]
            for j in range(m):
                error[i] -= loadings[i, j] * state[j]
            out[t] -= seen[t, i] * math.log(2 * math.pi) / 2
        out[t] -= (_whiten(root, error, white) + log_det) / 2
        for j in range(m):
            moved[j] = state[j]
            for i in range(series):
                moved[j] += gain[i, j] * white[i]
        for i in range(m):
            state[i] = 0.0
            for j in range(m):
                state[i] += transition[i, j] * moved[j]
    return out


def garch_steps(values: np.ndarray, seen: np.ndarray, scored: np.ndarray, p: Process) -> np.ndarray:
    """Score one stretch of an ARMA-GARCH or a VAR-GARCH, as its likelihood does."""
    centred, ones = np.ascontiguousarray((values - p.mu).T), np.ones(len(values))
    shocks, scales = centred.copy(), np.tile(p.sigma[:, None], len(values))
    for lag, phi in enumerate(p.phi, 1):
        shocks -= phi @ centred[:, np.maximum(np.arange(len(values)) - lag, 0)]
    pull = 1 - p.phi.sum(axis=(0, 2))
    for i, used in enumerate(np.array(scored.T, float, order="C")):
        remove_pace(shocks[i], centred[i], used, p.pace[i], pull[i], ones.copy())
        shocks[i] /= p.sigma[i]
        recur(shocks[i], p.theta[i], -1.0, used, 1)
        excess = np.empty(len(values))
        variance_path(shocks[i], used, p.alpha[i], p.gamma[i], p.beta[i], ones, excess)
        shocks[i] /= np.sqrt(1 + excess)
        paced = p.pace[i] * np.clip(centred[i, :-1], -PACE_REACH, PACE_REACH)
        scales[i] *= np.sqrt(1 + excess) * np.r_[1.0, (4 - paced) / (4 + paced)]
    return error_steps(shocks.T, seen, p.correlation, p.nu) - (seen * np.log(scales.T)).sum(axis=1)


def spectral_steps(
    values: np.ndarray, seen: np.ndarray, cross: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """Score Gaussian series whose cross-spectrum is `cross` in bands of cosine coefficients.

    Each step is predicted from the four before it, and from means over ever longer spans before
    those. The whole past would add little, at a cost that grows with the cube of its length.
    """
    (n, series), (ends, overlaps) = values.shape, _spans(tuple(edges))
    count, values = len(ends) - 1, values - values.mean(axis=0)
    joint = np.tensordot(overlaps, cross, (0, 0)).transpose(0, 2, 1, 3)
    root = np.linalg.cholesky(joint.reshape((count + 1) * series, -1))
    inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    sums, out = np.vstack([np.zeros(series), values.cumsum(axis=0)]), np.empty(n)
    # Steps from ends[k] on have k whole spans behind them.
    for k, (start, stop) in enumerate(zip(ends, [*ends[1:], n], strict=True)):
        known, unknown = root[-series:, : k * series], root[-series:, k * series :]
        weights, errors = known @ inverse[: k * series, : k * series], values[start:stop].copy()
        for j, (near, far) in enumerate(pairwise(ends[: k + 1])):
            total = sums[start - near : stop - near] - sums[start - far : stop - far]
            errors -= total @ weights[:, j * series : (j + 1) * series].T / (far - near)
        out[start:stop] = error_steps(errors, seen[start:stop], unknown @ unknown.T)
    return out


@lru_cache(maxsize=4)
def _spans(edges: tuple[int, ...]) -> tuple[list[int], np.ndarray]:
    """The spans' ends in steps back; and by band, the covariance of their means and the present."""
    size = edges[-1]
    ends = [0, 1, 2, 3, *(2**k for k in range(2, 12) if 2**k <= size / 2)]
    turn = np.exp(1j * np.pi * np.arange(1, size) / size)
    gains = [turn * (turn**a - turn**b) / (1 - turn) / (b - a) for a, b in pairwise(ends)]
    bands = np.split(np.array([*gains, turn**0]), np.array(edges[1:-1]) - 1, axis=1)
    return ends, np.array([(band @ band.conj().T).real / size for band in bands])
