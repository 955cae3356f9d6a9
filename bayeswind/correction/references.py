"""The references as the correction sees them: worked out once, for any number of sites."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import nnls

from bayeswind.correction import memory
from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.grid import daily_means
from bayeswind.data.transforms import harmonics
from bayeswind.models.base import Fit, Model
from bayeswind.models.defaults import LEARNT
from bayeswind.models.sampling import Sampler
from bayeswind.models.weather import Weather, fractional_ar
from bayeswind.models.weather_drift.network import (
    HARMONICS,
    MIN_PAIRS,
    prepare,
    spectrum_priors,
    usable_days,
)
from bayeswind.models.weather_drift.separation import Separation

_VARIOGRAM_TRUST = 0.3  # of the learnt values, beside one pair of stations


@dataclass(frozen=True, eq=False)
class References:
    """Long records with a family's fit of their weather. All else follows when it is first needed.

    Attributes
    ----------
    wind : xarray.DataArray or None
        Cleaned speeds in m/s; None for a site that stands alone.
    fit : Fit or None
        None until `fitted`. A family of few sites fits a sample of the records, or the lone site.
    notes : tuple of str
        What cleaning found.
    """

    wind: xr.DataArray | None
    fit: Fit | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Return the references behind a fit, keeping the work on them for its further sites."""
        return vars(fit).setdefault("_references", cls(fit.wind, fit))

    def fitted(self, model: Model, sampler: Sampler, site: xr.DataArray | None = None) -> Self:
        """Fit the family's weather, unless that is done. With no references it takes the site."""
        if self.fit is not None:
            return self
        if self.wind is None:
            return self if site is None else type(self)(None, model._fit(site, sampler))
        fit = model.fit_references(self.daily if model.daily_references else self.wind, sampler)
        fitted = type(self)(self.wind, fit, self.notes)
        vars(fitted)["daily"] = self.daily  # or it would be averaged again
        return fitted

    @property
    def network(self) -> Fit | None:
        """The fit, if it holds all the references and so can serve further sites."""
        whole = self.fit and (self.fit.model.needs_references or self.fit.wind is self.wind)
        return self.fit if whole else None

    @property
    def seen(self) -> xr.DataArray | None:
        """The references as the family saw them."""
        return self.wind if self.network is None else self.network.wind

    @cached_property
    def daily(self) -> xr.DataArray:
        """The daily means of all the references, in m/s."""
        assert self.wind is not None
        return daily_means(self.wind)

    @cached_property
    def used(self) -> xr.DataArray:
        """The daily means of those that vary enough, over the span that they cover."""
        daily = self.daily if self.network is None else daily_means(self.network.wind)
        # A family that could fit records of a few weeks may use them, if there are no longer ones.
        pairs = np.isfinite(np.diff(daily.values, axis=0)).sum(axis=0).max()
        return usable_days(daily, MIN_PAIRS if pairs >= MIN_PAIRS else max(pairs // 2, 10))

    @cached_property
    def separation(self) -> Separation:
        """Their weather apart from their drifts: the family's, or else at WeatherDrift's mode."""
        if (own := self.weather.separation) is not None:
            return own
        mode = prepare(self.used)
        return Separation.of(mode.network, mode.spectrum_parameters[None], mode.drift[None])

    @cached_property
    def weather(self) -> Weather:
        """The family's account of the weather."""
        assert self.fit is not None
        return self.fit.model.weather(self.fit)

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name != "weather"}

    def components(self, drift: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the site's own weather, and rows of the regional weather, on `memory`'s terms.

        With `drift`, a family of short memory is given the memory that real regions have.
        """
        weather, grid = self.weather, memory.FREQUENCIES
        own, rows = (weather.daily(f, grid) for f in (weather.own, weather.regional))
        rows = np.atleast_2d(rows)
        if drift and weather.separation is None:
            priors = spectrum_priors()
            usual = fractional_ar(grid, priors["d"][0], priors["pacf1"][0])
            variances = np.trapezoid(rows, grid) / np.trapezoid(usual, grid)
            rows = np.maximum(rows, np.outer(variances, usual))
        own = rows.mean(axis=0) if self.wind is None else own
        return memory.unit_components(own), np.array(list(map(memory.unit_components, rows)))

    def anomalies(self, drift: bool) -> np.ndarray:
        """Root speeds less their means and seasons, and less their drifts if `drift`.

        Gaps are filled. The result is (time, site), in sqrt(m/s).
        """
        apart, network = self.separation, self.separation.network
        values = network.scale * (apart.values if drift else apart.values + apart.drifts)
        if self.weather.filled is None:
            return values
        filled = np.sqrt(self.weather.filled.reindex_like(self.used).values)
        filled = filled - network.mean - self.seasons(network.times)
        return np.where(np.isnan(network.anomalies) & np.isfinite(filled), filled, values)

    def seasons(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Each reference's seasonal cycle, (time, site) in sqrt(m/s)."""
        network = self.separation.network
        return harmonics(times, HARMONICS) @ network.seasons * network.scale

    @cached_property
    def _placed(self) -> bool:
        return has_positions(self.used)

    @cached_property
    def _between(self) -> np.ndarray:
        """How far apart the references are, in km and in exposure: (site, site, 2)."""
        exposure = np.log(self.separation.network.mean)
        apart = np.abs(exposure - exposure[:, None])
        return np.stack([distances_km(self.used) if self._placed else 0 * apart, apart], axis=-1)

    @cached_property
    def variogram(self) -> tuple[np.ndarray, np.ndarray]:
        """Fit half the variance of two stations' difference, held lightly to the learnt values.

        It is the sum of their nuggets, which come first, plus slopes on km and on exposure.
        """
        correlation = self.separation.network.correlation
        n, learnt = len(correlation), LEARNT["variogram"]
        usual = np.r_[np.full(n, learnt["nugget"]), learnt["per_km"], learnt["per_exposure"]]
        i, j = np.triu_indices(n, 1)
        design = np.column_stack([np.eye(n)[i] + np.eye(n)[j], self._between[i, j]]) * usual
        # Near pairs decide the weights, so the fit is in relative error.
        apart = 1 - correlation[i, j]
        rows = np.vstack([design / (apart + usual[0])[:, None], _VARIOGRAM_TRUST * np.eye(n + 2)])
        target = np.r_[apart / (apart + usual[0]), np.full(n + 2, _VARIOGRAM_TRUST)]
        fitted = nnls(rows, target)[0]
        return usual[:n] * np.maximum(fitted[:n], 0.25), usual[n:] * fitted[n:]

    def kriging_weights(self, site: xr.DataArray, level: float, usable: np.ndarray) -> np.ndarray:
        """Weights that sum to one, and favour references that are near, as windy, and not noisy."""
        (nuggets, slopes), n = self.variogram, int(usable.sum())
        system = np.ones((n + 1, n + 1))
        system[:n, :n] = (np.diag(2 * nuggets) - self._between @ slopes)[np.ix_(usable, usable)]
        system[n, n] = 0.0
        to_site = slopes[1] * np.abs(np.log(self.separation.network.mean / level))
        if self._placed and has_positions(site):
            to_site += slopes[0] * distances_km(site, self.used)[0]
        weights = np.zeros(len(usable))
        weights[usable] = np.linalg.solve(system, np.r_[-to_site[usable], 1.0])[:n]
        return weights
