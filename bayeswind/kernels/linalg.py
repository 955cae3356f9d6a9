"""Small dense factorisations that report failure instead of raising, for use inside kernels."""

import math

import numpy as np

from bayeswind.kernels.jit import inner


@inner
def inverse_cholesky(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the inverse of the lower Cholesky factor, and the matrix's log determinant.

    The log determinant is NaN if the matrix is not positive definite.
    """
    n = matrix.shape[0]
    lower, inverse = np.zeros((n, n)), np.zeros((n, n))
    log_det = 0.0
    for i in range(n):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = total / lower[j, j]
            elif 0.0 < total < np.inf:
                lower[i, i] = math.sqrt(total)
                log_det += math.log(total)
            else:
                return inverse, np.nan
        inverse[i, i] = 1.0 / lower[i, i]
        for j in range(i):
            factor = lower[i, j] * inverse[i, i]
            for k in range(j + 1):
                inverse[i, k] -= factor * inverse[j, k]
    return inverse, log_det
