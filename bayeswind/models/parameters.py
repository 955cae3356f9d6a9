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

    import pymc as pm
    from pytensor.graph.traversal import ancestors
    from pytensor.tensor.random.op import RNGConsumerOp

    if hasattr(prior, "to_pymc"):
        prior = prior.to_pymc()
    node = getattr(prior, "owner", None)
    for family in pm.distributions.continuous.__all__:
        if node is not None and type(node.op) is getattr(getattr(pm, family), "rv_type", None):
            values = node.op.dist_params(node)
            if any(v.owner and isinstance(v.owner.op, RNGConsumerOp) for v in ancestors(values)):
                break
            arguments = [value.eval(mode="FAST_COMPILE").tolist() for value in values]
            return {"distribution": family, "op_arguments": arguments}
    raise InputError(f"The prior for {name!r} is not one that can be used and saved. {_HOW}")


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

    model = pm.modelcontext(None)
    names = (dims,) if isinstance(dims, str) else dims or ()
    shape = tuple(len(model.coords[dim]) for dim in names)
    spec = dict(priors[name])
    family = spec.pop("distribution")
    if family not in pm.distributions.continuous.__all__:
        raise InputError(f"The prior for {name!r}: PyMC has no continuous {family!r}. {_HOW}")
    try:
        if "op_arguments" in spec:
            values = [np.asarray(value, dtype=float) for value in spec["op_arguments"]]
            # The base class takes the Op's own arguments, which a family's `dist` may rename.
            prior = pm.Distribution.dist.__func__(getattr(pm, family), values, shape=shape)
        else:
            prior = getattr(pm, family).dist(**spec, shape=shape)
        outside = [b + s for b, s in zip(bounds, (-1e-9, 1e-9), strict=True) if b is not None]
        with np.errstate(all="ignore"):
            spills = [pm.logp(prior, x).eval(mode="FAST_COMPILE") > -np.inf for x in outside]
    except (TypeError, ValueError) as error:
        raise InputError(f"The prior for {name!r} cannot be built: {error}") from error
    if np.any(spills):
        return pm.Truncated(name, prior, lower=bounds[0], upper=bounds[1], dims=dims)
    return model.register_rv(prior, name, dims=names or None)


def positive(priors: Mapping[str, PriorSpec], name: str, mu: Any, sigma: Any, **dims: Any) -> Any:
    """Add a positive `parameter` whose default prior is log-normal."""
    return parameter(priors, name, "LogNormal", mu=mu, sigma=sigma, bounds=(0, None), **dims)
