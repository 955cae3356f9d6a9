"""The model's matrices, written once for NumPy arrays and PyTensor tensors alike."""

from typing import Any

import numpy as np

from bayeswind.kernels.kalman.system import System

_SHIFT = np.eye(3, k=-1)
_FIRST, _SECOND = np.eye(9)[:2].reshape(2, 3, 3)


def dynamics(rho: Any, rho2: Any = 0.0) -> tuple[Any, Any]:
    """Return the transition and shock covariance of the state (lead, current, lag).

    `rho` and `rho2` are the regional wind's partial autocorrelations, and its variance is one.
    """
    transition = rho * (1 - rho2) * _FIRST + rho2 * _SECOND + _SHIFT
    return transition, (1 - rho**2) * (1 - rho2**2) * _FIRST


def system(
    partials: np.ndarray, loadings: np.ndarray, coefficients: np.ndarray, noise_cov: np.ndarray
) -> System:
    """Gather one set of parameters as a state-space system."""
    return System(*dynamics(*partials), loadings, coefficients, noise_cov)


def spatial_cov(
    form: str, offsets: Any, sd: Any, reach: Any, anisotropy: Any, skew: Any, nugget: Any, xp: Any
) -> Any:
    """Return the Gaussian or wave covariance; `xp` is ``numpy`` or ``pytensor.tensor``.

    In the paper's terms `anisotropy` is theta 1, and theta 2 is ``2 * skew * sqrt(anisotropy)``,
    so that any skew between -1 and 1 gives a valid distance.
    """
    north, east = offsets[0] / reach, offsets[1] * xp.sqrt(anisotropy) / reach
    squared = north**2 + east**2 + 2 * skew * north * east
    if form == "gaussian":
        correlation = xp.exp(-squared)
    else:
        distance = xp.sqrt(squared + 1e-14)
        correlation = xp.sin(distance) / distance
    return sd[:, None] * sd[None, :] * (correlation + nugget * xp.eye(sd.shape[0]))


def lagged_cov(model: System, lag: int) -> np.ndarray:
    """Return the covariance of each site (rows) with each site `lag` steps later (columns)."""
    states = model.start_cov @ np.linalg.matrix_power(model.transition.T, lag)
    return model.loadings @ states @ model.loadings.T + (lag == 0) * model.noise_cov
