"""A campaign as a regression on the references' weather, with errors of long memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.correction import memory, scales
from bayeswind.correction.references import References
from bayeswind.data.transforms import harmonics
from bayeswind.errors import InputError
from bayeswind.kernels.lanes import padded
from bayeswind.kernels.whittle import slowness
from bayeswind.models.base import Model
from bayeswind.models.defaults import LEARNT

SEASON_TERMS = {"cos 1": 1.0, "sin 1": 1.0, "cos 2": 1 / 3, "sin 2": 1 / 3}  # with their sds
LEAST_DAYS = 10
_PATTERNS = 14  # in which the weights may depart from their prior
_LONE_DAYS = 7305  # twenty years stand for the climate of a site with no references
_LEVEL_VARIANCE = 100.0  # flat, beside square roots of wind speeds
_HELD = 1e-12  # the variance of a coefficient that is fixed
# The site's drift has equal variance at each time scale from two months to three years.
_WANDER = np.isin(memory.TIME_SCALES, (64, 256, 1024)) / 3


@dataclass(frozen=True, eq=False)
class Campaign:
    """A site's regression. Speeds are square roots of daily means, in sqrt(m/s).

    The coefficients are an intercept, one for each of `patterns`, and those of `SEASON_TERMS`.

    Attributes
    ----------
    references : References
    drift : bool
    times : pandas.DatetimeIndex
        The long-term period.
    days, roots : ndarray
        The measurements, and their day numbers from the period's first day.
    anomalies : ndarray, (time, reference)
    patterns : ndarray, (reference, pattern)
        The prior's weights, which sum to one; then departures from them, which sum to zero.
    offset : ndarray, (coefficient,)
        The coefficients' prior mean.
    gap_variance : ndarray, (time + 1,)
        What gaps in the references hide on each day, then on a day outside their period.
    weights : ndarray, (reference,)
        A first estimate of the references' coefficients.
    components, variances : dict of ndarray
        Times each squared scale, these give the variances of the errors' `memory` components and
        of the coefficients.
    priors : dict of Prior
        The scales' priors, ``site_shifts`` last.
    traits : Traits
    """

    references: References
    drift: bool
    times: pd.DatetimeIndex
    days: np.ndarray
    roots: np.ndarray
    anomalies: np.ndarray
    patterns: np.ndarray
    offset: np.ndarray
    gap_variance: np.ndarray
    weights: np.ndarray
    components: dict[str, np.ndarray]
    variances: dict[str, np.ndarray]
    priors: dict[str, scales.Prior]
    traits: scales.Traits | None = None

    @property
    def names(self) -> list[str]:
        """The scales that the campaign tells of. It cannot tell of shifts outside it."""
        return [name for name in self.priors if name != "site_shifts"]

    @property
    def slopes(self) -> slice:
        """Where the coefficients of `patterns` are."""
        return slice(1, 1 + self.patterns.shape[1])

    def rows(self, days: np.ndarray) -> np.ndarray:
        """Turn day numbers into rows of the period; -1 outside it."""
        return np.where((days >= 0) & (days < len(self.times)), days, -1)

    def dates(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Turn day numbers into dates."""
        return pd.DatetimeIndex(self.times.values[0] + days.astype("m8[D]"))

    def signal(self, days: np.ndarray) -> np.ndarray:
        """The references' weather plus season on these days; outside their period, the season."""
        weather = self.anomalies[self.rows(days)] * (self.rows(days) >= 0)[:, None]
        return weather + (self.references.seasons(self.dates(days)) if weather.size else 0)

    def design(self, days: np.ndarray) -> np.ndarray:
        """Return the regressors on these day numbers."""
        seasons = harmonics(self.dates(days), len(SEASON_TERMS) // 2)
        return np.column_stack([np.ones(len(days)), self.signal(days) @ self.patterns, seasons])

    @cached_property
    def extra(self) -> np.ndarray:
        """The variance that gaps in the references add to each measurement."""
        unknown = self.gap_variance[self.rows(self.days)]
        # What is unknown on nearly every day is already part of the site's noise.
        return np.maximum(unknown - np.quantile(unknown[self.rows(self.days) >= 0], 0.25), 0.0)

    @cached_property
    def kernel_data(self) -> dict[str, np.ndarray]:
        """The data of `ar_mixture.log_density`, in its order."""
        design, none = self.design(self.days), np.zeros(len(self.offset))
        fixed = np.r_[_LEVEL_VARIANCE, np.full(len(self.offset) - 1, _HELD)]
        no_error = np.zeros(len(memory.TIME_SCALES))
        return {
            "components": np.array([self.components.get(name, no_error) for name in self.names]),
            "variances": np.array([*(self.variances.get(n, none) for n in self.names), fixed]),
            "decay": memory.decay(self.days),
            "extra": self.extra,
            "columns": padded(np.column_stack([design, self.roots - design @ self.offset])),
        }

    def kernel_parameters(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the components' and the coefficients' variances for draws of `names`."""
        components, variances, *_ = self.kernel_data.values()
        return values**2 @ components, values**2 @ variances[:-1] + variances[-1]


def set_up(site: xr.DataArray, references: References, model: Model) -> Campaign:
    """Build the regression for one site's daily means in m/s."""
    measured = np.isfinite(site.values[:, 0])
    dates, roots = site.indexes["time"][measured], np.sqrt(site.values[measured, 0])
    alone, drift = references.wind is None, model.drift
    if alone:
        times = pd.date_range(end=dates[-1], periods=max(_LONE_DAYS, len(site)))
        anomalies = np.zeros((len(times), 0))
    else:
        times, anomalies = references.separation.network.times, references.anomalies(drift)
    campaign = Campaign(
        references, drift, times, (dates - times[0]).days.to_numpy(), roots, anomalies,
        np.zeros((0, 0)), np.r_[roots.mean(), np.zeros(len(SEASON_TERMS))],
        np.zeros(len(times) + 1), np.zeros(0), {}, {}, {},
    )  # fmt: skip
    fixed = None if drift or alone else references.weather.weights
    campaign, level, noise = (
        (campaign, roots.mean(), roots.std()) if alone else _weighted(campaign, site, fixed)
    )

    gain, column = campaign.offset[1], np.arange(len(campaign.offset))
    components = {"site_weather": references.components(drift)[0]}
    variances = {}
    if fixed is None:
        sds = np.r_[np.zeros(campaign.slopes.stop), list(SEASON_TERMS.values())]
        variances["season_spread"] = sds**2
    if fixed is None and not alone:
        variances["gain_spread"] = 1.0 * (column == 1)
        variances["weight_spread"] = 1.0 * ((column > 1) & (column < campaign.slopes.stop))
    units = dict.fromkeys(("gain_spread", "weight_spread"), gain) | dict.fromkeys(
        ("site_drift", "site_shifts"), level
    )
    if drift:
        white = 1.0 * (memory.TIME_SCALES == 0)
        components = {"site_noise": white, **components, "site_drift": _WANDER}

    traits = scales.traits_of(
        references, times[len(times) // 2].year, level, noise, campaign.weights
    )
    priors = {
        name: scales.default(name, units.get(name, noise), traits)
        for name in (*components, *variances, *["site_shifts"] * drift)
    }
    if alone:
        season = np.log(LEARNT["lone_season"] * level)
        priors["season_spread"] = replace(priors["season_spread"], log_median=season)
    elif drift:
        network = references.separation.network
        leftover, doubt = references.separation.leftover_drift(campaign.weights * network.scale)
        # AR(1) processes cannot fade as fast as that drift does; the site's noise hides the excess.
        fading = slowness(network.frequencies)
        slow = slice(max(int(np.count_nonzero(fading)), 1))
        spectrum = leftover[slow] / np.maximum(fading[slow], 0.1)
        components["reference_drift"] = memory.fit_spectrum(spectrum, network.frequencies[slow])
        # The leftover is a mean square, so its factor has a mean square of one.
        doubt, shifts = max(doubt, 0.25), priors.pop("site_shifts")
        priors |= {"reference_drift": scales.Prior(-(doubt**2), doubt), "site_shifts": shifts}
    priors = {name: prior.replaced(name, model.priors) for name, prior in priors.items()}
    return replace(
        campaign, components=components, variances=variances, priors=priors, traits=traits
    )


def _weighted(
    campaign: Campaign, site: xr.DataArray, fixed: Callable | None
) -> tuple[Campaign, float, float]:
    """Give a campaign the references' weights. Return it with a first level and daily noise."""
    references, roots, rows = campaign.references, campaign.roots, campaign.rows(campaign.days)
    network = references.separation.network
    present = np.isfinite(network.anomalies[rows]) & (rows >= 0)[:, None]
    if (shared := present.any(axis=1)).sum() < LEAST_DAYS:
        raise InputError(
            f"Only {shared.sum()} whole days of the site have a reference beside them, and at "
            f"least {LEAST_DAYS} are needed. Give references that cover the campaign."
        )

    # A reference that missed most of the campaign can be given no weight from it.
    usable = present.sum(axis=0) >= 0.5 * present.sum(axis=0).max()
    signal = campaign.signal(campaign.days[shared])
    level = max(roots[shared].mean() - signal[:, usable].mean(), roots.mean() / 2)
    if fixed is None:
        kriged = references.kriging_weights(site, level, usable)
        # Windier stations vary more, though not in proportion.
        centre = kriged / network.scale * (kriged @ network.scale)
        centre *= np.sqrt(level / (kriged @ network.mean))
    else:
        assert references.fit is not None
        centre = pd.Series(fixed(site), references.fit.wind["site"].values)
        centre = centre[references.used["site"].values].to_numpy()
    gain = centre.sum()
    covariance = network.correlation * np.outer(network.scale, network.scale)
    patterns = _patterns(centre / gain, covariance, usable)[:, : None if fixed is None else 1]

    # A ridge regression, with the default priors' medians.
    spreads = np.exp([LEARNT["scales"][name][0] for name in ("gain_spread", "weight_spread")])
    sds = gain * np.repeat(spreads, [1, patterns.shape[1] - 1]) * (fixed is None)
    x, y = (signal - signal.mean(axis=0)) @ patterns * sds, roots[shared] - signal @ centre
    y, noise = y - y.mean(), max(y.std(), 1e-3)
    for _ in range(4):
        inverse = np.linalg.inv(x.T @ x + noise**2 * np.eye(len(sds)))
        departures = inverse @ x.T @ y
        free = max(len(y) - 1 - np.trace(inverse @ x.T @ x), 2.0)
        noise = max(np.sqrt(((y - x @ departures) ** 2).sum() / free), 1e-3)
    weights = centre + patterns @ (departures * sds)
    # Day-to-day changes give a noise that is free of drift, however long the campaign.
    noise = max(np.sqrt((np.diff(y - x @ departures) ** 2).sum() / (2 * free)), 1e-3)
    weighted = replace(
        campaign,
        patterns=patterns,
        offset=np.r_[roots.mean(), gain, np.zeros(patterns.shape[1] - 1 + len(SEASON_TERMS))],
        gap_variance=references.separation.gap_variance(weights * network.scale),
        weights=weights,
    )
    return weighted, max(roots[shared].mean() - (signal @ weights).mean(), level / 2), noise


def _patterns(weights: np.ndarray, covariance: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Put the prior's weights first, then the departures from them that would matter most."""
    n = int(usable.sum())
    freedom = np.sqrt(np.abs(weights) + usable / n)
    # Departures keep the sum of the weights, which is the gain's business.
    departures = (np.eye(len(usable)) - np.outer(freedom**2, usable) / (freedom**2).sum()) * freedom
    vectors = np.linalg.eigh(departures.T @ covariance @ departures)[1][:, ::-1]
    return np.column_stack([weights, departures @ vectors[:, : min(n - 1, _PATTERNS)]])
