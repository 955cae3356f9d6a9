"""Wind speeds from a table, wide or long."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayeswind.data.clock import MAX_VALUES
from bayeswind.data.readers import formats
from bayeswind.data.readers.cells import (
    cell_error,
    has_fractions,
    is_gap,
    number_text,
    parse_numbers,
    plain,
    site_label,
)
from bayeswind.data.readers.columns import Heading, choose, matching
from bayeswind.data.readers.records import (
    Options,
    Record,
    in_metres_per_second,
    settle_units,
    to_wind,
    warn,
)
from bayeswind.data.readers.sheets import sheets
from bayeswind.data.readers.sources import Source
from bayeswind.data.readers.stamps import is_stamp, parse_times, time_columns, time_role
from bayeswind.data.readers.tables import Table, find_series
from bayeswind.data.stations import as_headed, field_of, listing, position_name
from bayeswind.errors import InputError

_COUNTERS = re.compile(r"(?i)record|index|row|no\.?|#|unnamed: \d+")


def read_table(source: Source, options: Options) -> Record:
    """Read the speeds in a text file or a workbook."""
    table = find_series(sheets(source, options.encoding, options.sheet))
    name, style, text = table.sheet.name, formats.recognise(table), formats.preamble_text(table)
    headings = _headings(table, text)
    timing = time_columns(table.names, table.sample)
    if not timing:
        raise InputError(f"{name} has no full date among its columns {listing(table.names)}.")
    keys = _key_columns(table, headings, timing, options)
    choices = _speed_columns(table, headings, timing, keys, style, options)
    wanted = [*timing.values(), *keys.values(), *(at for choice in choices for at in choice)]
    body = table.read(list(dict.fromkeys(wanted)))
    body, notes = _without_footer(body, body[timing.get("stamp", timing.get("year"))])

    def cells(at: int) -> pd.Series:
        return body[at].rename(headings[at].name)

    times, ends = parse_times({r: cells(at) for r, at in timing.items()}, name, options.dayfirst)
    ends = ends or formats.stated_ends(text) or (style.ending_hours and "hour" in timing)
    words = [plain(flag) for flag in options.missing if isinstance(flag, str)]
    speeds, heights, used, flags = {}, {}, [], 0
    for choice in choices:
        parts = []
        for at in choice:
            heading = headings[at]
            stated = heading.units or (
                style.units if heading.name.upper() in style.speeds else None
            )
            units = settle_units(stated or formats.general_units(text), heading.name, name, options)
            raw = parse_numbers(cells(at), name, words)
            where = f"{name}, column {heading.name!r}"
            values, count = in_metres_per_second(raw, units, len(choice) > 1, where, options)
            parts.append(values)
            used.append(units)
            flags += count
            if heading.not_mean and heading.names_speed:
                warn(f"{where} looks like a gust, an extreme or a spread, not a mean speed.")
        label = ",".join(headings[at].label for at in choice)
        if label in speeds:
            raise InputError(f"{name} has two columns named {label!r}. Rename one.")
        speeds[label] = np.hypot(*parts) if len(parts) > 1 else parts[0]
        heights[label] = headings[choice[0]].height

    header = style.stations(table) or {"": formats.stated_position(text)}
    stations = _stations({role: cells(at) for role, at in keys.items()}, times, name)
    frame, fields = _by_site(pd.DataFrame(speeds, times), stations, heights, header, text)
    stamp_names = plain(" | ".join(table.names[at] for at in timing.values()))
    zone = "UTC" if style.utc else formats.stated_zone(table, text, stamp_names)
    wind, remarks = to_wind(frame, fields, name, options, zone=zone, ends=ends)
    notes += remarks
    if flags:
        notes.append(f"{flags:,} flagged value(s) became gaps.")
    if style.remark and options.stamps is None:
        notes.append(style.remark)
    if table.sheet.guessed_encoding and not "".join(frame.columns).isascii():
        guess = table.sheet.guessed_encoding
        warn(f"{name} is not UTF-8. It was read as {guess}: if names look wrong, give encoding=.")
    read = f"{len(body):,} rows of {listing(speeds, 6)} in {' and '.join(dict.fromkeys(used))}."
    return Record(name, source.stem, wind, [f"{name} ({style.name}): {read}", *notes])


def _headings(table: Table, text: str) -> list[Heading]:
    headings = []
    for name, subtitle in zip(table.names, table.subtitles, strict=True):
        told_apart = f"{name} {subtitle}".strip() if table.names.count(name) > 1 else name
        headings.append(Heading(told_apart, subtitle, formats.legend(text, name) if name else ""))
    return headings


def _number_share(table: Table, at: int, options: Options) -> float:
    """Return the share of a column's first values that are numbers; 1 if it has none yet."""
    cells = [row[at] for row in table.sample if not is_gap(row[at])]
    cells = [cell for cell in cells if plain(cell) not in options.missing]
    # A speed with its unit typed after it counts, so that it is refused by name, not passed over.
    numbers = sum(bool(number_text(re.sub(r"(?<=\d) .*", "", cell))) for cell in cells)
    return numbers / len(cells) if cells else 1.0


def _is_bookkeeping(table: Table, at: int) -> bool:
    """Tell a row number or a spare "day" column from a site that is called NO or DAY."""
    name = table.names[at]
    if name.lower() in ("elevation", "altitude"):
        return True
    counter = _COUNTERS.fullmatch(name) or (time_role(name) and len(name) > 1)
    return bool(counter) and not has_fractions(row[at] for row in table.sample)


def _key_columns(
    table: Table, headings: list[Heading], timing: dict[str, int], options: Options
) -> dict[str, int]:
    """Find the columns that say which station a row is from, and where that is."""
    fields = [field_of(plain(name)) for name in table.names]
    keys: dict[str, int] = {
        f: fields.index(f) for f in ("site", "name", "lat", "lon", "height") if f in fields
    }
    if ("lat" in keys) != ("lon" in keys):  # LON alone is a site
        keys = {field: at for field, at in keys.items() if field not in ("lat", "lon")}
    if "site" in keys and has_fractions(row[keys["site"]] for row in table.sample):
        del keys["site"]
    if options.site_column is not None:
        keys["site"] = matching(headings, options.site_column, table.sheet.name)[0]
    elif "site" not in keys or re.fullmatch(r"(?i)id|code", table.names[keys["site"]]):
        # These may be sites, or row numbers, quality codes or remarks: repeated stamps tell.
        free = [at for at in range(len(headings)) if at not in timing.values()]
        stamps = {tuple(row[at] for at in timing.values()) for row in table.sample}
        numbered = 0.5 if len(stamps) < len(table.sample) else 0.1  # some sites may be numbers
        texts = [at for at in free if _number_share(table, at, options) < numbered]
        label = keys.pop("site", keys.get("name", texts[0] if len(texts) == 1 else None))
        if label is not None:
            keys["label"] = label
    return keys


def _speed_columns(
    table: Table,
    headings: list[Heading],
    timing: dict[str, int],
    keys: dict[str, int],
    style: formats.Format,
    options: Options,
) -> list[tuple[int, ...]]:
    taken = {*timing.values(), *keys.values()}
    known = next((name for name in style.speeds if name in map(str.upper, table.names)), None)
    wanted = known if options.column is None else options.column
    usable = [at for at in range(len(headings)) if at not in taken and headings[at].name]
    if wanted is None or "*" in wanted:
        first = table.sample[0]
        usable = [
            at
            for at in usable
            if _number_share(table, at, options) >= 0.1 and not is_stamp(first[at])
            if not _is_bookkeeping(table, at)
        ]
    wide = style is formats.PLAIN and not ("site" in keys and len(usable) > 1)
    choices = choose(
        [headings[at] for at in usable],
        wanted,
        table.sheet.name,
        wide=wide,
        near_height=options.near_height,
    )
    for at, name in enumerate(table.names):
        if (
            wanted is None
            and len(choices) > 1
            and at
            and not name
            and at not in taken
            and any(number_text(row[at]) for row in table.sample)
        ):
            warn(f"{table.sheet.name}: column {at + 1} has no name, so it was left out.")
    return [tuple(usable[at] for at in choice) for choice in choices]


def _without_footer(body: pd.DataFrame, stamps: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    """Drop the totals or remarks that follow the last stamp."""
    end = len(body)
    while end > 1 and not re.match(r"\s*\d", stamps.iloc[end - 1]):
        if is_stamp(stamps.iloc[end - 1]) or len(body) - end >= 10:
            break
        end -= 1
    if end == len(body):
        return body, []
    return body.iloc[:end], [f"Left out the rows from line {body.index[end]}: they have no stamp."]


def _stations(keys: dict[str, pd.Series], times: pd.DatetimeIndex, source: str) -> pd.DataFrame:
    """Return each row's station and position, as far as the table's own columns give them."""
    rows = pd.DataFrame(index=range(len(times)))
    repeated = times.duplicated().mean() > 0.25
    label = keys.pop("label", None)
    if label is not None and repeated:
        keys["site"] = label
    for field, cells in keys.items():
        if field in ("site", "name"):
            codes, distinct = pd.factorize(cells)
            names = [site_label(cell) for cell in distinct]
            rows[field] = np.array(names, object)[codes]
        else:
            rows[field] = as_headed(cells.name, parse_numbers(cells, source))
    if "site" in rows and rows["site"].nunique() > 1 and (rows["site"] == "").any():
        raise cell_error(source, keys["site"], int((rows["site"] == "").argmax()), "names no site.")
    if "site" not in rows and {"lat", "lon"} <= set(rows) and repeated:
        codes, places = pd.factorize(rows["lat"] + 1j * rows["lon"], use_na_sentinel=False)
        rows["site"] = np.array([position_name(p.real, p.imag) for p in places], object)[codes]
    station = rows["site"] if "site" in rows else pd.Series("", rows.index)
    if "height" in rows and rows["height"].groupby(station).nunique().max() > 1:
        if repeated:
            rows["site"] = (station + rows["height"].map(" {:g} m".format)).str.strip()
        else:  # the height of something else, such as waves
            del rows["height"]
    if "site" in rows and rows["site"].nunique() * times.nunique() > MAX_VALUES:
        raise InputError(f"{source} has more sites and stamps than {MAX_VALUES:,} values can hold.")
    return rows


def _by_site(
    speeds: pd.DataFrame,
    stations: pd.DataFrame,
    heights: dict[str, float | None],
    header: formats.Positions,
    text: str,
) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """Give each station's each speed its own column, with its name, position and height."""
    if "site" not in stations:
        stations = stations.assign(site=formats.stated_station(text) or "")
    groups = stations.groupby("site", sort=False)
    firsts = groups.first()
    columns, fields = {}, {}
    for station in firsts.index:
        rows = speeds.iloc[groups.indices[station]]
        place = header.get(station, header.get("", {}) if len(firsts) == 1 else {})
        for label, height in heights.items():
            if len(firsts) > 1:
                site = station if len(heights) == 1 else f"{station} {label}"
            else:  # on a mast the sensor tells more than the station does
                site = station if station and len(heights) == 1 and not height else label
            columns[site] = rows[label]
            fields[site] = {"height": height} | place | firsts.loc[station].dropna().to_dict()
    if len(firsts) == 1:
        return speeds.set_axis(list(columns), axis=1), fields
    # Numbering each station's repeats of a stamp lets them through to be merged or refused.
    for site, values in columns.items():
        columns[site] = values.to_frame().set_index(
            values.groupby(level=0).cumcount().to_numpy(), append=True
        )[values.name]
    return pd.concat(columns, axis=1, sort=False).droplevel(1), fields
