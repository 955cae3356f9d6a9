"""The PyMC model of a site beside a fitted network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayeswind.kernels import ar_mixture
from bayeswind.models.parameters import positive
from bayeswind.models.weather_drift import memory
from bayeswind.models.weather_drift.campaign import SIZES, Campaign
from bayeswind.ops.base import KernelOp

_regression = KernelOp(ar_mixture.log_density, parameters=1)
_NOISE, _WEATHER, _DRIFT = np.eye(len(SIZES))[:3]


class Straightened(Transform):
    """The logs of the sizes, but for two shapes of the posterior that NUTS follows badly.

    A campaign fixes the total of noise and weather far better than its split, which in logs is a
    bent ridge. So these become the logs of their root sum of squares and of their ratio. And it
    says little of a drift below one `unit`, but much of one above: in logs, a wall at which NUTS
    diverges. So the drift is a softplus.
    """

    name = "straightened"

    def forward(self, value: Any, *inputs: Any) -> Any:
        total = pt.log(value[0] ** 2 + value[1] ** 2) / 2
        drift = value[2] + pt.log(-pt.expm1(-value[2]))
        return pt.concatenate([[total, pt.log(value[1] / value[0]), drift], pt.log(value[3:])])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.exp(self._logs(value))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.switch(_DRIFT, -pt.softplus(-value), self._logs(value))

    def _logs(self, value: Any) -> Any:
        pair = value + _WEATHER * value[0] - (_NOISE + _WEATHER) * pt.softplus(2 * value[1]) / 2
        return pair + _DRIFT * (pt.log(pt.softplus(value[2])) - value[2])


def unit(campaign: Campaign) -> np.ndarray:
    """Return ones, and for the drift the size at which it starts to show in the campaign."""
    slowest = memory.basis(np.pi / np.array([np.ptp(campaign.days) + 1]))[0]
    noise, weather, drift = campaign.components[:3] @ slowest
    hiding = np.exp(2 * campaign.log_median[:2]) @ [noise, weather]
    return np.where(_DRIFT, np.sqrt(hiding / drift), 1.0)


def site_model(campaign: Campaign, priors: Mapping[str, Any]) -> pm.Model:
    """Build the model of a campaign. Everything that differs between campaigns is `pm.Data`.

    ``sizes`` has the values of `SIZES`. The free variables are those by name if any of their priors
    is replaced, and otherwise ``in_units``.
    """
    with pm.Model(coords={"size": SIZES}) as model:
        sigma = pm.Data("log_sd", campaign.log_sd)
        if priors.keys().isdisjoint(SIZES):
            units = unit(campaign)
            mu = pm.Data("log_median", campaign.log_median - np.log(units))
            shape = {"shape": len(SIZES), "dims": "size", "default_transform": Straightened()}
            sizes = pm.Data("unit", units) * pm.LogNormal("in_units", mu, sigma, **shape)
        else:
            mu = pm.Data("log_median", campaign.log_median)
            sizes = pt.stack([positive(priors, n, mu[k], sigma[k]) for k, n in enumerate(SIZES)])
        pm.Deterministic("sizes", sizes, dims="size")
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
                density = pm.logp(positive(priors, name, 0.0, 1.0), np.exp(points[:, k]))
            terms[:, k] = density.eval(mode="FAST_COMPILE") + points[:, k]
    return terms.sum(axis=1)
