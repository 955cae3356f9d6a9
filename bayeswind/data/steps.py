"""Find the time step of stamps, and put their rows on a regular grid. Ticks are nanoseconds."""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from bayeswind.data.clock import MAX_VALUES, step_name
from bayeswind.data.direction import from_vectors, to_vectors
from bayeswind.errors import DataWarning, InputError

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_STEPS = [
    *(seconds * _SECOND for seconds in (1, 2, 3, 4, 5, 10, 15, 20, 30)),
    *(minutes * 60 * _SECOND for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)),
    *(hours * 3600 * _SECOND for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
]
_JITTER = 0.02  # of a step: a logger's clock, or a spreadsheet's rounding
_RUN = 8  # equal intervals in a row, which random gaps hardly ever leave
_MAIN_SHARE = 0.1  # of the record's time, from which a longer step becomes everyone's


class _Placement(NamedTuple):
    """Each of `rows` fills the share `weights` of its slot."""

    rows: np.ndarray
    slots: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Grid:
    """Regular stamps, and where each column's rows go. With no `placements`, they stay."""

    times: pd.DatetimeIndex
    placements: tuple[_Placement, ...] = ()

    def means(self, values: np.ndarray) -> np.ndarray:
        """Average (row, column) values by their duration. A slot under half full is a gap."""
        if not self.placements:
            return values
        size = len(self.times)
        means = np.full((size, values.shape[1]), np.nan, values.dtype)
        for at, column in enumerate(values.T):
            rows, slots, weights = self.placements[at % len(self.placements)]
            known = ~np.isnan(column[rows])
            given, slots, weights = column[rows[known]], slots[known], weights[known]
            totals = np.zeros(size, values.dtype)
            np.add.at(totals, slots, weights * given)
            filled = np.bincount(slots, weights, size)
            np.divide(totals, filled, out=means[:, at], where=filled > 0.499)
        return means

    def directions(self, degrees: np.ndarray) -> np.ndarray:
        """Take circular means of (row, column) directions."""
        if not self.placements:
            return degrees
        return from_vectors(self.means(np.where(np.isnan(degrees), np.nan, to_vectors(degrees))))


def is_regular(times: pd.DatetimeIndex) -> bool:
    """Say whether stamps in nanoseconds already form a grid."""
    intervals = np.diff(times.to_numpy().view("int64"))
    return len(intervals) > 0 and intervals[0] in _STEPS and bool((intervals == intervals[0]).all())


def find_grid(times: pd.DatetimeIndex, present: np.ndarray, ends: bool = False) -> Grid:
    """Find the grid for rows whose values are `present`, by (row, column).

    Each column may keep its own minute, and change its step. If stamps mark the `ends` of their
    periods, the grid's mark the starts.
    """
    if is_regular(times) and present.all():
        return Grid(times - int(ends) * (times[1] - times[0]))
    ticks = times.to_numpy().view("int64")
    order = np.argsort(ticks, kind="stable")
    distinct = _distinct(ticks[order])
    if len(distinct) < 2:
        raise InputError(f"Wind data need at least two time stamps, not {len(distinct)}.")
    _check_long_steps(distinct)
    rows = [order[column[order]] for column in present.T]
    routine = find_step(distinct)
    way = -1 if ends else 1  # a value lasts from the stamp before it, or until the next
    durations = [_durations(way * ticks[own], routine) for own in rows]
    step = _common_step(np.concatenate(durations)) or routine
    durations = [np.where(own > 0, own, step) for own in durations]
    starts = [ticks[own] - ends * lasting for own, lasting in zip(rows, durations, strict=True)]
    phases = [_phase(own[d >= step], step) for own, d in zip(starts, durations, strict=True)]
    known = set(phases) - {None}
    phase = (known.pop() if len(known) == 1 else 0) or 0

    placements, moved = [], np.zeros(len(ticks), bool)
    for own, start, lasting, own_phase in zip(rows, starts, durations, phases, strict=True):
        # A station's own minute goes to the nearest step; its own hour keeps its date.
        shift = 0 if own_phase is None else own_phase - phase
        shift -= step * (step < _DAY and shift > step // 2)
        slots = (start - phase + np.where(lasting < step, lasting // 2, step // 2 - shift)) // step
        moved[own] |= (lasting >= step) & (np.abs(start - phase - slots * step) > _JITTER * step)
        placements.append(_held(_Placement(own, slots, lasting / step)))
    empty = (ticks[~present.any(axis=1)] - phase + step // 2) // step - ends
    used = np.concatenate([empty, *(placement.slots for placement in placements)])
    first, length = int(used.min()), int(np.ptp(used)) + 1
    every = step_name(pd.Timedelta(step))
    if length * present.shape[1] > MAX_VALUES:
        raise InputError(
            f"{times.min()} to {times.max()} every {every} makes {length * present.shape[1]:,} "
            f"values; the limit is {MAX_VALUES:,}. Look for a mistyped date, or average first."
        )
    if moved.any():
        _warn(
            f"{moved.sum():,} stamp(s), the first {times[moved][0]}, lie between the steps of "
            f"{every}. Each was averaged into the nearest step."
        )
    _tell_of_other_steps(np.concatenate(durations), times[np.concatenate(rows)], step)
    grid = pd.DatetimeIndex(((first + np.arange(length)) * step + phase).view("datetime64[ns]"))
    return Grid(grid, tuple(own._replace(slots=own.slots - first) for own in placements))


def find_step(ticks: np.ndarray) -> int:
    """Return the routine step of sorted distinct ticks, which is never more than a day.

    It is the longest step that divides nearly all the intervals. The commonest interval would be
    wrong for sparse data, and their greatest common divisor for a few stray stamps.
    """
    intervals, counts = np.unique(np.diff(ticks), return_counts=True)
    if len(intervals) == 1 and intervals[0] < _DAY:
        return int(intervals[0])
    for step in reversed(_STEPS):
        multiples = np.rint(intervals / step)
        error = np.abs(intervals / step - multiples)
        if counts[(multiples >= 1) & (error <= _JITTER)].sum() >= 0.9 * counts.sum():
            return _routine_step(ticks, step)
        # A clock that wanders, as when reports are sent by hand.
        if counts[(multiples == 1) & (error <= 0.15)].sum() >= 0.75 * counts.sum():
            return step
    raise InputError("The time stamps have no regular step. Resample them to one first.")


def check_repeats(times: pd.DatetimeIndex, values: np.ndarray) -> None:
    """Warn of stamps that repeat with other values, or raise if many do."""
    if times.is_unique:
        return
    repeated = times.duplicated(keep=False)
    groups = pd.DataFrame(values[repeated]).groupby(times[repeated])
    differ = ((groups.max() - groups.min()) > 1e-9).any(axis=1)
    if not differ.any():
        return
    found = f"{differ.sum():,} time stamp(s) repeat with other speeds, the first {differ.idxmax()}"
    if differ.sum() > 0.2 * times.nunique():
        raise InputError(
            f"{found}. Several sites or heights may share one column, or the stamps may lack "
            "their time of day: give each site its own column, and each row its own stamp."
        )
    _warn(f"{found}; they were averaged. If the clock follows daylight saving, give timezone=.")


def _distinct(ordered: np.ndarray) -> np.ndarray:
    return ordered[np.r_[True, np.diff(ordered) > 0]]


def _routine_step(ticks: np.ndarray, unit: int) -> int:
    """Look among whole `unit`s for routine reports, with special ones between them."""
    counted = _distinct(np.r_[0, np.rint(np.diff(ticks) / unit).astype("int64").cumsum()])
    chance = max(float(np.mean(np.diff(counted) == 1)), 0.02)
    longer = [step for step in _STEPS if unit < step <= _DAY // 8 and step % unit == 0]
    for step in longer if chance < 0.75 else ():
        phases = counted % (step // unit)
        follows = np.diff(counted[phases == np.bincount(phases).argmax()]) == step // unit
        hits, tries = int(follows.sum()), len(follows)
        # Random gaps leave reports as likely to be followed at one step as at another.
        if hits >= max(0.75 * tries, 1) and bdtrc(hits - 1, tries, chance) < 1e-6:
            return step
    return unit


def _durations(ticks: np.ndarray, routine: int) -> np.ndarray:
    """Return the step in force at each of one column's ticks; 0 if no run shows any."""
    distinct, rows = np.unique(ticks, return_inverse=True)
    intervals = np.diff(distinct)
    if len(intervals) < _RUN:
        return np.zeros(len(ticks), "int64")
    steps = np.array(sorted({*_STEPS, routine}))
    nearest = steps[np.searchsorted((steps[1:] + steps[:-1]) // 2, intervals)]
    sizes = np.where(np.abs(intervals - nearest) <= _JITTER * nearest, nearest, 0)
    lengths = np.diff(np.flatnonzero(np.r_[True, sizes[1:] != sizes[:-1], True]))
    lengths = np.repeat(lengths, lengths)
    in_run = (lengths >= _RUN) & (sizes > 0)
    for size in set(pd.unique(sizes[in_run])) - {routine}:
        own = sizes == size
        if in_run[own].mean() < 0.25 and lengths[own].max() < 3 * _RUN:
            in_run &= ~own  # chance, in a long record with many gaps
    runs = np.flatnonzero(in_run)
    if not len(runs):
        return np.zeros(len(ticks), "int64")
    durations = np.r_[sizes, 0]
    # Between runs, take whichever of their steps is nearest the distance to a neighbour.
    loose = np.flatnonzero(np.r_[~in_run, True])
    after = np.searchsorted(runs, loose)
    choices = sizes[runs[np.clip([after - 1, after], 0, len(runs) - 1)]]
    choices = np.vstack([choices, np.maximum(choices.min(axis=0), routine)])
    apart = np.minimum(np.r_[intervals[0], intervals], np.r_[intervals, intervals[-1]])[loose]
    best = np.abs(np.log(choices / apart)).argmin(axis=0)
    durations[loose] = choices[best, np.arange(len(loose))]
    return durations[rows]


def _common_step(durations: np.ndarray) -> int | None:
    """Return the shortest step into which all the main steps fit."""
    steps, counts = np.unique(durations[durations > 0], return_counts=True)
    time = counts * steps.astype(float)
    main = steps[time >= min(_MAIN_SHARE * time.sum(), time.max(initial=0))].tolist()
    return min(math.lcm(*main), _DAY) if main else None


def _phase(ticks: np.ndarray, step: int) -> int | None:
    """Return how long after a whole step most ticks come."""
    if not len(ticks):
        return None
    phases, counts = np.unique(ticks % step, return_counts=True)
    phase = int(phases[counts.argmax()])
    slack = _JITTER if counts.max() > len(ticks) / 2 else 0.15
    return 0 if len(phases) > 1 and min(phase, step - phase) <= slack * step else phase


def _held(placement: _Placement) -> _Placement:
    """Repeat a value that lasts several slots, up to the next value."""
    rows, slots, weights = placement
    if not (weights > 1).any():
        return placement
    room = np.r_[np.diff(slots), math.ceil(weights[-1])]
    counts = np.maximum(np.minimum(np.ceil(weights).astype(int), room), 1)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    repeated = (np.repeat(part, counts) for part in (rows, slots, np.minimum(weights, 1)))
    rows, slots, weights = repeated
    return _Placement(rows, slots + within, weights)


def _tell_of_other_steps(durations: np.ndarray, times: pd.DatetimeIndex, step: int) -> None:
    for other in np.unique(durations[durations != step]):
        own = times[durations == other]
        _warn(
            f"The step changes: {len(own):,} value(s) from {own.min()} to {own.max()} come every "
            f"{step_name(pd.Timedelta(other))}. They were "
            f"{'averaged over' if other < step else 'repeated every'} "
            f"{step_name(pd.Timedelta(step))}, the step of the record."
        )


def _check_long_steps(distinct: np.ndarray) -> None:
    apart = np.diff(distinct)
    if len(apart) >= 3 and apart.min() >= 28 * _DAY:
        times = pd.DatetimeIndex(distinct.view("datetime64[ns]"))
        if times.day.nunique() == 1 or times.is_month_end.all():
            raise InputError("The values are monthly or yearly. Give daily or finer wind speeds.")
    if len(apart) >= 5 and apart.min() >= 2 * _DAY and np.mean(apart == apart.min()) >= 0.8:
        _warn(
            f"The stamps are {step_name(pd.Timedelta(apart.min()))} apart. Each value is taken as "
            "one day's mean, with gaps between; means over longer periods cannot be used."
        )


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
