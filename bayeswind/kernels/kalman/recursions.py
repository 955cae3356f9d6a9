"""The Kalman filter and smoother, on observations already collapsed to the size of the state.

Step t contributes ``exp(score[t] @ x - x @ information[pattern[t]] @ x / 2)`` to the state's
density. The backward quantities r and N are the disturbance smoother's. No state
covariance is ever inverted, so singular ones are fine.

Every function takes `size`, whose length is the number of states. Given a tuple, numba knows that
length when compiling and unrolls the loops, which is several times faster.
"""

from collections.abc import Sized

import numpy as np

from bayeswind.kernels.jit import inner

# A covariance whose relative change in one step is below this has reached its steady state.
_STEADY = 1e-14


@inner
def _multiply(size: Sized, a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """Set ``out = a @ b.T``."""
    for i in range(len(size)):
        for j in range(len(size)):
            total = 0.0
            for k in range(len(size)):
                total += a[i, k] * b[j, k]
            out[i, j] = total


@inner
def _replace(size: Sized, old: np.ndarray, a: np.ndarray, b: np.ndarray) -> bool:
    """Set `old` to the symmetric part of ``a + b``, and say whether that left it steady."""
    steady = True
    for i in range(len(size)):
        for j in range(i + 1):
            new = 0.5 * (a[i, j] + a[j, i] + b[i, j] + b[j, i])
            scale = (a[i, i] + b[i, i]) * (a[j, j] + b[j, j])
            steady &= (new - old[i, j]) ** 2 <= _STEADY**2 * abs(scale)
            old[i, j] = old[j, i] = new
    return steady


@inner
def _solve(size: Sized, a: np.ndarray, b: np.ndarray) -> float:
    """Overwrite `b` with ``inv(a) @ b``, spoiling `a`, and return ``log |det a|``."""
    det = 1.0
    for k in range(len(size)):
        best = k
        for i in range(k + 1, len(size)):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        pivot = a[best, k]
        det *= pivot
        for j in range(len(size)):
            top_a, top_b = a[best, j] / pivot, b[best, j] / pivot
            a[best, j], b[best, j] = a[k, j], b[k, j]
            a[k, j], b[k, j] = top_a, top_b
        for i in range(len(size)):
            if i != k:
                factor = a[i, k]
                for j in range(len(size)):
                    a[i, j] -= factor * a[k, j]
                    b[i, j] -= factor * b[k, j]
    return np.log(abs(det))


@inner
def _filter_covariances(
    size: Sized,
    transition: np.ndarray,
    state_cov: np.ndarray,
    start_cov: np.ndarray,
    information: np.ndarray,
    pattern: np.ndarray,
    filtered: np.ndarray,
    source: np.ndarray,
) -> float:
    """Put step t's filtered covariance in ``filtered[source[t]]``; return the log determinant."""
    m = len(size)
    predicted, a, b = np.empty((m, m)), np.empty((m, m)), np.empty((m, m))
    for i in range(m):
        for j in range(m):
            predicted[i, j] = start_cov[i, j]
    total, log_det, steady = 0.0, 0.0, False
    for t in range(len(pattern)):
        if steady and pattern[t] == pattern[t - 1]:
            source[t] = source[t - 1]
        else:
            source[t] = t
            _multiply(size, predicted, information[pattern[t]], a)
            for i in range(m):
                a[i, i] += 1.0
                for j in range(m):
                    b[i, j] = predicted[i, j]
            log_det = _solve(size, a, b)
            for i in range(m):
                for j in range(m):
                    filtered[t, i, j] = 0.5 * (b[i, j] + b[j, i])
            _multiply(size, transition, filtered[t], a)
            _multiply(size, a, transition, b)
            steady = _replace(size, predicted, b, state_cov)
        total += log_det
    return total


@inner
def _smooth_covariances(
    size: Sized,
    transition: np.ndarray,
    information: np.ndarray,
    pattern: np.ndarray,
    filtered: np.ndarray,
    source: np.ndarray,
    copies: int,
    variances: np.ndarray,
    gradients: np.ndarray,
) -> None:
    """Add to each pattern's sum of smoothed covariances, and N's part to the gradients."""
    m = len(size)
    n, ahead, reach = np.zeros((m, m)), np.empty((m, m)), np.empty((m, m))
    a, b, c = np.empty((m, m)), np.empty((m, m)), np.empty((m, m))
    t = len(pattern) - 1
    while t >= 0:
        cov, info = filtered[source[t]], information[pattern[t]]
        _multiply(size, cov, transition, ahead)  # F T'
        _multiply(size, n, ahead, reach)  # N T F
        _multiply(size, info, cov, a)
        for i in range(m):
            for j in range(m):
                a[i, j] = (i == j) - a[i, j]
        _multiply(size, a, transition, b)  # L' = (I - C F) T'
        _multiply(size, b, n, c)
        _multiply(size, c, b, ahead)  # L' N L
        _multiply(size, a, info, b)
        for i in range(m):
            for j in range(m):
                c[i, j] = n[i, j]
        # Once N is steady too, all the steps that share this covariance add the same terms.
        steps = t - source[t] + 1 if _replace(size, n, ahead, b) else 1
        weight = steps * copies
        _multiply(size, cov, transition, ahead)
        for i in range(m):
            for j in range(m):
                smoothed = cov[i, j]
                for k in range(m):
                    smoothed -= ahead[i, k] * reach[k, j]
                variances[pattern[t], i, j] += weight * smoothed
                gradients[0, i, j] -= weight * reach[i, j]
                gradients[1, i, j] -= 0.5 * weight * c[i, j]
        t -= steps
    for i in range(m):
        for j in range(m):
            gradients[2, i, j] -= 0.5 * copies * n[i, j]


@inner
def _smooth_means(
    size: Sized,
    transition: np.ndarray,
    information: np.ndarray,
    pattern: np.ndarray,
    filtered: np.ndarray,
    source: np.ndarray,
    score: np.ndarray,
    states: np.ndarray,
    gradients: np.ndarray,
) -> float:
    """Fill `states`, add r's part to the gradients, and return the sum of squares explained."""
    m = len(size)
    mean, surprise = np.zeros(m), np.empty(m)
    explained = 0.0
    for t in range(len(pattern)):
        p, s = pattern[t], source[t]
        for i in range(m):
            total = score[t, i]
            for j in range(m):
                total -= information[p, i, j] * mean[j]
            surprise[i] = total
        for i in range(m):
            total = mean[i]
            for j in range(m):
                total += filtered[s, i, j] * surprise[j]
            states[t, i] = total
            explained += mean[i] * score[t, i] + total * surprise[i]
        for i in range(m):
            total = 0.0
            for j in range(m):
                total += transition[i, j] * states[t, j]
            mean[i] = total

    r, pulled = np.zeros(m), np.empty(m)
    for t in range(len(pattern) - 1, -1, -1):
        p, s = pattern[t], source[t]
        for i in range(m):
            total = 0.0
            for j in range(m):
                total += transition[j, i] * r[j]
            pulled[i] = total
        for i in range(m):
            total = states[t, i]
            for j in range(m):
                total += filtered[s, i, j] * pulled[j]
            states[t, i] = total
            for j in range(m):
                gradients[0, j, i] += r[j] * total
                gradients[1, j, i] += 0.5 * r[j] * r[i]
        for i in range(m):
            total = pulled[i] + score[t, i]
            for j in range(m):
                total -= information[p, i, j] * states[t, j]
            r[i] = total
    for i in range(m):
        for j in range(m):
            gradients[2, i, j] += 0.5 * r[i] * r[j]
    return explained


@inner
def smooth(
    size: Sized,
    transition: np.ndarray,
    state_cov: np.ndarray,
    start_cov: np.ndarray,
    information: np.ndarray,
    score: np.ndarray,
    pattern: np.ndarray,
    stretches: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Integrate the states out of every stretch.

    Returns
    -------
    value : float
        The log of the integral.
    states : ndarray, (time, state)
        Smoothed means.
    variances : ndarray, (pattern, state, state)
        Smoothed covariances, summed over the steps of each pattern.
    gradients : ndarray, (3, state, state)
        Of the value, by `transition`, `state_cov` and `start_cov`.
    """
    m, steps = len(size), len(pattern)
    states, filtered = np.empty((steps, m)), np.empty((steps, m, m))
    variances, gradients = np.zeros(information.shape), np.zeros((3, m, m))
    source = np.empty(steps, np.int64)
    value = 0.0
    for k in range(len(stretches)):
        start, stop, copies = stretches[k, 0], stretches[k, 1], stretches[k, 2]
        kinds, scores, out = pattern[start:stop], score[start:stop], states[start:stop]
        if copies:
            log_det = _filter_covariances(
                size, transition, state_cov, start_cov, information, kinds, filtered, source
            )
            value -= 0.5 * copies * log_det
            _smooth_covariances(
                size, transition, information, kinds, filtered, source, copies, variances, gradients
            )
        value += 0.5 * _smooth_means(
            size, transition, information, kinds, filtered, source, scores, out, gradients
        )
    return value, states, variances, gradients
