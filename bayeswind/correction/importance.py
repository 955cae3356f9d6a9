"""Importance sampling of a campaign's scales, and the one way in which draws are resampled."""

from collections.abc import Callable

import numpy as np
from scipy import optimize
from scipy.special import softmax

from bayeswind.correction.campaign import Campaign
from bayeswind.correction.projection import Conditional, Projection
from bayeswind.kernels.ar_mixture import log_density

_TAILS = 8  # degrees of freedom of the proposal
_ROUNDS = 8


def effective_draws(log_weights: np.ndarray) -> float:
    """How many equally weighted draws these are worth (Kish's measure); zero if none counts."""
    return float(1 / (softmax(log_weights) ** 2).sum()) if np.isfinite(log_weights).any() else 0.0


def resampled(log_weights: np.ndarray, count: int) -> np.ndarray:
    """Pick rows evenly by weight. They stay in order, so that repeats lower the effective size."""
    cumulative = np.cumsum(softmax(log_weights))
    return np.searchsorted(cumulative / cumulative[-1], (np.arange(count) + 0.5) / count)


def picked(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pick one column in each row by weight."""
    within = np.cumsum(softmax(log_weights, axis=1), axis=1)[:, :-1]
    return (within < stratified(len(within), rng)[:, None]).sum(axis=1)


def stratified(count: int, rng: np.random.Generator) -> np.ndarray:
    """Evenly spread probabilities, in random order."""
    return (rng.permutation(count) + 0.5) / count


def scales_at(campaign: Campaign, scores: np.ndarray) -> np.ndarray:
    """Turn (..., scale) normal scores under the priors into the scales of `Campaign.names`."""
    each = [campaign.priors[name].at(scores[..., k]) for k, name in enumerate(campaign.names)]
    return np.stack(each, axis=-1)


def laplace(campaign: Campaign) -> tuple[np.ndarray, np.ndarray]:
    """Find the mode of the scales' scores, and the covariance there."""
    count, step = len(campaign.names), 0.05

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        scales, above, below = scales_at(campaign, point + np.array([[0], [step], [-step]]))
        value, slope = log_density(scales, *campaign.kernel_data.values())
        return point @ point / 2 - value, point - slope * (above - below) / (2 * step)

    limits, options = [(-12, 12)] * count, {"gtol": 0.05, "maxiter": 50}
    mode = optimize.minimize(loss, np.zeros(count), jac=True, bounds=limits, options=options)
    curvature = np.array([loss(mode.x + move)[1] - mode.jac for move in step * np.eye(count)])
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / (2 * step))
    return mode.x, vectors / np.maximum(values, 0.7) @ vectors.T


def sample_scales(
    projection: Projection,
    proposals: int,
    rng: np.random.Generator,
    log_factor: Callable[[Conditional], np.ndarray] | None = None,
) -> tuple[np.ndarray, Conditional, np.ndarray]:
    """Draw scales from their posterior times a factor, moving the proposal until weights are even.

    Returns the scales, their solved regressions, and the logarithms of their weights.
    """
    centre, cov = laplace(projection.campaign)
    for _ in range(_ROUNDS):
        steps = rng.standard_normal((proposals, len(centre)))
        steps /= np.sqrt(rng.chisquare(_TAILS, (proposals, 1)) / _TAILS)
        points = centre + steps @ np.linalg.cholesky(cov).T
        scales = scales_at(projection.campaign, points)
        solved = projection.condition(scales)
        log_weights = solved.log_density - (points**2).sum(axis=1) / 2
        log_weights += (_TAILS + len(centre)) / 2 * np.log1p((steps**2).sum(axis=1) / _TAILS)
        log_weights += 0 if log_factor is None else log_factor(solved)
        log_weights[np.isnan(log_weights)] = -np.inf
        if not 0 < effective_draws(log_weights) < 0.3 * proposals:
            break
        # Flattened weights keep one lucky point from becoming the whole next proposal.
        for power in 0.7 ** np.arange(30):
            if effective_draws(power * log_weights) > 0.15 * proposals:
                break
        flat = softmax(power * log_weights)
        spread = (points - flat @ points).T * flat @ (points - flat @ points)
        centre, cov = flat @ points, 0.7 * spread + 0.3 * cov
    return scales, solved, log_weights
