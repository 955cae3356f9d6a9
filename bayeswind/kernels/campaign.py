"""The density of a campaign's errors about their own long-term mean: `ar_mixture`'s plain twin.

The errors are ``u + e - m``, with u and e as in `ar_mixture`. The mean m has the covariance
``link[t]`` with ``u[t]``, and the variance `common`. So they have the covariance
``K + common - link[:, None] - link``, which differs from that of ``u + e`` by a matrix of rank two.
"""

import math

import numpy as np

from bayeswind.kernels.jit import kernel


@kernel
def whiten(
    weights: np.ndarray, decay: np.ndarray, extra: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run a Kalman filter down the columns: whitened columns, innovation variances and gains."""
    (n, width), m = columns.shape, len(weights)
    white, variances, gains = np.empty((n, width)), np.empty(n), np.empty((n, m))
    explained, states = np.zeros((m, m)), np.zeros((width, m))
    for t in range(n):
        variance = extra[t]
        for i in range(m):
            gains[t, i] = weights[i]
            for j in range(m):
                explained[i, j] *= decay[t, i] * decay[t, j]
                gains[t, i] -= explained[i, j]
            variance += gains[t, i]
        variances[t] = variance
        for i in range(m):
            gains[t, i] /= variance
        for i in range(m):
            for j in range(m):
                explained[i, j] += gains[t, i] * gains[t, j] * variance
        for k in range(width):
            innovation = columns[t, k]
            for i in range(m):
                states[k, i] *= decay[t, i]
                innovation -= states[k, i]
            for i in range(m):
                states[k, i] += gains[t, i] * innovation
            white[t, k] = innovation / math.sqrt(variance)
    return white, variances, gains


@kernel
def log_density(
    errors: np.ndarray,
    weights: np.ndarray,
    link: np.ndarray,
    common: float,
    decay: np.ndarray,
    extra: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the log density, and its gradients for the first four arguments."""
    n, m = decay.shape
    columns, gram, value = np.ones((n, 3)), np.zeros((3, 3)), 0.0
    for t in range(n):
        columns[t, 1], columns[t, 2] = link[t], errors[t]
    white, variances, gains = whiten(weights, decay, extra, columns)
    for t in range(n):
        value -= math.log(2 * math.pi * variances[t]) / 2
        for i in range(3):
            for j in range(3):
                gram[i, j] += white[t, i] * white[t, j]

    # Woodbury's middle matrix is [[a, b], [b, c]]; its inverse is [[p, q], [q, r]].
    a, b, c = gram[0, 0], gram[0, 1] - 1, gram[1, 1] - common
    factor = b * b - a * c
    p, q, r = -c / factor, b / factor, -a / factor
    first, second = p * gram[0, 2] + q * gram[1, 2], q * gram[0, 2] + r * gram[1, 2]
    by_errors, by_weights, by_link = np.zeros(n), np.zeros(m), np.zeros(n)
    if not (factor > 0 and math.isfinite(value)):
        return -np.inf, by_errors, by_weights, by_link, 0.0
    value -= (math.log(factor) + gram[2, 2] - first * gram[0, 2] - second * gram[1, 2]) / 2

    # The disturbance smoother gives K's inverse times the columns, and the traces.
    pull, info, leak, row = np.zeros((3, m)), np.zeros((m, m)), np.zeros(m), np.zeros(3)
    total = -second  # the sum of the solved errors
    for t in range(n - 1, -1, -1):
        for k in range(3):
            row[k] = white[t, k] / math.sqrt(variances[t])
            for i in range(m):
                row[k] -= gains[t, i] * pull[k, i]
        solved = row[2] - first * row[0] - second * row[1]
        left, right = p * row[0] + q * row[1], q * row[0] + r * row[1]
        by_errors[t], by_link[t] = -solved, -right - solved * total
        shared = 1 / variances[t]
        for i in range(m):
            leak[i] = 0.0
            for j in range(m):
                leak[i] += info[i, j] * gains[t, j]
            shared += gains[t, i] * leak[i]
        for i in range(m):
            later = pull[2, i] - first * pull[0, i] - second * pull[1, i]
            by_weights[i] += solved * (solved / 2 + later) + leak[i] - shared / 2
            by_weights[i] += left * (row[0] / 2 + pull[0, i]) + right * (row[1] / 2 + pull[1, i])
            for j in range(m):
                info[i, j] = (info[i, j] - leak[i] - leak[j] + shared) * decay[t, i] * decay[t, j]
            for k in range(3):
                pull[k, i] = (pull[k, i] + row[k]) * decay[t, i]
    return value, by_errors, by_weights, by_link, (total**2 + r) / 2


def one_step(errors: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
    """Return the log density of each error given those before it."""
    weights, link, common, decay, extra = parameters
    columns = np.column_stack([np.ones(len(errors)), link, errors])
    white, variances, _ = whiten(weights, decay, extra, columns)
    gram = np.cumsum(white[:, :, None] * white[:, None], axis=0)
    middle, cross = gram[:, :2, :2] - [[0, 1], [1, common]], gram[:, :2, 2:]
    squares = gram[:, 2, 2] - (cross * np.linalg.solve(middle, cross)).sum(axis=(1, 2))
    so_far = squares + np.log(-np.linalg.det(middle))
    return -(np.diff(so_far, prepend=0) + np.log(2 * np.pi * variances)) / 2


def draw(rng: np.random.Generator, *parameters: np.ndarray) -> np.ndarray:
    """Draw the errors: first ``u + e``, and then the mean given them."""
    weights, link, common, decay, extra = parameters
    states = np.sqrt(weights * (1 - decay**2)) * rng.standard_normal(decay.shape)
    for t in range(1, len(states)):
        states[t] += decay[t] * states[t - 1]
    errors = states.sum(axis=1) + np.sqrt(extra) * rng.standard_normal(len(extra))
    lean, white = whiten(weights, decay, extra, np.column_stack([link, errors]))[0].T
    return errors - rng.normal(lean @ white, np.sqrt(max(common - lean @ lean, 0)))
