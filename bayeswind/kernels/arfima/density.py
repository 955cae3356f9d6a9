"""The log density of fractional ARIMA series and its gradient, straight from the series."""

import math

import numpy as np

from bayeswind.kernels.arfima.filters import (
    arma_filter,
    arma_pullback,
    is_stable,
    kernel,
    vector_kernel,
    whiten,
    whiten_pullback,
)


@vector_kernel
def invert(cov: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a covariance's inverse and log determinant, which is NaN unless it is definite."""
    m = cov.shape[0]
    root, back, inverse = np.zeros((m, m)), np.zeros((m, m)), np.zeros((m, m))
    log_det = 0.0
    for i in range(m):
        for j in range(i + 1):
            value = (cov[i, j] + cov[j, i]) / 2
            for k in range(j):
                value -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = value / root[j, j]
            elif 0 < value < math.inf:
                root[i, i] = math.sqrt(value)
                log_det += math.log(value)
            else:
                return inverse, math.nan
        back[i, i] = 1 / root[i, i]
        for k in range(i):
            factor = root[i, k] / root[i, i]
            for j in range(k + 1):
                back[i, j] -= factor * back[k, j]
    return np.dot(back.T, back), log_det


@vector_kernel
def normal_terms(
    precision: np.ndarray, log_det: float, scatter: np.ndarray, n: int
) -> tuple[float, np.ndarray]:
    """Log density of `n` normal vectors with this scatter, and its gradient in their covariance."""
    m = precision.shape[0]
    value = -n * (log_det + m * math.log(2 * math.pi)) / 2
    cov_bar = np.dot(precision, np.dot(scatter, precision))
    for i in range(m):
        for j in range(m):
            value -= precision[i, j] * scatter[i, j] / 2
            cov_bar[i, j] = (cov_bar[i, j] - n * precision[i, j]) / 2
    return value, cov_bar


@kernel
def series_logp(
    x: np.ndarray, d: float, phi: np.ndarray, theta: np.ndarray, cov: np.ndarray, truncation: int
) -> tuple[float, np.ndarray, float, np.ndarray, np.ndarray, np.ndarray]:
    """Log density of zero-mean series whose innovations have covariance `cov`.

    Returns the value, then its gradients in `x`, `d`, `phi`, `theta` and `cov`.
    """
    m, n = x.shape
    precision, log_det = invert(cov)
    defined = abs(d) < 0.5 and is_stable(phi, 1.0) and is_stable(theta, -1.0)
    if not defined or math.isnan(log_det) or cov.shape[0] != m:
        zeros = np.zeros(phi.size), np.zeros(theta.size), np.zeros(cov.shape)
        return -math.inf, np.zeros((m, n)), 0.0, zeros[0], zeros[1], zeros[2]

    u, time_log_det = whiten(x, d, truncation)
    e = arma_filter(u, phi, theta)
    value, cov_bar = normal_terms(precision, log_det, np.dot(e, e.T), n)
    u_bar, phi_bar, theta_bar = arma_pullback(u, e, np.dot(-precision, e), phi, theta)
    x_bar, d_bar = whiten_pullback(x, u, u_bar, -m / 2, d, truncation)
    return value - m * time_log_det / 2, x_bar, d_bar, phi_bar, theta_bar, cov_bar
