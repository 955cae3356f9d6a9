"""Rounded speeds and calms: each stands for an interval, within which a value is drawn."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

_ORDER = 3  # of the autoregression that places values within their intervals
_SWEEPS = 25


@dataclass(frozen=True)
class Rounding:
    """How a logger recorded speeds: to the nearest `step`, and as `floor` below `calm` (m/s)."""

    step: float
    calm: float = 0.0
    floor: float = 0.0

    @classmethod
    def detect(cls, speeds: np.ndarray) -> "Rounding":
        """Read the step and the calm limit from a record, which may hold NaN."""
        levels, counts = np.unique(speeds[speeds > 0], return_counts=True)
        step = 0.0
        if levels.size > 1 and counts.sum() > 1.5 * levels.size:
            # The usual distance between the common values, so that a few odd ones do not matter.
            common = levels[counts >= 0.05 * np.quantile(np.repeat(counts, counts), 0.5)]
            apart = np.diff(common if common.size > 1 else levels)
            typical = np.quantile(apart, 0.5, method="lower")
            # Knots stored as tenths of m/s are 0.5 or 0.6 apart, and their mean is the step.
            step = float(apart[np.abs(apart - typical) < 0.45 * typical].mean())
        # A cup anemometer at rest reads its calibration's offset, and ties pile up there.
        if not (speeds == 0).any() and counts[0] > 10 * np.median(counts[1:6]):
            return cls(step, float(levels[:2].mean()), float(levels[0]))
        if not (speeds == 0).any():
            return cls(step)
        lowest = levels[np.searchsorted(np.cumsum(counts), 0.002 * counts.sum())]
        return cls(step, float(max(lowest - step / 2, lowest / 2)))

    def interval(self, speeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and greatest true speed behind each recorded one."""
        calm = (speeds == 0) | (speeds < self.calm)
        low = np.where(calm, 0.0, np.maximum(speeds - self.step / 2, 0))
        return low, np.where(calm, max(self.calm, self.step / 2), speeds + self.step / 2)

    def spread(self, speeds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Scatter recorded speeds evenly over their intervals."""
        low, high = self.interval(speeds)
        return high - rng.random(speeds.shape) * (high - low)

    def record(self, speeds: np.ndarray, like: np.ndarray) -> np.ndarray:
        """Round true speeds as the logger would, onto the grid of the recorded speeds `like`."""
        if self.step > 0:
            levels = np.unique(like[like > 0])
            nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, speeds)]
            rounded = nearest + np.round((speeds - nearest) / self.step) * self.step
        else:
            rounded = speeds
        return np.where(speeds < self.calm, self.floor, np.maximum(rounded, 0))


def draw_within(
    low: np.ndarray, high: np.ndarray, start: np.ndarray, rng: np.random.Generator, by_level: bool
) -> np.ndarray:
    """Draw a series whose values lie in their intervals and follow on from their neighbours.

    Scattering ties evenly would add white noise, and leaving them would keep the rounding's: both
    make the wind look gustier than it is. This is stochastic EM instead. Gibbs sweeps under a
    Gaussian autoregression alternate with refitting it. NaN in `start` is a gap, and stays one.

    With `by_level` the autoregression's variance depends on the level. Otherwise light winds, whose
    intervals are the widest, are drawn too steady, and a third of their faster pace is lost.
    """
    seen = np.isfinite(start)
    if not (high > low)[seen].any():
        return start
    count, pad = start.size, _ORDER
    padded = np.pad(np.interp(np.arange(count), np.flatnonzero(seen), start[seen]), pad, "edge")
    values = padded[pad:-pad]
    low, high = np.where(seen, low, -np.inf), np.where(seen, high, np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(values, _ORDER + 1)
    usable = np.flatnonzero(seen[_ORDER:] & seen[_ORDER - 1 : -1])
    # The level of each step is fixed at the start, so that the Gibbs draws stay normal.
    levels = np.clip(np.correlate(padded, np.r_[np.zeros(pad - 1), 0.5, 0.5], "valid"), -3, 3)
    trend, own = 0.0, levels[pad:][usable] - levels[pad:][usable].mean()
    for _ in range(_SWEEPS):
        weights, rows = np.exp(trend * levels), windows[usable]
        gram = (rows.T * weights[pad:][usable]) @ rows / len(rows)
        taps = np.append(-np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1])[0], 1.0)
        weights /= max(taps @ gram @ taps, 1e-8)
        if by_level:  # Fisher scoring for a log-linear precision
            squares = (rows @ taps) ** 2 * weights[pad:][usable]
            trend = np.clip(trend - own @ squares / (own @ own), -1, 1)
        variance = 1 / np.convolve(weights, taps**2, "valid")
        for first in range(_ORDER + 1):  # values this far apart are conditionally independent
            part = slice(first, None, _ORDER + 1)
            pull = np.convolve(weights * np.correlate(padded, taps, "valid"), taps, "valid")
            mean, sd = values[part] - (pull * variance)[part], np.sqrt(variance[part])
            values[part] = _truncated_normal(mean, sd, low[part], high[part], rng)
    return np.where(seen, values, np.nan)


def _truncated_normal(
    mean: np.ndarray, sd: np.ndarray, low: np.ndarray, high: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    # scipy's truncnorm is too slow for this many bounds. The lower tail keeps its precision.
    side = np.where(low > mean, -1.0, 1.0)
    a, b = ndtr(side * (low - mean) / sd), ndtr(side * (high - mean) / sd)
    chance = np.clip(a + rng.random(mean.size) * (b - a), 1e-300, 1 - 1e-16)
    return np.clip(mean + side * sd * ndtri(chance), low, high)
