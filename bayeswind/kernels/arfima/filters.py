"""The filters that turn a fractional ARIMA series into white noise, and their pullbacks.

A `truncation` of 0 means none: the exact form.
"""

import math

import numpy as np

from bayeswind.kernels.jit import kernel
from bayeswind.kernels.special import digamma


@kernel
def _fft(z: np.ndarray, roots: np.ndarray, inverse: bool) -> None:
    """Transform in place; numba has no FFT. Spectra stay bit-reversed, which products ignore."""
    half = 1 if inverse else z.size // 2
    while 1 <= half < z.size:
        turn = roots[half : 2 * half]
        for start in range(0, z.size, 2 * half):
            low, high = z[start : start + half], z[start + half : start + 2 * half]
            if inverse:
                for j in range(half):
                    a, b = low[j], high[j] * turn[j].conjugate()
                    low[j], high[j] = a + b, a - b
            else:
                for j in range(half):
                    a, b = low[j], high[j]
                    low[j], high[j] = a + b, (a - b) * turn[j]
        half = half * 2 if inverse else half // 2


@kernel
def _convolve(taps: np.ndarray, x: np.ndarray, transpose: bool) -> np.ndarray:
    """Apply a causal filter, or its transpose, to each row."""
    rows, n = x.shape
    size = 2
    while size < n + taps.size - 1:
        size *= 2
    roots, response = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
    for j in range(size // 2):
        angle = 2 * math.pi * j / size
        roots[size // 2 + j] = complex(math.cos(angle), -math.sin(angle))
    for j in range(size // 2 - 1, 0, -1):
        roots[j] = roots[2 * j]
    for j in range(taps.size):
        response[j] = taps[j] / size
    _fft(response, roots, np.bool_(False))

    out = np.zeros((rows, n))
    for first in range(0, rows, 2):  # the filter is real, so two rows share one transform
        second = min(first + 1, rows - 1)
        z = np.zeros(size, np.complex128)
        for t in range(n):
            z[t] = complex(x[first, t], x[second, t])
        _fft(z, roots, np.bool_(False))
        for j in range(size):
            z[j] *= response[j].conjugate() if transpose else response[j]
        _fft(z, roots, np.bool_(True))
        for t in range(n):
            out[first, t], out[second, t] = z[t].real, z[t].imag
    return out


@kernel
def exact_weights(d: float, n: int) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Factor the Durbin-Levinson recursion of ARFIMA(0, d, 0) into one convolution.

    The standardised innovations of ``x`` are ``scale * convolve(pi, g * x)``.

    Returns
    -------
    weights : ndarray, (3, n)
        The rows ``pi``, ``g`` and ``scale``.
    slopes : ndarray, (3, n)
        Derivatives in `d` of ``pi``, ``log(g)`` and ``log(scale)``.
    log_det, log_det_slope : float
        The sum of the innovations' log variances, and its derivative.
    """
    weights, slopes = np.zeros((3, n)), np.zeros((3, n))
    pi, g, pi_slope, g_slope, log_det, log_det_slope = 1.0, 1.0, 0.0, 0.0, 0.0, 0.0
    log_v = math.lgamma(1 - 2 * d) - 2 * math.lgamma(1 - d)
    v_slope = 2 * (digamma(1 - d) - digamma(1 - 2 * d))
    for t in range(n):
        if t > 0:
            pi, pi_slope = pi * (t - 1 - d) / t, (pi_slope * (t - 1 - d) - pi) / t
            g, g_slope = g * (t - d) / t, g_slope - 1 / (t - d)
            log_v += math.log1p(-((d / (t - d)) ** 2))
            v_slope -= 2 * d / ((t - d) * (t - 2 * d))
        weights[0, t], weights[1, t], weights[2, t] = pi, g, math.exp(-log_v / 2) / g
        slopes[0, t], slopes[1, t], slopes[2, t] = pi_slope, g_slope, -g_slope - v_slope / 2
        log_det += log_v
        log_det_slope += v_slope
    return weights, slopes, log_det, log_det_slope


@kernel
def _remote_weights(d: float, n: int, lags: int) -> np.ndarray:
    """Weight on the sum of values older than `lags` (the paper's 4.8), and its derivative."""
    factor, slope = -float(lags), 0.0  # M pi_M / d, written so that it holds at d = 0
    for j in range(2, lags + 1):
        factor *= (j - 1 - d) / j
        slope -= 1 / (j - 1 - d)
    out = np.zeros((2, n))
    for t in range(lags + 1, n):
        log_ratio = math.log(lags / (t + 1))
        power = math.exp(d * log_ratio)
        out[0, t] = factor * (1 - power) / (t - lags)
        out[1, t] = out[0, t] * slope - factor * power * log_ratio / (t - lags)
    return out


@kernel
def _scaled(x: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Multiply the first columns by `scale`, and drop the rest."""
    out = np.zeros((x.shape[0], scale.size))
    for i in range(x.shape[0]):
        for t in range(scale.size):
            out[i, t] = x[i, t] * scale[t]
    return out


@kernel
def whiten(x: np.ndarray, d: float, truncation: int) -> tuple[np.ndarray, float]:
    """Return the standardised ARFIMA(0, d, 0) innovations, and their log variances' sum."""
    rows, n = x.shape
    head = min(n, truncation + 1) if truncation > 0 else n
    weights, _, log_det, _ = exact_weights(d, head)
    exact = _scaled(_convolve(weights[0], _scaled(x, weights[1]), np.bool_(False)), weights[2])
    if head == n:
        return exact, log_det

    out, remote = _convolve(weights[0], x, np.bool_(False)), _remote_weights(d, n, truncation)
    for i in range(rows):
        older = 0.0
        for t in range(head):
            out[i, t] = exact[i, t]
        for t in range(head, n):
            older += x[i, t - head]
            out[i, t] += remote[0, t] * older
    return out, log_det


@kernel
def whiten_pullback(
    x: np.ndarray, u: np.ndarray, u_bar: np.ndarray, log_det_bar: float, d: float, truncation: int
) -> tuple[np.ndarray, float]:
    """Carry derivatives with respect to the outputs of `whiten` back to `x` and `d`."""
    rows, n = x.shape
    head = min(n, truncation + 1) if truncation > 0 else n
    weights, slopes, _, log_det_slope = exact_weights(d, head)
    x_bar, d_bar = np.zeros((rows, n)), log_det_bar * log_det_slope

    if head < n:
        late, remote = u_bar.copy(), _remote_weights(d, n, truncation)
        for i in range(rows):
            for t in range(head):
                late[i, t] = 0.0
        x_bar = _convolve(weights[0], late, np.bool_(True))
        moved = _convolve(slopes[0], late, np.bool_(True))
        for i in range(rows):
            later, later_slope = 0.0, 0.0
            for t in range(n - 1, -1, -1):
                if t + head < n:
                    later += remote[0, t + head] * u_bar[i, t + head]
                    later_slope += remote[1, t + head] * u_bar[i, t + head]
                x_bar[i, t] += later
                d_bar += (moved[i, t] + later_slope) * x[i, t]

    early = _scaled(u_bar, weights[2])
    back = _scaled(_convolve(weights[0], early, np.bool_(True)), weights[1])
    moved = _scaled(_convolve(slopes[0], early, np.bool_(True)), weights[1])
    for i in range(rows):
        for t in range(head):
            x_bar[i, t] += back[i, t]
            d_bar += (moved[i, t] + back[i, t] * slopes[1, t]) * x[i, t]
            d_bar += u_bar[i, t] * u[i, t] * slopes[2, t]
    return x_bar, d_bar


@kernel
def colour(u: np.ndarray, d: float, truncation: int) -> np.ndarray:
    """Undo `whiten`."""
    rows, n = u.shape
    head = min(n, truncation + 1) if truncation > 0 else n
    weights, response = exact_weights(d, head)[0], exact_weights(-d, head)[0][0]
    exact = _convolve(response, _scaled(u, 1 / weights[2]), np.bool_(False))
    x, remote = u.copy(), _remote_weights(d, n, max(head - 1, 1))
    for i in range(rows):
        older = 0.0
        for t in range(head):
            x[i, t] = exact[i, t] / weights[1, t]
        for t in range(head, n):
            older += x[i, t - head]
            x[i, t] -= remote[0, t] * older
            for j in range(1, head):
                x[i, t] -= weights[0, j] * x[i, t - j]
    return x


@kernel
def arma_filter(u: np.ndarray, phi: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Solve ``(1 + theta B + ...) e = (1 - phi B - ...) u`` for each row, starting from zeros."""
    e = u.copy()
    for i in range(u.shape[0]):
        for t in range(u.shape[1]):
            value = u[i, t]
            for j in range(min(phi.size, t)):
                value -= phi[j] * u[i, t - 1 - j]
            for j in range(min(theta.size, t)):
                value -= theta[j] * e[i, t - 1 - j]
            e[i, t] = value
    return e


@kernel
def arma_pullback(
    u: np.ndarray, e: np.ndarray, e_bar: np.ndarray, phi: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Carry derivatives with respect to `e` back to `u`, `phi` and `theta`. Overwrites `e_bar`."""
    u_bar, phi_bar, theta_bar = np.zeros(u.shape), np.zeros(phi.size), np.zeros(theta.size)
    for i in range(u.shape[0]):
        for t in range(u.shape[1] - 1, -1, -1):
            bar = e_bar[i, t]
            u_bar[i, t] += bar
            for j in range(min(phi.size, t)):
                u_bar[i, t - 1 - j] -= phi[j] * bar
                phi_bar[j] -= u[i, t - 1 - j] * bar
            for j in range(min(theta.size, t)):
                e_bar[i, t - 1 - j] -= theta[j] * bar
                theta_bar[j] -= e[i, t - 1 - j] * bar
    return u_bar, phi_bar, theta_bar


@kernel
def from_partial(partial: np.ndarray, sign: float) -> tuple[np.ndarray, np.ndarray]:
    """Map partial autocorrelations to AR (`sign` 1) or MA (-1) coefficients, with the Jacobian.

    Values in (-1, 1) give exactly the stationary, or the invertible, polynomials.
    """
    order = partial.size
    values, jacobian = np.zeros(order), np.zeros((order, order))
    for k in range(order):
        before, earlier = values.copy(), jacobian.copy()
        for j in range(k):
            values[j] -= sign * partial[k] * before[k - 1 - j]
            jacobian[j, k] = -sign * before[k - 1 - j]
            for i in range(k):
                jacobian[j, i] -= sign * partial[k] * earlier[k - 1 - j, i]
        values[k], jacobian[k, k] = partial[k], 1.0
    return values, jacobian


@kernel
def is_stable(coefficients: np.ndarray, sign: float) -> bool:
    """Whether AR (`sign` 1) coefficients are stationary, or MA (-1) ones invertible."""
    values = coefficients.copy()
    for k in range(values.size - 1, -1, -1):
        last, before = values[k], values.copy()
        if not abs(last) < 1:
            return False
        for j in range(k):
            values[j] = (before[j] + sign * last * before[k - 1 - j]) / (1 - last * last)
    return True
