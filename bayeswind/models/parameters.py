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
        try:
            prior = prior.to_pymc()
        except TypeError as error:
            raise InputError(f"The prior for {name!r} lacks its parameters. {_HOW}") from error
    node = getattr(prior, "owner", None)
    for family in pm.distributions.continuous.__all__:
        if node is not None and type(node.op) is getattr(getattr(pm, family), "rv_type", None):
            values = node.op.dist_params(node)
            if any(v.owner and isinstance(v.owner.op, RNGConsumerOp) for v in ancestors(values)):
                break
            arguments = [_value(value).tolist() for value in values]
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
        with np.errstate(all="ignore"):
            prior, start = _within(prior, bounds)
    except (TypeError, ValueError) as error:
        raise InputError(f"The prior for {name!r} cannot be used: {error}") from error
    return model.register_rv(prior, name, dims=names or None, initval=start)


def _within(prior: Any, bounds: tuple[float | None, float | None]) -> tuple[Any, np.ndarray | None]:
    """Truncate a prior if need be. Return it, with a start if PyMC's own would not do."""
    import pymc as pm
    from pymc.distributions.distribution import support_point

    least = -np.inf if bounds[0] is None else bounds[0]
    most = np.inf if bounds[1] is None else bounds[1]
    # The prior's own ends count too: NUTS diverges at an edge that the transform does not know.
    own = _support(prior)
    lower, upper = np.fmax(own[0], least), np.fmin(own[1], most)
    if (lower >= upper).any():
        raise ValueError(f"it allows no value from {least} to {most}. Move it into that range.")
    if (lower != own[0]).any() or (upper != own[1]).any():
        prior = pm.Truncated.dist(
            prior, *(None if np.isinf(x).all() else x for x in (lower, upper))
        )

    # PyMC can start a truncated variable at or beyond one of its ends.
    usual = _value(support_point(prior))
    inside = (lower < usual) & (usual < upper)
    spare = np.select(
        [np.isinf(upper), np.isinf(lower)], [lower + 1, upper - 1], (lower + upper) / 2
    )
    start = np.where(inside, usual, spare)
    try:
        usable = bool(np.isfinite(_value(pm.logp(prior, start))).all())
    except NotImplementedError:  # truncating takes a distribution function, which some lack
        usable = False
    if not usable:
        raise ValueError(
            f"PyMC finds no density for it from {least} to {most}. "
            "Choose one that lies within that range."
        )
    return prior, None if inside.all() else start


def _support(prior: Any) -> list[np.ndarray]:
    """Return a prior's lower and upper ends, as its default transform has them."""
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model(model=None) as scratch:
        transform = scratch.rvs_to_transforms[scratch.register_rv(prior, "prior")]
    ends = [pt.full(prior.shape, end, dtype=float) for end in (-np.inf, np.inf)]
    return [_value(transform.backward(x, *prior.owner.inputs) if transform else x) for x in ends]


def _value(tensor: Any) -> np.ndarray:
    return tensor.eval(mode="FAST_COMPILE")


def positive(priors: Mapping[str, PriorSpec], name: str, mu: Any, sigma: Any, **dims: Any) -> Any:
    """Add a positive `parameter` whose default prior is log-normal."""
    return parameter(priors, name, "LogNormal", mu=mu, sigma=sigma, bounds=(0, None), **dims)
