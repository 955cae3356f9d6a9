"""An observed variable's log likelihood for each time step, given the steps before."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.tensor.random.basic import MvNormalRV

from bayeswind.ops.base import NumpyOp
from bayeswind.ops.series import SeriesRV, over_batch


def scored(rv: Any) -> Any:
    """Return where a variable's values count in its density."""
    op = rv.owner.op
    return op.scored(*op.dist_params(rv.owner)) if isinstance(op, SeriesRV) else pt.constant(True)


def one_step(model: pm.Model, rv: Any, seen: np.ndarray) -> Any:
    """Return the graph of the log likelihood of each step's `seen` values, in the free variables.

    An Op with a method ``one_step``, as `SeriesRV` has, supplies them. ``MvNormal`` takes its
    values in order. Any other distribution has the terms that PyMC gives it.
    """
    op, value = rv.owner.op, model.rvs_to_values[rv]
    if hasattr(op, "one_step"):

        def steps(*arrays: np.ndarray) -> np.ndarray:
            ndims = (op.ndim_supp, op.ndim_supp, *op.ndims_params)
            return over_batch(op.one_step, arrays, ndims, None)

        terms = NumpyOp(steps, rv.ndim - op.ndim_supp + 1)(value, seen, *op.dist_params(rv.owner))
    elif isinstance(op, MvNormalRV):
        mean, cov = op.dist_params(rv.owner)
        root = pt.linalg.cholesky(cov)
        errors = pt.linalg.solve_triangular(root, value - mean, lower=True, b_ndim=1)
        terms = -(errors**2 + np.log(2 * np.pi)) / 2 - pt.log(pt.diagonal(root, 0, -2, -1))
    else:
        terms = pm.logp(rv, value, warn_rvs=False)
    data = {other: model.rvs_to_values[other] for other in model.observed_RVs}
    return graph_replace(terms, data, strict=False)
