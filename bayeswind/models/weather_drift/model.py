"""The WeatherDrift model and its fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import daily_means
from bayeswind.data.transforms import harmonics
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.residuals import residual_checks
from bayeswind.errors import InputError
from bayeswind.models.base import Fit, Model, SitePosterior, SiteRequest
from bayeswind.models.sampling import Sampler, flat_draws, sample
from bayeswind.models.weather_drift import defaults, series
from bayeswind.models.weather_drift.campaign import SIZES
from bayeswind.models.weather_drift.network import HARMONICS, Network, prepare, usable_days
from bayeswind.models.weather_drift.site import site_posterior
from bayeswind.models.weather_drift.weather import Weather, shape_draws

if TYPE_CHECKING:
    import pymc as pm


class WeatherDriftFit(Fit["WeatherDrift"]):
    """A network under `WeatherDrift`. Given to `assess`, it serves any number of sites."""

    @cached_property
    def _network(self) -> Network:
        return prepare(self.wind).network

    @cached_property
    def weather(self) -> Weather:
        """The network's weather, apart from its stations' drifts."""
        return Weather.from_posterior(self._network, self.wind, self.idata)

    def drifts(self) -> xr.DataArray:
        """Estimate each station's drift, as a share of its mean speed: (time, site)."""
        network = self._network
        shares = (1 + self.weather.drifts * network.scale / network.mean) ** 2 - 1
        return self.wind.copy(data=shares).rename("drift").drop_attrs(deep=False)

    def check(self) -> pd.DataFrame:
        """Test that each station's one-day innovations of weather are Gaussian white noise.

        The columns are those of `bayeswind.diagnostics.residuals.residual_checks`.
        """
        shape, drift = shape_draws(self.idata).mean(axis=0), flat_draws(self.idata, "drift")
        modes = series.innovations(self.weather, shape, drift.mean(axis=0), len(self.wind))
        # Rotating back keeps the innovations independent, and each close to its own station.
        patterns = self._network.modes / np.linalg.norm(self._network.modes, axis=0)
        values = np.where(self.wind.isnull(), np.nan, modes[:, : len(patterns)] @ patterns.T)
        return residual_checks(self.wind.copy(data=values).to_pandas())

    def _simulate(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        return self._speeds(series.simulate, times, draws, rng)

    def _forecast(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        return self._speeds(series.forecast, times, draws, rng)

    def _speeds(
        self, make: Callable, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        network, days = self._network, (times - times[0]).days.to_numpy()
        shape, drift = shape_draws(self.idata), flat_draws(self.idata, "drift")
        anomalies = np.array(
            [
                make(self.weather, shape[k], drift[k], days[-1] + 1, rng)[days]
                for k in rng.integers(len(shape), size=draws)
            ]
        )
        anomalies += harmonics(times, HARMONICS) @ network.seasons
        return np.maximum(network.mean + network.scale * anomalies, 0.0) ** 2


@dataclass(frozen=True)
class WeatherDrift(Model[WeatherDriftFit]):
    """Fractional ARIMA weather shared by a region, plus each station's own long-memory drift.

    This is the default model of `assess`. It works on the square roots of daily means, takes gaps
    anywhere and any number of references, and needs no positions. A site gets its own level, gain,
    reference weights, seasons, noise and drift, shrunk toward the network's.

    Parameters
    ----------
    priors : mapping, optional
        Replacements for default priors, by name. The network's parameters have no unit:

        - ``sigma``, ``d``, ``pacf1``, ``pacf2``: the regional weather's innovation sd, long memory
          and partial autocorrelations;
        - ``local_sigma``, ``local_d``, ``local_phi``: the same for the rest of the weather;
        - ``drift``: about the sd of a station's annual means that is its own, over the sd of its
          day-to-day changes; ``typical_drift`` and ``drift_spread``, the median and log sd of that
          over stations; ``drift_d``, its long memory.

        A site's are in sqrt(m/s): ``site_noise`` and ``site_weather``, the sds of what the
        references miss from day to day and in spells; ``site_drift``, and ``site_shifts`` for
        changes too slow for a campaign to show; ``weight_spread`` and ``season_spread``, how far
        its weights and seasons stray from the network's. Lastly ``reference_drift`` is a factor on
        the drift that could not be removed from the references.

    Examples
    --------
    >>> network = WeatherDrift().fit(references, seed=1)  # doctest: +SKIP
    >>> result = assess(mast, network, seed=1)  # doctest: +SKIP
    """

    fit_class: ClassVar[type[Fit]] = WeatherDriftFit
    prior_names: ClassVar[tuple[str, ...]] = (
        *defaults.SHAPE,
        "typical_drift",
        "drift_spread",
        "drift",
        *SIZES,
    )
    site_prior_names: ClassVar[tuple[str, ...]] = SIZES
    default_draws: ClassVar[int] = 750
    default_tune: ClassVar[int] = 400

    def build(self, wind: WindLike) -> "pm.Model":
        """Return the PyMC model of a network of wind speeds in m/s."""
        from bayeswind.models.weather_drift.graph import network_model

        daily = usable_days(daily_means(as_wind(wind)))
        return network_model(prepare(daily), daily["site"].values, self.priors)

    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> WeatherDriftFit:
        from bayeswind.models.weather_drift.graph import network_model

        daily = usable_days(daily_means(wind))
        prepared = prepare(daily)
        drift = np.maximum(prepared.drift, 1e-3)
        start = {"drift": drift, "typical_drift": np.exp(np.log(drift).mean())}
        start |= dict(zip(defaults.SHAPE, prepared.shape, strict=True), shape=prepared.shape)
        idata = sample(
            network_model(prepared, daily["site"].values, self.priors, joined=True),
            sampler,
            key=self.graph_key(),
            starts=[start],
            jitter=0.1,
            label="the references",
            adaptation="low_rank",  # d and the AR terms trade off closely
        )
        idata["posterior"] = idata["posterior"].to_dataset().drop_dims("term", errors="ignore")
        fit = WeatherDriftFit(self, daily, idata)
        vars(fit)["_network"] = prepared.network  # or it would be prepared again
        return fit

    def site_posterior(
        self, site: xr.DataArray, network: Any, request: SiteRequest
    ) -> SitePosterior:
        """Infer a site's climate from its campaign and a fit of the references."""
        if not isinstance(network, WeatherDriftFit):
            raise InputError("WeatherDrift needs references: long records from nearby.")
        return site_posterior(self, site, network, request)
