"""The log-likelihood of a stationary linear Gaussian state-space model, with its gradient.

    x[t + 1] = transition @ x[t] + Normal(0, state_cov)
    y[t] = loadings @ x[t] + coefficients @ u[t] + Normal(0, noise_cov)

The noise precision collapses each row of data to a vector the size of the state, and the rest of
the row enters through one Gram matrix. A gap is one more unknown to integrate out, at a cost that
grows with the number of series absent, not with the number present. The gradient by the
observation matrices is the expected gradient of the complete data (Fisher's identity).
"""

import numpy as np

from bayeswind.kernels.garch import dot
from bayeswind.kernels.jit import inner, kernel
from bayeswind.kernels.kalman.matrices import (
    blend,
    inner_product,
    invert,
    is_covariance,
    lyapunov,
    product,
    symmetric,
    transposed,
)
from bayeswind.kernels.kalman.recursions import smooth

_LOG_2PI = np.log(2 * np.pi)


@inner
def _residual_map(coefficients: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Return ``[I, -coefficients, -loadings]``, which maps ``(y, u, x)`` to the noise."""
    series, regressors = coefficients.shape
    out = np.zeros((series, series + regressors + loadings.shape[1]))
    for i in range(series):
        out[i, i] = 1.0
        for j in range(regressors):
            out[i, series + j] = -coefficients[i, j]
        for j in range(loadings.shape[1]):
            out[i, series + regressors + j] = -loadings[i, j]
    return out


@inner
def _open_gaps(form: np.ndarray, columns: int, absent: np.ndarray) -> tuple:
    """Integrate each pattern's absent series out of the quadratic `form` in ``(y, u, x)``.

    Returns the information on the state; the absent values' covariance and their slope on the
    state, both given the state; and the log normalising constant.
    """
    m = len(form) - columns
    information, constants = np.empty((len(absent), m, m)), np.empty(len(absent))
    covariances, slopes = [], []
    for p in range(len(absent)):
        count = absent[p, 0]
        block, slope = np.empty((count, count)), np.zeros((count, m))
        for i in range(count):
            for j in range(count):
                block[i, j] = form[absent[p, 1 + i], absent[p, 1 + j]]
        cov, log_det = invert(block)
        for i in range(count):
            for j in range(count):
                for k in range(m):
                    slope[i, k] -= cov[i, j] * form[absent[p, 1 + j], columns + k]
        for j in range(m):
            for k in range(m):
                total = form[columns + j, columns + k]
                for i in range(count):
                    total += form[absent[p, 1 + i], columns + j] * slope[i, k]
                information[p, j, k] = total
        constants[p] = 0.5 * (count * _LOG_2PI - log_det)
        covariances.append(cov)
        slopes.append(slope)
    return information, covariances, slopes, constants


@inner
def _collapse(
    form: np.ndarray, covariances: list, data: np.ndarray, pattern: np.ndarray, absent: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the rows' scores, the gaps' means at a zero state, and the squares these explain."""
    columns = data.shape[1]
    m = len(form) - columns
    weights = np.empty((columns, m))
    for i in range(columns):
        for k in range(m):
            weights[i, k] = -form[i, columns + k]
    score = product(data, weights)

    gaps = 0
    for t in range(len(data)):
        gaps += absent[pattern[t], 0]
    filled, pull = np.empty(gaps), np.empty(columns)
    explained, at = 0.0, 0
    for t in range(len(data)):
        p = pattern[t]
        count = absent[p, 0]
        if count:
            cov = covariances[p]
            for i in range(count):
                pull[i] = -dot(data[t], form[absent[p, 1 + i]], 0)
            for i in range(count):
                total = 0.0
                for j in range(count):
                    total += cov[i, j] * pull[j]
                filled[at + i] = total
                explained += total * pull[i]
                for k in range(m):
                    score[t, k] += total * weights[absent[p, 1 + i], k]
            at += count
    return score, filled, explained


@inner
def _second_moments(
    states: np.ndarray,
    variances: np.ndarray,
    filled: np.ndarray,
    covariances: list,
    slopes: list,
    visits: np.ndarray,
    data: np.ndarray,
    gram: np.ndarray,
    pattern: np.ndarray,
    absent: np.ndarray,
) -> np.ndarray:
    """Sum the expected outer products of ``(y, u, x)``, and move `filled` to its smoothed mean."""
    columns, m = data.shape[1], states.shape[1]
    # Terms off the diagonal go in once and doubled; taking the symmetric part shares them out.
    out = np.zeros((columns + m, columns + m))
    cross, square = np.dot(states.T, data), np.dot(states.T, states)
    for i in range(columns):
        for j in range(columns):
            out[i, j] = gram[i, j]
    for k in range(m):
        for j in range(columns):
            out[columns + k, j] = 2 * cross[k, j]
        for j in range(m):
            out[columns + k, columns + j] = square[k, j]

    at = 0
    for t in range(len(data)):
        p = pattern[t]
        count = absent[p, 0]
        if count:
            slope = slopes[p]
            for i in range(count):
                for k in range(m):
                    filled[at + i] += slope[i, k] * states[t, k]
            for i in range(count):
                series, value = absent[p, 1 + i], filled[at + i]
                for j in range(columns):
                    out[series, j] += 2 * value * data[t, j]
                for k in range(m):
                    out[series, columns + k] += 2 * value * states[t, k]
                for j in range(count):
                    out[series, absent[p, 1 + j]] += value * filled[at + j]
            at += count

    for p in range(len(absent)):
        cov, slope = covariances[p], slopes[p]
        for k in range(m):
            for j in range(m):
                out[columns + k, columns + j] += variances[p, k, j]
        for i in range(absent[p, 0]):
            series = absent[p, 1 + i]
            for j in range(absent[p, 0]):
                out[series, absent[p, 1 + j]] += visits[p] * cov[i, j]
            for k in range(m):
                total = 0.0
                for j in range(m):
                    total += slope[i, j] * variances[p, j, k]
                out[series, columns + k] += 2 * total
                for j in range(absent[p, 0]):
                    out[series, absent[p, 1 + j]] += total * slope[j, k]
    return symmetric(out)


@kernel
def expectations(
    transition: np.ndarray,
    state_cov: np.ndarray,
    loadings: np.ndarray,
    coefficients: np.ndarray,
    precision: np.ndarray,
    data: np.ndarray,
    gram: np.ndarray,
    pattern: np.ndarray,
    absent: np.ndarray,
    stretches: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Smooth a `Record`, given symmetric `state_cov` and noise `precision`.

    Returns
    -------
    value : float
        The log-likelihood; -inf if the model is not stationary or a covariance is not one.
    states : ndarray, (time, state)
        The states' smoothed means.
    filled : ndarray, (gap,)
        The gaps' smoothed means, row by row.
    moments : ndarray
        The expected outer product of ``(y, u, x)``, summed over time.
    gradients : ndarray, (3, state, state)
        By the transition, the state covariance and the first state's covariance, each with the
        other two held fixed.
    """
    steps, columns = data.shape
    series, m = loadings.shape
    start_cov, stable = lyapunov(transition, state_cov)
    log_det = invert(precision)[1]
    residual = _residual_map(coefficients, loadings)
    form = product(transposed(residual), product(precision, residual))
    information, covariances, slopes, constants = _open_gaps(form, columns, absent)
    score, filled, explained = _collapse(form, covariances, data, pattern, absent)
    shared = (transition, state_cov, start_cov, information, score, pattern, stretches)
    if m == 3:
        value, states, variances, gradients = smooth((0, 0, 0), *shared)
    else:
        value, states, variances, gradients = smooth(np.empty(m), *shared)

    visits = np.zeros(len(absent))
    for t in range(steps):
        visits[pattern[t]] += 1
    for p in range(len(absent)):
        value += visits[p] * constants[p]
    value += 0.5 * (steps * (log_det - series * _LOG_2PI) - inner_product(gram, form) + explained)
    if not (stable and is_covariance(state_cov) and np.isfinite(value)):
        value = -np.inf
    moments = _second_moments(
        states, variances, filled, covariances, slopes, visits, data, gram, pattern, absent
    )
    return value, states, filled, moments, gradients


@kernel
def log_likelihood(
    transition: np.ndarray,
    state_cov: np.ndarray,
    loadings: np.ndarray,
    coefficients: np.ndarray,
    noise: np.ndarray,
    is_precision: int,
    data: np.ndarray,
    gram: np.ndarray,
    pattern: np.ndarray,
    absent: np.ndarray,
    stretches: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return a `Record`'s log-likelihood, and its gradient by each of the five matrices.

    `noise` is the noise covariance, or its inverse if `is_precision`. Where the model is undefined
    the value is -inf and the gradients are zero.
    """
    (series, m), regressors = loadings.shape, coefficients.shape[1]
    by_loadings, by_coefficients = np.zeros((series, m)), np.zeros((series, regressors))
    failed = (np.zeros((m, m)), np.zeros((m, m)), by_loadings, by_coefficients)
    state_cov, noise = symmetric(state_cov), symmetric(noise)
    inverse, log_det = invert(noise)
    fits = data.shape == (len(pattern), series + regressors) and len(noise) == series
    fits &= transition.shape == state_cov.shape == (m, m) and len(coefficients) == series
    if not (fits and np.isfinite(log_det)):
        return (-np.inf, *failed, np.zeros(noise.shape))
    precision, noise_cov = (noise, inverse) if is_precision else (inverse, noise)
    value, _, _, moments, gradients = expectations(
        transition, state_cov, loadings, coefficients, precision, data, gram, pattern, absent,
        stretches,
    )  # fmt: skip
    if value == -np.inf:
        return (value, *failed, np.zeros(noise.shape))

    # The stationary start depends on both matrices of the state equation.
    start_cov = lyapunov(transition, state_cov)[0]
    through = lyapunov(transposed(transition), gradients[2])[0]
    by_transition = blend(1.0, gradients[0], 2.0, product(through, product(transition, start_cov)))
    by_state_cov = blend(1.0, gradients[1], 1.0, through)

    residual = _residual_map(coefficients, loadings)
    cross = product(residual, moments)
    weighted = product(precision, cross)
    for i in range(series):
        for j in range(regressors):
            by_coefficients[i, j] = weighted[i, series + j]
        for j in range(m):
            by_loadings[i, j] = weighted[i, series + regressors + j]
    by_noise = blend(0.5 * len(data), noise_cov, -0.5, product(cross, transposed(residual)))
    if not is_precision:
        by_noise = product(precision, product(by_noise, blend(-1.0, precision, 0.0, precision)))
    return value, by_transition, by_state_cov, by_loadings, by_coefficients, symmetric(by_noise)
