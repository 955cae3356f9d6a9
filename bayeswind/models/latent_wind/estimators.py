"""The paper's two point estimators: the method of moments, and maximum likelihood by EM."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from bayeswind.errors import InputError
from bayeswind.kernels.kalman.em import accelerated, fit_dynamics
from bayeswind.kernels.kalman.system import System
from bayeswind.models.latent_wind.design import Design
from bayeswind.models.latent_wind.noise import fit_noise, guesses, noise_cov
from bayeswind.models.latent_wind.structure import dynamics, system

# A gain in log-likelihood over ten cycles that no longer matters if EM runs out of cycles, as it
# does when creeping toward a singular noise covariance.
_NEGLIGIBLE = 0.05


class Point(NamedTuple):
    """One set of parameters; `noise` is a vector in the sense of `noise_cov`."""

    partials: np.ndarray
    loadings: np.ndarray
    coefficients: np.ndarray
    noise: np.ndarray

    def system(self, design: Design) -> System:
        """Return the matrices of the state-space model."""
        return system(*self[:3], noise_cov(design, self.noise))

    def signed(self) -> "Point":
        """Choose the sign at which a stronger regional wind means stronger winds at the sites."""
        return self if self.loadings.sum() >= 0 else self._replace(loadings=-self.loadings)


def moments(design: Design) -> Point:
    """Match the covariances at lags 0 to 3 by least squares: equation 5 of the paper."""
    unit = np.sqrt(np.diag(design.covs[0]).mean())
    covs = design.covs / unit**2
    sites, order = len(design.sites), design.order
    basis = np.eye(sites) if design.basis is None else np.linalg.qr(design.basis)[0]
    selector = np.eye(3)[design.active]

    def state_covs(partials: np.ndarray) -> np.ndarray:
        first, second = dynamics(*partials)[0][0, :2]
        auto = [1.0, partials[0]]
        for _ in range(4):
            auto.append(first * auto[-1] + second * auto[-2])
        k, i, j = np.ogrid[:4, :3, :3]
        return np.array(auto)[np.abs(k + i - j)]

    def misfit(vector: np.ndarray) -> tuple[float, np.ndarray]:
        partials = vector[:order]
        loadings = basis @ vector[order:].reshape(-1, len(selector)) @ selector
        states = state_covs(partials)
        errors = loadings @ states @ loadings.T - covs
        # The noise takes up whatever part of lag 0 is a covariance.
        values, vectors = np.linalg.eigh(errors[0])
        errors[0] = (vectors * np.maximum(values, 0)) @ vectors.T
        by_loadings = 2 * (errors @ loadings @ states.mT + errors.mT @ loadings @ states).sum(0)
        by_states = 2 * loadings.T @ errors @ loadings
        nudged = [(state_covs(partials + h) - states) / 1e-7 for h in 1e-7 * np.eye(order)]
        by_partials = [np.vdot(by_states, change) for change in nudged]
        return (errors**2).sum(), np.r_[by_partials, (basis.T @ by_loadings @ selector.T).ravel()]

    rho = np.clip(np.vdot(covs[3], covs[2]) / (np.vdot(covs[2], covs[2]) + 1e-12), 0.1, 0.95)
    common, delay, _ = design.common_wind()
    loadings = (np.outer(common, [0.15, 0.6, 0.15]) + np.outer(delay, [-1, 0, 1])) / unit
    start = np.r_[rho, np.zeros(order - 1), (basis.T @ loadings @ selector.T).ravel()]
    bounds = [(-0.99, 0.99)] * order + [(-np.inf, np.inf)] * (len(start) - order)
    best = optimize.minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=bounds).x

    loadings = basis @ best[order:].reshape(-1, len(selector)) @ selector
    values, vectors = np.linalg.eigh(covs[0] - loadings @ state_covs(best[:order])[0] @ loadings.T)
    # Least squares can leave the noise singular: give each direction a tenth of its variance.
    floor = 0.1 * np.abs(np.einsum("ik,ij,jk->k", vectors, covs[0], vectors))
    noise = unit**2 * (vectors * np.maximum(values, floor + 1e-9)) @ vectors.T
    return Point(best[:order], unit * loadings, design.climate, fit_noise(design, noise)).signed()


def maximum_likelihood(design: Design, restrained: bool = False) -> tuple[Point, bool]:
    """Run EM from the moment estimate, and say whether it converged.

    The likelihood can have a local maximum for each timing of the regional wind, so EM also starts
    with it a step early and a step late. If `restrained`, the loadings have their default
    prior, and EM goes only as far as a search for the posterior's mode needs.
    """
    start = moments(design)
    shifts = (0, 1, -1) if len(design.active) == 3 else (0,)
    starts = [start._replace(loadings=np.roll(start.loadings, k, axis=1)) for k in shifts]
    starts += [start._replace(noise=x) for x in guesses(design, noise_cov(design, start.noise))]
    restraint = design.loading_sd**-2 if restrained else np.zeros(3)
    runs = (_climb(design, point, restraint, 12 if restrained else 20) for point in starts)
    _, point, gain = max(runs, key=lambda run: run[0])
    if gain and not restrained:
        _, point, gain = _climb(design, point, restraint, 500)
    return point.signed(), gain < _NEGLIGIBLE


def _climb(
    design: Design, start: Point, restraint: np.ndarray, cycles: int
) -> tuple[float, Point, float]:
    """Return the value reached, its point and the latest gain."""
    cuts = np.cumsum([part.size for part in start])[:-1]

    def unpack(vector: np.ndarray) -> Point:
        parts = zip(np.split(vector, cuts), start, strict=True)
        return Point(*(part.reshape(like.shape) for part, like in parts))

    def step(vector: np.ndarray) -> tuple[float, np.ndarray]:
        point = unpack(vector)
        try:
            with np.errstate(all="ignore"):
                value, moved = em_step(design, point, restraint)
        except np.linalg.LinAlgError:
            return -np.inf, vector
        penalty = 0.5 * (restraint * point.loadings**2).sum()
        return value - penalty, np.concatenate([part.ravel() for part in moved])

    first = np.concatenate([part.ravel() for part in start])
    value, vector, gain = accelerated(step, first, cycles, rough=bool(restraint.any()))
    if value == -np.inf:
        raise InputError(
            "The likelihood has no maximum: some site is an exact combination of others. "
            "Drop such sites, give a longer record, or use noise='diagonal'."
        )
    return value, unpack(vector), gain


def em_step(design: Design, point: Point, restraint: np.ndarray) -> tuple[float, Point]:
    """Return the log-likelihood at a point, and a better point.

    `restraint` is the precision of a prior on the lead, current and lagged loadings, or zeros.
    """
    current = point.system(design)
    smoothed = current.smooth(design.record)
    if smoothed.log_likelihood == -np.inf:
        return -np.inf, point
    sums, steps = smoothed.moments, len(design.times)
    sites, columns = len(design.sites), len(smoothed.moments) - 3
    y, u, x = np.arange(sites), np.arange(sites, columns), columns + np.array(design.active)

    # Least squares on the states, with the regressors partialled out.
    on_regressors = np.linalg.solve(sums[np.ix_(u, u)], sums[u])
    rest = sums - sums[:, u] @ on_regressors
    loadings = np.zeros((sites, 3))
    squares, cross, prior = rest[np.ix_(x, x)], rest[np.ix_(y, x)], restraint[design.active]
    loadings[:, design.active] = (
        linalg.solve_sylvester(current.noise_cov, squares / prior, cross / prior)
        if prior.any()
        else np.linalg.solve(squares, cross.T).T
    )
    if design.basis is not None:
        weighted = np.linalg.solve(current.noise_cov, design.basis).T
        loadings = design.basis @ np.linalg.solve(weighted @ design.basis, weighted @ loadings)
    coefficients = on_regressors[:, y].T - loadings @ on_regressors[:, columns:].T
    residual = np.hstack([np.eye(sites), -coefficients, -loadings])
    noise = fit_noise(design, residual @ sums @ residual.T / steps, point.noise)

    # The gradient by the first state's covariance is another way to write that state's moments.
    start_cov, count = current.start_cov, len(design.lengths)
    first = count * start_cov + 2 * start_cov @ smoothed.gradients[2] @ start_cov
    partials, sd = fit_dynamics(sums[columns:, columns:], first, steps, count, point.partials)
    return smoothed.log_likelihood, Point(partials, loadings * sd, coefficients, noise)
