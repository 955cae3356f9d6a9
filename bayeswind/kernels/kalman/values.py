"""The state-space log-likelihood's gradient by the data, for series that are not observed."""

import numpy as np

from bayeswind.kernels.jit import kernel
from bayeswind.kernels.kalman.likelihood import expectations
from bayeswind.kernels.kalman.matrices import invert, product, symmetric, transposed


@kernel
def data_gradient(
    data: np.ndarray,
    transition: np.ndarray,
    state_cov: np.ndarray,
    loadings: np.ndarray,
    coefficients: np.ndarray,
    noise: np.ndarray,
    is_precision: int,
    gram: np.ndarray,
    pattern: np.ndarray,
    absent: np.ndarray,
    stretches: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Return what `log_likelihood` does, with the gradient by `data` instead.

    By Fisher's identity it is that of the noise's density, at the smoothed states and gaps.
    """
    (series, m), out = loadings.shape, np.zeros(data.shape)
    inverse, log_det = invert(symmetric(noise))
    fits = data.shape == (len(pattern), series + coefficients.shape[1]) and len(noise) == series
    fits &= transition.shape == state_cov.shape == (m, m) and len(coefficients) == series
    if not (fits and np.isfinite(log_det)):
        return -np.inf, out
    precision = symmetric(noise) if is_precision else inverse
    value, states, filled, _, _ = expectations(
        transition, symmetric(state_cov), loadings, coefficients, precision, data, gram, pattern,
        absent, stretches,
    )  # fmt: skip
    if value == -np.inf:
        return value, out

    errors, gap = product(states, transposed(loadings)), 0
    for t in range(len(data)):
        for i in range(series):
            errors[t, i] = data[t, i] - errors[t, i]
            for j in range(coefficients.shape[1]):
                errors[t, i] -= coefficients[i, j] * data[t, series + j]
        for i in range(absent[pattern[t], 0]):
            errors[t, absent[pattern[t], 1 + i]] += filled[gap]
            gap += 1
    pull = product(errors, precision)
    for t in range(len(data)):
        for i in range(series):
            out[t, i] = -pull[t, i]
            for j in range(coefficients.shape[1]):
                out[t, series + j] += pull[t, i] * coefficients[i, j]
    return value, out
