"""The PyMC model of a network."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeswind.models.defaults import LEARNT
from bayeswind.models.parameters import parameter, positive
from bayeswind.models.weather_drift.network import Prepared, spectrum_priors
from bayeswind.ops.whittle import Whittle, whittle_op


def network_model(
    prepared: Prepared, sites: np.ndarray, priors: Mapping[str, Any], joined: bool = False
) -> pm.Model:
    """Build the model of the references: weather, and drifts drawn from one population.

    If `joined`, the density is the same but compiles faster: the data are already reduced to
    bands, and the spectra's parameters, under default priors, are slices of one variable.
    """
    with pm.Model(coords={"site": sites}) as model:
        as_one = joined and priors.keys().isdisjoint(spectrum_priors())
        terms = _joined_terms() if as_one else _terms(priors)
        typical = positive(priors, "typical_drift", *LEARNT["network"]["typical_drift"])
        spread = positive(priors, "drift_spread", *LEARNT["network"]["drift_spread"])
        drift = positive(priors, "drift", pt.log(typical), spread, dims="site")
        if joined:
            data = [pm.Data(name, value) for name, value in prepared.data.items()]
            pm.Potential("whittle", whittle_op(terms, drift, *data))
        else:
            network, (*bands, _) = prepared.network, prepared.data.values()
            model.add_coord("time", network.times.values)
            Whittle(
                "anomalies", terms, drift, *bands, network.edges,
                steps=len(network.times), observed=prepared.filled, dims=("time", "site"),
            )  # fmt: skip
    return model


def _terms(priors: Mapping[str, Any]) -> Any:
    each = []
    for name, (mu, sigma, lower, upper) in spectrum_priors().items():
        top = upper if math.isfinite(upper) else None
        default: dict[str, Any] = {"mu": mu, "sigma": sigma, "lower": lower, "upper": top}
        each.append(parameter(priors, name, "TruncatedNormal", bounds=(lower, top), **default))
    return pt.stack(each)


def _joined_terms() -> Any:
    mu, sigma, lower, upper = np.array(list(spectrum_priors().values())).T
    upper = np.minimum(upper, mu + 20 * sigma)  # as good as none, and one transform serves all
    pm.modelcontext(None).add_coord("term", list(spectrum_priors()))
    terms = pm.TruncatedNormal("terms", mu, sigma, lower=lower, upper=upper, dims="term")
    for k, name in enumerate(spectrum_priors()):
        pm.Deterministic(name, terms[k])
    return terms
