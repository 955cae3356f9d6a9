"""A campaign as a regression on the network's weather, with long-memory errors.

The regression's coefficients (level, gain, weights, seasons) are integrated out. What is left to
sample are seven positive sizes, `SIZES`, each with a log-normal default prior.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.transforms import harmonics
from bayeswind.errors import InputError
from bayeswind.kernels.lanes import padded
from bayeswind.kernels.whittle import slowness
from bayeswind.models.weather_drift import defaults, memory
from bayeswind.models.weather_drift.weather import Weather

SIZES = (
    "site_noise",
    "site_weather",
    "site_drift",
    "reference_drift",
    "weight_spread",
    "season_spread",
    "site_shifts",
)
_HARMONICS = 2
_DIRECTIONS = 14
_LEVEL_VARIANCE = 100.0  # flat, beside square roots of wind speeds


@dataclass(frozen=True, eq=False)
class Campaign:
    """A site's regression. Speeds are square roots of daily means, in sqrt(m/s).

    Attributes
    ----------
    days : ndarray
        Day numbers of the measurements, from the references' first day.
    roots : ndarray
        The measurements.
    directions : ndarray, (site, direction)
        Combinations of references. The first is the prior's weights, the rest depart from it.
    offset : ndarray, (column,)
        Prior mean of the coefficients: level, directions, harmonics.
    extra : ndarray
        Variance of each measurement that is due to gaps in the references.
    components : ndarray, (size, component)
    variances : ndarray, (size + 1, column)
        Times the squared sizes, these give the variances of the `memory` components and of the
        coefficients. The last row of `variances` is fixed.
    log_median, log_sd : ndarray, (size,)
        The default priors.
    weights : ndarray, (site,)
        First estimate of the references' weights, gain included.
    """

    weather: Weather
    days: np.ndarray
    roots: np.ndarray
    directions: np.ndarray
    offset: np.ndarray
    extra: np.ndarray
    components: np.ndarray
    variances: np.ndarray
    log_median: np.ndarray
    log_sd: np.ndarray
    weights: np.ndarray

    def design(self, days: np.ndarray) -> np.ndarray:
        """Return the regressors on these day numbers."""
        return _design(self.weather, self.directions, days)

    def kernel_data(self) -> dict[str, np.ndarray]:
        """Return the data that `ar_mixture` takes, in its order."""
        design = self.design(self.days)
        columns = np.column_stack([design, self.roots - design @ self.offset])
        return {"decay": memory.decay(self.days), "extra": self.extra, "columns": padded(columns)}

    def kernel_parameters(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the components' and the coefficients' variances for draws of the sizes."""
        return sizes**2 @ self.components, sizes**2 @ self.variances[:-1] + self.variances[-1]


def set_up(site: xr.DataArray, references: xr.DataArray, weather: Weather) -> Campaign:
    """Build the regression for one site's daily means in m/s."""
    network = weather.network
    measured = np.isfinite(site.values[:, 0])
    roots = np.sqrt(site.values[measured, 0])
    days = (site.indexes["time"][measured] - network.times[0]).days.to_numpy()
    inside = (days >= 0) & (days < len(network.times))
    present = np.isfinite(network.anomalies[days[inside]])
    shared = np.flatnonzero(inside)[present.any(axis=1)]
    if len(shared) < 10:
        raise InputError(
            f"Only {len(shared)} whole days of the site have a reference beside them, and at least "
            "10 are needed. Give references that cover the campaign."
        )

    # A reference that missed most of the campaign can be given no weight from it.
    usable = present.sum(axis=0) >= 0.5 * present.sum(axis=0).max()
    level = roots[shared].mean() - (weather.signal(days[shared]) * network.scale)[:, usable].mean()
    level = max(level, roots.mean() / 2)
    prior_weights = _kriging_weights(site, references, weather, usable, level)
    directions = _directions(prior_weights, weather, usable)
    design = _design(weather, directions, days)
    slopes = slice(1, 1 + directions.shape[1])

    # Windier stations vary more, though not in proportion.
    gain = prior_weights @ network.scale * np.sqrt(level / (prior_weights @ network.mean))
    offset = np.zeros(design.shape[1])
    offset[:2] = roots.mean(), gain
    variances = np.zeros((len(SIZES) + 1, design.shape[1]))
    variances[-1, :2] = _LEVEL_VARIANCE, (defaults.GAIN_ERROR * gain) ** 2
    variances[SIZES.index("weight_spread"), 2 : slopes.stop] = 1.0
    variances[SIZES.index("season_spread"), slopes.stop :] = np.repeat([1.0, 0.3], 2)

    spread = defaults.WEIGHT_SPREAD * gain
    first_priors = variances[-1] + spread**2 * variances[SIZES.index("weight_spread")]
    coefficients, noise = _ridge(
        design[shared, : slopes.stop],
        roots[shared] - design[shared] @ offset,
        first_priors[: slopes.stop],
    )
    weights = directions @ (offset[slopes] + coefficients[1:])
    scale = np.sqrt(weights @ (network.regional + network.local) @ weights + noise**2)

    leftover, shares = weather.leftover_drift(weights)
    components = np.zeros((len(SIZES), len(memory.COEFFICIENTS)))
    components[0, 0] = 1.0
    components[1] = _local_weather(weather)
    # AR(1) processes cannot fade as fast as the drift does; the site's noise hides the difference.
    fading = slowness(memory.FREQUENCIES)
    components[2] = memory.fit_spectrum(weather.curves[2].mean(axis=0) / fading)
    components[3] = leftover
    # A steady campaign says nothing of a mast moved in another year, so that has its own size.
    components[6] = components[2] * (memory.TIME_SCALES > 1000)

    drift, drift_sd, factor = _drift_prior(weather, noise / scale)
    # The leftover is a mean square, so its factor has a mean square of one.
    doubt = max(0.5 * np.log(np.exp(2 * weather.log_drift) @ shares).std(), 0.1)
    priors = [
        (0.7 * noise, 0.5),
        (0.7 * noise, 0.5),
        (drift * scale, drift_sd),
        (factor * np.exp(-(doubt**2)), doubt),
        (spread, defaults.WEIGHT_SPREAD_SD),
        (defaults.SEASON * noise, defaults.SEASON_SD),
        (shift_share(len(days)) * drift * scale, drift_sd),
    ]
    median, log_sd = np.array(priors).T

    # What is unknown on nearly every day is already part of the site's noise.
    unknown = weather.unknown_variance(weights, days)
    extra = np.maximum(unknown - np.quantile(unknown[shared], 0.25), 0.0)
    return Campaign(
        weather,
        days,
        roots,
        directions,
        offset,
        extra,
        components,
        variances,
        np.log(median),
        log_sd,
        weights,
    )


def shift_share(days: float) -> float:
    """Return the default median of ``site_shifts``, over the drift's, for so many measured days."""
    return defaults.SHIFTS * min(np.hypot(1, days / defaults.SHIFTS_DAYS), defaults.SHIFTS_GROWTH)


def _design(weather: Weather, directions: np.ndarray, days: np.ndarray) -> np.ndarray:
    times = weather.times(days)
    return np.column_stack(
        [np.ones(len(days)), weather.signal(days) @ directions, harmonics(times, _HARMONICS)]
    )


def _kriging_weights(
    site: xr.DataArray, references: xr.DataArray, weather: Weather, usable: np.ndarray, level: float
) -> np.ndarray:
    """Weights that sum to one, and favour references that are near, as windy, and not noisy."""
    n = int(usable.sum())
    exposure = defaults.EXPOSURE_KM * np.log(weather.network.mean[usable] / level)
    between, to_site = np.abs(exposure[:, None] - exposure), np.abs(exposure)
    if has_positions(site) and has_positions(references):
        between += distances_km(references)[np.ix_(usable, usable)]
        to_site += distances_km(site, references)[0, usable]
    system = np.ones((n + 1, n + 1))
    system[:n, :n] = np.diag(2 * weather.nuggets[usable]) - weather.per_km * between
    system[n, n] = 0.0
    weights = np.zeros(len(usable))
    weights[usable] = np.linalg.solve(system, np.r_[-weather.per_km * to_site, 1.0])[:n]
    return weights


def _directions(prior_weights: np.ndarray, weather: Weather, usable: np.ndarray) -> np.ndarray:
    """Put the prior's weights first, then the departures from them that would matter most."""
    n = int(usable.sum())
    freedom = np.sqrt(np.abs(prior_weights) + usable / n)
    # Departures keep the sum of the weights, which is the gain's business.
    departures = (np.eye(len(usable)) - np.outer(freedom**2, usable) / (freedom**2).sum()) * freedom
    covariance = weather.network.regional + weather.network.local
    patterns = np.linalg.eigh(departures.T @ covariance @ departures)[1][:, ::-1]
    return np.column_stack([prior_weights, departures @ patterns[:, : min(n - 1, _DIRECTIONS)]])


def _ridge(design: np.ndarray, values: np.ndarray, priors: np.ndarray) -> tuple[np.ndarray, float]:
    """Make a first estimate of the coefficients and of the noise's sd."""
    gram, noise = design.T @ design, values.std()
    for _ in range(4):
        inverse = np.linalg.inv(gram + np.diag(max(noise, 1e-3) ** 2 / priors))
        coefficients = inverse @ design.T @ values
        free = max(len(values) - np.trace(inverse @ gram), 2.0)
        noise = np.sqrt(((values - design @ coefficients) ** 2).sum() / free)
    return coefficients, max(noise, 1e-3)


def _local_weather(weather: Weather) -> np.ndarray:
    """Unit-variance weather that the references miss: local long memory, and spells of days."""
    frequencies = memory.FREQUENCIES
    slope = np.polyfit(np.log(frequencies[:12]), np.log(weather.curves[1].mean(axis=0)[:12]), 1)[0]
    spectrum = (2 * np.sin(frequencies / 2)) ** min(slope, -0.1)
    spectrum /= 1 + defaults.SPELL**2 - 2 * defaults.SPELL * np.cos(frequencies)
    components = memory.fit_spectrum(spectrum)
    return components / components.sum()


def _drift_prior(weather: Weather, noise: float) -> tuple[float, float, float]:
    """Judge a site's drift from the network's and from its own noise, both without unit.

    Returns the median and log sd of the drift, and a factor on the references' drift.
    """
    hint = defaults.NOISE_POWER * np.log(
        np.clip(noise, *defaults.NOISE_RANGE) / defaults.USUAL_NOISE
    )
    # The noise speaks for whatever the references have left open.
    left_open = min(weather.log_typical.var() / defaults.NETWORK_DRIFT_SD**2, 1.0)
    learnt = weather.log_typical.mean() + left_open * hint
    # References far closer to each other than to the site, as reanalysis nodes are, share a drift
    # that they cannot see, and say nothing of a mast's. Then the default stands for both.
    unlike = np.clip(2 * (np.log(noise) - np.log(weather.own_noise).mean()) - 1, 0, 1)
    least = (
        np.log(defaults.NETWORK_DRIFT) + hint + np.log(np.interp(unlike, (0, 1), defaults.LEAST))
    )
    unsure = max(left_open, unlike) * defaults.UNEXPLAINED_DRIFT_SD**2
    sd = np.sqrt(unsure + (weather.spread**2).mean())
    lone = left_open * (defaults.LONE_HINT * hint + np.log(defaults.LONE_SHARE))
    return np.exp(max(learnt, least) + lone), sd, np.exp(left_open * hint)
