"""Small tables without a series: how to find one, stations, and periods to leave out."""

import re
from collections.abc import Callable
from os import PathLike

import numpy as np
import pandas as pd

from bayeswind.data.atomic import user_path
from bayeswind.data.cleaning import period_columns
from bayeswind.data.readers.cells import is_gap, number_text, parse_numbers, plain, site_label, tidy
from bayeswind.data.readers.records import warn
from bayeswind.data.readers.sheets import sheets
from bayeswind.data.readers.sources import open_sources
from bayeswind.data.readers.stamps import parse_stamps
from bayeswind.data.readers.tables import Table, find_headed
from bayeswind.data.stations import as_headed, field_of
from bayeswind.errors import InputError


def read_stations(path: str | PathLike[str], encoding: str | None = None) -> pd.DataFrame:
    """Read a table with a row for each site, and the columns lat and lon, or height."""

    def is_header(cells: list[str]) -> bool:
        fields = set(map(field_of, cells))
        return {"lat", "lon"} <= fields or {"site", "height"} <= fields

    table = find_table(path, encoding, is_header, "site, lat and lon")
    fields = [field_of(plain(name)) for name in table.names]
    at = {field: fields.index(field) for field in fields if field}
    key = at.get("site", 0 if fields[0] is None else at.get("name"))
    if key is None:
        raise InputError(f"{path} needs a column named site, with the names that the data use.")
    body = table.read(list(dict.fromkeys([key, *at.values()])))
    stations = pd.DataFrame(index=[site_label(c) for c in body[key]])
    for field in at.keys() - {"site"}:
        cells = body[at[field]].rename(table.titles[at[field]])
        if field == "name":
            stations[field] = [tidy(cell) or None for cell in cells]
        else:
            numbers = parse_numbers(cells.map(_signed), table.sheet.name)
            # A cell's own letter, as in "8.25 W", outranks the heading's.
            bare = ~cells.str.contains("[NSEW]").to_numpy(bool)
            numbers[bare] = as_headed(cells.name, numbers[bare])
            stations[field] = numbers
    return stations.rename_axis("site")


def read_periods(
    path: str | PathLike[str], dayfirst: bool | None = None, timezone: str | None = None
) -> pd.DataFrame:
    """Read a table of periods to leave out, with the columns start and end, and maybe site.

    With `timezone`, they are moved from that clock to UTC.
    """
    table = find_table(
        path, None, lambda c: {"start", "end"} <= set(period_columns(c)), "start and end"
    )
    at = {role: table.names.index(name) for role, name in period_columns(table.names).items()}
    body = table.read(list(at.values())).set_axis(list(at), axis=1)
    # Both columns together settle whether the day or the month comes first.
    cells = pd.concat([body["start"], body["end"]]).rename("start or end")
    given = ~cells.map(is_gap).to_numpy(bool)
    if not given.any():
        raise InputError(f"{path} lists no start or end of any period.")
    stamps = parse_stamps(cells[given], table.sheet.name, dayfirst, regular=False)
    ends = (np.arange(len(cells)) >= len(body))[given]
    whole_day = ends & ~cells[given].str.contains(":").to_numpy() & (stamps == stamps.normalize())
    stamps += pd.to_timedelta(86_399 * whole_day, unit="s")
    if timezone is not None and stamps.tz is None:
        stamps = stamps.tz_localize(timezone, ambiguous=~ends, nonexistent="shift_forward")
    bounds = pd.Series("", range(len(cells)), object)
    bounds[given] = [stamp.isoformat() for stamp in stamps]
    start, end = bounds.to_numpy().reshape(2, -1)
    sites = {"site": body["site"].map(site_label).to_numpy()} if "site" in body else {}
    return pd.DataFrame({"start": start, "end": end, **sites})


def find_table(
    path: str | PathLike[str], encoding: str | None, test: Callable[[list[str]], bool], needs: str
) -> Table:
    """Find the table whose header passes `test`, or raise and say which columns it `needs`."""
    candidates = sheets(open_sources(user_path(path))[0], encoding)
    if table := find_headed(candidates, test):
        if guess := table.sheet.guessed_encoding:
            warn(f"{path} is not UTF-8. It was read as {guess}; check its names.")
        return table
    first = next((" ".join(s.head[0][1]) for s in reversed(candidates) if s.head), "")
    raise InputError(
        f"{path} needs a header with the columns {needs}, and rows below it. "
        f"It begins {tidy(first)[:60]!r}."
    )


def _signed(cell: str) -> str:
    """Spell "7.3 W", "W 7.3°" or "7°18'W" as "-7.3"."""
    text = plain(cell).replace("′′", '"').replace("′", "'")
    number = r"[\d.,]+"
    pattern = (
        rf"([NSEW]?) ?(-?)({number}) ?(?:[°o] ?(?:({number})' ?(?:({number})\")?)?)? ?([NSEW]?)"
    )
    if not (match := re.fullmatch(pattern, text)):
        return cell
    before, sign, degrees, minutes, seconds, after = match.groups()
    if minutes and all(map(number_text, parts := [degrees, minutes, seconds or "0"])):
        degrees = repr(sum(float(part.replace(",", ".")) / 60**at for at, part in enumerate(parts)))
    return f"-{degrees}" if sign or {before, after} & {"S", "W"} else degrees
