"""Wind speeds from a table, wide or long."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayeswind.data.clock import MAX_VALUES
from bayeswind.data.direction import from_components
from bayeswind.data.readers import formats, preamble
from bayeswind.data.readers.cells import (
    cell_error,
    has_fractions,
    number_text,
    parse_numbers,
    plain,
    site_label,
)
from bayeswind.data.readers.columns import (
    NoSpeedError,
    choose,
    gust_of,
    matching,
    unlike_speeds,
    vane_for,
)
from bayeswind.data.readers.records import (
    KINDS,
    Options,
    Record,
    check_heading,
    in_metres_per_second,
    is_flag,
    settle_units,
    to_wind,
    warn,
)
from bayeswind.data.readers.sheets import sheets
from bayeswind.data.readers.sources import Source
from bayeswind.data.readers.timed import TimedTable
from bayeswind.data.stations import as_headed, field_of, listing, position_name
from bayeswind.data.units import METRES_PER_SECOND
from bayeswind.errors import InputError


def read_table(source: Source, options: Options) -> Record:
    """Read the speeds in a text file or a workbook; of several tables, the first that has any."""
    table, style = formats.recognise(sheets(source, options.encoding, options.sheet))
    refusal = None
    while True:
        file = TimedTable(table, style, options)
        stamps = {tuple(row[at] for at in file.timing.values()) for row in table.sample}
        if len(stamps) == 1 and (following := table.following()):  # the current weather
            table = following
            continue
        try:
            return _read(file, source.stem)
        except NoSpeedError as error:
            refusal = refusal or error
            if not (following := table.following()):
                raise refusal from None
            table = following


def _read(file: TimedTable, stem: str) -> Record:
    name, headings = file.name, file.headings
    keys = _key_columns(file)
    choices = _speed_columns(file, keys)
    vanes = _vanes(file, choices)
    file.load([*keys.values(), *(at for choice in choices for at in choice), *vanes.values()])
    times = file.times
    degrees = {at: _directions(file, at) for at in dict.fromkeys(vanes.values())}
    speeds, directions, heights, used = {}, {}, {}, []
    for choice in choices:
        parts, units = zip(*(_speeds(file, at, len(choice) > 1) for at in choice), strict=True)
        used += units
        label = ",".join(headings[at].label for at in choice)
        if label in speeds:
            raise InputError(f"{name} has two columns named {label!r}. Rename one.")
        speeds[label] = np.hypot(*parts) if len(parts) > 1 else parts[0]
        heights[label] = headings[choice[0]].height or preamble.stated_height(file.text)
        if choice in vanes:
            directions[label] = degrees[vanes[choice]]
        elif len(parts) > 1 and file.options.direction is None:
            directions[label] = from_components(*parts)

    guessed = file.options.column is None and not headings[choices[0][0]].is_speed
    if guessed and (pair := gust_of(speeds)):
        warn(
            f"{name}: {pair[0]!r} was read as a site, but it looks like the gusts of {pair[1]!r}. "
            "Choose with column=."
        )
    stations = _stations({role: file.cells(at) for role, at in keys.items()}, times, name)
    if "site" not in stations:
        in_name = (
            re.search(file.style.station_in_name, stem) if file.style.station_in_name else None
        )
        stations["site"] = preamble.stated_station(file.text) or (in_name[0] if in_name else "")
    clock = file.clock(stations["site"])
    frames = [pd.DataFrame(speeds, clock.times)]
    if directions:
        frames.append(pd.DataFrame(directions, clock.times, list(speeds), float))
    frame, fields = _by_site(frames, stations, heights, file.places)
    vectors = any(len(choice) > 1 for choice in choices)
    wind, remarks = to_wind(frame, fields, name, file.options, clock.zone, clock.ends, vectors)
    _tell_of_the_rest(file, [headings[choice[0]].name for choice in choices])
    if (guess := file.table.sheet.guessed_encoding) and not "".join(fields).isascii():
        warn(f"{name} is not UTF-8. It was read as {guess}: if names look wrong, give encoding=.")
    read = f"{len(times):,} rows of {listing(speeds, 6)} in {' and '.join(dict.fromkeys(used))}"
    if named := [headings[at].name for at, own in degrees.items() if not np.isnan(own).all()]:
        read += f", with direction from {listing(named, 6)}"
    return Record(name, stem, wind, [f"{name} ({file.style.name}): {read}.", *file.notes, *remarks])


def _speeds(file: TimedTable, at: int, signed: bool) -> tuple[np.ndarray, str]:
    """Return a column in m/s, and its units. One that was only guessed must look like speeds."""
    heading, options = file.headings[at], file.options
    where = f"{file.name}, column {heading.name!r}"
    raw = file.numbers(at)
    units = settle_units(file.units(at), heading.name, file.name, options)
    factor = METRES_PER_SECOND[units]
    check_heading(heading, where, signed)
    guessed = options.column is None and not heading.is_speed
    flagged = is_flag(raw, factor, file.gaps)
    known = raw[~flagged] if len(pd.unique(raw[flagged])) <= 5 else raw  # codes are few
    if not signed and (why := unlike_speeds(known, factor, guessed)):
        doubt = f"{where} does not look like wind speeds in {units}: {why}."
        if guessed:
            names = listing((h.name for h in file.headings if h.name), 30)
            raise InputError(f"{doubt} Check the units, or choose with column= from {names}.")
        warn(f"{doubt} Check the column and its units.")
    values, flags = in_metres_per_second(raw, units, signed, where, file.gaps)
    if flags:
        file.notes.append(f"{flags:,} flagged value(s) of {heading.label!r} became gaps.")
    return values, units


def _vanes(file: TimedTable, choices: list[tuple[int, ...]]) -> dict[tuple[int, ...], int]:
    """Find the column of directions for each speed that has one."""
    wanted = file.options.direction
    if isinstance(wanted, str):
        allowed = matching(file.headings, wanted, file.name)
    else:
        allowed = [at for at in range(len(file.headings)) if at not in file.timing.values()]
    vanes = {}
    for choice in choices if wanted is not False else ():
        found = vane_for(file.headings[choice[0]], [file.headings[at] for at in allowed])
        if wanted:
            vanes[choice] = allowed[found or 0]
        elif found is not None and len(choice) == 1 and allowed[found] != choice[0]:
            vanes[choice] = allowed[found]
    return vanes


def _directions(file: TimedTable, at: int) -> np.ndarray:
    """Read a vane. One that nobody asked for does not stop the speeds."""
    try:
        return file.directions(at)
    except InputError as error:
        if file.options.direction:
            raise InputError(f"{file.name}: {error}") from error
        file.notes.append(f"Direction was left out. {error}")
        return np.full(len(file.times), np.nan)


def _tell_of_the_rest(file: TimedTable, speeds: list[str]) -> None:
    for line, cells in file.table.next_header:
        sentence = f"Left out the table from line {line}, which has other columns."
        file.notes.append(sentence)
        if file.style.name != "Open-Meteo" or set(speeds) & set(map(plain, cells)):
            warn(f"{file.name}: {sentence} To read it too, give it a file of its own.")


def _key_columns(file: TimedTable) -> dict[str, int]:
    """Find the columns that say which station a row is from, and where that is."""
    table, timing = file.table, file.timing
    fields = [field_of(plain(name)) for name in table.names]
    keys: dict[str, int] = {
        f: fields.index(f) for f in ("site", "name", "lat", "lon", "height") if f in fields
    }
    if ("lat" in keys) != ("lon" in keys):  # LON alone is a site
        keys = {field: at for field, at in keys.items() if field not in ("lat", "lon")}
    if "site" in keys and has_fractions(row[keys["site"]] for row in table.sample):
        del keys["site"]
    if file.options.site_column is not None:
        keys["site"] = matching(file.headings, file.options.site_column, file.name)[0]
    elif "site" not in keys or re.fullmatch(r"(?i)id|code", table.names[keys["site"]]):
        # These may be sites, or row numbers, quality codes or remarks: repeated stamps tell.
        free = [at for at in range(len(fields)) if at not in timing.values()]
        stamps = {tuple(row[at] for at in timing.values()) for row in table.sample}
        numbered = 0.5 if len(stamps) < len(table.sample) else 0.1  # some sites may be numbers
        texts = [at for at in free if file.number_share(at) < numbered]
        texts = [at for at in texts if file.headings[at].quantity not in ("quality", "direction")]
        label = keys.pop("site", keys.get("name", texts[0] if len(texts) == 1 else None))
        if label is not None:
            keys["label"] = label
    return keys


def _speed_columns(file: TimedTable, keys: dict[str, int]) -> list[tuple[int, ...]]:
    table, headings, options = file.table, file.headings, file.options
    taken = {*file.timing.values(), *keys.values()}
    known = next((name for name in file.style.speeds if name in map(str.upper, table.names)), None)
    wanted = known if options.column is None else options.column
    usable = [at for at in range(len(headings)) if at not in taken and headings[at].name]
    if wanted is None or "*" in wanted:
        usable = [at for at in usable if file.is_measurement(at)]
        usable = [at for at in usable if headings[at].name != options.direction]
        codes = [at for at in usable if headings[at].quantity == "quality"]
        codes = [at for at in codes if not has_fractions(row[at] for row in table.sample)]
        usable = [at for at in usable if at not in codes]
    wide = file.style.wide and not ("site" in keys and len(usable) > 1)
    listed = [headings[at] for at in usable]
    choices = choose(listed, wanted, file.name, wide=wide, near_height=options.near_height)
    guessed = wanted is None and all(len(c) == 1 and not listed[c[0]].is_speed for c in choices)
    if guessed and (subject := preamble.other_subject(file.text)):
        raise InputError(
            f"{file.name} says {subject[:80]!r}, so it may not hold mean wind speeds. If it does, "
            f"choose with column= from {listing((h.name for h in listed), 30)}, or '*' for all."
        )
    for at, name in enumerate(table.names):
        unnamed = guessed and len(choices) > 1 and at and not name and at not in taken
        if unnamed and any(number_text(row[at]) for row in table.sample):
            warn(f"{file.name}: column {at + 1} has no name, so it was left out.")
    return [tuple(usable[at] for at in choice) for choice in choices]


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
    frames: list[pd.DataFrame],
    stations: pd.DataFrame,
    heights: dict[str, float | None],
    header: formats.Positions,
) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """Give each station's each speed its own column, with its name, position and height.

    `frames` are the speeds and maybe their directions; the result has them side by side.
    """
    groups = stations.groupby("site", sort=False)
    firsts = groups.first()
    both = pd.concat(
        [frame.reset_index(drop=True) for frame in frames], axis=1, keys=KINDS[: len(frames)]
    )
    both.index = frames[0].index
    pieces, fields = [], {}
    for station in firsts.index:
        place = header.get(station, header.get("", {}) if len(firsts) == 1 else {})
        place = {field: place[field] for field in place if field != "offset"}
        sites = {}
        for label, height in heights.items():
            if len(firsts) > 1:
                site = station if len(heights) == 1 else f"{station} {label}"
            else:  # on a mast the sensor tells more than the station does
                site = station if station and len(heights) == 1 and not height else label
            sites[label] = site
            fields[site] = {"height": height} | place | firsts.loc[station].dropna().to_dict()
        if len(firsts) == 1:
            return both.rename(columns=sites, level=1), fields
        rows = both.iloc[groups.indices[station]].rename(columns=sites, level=1)
        # Numbering each station's repeats of a stamp lets them through to be merged or refused.
        pieces.append(rows.set_index(rows.groupby(level=0).cumcount().to_numpy(), append=True))
    return pd.concat(pieces, axis=1, sort=False).droplevel(1), fields
