"""Choose the columns or variables that hold mean wind speeds, and their directions."""

import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import permutations
from typing import TypeAlias

import numpy as np

from bayeswind.data.readers.cells import plain
from bayeswind.data.readers.headings import Heading, component
from bayeswind.data.stations import listing
from bayeswind.errors import InputError

Column: TypeAlias = str | list[str] | tuple[str, str]

_STANDARD_PAIRS = {"eastward_wind": "northward_wind", "x_wind": "y_wind"}
_FASTEST_TYPICAL = 30.0  # m/s: no record's median is near this


class SeveralSpeedsError(InputError):
    """A table has several mean speeds, and none was chosen."""


class NoSpeedError(InputError):
    """A table has no column that could be the speed that is wanted."""


def choose(
    headings: Sequence[Heading],
    wanted: Column | None,
    source: str,
    *,
    wide: bool,
    near_height: float | None,
) -> list[tuple[int, ...]]:
    """Return the positions of each speed, or of each pair of components.

    With `wide`, a table that names no quantity at all is taken to have a column for each site.
    """
    if isinstance(wanted, tuple):
        pair = tuple(at for name in wanted for at in matching(headings, name, source))
        if len(pair) != 2 or pair[0] == pair[1]:
            raise InputError("A tuple of columns means (u, v). Give several speeds as a list.")
        return [pair]
    if wanted is not None:
        names = [wanted] if isinstance(wanted, str | int) else wanted
        found = [at for name in names for at in matching(headings, name, source)]
        if not found:
            raise InputError("Name at least one column.")
        return [(at,) for at in dict.fromkeys(found)]
    pairs = _pairs(headings)
    parts = {at for pair in pairs for at in pair}
    parts |= {at for at, h in enumerate(headings) if re.fullmatch(r"[uv]100?|[UV]\d+M", h.name)}
    means = [at for at, h in enumerate(headings) if not h.objection and at not in parts]
    choices: list[tuple[int, ...]] = [(at,) for at in means if headings[at].is_speed]
    choices = choices or [*pairs]
    if wide and not choices and means:
        if len(means) == len(headings):
            return [(at,) for at in means]
        # With a speed's unit, "Power Station" is a site, though "Gust" is not.
        sited = [at for at, h in enumerate(headings) if h.units and h.statistic == "mean"]
        choices = [(at,) for at in sited if at not in parts] if set(sited) & set(means) else []
    if len(choices) == 1:
        return choices
    heights = {choice: height for choice in choices if (height := headings[choice[0]].height)}
    if near_height and len(set(heights.values())) == len(heights) > 1:
        return [min(heights, key=lambda choice: abs(math.log(heights[choice] / near_height)))]
    if choices:
        spelt = [",".join(headings[at].name for at in choice) for choice in choices]
        raise SeveralSpeedsError(
            f"{source} has several columns that could be the mean wind speed. "
            f"Choose with column= from {listing(spelt, 30)}."
        )
    told = [listing([h.name]) + f" ({h.objection})" * bool(h.objection) for h in headings[:30]]
    raise NoSpeedError(
        f"{source} has no column that is plainly the mean wind speed. "
        f"Choose with column= from {', '.join(told) or 'it has none with numbers'}."
    )


def vane_for(speed: Heading, headings: Sequence[Heading]) -> int | None:
    """Find the direction that goes with a speed: the nearest in height, then in name."""

    def distance(at: int) -> tuple[float, int]:
        vane = headings[at]
        apart = abs(vane.height - speed.height) if vane.height and speed.height else math.inf
        own, theirs = ({*h.words, *re.findall(r"\d+", h.name)} for h in (speed, vane))
        return apart, -len(own & theirs)

    vanes = [
        at
        for at, heading in enumerate(headings)
        if heading.quantity == "direction" and heading.statistic == "mean"
    ]
    return min(vanes, key=distance, default=None)


def unlike_speeds(raw: np.ndarray, factor: float, guessed: bool) -> str:
    """Say why values, which `factor` turns into m/s, cannot be wind speeds; or return "".

    A column that is named as a speed, and not `guessed`, may be that of a stalled sensor.
    """
    known = raw[~np.isnan(raw)]
    if len(known) < 10:
        return ""
    if guessed and known.max() <= 1 and len(known) >= 48 and len(np.unique(known)) > 10:
        return "its values stay within 0 to 1, as capacity factors do"
    if 330 <= known.max() <= 360 and np.mean(known > 180) > 0.25:
        return "its values fill 0 to 360, as directions do"
    if (typical := float(np.median(known))) * factor > _FASTEST_TYPICAL:
        return f"its typical value, {typical:g}, is too high"
    if (
        np.mean(known * factor > 2 * _FASTEST_TYPICAL) > 0.1
        and len(np.unique(known[known > typical])) > 3
    ):
        return f"its values reach {known.max():g}"
    return ""


def gust_of(columns: dict[str, np.ndarray]) -> tuple[str, str] | None:
    """Find a column that follows another closely, yet is never below it, as its gusts would."""
    for (high, a), (low, b) in permutations(columns.items(), 2) if len(columns) <= 4 else ():
        both = ~np.isnan(a + b)
        a, b = a[both], b[both]
        above = len(a) >= 48 and (a >= b).all() and a.sum() > 1.2 * b.sum()
        if above and a.std() * b.std() > 0 and np.corrcoef(a, b)[0, 1] > 0.9:
            return high, low
    return None


def _pairs(headings: Sequence[Heading]) -> list[tuple[int, int]]:
    """Pair components by their names, or else in order by CF's standard names."""
    names = [heading.name for heading in headings]
    pairs = {at: names.index(v) for at, n in enumerate(names) if (v := component(n)) in names}
    for standard in _STANDARD_PAIRS.items():
        east, north = (
            [at for at, h in enumerate(headings) if name in h.subtitle.split()] for name in standard
        )
        if len(east) == len(north):
            pairs = dict(zip(east, north, strict=True)) | pairs
    return [(u, v) for u, v in pairs.items() if headings[u].statistic in ("mean", "component")]


def matching(headings: Sequence[Heading], wanted: object, source: str) -> list[int]:
    """Find a column by name, or several by a pattern such as "Spd*mN"."""
    name = str(wanted)
    key = plain(name).casefold()
    for test in (
        lambda h: h.name == name,
        lambda h: key in (plain(h.name).casefold(), plain(h.label).casefold()),
    ):
        found = [at for at, heading in enumerate(headings) if test(heading)]
        if len(found) > 1:
            raise InputError(f"{source} has {len(found)} columns named {name!r}. Rename them.")
        if found:
            return found
    for spelt in ([h.name for h in headings], [h.label for h in headings]):
        if found := [at for at, text in enumerate(spelt) if fnmatchcase(text.casefold(), key)]:
            return found
    likely = sorted(headings, key=lambda h: (h.quantity != "speed", bool(h.objection)))
    raise NoSpeedError(
        f"{source} has no column {name!r}. It has {listing(h.name for h in likely)}."
    )
