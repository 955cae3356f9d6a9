"""Hourly draws of a site's wind over the references' period.

Regression on the references is too smooth, so each draw adds the site's own weather: an
autoregression whose shocks are whole days of the campaign's own. A day takes its shocks from one
that was about as windy, which keeps their tails, their size by hour and their clustering.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acovf, levinson_durbin

from bayeswind.data.direction import from_vectors, to_vectors, wrapped
from bayeswind.data.grid import HOUR
from bayeswind.longterm.regression import Regression, filled, from_root, to_root
from bayeswind.longterm.timeline import Timeline

_ALIKE = 0.15  # the sd of the difference in rank between a day and the one it borrows from
_HOURLY_PERSISTENCE = 0.9  # where neither the site nor its references have hourly values


class Simulator:
    """Draws speeds and directions for every hour of a timeline's long-term period.

    Attributes
    ----------
    times : pandas.DatetimeIndex
    measured : ndarray of bool
        The hours whose speeds are the campaign's own.
    """

    def __init__(self, line: Timeline) -> None:
        self._line, self._regression = line, Regression(line)
        self._hours = line.step // HOUR
        self._period = slice(line.period.start * self._hours, line.period.stop * self._hours)
        every = pd.date_range(line.times[0], periods=len(line.times) * self._hours, freq="h")
        self.times = every[self._period]
        self.measured = np.repeat(~np.isnan(line.speed), self._hours)[self._period]

        fitted = self._regression.predict()
        residuals = to_root(line.speed) - fitted
        self._scatter = float(np.nanstd(residuals))
        self._filter = _autoregression(residuals, line.per_day)
        bridged = pd.Series(residuals).interpolate(limit=2).fillna(0).to_numpy()
        shocks = np.where(np.isnan(residuals), np.nan, lfilter(self._filter, 1, bridged))
        # The daily cycle is the regression's. What is left in each hour's mean is mostly noise.
        days = pd.DataFrame(shocks.reshape(-1, line.per_day))
        self._shocks = _Days((days - days.mean()).to_numpy().ravel(), fitted, line)

        self._regional = np.zeros(len(fitted), complex)
        if (regional := line.regional) is not None:
            self._regional = filled(np.where(regional == 0, np.nan, regional), line)
            # The site does not share the references' brief swings; it has its own.
            self._regional = gaussian_filter1d(self._regional, 2 / self._hours)
        self._departures = None
        if not np.isnan(line.speed + line.direction).all():
            own = np.where(
                np.isnan(line.direction), np.nan, line.speed * to_vectors(line.direction)
            )
            # In the frame of the references' wind, a departure suits any of their directions.
            self._frame = np.exp(1j * np.angle(self._regional))
            self._departures = _Days((own - self._regional) / self._frame, fitted, line)

    def speeds(self, rng: np.random.Generator, variation: float) -> np.ndarray:
        """Draw speeds in m/s, at about the campaign's level; see `matched`.

        `variation` is the variance within a day over its mean, in m/s. It serves only where the
        site's values are coarser than hourly.
        """
        line = self._line
        own = lfilter([1], self._filter, self._shocks.draw(rng))
        own *= self._scatter / max(own.std(), 1e-12)
        speeds = from_root(self._regression.predict(rng) + own)
        speeds = np.where(np.isnan(line.speed), speeds, line.speed)
        if self._hours > 1:
            speeds = _hourly(speeds, line, variation, rng)
        return speeds[self._period]

    def directions(self, rng: np.random.Generator, frequencies: np.ndarray) -> np.ndarray:
        """Draw directions in degrees, whose rose has these frequencies in bins from north."""
        assert self._departures is not None
        line = self._line
        vectors = self._regional + self._frame * self._departures.draw(rng)
        known = ~np.isnan(line.direction)
        vectors = np.where(known, to_vectors(line.direction), vectors)
        degrees = from_vectors(_interpolated(vectors, self._hours))[self._period]
        degrees = np.where(np.isnan(degrees), rng.uniform(0, 360, len(degrees)), degrees)
        measured = np.repeat(known, self._hours)[self._period]
        free = ~measured if measured.mean() < 0.5 else np.ones(len(degrees), bool)
        degrees[free] = _with_rose(degrees[free], frequencies)
        return degrees


def matched(speeds: np.ndarray, measured: np.ndarray, mean: float, cube: float) -> np.ndarray:
    """Map speeds v to a v^b, so that they have this mean and, if b can do it, this mean cube.

    Measured hours stay as they are, unless they are too many for the others to make up for.
    """
    free = ~measured if measured.mean() < 0.5 else np.ones(len(speeds), bool)
    wanted_mean, wanted_cube = (
        (total * len(speeds) - (speeds[~free] ** power).sum()) / free.sum()
        for total, power in ((mean, 1), (cube, 3))
    )
    if wanted_mean <= 0:
        return matched(speeds, np.zeros(len(speeds), bool), mean, cube)
    # A fine histogram stands in for the hours while the exponent is sought.
    counts = np.histogram(speeds[free], 1000)[0]
    totals = np.histogram(speeds[free], 1000, weights=speeds[free])[0]
    levels, shares = totals[counts > 0] / counts[counts > 0], counts[counts > 0] / counts.sum()

    def excess(exponent: float) -> float:
        raised = levels**exponent
        return (shares @ raised**3) / (shares @ raised) ** 3 - wanted_cube / wanted_mean**3

    low, high = 0.5, 2.0
    exponent = low if excess(low) > 0 else high if excess(high) < 0 else brentq(excess, low, high)
    raised = speeds[free] ** exponent
    result = speeds.copy()
    result[free] = raised * (wanted_mean / raised.mean())
    return result


def with_mean(power: np.ndarray, mean: float, rated: float) -> np.ndarray:
    """Scale a turbine's hourly output so that it has this mean, without passing its rating."""
    most = max(rated, power.max())
    # Hours at the rating cannot rise, so the others make up for them.
    for _ in range(20):
        if not power.any() or abs(power.mean() / mean - 1) < 1e-9:
            break
        power = np.minimum(power * (mean / power.mean()), most)
    return power


class _Days:
    """The campaign's days of some quantity, to be dealt out to days that are about as windy."""

    def __init__(self, values: np.ndarray, windiness: np.ndarray, line: Timeline) -> None:
        days = values.reshape(-1, line.per_day)
        present = (~np.isnan(days)).mean(axis=1)
        usable = present >= min(0.75, np.median(present[present > 0]))
        key = windiness.reshape(days.shape).mean(axis=1)
        table = pd.DataFrame(days[usable][np.argsort(key[usable])])
        self._days, self._pool = table.to_numpy(), values[~np.isnan(values)]
        self._ranks = np.searchsorted(np.sort(key[usable]), key) / usable.sum()

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        ranks = self._ranks + _ALIKE * rng.standard_normal(len(self._ranks))
        # Reflecting at both ends leaves every day of the campaign equally likely.
        ranks = np.abs((ranks + 1) % 2 - 1) * (1 - 1e-9)
        values = self._days[(ranks * len(self._days)).astype(int)].ravel()
        gaps = np.isnan(values)
        values[gaps] = rng.choice(self._pool, gaps.sum())
        return values


def _autoregression(residuals: np.ndarray, per_day: int) -> np.ndarray:
    """Return the filter that whitens residuals with gaps, by Yule and Walker's equations."""
    rows = np.flatnonzero(~np.isnan(residuals))
    order = max(min(per_day + 2, len(rows) // 20), 1)
    record = residuals[rows[0] : rows[-1] + 1]
    present = (~np.isnan(record)).astype(float)
    pairs = acovf(present, demean=False, fft=False, nlag=order)
    products = acovf(np.nan_to_num(record), demean=False, fft=False, nlag=order)
    if products[0] < 1e-12:
        return np.ones(1)
    covariances = products / np.maximum(pairs, 1e-12)
    # With gaps these need not be any process's covariances: keep the lags that are.
    partial = levinson_durbin(covariances, order, isacov=True)[2][1:]
    order = int(np.argmax(np.r_[np.abs(partial) >= 0.999, True]))
    if not order:
        return np.ones(1)
    return np.r_[1, -levinson_durbin(covariances, order, isacov=True)[1]]


def _interpolated(values: np.ndarray, hours: int) -> np.ndarray:
    """Join the middles of steps of several hours with straight lines."""
    if hours == 1:
        return values
    places = (np.arange(len(values) * hours) + 0.5) / hours - 0.5
    return np.interp(places, np.arange(len(values)), values)


def _hourly(
    speeds: np.ndarray, line: Timeline, variation: float, rng: np.random.Generator
) -> np.ndarray:
    """Give each step of several hours a course, a reference's if any, and keep its mean."""
    hours = line.step // HOUR

    def within(values: np.ndarray, length: int = hours) -> float:
        return float(values.reshape(-1, length).var(axis=1).mean())

    smooth = _interpolated(np.sqrt(speeds), hours)
    noise = lfilter([1], [1, -_HOURLY_PERSISTENCE], rng.standard_normal(len(smooth)))
    share = within(noise) / within(noise, 24)
    noise -= _interpolated(noise.reshape(-1, hours).mean(axis=1), hours)
    if line.hourly is not None:
        theirs = to_root(line.hourly)
        theirs -= _interpolated(theirs.reshape(-1, hours).mean(axis=1), hours)
        noise = np.where(np.isnan(theirs), noise * np.nanstd(theirs) / noise.std(), theirs)
    # A variance of k m in speed is one of k / 4 in its square root.
    missing = max(share * variation / 4 - within(smooth), 0)
    course = np.maximum(smooth + noise * np.sqrt(missing / within(noise)), 0.05) ** 2
    course = course.reshape(-1, hours)
    return (course * (speeds / course.mean(axis=1))[:, None]).ravel()


def _with_rose(degrees: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Move directions as little as possible, keeping their order, so that they have this rose."""
    width = 360 / len(frequencies)
    edges = np.arange(-len(frequencies), 2 * len(frequencies) + 1) * width
    below = np.r_[0, np.cumsum(np.tile(frequencies, 3))] - 1
    angles = wrapped(degrees + width / 2)
    ranks = (np.argsort(np.argsort(angles)) + 0.5) / len(angles)
    # On a circle the ranks may start anywhere: start where the mean move is nil.
    start = brentq(
        lambda s: np.interp(ranks[::7] + s, below, edges).mean() - angles[::7].mean(), -1, 1
    )
    return wrapped(np.interp(ranks + start, below, edges) - width / 2)
