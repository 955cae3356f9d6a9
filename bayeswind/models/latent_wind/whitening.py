"""Sampling in coordinates where the posterior is close to a standard normal.

Neighbouring sites are so correlated, and the loadings trade off so closely against the noise, that
the posterior of the model as written is a thin, tilted ridge. After a linear change of variables
from the curvature at the mode, which leaves the posterior as it is, NUTS takes about 15 steps.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_expression
from pytensor.compile.mode import Mode
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors
from scipy import linalg, optimize
from threadpoolctl import threadpool_limits

from bayeswind.errors import InputError
from bayeswind.models.sampling import Sampler, sample
from bayeswind.ops.base import KernelOp
from bayeswind.progress import stage

# These graphs run too few times to repay compiling.
_INTERPRETED = Mode(linker="py", optimizer="fast_compile")
_LABEL = "the latent wind"


def sample_whitened(
    model: pm.Model, start: Mapping[str, Any], sampler: Sampler, key: Hashable
) -> xr.DataTree:
    """Sample a model from near `start`; models with one `key` share their compiled code."""
    guess = unconstrained(model, start)
    vector = pt.vector("vector", shape=(sum(value.size for value in guess),))
    ends = np.cumsum([value.size for value in guess])
    pieces = {
        variable: vector[end - value.size : end].reshape(value.shape)
        for variable, value, end in zip(model.value_vars, guess, ends, strict=True)
    }
    logp = graph_replace(model.logp(), pieces)
    logp, data = _hoist_data(logp, model)

    with stage("Finding the posterior's mode", sampler.progress), threadpool_limits(1):
        fixed = graph_replace(logp, {old: pt.constant(x) for old, x in data.items()})
        cost = pytensor.function([vector], [-fixed, -pt.grad(fixed, vector)], mode=_INTERPRETED)
        centre, factor = _laplace(cost, np.concatenate([value.ravel() for value in guess]))

    with pm.Model(model=None) as whitened:
        swaps = {
            old: pm.Data(f"data{k}", data[old]).astype(old.dtype) for k, old in enumerate(data)
        }
        white = pm.Flat("white", shape=centre.shape)
        moved = pm.Data("centre", centre) + pm.Data("factor", factor) @ white
        swaps[vector] = pt.specify_shape(moved, centre.shape)
        pm.Potential("posterior", graph_replace(logp, swaps))
    idata = sample(whitened, sampler, key=key, jitter=2.0, label=_LABEL)

    draws = centre + idata["posterior"]["white"].values @ factor.T
    idata["posterior"] = _constrained(model, np.split(draws, ends[:-1], axis=-1), guess)
    return idata


def unconstrained(model: pm.Model, start: Mapping[str, Any]) -> list[np.ndarray]:
    """Transform starting values; one outside a replaced prior's support takes PyMC's default."""

    def transformed(given: Mapping[Any, Any]) -> list[np.ndarray]:
        point = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=dict(given),
            return_transformed=True,
        )
        with np.errstate(all="ignore"):
            return pytensor.function([], point, mode=_INTERPRETED)()

    values = transformed({model[name]: np.asarray(x, float) for name, x in start.items()})
    if all(np.isfinite(value).all() for value in values):
        return values
    return [np.where(np.isfinite(x), x, y) for x, y in zip(values, transformed({}), strict=True)]


def _hoist_data(logp: Any, model: pm.Model) -> tuple[Any, dict[Any, np.ndarray]]:
    """Evaluate the kernel's data once, and stand placeholders in for them and for ``pm.Data``."""
    (node,) = {v.owner for v in ancestors([logp]) if v.owner and isinstance(v.owner.op, KernelOp)}
    inputs = [x for x in node.inputs[node.op.parameters :] if x.ndim]
    values = pytensor.function([], inputs, mode=_INTERPRETED)()
    inputs, values = inputs + model.data_vars, values + [x.get_value() for x in model.data_vars]
    holders = [pt.tensor(dtype=x.dtype, shape=(None,) * x.ndim) for x in inputs]
    swaps = dict(zip(inputs, holders, strict=True))
    # A new node, because a plain replacement would keep the old data's shapes in the graph.
    logp = graph_replace(logp, {node.outputs[0]: node.op(*(swaps.get(x, x) for x in node.inputs))})
    logp = graph_replace(logp, {x: swaps[x] for x in model.data_vars}, strict=False)
    used = set(ancestors([logp]))
    return logp, {
        x: np.array(y, order="C") for x, y in zip(holders, values, strict=True) if x in used
    }


def _laplace(cost: Callable, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mode, and a matrix whose outer square is the inverse curvature there."""

    def whitened(white: np.ndarray, centre: np.ndarray, factor: np.ndarray) -> tuple:
        value, gradient = cost(centre + factor @ white)
        return (value, factor.T @ gradient) if np.isfinite(value) else (1e300, 0 * white)

    size = len(centre)
    with np.errstate(all="ignore"):
        if not np.isfinite(cost(centre)[0]):
            raise InputError("The replaced priors rule out these data. Use wider priors.")
        # The scales are not known yet, which forward differences would need.
        rows = [cost(centre + h)[1] - cost(centre - h)[1] for h in 1e-4 * np.eye(size)]
        factor = _inverse_root(np.array(rows) / 2e-4)
        for attempt in range(4):
            if attempt:
                here = cost(centre)[1]
                rows = [cost(centre + 1e-3 * column)[1] - here for column in factor.T]
                factor = factor @ _inverse_root(np.array(rows) @ factor / 1e-3)
            found = optimize.minimize(
                whitened,
                np.zeros(size),
                (centre, factor),
                method="L-BFGS-B",
                jac=True,
                options={"gtol": 0.02, "ftol": 0, "maxiter": 200},
            )
            centre = centre + factor @ found.x
            if found.x @ found.x < size / 4:  # well within the posterior's own spread
                break
    return centre, factor


def _inverse_root(curvature: np.ndarray) -> np.ndarray:
    """Whiten a curvature, which away from the mode need not be positive definite."""
    curvature = (curvature + curvature.T) / 2
    scale = 1 / np.sqrt(np.abs(np.diag(curvature)) + 1e-6)
    values, vectors = linalg.eigh(curvature * scale * scale[:, None])
    return scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-10))


def _constrained(model: pm.Model, draws: list[np.ndarray], like: list[np.ndarray]) -> xr.Dataset:
    """Turn (chain, draw, element) unconstrained values into the model's named variables."""
    variables = sorted(model.unobserved_RVs, key=lambda v: list(model.named_vars).index(v.name))
    outputs = model.replace_rvs_by_values(variables)
    batched = [pt.tensor(shape=(None, None, *x.shape)) for x in like]
    outputs = vectorize_graph(outputs, dict(zip(model.value_vars, batched, strict=True)))
    arrays = [x.reshape(x.shape[:2] + y.shape) for x, y in zip(draws, like, strict=True)]
    values = pytensor.function(batched, outputs, mode=_INTERPRETED)(*arrays)
    posterior = xr.Dataset(
        {
            v.name: (("chain", "draw", *model.named_vars_to_dims.get(v.name, ())), value)
            for v, value in zip(variables, values, strict=True)
        }
    )
    labels = {dim: np.array(model.coords.get(dim, range(n))) for dim, n in posterior.sizes.items()}
    return posterior.assign_coords(labels)
