"""The site model with all but its scales integrated out, in coordinates that NUTS follows well.

Everything that differs between campaigns is ``pm.Data``, so a further site compiles nothing.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeswind.correction import memory
from bayeswind.correction.campaign import Campaign
from bayeswind.correction.scales import SCORES
from bayeswind.kernels import ar_mixture
from bayeswind.ops.base import KernelOp

_regression = KernelOp(ar_mixture.log_density, parameters=1)


def marginal_model(campaign: Campaign, scores: np.ndarray) -> tuple[pm.Model, np.ndarray]:
    """Build the model, whose ``scales`` are `Campaign.names`; and the ``point`` at these scores.

    The point has the logs of the scales, but for two shapes of their posterior. A campaign fixes
    the total of noise and weather far better than its split, which in logs is a bent ridge. So
    these become the logs of their root sum of squares and of their ratio. And it says little of a
    drift that the weather hides, but much of a larger one: in logs, a wall at which NUTS diverges.
    So the drift is a softplus. A replaced prior maps each of these scales on to its own quantile.
    """
    priors = [campaign.priors[name] for name in campaign.names]
    centre, sd = np.array([(prior.log_median, prior.log_sd) for prior in priors]).T
    start, log_unit = centre + sd * scores, np.zeros(len(priors))
    noise, weather, drift = np.eye(3, len(priors)) * campaign.drift
    if campaign.drift:
        slowest = memory.basis(np.pi / np.array([np.ptp(campaign.days) + 1]))[0]
        power = campaign.kernel_data["components"][:3] @ slowest
        log_unit[2] = np.log(np.exp(2 * centre[:2]) @ power[:2] / power[2]) / 2
        size = np.exp(start[2] - log_unit[2])
        total, ratio = np.logaddexp(*(2 * start[:2])) / 2, start[1] - start[0]
        start[:3] = total, ratio, size + np.log(-np.expm1(-size))

    with pm.Model(model=None) as model:
        point = logs = pm.Flat("point", shape=len(priors))
        log_jacobian = 0.0
        if campaign.drift:
            bent = pt.log(pt.softplus(point[2]))
            logs = point + weather * point[0] - (noise + weather) * pt.softplus(2 * point[1]) / 2
            logs += drift * (bent - point[2]) + pm.Data("log_unit", log_unit)
            log_jacobian = -pt.softplus(-point[2]) - bent
        z = (logs - pm.Data("centre", centre)) / pm.Data("sd", sd)
        if any(prior.table is not None for prior in priors):
            tables = pm.Data("tables", np.log([prior.at(SCORES) for prior in priors]))
            logs = interpolated(z, SCORES, tables, np.arange(len(priors)))
        scales = pm.Deterministic("scales", pt.exp(logs))
        data = [pm.Data(*item) for item in campaign.kernel_data.items()]
        pm.Potential("posterior", _regression(scales, *data) - (z**2).sum() / 2 + log_jacobian)
    return model, start


def interpolated(x: Any, grid: np.ndarray, table: Any, *rows: Any) -> Any:
    """Read a table on an even grid, along its last axis, in straight lines that go on past it."""
    place, table = (x - grid[0]) / (grid[1] - grid[0]), pt.as_tensor_variable(table)
    cell = pt.clip(place.astype("int64"), 0, len(grid) - 2)
    low = table[*rows, cell]
    return low + (place - cell) * (table[*rows, cell + 1] - low)
