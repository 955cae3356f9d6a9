"""The ARMA-GARCH log likelihood with its gradient, and the recursions that it is made of.

Each recursion is a pass of its own over the series, so that most passes vectorise, and the gradient
is the same passes run backward. A step that is not *scored* adds no term to the likelihood: its
shock counts as zero, and its squared shock as the long-run variance.
"""

import math

import numpy as np

from bayeswind.kernels import lanes
from bayeswind.kernels.jit import kernel
from bayeswind.kernels.lanes import WIDTH, full, multiply_add, take
from bayeswind.kernels.special import digamma

PACE_REACH = 2.5  # levels further than this from the mean have the pace of this one


@kernel
def dot(a: np.ndarray, b: np.ndarray, lag: int) -> float:
    """Sum ``a[t] * b[t - lag]``."""
    count = max(a.size - lag, 0)
    even = odd = full(0.0)
    whole = count - count % (2 * WIDTH)
    for t in range(0, whole, 2 * WIDTH):
        even = multiply_add(take(a, t + lag), take(b, t), even)
        odd = multiply_add(take(a, t + lag + WIDTH), take(b, t + WIDTH), odd)
    rest = 0.0
    for t in range(whole, count):
        rest += a[t + lag] * b[t]
    return lanes.total(even + odd) + rest


@kernel
def add_scaled(out: np.ndarray, weight: float, values: np.ndarray) -> None:
    """Add ``weight * values`` to `out`, as far as both reach."""
    for t in range(min(out.size, values.size)):
        out[t] += weight * values[t]


@kernel
def sum_of_logs(values: np.ndarray) -> float:
    """Sum the logarithms of moderate positive numbers, with one logarithm for every 32.

    The values are overwritten: they are multiplied by folding, which vectorises.
    """
    total, size = 0.0, values.size
    for _ in range(5):
        if size % 2:
            total += math.log(values[size - 1])
        size //= 2
        upper = values[size:]
        for t in range(size):
            values[t] *= upper[t]
    for t in range(size):
        total += math.log(values[t])
    return total


@kernel
def recur(y: np.ndarray, weights: np.ndarray, sign: float, gate: np.ndarray, way: int) -> None:
    """Set ``y[t] = gate[t] * (y[t] + sign * sum_j weights[j] * y[t - way * (j + 1)])`` in turn."""
    if weights.size == 0:
        for t in range(y.size):
            y[t] *= gate[t]
        return
    y, gate, done = y[::way], gate[::way], 0
    if weights.size == 1:
        # The usual case. Each step would wait for the one before, so two are taken at a time.
        weight, last = sign * weights[0], 0.0
        for pair in range(y.size // 2):
            t = 2 * pair
            first, carry = gate[t] * y[t], gate[t] * weight
            second = gate[t + 1] * (y[t + 1] + weight * first)
            y[t] = first + carry * last
            last = multiply_add(gate[t + 1] * weight * carry, last, second)
            y[t + 1] = last
        done = y.size - y.size % 2
    for t in range(done, y.size):
        past = 0.0
        for j in range(min(t, weights.size)):
            past += weights[j] * y[t - j - 1]
        y[t] = gate[t] * (y[t] + sign * past)


@kernel
def is_stationary(weights: np.ndarray, sign: float) -> bool:
    """Whether ``1 - sign * sum_j weights[j] * B**(j + 1)`` has no root on or in the unit circle."""
    a = weights.copy()
    for k in range(a.size - 1, -1, -1):
        partial = sign * a[k]
        if not abs(partial) < 1:
            return False
        for j in range((k + 1) // 2):
            low, high = a[j], a[k - 1 - j]
            a[j] = (low + partial * high) / (1 - partial * partial)
            a[k - 1 - j] = (high + partial * low) / (1 - partial * partial)
    return True


@kernel
def is_valid_garch(sigma: float, alpha: np.ndarray, gamma: np.ndarray, beta: np.ndarray) -> bool:
    """Whether the variance stays positive and has a finite long-run mean."""
    valid, persistence = sigma > 0, 0.0
    for i in range(alpha.size):
        valid = valid and alpha[i] >= 0 and alpha[i] + gamma[i] >= 0
        persistence += alpha[i] + gamma[i] / 2
    for j in range(beta.size):
        valid = valid and beta[j] >= 0
        persistence += beta[j]
    return valid and persistence < 1


@kernel
def variance_path(
    u: np.ndarray,
    scored: np.ndarray,
    alpha: np.ndarray,
    gamma: np.ndarray,
    beta: np.ndarray,
    ones: np.ndarray,
    excess: np.ndarray,
) -> None:
    """Fill `excess` with ``h / sigma**2 - 1``, given shocks `u` in units of ``sigma``."""
    for t in range(u.size):
        excess[t] = 0.0
    for i in range(alpha.size):
        later, a, g = excess[i + 1 :], alpha[i], gamma[i]
        for t in range(later.size):
            later[t] += a * (u[t] ** 2 - scored[t]) + g * (min(u[t], 0.0) ** 2 - scored[t] / 2)
    recur(excess, beta, 1.0, ones, 1)


@kernel
def variance_pullback(
    u: np.ndarray,
    scored: np.ndarray,
    alpha: np.ndarray,
    gamma: np.ndarray,
    beta: np.ndarray,
    ones: np.ndarray,
    excess: np.ndarray,
    d_excess: np.ndarray,
    d_u: np.ndarray,
    d_alpha: np.ndarray,
    d_gamma: np.ndarray,
    d_beta: np.ndarray,
) -> None:
    """Carry `d_excess`, which is overwritten, back through `variance_path` into the other four."""
    recur(d_excess, beta, 1.0, ones, -1)
    for j in range(beta.size):
        d_beta[j] += dot(d_excess, excess, j + 1)
    squares, falls = np.empty(u.size), np.empty(u.size)
    for t in range(u.size):
        squares[t], falls[t] = u[t] ** 2 - scored[t], min(u[t], 0.0) ** 2 - scored[t] / 2
    for i in range(alpha.size):
        later, a, g = d_excess[i + 1 :], alpha[i], gamma[i]
        for t in range(later.size):
            d_u[t] += 2 * later[t] * (a * u[t] + g * min(u[t], 0.0))
        d_alpha[i] += dot(d_excess, squares, i + 1)
        d_gamma[i] += dot(d_excess, falls, i + 1)


@kernel
def density_constant(nu: float, size: int) -> tuple[float, float]:
    """The log normaliser of a unit-variance t in `size` dimensions, and its derivative in `nu`."""
    if nu == np.inf:
        return -size / 2 * math.log(2 * math.pi), 0.0
    top, bottom = (nu + size) / 2, nu / 2
    value = math.lgamma(top) - math.lgamma(bottom) - size / 2 * math.log(math.pi * (nu - 2))
    return value, (digamma(top) - digamma(bottom) - size / (nu - 2)) / 2


@kernel
def pace_terms(anomaly: float, pace: float) -> tuple[float, float, float]:
    """Return the clipped level, the factor on the next shock, and the drift that offsets it.

    The factor is close to ``exp(-pace * level / 2)``. Scaling both the shocks' variance and the
    pull to the mean by its square leaves a standard normal series standard normal. All three are
    bounded, so a stationary autoregression stays stable.
    """
    level = min(max(anomaly, -PACE_REACH), PACE_REACH)
    factor = (4 - pace * level) / (4 + pace * level)
    return level, factor, level - factor * factor * (level + pace)


@kernel
def remove_pace(
    u: np.ndarray,
    centred: np.ndarray,
    scored: np.ndarray,
    pace: float,
    pull: float,
    work: np.ndarray,
) -> float:
    """Take the pace out of autoregressive errors `u`, and return the log Jacobian."""
    later, used = u[1:], scored[1:]
    for t in range(later.size):
        _, factor, drift = pace_terms(centred[t], pace)
        later[t] = (later[t] - pull * drift) / factor
        work[t] = 1 + used[t] * (factor - 1)
    return -sum_of_logs(work[: later.size])


@kernel
def pace_pullback(
    paced: np.ndarray,
    centred: np.ndarray,
    scored: np.ndarray,
    pace: float,
    pull: float,
    d_u: np.ndarray,
    d_centred: np.ndarray,
) -> tuple[float, float]:
    """Carry `d_u` back through `remove_pace`, which gave `paced`; return d_pace and d_pull."""
    later, d_later, used = paced[1:], d_u[1:], scored[1:]
    d_paces, drifts = np.empty(later.size), np.empty(later.size)
    for t in range(later.size):
        level, factor, drift = pace_terms(centred[t], pace)
        inverse = 1 / factor
        d_error = d_later[t] * inverse
        d_drift = -d_error * pull
        d_factor = -d_error * later[t] - used[t] * inverse - 2 * d_drift * factor * (level + pace)
        d_product = -d_factor * (1 + factor) ** 2 / 8
        d_paces[t], drifts[t] = d_product * level - d_drift * factor**2, drift
        d_level = d_product * pace + d_drift * (1 - factor**2)
        d_centred[t] += d_level * (abs(level) < PACE_REACH)
        d_later[t] = d_error
    return dot(d_paces, used, 0), -dot(d_later, drifts, 0)


@kernel
def arma_garch_logp(
    mu: np.ndarray,
    sigma: np.ndarray,
    phi: np.ndarray,
    theta: np.ndarray,
    alpha: np.ndarray,
    gamma: np.ndarray,
    beta: np.ndarray,
    nu: np.ndarray,
    pace: np.ndarray,
    x: np.ndarray,
    scored: np.ndarray,
    pieces: np.ndarray,
) -> tuple:
    """Return the log likelihood, and its gradient in the nine parameters and in `x`.

    Parameters
    ----------
    mu, sigma, nu, pace : ndarray, (group,)
        Mean, long-run sd of the shocks, degrees of freedom (infinite for normal shocks), and the
        dependence of pace on level (see `pace_terms`). An empty `pace` skips that work.
    phi, theta, alpha, gamma, beta : ndarray, (group, lag)
        Coefficients at lags 1, 2, ...
    x, scored : ndarray, (time,)
        Finite values; and 1.0 where a value is scored, 0.0 where it is not.
    pieces : ndarray of int, (stretch, 3)
        Start, stop and group of each independent stretch.
    """
    d_mu, d_sigma, d_nu = np.zeros(mu.size), np.zeros(mu.size), np.zeros(mu.size)
    d_phi, d_theta, d_beta = np.zeros(phi.shape), np.zeros(theta.shape), np.zeros(beta.shape)
    d_alpha, d_gamma, d_x = np.zeros(alpha.shape), np.zeros(alpha.shape), np.zeros(x.size)
    d_pace, total = np.zeros(pace.size), 0.0
    for piece in range(pieces.shape[0]):
        start, stop, g = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
        if not (
            0 <= start <= stop <= x.size
            and 0 <= g < mu.size
            and nu[g] > 2
            and (pace.size == 0 or abs(pace[g]) < 1)
            and is_stationary(phi[g], 1.0)
            and is_stationary(theta[g], -1.0)
            and is_valid_garch(sigma[g], alpha[g], gamma[g], beta[g])
        ):
            total = -np.inf
            break
        if start == stop:
            continue
        n, used, d_centred = stop - start, scored[start:stop], d_x[start:stop]
        mean, inverse_sd, tail = mu[g], 1 / sigma[g], 1 / (nu[g] - 2)
        values, work = x[start:stop], np.empty((8, n))
        centred, paced, u, excess, ones = work[0], work[1], work[2], work[3], work[4]
        d_u, d_excess, terms = work[5], work[6], work[7]
        for t in range(n):
            centred[t] = paced[t] = values[t] - mean
            ones[t] = 1.0
        pull = 1.0
        for j in range(phi.shape[1]):
            pull -= phi[g, j]
            add_scaled(paced[j + 1 :], -phi[g, j], centred)
            add_scaled(paced[: j + 1], -phi[g, j] * centred[0], ones)  # lags before the stretch
        if pace.size:
            total += remove_pace(paced, centred, used, pace[g], pull, terms)
        for t in range(n):
            u[t] = paced[t] * inverse_sd
        recur(u, theta[g], -1.0, used, 1)
        variance_path(u, used, alpha[g], gamma[g], beta[g], ones, excess)

        # With `tail` zero these lines are the normal density's.
        count = dot(used, ones, 0)
        for t in range(n):
            precision = 1 / (1 + excess[t])
            square = u[t] * u[t] * precision
            terms[t] = 1 + tail * square
            weight = (1 + 3 * tail) / terms[t]
            d_u[t] = -weight * u[t] * precision
            d_excess[t] = 0.5 * (weight * square - used[t]) * precision
        weighted = -dot(d_u, u, 0)
        constant, d_constant = density_constant(nu[g], 1)
        if tail > 0:
            logs = sum_of_logs(terms)
            total -= (nu[g] + 1) / 2 * logs
            d_nu[g] += count * d_constant + (tail * weighted - logs) / 2
        else:
            total -= weighted / 2
        for t in range(n):
            terms[t] = 1 + used[t] * excess[t]
        total += count * (constant - math.log(sigma[g])) - sum_of_logs(terms) / 2

        variance_pullback(
            u, used, alpha[g], gamma[g], beta[g], ones, excess,
            d_excess, d_u, d_alpha[g], d_gamma[g], d_beta[g],
        )  # fmt: skip
        d_sigma[g] -= (count + dot(d_u, u, 0)) / sigma[g]
        recur(d_u, theta[g], -1.0, used, -1)
        for j in range(theta.shape[1]):
            d_theta[g, j] -= dot(d_u, u, j + 1)
        for t in range(n):
            d_u[t] *= inverse_sd
        d_pull = 0.0
        if pace.size:
            d_own, d_pull = pace_pullback(paced, centred, used, pace[g], pull, d_u, d_centred)
            d_pace[g] += d_own
        add_scaled(d_centred, 1.0, d_u)
        for j in range(phi.shape[1]):
            early = dot(d_u[: j + 1], ones, 0)
            d_phi[g, j] -= dot(d_u, centred, j + 1) + early * centred[0] + d_pull
            add_scaled(d_centred, -phi[g, j], d_u[j + 1 :])
            d_centred[0] -= early * phi[g, j]
        d_mu[g] -= dot(d_centred, ones, 0)
    if not np.isfinite(total):
        total = -np.inf
    return total, d_mu, d_sigma, d_phi, d_theta, d_alpha, d_gamma, d_beta, d_nu, d_pace, d_x
