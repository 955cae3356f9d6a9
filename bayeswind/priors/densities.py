"""Distributions of a positive quantity: through given quantiles, from scipy, and pooled."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import expit, logsumexp, ndtr, ndtri

from bayeswind.errors import InputError

Array = NDArray[np.float64]


class Density(Protocol):
    """Methods take arrays of positive finite values, or of probabilities within (0, 1)."""

    def logpdf(self, x: Array) -> Array: ...
    def cdf(self, x: Array) -> Array: ...
    def ppf(self, p: Array) -> Array: ...


class ThroughQuantiles:
    """The distribution whose normal score is a monotone spline in the logarithm of the value.

    It passes through every quantile exactly and has lognormal tails; through two quantiles
    it is the lognormal. With a finite `upper` the logarithm becomes a logit.
    """

    def __init__(
        self, probabilities: Array, values: Array, lower: float = 0.0, upper: float = np.inf
    ) -> None:
        self.lower, self.upper = lower, upper
        self.knots, self.scores = self._unbounded(values), ndtri(probabilities)
        self.slopes = _rising_slopes(self.knots, self.scores)
        self.spline = CubicHermiteSpline(self.knots, self.scores, self.slopes)

    def _unbounded(self, x: Array) -> Array:
        y = np.log(x - self.lower)
        return y if np.isinf(self.upper) else y - np.log(self.upper - x)

    def _score(self, y: Array) -> tuple[Array, Array]:
        """The normal score and its slope, continued in straight lines beyond the knots."""
        nearest = np.clip(y, self.knots[0], self.knots[-1])
        slope = self.spline(nearest, 1)
        return self.spline(nearest) + slope * (y - nearest), slope

    def logpdf(self, x: Array) -> Array:
        out = np.full(x.shape, -np.inf)
        inside = (x > self.lower) & (x < self.upper)
        x = x[inside]
        z, slope = self._score(self._unbounded(x))
        jacobian = 1 / (x - self.lower) + 1 / (self.upper - x)
        out[inside] = np.log(slope * jacobian) - (z**2 + np.log(2 * np.pi)) / 2
        return out

    def cdf(self, x: Array) -> Array:
        out = (x >= self.upper).astype(float)
        inside = (x > self.lower) & (x < self.upper)
        out[inside] = ndtr(self._score(self._unbounded(x[inside]))[0])
        return out

    def ppf(self, p: Array) -> Array:
        z = ndtri(p)
        nearest = np.clip(z, self.scores[0], self.scores[-1])
        y = _bisect(self.spline, nearest, self.knots[0], self.knots[-1])
        y += (z - nearest) / np.where(z < nearest, self.slopes[0], self.slopes[-1])
        if np.isinf(self.upper):
            return self.lower + np.exp(y)
        return self.lower + (self.upper - self.lower) * expit(y)


class AboveZero:
    """A frozen scipy distribution, truncated at zero."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.cut = float(frozen.cdf(0.0))

    def logpdf(self, x: Array) -> Array:
        return self.frozen.logpdf(x) - np.log1p(-self.cut)

    def cdf(self, x: Array) -> Array:
        return (self.frozen.cdf(x) - self.cut) / (1 - self.cut)

    def ppf(self, p: Array) -> Array:
        return np.maximum(self.frozen.ppf(self.cut + (1 - self.cut) * p), np.finfo(float).tiny)


class LogLogistic:
    """A distribution whose tails fall off as a power of the value, so data can outweigh it."""

    def __init__(self, median: float, scale: float) -> None:
        self.median, self.scale = median, scale

    def logpdf(self, x: Array) -> Array:
        z = np.log(x / self.median) / self.scale
        return z - 2 * np.logaddexp(0, z) - np.log(self.scale * x)

    def cdf(self, x: Array) -> Array:
        return expit(np.log(x / self.median) / self.scale)

    def ppf(self, p: Array) -> Array:
        return self.median * (p / (1 - p)) ** self.scale


class Mixture:
    """The weighted arithmetic mean of densities."""

    def __init__(self, parts: Sequence[Density], weights: Sequence[float]) -> None:
        self.parts = [(w, part) for w, part in zip(weights, parts, strict=True) if w > 0]

    def logpdf(self, x: Array) -> Array:
        return logsumexp([np.log(w) + part.logpdf(x) for w, part in self.parts], axis=0)

    def cdf(self, x: Array) -> Array:
        return np.sum([w * part.cdf(x) for w, part in self.parts], axis=0)

    def ppf(self, p: Array) -> Array:
        ends = np.log([part.ppf(p) for _, part in self.parts])
        return np.exp(_bisect(lambda y: self.cdf(np.exp(y)), p, ends.min(0), ends.max(0)))


class Product:
    """The weighted geometric mean of densities, normalised by the midpoint rule."""

    def __init__(self, parts: Sequence[Density], weights: Sequence[float]) -> None:
        self.parts = [(w, part) for w, part in zip(weights, parts, strict=True) if w > 0]
        levels = ndtr(np.linspace(-7, 7, 1001))
        edges = np.concatenate([part.ppf(levels) for _, part in self.parts])
        # Experts who disagree put the mass between them, where neither has a quantile.
        self._integrate(np.append(edges, np.geomspace(edges.min(), edges.max(), 4001)))
        self._integrate(np.append(self.edges, self.ppf(levels)))

    def _integrate(self, edges: Array) -> None:
        self.edges = np.unique(edges)
        log_mass = self._log_kernel((self.edges[1:] + self.edges[:-1]) / 2)
        log_mass += np.log(np.diff(self.edges))
        if not np.isfinite(log_mass).any():
            raise InputError(
                "A logarithmic pool needs a value that every expert allows, and these experts "
                "have none in common. Use a linear pool."
            )
        self.log_total = logsumexp(log_mass)
        mass = np.append(0.0, np.cumsum(np.exp(log_mass - self.log_total)))
        self.cumulative = mass / mass[-1]

    def _log_kernel(self, x: Array) -> Array:
        return np.sum([w * part.logpdf(x) for w, part in self.parts], axis=0)

    def logpdf(self, x: Array) -> Array:
        return self._log_kernel(x) - self.log_total

    def cdf(self, x: Array) -> Array:
        return np.interp(x, self.edges, self.cumulative)

    def ppf(self, p: Array) -> Array:
        return np.interp(p, self.cumulative, self.edges)


def _rising_slopes(x: Array, y: Array) -> Array:
    """Slopes at the knots for which the cubic through increasing points rises everywhere."""
    secants = np.diff(y) / np.diff(x)
    before, after = np.append(secants[0], secants), np.append(secants, secants[-1])
    # The natural spline gives the smoothest density. Slopes under three times either secant
    # keep it monotone (Fritsch and Carlson), and the floor keeps the tails in proportion.
    least = np.minimum(before, after)
    return np.clip(CubicSpline(x, y, bc_type="natural")(x, 1), least / 1.5, 2 * least)


def _bisect(rising: Callable[[Array], Array], target: Array, low: Any, high: Any) -> Array:
    low, high = np.broadcast_to(low, target.shape), np.broadcast_to(high, target.shape)
    for _ in range(56):
        middle = (low + high) / 2
        short = rising(middle) < target
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
