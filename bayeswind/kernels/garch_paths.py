"""Step an ARMA-GARCH or a VAR-GARCH through time: simulation, filtering and forecasts."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayeswind.kernels.garch import pace_terms
from bayeswind.kernels.jit import kernel

# Rows of a state, (row, time, site). Shocks are in units of sigma; the last three are less their
# long-run means.
VALUE, SHOCK, SQUARE, FALL, EXCESS = range(5)


class Process(NamedTuple):
    """One set of parameters, as C-ordered floats. One site is a VAR of size one.

    `mu`, `sigma` and `pace` are (site,); `phi` is (lag, site, site); `theta`, `alpha`, `gamma` and
    `beta` are (site, lag); `correlation` is (site, site). `nu` is infinite for normal shocks.
    """

    mu: np.ndarray
    sigma: np.ndarray
    phi: np.ndarray
    theta: np.ndarray
    alpha: np.ndarray
    gamma: np.ndarray
    beta: np.ndarray
    correlation: np.ndarray
    nu: float
    pace: np.ndarray

    @classmethod
    def of_one_site(
        cls, mu: float, sigma: float, phi: Any, theta: Any, alpha: Any, gamma: Any, beta: Any,
        nu: float, pace: float,
    ) -> "Process":  # fmt: skip
        """Make an ARMA-GARCH from numbers, and from coefficients at lags 1, 2, ..."""
        level, scale, tempo = (np.array([value], float) for value in (mu, sigma, pace))
        ar, ma, a, g, b = (np.array([row], float) for row in (phi, theta, alpha, gamma, beta))
        return cls(level, scale, ar.reshape(-1, 1, 1), ma, a, g, b, np.eye(1), float(nu), tempo)

    def noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Draw standardised shocks, (*shape, site)."""
        z = rng.standard_normal((*shape, self.mu.size)) @ np.linalg.cholesky(self.correlation).T
        if np.isinf(self.nu):
            return z
        return z * np.sqrt((self.nu - 2) / rng.chisquare(self.nu, (*shape, 1)))

    def new_state(self, steps: int) -> np.ndarray:
        """Make room for a series that starts at its mean."""
        state = np.zeros((5, steps, self.mu.size))
        state[VALUE] = self.mu
        return state

    def sample(self, steps: int, warm_up: int, rng: np.random.Generator) -> np.ndarray:
        """Draw a series, (time, site), after `warm_up` steps that are dropped."""
        state = self.new_state(warm_up + steps)
        advance(self, state, 0, self.noise((warm_up + steps,), rng))
        return state[VALUE, warm_up:]

    def spectra(self, frequencies: np.ndarray) -> np.ndarray:
        """Return 2 pi times each site's spectral density, at radians a step: (frequency, site)."""

        def back(count: int) -> np.ndarray:
            return np.exp(-1j * np.outer(frequencies, np.arange(1, count + 1)))

        gain = np.linalg.inv(np.eye(self.mu.size) - np.tensordot(back(len(self.phi)), self.phi, 1))
        gain = gain * (self.sigma * (1 + back(self.theta.shape[1]) @ self.theta.T))[:, None]
        return ((gain @ self.correlation) * gain.conj()).sum(axis=-1).real


@kernel
def _predict(p: Process, state: np.ndarray, t: int, mean: np.ndarray, scale: np.ndarray) -> None:
    """Set each site's EXCESS at `t`, and the mean and scale in ``value = mean + scale * shock``."""
    mu, phi, theta, alpha, gamma, beta = p.mu, p.phi, p.theta, p.alpha, p.gamma, p.beta
    for i in range(mu.size):
        expected, pull, echo, excess = mu[i], 1.0, 0.0, 0.0
        for j in range(phi.shape[0]):
            for k in range(mu.size):
                expected += phi[j, i, k] * (state[VALUE, max(t - j - 1, 0), k] - mu[k])
                pull -= phi[j, i, k]
        for j in range(min(t, theta.shape[1])):
            echo += theta[i, j] * state[SHOCK, t - j - 1, i]
        for j in range(min(t, alpha.shape[1])):
            excess += alpha[i, j] * state[SQUARE, t - j - 1, i]
            excess += gamma[i, j] * state[FALL, t - j - 1, i]
        for j in range(min(t, beta.shape[1])):
            excess += beta[i, j] * state[EXCESS, t - j - 1, i]
        _, factor, drift = pace_terms(state[VALUE, max(t - 1, 0), i] - mu[i], p.pace[i])
        state[EXCESS, t, i], scale[i] = excess, p.sigma[i] * factor
        mean[i] = expected + pull * drift + scale[i] * echo


@kernel
def advance(p: Process, state: np.ndarray, start: int, noise: np.ndarray) -> None:
    """Simulate from step `start` on, a step for each row of standardised shocks in `noise`."""
    mean, scale = np.empty(p.mu.size), np.empty(p.mu.size)
    for t in range(start, start + len(noise)):
        _predict(p, state, t, mean, scale)
        for i in range(mean.size):
            shock = noise[t - start, i] * math.sqrt(1 + state[EXCESS, t, i])
            state[VALUE, t, i], state[SHOCK, t, i] = mean[i] + scale[i] * shock, shock
            state[SQUARE, t, i], state[FALL, t, i] = shock**2 - 1, min(shock, 0.0) ** 2 - 0.5


@kernel
def _truncated_moments(low: float, high: float) -> tuple[float, float]:
    """Mean and variance of a standard normal within an interval, which may be a point."""
    side = -1.0 if low > 0 else 1.0  # the lower tail keeps its precision
    a, b = max(min(side * low, side * high), -40.0), min(max(side * low, side * high), 40.0)
    mass = (math.erfc(-b / math.sqrt(2)) - math.erfc(-a / math.sqrt(2))) * math.sqrt(math.pi / 2)
    if b - a < 1e-3 or mass < 1e-100:
        return min(max(0.0, low), high), 0.0
    at_a, at_b = math.exp(-a * a / 2) / mass, math.exp(-b * b / 2) / mass
    mean = at_a - at_b
    return side * mean, max(1 + a * at_a - b * at_b - mean * mean, 0.0)


@kernel
def follow(
    p: Process,
    state: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    origins: np.ndarray,
    noise: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Filter a record, and simulate onward from each of the increasing steps in `origins`.

    Each value is known to lie between `low` and `high`, (time, site): a point, a rounding step or,
    in a gap, the whole line. It is replaced by its mean given the past and that interval, and what
    stays uncertain is carried forward as one variance. No path sees a value after its origin.

    `noise` is (origin, 1 + lead, site), and its first lead places the value at the origin. `paths`,
    (origin, lead, site), receives the result. `state` needs room for the record and the leads.
    """
    sites, done = p.mu.size, 0
    mean, scale, doubt, best = np.empty(sites), np.empty(sites), np.zeros(sites), np.empty(sites)
    for t in range(len(low)):
        _predict(p, state, t, mean, scale)
        for i in range(sites):
            carry = (p.phi[0, i, i] if len(p.phi) else 0.0) + (p.theta[i, 0] if p.theta.size else 0)
            # The cap, and the doubt at the start, are the variance of a standardised series.
            inherited = min(carry**2 * doubt[i], 1.0) if t else 1.0
            fresh = scale[i] ** 2 * (1 + state[EXCESS, t, i])
            sd, share = math.sqrt(inherited + fresh), fresh / (inherited + fresh)
            moved, left = _truncated_moments(
                (low[t, i] - mean[i]) / sd, (high[t, i] - mean[i]) / sd
            )
            best[i], doubt[i] = mean[i] + sd * moved, left * sd**2
            shock = share * sd * moved / scale[i]
            unsure = (1 + state[EXCESS, t, i]) * (1 - share * (1 - left))
            state[VALUE, t, i], state[SHOCK, t, i] = best[i], shock
            state[SQUARE, t, i] = shock**2 + unsure - 1
            state[FALL, t, i] = min(shock, 0.0) ** 2 + unsure / 2 - 0.5
        if done < origins.size and origins[done] == t:
            for i in range(sites):
                state[VALUE, t, i] += math.sqrt(doubt[i]) * noise[done, 0, i]
            advance(p, state, t + 1, noise[done, 1:])
            for i in range(sites):
                state[VALUE, t, i] = best[i]
                for lead in range(paths.shape[1]):
                    paths[done, lead, i] = state[VALUE, t + 1 + lead, i]
            done += 1
