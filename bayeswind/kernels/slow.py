"""A slow level under a model of short memory: weighted running means of each series' own past.

    value[t] = level[t] + fast[t],    level[t] = sum_j weights[j] * mean_j[t - 1]

Each mean forgets exponentially, over one of `MEMORY_DAYS`. The level depends on the past alone, so
taking it out has a Jacobian of one: a likelihood of the fast part is a likelihood of the values.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.special import chdtri

from bayeswind.kernels.jit import kernel

MEMORY_DAYS = np.array([0.25, 2.0, 16.0, 128.0])
_LEAST_SPAN = 8  # a memory is used if the record is this many times as long
_FALSE_DRIFT = 1e-3  # the level of each test for drift
_MOST_WEIGHT = 0.95  # in all; at one the level would be a random walk


@kernel
def _follow(
    weights: np.ndarray,
    rates: np.ndarray,
    gains: np.ndarray,
    values: np.ndarray,
    fast: np.ndarray,
    mean: np.ndarray,
    means: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the level, and what the running means took in.

    `mean` is stepped in place, and copied to `means` as far as that has rows.
    """
    steps, series = values.shape
    level, taken, news = np.zeros((steps, series)), np.empty((steps, series)), np.empty(series)
    for t in range(steps):
        common, size = 0.0, 1e-300
        for i in range(series):
            for j in range(rates.size):
                level[t, i] += weights[i, j] * mean[i, j]
            news[i] = fast[t, i] if np.isnan(values[t, i]) else values[t, i] - level[t, i]
            if not np.isnan(news[i]):
                common += gains[i] * news[i]
                size += gains[i] ** 2
        for i in range(series):
            own = 0.0 if np.isnan(news[i]) else news[i] - gains[i] * common / size
            taken[t, i] = level[t, i] + own
            for j in range(rates.size):
                mean[i, j] += rates[j] * (taken[t, i] - mean[i, j])
                if t < len(means):
                    means[t, i, j] = mean[i, j]
    return level, taken


@kernel
def _onward(
    weights: np.ndarray, rates: np.ndarray, gains: np.ndarray, means: np.ndarray, fast: np.ndarray
) -> np.ndarray:
    levels, unknown = np.empty(fast.shape), np.full(fast.shape[1:], np.nan)
    for k in range(len(fast)):
        levels[k] = _follow(weights, rates, gains, unknown, fast[k], means[k].copy(), means[:0])[0]
    return levels


class Slow(NamedTuple):
    """The slow levels of (time, series) values of mean zero, on a regular grid with NaN gaps.

    Attributes
    ----------
    weights : ndarray, (series, memory)
    rates : ndarray, (memory,)
        The share of each running mean that one step replaces.
    gains : ndarray, (series,)
        What the series share in these proportions is kept out of the means, so that the levels
        follow their departures from each other. With zeros, each series is taken alone.
    """

    weights: np.ndarray
    rates: np.ndarray
    gains: np.ndarray

    @classmethod
    def none(cls, series: int) -> "Slow":
        """Return levels that stay at zero."""
        return cls(np.zeros((series, 0)), np.zeros(0), np.zeros(series))

    @classmethod
    def estimate(
        cls,
        values: np.ndarray,
        step_days: float,
        memories: np.ndarray,
        lags: int = 0,
        gains: np.ndarray | None = None,
    ) -> "Slow":
        """Fit each series' weights by least squares on one step ahead.

        The fast part is taken to be an autoregression with `lags` lags. `memories` are in days;
        those too long for a series get no weight. Nor does a series in which the weights gain less
        than BIC asks of one parameter, so that no memory is made up.
        """
        series = values.shape[1]
        rates = -np.expm1(-step_days / memories)
        gains = np.zeros(series) if gains is None else gains
        slow = cls(np.zeros((series, rates.size)), rates, gains)
        usable = _LEAST_SPAN * memories <= step_days * np.isfinite(values).sum(axis=0)[:, None]
        for _ in range(3):  # the level stands in for gaps, and moves what the series share
            _, taken, means = slow._run(values, None, len(values))
            taken[np.isnan(values)] = np.nan
            weights = np.zeros(slow.weights.shape)
            for i, used in enumerate(usable):
                weights[i, used] = _fit_weights(taken[1:, i], means[:-1, i, used], lags)
            slow = slow._replace(weights=weights)
            weights[slow._radii() >= 1] = 0.0
        return slow if slow.weights.any() else cls.none(series)

    @property
    def gain(self) -> np.ndarray:
        """The sd of each series' long means, over that of its fast part's."""
        return 1 / (1 - self.weights.sum(axis=1))

    @property
    def memory(self) -> int:
        """Steps after which the levels have all but forgotten where they started."""
        return int(2 / (1 - self._radii().max())) if self.weights.any() else 0

    def power(self, frequencies: np.ndarray) -> np.ndarray:
        """The (frequency, series) factor on the fast part's spectrum, at radians a step.

        With `gains` it is the factor on the departures' spectrum.
        """
        back = np.exp(-1j * frequencies)[:, None]
        means = self.rates * back / (1 - (1 - self.rates) * back)
        return np.abs(1 - means @ self.weights.T) ** -2

    def level(self, values: np.ndarray | None = None, fast: np.ndarray | None = None) -> np.ndarray:
        """Return the level, from zero, under `values`; where they lack, over their `fast` part."""
        return self._run(values, fast, 0)[0]

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return the running means after each step: (time, series, memory)."""
        return self._run(values, None, len(values))[2]

    def onward(self, means: np.ndarray, fast: np.ndarray) -> np.ndarray:
        """Return the levels over (path, time, series) fast parts, each after its row of `means`."""
        return _onward(*self, np.ascontiguousarray(means), np.ascontiguousarray(fast))

    def _run(
        self, values: np.ndarray | None, fast: np.ndarray | None, kept: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shape = np.shape(fast if values is None else values)  # type: ignore[arg-type]
        given = [
            np.full(shape, np.nan if x is None else x, float, order="C") for x in (values, fast)
        ]
        mean, means = np.zeros(self.weights.shape), np.empty((kept, *self.weights.shape))
        level, taken = _follow(*self, *given, mean, means)
        return level, taken, means

    def _radii(self) -> np.ndarray:
        """The share of a disturbance of each series' level that outlasts a step, in the end."""
        steps = np.diag(1 - self.rates) + self.rates[:, None] * self.weights[:, None]
        unused = (self.weights == 0)[:, None]
        return np.abs(np.linalg.eigvals(np.where(unused, 0.0, steps))).max(axis=1, initial=0.0)


def local_drift(anomalies: np.ndarray, step_days: float, longest: int) -> Slow:
    """Fit the levels of a network's (time, site) departures from the weather that the sites share.

    There are none unless some site has a memory of weeks: over days, departures also come from
    weather that reaches the sites at different times. `longest` is the longest stretch in steps.
    """
    seen, values = np.isfinite(anomalies), np.nan_to_num(anomalies)
    common = values.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    gains = common @ values / np.maximum(common**2 @ seen, 1e-300)
    memories = memories_between(2 * step_days, longest * step_days)
    departures = Slow(np.zeros((len(gains), 0)), np.zeros(0), gains)._run(anomalies, None, 0)[1]
    day = max(round(1 / step_days), 1)
    if len(gains) < 2 or memories.max(initial=0) < 7 or not _drifts(departures, seen, day):
        return Slow.none(len(gains))
    return Slow.estimate(anomalies, step_days, memories, gains=gains)


def _drifts(departures: np.ndarray, seen: np.ndarray, day: int) -> bool:
    """Whether sums over eight weeks vary more than daily sums explain, at one site or in all."""
    # A site's gaps leave the weather of those days out of its mean, which is no drift.
    departures = departures - seen * departures.sum(axis=0) / seen.sum(axis=0)
    short, long = (
        (np.add.reduceat(departures, np.arange(0, len(seen), size)) ** 2).sum(axis=0)
        for size in (day, 56 * day)
    )
    ratios, blocks = long / np.maximum(short, 1e-300), np.maximum(seen.sum(axis=0) / (56 * day), 1)
    # One site may vary half as much again just by feeling more than its share of the weather.
    alone = ratios > 1.5 * chdtri(blocks, _FALSE_DRIFT / len(blocks)) / blocks
    return bool(alone.any() or ratios @ blocks > chdtri(blocks.sum(), _FALSE_DRIFT))


def memories_between(shortest: float, stretch: float) -> np.ndarray:
    """The memories from `shortest` on that a stretch holds several times over; all in days."""
    return MEMORY_DAYS[(MEMORY_DAYS / shortest > 0.999) & (stretch / MEMORY_DAYS >= 4)]


def _fit_weights(values: np.ndarray, means: np.ndarray, lags: int) -> np.ndarray:
    """Minimise the error variance of an autoregression of ``values - means @ weights``."""
    table, none = np.column_stack([values, means]), np.zeros(means.shape[1])
    rows = np.hstack([table[lags - k : len(table) - k] for k in range(lags + 1)])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not none.size or len(rows) < 10 * rows.shape[1]:
        return none
    moments = rows.T @ rows / len(rows)

    def deviance(weights: np.ndarray) -> float:
        to_fast = np.kron(np.eye(lags + 1), np.r_[1.0, -weights])
        cov = to_fast @ moments @ to_fast.T + 1e-12 * np.eye(lags + 1)
        return -np.log(np.linalg.inv(cov)[0, 0])

    total = LinearConstraint(np.ones(none.size), 0, _MOST_WEIGHT)
    found = minimize(
        deviance, none, method="SLSQP", bounds=[(-1, 1)] * none.size, constraints=total, tol=1e-12
    )
    return found.x if len(rows) * (deviance(none) - found.fun) > np.log(len(rows)) else none
