"""Point estimates of a network's parameters: starting values, and maximum likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, signal, special

from bayeswind.kernels.arfima.filters import from_partial
from bayeswind.kernels.arfima.gaps import fill
from bayeswind.kernels.arfima.network import Record, network_logp, summarise
from bayeswind.kernels.arfima.process import Process, correlation

TYPICAL_BETA = 0.0015  # per km
_PREWHITENING_ORDER = 9
_RIDGE_DAYS = 5


class Parameters(NamedTuple):
    """One value of every parameter."""

    alpha: float
    beta: float
    d: float
    phi_pacf: np.ndarray
    theta_pacf: np.ndarray
    sigma: float
    mu: np.ndarray

    @property
    def process(self) -> Process:
        """The process in time that every station shares."""
        phi, theta = from_partial(self.phi_pacf, 1.0)[0], from_partial(self.theta_pacf, -1.0)[0]
        return Process(self.d, phi, theta)

    @property
    def arguments(self) -> tuple:
        """The first arguments of `network_logp`."""
        process = self.process
        return self.alpha, self.beta, self.d, process.phi, process.theta, self.sigma, self.mu

    def cov(self, distances: np.ndarray) -> np.ndarray:
        """Return the innovations' covariance."""
        return self.sigma**2 * correlation(self.alpha, self.beta, distances)


def seasonal_curve(series: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    """Fit one curve to (site, time) series with gaps, by least squares about each site's mean."""
    seen = np.isfinite(series)
    counts, means = seen.sum(axis=1), np.nanmean(series, axis=1)
    shares = seen @ harmonics.T / counts[:, None]
    normal = (harmonics * seen.sum(axis=0)) @ harmonics.T - (shares.T * counts) @ shares
    # The ridge matters only where some seasons were never measured.
    ridge = _RIDGE_DAYS * len(series) * np.eye(len(harmonics))
    return np.linalg.solve(normal + ridge, harmonics @ np.nansum(series - means[:, None], axis=0))


def _spatial_start(x: np.ndarray, distances: np.ndarray) -> tuple[float, float]:
    """Regress log correlation on distance, each pair over the days that it shares."""
    seen, x = np.isfinite(x).astype(float), np.nan_to_num(x)
    squares = x**2 @ seen.T
    usable = np.tril((seen @ seen.T >= 10) & (squares * squares.T > 0), -1)
    if not usable.any():
        return 0.9, TYPICAL_BETA
    logs = np.log(np.maximum((x @ x.T)[usable] / np.sqrt(squares * squares.T)[usable], 0.05))
    apart = distances[usable]
    beta = -np.polyfit(apart, logs, 1)[0] if np.ptp(apart) > 1 else TYPICAL_BETA
    beta = float(np.clip(beta, 1e-5, 0.1))
    return float(np.clip(np.exp(np.mean(logs + beta * apart)), 0.05, 0.999)), beta


def _yule_walker(y: np.ndarray, order: int) -> np.ndarray:
    """Partial autocorrelations that all the rows share."""
    n = y.shape[1]
    sums = np.array([np.sum(y[:, lag:] * y[:, : n - lag]) for lag in range(order + 1)])
    return np.array(
        [linalg.solve_toeplitz(sums[:k], sums[1 : k + 1])[-1] for k in range(1, order + 1)]
    )


def _memory_start(y: np.ndarray) -> float:
    """Find d from how slowly the variance of a mean falls, once short memory is filtered out."""
    m, n = y.shape
    lengths = [length for length in 20 * 2 ** np.arange(8) if 8 * length <= n]
    if len(lengths) < 2:
        return 0.25
    short, _ = from_partial(_yule_walker(y, _PREWHITENING_ORDER), 1.0)
    y = signal.lfilter(np.r_[1.0, -short], 1.0, y)
    means = [y[:, : n // k * k].reshape(m, -1, k).mean(axis=2) for k in lengths]
    variances = [block.var(axis=1, ddof=1).mean() for block in means]
    slope = np.polyfit(np.log(lengths), np.log(variances), 1)[0]
    return float(np.clip((1 + slope) / 2, 0.05, 0.45))


def starting_values(
    series: np.ndarray, distances: np.ndarray, order: tuple[int, int]
) -> Parameters:
    """Follow section 4.2 of the paper on (site, time) series without gaps. MA terms start at 0."""
    mu = np.nanmean(series, axis=1)
    x = series - mu[:, None]
    alpha, beta = _spatial_start(x, distances)
    y = linalg.solve_triangular(
        np.linalg.cholesky(correlation(alpha, beta, distances)), x, lower=True
    )
    d = _memory_start(y)
    partial = _yule_walker(Process(d).innovations(y), order[0])
    sigma = float(Process(d, from_partial(partial, 1.0)[0]).innovations(y).std())
    return Parameters(alpha, beta, d, partial, np.zeros(order[1]), sigma, mu)


def maximum_likelihood(record: Record, start: Parameters) -> Parameters:
    """Maximise over all but the means, which stay as in `start`."""
    p, q = len(start.phi_pacf), len(start.theta_pacf)

    def unpack(z: np.ndarray) -> Parameters:
        alpha, beta, sigma = special.expit(z[0]), np.exp(z[1]), np.exp(z[3])
        return Parameters(alpha, beta, z[2], z[4 : 4 + p], z[4 + p :], sigma, start.mu)

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        at = unpack(z)
        value, alpha, beta, d, phi, theta, sigma, _ = network_logp(*at.arguments, *record)
        phi = phi @ from_partial(at.phi_pacf, 1.0)[1]
        theta = theta @ from_partial(at.theta_pacf, -1.0)[1]
        slopes = np.r_[alpha * at.alpha * (1 - at.alpha), beta * at.beta, d, sigma * at.sigma]
        return -value / record.rows.size, -np.r_[slopes, phi, theta] / record.rows.size

    first = special.logit(start.alpha), np.log(start.beta), start.d, np.log(start.sigma)
    best = optimize.minimize(
        loss,
        np.r_[first, start.phi_pacf, start.theta_pacf],
        jac=True,
        method="L-BFGS-B",
        bounds=[(-5, 14), (-14, 0), (0.001, 0.495), (-9, 3), *[(-0.98, 0.98)] * (p + q)],
        options={"ftol": 1e-13, "gtol": 1e-8},
    )
    return unpack(best.x)


def complete(
    series: np.ndarray, distances: np.ndarray, order: tuple[int, int]
) -> tuple[np.ndarray, float]:
    """Fill a network's gaps with one draw, by stochastic EM.

    Returns the completed series, and the weight that makes their likelihood as wide as the error
    of an estimate from them: a missing share F costs that much information, and the draw adds
    F / (1 + F) to the variance.
    """
    share = float(np.isnan(series).mean())
    if share == 0:
        return series, 1.0
    rng = np.random.default_rng(0)  # a model's likelihood depends on its data alone
    order = (order[0] + 2 * order[1], 0)  # for a fill, AR terms stand in well for MA terms
    mu = np.nanmean(series, axis=1)
    x = series - mu[:, None]
    alpha, beta = _spatial_start(x, distances)
    at = Parameters(alpha, beta, 0.25, np.zeros(0), np.zeros(0), np.nanstd(x), mu)
    # Each round shrinks the error of the first guess by about the missing share.
    for remaining in range(min(int(np.log(0.003) / np.log(share)), 20), -1, -1):
        filled = fill(series, at.process, at.cov(distances), rng)
        if remaining:
            start = starting_values(filled, distances, order)
            at = maximum_likelihood(summarise(filled, distances, order), start)
    return filled, (1 - share**2) / (1 + 2 * share)
