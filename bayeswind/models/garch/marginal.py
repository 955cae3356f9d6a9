"""One site's speeds to standardised scores and back, by hour of the day and season."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bayeswind.data.transforms import harmonics

# Normal scores at which quantiles are kept. Beyond them a table goes on in a straight line.
_SPACING = 0.25
NODES = np.arange(-20, 21) * _SPACING
# The shape may vary with time at these scores, and is interpolated between them.
_ANCHORS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_TAIL_COUNT = 15  # values that must lie beyond a quantile for it to be read from the record
_SHAPE_DAYS = 200  # days of data at which the shape at the median is half its own, half pooled
_MATCH_TIMES, _MATCH_VALUES = 20_000, 400_000
_WEIBULL_LIKE_NORMAL = 3.6  # Dubey (1967)


def cycles(times: pd.DatetimeIndex, diurnal: int, annual: int) -> np.ndarray:
    """Return (time, term): one, daily and yearly harmonics, and daily times first yearly."""
    turns = np.asarray((times - times.normalize()) / pd.Timedelta(days=1))
    angles = 2 * np.pi * np.outer(turns, np.arange(1, diurnal + 1))
    daily, yearly = np.hstack([np.cos(angles), np.sin(angles)]), harmonics(times, annual)
    mixed = [daily * wave[:, None] for wave in yearly.T[:2]]
    return np.hstack([np.ones((len(times), 1)), daily, yearly, *mixed])


def dubey_power(speeds: np.ndarray) -> float:
    """The power that makes a Weibull fitted to the positive speeds most like a normal."""
    from scipy.stats import weibull_min

    positive = speeds[speeds > 0]
    return float(weibull_min.fit(positive / positive.mean(), floc=0)[0] / _WEIBULL_LIKE_NORMAL)


def quantile_table(values: np.ndarray, count: int | None = None) -> np.ndarray:
    """Return the quantiles at `NODES`, with straight tails where a sample of `count` is thin."""
    count = count or values.size
    inside = ndtr(-np.abs(NODES)) * count >= min(_TAIL_COUNT, count / 16)
    scores, known = NODES[inside], np.quantile(values, ndtr(NODES[inside]))
    span = round(1 / _SPACING)
    below = (known[span] - known[0]) * np.minimum(NODES - scores[0], 0)
    above = (known[-1] - known[-1 - span]) * np.maximum(NODES - scores[-1], 0)
    # The last term keeps the table strictly increasing.
    return np.interp(NODES, scores, known) + below + above + 1e-6 * NODES


def from_table(table: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Read (time, node) tables at scores of shape (..., time). One row serves every time."""
    position = (scores - NODES[0]) / _SPACING
    node = np.clip(np.nan_to_num(position), 0, NODES.size - 2).astype(int)
    low, high = table[np.arange(len(table)), node], table[np.arange(len(table)), node + 1]
    return low + (position - node) * (high - low)


def to_scores(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Invert `from_table`."""
    if len(table) == 1:
        rows, node = np.zeros(1, int), np.searchsorted(table[0, 1:-1], values)
    else:
        rows, node = np.arange(len(table)), (table[:, 1:-1] < values[..., None]).sum(axis=-1)
    low, high = table[rows, node], table[rows, node + 1]
    return NODES[node] + _SPACING * (values - low) / (high - low)


@dataclass(frozen=True, eq=False)
class Marginal:
    """The distribution of a site's speed at any time, as a map to and from scores.

    ``speed**power = mean(t) + sd(t) * shape(t, score)``, where a power of zero is the logarithm.
    `location`, `log_scale` and `bends` are coefficients of the terms from `cycles`. The shape is
    `pooled`, a table at `NODES`, plus the bends; for a plain power transform it is the score.
    `match` holds the quantiles of ``speed**power`` over all times together, as these terms have
    them and as recorded, and the one is mapped to the other.
    """

    power: float
    location: np.ndarray
    log_scale: np.ndarray
    pooled: np.ndarray
    bends: np.ndarray
    match: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def estimate(
        cls, speeds: np.ndarray, terms: np.ndarray, power: float, days: float | None
    ) -> "Marginal":
        """Fit positive speeds without gaps. Normal scores need `days`, the length of the record."""
        gram = np.linalg.pinv(terms.T @ terms, rcond=1e-8, hermitian=True)

        def regress(values: np.ndarray) -> np.ndarray:
            return gram @ (terms.T @ values)

        raised = _raise(speeds, power)
        location = regress(raised)
        anomaly = raised - terms @ location
        log_scale = regress(np.full(len(speeds), np.log(anomaly.std())))
        for _ in range(12):  # Fisher scoring for a log-linear sd
            ratio = anomaly**2 / np.exp(2 * terms @ log_scale)
            log_scale = log_scale + np.clip(regress(ratio - 1) / 2, -0.25, 0.25)
        if days is None:
            return cls(power, location, log_scale, NODES, np.zeros((len(location), _ANCHORS.size)))

        # One Newton step of quantile regression from the pooled quantiles, shrunk for few days.
        standard = anomaly / np.exp(terms @ log_scale)
        pooled, chance = quantile_table(standard), ndtr(_ANCHORS)
        slope = np.interp(_ANCHORS + 0.5, NODES, pooled) - np.interp(_ANCHORS - 0.5, NODES, pooled)
        below = standard[:, None] <= np.interp(_ANCHORS, NODES, pooled)
        density = np.exp(-(_ANCHORS**2) / 2) / np.sqrt(2 * np.pi) / slope
        trust = days / (days + _SHAPE_DAYS / (4 * chance * (1 - chance)))
        bends = regress(below.mean(axis=0) - below) / density * trust
        smooth = cls(power, location, log_scale, pooled, bends)

        # Summer's squalls lie many sds out. Lent to winter's sd, they would make too many storms.
        rng = np.random.default_rng(0)
        table = smooth._table(terms[rng.permutation(len(terms))[:_MATCH_TIMES]])
        size = _MATCH_VALUES // len(table) * len(table)
        scores = ndtri((rng.permutation(size) + 0.5) / size).reshape(-1, len(table))
        implied = quantile_table(from_table(table, scores), len(raised))
        return replace(smooth, match=(implied[None], quantile_table(raised)[None]))

    def scores(self, speeds: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Map speeds in m/s, (..., time), to scores."""
        with np.errstate(divide="ignore"):
            return to_scores(self._table(terms), _raise(speeds, self.power))

    def speeds(self, scores: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Map scores, (..., time), to speeds in m/s, which are never negative."""
        raised = from_table(self._table(terms), scores)
        return np.exp(raised) if self.power == 0 else np.maximum(raised, 0) ** (1 / self.power)

    def _table(self, terms: np.ndarray) -> np.ndarray:
        spread = np.array([np.interp(NODES, _ANCHORS, row) for row in np.eye(_ANCHORS.size)])
        shape = self.pooled + terms @ (self.bends @ spread)
        # A bend may flatten the pooled shape but never reverse it.
        rises = np.maximum(np.diff(shape, axis=1), np.diff(self.pooled) / 4)
        climbed = np.hstack([np.zeros((len(terms), 1)), np.cumsum(rises, axis=1)])
        middle = NODES.size // 2
        shape = climbed + (shape[:, middle] - climbed[:, middle])[:, None]
        table = (terms @ self.location)[:, None] + np.exp(terms @ self.log_scale)[:, None] * shape
        if self.match is None:
            return table
        return from_table(self.match[1], to_scores(self.match[0], table))


def _raise(speeds: np.ndarray, power: float) -> np.ndarray:
    return np.log(speeds) if power == 0 else speeds**power
