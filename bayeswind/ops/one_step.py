"""An observed variable's log likelihood for each time step, given the steps before."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.tensor.random.basic import MvNormalRV


def scored(rv: Any) -> Any:
    """Return where a variable's values count in its density."""
    op = rv.owner.op
    return op.scored(*op.dist_params(rv.owner)) if hasattr(op, "scored") else pt.constant(True)


def one_step(model: pm.Model, rv: Any, seen: np.ndarray) -> Any:
    """Return the graph of the log likelihood of each step's `seen` values, in the free variables.

    Any distribution but ``MvNormal`` and the package's own has the terms that PyMC gives it.
    """
    op, value = rv.owner.op, model.rvs_to_values[rv]
    if hasattr(op, "one_step"):
        terms = op.by_step(value, seen, *op.dist_params(rv.owner))
    elif isinstance(op, MvNormalRV) and rv.ndim == 1:
        mean, cov = op.dist_params(rv.owner)
        root = pt.linalg.cholesky(cov)
        errors = pt.linalg.solve_triangular(root, value - mean, lower=True)
        terms = -(errors**2 + np.log(2 * np.pi)) / 2 - pt.log(pt.diagonal(root))
    else:
        terms = pm.logp(rv, value, warn_rvs=False)
    data = {other: model.rvs_to_values[other] for other in model.observed_RVs}
    return graph_replace(terms, data, strict=False)
