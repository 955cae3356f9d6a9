"""What a family of models hands to the long-term correction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import DAY

if TYPE_CHECKING:
    from bayeswind.models.weather_drift.separation import Separation

Spectrum = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Weather:
    """A family's account of the weather, from its fit of the references.

    A spectrum is a function from frequencies, in radians a `step`, to positive values. Only its
    shape counts, since the correction takes every scale from the data.

    Parameters
    ----------
    own : callable
        The spectrum of a site's own weather: the part that its references miss.
    regional : callable
        The spectrum of the weather that they share, which sets how coming years vary. It may
        return a row for each of several posterior draws.
    step : pandas.Timedelta
        The family's time step, a day or less.
    filled : xarray.DataArray, (time, site), optional
        The references' daily means in m/s, with the family's estimates in their gaps.
    weights : callable, optional
        From a site's wind data to the references' weights, if the family's paper fixes them. They
        are used with ``drift=False``.
    separation : Separation, optional
        The references' weather apart from their drifts, if the family tells the two apart.
    """

    own: Spectrum
    regional: Spectrum
    step: pd.Timedelta = DAY
    filled: xr.DataArray | None = None
    weights: Callable[[xr.DataArray], np.ndarray] | None = None
    separation: "Separation | None" = None

    def daily(self, spectrum: Spectrum, frequencies: np.ndarray) -> np.ndarray:
        """Return the spectrum of a process's daily means, at frequencies in radians a day."""
        steps = round(DAY / self.step)
        aliases = (frequencies + 2 * np.pi * np.arange(steps)[:, None]) / steps
        aliases = np.minimum(aliases, 2 * np.pi - aliases)
        values = np.asarray(spectrum(aliases.ravel()), float)
        passed = (np.sin(frequencies / 2) / np.sin(aliases / 2)) ** 2
        return (values.reshape(*values.shape[:-1], *aliases.shape) * passed).sum(axis=-2)


def fractional_ar(frequencies: np.ndarray, d: float, phi: float) -> np.ndarray:
    """Return the spectrum of ARFIMA(1, d, 0) with unit innovations."""
    return (2 * np.sin(frequencies / 2)) ** (-2 * d) / (1 + phi**2 - 2 * phi * np.cos(frequencies))
