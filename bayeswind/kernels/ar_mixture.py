"""Regression whose errors are a sum of AR(1) processes, exact for any gaps and linear in length.

A sum of a few AR(1) processes with fixed time scales matches any smooth long-memory spectrum. The
model is ``y = X beta + u + e``: ``beta[k]`` is normal with variance ``priors[k]``, component j of
u has variance ``weights[j]``, and ``e[t]`` is independent with the known variance ``extra[t]``.
``decay[t, j]`` is component j's correlation between rows t - 1 and t; its first row is zero.
`columns` holds the columns of X and then y.
"""

import math

import numpy as np
from numba import njit

from bayeswind.kernels.linalg import inverse_cholesky

# No fast math here: it lets rounding, and so the draws, depend on what was in the cache.


@njit(cache=True, nogil=True, error_model="numpy")
def _filter(
    weights: np.ndarray, decay: np.ndarray, extra: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run a Kalman filter down every column: whitened columns, gains and innovation variances."""
    n, width = columns.shape
    size = weights.shape[0]
    white, gains, variances = np.empty((n, width)), np.empty((n, size)), np.empty(n)
    state, cov, reach = np.zeros((size, width)), np.zeros((size, size)), np.empty(size)
    for t in range(n):
        variance = extra[t]
        for i in range(size):
            total = 0.0
            for j in range(size):
                cov[i, j] *= decay[t, i] * decay[t, j]
                total += cov[i, j]
            fresh = weights[i] * (1.0 - decay[t, i] ** 2)
            cov[i, i] += fresh
            reach[i] = total + fresh
            variance += reach[i]
        variances[t] = variance
        row = white[t]
        for k in range(width):
            row[k] = columns[t, k]
        for i in range(size):
            keep = decay[t, i]
            for k in range(width):
                state[i, k] *= keep
                row[k] -= state[i, k]
        for i in range(size):
            gain = reach[i] / variance
            gains[t, i] = gain
            for k in range(width):
                state[i, k] += gain * row[k]
            for j in range(size):
                cov[i, j] -= gain * reach[j]
        scale = 1.0 / math.sqrt(variance)
        for k in range(width):
            row[k] *= scale
    return white, gains, variances


@njit(cache=True, nogil=True, error_model="numpy")
def _regress(
    gram: np.ndarray, priors: np.ndarray, variances: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Integrate beta out: the log density, and beta's posterior mean and covariance root.

    The covariance is ``root.T @ root``.
    """
    p = priors.shape[0]
    precision = np.empty((p, p))
    value = -0.5 * gram[p, p]
    for i in range(p):
        for j in range(p):
            precision[i, j] = gram[i, j]
        precision[i, i] += 1.0 / priors[i]
        value -= 0.5 * math.log(priors[i])
    for variance in variances:
        value -= 0.5 * math.log(2 * math.pi * variance)
    root, log_det = inverse_cholesky(precision)
    mean = np.zeros(p)
    for i in range(p):
        score = 0.0
        for j in range(i + 1):
            score += root[i, j] * gram[j, p]
        value += 0.5 * score**2
        for j in range(i + 1):
            mean[j] += root[i, j] * score
    value -= 0.5 * log_det
    return (value if math.isfinite(value) else -np.inf), mean, root


@njit(cache=True, nogil=True, error_model="numpy")
def log_density(
    weights: np.ndarray,
    priors: np.ndarray,
    decay: np.ndarray,
    extra: np.ndarray,
    columns: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the log density of y, and its gradients for `weights` and `priors`."""
    n, width = columns.shape
    size, p = weights.shape[0], width - 1
    by_weights, by_priors = np.zeros(size), np.zeros(p)
    white, gains, variances = _filter(weights, decay, extra, columns)
    value, mean, root = _regress(np.dot(white.T, white), priors, variances)
    if value == -np.inf:
        return value, by_weights, by_priors

    # The score needs the residual, and one direction for each dimension of beta's uncertainty.
    mix = np.zeros((width, width))
    mix[p, p] = 1.0
    for k in range(p):
        mix[k, p] = -mean[k]
        moment = mean[k] ** 2
        for i in range(k, p):
            mix[k, i] = root[i, k]
            moment += root[i, k] ** 2
        by_priors[k] = 0.5 * (moment / priors[k] - 1.0) / priors[k]
    directions = np.dot(white, mix)

    # The disturbance smoother: `pull` is its r, for each direction, and `info` its N.
    pull, info, leak = np.zeros((size, width)), np.zeros((size, size)), np.empty(size)
    for t in range(n - 1, -1, -1):
        row = directions[t]
        scale = 1.0 / math.sqrt(variances[t])
        for k in range(width):
            row[k] *= scale
        common = 1.0 / variances[t]
        for i in range(size):
            gain, total = gains[t, i], 0.0
            for k in range(width):
                row[k] -= gain * pull[i, k]
            for j in range(size):
                total += info[i, j] * gains[t, j]
            leak[i] = total
            common += gain * total
        for i in range(size):
            keep, squares = decay[t, i], 0.0
            for k in range(width):
                moved = pull[i, k] + row[k]
                squares += moved * moved
                pull[i, k] = moved * keep
            by_weights[i] += 0.5 * (1.0 - keep**2) * (squares - info[i, i] + 2 * leak[i] - common)
            for j in range(size):
                info[i, j] = (info[i, j] - leak[i] - leak[j] + common) * keep * decay[t, j]
    return value, by_weights, by_priors


@njit(cache=True, nogil=True, error_model="numpy")
def scaled_log_density(
    sizes: np.ndarray,
    components: np.ndarray,
    variances: np.ndarray,
    decay: np.ndarray,
    extra: np.ndarray,
    columns: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Return `log_density` and its gradient, where a few sizes set all the variances.

    The weights are ``sizes**2 @ components``, and the priors ``[*sizes**2, 1] @ variances``.
    """
    weights, priors = np.zeros(components.shape[1]), variances[-1].copy()
    for k, size in enumerate(sizes):
        for j in range(len(weights)):
            weights[j] += size**2 * components[k, j]
        for j in range(len(priors)):
            priors[j] += size**2 * variances[k, j]
    value, by_weights, by_priors = log_density(weights, priors, decay, extra, columns)
    by_sizes = np.zeros(len(sizes))
    for k, size in enumerate(sizes):
        for j in range(len(weights)):
            by_sizes[k] += 2 * size * components[k, j] * by_weights[j]
        for j in range(len(priors)):
            by_sizes[k] += 2 * size * variances[k, j] * by_priors[j]
    return value, by_sizes


@njit(cache=True, nogil=True, error_model="numpy")
def whitened_regression(
    weights: np.ndarray,
    priors: np.ndarray,
    decay: np.ndarray,
    extra: np.ndarray,
    columns: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Return the log density, beta's mean and covariance root, and the columns' Gram matrix.

    Further columns may follow y. They are whitened too, which is what prediction needs.
    """
    white, _, variances = _filter(weights, decay, extra, columns)
    gram = np.dot(white.T, white)
    value, mean, root = _regress(gram, priors, variances)
    return value, mean, root, gram
