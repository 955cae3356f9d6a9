"""Settle time zones, find the time step, and put rows on a regular grid."""

import warnings

import numpy as np
import pandas as pd

from bayeswind.errors import DataWarning, InputError

MAX_VALUES = 100_000_000

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_STEPS = [
    *(hours * 3600 * _SECOND for hours in (24, 12, 8, 6, 4, 3, 2, 1)),
    *(minutes * 60 * _SECOND for minutes in (30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)),
    *(seconds * _SECOND for seconds in (30, 20, 15, 10, 5, 4, 3, 2, 1)),
]
_JITTER = 0.02  # of a step: a logger's clock, or a spreadsheet's rounding


def step_name(step: pd.Timedelta) -> str:
    """Spell a duration in its largest whole unit, such as "10 minutes"."""
    seconds = step.total_seconds()
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds and seconds % size == 0:
            return f"{seconds / size:g} {unit}{'' if abs(seconds) == size else 's'}"
    return f"{seconds:g} second{'' if seconds == 1 else 's'}"


def are_dates(times: pd.DatetimeIndex) -> bool:
    """Say whether all stamps show one time of day, so that they name days, not moments."""
    return (times - times.normalize()).nunique() == 1


def to_utc(times: pd.DatetimeIndex, timezone: str | None = None) -> pd.DatetimeIndex:
    """Return naive UTC stamps. `timezone` is the clock of stamps that carry no zone.

    Daily values keep their local dates: a day cannot be moved by a few hours.
    """
    if timezone is not None:
        try:
            pd.Timestamp("2000-01-15", tz=timezone)
        except (LookupError, ValueError, TypeError, OSError) as error:
            raise InputError(
                f"{timezone!r} is not a time zone. Give a name such as 'Europe/Dublin', "
                "or an offset such as '+01:00'."
            ) from error
    if times.tz is None and timezone is None:
        return times
    wall = times.tz_localize(None)
    if are_dates(wall):
        return wall
    if times.tz is None:
        # When clocks go back an hour comes twice: the earlier row is summer time.
        newest_first = len(wall) > 1 and wall[0] > wall[-1]
        summer = ~wall.duplicated(keep="last" if newest_first else "first")
        times = wall.tz_localize(timezone, ambiguous=summer, nonexistent="NaT")
        if times.hasnans:
            raise InputError(
                f"{wall[times.isna()][0]} does not exist in {timezone}, where clocks go forward "
                "then. If the logger keeps standard time all year, give an offset such as '+01:00'."
            )
    return times.tz_convert(None)


def find_step(ticks: np.ndarray) -> int:
    """Return the step of sorted distinct stamps, in nanoseconds, and never more than a day.

    It is the longest step that divides nearly all the intervals. The commonest interval would be
    wrong for sparse data, and their greatest common divisor for a few stray stamps.
    """
    intervals, counts = np.unique(np.diff(ticks), return_counts=True)
    commonest = int(intervals[counts.argmax()])
    unusual = [commonest] if commonest < _DAY and counts.max() == counts.sum() else []
    for step in sorted({*_STEPS, *unusual}, reverse=True):
        multiples = np.rint(intervals / step)
        whole = (multiples >= 1) & (np.abs(intervals / step - multiples) <= _JITTER)
        if counts[whole].sum() >= 0.9 * counts.sum():
            return step
        # Routine reports with extra ones between them, as airports give.
        if step == commonest and counts.max() >= 0.5 * counts.sum():
            extra = intervals[intervals % step != 0]
            if len(extra) > 10:
                return step
    raise InputError("The time stamps have no regular step. Resample them to one first.")


def on_grid(times: pd.DatetimeIndex, values: np.ndarray) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Sort rows, merge repeated ones and insert gaps. `values` is (time, site)."""
    ticks = times.to_numpy().view("int64")
    intervals = np.diff(ticks)
    if len(intervals) and intervals[0] in _STEPS and (intervals == intervals[0]).all():
        return times, values
    distinct = np.unique(ticks)
    if len(distinct) < 2:
        raise InputError(f"Wind data need at least two time stamps, not {len(distinct)}.")
    _refuse_months(distinct)
    step = find_step(distinct)
    apart = np.diff(distinct)
    if len(apart) >= 5 and apart.min() >= 2 * _DAY and np.mean(apart == apart.min()) >= 0.8:
        _warn(
            f"The stamps are {step_name(pd.Timedelta(apart.min()))} apart. Each value is taken as "
            "one day's mean, with gaps between; means over longer periods cannot be used."
        )
    phases, counts = np.unique(distinct % step, return_counts=True)
    phase = int(phases[counts.argmax()])
    if min(phase, step - phase) <= _JITTER * step and len(phases) > 1:
        phase = 0
    slots = (ticks - phase + step // 2) // step
    first, length = int(slots.min()), int(slots.max() - slots.min()) + 1
    every = step_name(pd.Timedelta(step))
    if length * values.shape[1] > MAX_VALUES:
        raise InputError(
            f"{times.min()} to {times.max()} every {every} makes {length * values.shape[1]:,} "
            f"values; the limit is {MAX_VALUES:,}. Look for a mistyped date, or average first."
        )
    moved = np.abs(ticks - phase - slots * step) > _JITTER * step
    if moved.any():
        _warn(
            f"{moved.sum():,} stamp(s), the first {times[moved][0]}, lie between the steps of "
            f"{every}. Each was averaged into the nearest step."
        )
    grid = pd.DatetimeIndex(((first + np.arange(length)) * step + phase).view("datetime64[ns]"))
    if len(distinct) < len(ticks):
        _check_repeats(times, values)
    if np.bincount(slots - first).max() > 1:
        merged = pd.DataFrame(values).groupby(slots).mean()
        slots, values = merged.index.to_numpy(), merged.to_numpy()
    filled = np.full((length, values.shape[1]), np.nan)
    filled[slots - first] = values
    return grid, filled


def _refuse_months(distinct: np.ndarray) -> None:
    if len(distinct) < 4 or np.diff(distinct).min() < 28 * _DAY:
        return
    times = pd.DatetimeIndex(distinct.view("datetime64[ns]"))
    if times.day.nunique() == 1 or times.is_month_end.all():
        raise InputError("The values are monthly or yearly. Give daily or finer wind speeds.")


def _check_repeats(times: pd.DatetimeIndex, values: np.ndarray) -> None:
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


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
