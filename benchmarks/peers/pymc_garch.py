"""`ArmaGarch(pace=False)` in stock PyMC, with a scan."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor

from benchmarks.peers.stock import sampled


def run(x: np.ndarray, **settings: Any) -> dict:
    with pm.Model() as model:
        mu, sigma = pm.Normal("mu", 0, 1), pm.LogNormal("sigma", -1, 1)
        phi, theta = pm.Uniform("phi", -1, 1), pm.Uniform("theta", -1, 1)
        persistence, share = pm.Beta("persistence", 4, 1.5), pm.Beta("shock_share", 2, 8)
        above_two = pm.distributions.transforms.Interval(2, None)
        nu = pm.Wald("nu", mu=14, lam=16, alpha=2, default_transform=above_two)
        alpha, beta = persistence * share, persistence * (1 - share)
        errors = x[1:] - mu - phi * (x[:-1] - mu)
        constants = [theta, sigma**2 * (1 - persistence), alpha, beta]

        def step(*tensors: Any) -> tuple:
            error, shock, h, theta, omega, alpha, beta = tensors
            shock = error - theta * shock
            return shock, omega + alpha * shock**2 + beta * h

        shocks, later = pytensor.scan(
            step, errors, [0 * sigma, sigma**2], constants, return_updates=False
        )
        h = pm.math.concatenate([sigma[None] ** 2, later[:-1]])
        shock = pm.StudentT.dist(nu, sigma=pm.math.sqrt(h * (1 - 2 / nu)))
        pm.Potential("series", pm.logp(shock, shocks).sum())
    return sampled(model, **settings)
