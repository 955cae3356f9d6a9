"""The two PyMC models: of a network, and of a site beside it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeswind.kernels import ar_mixture, whittle
from bayeswind.models.parameters import parameter
from bayeswind.models.weather_drift import defaults
from bayeswind.models.weather_drift.campaign import SIZES, Campaign
from bayeswind.models.weather_drift.network import Prepared
from bayeswind.ops.base import KernelOp

_whittle = KernelOp(whittle.log_density, parameters=2)
_regression = KernelOp(ar_mixture.scaled_log_density, parameters=1)


def network_model(prepared: Prepared, sites: np.ndarray, priors: Mapping[str, Any]) -> pm.Model:
    """Build the model of the references: weather, and drifts drawn from one population."""
    with pm.Model(coords={"site": sites}) as model:
        shape = [
            parameter(
                priors,
                name,
                "TruncatedNormal",
                mu=p.centre,
                sigma=p.width,
                lower=p.lower,
                upper=p.upper if math.isfinite(p.upper) else None,
                bounds=(p.lower, p.upper if math.isfinite(p.upper) else None),
            )
            for name, p in defaults.SHAPE.items()
        ]
        typical = _positive(
            priors, "typical_drift", np.log(defaults.NETWORK_DRIFT), defaults.NETWORK_DRIFT_SD
        )
        spread = _positive(
            priors, "drift_spread", np.log(defaults.DRIFT_SPREAD), defaults.DRIFT_SPREAD_SD
        )
        drift = _positive(priors, "drift", pt.log(typical), spread, dims="site")
        data = [pm.Data(name, value) for name, value in prepared.data.items()]
        pm.Potential("whittle", _whittle(pt.stack(shape), drift, *data))
    return model


def site_model(campaign: Campaign, priors: Mapping[str, Any]) -> pm.Model:
    """Build the model of a campaign. Everything that differs between campaigns is `pm.Data`."""
    with pm.Model() as model:
        mu, sigma = pm.Data("log_median", campaign.log_median), pm.Data("log_sd", campaign.log_sd)
        sizes = pt.stack([_positive(priors, name, mu[k], sigma[k]) for k, name in enumerate(SIZES)])
        data = {"components": campaign.components, "variances": campaign.variances}
        data |= campaign.kernel_data()
        pm.Potential("campaign", _regression(sizes, *(pm.Data(*item) for item in data.items())))
    return model


def site_log_prior(campaign: Campaign, priors: Mapping[str, Any], points: np.ndarray) -> np.ndarray:
    """Return `site_model`'s prior density at rows of log sizes, up to a constant."""
    terms = -0.5 * ((points - campaign.log_median) / campaign.log_sd) ** 2
    for k, name in enumerate(SIZES):
        if name in priors:
            with pm.Model():
                density = pm.logp(_positive(priors, name, 0.0, 1.0), np.exp(points[:, k]))
            terms[:, k] = density.eval(mode="FAST_COMPILE") + points[:, k]
    return terms.sum(axis=1)


def _positive(priors: Mapping[str, Any], name: str, mu: Any, sigma: Any, **dims: Any) -> Any:
    return parameter(priors, name, "LogNormal", mu=mu, sigma=sigma, bounds=(0, None), **dims)
