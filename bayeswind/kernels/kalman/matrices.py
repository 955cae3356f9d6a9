"""Small-matrix algebra that reports failure as NaN, since a sampler's kernel must never raise."""

import numpy as np

from bayeswind.kernels.jit import inner


@inner
def transposed(a: np.ndarray) -> np.ndarray:
    """Return a C-ordered transpose, so that one compiled product serves every case."""
    out = np.empty((a.shape[1], a.shape[0]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[j, i] = a[i, j]
    return out


@inner
def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return ``a @ b``."""
    return np.dot(a, b)


@inner
def blend(x: float, a: np.ndarray, y: float, b: np.ndarray) -> np.ndarray:
    """Return ``x * a + y * b``."""
    out = np.empty(a.shape)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] = x * a[i, j] + y * b[i, j]
    return out


@inner
def symmetric(a: np.ndarray) -> np.ndarray:
    """Return the symmetric part of a matrix."""
    return blend(0.5, a, 0.5, transposed(a))


@inner
def inner_product(a: np.ndarray, b: np.ndarray) -> float:
    """Return the sum of ``a * b``."""
    total = 0.0
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            total += a[i, j] * b[i, j]
    return total


@inner
def invert(a: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a symmetric matrix's inverse and log determinant; NaN unless positive definite."""
    size = a.shape[0]
    out, row = np.empty(a.shape), np.empty(size)
    for i in range(size):
        for j in range(size):
            out[i, j] = a[i, j]
    log_det = 0.0
    for k in range(size):  # Gauss-Jordan needs no pivoting on a positive definite matrix
        pivot = out[k, k]
        if not pivot > 0:
            return out, np.nan
        log_det += np.log(pivot)
        out[k, k] = 1.0
        for j in range(size):
            row[j] = out[k, j] / pivot
        for i in range(size):
            factor = out[i, k]
            out[i, k] = 0.0
            for j in range(size):
                out[i, j] -= factor * row[j]
        for j in range(size):
            out[k, j] = row[j]
    return out, log_det


@inner
def lyapunov(a: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, bool]:
    """Solve ``p = a @ p @ a.T + q`` by doubling, and say whether `a` is stable."""
    p = q
    for _ in range(48):
        p = blend(1.0, p, 1.0, product(product(a, p), transposed(a)))
        a = product(a, a)
        if inner_product(a, a) < 1e-20:
            return symmetric(p), True
    return p, False


@inner
def is_covariance(a: np.ndarray) -> bool:
    """Say whether a symmetric matrix is positive semi-definite, within rounding."""
    padded, pad = symmetric(a), 1e-12 * np.sqrt(inner_product(a, a)) + 1e-300
    for i in range(a.shape[0]):
        padded[i, i] += pad
    return np.isfinite(invert(padded)[1])
