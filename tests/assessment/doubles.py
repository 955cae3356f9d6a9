"""A closed-form stand-in for the long-term correction, so that tests of `assess` sample nothing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.correction import routes
from bayeswind.correction.climate import NODE_WEIGHTS, Climate, node_values
from bayeswind.data.grid import daily_means
from bayeswind.diagnostics.convergence import sampling_trouble
from bayeswind.errors import SamplingWarning
from bayeswind.models.base import Fit, Model


@dataclass(frozen=True)
class Regression(Model):
    """The site's root speed is the references' mean root speed, plus a level, plus noise.

    The level is known to ``spread / days ** decay``. A share `hidden` of that variance lies in
    another parameter, `offset`, so that a prior has to reweight the draws. The coming years share
    the part `carried` of the rest.
    """

    spread: float = 0.3
    decay: float = 0.25
    hidden: float = 0.5
    carried: float = 1.0

    def build(self, wind):
        raise NotImplementedError

    def weather(self, fit):
        raise NotImplementedError

    def fit_references(self, references, sampler):
        nothing = xr.Dataset(coords={"chain": [0], "draw": [0]})
        return Fit(self, daily_means(references), xr.DataTree.from_dict({"posterior": nothing}))

    def site_posterior(self, site, network, sampler, years, tilt):
        rng = sampler.rng("site")
        region = np.sqrt(network).mean("site").to_series().dropna()
        own = np.sqrt(site).isel(site=0).to_series()
        residual = (own - region).dropna()
        centre = region.mean() + residual.mean()
        sd = self.spread / len(residual) ** self.decay
        level_sd, offset_mean, offset_variance = (
            sd * (1 - self.hidden) ** 0.5,
            0,
            self.hidden * sd**2,
        )
        if tilt is not None:
            gain = offset_variance / (offset_variance + tilt[1] ** 2 + level_sd**2)
            offset_mean = gain * (tilt[0] - centre)
            offset_variance *= 1 - gain
        offset = rng.normal(offset_mean, offset_variance**0.5, sampler.total)
        level = rng.normal(centre + offset, level_sd)

        shape = node_values(region.to_numpy() + rng.normal(0, residual.std(), len(region)))
        roots = shape - shape @ NODE_WEIGHTS + level[:, None]
        coming = rng.normal(0, 0.08, (sampler.total, 1)) / np.array(years) ** 0.25
        coming -= (1 - self.carried) * (level - centre - offset)[:, None]
        climate = Climate(
            roots.clip(0) ** 2,
            (roots[:, None] + coming[..., None]).clip(0) ** 2,
            centre + offset,
            np.full(sampler.total, level_sd),
            pd.Timedelta(days=1),
        )

        quantiles = [0.025, 0.5, 0.975]
        band = region.to_numpy()[:, None] + residual.mean()
        band = band + np.hypot(residual.std(), sd) * ndtri(quantiles)
        seen = own.reindex(region.index).to_numpy()[:, None]
        series = xr.DataArray(
            np.where(np.isnan(seen), band.clip(0), seen) ** 2,
            {"time": region.index, "quantile": quantiles},
            ("time", "quantile"),
        )
        coords = {"chain": range(sampler.chains), "draw": range(sampler.draws)}
        by_chain = offset.reshape(sampler.chains, -1)
        parameters = xr.Dataset({"offset": (tuple(coords), by_chain)}, coords)
        stats = xr.Dataset({"diverging": (tuple(coords), by_chain > np.inf)}, coords)
        weights = pd.Series(1 / network.sizes["site"], network["site"].values)
        trouble = sampling_trouble(xr.DataTree.from_dict({"posterior": parameters}))
        warned = tuple(map(SamplingWarning, trouble))
        return routes.SitePosterior(climate, parameters, stats, series, weights, warned)


def _site_posterior(site, references, model, sampler, years=(), _real=routes.site_posterior, **how):
    if isinstance(model, Regression):
        return model.site_posterior(site, references.fit.wind, sampler, years, how.get("tilt"))
    return _real(site, references, model, sampler, years, **how)


# On import, so that it also holds in a worker that unpickles the model.
routes.site_posterior = _site_posterior
