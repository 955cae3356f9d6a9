"""Settle time zones."""

import warnings

import numpy as np
import pandas as pd

from bayeswind.errors import DataWarning, InputError

MAX_VALUES = 100_000_000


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


def offset_name(seconds: float) -> str:
    """Spell an offset from UTC as "UTC" or such as "-05:00"."""
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def from_offsets(wall: pd.DatetimeIndex, seconds: np.ndarray) -> pd.DatetimeIndex:
    """Give stamps their offsets. Their zone is UTC only if every offset is zero."""
    moments = (wall - pd.to_timedelta(seconds, unit="s")).tz_localize("UTC")
    return moments.tz_convert(offset_name(seconds[np.abs(seconds).argmax()]))


def check_zone(timezone: str) -> None:
    """Raise if this is neither a zone's name nor an offset."""
    try:
        pd.Timestamp("2000-01-15", tz=timezone)
    except (LookupError, ValueError, TypeError, OSError) as error:
        raise InputError(
            f"{timezone!r} is not a time zone. Give a name such as 'Europe/Dublin', "
            "or an offset such as '+01:00'."
        ) from error


def to_utc(
    times: pd.DatetimeIndex, timezone: str | None = None, stated: str | None = None
) -> pd.DatetimeIndex:
    """Return naive UTC stamps, if they carry a zone or `timezone` gives their clock.

    `timezone` overrules, with a warning, the clock that a file has `stated`, and a mark of UTC,
    which programs put on local time too. Daily values keep their local dates: a day cannot be
    moved by a few hours.
    """
    if timezone is not None:
        check_zone(timezone)
    if times.tz is None and timezone is None:
        return times
    wall = times.tz_localize(None)
    if are_dates(wall):
        return wall
    if timezone is not None and str(times.tz) == "UTC":
        times, stated = wall, "UTC"
    if timezone is not None and times.tz is None and stated is not None:
        asked = wall.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
        if (asked != wall.tz_localize(stated))[asked.notna()].any():
            clock = stated if stated == "UTC" else f"UTC{stated}"
            message = f"The stamps are stated to be {clock}, but were read as {timezone}, as asked."
            warnings.warn(message, DataWarning, stacklevel=3)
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
