"""Default priors on a model's parameters, and their replacement by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeswind.errors import InputError

PriorSpec = dict[str, Any]

_HOW = (
    "Give a PreliZ distribution, a PyMC one with fixed parameters such as pm.Beta.dist(2, 5), or "
    'a dict such as {"distribution": "Beta", "alpha": 2, "beta": 5}.'
)


def describe_prior(name: str, prior: Any) -> PriorSpec:
    """Turn a user's prior into plain JSON data, so that it can be saved with the fit."""
    if isinstance(prior, Mapping):
        if "distribution" not in prior:
            raise InputError(f"The prior for {name!r} names no distribution. {_HOW}")
        return {key: np.asarray(value).tolist() for key, value in prior.items()}
    if hasattr(prior, "to_pymc"):
        return _of_preliz(name, prior)

    import pymc as pm
    from pytensor.graph.traversal import ancestors
    from pytensor.tensor.random.op import RNGConsumerOp

    from bayeswind.ops.base import evaluate

    node = getattr(prior, "owner", None)
    for family in pm.distributions.continuous.__all__:
        if node is not None and type(node.op) is getattr(getattr(pm, family), "rv_type", None):
            values = node.op.dist_params(node)
            if any(v.owner and isinstance(v.owner.op, RNGConsumerOp) for v in ancestors(values)):
                break
            return {"distribution": family, "op_arguments": [evaluate(x).tolist() for x in values]}
    raise InputError(f"The prior for {name!r} is not one that can be used and saved. {_HOW}")


def _of_preliz(name: str, prior: Any) -> PriorSpec:
    from bayeswind.ops.prior import formulas

    family = type(prior).__name__
    if prior.kind != "continuous" or family in ("Censored", "Hurdle"):
        raise InputError(f"The prior for {name!r} must be continuous, not {family}.")
    if not prior.is_frozen:
        raise InputError(f"The prior for {name!r} lacks its parameters. {_HOW}")
    spec = {
        "distribution": family,
        "support": [np.asarray(x, float).tolist() for x in prior.support],
    }
    if family not in ("Mixture", "Truncated"):
        values = {key: np.asarray(getattr(prior, key)).tolist() for key in formulas(family)[1]}
        return spec | {"parameters": values}
    parts, weights = (prior.dist, prior.weights) if family == "Mixture" else ([prior.dist], [1])
    return spec | {
        "parts": [_of_preliz(name, x) for x in parts],
        "weights": list(map(float, weights)),
    }


def parameter(
    priors: Mapping[str, PriorSpec],
    name: str,
    distribution: str,
    *,
    dims: str | tuple[str, ...] | None = None,
    bounds: tuple[float | None, float | None] = (None, None),
    **arguments: Any,
) -> Any:
    """Add a variable to the open PyMC model, with its default prior or the user's.

    Parameters
    ----------
    priors : mapping
        The model's replaced priors.
    name, distribution, dims, **arguments
        The default: ``pm.<distribution>(name, dims=dims, **arguments)``.
    bounds : tuple
        Where the parameter is defined. A user's prior that reaches further is truncated.
    """
    import pymc as pm

    if name not in priors:
        return getattr(pm, distribution)(name, dims=dims, **arguments)

    from bayeswind.ops import prior

    model, spec = pm.modelcontext(None), priors[name]
    names = (dims,) if isinstance(dims, str) else dims or None
    shape = tuple(len(model.coords[dim]) for dim in names or ())
    ends = -np.inf if bounds[0] is None else bounds[0], np.inf if bounds[1] is None else bounds[1]
    try:
        with np.errstate(all="ignore"):
            given = None if "support" in spec else _pymc_dist(spec, shape)
            law = prior.preliz_law(spec) if given is None else prior.pymc_law(given)
            if (cut := prior.within(law, *ends)) is law and given is not None:
                return model.register_rv(given, name, dims=names)
            return prior.variable(name, cut, shape, names)
    except (TypeError, ValueError, AssertionError) as error:
        raise InputError(f"The prior for {name!r} cannot be used: {error}") from error


def _pymc_dist(spec: PriorSpec, shape: tuple[int, ...]) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    arguments = dict(spec)
    if (family := arguments.pop("distribution")) not in pm.distributions.continuous.__all__:
        raise ValueError(f"PyMC has no continuous {family!r}. {_HOW}")
    if "op_arguments" not in spec:
        return getattr(pm, family).dist(**arguments, shape=shape)
    values = [pt.constant(np.asarray(value, float)) for value in spec["op_arguments"]]
    # The base class takes the Op's own arguments, which a family's `dist` may rename.
    return pm.Distribution.dist.__func__(getattr(pm, family), values, shape=shape)


def positive(priors: Mapping[str, PriorSpec], name: str, mu: Any, sigma: Any, **dims: Any) -> Any:
    """Add a positive `parameter` whose default prior is log-normal."""
    return parameter(priors, name, "LogNormal", mu=mu, sigma=sigma, bounds=(0, None), **dims)
