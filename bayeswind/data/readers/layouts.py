"""Rewrite the rows of formats that lack a usable header as those of a plain table.

Each function keeps the lines' numbers, and puts what the file states into a preamble.
"""

import calendar
import re
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from bayeswind.data.readers.cells import number_text, plain
from bayeswind.data.readers.sheets import Row
from bayeswind.errors import InputError

_WIND = ["wind direction", "wind speed"]
_ISD = ["time", "station", "name", "lat", "lon", *_WIND, "wind speed quality"]


def _cells(row: list[str], *positions: int) -> list[str]:
    return [row[at] if at < len(row) else "" for at in positions]


def isd_lite(rows: Iterator[Row]) -> Iterator[Row]:
    """The hour in four fields; temperature, dew point, pressure, direction, speed; three more."""
    yield 0, ["year", "month", "day", "hour", *_WIND]
    for line, cells in rows:
        yield line, _cells(cells, 0, 1, 2, 3, 7, 8)


def isd_csv(rows: Iterator[Row]) -> Iterator[Row]:
    """WND packs direction, its quality, the kind of report, speed and its quality."""
    line, names = next(rows)
    wanted = ("DATE", "STATION", "NAME", "LATITUDE", "LONGITUDE", "WND")
    at = [names.index(name) if name in names else len(names) for name in wanted]
    yield line, _ISD
    yield from _isd_reports((line, _cells(cells, *at)) for line, cells in rows)


def isd_fixed(rows: Iterator[Row]) -> Iterator[Row]:
    """The same fields at fixed positions, with degrees in thousandths."""

    def fields(text: str) -> list[str]:
        lat, lon = (f"{t[:-3]}.{t[-3:]}" * ("99999" not in t) for t in (text[28:34], text[34:41]))
        wind = ",".join((text[60:63], text[63:64], text[64:65], text[65:69], text[69:70]))
        return [text[15:27], text[4:15], "", lat, lon, wind]

    yield 0, _ISD
    yield from _isd_reports((line, fields(cells[0])) for line, cells in rows)


def _isd_reports(rows: Iterator[Row]) -> Iterator[Row]:
    """Leave out summaries, which have no wind, and a second kind of report at one moment."""
    last = None
    for line, (*about, wind) in rows:
        direction, turned, kind, speed, quality = _cells(wind.split(","), *range(5))
        speed = "0000" if kind == "C" else speed
        if speed != "9999" and about[:2] != last:
            last = about[:2]
            yield line, [*about, "" if turned in "2367" else direction, speed, quality]


def epw(rows: Iterator[Row]) -> Iterator[Row]:
    """Eight lines of description, then 35 fields. Hour 1 ends at 01:00."""
    (line, place), *_, (_, periods) = islice(rows, 8)
    for label, cell in zip(
        ("Station Name:", "Lat", "Lon", "Time zone"), _cells(place, 1, 6, 7, 8), strict=True
    ):
        yield line, [label, cell]
    hourly = plain(_cells(periods, 2)[0]) == "1"
    yield line, ["year", "month", "day", "hour", "minute", *_WIND]
    for line, cells in rows:
        *date, hour, minute, direction, speed = _cells(cells, 0, 1, 2, 3, 4, 20, 21)
        hour = str(int(hour) - 1) if hour.strip().isdigit() else hour
        yield line, [*date, hour, "60" if hourly else minute, direction, speed]


def srw(rows: Iterator[Row]) -> Iterator[Row]:
    """Place and year; a remark; names; units; heights. Rows run from 1 January, without stamps."""
    (_, place), *body = rows
    start = next(at for at, (_, cells) in enumerate(body) if number_text(cells[0])) + 1
    names, units, heights = (cells for _, cells in body[start - 3 : start])
    year, lat, lon = map(plain, _cells(place, 4, 5, 6))
    if not re.fullmatch(r"(19|20)\d\d", year):
        raise InputError(f"its year is {year!r}. Put the year of the data in line 1, field 5.")
    yield 1, ["Lat", lat, "Lon", lon]
    yield (
        3,
        [
            "time",
            *(f"{n} {h} m ({u})" for n, u, h in zip(names, units, heights, strict=False) if n),
        ],
    )
    count = len(body) - start
    hourly = count // 8760 if count % 8760 == 0 else count // 8784 if count % 8784 == 0 else 1
    times = pd.date_range(
        year, periods=count + 24 * hourly, freq=pd.Timedelta(hours=1) / max(hourly, 1)
    )
    if calendar.isleap(int(year)) and count % 8784:  # SAM's years have 365 days
        times = times[(times.month != 2) | (times.day != 29)]
    for time, (line, cells) in zip(times.astype(str), body[start:], strict=False):
        yield line, [time, *cells]


def heights_below_names(rows: Iterator[Row]) -> Iterator[Row]:
    """The second row gives each column's height."""
    (line, names), (_, heights) = islice(rows, 2)
    yield line, ["time", *(f"{n} {h} m" for n, h in zip(names[1:], heights[1:], strict=False) if n)]
    yield from rows


def parameters_in_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """Each row has one value, and names its parameter. Give each parameter a column."""
    for line, cells in rows:
        names = [plain(cell).lower() for cell in cells]
        if "value" in names and (kinds := {"parameter", "variable", "element"} & set(names)):
            break
        yield line, cells
    own = [min(kinds), "unit" + "s" * ("units" in names), "value", "quality"]
    own_at = [names.index(name) if name in names else len(names) for name in own]
    keys = [at for at in range(len(names)) if at not in own_at]
    parameters: dict[str, str] = {}
    moments: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
    for number, row in rows:
        parameter, unit, value, quality = map(plain, _cells(row, *own_at))
        if "".join(row[len(names) :]).strip():
            raise InputError(f"line {number} has more cells than the header.")
        given = {f"{parameter} ({unit})" if unit else parameter: value}
        given |= {f"{parameter} quality": quality} if quality else {}
        key = tuple(_cells(row, *keys))
        while given.keys() & moments.setdefault(key, (number, {}))[1].keys():
            key += ("again",)  # a repeat gets a row of its own, to be merged or refused
        moments[key][1].update(given)
        parameters |= dict.fromkeys(given, "")
    yield line, [*_cells(cells, *keys), *parameters]
    for key, (number, values) in moments.items():
        yield number, [*key[: len(keys)], *(parameters | values).values()]


def ammonit(rows: Iterator[Row]) -> Iterator[Row]:
    """An INI part follows the table, with a section for the logger and for each evaluation."""
    table: list[Row] = []
    sections: dict[str, dict[str, str]] = {}
    for line, cells in rows:
        text = ",".join(filter(None, cells)) if sections or cells[0].startswith("[") else ""
        if text.startswith("["):
            section = sections.setdefault(text.strip("[] "), {})
        elif sections:
            key, _, value = text.partition("=")
            section[key.strip()] = value.strip()
        else:
            table.append((line, cells))
    for key in ("timezone", "latitude", "longitude"):
        yield 0, [f"{key}={sections.get('System', {}).get(key, '')}"]
    for name in table[0][1]:
        if about := sections.get(name.rpartition(";")[0]):
            yield 0, [f"{name}: {about.get('unit', '')} at {about.get('sensor_height', '')} m"]
    yield from table
