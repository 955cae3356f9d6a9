"""A fitted latent wind: smoothing, gap filling, simulation, forecasts and checks."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import time_step
from bayeswind.data.transforms import inverse_box_cox
from bayeswind.diagnostics.networks import lagged_correlations, site_statistics
from bayeswind.kernels.kalman.system import System
from bayeswind.models.base import Fit, interval_ends
from bayeswind.models.latent_wind.design import Design, arrange
from bayeswind.models.latent_wind.structure import system
from bayeswind.models.sampling import flat_draws, resolve_seed, whole_number

if TYPE_CHECKING:
    from bayeswind.models.latent_wind.model import LatentWind  # noqa: F401

_BAND = ("lower", "median", "upper")


class LatentWindFit(Fit["LatentWind"]):
    """The posterior of a `LatentWind`."""

    @property
    def box_cox(self) -> float:
        """The power of the transform, as given or as Hinkley's rule chose it."""
        return self._design.power

    def regional_wind(
        self, interval: float = 0.95, *, draws: int = 400, seed: int | None = None
    ) -> xr.Dataset:
        """Smooth the hidden regional wind, allowing for the parameters' uncertainty.

        Returns
        -------
        xarray.Dataset
            ``lower``, ``median`` and ``upper`` by time, in standard deviations. Long gaps between
            stretches are NaN.
        """
        rng, record = np.random.default_rng(resolve_seed(seed)), self._design.record
        paths = [one.draw_given(record, rng)[0][:, 1].copy() for one in self._systems(draws, rng)]
        band = _band(paths, ("time",), interval).assign_coords(time=self._design.times.values)
        return band.reindex(time=self.wind["time"])

    def fill_gaps(self, *, draws: int = 1, seed: int | None = None) -> xr.DataArray:
        """Complete the record with posterior draws, given every other site and time.

        Calendar months in which no site ever has a value stay empty.

        Returns
        -------
        xarray.DataArray, (draw, time, site)
            Speeds in m/s, with the measured ones unchanged.
        """
        rng, span = np.random.default_rng(resolve_seed(seed)), self._span
        times, design = self.wind.indexes["time"], self._design
        rows, anomalies = times.get_indexer(span.times), design.anomalies(self.wind)
        usual, fast = span.regressors(span.times) @ design.climate.T, np.nan * anomalies
        speeds = np.repeat(self.wind.values[None], whole_number("draws", draws, 1), axis=0)
        for filled, one in zip(speeds, self._systems(draws, rng), strict=True):
            fast[rows] = one.draw_given(span.record, rng)[1] - usual
            drawn = usual + (fast + design.slow.level(anomalies, fast))[rows]
            drawn = inverse_box_cox(drawn, span.power)
            filled[rows] = np.where(np.isnan(span.values), drawn, filled[rows])
        return self._labelled(speeds, times)

    def correlations(
        self, lags: int = 12, interval: float = 0.95, *, draws: int = 100, seed: int | None = 0
    ) -> xr.Dataset:
        """Set the speeds' auto- and cross-correlations beside those of simulated records.

        Returns
        -------
        xarray.Dataset
            ``observed``, and the simulations' ``lower``, ``median`` and ``upper``: the correlation
            of ``site`` with ``other_site`` ``lag`` steps later, for lags from 0 to `lags`.
        """
        design, steps = self._design, range(whole_number("lags", lags, 0) + 1)
        observed, *simulated = (
            lagged_correlations(speeds, design.lengths, steps)
            for speeds in self._observed_and_replicas(draws, seed)
        )
        dims = ("lag", "site", "other_site")
        found = _band(simulated, dims, interval).assign(observed=(dims, observed))
        return found.assign_coords(lag=list(steps), site=design.sites, other_site=design.sites)

    def check(self, interval: float = 0.95, *, draws: int = 100, seed: int = 0) -> pd.DataFrame:
        """Compare each site's statistics with those of records simulated with the same gaps.

        Speeds are in m/s. A site's *lead over others* is its lag-1 correlation with the others'
        next values, less theirs with its next value: positive where the weather arrives first.

        Returns
        -------
        pandas.DataFrame
            By statistic and site: ``observed``, the simulations' ``lower``, ``median`` and
            ``upper``, and whether the observed value is ``within`` them.
        """
        design = self._design
        observed, *simulated = (
            site_statistics(speeds, design.lengths)
            for speeds in self._observed_and_replicas(draws, seed)
        )
        dims = ("statistic", "site")
        found = _band([list(one.values()) for one in simulated], dims, interval)
        table = found.assign_coords(statistic=list(observed), site=design.sites).to_dataframe(dims)
        table.insert(0, "observed", np.ravel(list(observed.values())))
        return table.assign(within=table.observed.between(table.lower, table.upper)).dropna()

    @cached_property
    def _design(self) -> Design:
        return arrange(self.model, self.wind)

    @cached_property
    def _span(self) -> Design:
        """The whole record with its long gaps, but for months that the model never saw."""
        whole = self._design.over(self.wind)
        return whole.select(np.isin(whole.times.month, self._design.months))

    @cached_property
    def _draws(self) -> tuple[np.ndarray, ...]:
        """The arguments of `system`, each with a leading axis of draws."""
        design = self._design
        partials = [flat_draws(self.idata, name) for name in ("rho", "rho2")[: design.order]]
        loadings = flat_draws(self.idata, "loadings") @ np.eye(3)[design.active]
        terms = [
            flat_draws(self.idata, name) for name in ("mean", "season")[: 1 + design.harmonics]
        ]
        noise = flat_draws(self.idata, "noise_cov")
        return np.column_stack(partials), loadings, np.dstack(terms), noise

    def _systems(self, draws: int, rng: np.random.Generator) -> Iterator[System]:
        for k in self._pick(whole_number("draws", draws, 1), rng):
            yield system(*(values[k] for values in self._draws))

    def _observed_and_replicas(self, draws: int, seed: int | None) -> Iterator[np.ndarray]:
        """Yield the fitted rows in m/s, and then simulations of them with the same gaps."""
        design, rng = self._design, np.random.default_rng(resolve_seed(seed))
        yield inverse_box_cox(design.values, design.power)
        for speeds in self._paths(design.times, draws, rng):
            yield np.where(np.isnan(design.values), np.nan, speeds)

    def _paths(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        jumps = np.rint(np.diff(times) / time_step(self.wind)).astype(int)
        regressors, slow = self._design.regressors(times), self._design.slow
        warm_up = slow.memory
        for one in self._systems(draws, rng):
            rows = np.cumsum(np.r_[warm_up, np.minimum(jumps, warm_up + _memory(one))])
            fast = one.draw_anomalies(one.draw_states([rows[-1] + 1], rng), rng)
            values = (fast + slow.level(fast=fast))[rows] + regressors @ one.coefficients.T
            yield inverse_box_cox(values, self.box_cox)

    def _simulate(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        return np.array(list(self._paths(times, draws, rng)))

    def _forecast(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        design, count = self._design, len(self.wind)
        memory = _memory(system(*(values.mean(axis=0) for values in self._draws)))
        recent = design.over(self.wind).select(np.arange(count) >= count - memory).record
        regressors, means = design.regressors(times), design.slow.means(design.anomalies(self.wind))
        values = np.empty((draws, len(times), self.wind.sizes["site"]))
        for k, one in enumerate(self._systems(draws, rng)):
            states = one.draw_states([len(times) + 1], rng, one.draw_given(recent, rng)[0][-1])
            fast = one.draw_anomalies(states[1:], rng)
            level = design.slow.onward(means[-1:], fast[None])[0]
            values[k] = fast + level + regressors @ one.coefficients.T
        return inverse_box_cox(values, self.box_cox)


def _memory(model: System) -> int:
    """Return a number of steps after which the regional wind has forgotten its past."""
    radius = np.abs(np.linalg.eigvals(model.transition)).max()
    return int(50 + 8 / (1 - radius))


def _band(samples: list, dims: tuple[str, ...], interval: float) -> xr.Dataset:
    lower, upper = interval_ends(interval)
    # This rule leaves a new draw outside the band as often as it should, also with few samples.
    edges = np.quantile(samples, [lower, 0.5, upper], axis=0, method="weibull")
    return xr.Dataset({name: (dims, edge) for name, edge in zip(_BAND, edges, strict=True)})
