"""Priors on the site model's scales: the learnt hierarchy of era, network and station."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from bayeswind.correction.references import References
from bayeswind.errors import InputError
from bayeswind.models.defaults import LEARNT
from bayeswind.models.parameters import positive

SCORES = np.linspace(-6, 6, 241)
# The learnt medians are those of a site with this root speed, in a network with this log drift.
USUAL_LEVEL, USUAL_DRIFT = 2.0, -3.0
# No campaign reins in the shifts. Uncut, a few absurd draws would make up the posterior's sd.
SHIFTS_CUT = 2.5


@dataclass(frozen=True, eq=False)
class Prior:
    """A positive scale as a function of a standard normal score.

    It is log-normal, cut off `cut` sds up, unless the user's prior has put its logarithms at
    `SCORES` in `table`.
    """

    log_median: float
    log_sd: float
    cut: float = np.inf
    table: np.ndarray | None = None

    def at(self, scores: np.ndarray) -> np.ndarray:
        """Return the scale at these scores."""
        if self.table is not None:
            return np.exp(np.interp(scores, SCORES, self.table))
        kept = scores if np.isinf(self.cut) else ndtri(ndtr(scores) * ndtr(self.cut))
        return np.exp(self.log_median + self.log_sd * kept)

    def replaced(self, name: str, priors: Mapping[str, Any]) -> Self:
        """Return this prior, or the one that the user gave for `name`."""
        if name not in priors:
            return self
        return replace(self, table=_log_quantiles(name, json.dumps(priors[name])))


class Traits(NamedTuple):
    """What sets a site's drift apart from another's. Each is a logarithm.

    Attributes
    ----------
    level, noise : float
        The site's root speed and its relative noise, over those of its network's stations.
    network, network_sd : float
        The mean and sd of its network's typical drift, less `USUAL_DRIFT`.
    learnt : float
        The share of that which the references tell, and not the era.
    notes : tuple of str
        Says so if the references widen the site's interval.
    """

    level: float
    noise: float
    network: float
    network_sd: float
    learnt: float = 0.0
    notes: tuple[str, ...] = ()


def default(name: str, unit: float, traits: Traits) -> Prior:
    """Return a scale's learnt prior: its logarithm is linear in the traits."""
    centre, sd, *slopes = LEARNT["scales"][name]
    centre += np.log(unit) + np.dot(slopes, traits[:3])
    sd = np.hypot(sd, slopes[2] * traits.network_sd)
    return Prior(centre, sd, SHIFTS_CUT if name == "site_shifts" else np.inf)


def traits_of(
    references: References, year: int, level: float, noise: float, weights: np.ndarray
) -> Traits:
    """Place a site in its network. The era stands in as far as the references cannot tell."""
    era, level = LEARNT["era"], np.log(np.clip(level, *LEARNT["levels"]) / USUAL_LEVEL)
    usual = float(np.interp(year, era["years"], era["log_drift"]))
    unknown = Traits(level, 0.0, usual - USUAL_DRIFT, era["sd"])
    if len(weights) < 2:  # a lone record cannot tell its drift from the weather
        return unknown
    apart, network = references.separation, references.separation.network
    own, weights = np.diag(np.linalg.inv(network.correlation)) ** -0.5, weights * network.scale
    noisier = np.log(noise / np.sqrt(weights @ network.correlation @ weights + noise**2) / own)
    # Records far closer to each other than to the site, as reanalysis nodes are, share a drift
    # that they cannot see. They count less from 1.6 times as close, and not at all from 2.7.
    like = np.clip(2 - 2 * noisier, 0, 1)
    if like.sum() <= 1:
        return unknown
    levels = np.log(np.clip(network.mean, *LEARNT["levels"]) / USUAL_LEVEL)
    found = np.array([levels, noisier.clip(-0.5), apart.log_drift.mean(axis=0) - usual])
    precision = (like.sum() - 1) * (era["sd"] / np.exp(LEARNT["network"]["drift_spread"][0])) ** 2
    learnt = precision / (1 + precision)
    their_level, noise, excess = learnt * found @ like / like.sum()
    note = (
        f"The references drift against each other {np.exp(excess):.1f} times as much as is usual "
        "for their era. The site is allowed more drift too, which widens its interval."
    )
    sd, notes = era["sd"] * np.sqrt(1 - learnt), (note,) * bool(excess > 0.1)
    return Traits(level - their_level, noise, unknown.network + excess, sd, learnt, notes)


@lru_cache(maxsize=64)
def _log_quantiles(name: str, spec: str) -> np.ndarray:
    """Tabulate a user's prior from its density, on grids that close in on its mass."""
    import pymc as pm

    with pm.Model(model=None):
        variable = positive({name: json.loads(spec)}, name, 0.0, 1.0)
    ends: Any = (-40.0, 12.0)
    for _ in range(3):
        edges = np.linspace(ends[0], ends[1], 50_001)
        logs = (edges[1:] + edges[:-1]) / 2
        with np.errstate(all="ignore"):
            height = pm.logp(variable, np.exp(logs)).eval(mode="FAST_COMPILE") + logs
        if not np.isfinite(height).any():
            raise InputError(f"The prior for {name!r} is too narrow or too far out. Widen it.")
        mass = np.r_[0, np.cumsum(np.nan_to_num(np.exp(height - np.nanmax(height))))]
        table = np.interp(ndtr(SCORES), mass / mass[-1], edges)
        ends = table[[0, -1]] + (edges[1] - edges[0]) * np.array([-2, 2])
    return table
