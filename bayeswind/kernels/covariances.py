"""Covariances that move in time: their recursion, their density, and the gradients of both.

    DVEC:  H[t] = C + A * S[t - 1] + G * H[t - 1]          (element by element)
    BEKK:  H[t] = C + A' S[t - 1] A + G' H[t - 1] G

``S`` is the outer product of the shocks. Matrices that vary in time are (time, site, site).
"""

import math

import numpy as np

from bayeswind.kernels.garch import density_constant
from bayeswind.kernels.jit import inner, kernel


@inner
def _add_product(out: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    for i in range(len(out)):
        for k in range(len(out)):
            for j in range(len(out)):
                out[i, j] += a[i, k] * b[k, j]


@kernel
def recur(terms: np.ndarray, g: np.ndarray, full: bool, linked: np.ndarray, way: int) -> None:
    """Add to each matrix the memory of the one before it (`way` 1) or after it (-1), in turn.

    The memory of ``H`` is ``g' H g`` if `full`, and otherwise ``g * H``. Step ``t`` follows on
    from ``t - 1`` only where ``linked[t]``.
    """
    steps, sites = len(terms), len(g)
    turned, half = g.T.copy(), np.empty((sites, sites))
    for count in range(1, steps):
        t = count if way > 0 else steps - 1 - count
        if not linked[max(t, t - way)]:
            continue
        if full:
            half[:] = 0.0
            _add_product(half, terms[t - way], g)
            _add_product(terms[t], turned, half)
        else:
            for i in range(sites):
                for j in range(sites):
                    terms[t, i, j] += g[i, j] * terms[t - way, i, j]


@kernel
def density(shocks: np.ndarray, covs: np.ndarray, nu: float) -> tuple[float, np.ndarray, float]:
    """Return the log density of normal or t shocks, and its gradients by `covs` and by `nu`.

    NaN is a gap. The value is -inf unless every covariance is positive definite.
    """
    steps, sites = shocks.shape
    d_covs, inverse, solved = np.zeros(covs.shape), np.empty((sites, sites)), np.empty(sites)
    constants = [density_constant(nu, count) for count in range(sites + 1)]
    on, total, d_nu, tail = np.empty(sites, np.int64), 0.0, 0.0, 1 / (nu - 2)
    for t in range(steps):
        count, determinant, square = 0, 1.0, 0.0
        for i in range(sites):
            if not np.isnan(shocks[t, i]):
                on[count] = i
                count += 1
        for i in range(count):
            for j in range(count):
                inverse[i, j] = covs[t, on[i], on[j]]
        for k in range(count):  # Gauss-Jordan in place, since this is too often to allocate
            pivot = inverse[k, k]
            if not 0 < pivot < np.inf:
                return -np.inf, d_covs, 0.0
            determinant *= pivot
            inverse[k, k] = 1.0
            for j in range(count):
                inverse[k, j] /= pivot
            for i in range(count):
                if i != k:
                    factor, inverse[i, k] = inverse[i, k], 0.0
                    for j in range(count):
                        inverse[i, j] -= factor * inverse[k, j]
        for i in range(count):
            solved[i] = 0.0
            for j in range(count):
                solved[i] += inverse[i, j] * shocks[t, on[j]]
            square += solved[i] * shocks[t, on[i]]
        weight = (1 + (count + 2) * tail) / (1 + tail * square)
        total += constants[count][0] - math.log(determinant) / 2
        if tail > 0:
            log = math.log1p(tail * square)
            total -= (nu + count) / 2 * log
            d_nu += constants[count][1] + (tail * weight * square - log) / 2
        else:
            total -= square / 2
        for i in range(count):
            for j in range(count):
                d_covs[t, on[i], on[j]] = (weight * solved[i] * solved[j] - inverse[i, j]) / 2
    return total if np.isfinite(total) else -np.inf, d_covs, d_nu


class Shocks:
    """(time, site) shocks with NaN gaps, ready for the recursions.

    Each of the rows `starts` begins a stretch, at the covariance `usual`. The part of an outer
    product that a gap hides is its expectation under `usual`, so it stays positive semi-definite.
    """

    def __init__(self, values: np.ndarray, usual: np.ndarray, starts: np.ndarray) -> None:
        self.values, self.usual = np.ascontiguousarray(values), usual
        self.linked = ~np.isin(np.arange(len(values)), np.r_[0, starts])
        products = np.empty((len(values), *usual.shape))
        patterns, which = np.unique(np.isfinite(values), axis=0, return_inverse=True)
        for k, seen in enumerate(patterns):
            slopes = np.linalg.solve(usual[seen][:, seen], usual[seen])
            whole = values[which.ravel() == k][:, seen] @ slopes
            hidden = usual - usual[:, seen] @ slopes
            products[which.ravel() == k] = whole[:, None] * whole[..., None] + hidden
        self._news = np.roll(products, 1, axis=0).reshape(len(values), -1)

    def path(self, c: np.ndarray, a: np.ndarray, g: np.ndarray, full: bool) -> np.ndarray:
        """Return the covariance at each step: BEKK's if `full`, and otherwise DVEC's."""
        news = self._news @ np.kron(a, a) if full else self._news * a.ravel()
        covs = news.reshape(-1, *c.shape) + c
        covs[~self.linked] = self.usual
        recur(covs, np.ascontiguousarray(g), full, self.linked, 1)
        return covs

    def pullback(
        self, a: np.ndarray, g: np.ndarray, full: bool, covs: np.ndarray, d_covs: np.ndarray
    ) -> list[np.ndarray]:
        """Carry `d_covs`, which is overwritten, back through `path` to its three matrices."""
        recur(d_covs, np.ascontiguousarray(g.T), full, self.linked, -1)
        d_covs[~self.linked] = 0.0
        later, found = d_covs[1:].reshape(len(covs) - 1, -1), [d_covs.sum(axis=0)]
        for matrix, earlier in ((a, self._news[1:]), (g, covs[:-1].reshape(later.shape))):
            sums = (earlier.T @ later).reshape(2 * a.shape)
            found.append(
                2 * np.einsum("ikjl,kl->ij", sums, matrix) if full else np.einsum("ijij->ij", sums)
            )
        return found
