"""A distribution with fixed parameters, from PreliZ or PyMC, as a variable within a range."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytensor_distributions
from pymc.distributions.distribution import support_point
from pymc.distributions.transforms import Interval, _default_transform
from scipy.special import expit, ndtr

from bayeswind.ops.base import evaluate, interpreted

_SCORES = np.linspace(-5, 5, 400)  # normal scores of the quantiles that draws interpolate
_LEAST_MASS = 1e-9  # below which differences of a distribution function are mostly rounding
_NO_DENSITY = "it has no density. Check its parameters."
_NO_TRUNCATION = (
    "it reaches past the parameter's range, and PyMC cannot truncate it. "
    "Give it as a PreliZ distribution, or choose one within that range."
)


class Law(NamedTuple):
    """Graphs of a log density and its distribution function, valid between `lower` and `upper`."""

    logpdf: Callable
    cdf: Callable
    lower: np.ndarray
    upper: np.ndarray


def formulas(family: str) -> tuple[Any, list[str]]:
    """Return the module that has a PreliZ family's formulas, and the names of its parameters."""
    for found in pkgutil.iter_modules(pytensor_distributions.__path__):
        if found.name.replace("_", "") == family.lower():
            module = import_module(f"pytensor_distributions.{found.name}")
            return module, list(inspect.signature(module.logpdf).parameters)[1:]
    raise ValueError(f"the installed PreliZ has no {family!r}.")


def preliz_law(spec: Mapping[str, Any]) -> Law:
    """Build what `bayeswind.models.parameters.describe_prior` saved of a PreliZ distribution."""
    ends = [np.asarray(x, float) for x in spec["support"]]
    if "parts" in spec:
        weights = np.asarray(spec["weights"], float)
        mixed = _mixture(list(map(preliz_law, spec["parts"])), weights / weights.sum())
        return within(mixed, *ends)
    module, names = formulas(spec["distribution"])
    values = [pt.constant(np.asarray(spec["parameters"][name], float)) for name in names]
    return Law(lambda x: module.logpdf(x, *values), lambda x: module.cdf(x, *values), *ends)


def pymc_law(dist: Any) -> Law:
    """Describe a PyMC distribution, whose ends are those of its default transform."""
    if not np.isfinite(evaluate(pm.logp(dist, support_point(dist)))).all():
        raise ValueError(_NO_DENSITY)
    transform = _default_transform(dist.owner.op, dist)
    ends = [pt.full(dist.shape, end, dtype=float) for end in (-np.inf, np.inf)]
    ends = [evaluate(transform.backward(x, *dist.owner.inputs) if transform else x) for x in ends]

    def cdf(x: Any) -> Any:
        try:
            return pt.exp(pm.logcdf(dist, x))
        except NotImplementedError:
            raise ValueError(_NO_TRUNCATION) from None

    return Law(lambda x: pm.logp(dist, x), cdf, *ends)


def within(law: Law, least: Any, most: Any) -> Law:
    """Truncate a law. One that already lies in the range is returned as it is."""
    lower, upper = np.fmax(law.lower, least), np.fmin(law.upper, most)
    if (lower == law.lower).all() and (upper == law.upper).all():
        return law
    below, mass = evaluate(_cdf(law, lower)), evaluate(_cdf(law, upper) - _cdf(law, lower))
    if not (mass > _LEAST_MASS).all():
        raise ValueError(f"it allows no value from {least} to {most}. Move it into that range.")
    return Law(
        lambda x: law.logpdf(x) - np.log(mass), lambda x: (law.cdf(x) - below) / mass, lower, upper
    )


def variable(name: str, law: Law, shape: tuple[int, ...], dims: tuple[str, ...] | None) -> Any:
    """Add a variable to the open model. Its density is exact, and its draws are interpolated."""
    table = _quantiles(law)
    start, rows = table[len(table) // 2], pt.constant(table.ravel())
    if not np.isfinite(evaluate(law.logpdf(pt.constant(start)))).all():
        raise ValueError(_NO_DENSITY)
    column = np.broadcast_to(np.arange(start.size).reshape(start.shape), shape)

    def draw(size: Any) -> Any:
        score = pm.Normal.dist(size=size)
        place = pt.clip((score - _SCORES[0]) / (_SCORES[1] - _SCORES[0]), 0, len(table) - 1.001)
        row = pt.floor(place)
        at = row.astype("int64") * start.size + column
        return rows[at] + (place - row) * (rows[at + start.size] - rows[at])

    # NUTS diverges at any edge that the transform does not know.
    ends = [None if np.isinf(x).all() else pt.constant(x) for x in (law.lower, law.upper)]
    bounded = any(end is not None for end in ends)
    return pm.CustomDist(
        name,
        dist=draw,
        logp=lambda x: pt.switch((x < law.lower) | (x > law.upper), -np.inf, law.logpdf(x)),
        support_point=lambda rv, *_: pt.full(rv.shape, start),
        default_transform=Interval(bounds_fn=lambda *_: ends) if bounded else None,
        class_name="Prior",
        shape=shape,
        dims=dims,
    )


def _inside(law: Law, x: Any) -> Any:
    """Move values that a law rules out to where its formulas and their gradients are finite."""
    return pt.switch((x > law.lower) & (x < law.upper), x, _stretched(law, np.zeros(())))


def _cdf(law: Law, x: Any) -> Any:
    x = pt.as_tensor_variable(x)
    return pt.switch(x <= law.lower, 0.0, pt.switch(x >= law.upper, 1.0, law.cdf(_inside(law, x))))


def _mixture(parts: list[Law], weights: np.ndarray) -> Law:
    pairs = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight > 0]

    def logpdf(x: Any) -> Any:
        terms = [
            pt.switch((x > p.lower) & (x < p.upper), np.log(w) + p.logpdf(_inside(p, x)), -np.inf)
            for w, p in pairs
        ]
        return (
            terms[0]
            if len(terms) == 1
            else pt.logsumexp(pt.stack(pt.broadcast_arrays(*terms)), axis=0)
        )

    lower = np.min(np.broadcast_arrays(*(p.lower for _, p in pairs)), axis=0)
    upper = np.max(np.broadcast_arrays(*(p.upper for _, p in pairs)), axis=0)
    return Law(logpdf, lambda x: sum(w * _cdf(p, x) for w, p in pairs), lower, upper)


def _stretched(law: Law, u: np.ndarray) -> np.ndarray:
    """Map the real line onto a law's range, with as much room for each order of magnitude."""
    low, high = law.lower, law.upper
    with np.errstate(invalid="ignore"):
        return np.select(
            [np.isinf(low) & np.isinf(high), np.isinf(high), np.isinf(low)],
            [np.sinh(u), low + np.exp(u), high - np.exp(-u)],
            low + (high - low) * expit(u),
        )


def _quantiles(law: Law) -> np.ndarray:
    """Find the quantiles at `_SCORES` by bisection: (score, *parameters' shape)."""
    shape = law.cdf(pt.constant(_stretched(law, np.zeros(())))).type.shape
    u = np.zeros((len(_SCORES), *shape))
    x, levels = pt.tensor(shape=u.shape), ndtr(_SCORES).reshape(-1, *[1] * len(shape))
    cdf = interpreted([x], law.cdf(x))
    for step in 25 / 2 ** np.arange(40):
        u += np.where(cdf(_stretched(law, u)) < levels, step, -step)
    return _stretched(law, u)
