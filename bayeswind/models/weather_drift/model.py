"""The WeatherDrift model and its fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.transforms import harmonics
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.residuals import residual_checks
from bayeswind.models.base import Fit, Model
from bayeswind.models.defaults import LEARNT
from bayeswind.models.sampling import Sampler, flat_draws, sample
from bayeswind.models.weather import Weather, fractional_ar
from bayeswind.models.weather_drift import series
from bayeswind.models.weather_drift.network import (
    HARMONICS,
    Network,
    prepare,
    spectral_curves,
    spectrum_priors,
    usable_days,
)
from bayeswind.models.weather_drift.separation import Separation

if TYPE_CHECKING:
    import pymc as pm


class WeatherDriftFit(Fit["WeatherDrift"]):
    """A network under `WeatherDrift`. Given to `assess`, it serves any number of sites."""

    @cached_property
    def _network(self) -> Network:
        return prepare(self.wind).network

    @cached_property
    def _spectrum_parameters(self) -> np.ndarray:
        return np.column_stack([flat_draws(self.idata, name) for name in spectrum_priors()])

    @cached_property
    def _separation(self) -> Separation:
        drift = flat_draws(self.idata, "drift")
        return Separation.of(self._network, self._spectrum_parameters, drift)

    def drifts(self) -> xr.DataArray:
        """Estimate each station's drift, as a share of its mean speed: (time, site)."""
        network = self._network
        shares = (1 + self._separation.drifts * network.scale / network.mean) ** 2 - 1
        return self.wind.copy(data=shares).rename("drift").drop_attrs(deep=False)

    def check(self) -> pd.DataFrame:
        """Test that each station's one-day innovations of weather are Gaussian white noise.

        The columns are those of `bayeswind.diagnostics.residuals.residual_checks`.
        """
        terms, drift = self._spectrum_parameters.mean(axis=0), flat_draws(self.idata, "drift")
        modes = series.innovations(self._separation, terms, drift.mean(axis=0), len(self.wind))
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
        terms, drift = self._spectrum_parameters, flat_draws(self.idata, "drift")
        anomalies = np.array(
            [
                make(self._separation, terms[k], drift[k], days[-1] + 1, rng)[days]
                for k in rng.integers(len(terms), size=draws)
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

        A site's are those of `site_model`.

    Examples
    --------
    >>> network = WeatherDrift().fit(references, seed=1)  # doctest: +SKIP
    >>> result = assess(mast, network, seed=1)  # doctest: +SKIP
    """

    fit_class: ClassVar[type[Fit]] = WeatherDriftFit
    prior_names: ClassVar = (*spectrum_priors(), "typical_drift", "drift_spread", "drift")
    daily_references: ClassVar = True
    default_draws: ClassVar[int] = 750
    default_tune: ClassVar[int] = 400

    def build(self, wind: WindLike) -> "pm.Model":
        """Return the PyMC model of a network of wind speeds in m/s."""
        from bayeswind.models.weather_drift.graph import network_model

        daily = usable_days(as_wind(wind))
        return network_model(prepare(daily), daily["site"].values, self.priors)

    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> WeatherDriftFit:
        from bayeswind.models.weather_drift.graph import network_model

        daily = usable_days(wind)
        prepared = prepare(daily)
        drift = np.maximum(prepared.drift, 1e-3)
        start = {"drift": drift, "typical_drift": np.exp(np.log(drift).mean())}
        terms = prepared.spectrum_parameters
        start |= dict(zip(spectrum_priors(), terms, strict=True), terms=terms)
        idata = sample(
            network_model(prepared, daily["site"].values, self.priors, joined=True),
            sampler,
            key=self.graph_key(),
            starts=[start],
            jitter=0.1,
            label="the references",
            adaptation="low_rank",  # d and the AR terms trade off closely
            # A lone record only bounds its drift from above, and long steps diverge at that wall.
            target_accept=0.95 if daily.sizes["site"] == 1 else 0.8,
        )
        idata["posterior"] = idata["posterior"].to_dataset().drop_dims("term", errors="ignore")
        fit = WeatherDriftFit(self, daily, idata)
        vars(fit)["_network"] = prepared.network  # or it would be prepared again
        return fit

    def weather(self, fit: WeatherDriftFit) -> Weather:
        """A site's own weather has the local long memory, and comes in spells of days."""
        draws, local_d = fit._spectrum_parameters, flat_draws(fit.idata, "local_d").mean()
        some = draws[np.linspace(0, len(draws) - 1, 12).astype(int)]
        return Weather(
            own=lambda w: fractional_ar(w, max(local_d, 0.0), LEARNT["spell"]),
            regional=lambda w: spectral_curves(some, w)[0],
            separation=fit._separation,
        )
