"""`LatentWind(box_cox=1, harmonics=0, noise="diagonal")` in stock PyMC, with a scan."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from benchmarks.peers.stock import sampled


def system(sites: int, loading_sd: np.ndarray) -> dict[str, Any]:
    """Add the priors to the open model, and return the state-space matrices."""
    rho = pm.Uniform("rho", -1, 1)
    first, apart = np.diag([1.0, 0, 0]), np.abs(np.subtract.outer(range(3), range(3)))
    return {
        "transition": rho * first + np.eye(3, k=-1),
        "state_cov": (1 - rho**2) * first,
        "design": pm.Normal("loadings", 0, loading_sd, shape=(sites, 3)),
        "obs_intercept": pm.Normal("mean", 5, 9, shape=sites),
        "obs_cov": pt.diag(pm.LogNormal("noise_sd", np.log(1.5), 1, shape=sites) ** 2),
        "initial_state_cov": pt.stack([1, rho, rho**2])[apart],
    }


def step(*tensors: pt.TensorVariable) -> tuple:
    y, state, cov, transition, state_cov, loadings, noise = tensors
    error, spread = y - loadings @ state, loadings @ cov @ loadings.T + noise
    root = pt.linalg.cholesky(spread)
    white = pt.linalg.solve_triangular(root, error, lower=True)
    gain = pt.linalg.solve_triangular(root, loadings @ cov, lower=True).T
    logp = -0.5 * (white @ white + y.shape[0] * np.log(2 * np.pi)) - pt.log(pt.diag(root)).sum()
    cov = transition @ (cov - gain @ gain.T) @ transition.T + state_cov
    return transition @ (state + gain @ white), cov, logp


def run(values: np.ndarray, loading_sd: np.ndarray, **settings: Any) -> dict:
    with pm.Model() as model:
        parts = system(values.shape[1], loading_sd)
        *_, logp = pytensor.scan(
            step,
            sequences=[values - parts["obs_intercept"]],
            outputs_info=[pt.zeros(3), parts["initial_state_cov"], None],
            non_sequences=[parts[k] for k in ("transition", "state_cov", "design", "obs_cov")],
            return_updates=False,
        )
        pm.Potential("wind", logp.sum())
    return sampled(model, **settings)
