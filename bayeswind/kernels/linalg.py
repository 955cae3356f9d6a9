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


@inner
def combine(weights: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Put ``weights @ rows`` in `out`. Adding whole rows vectorises without fast math."""
    for j in range(out.shape[0]):
        out[j] = 0.0
    for i in range(weights.shape[0]):
        weight = weights[i]
        if weight != 0.0:
            for j in range(out.shape[0]):
                out[j] += weight * rows[i, j]


@inner
def tridiagonalise(matrix: np.ndarray, basis: np.ndarray) -> None:
    """Reflect a symmetric matrix to ``Q @ matrix @ Q.T``, and `basis` to ``Q @ basis``, in place.

    The result is the matrix's diagonal and the one above it. Its other entries are left stale.
    """
    n = matrix.shape[0]
    mirror, pull, moved = np.zeros(n), np.empty(n), np.empty(n)
    for k in range(n - 2):
        mirror[k], length = 0.0, 0.0
        for j in range(k + 1, n):
            length += matrix[k, j] ** 2
        if not length > 1e-280:
            continue
        length = math.copysign(math.sqrt(length), matrix[k, k + 1])
        matrix[k, k + 1] += length
        unit = 1 / math.sqrt(length * matrix[k, k + 1])
        for j in range(k + 1, n):
            mirror[j] = unit * matrix[k, j]
        matrix[k, k + 1], along = -length, 0.0
        combine(mirror, matrix, pull)
        combine(mirror, basis, moved)
        for j in range(n):
            along += mirror[j] * pull[j] / 2
        for j in range(n):
            pull[j] -= along * mirror[j]
        for i in range(k + 1, n):
            own_mirror, own_pull = mirror[i], pull[i]
            for j in range(n):
                matrix[i, j] -= own_mirror * pull[j] + own_pull * mirror[j]
            for j in range(n):
                basis[i, j] -= own_mirror * moved[j]


@inner
def shifted_solve(
    tridiagonal: np.ndarray, scale: float, shift: float, rows: np.ndarray, out: np.ndarray
) -> float:
    """Factor ``scale * tridiagonal + shift * I`` as ``L @ L.T``, and put ``L^-1 @ rows`` in `out`.

    Returns its log determinant, which is not finite unless it is positive definite.
    """
    log_det, link = 0.0, 0.0
    for i in range(rows.shape[0]):
        pivot = scale * tridiagonal[i, i] + shift - link**2
        log_det, unit = log_det + np.log(pivot), 1 / np.sqrt(pivot)
        before, row = out[i - 1] if i else rows[0], out[i]
        for j in range(rows.shape[1]):
            row[j] = unit * (rows[i, j] - link * before[j])
        if i + 1 < rows.shape[0]:
            link = scale * tridiagonal[i, i + 1] * unit
    return log_det
