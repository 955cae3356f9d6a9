"""The VAR-GARCH log likelihood with its gradient."""

import math

import numpy as np

from bayeswind.kernels.garch import (
    add_scaled,
    density_constant,
    dot,
    is_valid_garch,
    pace_pullback,
    remove_pace,
    sum_of_logs,
    variance_path,
    variance_pullback,
)
from bayeswind.kernels.jit import kernel
from bayeswind.kernels.linalg import inverse_cholesky


@kernel
def is_stable(phi: np.ndarray) -> bool:
    """Whether a VAR of shape (lag, site, site) is stationary: its companion's powers die away."""
    lags, sites = phi.shape[0], phi.shape[1]
    power = np.zeros((lags * sites, lags * sites))
    for i in range(sites):
        for column in range(lags * sites):
            power[i, column] = phi[column // sites, i, column % sites]
    for i in range(sites, lags * sites):
        power[i, i - sites] = 1.0
    for _ in range(24):
        size = dot(power.ravel(), power.ravel(), 0)
        if not 1 <= size < 1e100:
            return size < 1
        power = power @ power
    return False


@kernel
def marginalise(precision: np.ndarray, present: np.ndarray, out: np.ndarray) -> float:
    """Fill `out` with the precision of the sites present; return the change in log determinant."""
    size, change = len(precision), 0.0
    for i in range(size):
        for j in range(size):
            out[i, j] = precision[i, j]
    for k in range(size):
        if not present[k]:
            change += math.log(out[k, k])
            for i in range(size):
                if i != k:
                    add_scaled(out[i], -out[i, k] / out[k, k], out[k])
            for j in range(size):
                out[k, j] = out[j, k] = 0.0
    return change


@kernel
def correlated_logp(
    z: np.ndarray, scored: np.ndarray, correlation: np.ndarray, nu: float, d_correlation: np.ndarray
) -> tuple:
    """Score standardised shocks (site, time); return the value, d_z and d_nu."""
    sites, n = z.shape
    reduced = np.empty((sites, sites))
    for i in range(sites):
        for j in range(sites):
            reduced[i, j] = (correlation[i, j] + correlation[j, i]) / 2
    root, log_det = inverse_cholesky(reduced)
    precision, tail = root.T @ root, 1 / (nu - 2)
    solved, d_z = np.empty((n, sites)), np.empty((sites, n))
    present, shock, terms = np.empty(sites), np.empty(sites), np.empty(n)
    total, d_nu, start = 0.0, 0.0, 0
    while start < n:  # over runs of steps at which the same sites are scored
        count, stop = 0, start + 1
        for i in range(sites):
            present[i] = scored[i, start]
            count += present[i] > 0
        while stop < n:
            same = True
            for i in range(sites):
                same &= scored[i, stop] == present[i]
            if not same:
                break
            stop += 1
        change, length, weighted = marginalise(precision, present, reduced), stop - start, 0.0
        for t in range(start, stop):
            square = 0.0
            for i in range(sites):
                shock[i] = z[i, t]
            for i in range(sites):
                value = 0.0
                for j in range(sites):
                    value += reduced[i, j] * shock[j]
                solved[t, i] = value
                square += value * shock[i]
            terms[t] = 1 + tail * square
            weight = (1 + (count + 2) * tail) / terms[t]
            weighted += weight * square
            for i in range(sites):
                d_z[i, t] = -weight * solved[t, i]
        constant, d_constant = density_constant(nu, count)
        total += length * (constant - (log_det + change) / 2)
        if tail > 0:
            logs = sum_of_logs(terms[start:stop])
            total -= (nu + count) / 2 * logs
            d_nu += length * d_constant + (tail * weighted - logs) / 2
        else:
            total -= weighted / 2
        add_scaled(d_correlation.ravel(), -length / 2, reduced.ravel())
        start = stop
    add_scaled(d_correlation.ravel(), -0.5, (d_z @ solved).ravel())
    return total, d_z, d_nu


@kernel
def var_garch_logp(
    mu: np.ndarray,
    sigma: np.ndarray,
    phi: np.ndarray,
    alpha: np.ndarray,
    gamma: np.ndarray,
    beta: np.ndarray,
    correlation: np.ndarray,
    nu: float,
    pace: np.ndarray,
    x: np.ndarray,
    scored: np.ndarray,
    pieces: np.ndarray,
) -> tuple:
    """Return the log likelihood, and its gradient in the nine parameters and in `x`.

    Parameters
    ----------
    mu, sigma, pace : ndarray, (site,)
    phi : ndarray, (lag, site, site)
        ``phi[j, i, k]`` is the effect on site ``i`` of site ``k``, ``j + 1`` steps before.
    alpha, gamma, beta : ndarray, (site, lag)
    correlation : ndarray, (site, site)
    nu : float
        Degrees of freedom of the joint t; infinite for normal shocks.
    x, scored : ndarray, (site, time)
        Finite values; and 1.0 where a value is scored, 0.0 where it is not.
    pieces : ndarray of int, (stretch, 2 or more)
        Start and stop of each independent stretch.
    """
    lags, sites = phi.shape[0], phi.shape[1]
    d_mu, d_sigma, d_pace = np.zeros(sites), np.zeros(sites), np.zeros(sites)
    d_alpha, d_gamma, d_beta = np.zeros(alpha.shape), np.zeros(alpha.shape), np.zeros(beta.shape)
    d_phi, d_correlation, d_x = np.zeros(phi.shape), np.zeros((sites, sites)), np.zeros(x.shape)
    valid, total, d_nu = nu > 2 and is_stable(phi), 0.0, 0.0
    pull = np.empty(sites)
    for i in range(sites):
        valid = valid and abs(pace[i]) < 1 and is_valid_garch(sigma[i], alpha[i], gamma[i], beta[i])
        pull[i] = 1.0  # toward the mean, when all sites are off it together
        for column in range(lags * sites):
            pull[i] -= phi[column // sites, i, column % sites]

    for piece in range(pieces.shape[0] if valid else 0):
        start, stop = pieces[piece, 0], pieces[piece, 1]
        n = stop - start
        if not 0 <= start < stop <= x.shape[1]:
            total = -np.inf
            break
        lagged, work = np.empty((lags + 1, sites, n)), np.empty((6, sites, n))
        centred, used, paced, u, excess, z = lagged[0], work[0], work[1], work[2], work[3], work[4]
        inverse_sd, terms, ones = work[5], np.empty(n), np.empty(n)
        for t in range(n):
            ones[t] = 1.0
        for i in range(sites):
            values, flags = x[i, start:stop], scored[i, start:stop]
            for t in range(n):
                paced[i, t], used[i, t] = values[t] - mu[i], flags[t]
            for j in range(lags + 1):  # lags before the stretch take its first value
                for t in range(n):
                    lagged[j, i, t] = paced[i, max(t - j, 0)]
        for j in range(lags):
            add_scaled(paced.ravel(), -1.0, (phi[j] @ lagged[j + 1]).ravel())
        for i in range(sites):
            total += remove_pace(paced[i], centred[i], used[i], pace[i], pull[i], terms)
            for t in range(n):
                u[i, t] = used[i, t] * paced[i, t] / sigma[i]
            variance_path(u[i], used[i], alpha[i], gamma[i], beta[i], ones, excess[i])
            for t in range(n):
                inverse_sd[i, t] = 1 / math.sqrt(1 + excess[i, t])
                z[i, t] = u[i, t] * inverse_sd[i, t]
                terms[t] = 1 + used[i, t] * excess[i, t]
            total -= dot(used[i], ones, 0) * math.log(sigma[i]) + sum_of_logs(terms) / 2

        value, d_u, d_own_nu = correlated_logp(z, used, correlation, nu, d_correlation)
        total += value
        d_nu += d_own_nu

        for i in range(sites):
            for t in range(n):
                terms[t] = -0.5 * (d_u[i, t] * z[i, t] + used[i, t]) * inverse_sd[i, t] ** 2
                d_u[i, t] *= inverse_sd[i, t]
            variance_pullback(
                u[i], used[i], alpha[i], gamma[i], beta[i], ones, excess[i],
                terms, d_u[i], d_alpha[i], d_gamma[i], d_beta[i],
            )  # fmt: skip
            d_sigma[i] -= (dot(used[i], ones, 0) + dot(d_u[i], u[i], 0)) / sigma[i]
            for t in range(n):
                d_u[i, t] *= used[i, t] / sigma[i]
            d_own, d_pull = pace_pullback(
                paced[i], centred[i], used[i], pace[i], pull[i], d_u[i], d_x[i, start:stop]
            )
            d_pace[i] += d_own
            add_scaled(d_x[i, start:stop], 1.0, d_u[i])
            for column in range(lags * sites):
                d_phi[column // sites, i, column % sites] -= d_pull
        for j in range(lags):
            add_scaled(d_phi[j].ravel(), -1.0, (d_u @ lagged[j + 1].T).ravel())
            back = phi[j].T @ d_u
            for i in range(sites):
                add_scaled(d_x[i, start:stop], -1.0, back[i, j + 1 :])
                d_x[i, start] -= dot(back[i, : j + 1], ones, 0)
        for i in range(sites):
            d_mu[i] -= dot(d_x[i, start:stop], ones, 0)
    if not (valid and np.isfinite(total)):
        total = -np.inf
    return total, d_mu, d_sigma, d_phi, d_alpha, d_gamma, d_beta, d_correlation, d_nu, d_pace, d_x
