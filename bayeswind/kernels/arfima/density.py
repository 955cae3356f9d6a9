"""The log density of fractional ARIMA series and its gradient, straight from the series."""

import math

import numpy as np

from bayeswind.kernels.arfima.filters import (
    arma_filter,
    arma_pullback,
    colour,
    is_stable,
    whiten,
    whiten_pullback,
)
from bayeswind.kernels.jit import kernel
from bayeswind.kernels.linalg import inverse_cholesky


@kernel
def invert(cov: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a covariance's inverse and log determinant, which is NaN unless it is definite."""
    symmetric = cov.copy()  # so that the gradient is shared between the two triangles
    for i in range(cov.shape[0]):
        for j in range(i):
            symmetric[i, j] = (cov[i, j] + cov[j, i]) / 2
    root, log_det = inverse_cholesky(symmetric)
    return np.dot(root.T, root), log_det


@kernel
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
    defined = abs(d) < 0.5 and is_stable(phi, 1.0) and is_stable(theta, -1.0)
    precision, log_det = invert(cov) if cov.shape == (m, m) else (cov, math.nan)
    if not defined or math.isnan(log_det):
        zeros = np.zeros(phi.size), np.zeros(theta.size), np.zeros(cov.shape)
        return -math.inf, np.zeros((m, n)), 0.0, zeros[0], zeros[1], zeros[2]

    u, time_log_det = whiten(x, d, truncation)
    e = arma_filter(u, phi, theta)
    value, cov_bar = normal_terms(precision, log_det, np.dot(e, e.T), n)
    u_bar, phi_bar, theta_bar = arma_pullback(u, e, np.dot(-precision, e), phi, theta)
    x_bar, d_bar = whiten_pullback(x, u, u_bar, -m / 2, d, truncation)
    return value - m * time_log_det / 2, x_bar, d_bar, phi_bar, theta_bar, cov_bar


@kernel
def series_from_noise(
    noise: np.ndarray,
    d: float,
    phi: np.ndarray,
    theta: np.ndarray,
    cov: np.ndarray,
    truncation: int,
) -> np.ndarray:
    """Turn standard normal (series, time) noise into a draw from the density of `series_logp`."""
    root, log_det = inverse_cholesky(cov)
    if math.isnan(log_det):
        raise ValueError("ARFIMA needs a positive sigma, or a positive definite cov.")
    if not (abs(d) < 0.5 and is_stable(phi, 1.0) and is_stable(theta, -1.0)):
        raise ValueError("ARFIMA needs |d| < 0.5, a stationary phi and an invertible theta.")
    shocks = np.dot(np.dot(cov, root.T), noise)
    return colour(arma_filter(shocks, -theta, -phi), d, truncation)
