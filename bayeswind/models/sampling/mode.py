"""Find a density's mode, and the linear map that makes it close to a standard normal there.

Hourly records and networks of close stations give posteriors that are thin, tilted ridges. After
that map NUTS needs a short warm-up, and few gradients a draw.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.optimize import minimize

from bayeswind.errors import InputError

# From a point to the log density and its gradient; -inf and zeros where it is undefined.
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

_WIDEST = 1.4  # no direction is taken to be much wider than a prior
_STEP = 1e-3  # of a difference, in standard deviations
_ROUNDS = 3


def highest(density: Density, *choices: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Climb from each possible start, and return the highest point with its start's `_scales`.

    The starts are those of the first of `choices` that has a possible one.
    """
    for starts in choices:
        peaks = []
        for start in starts:
            if np.isfinite(density(start)[0]):
                scales = _scales(density, start, 1e-3 * np.eye(start.size))
                peaks.append((start + scales @ _climb(density, start, scales), scales))
        if peaks:
            return max(peaks, key=lambda peak: density(peak[0])[0])
    raise InputError(
        "The replaced priors rule out these data, or any stationary process. Use wider priors."
    )


def laplace(density: Density, *choices: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the mode, and a square root of the inverse curvature there."""
    mode, scales = highest(density, *choices)
    for _ in range(_ROUNDS):
        scales = _scales(density, mode, scales)
        step = _climb(density, mode, scales)
        mode = mode + scales @ step
        if step @ step < step.size / 4:  # well within the density's own spread
            break
    return mode, scales


def leading_laplace(
    density: Density, size: int, *choices: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Do `laplace` for the first `size` coordinates, with the others held at the first start."""
    held = choices[0][0][size:]

    def leading(point: np.ndarray) -> tuple[float, np.ndarray]:
        height, slope = density(np.r_[point, held])
        return height, slope[:size]

    mode, scales = laplace(leading, *([start[:size] for start in starts] for starts in choices))
    return np.r_[mode, held], scales


def _scales(density: Density, point: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Improve a guess at the root of the inverse curvature, by differences along its columns."""
    slope = density(point)[1]
    rows = np.array([slope - density(point + _STEP * column)[1] for column in guess.T])
    curvature = rows @ guess / _STEP
    size = 1 / np.sqrt(np.abs(np.diag(curvature)) + 1e-12)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 * size * size[:, None])
    # Away from the mode the curvature need not be positive.
    root = guess @ (size[:, None] * vectors) / np.sqrt(np.maximum(np.abs(values), 1e-10))
    directions, widths, _ = np.linalg.svd(root)
    return directions * np.minimum(widths, _WIDEST) @ directions.T


def _climb(density: Density, start: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return the step to the mode, in units of `scales`."""
    base = density(start)[0]

    def loss(step: np.ndarray) -> tuple[float, np.ndarray]:
        height, slope = density(start + scales @ step)
        # The line search backs away from a high value, but gives up at an infinite one.
        return (base - height if np.isfinite(height) else 1 + step @ step), -scales.T @ slope

    options = {"maxiter": 300, "maxcor": 30, "gtol": 0.01, "ftol": 1e-12}
    return minimize(loss, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x
