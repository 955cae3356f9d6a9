"""Importance sampling of a campaign's sizes: the posterior that NUTS finds, at far less cost."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from bayeswind.kernels.ar_mixture import log_density
from bayeswind.models.weather_drift.projection import Conditional, Projection

_TAILS = 8  # degrees of freedom of the proposal
_ROUNDS = 8


def laplace(projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    """Find the mode of the log sizes under the default priors, and the covariance there."""
    campaign = projection.campaign

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        sizes = np.exp(campaign.log_median + campaign.log_sd * point)
        value, slope = log_density(
            sizes, campaign.components, campaign.variances, *projection.data.values()
        )
        return point @ point / 2 - value, point - sizes * campaign.log_sd * slope

    count = len(campaign.log_sd)
    limits, options = [(-12, 12)] * count, {"gtol": 0.05, "maxiter": 50}
    mode = optimize.minimize(loss, np.zeros(count), jac=True, bounds=limits, options=options)
    curvature = (
        np.array([loss(mode.x + 0.05 * step)[1] - mode.jac for step in np.eye(count)]) / 0.05
    )
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    root = campaign.log_sd[:, None] * vectors / np.sqrt(np.maximum(values, 0.7))
    return campaign.log_median + campaign.log_sd * mode.x, root @ root.T


def resample(
    projection: Projection,
    log_target: Callable[[np.ndarray, Conditional], np.ndarray],
    *,
    proposals: int,
    draws: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Conditional, float]:
    """Draw sizes from a density on their logs, moving the proposal until the weights are even.

    Returns the sizes, their solved regressions, and the weights' effective sample size.
    """
    centre, cov = laplace(projection)
    for _ in range(_ROUNDS):
        steps = rng.standard_normal((proposals, len(centre)))
        steps /= np.sqrt(rng.chisquare(_TAILS, (proposals, 1)) / _TAILS)
        points = centre + steps @ np.linalg.cholesky(cov).T
        solved = projection.condition(np.exp(points))
        log_weights = log_target(points, solved)
        log_weights += (_TAILS + len(centre)) / 2 * np.log1p((steps**2).sum(axis=1) / _TAILS)
        weights = _normalised(log_weights)
        effective = 1 / (weights @ weights)
        if effective > 0.3 * proposals:
            break
        # Flattened weights keep one lucky point from becoming the whole next proposal.
        for power in 0.7 ** np.arange(30):
            flat = _normalised(power * log_weights)
            if 1 / (flat @ flat) > 0.15 * proposals:
                break
        centre, cov = flat @ points, 0.7 * np.cov(points.T, aweights=flat) + 0.3 * cov
    marks = (rng.random() + np.arange(draws)) / draws
    rows = rng.permutation(np.minimum(np.searchsorted(np.cumsum(weights), marks), proposals - 1))
    return np.exp(points[rows]), solved.take(rows), effective


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(np.nan_to_num(log_weights - np.nanmax(log_weights), nan=-np.inf))
    return weights / weights.sum()
