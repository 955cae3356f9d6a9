"""A fitted network: residual checks, simulation and forecasts."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import DAY
from bayeswind.diagnostics.residuals import decorrelate, residual_checks
from bayeswind.kernels.arfima.estimates import Parameters
from bayeswind.kernels.arfima.gaps import fill
from bayeswind.models.base import Fit
from bayeswind.models.fractional_arima.design import Design
from bayeswind.models.sampling import flat_draws

if TYPE_CHECKING:
    from bayeswind.models.fractional_arima.model import FractionalARIMA  # noqa: F401

FILLS = 8
FORECAST_PARAMETERS = 100


class FractionalARIMAFit(Fit["FractionalARIMA"]):
    """The posterior of `FractionalARIMA`, with the daily means that it was fitted to."""

    @cached_property
    def _design(self) -> Design:
        return Design.of(self.wind, self.model.harmonics)

    @cached_property
    def _draws(self) -> list[Any]:
        """Each field of `Parameters` by draw, with zeros for those not in this model."""
        count, present = len(flat_draws(self.idata, "d")), self.idata["posterior"].data_vars
        return [
            flat_draws(self.idata, name)
            if name in present
            else np.zeros(count if name in ("alpha", "beta") else (count, 0))
            for name in Parameters._fields
        ]

    def _some(self, count: int, rng: np.random.Generator) -> list[Parameters]:
        chosen = self._pick(count, rng)
        return [Parameters(*(field[i].copy() for field in self._draws)) for i in chosen]

    @cached_property
    def _central(self) -> Parameters:
        return Parameters(*(field.mean(axis=0) for field in self._draws))

    @cached_property
    def _fills(self) -> list[np.ndarray]:
        """Draws of the complete (site, time) velocity measures; only one if there are no gaps."""
        design, rng = self._design, np.random.default_rng(0)
        if np.isfinite(design.series).all():
            return [design.series]
        draws = self._some(FILLS, rng)
        return [fill(design.series, at.process, at.cov(design.distances), rng) for at in draws]

    def _anomalies(self, at: Parameters, which: int) -> np.ndarray:
        return self._fills[which % len(self._fills)] - at.mu[:, None]

    def residuals(self) -> xr.DataArray:
        """Return one-step prediction errors at the posterior mean, decorrelated between sites.

        Returns
        -------
        xarray.DataArray, (time, site)
            Independent and standard normal if the model is right; NaN in gaps.
        """
        at, design = self._central, self._design
        errors = at.process.innovations(self._anomalies(at, 0), self.model.truncation or 0)
        values = decorrelate(errors.T, at.cov(design.distances))
        values[np.isnan(self.wind.values)] = np.nan
        return xr.DataArray(values, self.wind.coords, self.wind.dims, name="residual")

    def check(self) -> pd.DataFrame:
        """Apply the paper's checks (section 4.4) to `residuals`, a row for each station.

        See `bayeswind.diagnostics.residuals.residual_checks` for the columns.
        """
        return residual_checks(self.residuals().to_pandas())

    def _speeds(self, at: Parameters, season: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Turn (..., site, time) anomalies into (..., time, site) speeds."""
        roots = x + at.mu[:, None] + season
        return np.maximum(roots, 0).swapaxes(-1, -2) ** 2

    def _simulate(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        days = np.asarray((times - times[0]) // DAY)
        season, sites = self._design.season(times), self.wind.sizes["site"]
        out = np.empty((draws, len(times), sites))
        for i, at in enumerate(self._some(draws, rng)):
            root = np.linalg.cholesky(at.cov(self._design.distances))
            x = root @ at.process.draw((sites, days[-1] + 1), rng)[:, days]
            out[i] = self._speeds(at, season, x)
        return out

    def _forecast(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        season, sites = self._design.season(times), self.wind.sizes["site"]
        out = np.empty((draws, len(times), sites))
        # Each set of parameters must filter the whole record, so several paths share one.
        groups = min(draws, FORECAST_PARAMETERS)
        for i, at in enumerate(self._some(groups, rng)):
            root = np.linalg.cholesky(at.cov(self._design.distances))
            shocks = root @ rng.standard_normal((len(out[i::groups]), sites, len(times)))
            x = at.process.extend(self._anomalies(at, i), shocks)
            out[i::groups] = self._speeds(at, season, x)
        return out
