"""The likelihood of a network of stations, at a cost that does not grow with the record.

The data enter only through lagged cross-products of the fractionally whitened series and a
constant. These are analytic in ``sqrt(1 - 2 d)``, so a short Chebyshev series in it holds them
to rounding error for every d from 0 to 1/2.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from bayeswind.kernels.arfima.density import invert, normal_terms, series_logp
from bayeswind.kernels.arfima.filters import arma_filter, arma_pullback, is_stable, whiten
from bayeswind.kernels.jit import kernel

NODES = 28
# MA terms reach back without end. Where they have not died out within these lags, the kernel
# takes the direct route.
MA_LAGS = 128
NEGLIGIBLE = 1e-10


class Record(NamedTuple):
    """A complete record as `network_logp` takes it, in the order of its data arguments."""

    distances: np.ndarray  # (site, site), km
    centre: np.ndarray  # (site,), removed from the series so that sums do not cancel
    rows: np.ndarray  # (site + 1, time): the series and a constant
    products: np.ndarray  # (lag, node, pair of rows)
    ends: np.ndarray  # (lag, node, row): the last whitened values, latest first
    log_dets: np.ndarray  # (node,), less the pole at d = 1/2
    truncation: int
    weight: float  # below 1 when part of the record was filled in


def summarise(
    series: np.ndarray,
    distances: np.ndarray,
    order: tuple[int, int],
    truncation: int = 0,
    weight: float = 1.0,
) -> Record:
    """Tabulate (site, time) series without gaps."""
    n, centre = series.shape[1], series.mean(axis=1)
    rows = np.ascontiguousarray(np.vstack([series - centre[:, None], np.ones(n)]))
    lags = order[0] + (order[1] + MA_LAGS if order[1] else 0)
    nodes, pairs = chebyshev.chebpts1(NODES), np.tril_indices(len(rows))
    products = np.zeros((lags + 1, NODES, len(pairs[0])))
    ends, log_dets = np.zeros((lags + 1, NODES, len(rows))), np.zeros(NODES)
    for node, root in enumerate((nodes + 1) / 2):
        u, log_det = whiten(rows, (1 - root**2) / 2, truncation)
        log_dets[node] = log_det + 2 * np.log(root)
        for lag in range(min(lags + 1, n)):
            product = u[:, lag:] @ u[:, : n - lag].T
            products[lag, node] = (product + product.T if lag else product)[pairs]
            ends[lag, node] = u[:, n - 1 - lag]
    fit = np.linalg.inv(chebyshev.chebvander(nodes, NODES - 1))
    distances = np.ascontiguousarray(distances, dtype=float)
    return Record(
        distances, centre, rows, fit @ products, fit @ ends, fit @ log_dets, truncation, weight
    )


@kernel
def _interpolate(table: np.ndarray, lags: int, d: float) -> np.ndarray:
    """Evaluate the first `lags` of a table, and their derivatives in d: (2, lag, entry)."""
    root = math.sqrt(1 - 2 * d)
    x = 2 * root - 1
    out = np.zeros((2, lags, table.shape[2]))
    for lag in range(lags):
        values, slopes = out[0, lag], out[1, lag]
        before, now, slope_before, slope = x, 1.0, 1.0, 0.0
        for node in range(table.shape[1]):
            row, in_d = table[lag, node], -2 * slope / root
            for i in range(row.size):
                values[i] += now * row[i]
                slopes[i] += in_d * row[i]
            slope_before, slope = slope, 2 * now + 2 * x * slope - slope_before
            before, now = now, 2 * x * now - before
    return out


@kernel
def _impulse(length: int) -> np.ndarray:
    out = np.zeros((1, length))
    out[0, 0] = 1.0
    return out


@kernel
def _reach(phi: np.ndarray, theta: np.ndarray) -> int:
    """Count the taps of the ARMA filter that matter, or return 0 if the tables have too few."""
    if theta.size == 0:
        return phi.size + 1
    response = arma_filter(_impulse(2 * MA_LAGS), np.zeros(0), theta)[0]
    last = response.size - 1
    while abs(response[last]) < NEGLIGIBLE:
        last -= 1
    return last + 1 + phi.size + theta.size if last <= MA_LAGS else 0


@kernel
def _table_logp(
    mix: np.ndarray,
    d: float,
    phi: np.ndarray,
    theta: np.ndarray,
    cov: np.ndarray,
    lags: int,
    n: int,
    products: np.ndarray,
    ends: np.ndarray,
    log_dets: np.ndarray,
) -> tuple[float, np.ndarray, float, np.ndarray, np.ndarray, np.ndarray]:
    """What `series_logp` gives for ``mix @ rows``, with the gradient in `mix` for that in x."""
    m, size = mix.shape
    precision, log_det = invert(cov)
    impulse = _impulse(lags)
    response = arma_filter(impulse, phi, theta)
    taps = response[0]
    lagged, last = _interpolate(products, lags, d), _interpolate(ends, lags, d)
    time_log_det = _interpolate(log_dets.reshape(1, log_dets.size, 1), np.int64(1), d)

    # Lagged products count the filter's run-out past the end of the record, so take that away.
    run_out = np.zeros((lags, size))
    packed = np.zeros(lagged.shape[2])
    overlaps = np.zeros(lags)
    for lag in range(lags):
        for j in range(lags - lag):
            overlaps[lag] += taps[j] * taps[j + lag]
        for k in range(packed.size):
            packed[k] += overlaps[lag] * lagged[0, lag, k]
        for j in range(lag + 1, lags):
            for i in range(size):
                run_out[lag, i] += taps[j] * last[0, j - lag - 1, i]
    gram = np.dot(run_out.T, run_out)
    weighted = np.dot(precision, mix)
    form = np.dot(mix.T, weighted)
    packed_form = np.zeros(packed.size)
    for i in range(size):
        for j in range(i + 1):
            k = i * (i + 1) // 2 + j
            gram[i, j] = gram[j, i] = packed[k] - gram[i, j]
            packed_form[k] = -form[i, j] / 2 if i == j else -form[i, j]

    value, cov_bar = normal_terms(precision, log_det, np.dot(np.dot(mix, gram), mix.T), n)
    value -= m * (time_log_det[0, 0, 0] - math.log(1 - 2 * d)) / 2
    d_bar = -m * (time_log_det[1, 0, 0] + 2 / (1 - 2 * d)) / 2
    taps_bar, run_out_bar = np.zeros((1, lags)), np.dot(run_out, form)
    for lag in range(lags):
        overlap_bar, slope = 0.0, 0.0
        for k in range(packed.size):
            overlap_bar += packed_form[k] * lagged[0, lag, k]
            slope += packed_form[k] * lagged[1, lag, k]
        d_bar += overlaps[lag] * slope
        for j in range(lags - lag):
            taps_bar[0, j] += overlap_bar * taps[j + lag]
            taps_bar[0, j + lag] += overlap_bar * taps[j]
        for j in range(lag + 1, lags):
            tap_bar, slope = 0.0, 0.0
            for i in range(size):
                tap_bar += run_out_bar[lag, i] * last[0, j - lag - 1, i]
                slope += run_out_bar[lag, i] * last[1, j - lag - 1, i]
            taps_bar[0, j] += tap_bar
            d_bar += taps[j] * slope
    _, phi_bar, theta_bar = arma_pullback(impulse, response, taps_bar, phi, theta)
    return value, np.dot(-weighted, gram), d_bar, phi_bar, theta_bar, cov_bar


@kernel
def network_logp(
    alpha: float,
    beta: float,
    d: float,
    phi: np.ndarray,
    theta: np.ndarray,
    sigma: float,
    mu: np.ndarray,
    distances: np.ndarray,
    centre: np.ndarray,
    rows: np.ndarray,
    products: np.ndarray,
    ends: np.ndarray,
    log_dets: np.ndarray,
    truncation: int,
    weight: float,
) -> tuple[float, float, float, float, np.ndarray, np.ndarray, float, np.ndarray]:
    """Log likelihood of Haslett and Raftery's model, and its gradient in the first 7 arguments.

    The other arguments are a `Record`.
    """
    m, n = mu.size, rows.shape[1]
    mu_bar = np.zeros(m)
    decay, cov, mix = np.zeros((m, m)), np.zeros((m, m)), np.zeros((m, rows.shape[0]))
    for i in range(m):
        for j in range(i):
            decay[i, j] = math.exp(-beta * distances[i, j])
            cov[i, j] = cov[j, i] = sigma * sigma * alpha * decay[i, j]
        cov[i, i], mix[i, i], mix[i, m] = sigma * sigma, 1.0, centre[i] - mu[i]

    value = math.nan
    if abs(d) < 0.5 and sigma > 0 and is_stable(phi, 1.0) and is_stable(theta, -1.0):
        lags = _reach(phi, theta)
        if lags and d >= 0:
            out = _table_logp(mix, d, phi, theta, cov, lags, n, products, ends, log_dets)
            value, mix_bar, d_bar, phi_bar, theta_bar, cov_bar = out
        else:
            out = series_logp(np.dot(mix, rows), d, phi, theta, cov, truncation)
            value, x_bar, d_bar, phi_bar, theta_bar, cov_bar = out
            mix_bar = np.dot(x_bar, rows.T)
    if not math.isfinite(value):
        zeros = np.zeros(phi.size), np.zeros(theta.size)
        return -math.inf, 0.0, 0.0, 0.0, zeros[0], zeros[1], 0.0, mu_bar

    alpha_bar, beta_bar, sigma_bar = 0.0, 0.0, 0.0
    for i in range(m):
        for j in range(i):
            bar = 2 * cov_bar[i, j]
            alpha_bar += bar * sigma * sigma * decay[i, j]
            beta_bar -= bar * cov[i, j] * distances[i, j]
            sigma_bar += 2 * bar * cov[i, j] / sigma
        sigma_bar += 2 * sigma * cov_bar[i, i]
        mu_bar[i] = -weight * mix_bar[i, m]
    return (
        weight * value,
        weight * alpha_bar,
        weight * beta_bar,
        weight * d_bar,
        weight * phi_bar,
        weight * theta_bar,
        weight * sigma_bar,
        mu_bar,
    )
