"""Parts of EM that need no model: its acceleration, and the M step of a hidden autoregression."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

_MAX_PARTIAL = 0.9999
_TOLERANCE = 1e-3  # the gain in log-likelihood over ten cycles at which EM stops


def accelerated(
    step: Callable[[np.ndarray], tuple[float, np.ndarray]],
    vector: np.ndarray,
    cycles: int,
    rough: bool,
) -> tuple[float, np.ndarray, float]:
    """Iterate `step`, which gives a point's value and the next point, until it gains no more.

    Plain EM creeps, so each two steps are extrapolated (the SQUAREM scheme). Returns the value
    reached, its point, and the gain of the last ten cycles, which is zero at convergence. If
    steps are `rough`, and need not gain, the first loss ends the search.
    """
    history: list[float] = []
    longest = 4.0
    for _ in range(cycles):
        once = step(vector)[1]
        value, twice = step(once)
        history.append(value)
        gain = value - history[-11] if len(history) > 10 else np.inf
        if value == -np.inf or gain < _TOLERANCE or (rough and value < max(history)):
            return value, once, 0.0
        first, bend = once - vector, twice - 2 * once + vector
        stride = np.clip(np.linalg.norm(first) / (np.linalg.norm(bend) + 1e-300), 1, longest)
        reached, beyond = step(step(vector + 2 * stride * first + stride**2 * bend)[1])
        if reached >= value:
            vector, longest = beyond, longest * 4 if stride == longest else longest
        else:
            vector, longest = twice, max(stride / 2, 4.0)
    return value, once, gain


def fit_dynamics(
    sums: np.ndarray, first: np.ndarray, steps: int, stretches: int, start: np.ndarray
) -> tuple[np.ndarray, float]:
    """Fit the autoregression with a free variance, which is then moved into the loadings."""
    count = steps + 2 * stretches

    def variance_and_deviance(rho: float, rho2: float = 0.0) -> tuple[float, float]:
        early, late = 1 - rho**2, (1 - rho**2) * (1 - rho2**2)
        shock = np.array([1, -rho * (1 - rho2), -rho2])
        second = first[1, 1] - 2 * rho * first[1, 2] + rho**2 * first[2, 2]
        variance = (first[2, 2] + second / early + shock @ sums @ shock / late) / count
        log_det = stretches * math.log(early) + steps * math.log(late)
        return variance, math.log(max(variance, 1e-300)) + log_det / count

    # Partial autocorrelations are nearly independent, so one sweep over them is enough.
    partials = start.copy()
    for k in range(len(start)):
        partials[k] = optimize.minimize_scalar(
            lambda value, k=k: variance_and_deviance(*[*partials[:k], value, *partials[k + 1 :]])[
                1
            ],
            bounds=(-_MAX_PARTIAL, _MAX_PARTIAL),
            method="bounded",
            options={"xatol": 1e-9},
        ).x
    return partials, np.sqrt(variance_and_deviance(*partials)[0])
