"""Turn a scipy or PreliZ distribution into plain data, and fit a named family to quantiles."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from bayeswind.errors import InputError, PriorWarning
from bayeswind.priors.densities import AboveZero, Array

# Distributions with an exact twin in scipy, by class name. Others are tabulated.
_TWINS: dict[str, Callable[[Any], Any]] = {
    "Normal": lambda d: stats.norm(d.mu, d.sigma),
    "LogNormal": lambda d: stats.lognorm(d.sigma, scale=np.exp(d.mu)),
    "Gamma": lambda d: stats.gamma(d.alpha, scale=1 / d.beta),
    "Weibull": lambda d: stats.weibull_min(d.alpha, scale=d.beta),
    "StudentT": lambda d: stats.t(d.nu, d.mu, d.sigma),
}

# Each family by a typical value and a relative spread, which makes one starting point serve all.
FAMILIES: dict[str, Callable[[float, float], Any]] = {
    "normal": lambda m, s: stats.norm(m, m * s),
    "lognormal": lambda m, s: stats.lognorm(s, scale=m),
    "gamma": lambda m, s: stats.gamma(s**-2, scale=m * s**2),
    "weibull": lambda m, s: stats.weibull_min(1 / s, scale=m),
}


def describe_distribution(dist: Any) -> dict[str, Any]:
    """The part of a statement that stands for `dist`; numbers and names only."""
    quantile = getattr(dist, "ppf", None) or getattr(dist, "icdf", None)
    if quantile is None or not hasattr(dist, "cdf"):
        raise InputError(
            "Give a scipy or PreliZ distribution, such as scipy.stats.norm(7, 0.5); "
            f"got {type(dist).__name__}."
        )
    if getattr(dist, "kind", None) == "discrete" or not hasattr(dist, "pdf"):
        raise InputError("A prior must be a continuous distribution.")
    unset = isinstance(dist, stats.rv_continuous) and not isinstance(dist, stats.rv_histogram)
    if unset or not getattr(dist, "is_frozen", True):
        raise InputError("Give the distribution its parameters, as in scipy.stats.norm(7, 0.5).")
    kind = type(dist).__name__
    if kind in _TWINS and type(dist).__module__.startswith(("preliz.", "scipy.")):
        return describe_distribution(_TWINS[kind](dist))
    if np.size(quantile(0.5)) != 1:
        raise InputError("A prior is one distribution: each parameter must be a single number.")
    family = getattr(dist, "dist", dist)
    named = vars(stats).get(getattr(family, "name", ""))
    if isinstance(named, stats.rv_continuous) and type(family) is type(named):
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, dist.args, strict=False)) | dist.kwds
        parameters = {key: np.asarray(value, float).item() for key, value in given.items()}
        if np.isfinite(list(parameters.values())).all():  # JSON has no infinity
            return {"distribution": family.name, "parameters": parameters}
    return {"table": _tabulate(dist, quantile)}


def _tabulate(dist: Any, quantile: Callable[[Array], Array]) -> dict[str, Any]:
    lower, upper = map(float, dist.support() if callable(dist.support) else dist.support)
    cut = float(np.squeeze(dist.cdf(0.0))) if lower < 0 else 0.0
    _check_cut(cut)
    lower = max(lower, 0.0)
    probabilities = ndtr(np.linspace(-6, 6, 121))
    values = np.asarray(quantile(cut + (1 - cut) * probabilities), float)
    # Far in a tail, rounding can make neighbouring quantiles equal.
    keep = (values > lower * (1 + 1e-9)) & (values < upper * (1 - 1e-9))
    values, first = np.unique(values[keep], return_index=True)
    table = {"probabilities": probabilities[keep][first].tolist(), "values": values.tolist()}
    return table | {"lower": lower} | ({"upper": upper} if np.isfinite(upper) else {})


def _check_cut(cut: float) -> None:
    if not cut < 0.25:
        raise InputError(
            f"This distribution puts {cut:.0%} of its probability below zero, which is impossible. "
            "Move it, or use a positive one such as a lognormal."
        )


def scipy_density(name: str, parameters: Mapping[str, float], factor: float) -> AboveZero:
    """The scipy distribution of that name, scaled by `factor` and truncated at zero."""
    family = vars(stats).get(name)
    if not isinstance(family, stats.rv_continuous):
        raise InputError(f"scipy.stats has no continuous distribution named {name!r}.")
    scaled = {
        "loc": parameters.get("loc", 0) * factor,
        "scale": parameters.get("scale", 1) * factor,
    }
    try:
        frozen = family(**{**parameters, **scaled})
    except TypeError:
        names = ", ".join(filter(None, [family.shapes, "loc", "scale"]))
        raise InputError(f"The parameters of {name} are {names}; got {parameters}.") from None
    with np.errstate(invalid="ignore"):
        if np.isnan(frozen.ppf(0.5)):
            raise InputError(f"{dict(parameters)} are not valid parameters of {name}.")
    density = AboveZero(frozen)
    _check_cut(density.cut)
    return density


def fit_family(family: str, probabilities: Array, values: Array) -> AboveZero:
    """The member of `family` nearest to the quantiles; warns if it misses one of them."""
    if family not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(FAMILIES)}; got {family!r}.")
    spread, centre = np.polyfit(ndtri(probabilities), np.log(values), 1)

    def member(logs: Array) -> AboveZero:
        return AboveZero(FAMILIES[family](*np.exp(logs)))

    best = optimize.least_squares(
        lambda logs: member(logs).cdf(values) - probabilities, [centre, np.log(spread)]
    )
    worst = np.abs(best.fun).argmax()
    if abs(best.fun[worst]) > 0.02:
        warnings.warn(
            f"No {family} distribution has these quantiles: the nearest puts "
            f"{probabilities[worst] + best.fun[worst]:.0%} below {values[worst]:.4g}, not "
            f"{probabilities[worst]:.0%}. Leave out `family` to meet them exactly.",
            PriorWarning,
            stacklevel=5,
        )
    return member(best.x)
