"""A network's weather apart from its stations' drifts, and how sure that is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayeswind.models.weather_drift.network import Network, gap_patterns, total_spectrum

_DRAWS = 200
# Errors in filled weather last for days. Their spectrum at this period is what a mean feels.
_GAP_FREQUENCY = 2 * np.pi / 60


@dataclass(frozen=True, eq=False)
class Separation:
    """A network's posterior, reduced to what sites need. All is on the network's scale.

    Averaging spectra over the posterior gives the best fixed filter for the drift, and an error
    for it that includes the parameters' uncertainty.

    Attributes
    ----------
    values, drifts : ndarray, (time, site)
        The anomalies with their gaps filled, split into weather and drift.
    spectra : ndarray, (band, site, site)
    drift_spectra : ndarray, (band, site)
    log_drift : ndarray, (draw, site)
    """

    network: Network
    values: np.ndarray
    drifts: np.ndarray
    spectra: np.ndarray
    drift_spectra: np.ndarray
    log_drift: np.ndarray

    @classmethod
    def of(cls, network: Network, spectrum_parameters: np.ndarray, drift: np.ndarray) -> Self:
        """Separate weather from drift under one or more draws of a network's parameters."""
        some = np.unique(np.linspace(0, len(drift) - 1, _DRAWS).astype(int))
        spectra, drift_spectra = network.spectra(spectrum_parameters[some], drift[some])
        cross = total_spectrum(spectra, drift_spectra)
        filled = network.fill(cross, network.padded)
        drifts = network.by_band(drift_spectra[:, :, None] * np.linalg.inv(cross), filled)
        days = len(network.times)
        values = (filled - drifts)[:days]
        return cls(network, values, drifts[:days], spectra, drift_spectra, np.log(drift))

    def gap_variance(self, weights: np.ndarray, daily: bool = False) -> np.ndarray:
        """Variance of the weighted weather that gaps hide on each day, then on a day with no data.

        It is the variance of one day if `daily`, and otherwise the larger one that a mean feels.
        """
        if daily:
            spectrum = np.average(self.spectra, axis=0, weights=np.diff(self.network.edges))
        else:
            spectrum = self.spectra[np.abs(self.network.frequencies - _GAP_FREQUENCY).argmin()]
        precision, variance = np.linalg.inv(spectrum), np.zeros(len(self.values))
        for gaps, days, which in self._gaps:
            solved = np.linalg.solve(
                precision[gaps[:, :, None], gaps[:, None]], weights[gaps, None]
            )
            variance[days] = (weights[gaps] * solved[..., 0]).sum(axis=1)[which]
        return np.r_[variance, weights @ spectrum @ weights]

    def leftover_drift(self, weights: np.ndarray) -> tuple[np.ndarray, float]:
        """Describe the error that removing the drifts leaves in the weighted weather.

        Returns its spectrum by band, and the posterior sd of the logarithm of its scale.
        """
        drift = self.drift_spectra * weights
        solved = np.linalg.solve(total_spectrum(self.spectra, self.drift_spectra), drift[..., None])
        error = np.maximum(drift @ weights - (drift * solved[..., 0]).sum(axis=1), 1e-12)
        return error, 0.5 * np.log(np.exp(2 * self.log_drift) @ (drift[0] * weights + 1e-30)).std()

    @cached_property
    def _gaps(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        return gap_patterns(np.isnan(self.network.anomalies))
