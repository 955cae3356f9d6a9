"""Regression whose errors are a sum of AR(1) processes, exact for any gaps and linear in length.

A sum of a few AR(1) processes with fixed time scales matches any smooth long-memory spectrum. The
model is ``y = X beta + u + e``: ``beta[k]`` is normal with variance ``priors[k]``, component j of
u has variance ``weights[j]``, and ``e[t]`` is independent with the known variance ``extra[t]``.
``decay[t, j]`` is component j's correlation between rows t - 1 and t; its first row is zero.
`columns` holds the columns of X, then y, then `lanes.padded`'s zeros. The first component is white
noise, and there are eight more: one row of `lanes`.
"""

import math
from typing import Any

import numpy as np

from bayeswind.kernels.jit import inner, kernel
from bayeswind.kernels.lanes import (
    WIDTH,
    across,
    column_sums,
    down,
    empty,
    full,
    load,
    load_tile,
    multiply_add,
    store,
    take,
    total,
    transposed,
    zeros,
)
from bayeswind.kernels.linalg import inverse_cholesky


@inner
def _filter(
    weights: np.ndarray, decay: np.ndarray, extra: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Run a Kalman filter down every column.

    Returns the whitened columns, the gains, one over each innovation's sd, and the log determinant.
    """
    n, width = columns.shape
    if width % WIDTH or len(weights) != 1 + WIDTH or decay.shape != (n, 1 + WIDTH):
        raise ValueError("The kernel needs nine components, and padded columns.")
    white, gains, scales = empty(n, width), empty(n, WIDTH), np.empty(n)
    stationary = take(weights, 1)
    # The state's covariance is diag(stationary) less this, which spares the update a diagonal.
    explained = across(full(0.0))
    states = zeros(WIDTH, width)  # (component, column)
    log_det, product = 0.0, 1.0
    for t in range(n):
        keep = load(decay, t, 1)
        explained *= down(keep) * across(keep)
        reach = stationary - column_sums(explained)
        variance = total(reach) + (weights[0] + extra[t])
        gain = reach * full(1.0 / variance)
        explained = multiply_add(down(reach), across(gain), explained)
        store(gains, t, 0, gain)
        scales[t] = 1.0 / math.sqrt(variance)
        product *= scales[t]
        if not 1e-100 < product < 1e100:  # a logarithm a row would cost as much as the rest
            log_det, product = log_det - 2 * math.log(product), 1.0
        for k in range(0, width, WIDTH):
            state = load_tile(states, 0, k) * down(keep)
            innovation = load(columns, t, k) - column_sums(state)
            store(states, 0, k, multiply_add(down(gain), across(innovation), state))
            store(white, t, k, innovation * full(scales[t]))
    return white, gains, scales, log_det - 2 * math.log(product)


@inner
def _gram(white: np.ndarray) -> np.ndarray:
    """Return ``white.T @ white``."""
    n, width = white.shape
    gram = np.empty((width, width))
    for i in range(0, width, WIDTH):
        for j in range(0, i + 1, WIDTH):
            sums = across(full(0.0))
            for t in range(n):
                sums = multiply_add(down(load(white, t, i)), across(load(white, t, j)), sums)
            store(gram, i, j, sums)
            store(gram, j, i, transposed(sums))
    return gram


@inner
def _smooth(
    white: np.ndarray, mix: np.ndarray, decay: np.ndarray, gains: np.ndarray, scales: np.ndarray
) -> tuple[float, Any]:
    """Return the gradient for the white weight, and as a row that for the rest.

    This is the disturbance smoother. It runs up each column of ``white @ mix``, where `mix` is
    upper triangular.
    """
    n, width = white.shape
    zero = full(0.0)
    # Every component's score is the white one's, plus what it carries from one row to the next.
    squares, carried = zero, across(zero)
    for k in range(0, width, WIDTH):
        pull = across(zero)  # the smoother's r: (component, column)
        for t in range(n - 1, -1, -1):
            terms = down(load(white, t, 0)) * load_tile(mix, 0, k)
            for j in range(WIDTH, k + 1, WIDTH):
                terms = multiply_add(down(load(white, t, j)), load_tile(mix, j, k), terms)
            row = column_sums(terms) * full(scales[t]) - column_sums(down(load(gains, t, 0)) * pull)
            squares = multiply_add(row, row, squares)
            carried = multiply_add(pull, across(row), carried)
            pull = (pull + across(row)) * down(load(decay, t, 1))
    white_score, score = total(squares), column_sums(transposed(carried))

    info = across(zero)  # the smoother's N
    for t in range(n - 1, -1, -1):
        keep, gain = load(decay, t, 1), load(gains, t, 0)
        leak = column_sums(info * down(gain))
        common = scales[t] ** 2 + total(gain * leak)
        white_score, score = white_score - common, score + leak
        info = (info - down(leak) + across(full(common) - leak)) * (down(keep) * across(keep))
    return 0.5 * white_score, full(0.5 * white_score) + score


@inner
def _regress(
    gram: np.ndarray, priors: np.ndarray, n: int, errors_log_det: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Integrate beta out: the log density, and beta's posterior mean and covariance root.

    The covariance is ``root.T @ root``.
    """
    p = priors.shape[0]
    precision = np.empty((p, p))
    value = -0.5 * (gram[p, p] + errors_log_det + n * math.log(2 * math.pi))
    for i in range(p):
        for j in range(p):
            precision[i, j] = gram[i, j]
        precision[i, i] += 1.0 / priors[i]
        value -= 0.5 * math.log(priors[i])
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


@kernel
def log_density(
    sizes: np.ndarray,
    components: np.ndarray,
    variances: np.ndarray,
    decay: np.ndarray,
    extra: np.ndarray,
    columns: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Return the log density of y and its gradient, where a few sizes set all the variances.

    The weights are ``sizes**2 @ components``, and the priors ``[*sizes**2, 1] @ variances``.
    """
    (n, width), count, p = columns.shape, len(sizes), variances.shape[1]
    weights, priors, by_sizes = np.zeros(components.shape[1]), np.zeros(p), np.zeros(count)
    for k in range(count):
        for j in range(len(weights)):
            weights[j] += sizes[k] ** 2 * components[k, j]
    for k in range(count + 1):
        for j in range(p):
            priors[j] += (sizes[k] ** 2 if k < count else 1.0) * variances[k, j]
    white, gains, scales, log_det = _filter(weights, decay, extra, columns)
    value, mean, root = _regress(_gram(white), priors, n, log_det)
    if value == -np.inf:
        return value, by_sizes

    # The score needs the residual, and one direction for each dimension of beta's uncertainty.
    mix = zeros(width, width)
    mix[p, p] = 1.0
    for j in range(p):
        mix[j, p] = -mean[j]
        moment = mean[j] ** 2
        for i in range(j, p):
            mix[j, i] = root[i, j]
            moment += root[i, j] ** 2
        for k in range(count):
            by_sizes[k] += sizes[k] * variances[k, j] * (moment / priors[j] - 1.0) / priors[j]
    by_white, by_rest = _smooth(white, mix, decay, gains, scales)
    for k in range(count):
        slope = components[k, 0] * by_white + total(load(components, k, 1) * by_rest)
        by_sizes[k] += 2 * sizes[k] * slope
    return value, by_sizes


@kernel
def regressions(
    weights: np.ndarray,
    priors: np.ndarray,
    decay: np.ndarray,
    extra: np.ndarray,
    columns: np.ndarray,
    links: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Solve the regression for each row of `weights` and `priors`.

    Prediction needs more columns whitened. They are ``links[t] @ weights[draw]`` at row t, and are
    written into `columns` after y. Returns, for each draw, the log density, beta's mean and
    covariance root, and the further columns' rows of the Gram matrix.
    """
    (draws, p), (n, more, _) = priors.shape, links.shape
    values, means, roots = np.empty(draws), np.empty((draws, p)), np.empty((draws, p, p))
    products = np.empty((draws, more, p + 1 + more))
    for draw in range(draws):
        for t in range(n):
            for k in range(more):
                link = 0.0
                for j in range(1 + WIDTH):
                    link += weights[draw, j] * links[t, k, j]
                columns[t, p + 1 + k] = link
        white, _, _, log_det = _filter(weights[draw], decay, extra, columns)
        gram = _gram(white)
        values[draw], mean, root = _regress(gram, priors[draw], n, log_det)
        # Written as loops, which compile in a fraction of the time that slices take.
        for i in range(p):
            means[draw, i] = mean[i]
            for j in range(p):
                roots[draw, i, j] = root[i, j]
        for i in range(more):
            for j in range(p + 1 + more):
                products[draw, i, j] = gram[p + 1 + i, j]
    return values, means, roots, products
