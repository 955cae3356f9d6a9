"""The classical estimates of a site's long-term wind, for comparison with `assess`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import ndtri

from bayeswind.data.grid import daily_means
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import InputError
from bayeswind.kernels.arfima import estimates
from bayeswind.kernels.arfima.gaps import covariance_times, fill
from bayeswind.kernels.arfima.network import summarise
from bayeswind.models.fractional_arima.design import Design, with_values
from bayeswind.studies.classical import fit_line

METHODS = ("run mean", "least squares", "variance ratio", "multiple regression", "kriging")

# The paper's choices: its order, its harmonics, its air density in kg/m³, and the factor from the
# fifth power of a day's square-root speed to its mean cube of hourly speeds.
ORDER = (2, 0)
HARMONICS = 3
AIR_DENSITY = 1.227
CUBE_FACTOR = 3.63

# A regression uses references that have this share of the days that the fullest one has, and
# takes no more than one for so many days of campaign.
USABLE_SHARE = 0.8
DAYS_PER_REGRESSOR = 5


@dataclass(frozen=True, eq=False)
class Kriging:
    """Haslett and Raftery's estimate for one site.

    Attributes
    ----------
    level, sd : float
        The estimate (their 3.4) of the mean of square-root daily speeds less the seasonal curve,
        and its standard error under long memory (4.9), in sqrt(m/s).
    run_level : float
        The campaign's own mean on that scale.
    weights : ndarray, (reference,)
    season : ndarray, (time,)
        The seasonal curve over the references' span.
    variance : float
        Of a day's square-root speed about level and season, in m/s.
    """

    level: float
    sd: float
    run_level: float
    weights: np.ndarray
    season: np.ndarray
    variance: float

    def level_at(self, probability: float) -> float:
        """Return a confidence limit of the level; 0.5 gives the estimate."""
        return float(self.level + self.sd * ndtri(probability))

    def mean_speed(self, probability: float = 0.5) -> float:
        """Return the long-term mean speed in m/s, or a confidence limit such as 0.975."""
        return float(np.mean(self._roots(probability) ** 2) + self.variance)

    def power_density(self, probability: float = 0.5) -> float:
        """Return the power density in W/m² by the paper's formula (5.4), or a confidence limit."""
        z, variance = self._roots(probability), self.variance
        fifth = z**5 + 10 * z**3 * variance + 15 * z * variance**2
        return float(AIR_DENSITY / 2 * CUBE_FACTOR * fifth.mean())

    def _roots(self, probability: float) -> np.ndarray:
        return np.maximum(self.level_at(probability) + self.season, 0)


class Baselines:
    """The usual methods on one set of references, whose own parameters are estimated once.

    Every method works on daily means and allows gaps. None needs PyMC.

    Parameters
    ----------
    references : DataArray, DataFrame or Series
        Wind speeds in m/s.
    """

    def __init__(self, references: WindLike) -> None:
        self._design = Design.of(with_values(daily_means(as_wind(references))), HARMONICS)
        self._speeds = self._design.wind.values
        self._counts = np.isfinite(self._speeds).sum(axis=0)
        self._means = np.nanmean(self._speeds, axis=0)

    @cached_property
    def parameters(self) -> estimates.Parameters:
        """Maximum likelihood estimates of the paper's model for the references."""
        layout = self._design.distances, ORDER
        series, _ = estimates.complete(self._design.series, *layout)
        start = estimates.starting_values(series, *layout)
        return estimates.maximum_likelihood(summarise(series, *layout), start)

    @cached_property
    def _network(self) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        """The season, the references' anomalies, their variance and the autocovariances."""
        at, design = self.parameters, self._design
        season = design.season(design.wind.indexes["time"])
        x = fill(design.series, at.process, at.cov(design.distances), None)
        x = x - x.mean(axis=1, keepdims=True)
        variance = float(np.mean(x[np.isfinite(design.series)] ** 2))
        return season, x, variance, at.process.autocovariance(len(season))

    def mean_speeds(self, site: WindLike) -> dict[str, float]:
        """Estimate a site's mean speed over the references' span, in m/s, by each of `METHODS`.

        Least squares and the variance ratio use the best-correlated reference. Multiple regression
        adds the next best, up to one for every five days. A method that the data leave undefined
        gives NaN.
        """
        return self.compare(site)[0]

    def compare(self, site: WindLike) -> tuple[dict[str, float], Kriging]:
        """Return `mean_speeds`, and the `kriging` that the last of them comes from."""
        site = self._checked(site)
        days, y = self._design.campaign(site)
        x = self._speeds[days]
        found = dict.fromkeys(METHODS, np.nan) | {"run mean": float(np.nanmean(site.values))}
        if ranked := self._ranked(x, y):
            for method in ("least squares", "variance ratio"):
                line = fit_line(x[:, ranked[0]], y, method)
                found[method] = float(line.at(self._means[ranked[0]]))
            found["multiple regression"] = self._regress(x, y, self._regressors(x, ranked))
        kriging = self._kriging(site, days, y)
        return found | {"kriging": kriging.mean_speed()}, kriging

    def kriging(self, site: WindLike) -> Kriging:
        """Apply the paper's estimator to a site's campaign.

        It needs the positions of the site and of two references or more. Otherwise the references
        count equally, and the standard error takes its scale from the campaign.
        """
        site = self._checked(site)
        return self._kriging(site, *self._design.campaign(site))

    def _kriging(self, site: xr.DataArray, days: np.ndarray, speeds: np.ndarray) -> Kriging:
        at, (season, x, variance, autocovariance) = self.parameters, self._network
        weights, share = self._design.site_weights(at, site)
        own = np.sqrt(speeds) - season[days]
        residual = own - weights @ x[:, days]
        average = np.bincount(days - days[0]) / len(days)
        of_mean = average @ covariance_times(autocovariance, average)
        scale = (
            residual.var() / (autocovariance[0] - of_mean) if share is None else share * at.sigma**2
        )
        sd = float(np.sqrt(scale * of_mean))
        return Kriging(float(residual.mean()), sd, float(own.mean()), weights, season, variance)

    @staticmethod
    def _checked(site: WindLike) -> xr.DataArray:
        wind = daily_means(as_wind(site))
        if wind.sizes["site"] != 1:
            raise InputError(f"Give one site, not {wind.sizes['site']}.")
        return wind

    def _ranked(self, x: np.ndarray, y: np.ndarray) -> list[int]:
        """Order the references that cover both campaign and span, best-correlated first."""
        seen = np.isfinite(x)
        shared = seen.sum(axis=0)
        usable = shared >= USABLE_SHARE * shared.max()
        usable &= self._counts >= USABLE_SHARE * self._counts[usable].max()
        correlations = {
            int(j): np.corrcoef(x[seen[:, j], j], y[seen[:, j]])[0, 1]
            for j in np.flatnonzero(usable)
            if np.ptp(x[seen[:, j], j]) > 0 and np.ptp(y[seen[:, j]]) > 0
        }
        return sorted(correlations, key=lambda j: -correlations[j])

    @staticmethod
    def _regressors(x: np.ndarray, ranked: list[int]) -> list[int]:
        """Take references in order, passing over those whose gaps would cost too many days."""
        chosen, complete = ranked[:1], np.isfinite(x[:, ranked[0]])
        least = USABLE_SHARE * complete.sum()
        for j in ranked[1:]:
            left = complete & np.isfinite(x[:, j])
            if left.sum() >= max(least, DAYS_PER_REGRESSOR * (len(chosen) + 1)):
                chosen, complete = [*chosen, j], left
        return chosen

    def _regress(self, x: np.ndarray, y: np.ndarray, columns: list[int]) -> float:
        complete = np.isfinite(x[:, columns]).all(axis=1)
        x, y = x[complete][:, columns], y[complete]
        slopes = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean())[0]
        return float(y.mean() + slopes @ (self._means[columns] - x.mean(axis=0)))
