"""What a fitted network offers any site: its weather without the drift, and how sure that is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import nnls

from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.transforms import harmonics
from bayeswind.kernels.whittle import slowness
from bayeswind.models.sampling import flat_draws
from bayeswind.models.weather_drift import defaults, memory
from bayeswind.models.weather_drift.network import (
    HARMONICS,
    Network,
    gap_patterns,
    spectral_curves,
    total_spectrum,
)

_DRAWS = 200
# Errors in filled weather last for days. Their spectrum at this period is what a mean feels.
_GAP_FREQUENCY = 2 * np.pi / 60


def shape_draws(idata: xr.DataTree) -> np.ndarray:
    """Stack the spectral parameters in the kernel's order: (draw, 8)."""
    return np.column_stack([flat_draws(idata, name) for name in defaults.SHAPE])


@dataclass(frozen=True, eq=False)
class Weather:
    """A network's posterior, reduced to what sites need. All is on the network's scale.

    Averaging spectra over the posterior gives the best fixed filter for the drift, and an error
    for it that includes the parameters' uncertainty.

    Attributes
    ----------
    values, drifts : ndarray, (time, site)
        The anomalies with their gaps filled, split into weather and drift.
    spectra : ndarray, (band, site, site)
    drift_spectra : ndarray, (band, site)
    curves : ndarray, (3, draw, frequency)
        Regional, local and drift spectra on `memory.FREQUENCIES`.
    log_drift : ndarray, (draw, site)
    log_typical, spread : ndarray, (draw,)
        Mean and sd of the population of log drifts.
    nuggets : ndarray, (site,)
    per_km : float
        Half the variance of the difference of two stations is about the sum of their nuggets plus
        `per_km` times their distance.
    """

    network: Network
    values: np.ndarray
    drifts: np.ndarray
    spectra: np.ndarray
    drift_spectra: np.ndarray
    curves: np.ndarray
    log_drift: np.ndarray
    log_typical: np.ndarray
    spread: np.ndarray
    nuggets: np.ndarray
    per_km: float
    gaps: np.ndarray
    gap_of_day: np.ndarray

    @classmethod
    def from_posterior(cls, network: Network, wind: xr.DataArray, idata: xr.DataTree) -> "Weather":
        """Separate weather from drift under a network's posterior."""
        shape, drift = shape_draws(idata), flat_draws(idata, "drift")
        some = np.unique(np.linspace(0, len(shape) - 1, _DRAWS).astype(int))
        spectra, drift_spectra = network.spectra(shape[some], drift[some])
        cross = total_spectrum(spectra, drift_spectra)
        filled = network.fill(cross, network.padded)
        drifts = network.by_band(drift_spectra[:, :, None] * np.linalg.inv(cross), filled)
        days = len(network.times)
        return cls(
            network,
            (filled - drifts)[:days],
            drifts[:days],
            spectra,
            drift_spectra,
            spectral_curves(shape[some], memory.FREQUENCIES),
            np.log(drift),
            np.log(flat_draws(idata, "typical_drift")),
            flat_draws(idata, "drift_spread"),
            *_variogram(network, wind),
            *gap_patterns(np.isnan(network.anomalies)),
        )

    def times(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Turn day numbers, counted from the references' first day, into dates."""
        return self.network.times[0] + pd.to_timedelta(days, unit="D")

    def signal(self, days: np.ndarray) -> np.ndarray:
        """Weather plus season on these day numbers; outside the record, the season alone."""
        signal = harmonics(self.times(days), HARMONICS) @ self.network.seasons
        inside = (days >= 0) & (days < len(self.values))
        signal[inside] += self.values[days[inside]]
        return signal

    def unknown_variance(
        self, weights: np.ndarray, days: np.ndarray, daily: bool = False
    ) -> np.ndarray:
        """Variance of the weighted weather that gaps hide on these day numbers.

        It is the variance of one day if `daily`, and otherwise the larger one that a mean feels.
        """
        if daily:
            spectrum = np.average(self.spectra, axis=0, weights=np.diff(self.network.edges))
        else:
            spectrum = self.spectra[np.abs(self.network.frequencies - _GAP_FREQUENCY).argmin()]
        precision = np.linalg.inv(spectrum)
        by_gap = np.array(
            [weights[g] @ np.linalg.solve(precision[np.ix_(g, g)], weights[g]) for g in self.gaps]
        )
        variance = np.full(len(days), weights @ spectrum @ weights)
        inside = (days >= 0) & (days < len(self.values))
        variance[inside] = by_gap[self.gap_of_day[days[inside]]]
        return variance

    def leftover_drift(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Describe the error that removing the drifts leaves in the weighted weather.

        Returns its variance on each `memory` component, and each reference's share of it.
        """
        drift = self.drift_spectra * weights
        solved = np.linalg.solve(total_spectrum(self.spectra, self.drift_spectra), drift[..., None])
        error = np.maximum(drift @ weights - (drift * solved[..., 0]).sum(axis=1), 1e-12)
        error /= slowness(self.network.frequencies)  # as for the site
        share = drift[0] * weights + 1e-300
        return memory.fit_spectrum(error, self.network.frequencies), share / share.sum()

    @property
    def own_noise(self) -> np.ndarray:
        """The part of each station's day-to-day changes that the others cannot tell, as an sd."""
        return np.diag(np.linalg.inv(self.network.regional + self.network.local)) ** -0.5


def _variogram(network: Network, wind: xr.DataArray) -> tuple[np.ndarray, float]:
    """Fit nuggets and a slope to the stations' differences, held lightly to typical values."""
    n = len(network.scale)
    i, j = np.triu_indices(n, 1)
    distance = np.asarray(distances_km(wind))[i, j] if has_positions(wind) else np.zeros(len(i))
    apart = 1 - (network.regional + network.local)[i, j]
    design = np.column_stack([np.eye(n)[i] + np.eye(n)[j], distance / 100])
    typical = np.r_[np.full(n, defaults.NUGGET), 100 * defaults.PER_KM]
    # Near pairs decide the weights, so the fit is in relative error.
    trust = 1 / (apart + defaults.NUGGET)
    rows = np.vstack([design * trust[:, None], np.diag(0.3 / typical)])
    fitted = nnls(rows, np.r_[apart * trust, np.full(n + 1, 0.3)])[0]
    return np.maximum(fitted[:n], defaults.NUGGET / 4), fitted[n] / 100
