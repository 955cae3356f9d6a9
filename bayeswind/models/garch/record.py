"""A record of speeds made ready for a likelihood, and the way back from scores to speeds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import DAY, stretches, time_step
from bayeswind.data.transforms import hinkley_power
from bayeswind.errors import InputError
from bayeswind.kernels.rounding import Rounding, draw_within
from bayeswind.kernels.slow import Slow, memories_between
from bayeswind.models.garch.marginal import Marginal, cycles, dubey_power

LEAST_PAIRS = 72
_CHUNK = 20_000  # times transformed at once, which bounds memory
_SEASON_GAP = 62  # days of the year that may be unobserved in a record that counts as a whole year
_SLOW_STEPS = 10  # a memory shorter than this is left to the autoregression
_SCORES_POWER = 0.5  # under normal scores it shapes only the tails beyond the record


@dataclass(frozen=True, eq=False)
class Record:
    """Wind data with their transforms. Nothing here is random: the same data give the same record.

    Attributes
    ----------
    wind : xarray.DataArray
    diurnal, annual : int
        Numbers of harmonics.
    roundings, marginals : tuple
        One for each site.
    runs : list of slice
        The stretches of `wind` that are taken as independent. `scores` joins them end to end.
    has_slow : bool
        Whether to look for a slow level under the scores, and to draw rounded values by level.
    """

    wind: xr.DataArray
    diurnal: int
    annual: int
    roundings: tuple[Rounding, ...]
    marginals: tuple[Marginal, ...]
    runs: list[slice]
    has_slow: bool = False

    @classmethod
    def of(
        cls, wind: xr.DataArray, transform: str | float, diurnal: int | None, annual: int | None
    ) -> "Record":
        """Check that the data suffice, and estimate each site's transform."""
        step, times, speeds = time_step(wind), wind.indexes["time"], wind.to_numpy()
        for name, column in zip(wind["site"].values, speeds.T, strict=True):
            _check_site(str(name), column)
        seen = [times[np.isfinite(column)] for column in speeds.T]
        diurnal = min(_diurnal_count(stamps, diurnal) for stamps in seen)
        annual = min(_annual_count(stamps, annual) for stamps in seen)
        rng = np.random.default_rng(0)
        roundings, marginals = [], []
        for stamps, column in zip(seen, speeds.T, strict=True):
            recorded = column[np.isfinite(column)]
            roundings.append(Rounding.detect(recorded))
            spread = roundings[-1].spread(recorded, rng)
            days = len(stamps) * min(step / DAY, 1) if transform == "normal_scores" else None
            terms = cycles(stamps, diurnal, annual)
            marginals.append(Marginal.estimate(spread, terms, _power(transform, spread), days))
        runs = stretches(wind, max(2 * DAY // step, 3))
        return cls(wind, diurnal, annual, tuple(roundings), tuple(marginals), runs)

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The time of each row of `scores`."""
        return self.wind.indexes["time"][np.r_[tuple(self.runs)]]

    @cached_property
    def speeds(self) -> np.ndarray:
        """The recorded speeds at `times`, (time, site), in m/s."""
        return self.wind.to_numpy()[np.r_[tuple(self.runs)]]

    @cached_property
    def scores(self) -> np.ndarray:
        """(time, site) scores with ties and calms drawn within their intervals; NaN in gaps."""
        rng = np.random.default_rng(0)
        low, high = self.bounds(self.speeds, self.times)
        spread = [
            r.spread(column, rng) for r, column in zip(self.roundings, self.speeds.T, strict=True)
        ]
        start = self.to_scores(np.column_stack(spread), self.times)
        columns = zip(low.T, high.T, start.T, strict=True)
        return np.column_stack([draw_within(*column, rng, self.has_slow) for column in columns])

    def pieces(self, by_year: bool = False) -> np.ndarray:
        """Start, stop and group of each stretch of `scores`; a group is a position in `years`."""
        edges = np.cumsum([0, *(run.stop - run.start for run in self.runs)])
        groups = np.zeros(len(self.times), int)
        if by_year:
            groups = np.searchsorted(self.years, self.times.year)
            edges = np.union1d(edges, np.flatnonzero(np.diff(groups)) + 1)
        return np.column_stack([edges[:-1], edges[1:], groups[edges[:-1]]]).astype(np.int64)

    @cached_property
    def years(self) -> np.ndarray:
        """The calendar years that have data."""
        return np.unique(self.times.year)

    def scored(self, pieces: np.ndarray) -> np.ndarray:
        """Where a value counts in the likelihood: it and the one before are both observed."""
        seen = np.isfinite(self.scores)
        scored = seen & np.roll(seen, 1, axis=0)
        scored[pieces[:, 0]] = False
        return scored

    @cached_property
    def filled(self) -> np.ndarray:
        """`scores` with stand-ins for gaps, which serve as lags and are never scored."""
        if self.scores.shape[1] > 1:
            return _fill_from_neighbours(self.scores)
        seen = np.flatnonzero(np.isfinite(self.scores[:, 0]))
        return np.interp(np.arange(len(self.scores)), seen, self.scores[seen, 0])[:, None]

    @cached_property
    def slow(self) -> Slow:
        """The slow levels of the scores, as far as the record shows any."""
        step, longest = time_step(self.wind) / DAY, max(run.stop - run.start for run in self.runs)
        if not self.has_slow:
            return Slow.none(len(self.marginals))
        memories = memories_between(_SLOW_STEPS * step, longest * step)
        return Slow.estimate(self.on_grid(self.scores), step, memories, lags=4)

    @cached_property
    def fast(self) -> np.ndarray:
        """`filled` less the slow levels: what the likelihood describes."""
        return self.filled - self.slow.level(self.on_grid(self.scores))[np.r_[tuple(self.runs)]]

    def to_scores(self, speeds: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
        """Map speeds in m/s, (..., time, site), to scores."""
        return self._mapped("scores", speeds, times)

    def to_speeds(self, scores: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
        """Map scores, (..., time, site), to speeds in m/s. Calms are as recorded; ties are not."""
        speeds = self._mapped("speeds", scores, times)
        calm, floor = np.array([(r.calm, r.floor) for r in self.roundings]).T
        return np.where(speeds < calm, floor, speeds)

    def bounds(self, speeds: np.ndarray, times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest score behind recorded speeds, (time, site); infinite in gaps."""
        limits = np.stack(
            [r.interval(v) for r, v in zip(self.roundings, speeds.T, strict=True)], -1
        )
        # A calm after a record that had none stands for the lowest speeds that the record had.
        limits[1] = np.where(limits[1] == 0, np.nanmin(self.speeds, axis=0), limits[1])
        low, high = self.to_scores(limits, times)
        return np.where(limits[0] > 0, low, -np.inf), np.where(np.isnan(speeds), np.inf, high)

    def as_recorded(self, speeds: np.ndarray) -> np.ndarray:
        """Round speeds, (..., site), as each site's logger did."""
        sites = enumerate(self.roundings)
        return np.stack([r.record(speeds[..., i], self.speeds[:, i]) for i, r in sites], axis=-1)

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Put rows that belong to `times` back on the grid of `wind`, with NaN between."""
        grid = np.full(self.wind.shape, np.nan)
        grid[np.r_[tuple(self.runs)]] = values
        return grid

    def days_from_season(self, times: pd.DatetimeIndex) -> int:
        """How many days of the year lie between the observed ones and the furthest of `times`."""
        apart = np.abs(np.unique(times.day_of_year)[:, None] - np.unique(self.times.day_of_year))
        return int(np.minimum(apart, 366 - apart).min(axis=1).max())

    def _mapped(self, way: str, values: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
        out = np.empty(values.shape)
        for start in range(0, len(times), _CHUNK):
            part = slice(start, start + _CHUNK)
            terms = cycles(times[part], self.diurnal, self.annual)
            for site, marginal in enumerate(self.marginals):
                out[..., part, site] = getattr(marginal, way)(values[..., part, site], terms)
        return out


def _check_site(name: str, speeds: np.ndarray) -> None:
    seen = np.isfinite(speeds)
    if (pairs := int((seen[1:] & seen[:-1]).sum())) < LEAST_PAIRS:
        raise InputError(
            f"Site {name!r} has {pairs} pairs of consecutive values, and this model needs at least "
            f"{LEAST_PAIRS}. Give a longer record, or one at a shorter time step."
        )
    counts = np.unique(speeds[seen], return_counts=True)[1]
    if counts.size < 4 or counts.max() > 0.7 * counts.sum():
        raise InputError(
            f"The speeds at site {name!r} hardly vary: they take {counts.size} value(s), one of "
            f"them {counts.max() / counts.sum():.0%} of the time. Mark stuck values as NaN."
        )


def _power(transform: str | float, speeds: np.ndarray) -> float:
    if not isinstance(transform, str):
        return float(transform)
    if transform == "normal_scores":
        return _SCORES_POWER
    return dubey_power(speeds) if transform == "dubey" else hinkley_power(speeds)


def _widest_gap(points: np.ndarray, period: float) -> float:
    return float(np.diff(points, append=points[0] + period).max())


def _diurnal_count(times: pd.DatetimeIndex, wanted: int | None) -> int:
    """No more harmonics than the observed times of day pin down; by default, one for five days."""
    seconds = np.unique((times - times.normalize()).total_seconds())
    possible = int(43_200 / _widest_gap(seconds, 86_400))
    days = len(times) // len(seconds)
    if wanted and days < 5:
        raise InputError(f"A diurnal cycle needs five days of data, not {days}. Set diurnal=0.")
    return min(possible, min(3, days // 5) if wanted is None else wanted)


def _annual_count(times: pd.DatetimeIndex, wanted: int | None) -> int:
    gap = _widest_gap(np.unique(times.day_of_year), 366)
    if wanted is None:
        return 2 if gap <= _SEASON_GAP else 0
    if 2 * wanted * gap > 366:
        raise InputError(
            f"harmonics={wanted} needs data all round the year, but {gap - 1:.0f} days in a row "
            "are never observed. Leave harmonics unset, or lower it."
        )
    return wanted


def _fill_from_neighbours(scores: np.ndarray) -> np.ndarray:
    """Regress each missing value on the step before and on the other sites, never on the future."""
    seen, sites = np.isfinite(scores), scores.shape[1]
    filled = np.vstack([np.zeros(sites), np.where(seen, scores, 0.0)])
    pairs = np.hstack([filled[1:-1], filled[2:]])
    known = np.hstack([seen[:-1], seen[1:]]).astype(float)
    values, vectors = np.linalg.eigh(pairs.T @ pairs / np.maximum(known.T @ known, 1))
    # Covariances taken pair by pair need not be positive definite.
    covariance = vectors * np.maximum(values, 0.01 - 3 * min(values[0], 0)) @ vectors.T
    weights: dict[bytes, np.ndarray] = {}
    for t in np.flatnonzero(~seen.all(axis=1)):
        if (pattern := seen[t].tobytes()) not in weights:
            given = np.r_[np.ones(sites, bool), seen[t]]
            weights[pattern] = np.zeros(((~given).sum(), 2 * sites))
            weights[pattern][:, given] = np.linalg.solve(
                covariance[given][:, given], covariance[given][:, ~given]
            ).T
        filled[t + 1, ~seen[t]] = weights[pattern] @ filled[t : t + 2].ravel()
    return filled[1:]
