"""Tables of stations: their names, positions and heights."""

import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeswind.errors import DataWarning, InputError

FIELDS = ("lat", "lon", "height", "name")
_SITE_WORDS = ("site", "station", "stations", "stn", "location", "turbine")
_ID_WORDS = ("id", "code", "number")
_ALIASES = {
    "lat": ("lat", "latitude", "latitud", "latitudine", "breite", "geobreite", "breitengrad"),
    "lon": (
        *("lon", "long", "lng", "longitude", "longitud", "longitudine"),
        *("laenge", "länge", "geolaenge", "längengrad"),
    ),
    "height": ("height",),
    "name": ("name", "stationname", "sitename"),
    "site": (*_SITE_WORDS, *(f"{w}{k}" for w in _SITE_WORDS for k in _ID_WORDS), "code", "id"),
}
_RANGES = {
    "lat": (-90.0, 90.0, "degrees north, from -90 to 90"),
    "lon": (-180.0, 360.0, "degrees east, from -180 to 360"),
    "height": (0.1, 1000.0, "metres above the ground, up to 1000"),
}


def site_name(label: Any) -> str:
    """Spell a site's label as text: 240 and 240.0 are both "240"."""
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return str(label).strip()


def position_name(lat: float, lon: float) -> str:
    """Name a grid node by its position, such as "55.5N 7.75E"."""
    lat, lon = round(lat, 3), round((lon + 180) % 360 - 180, 3)
    return f"{abs(lat):g}{'S' if lat < 0 else 'N'} {abs(lon):g}{'W' if lon < 0 else 'E'}"


def field_of(column: Hashable) -> str | None:
    """Say which field of a stations table a column is, such as "lat" for "Latitude (°N)"."""
    word = re.sub(r"[(\[].*|[\s_](?:d?deg|degrees|dd|m)$|[\W_]", "", str(column).lower().strip())
    return next((field for field, names in _ALIASES.items() if word in names), None)


def as_headed(column: Hashable, numbers: np.ndarray) -> np.ndarray:
    """Convert a column such as "Height (ft)" or "Lon (°W)" to metres, or degrees north or east."""
    field, heading = field_of(column), str(column).lower()
    if field == "height" and re.search(r"\b(ft|feet)\b", heading):
        return 0.3048 * numbers
    if field in ("lat", "lon") and re.search(r"[(\[°_ ](w|west|s|south)\W*$", heading):
        if (numbers < 0).any() and not (numbers > 0).any():
            raise InputError(
                f"The column {column!r} counts west or south, yet its values are negative. "
                f"Drop their signs, or name it {field}."
            )
        return -numbers
    return numbers


def checked_field(field: str, values: Any, sites: list[str]) -> np.ndarray:
    """Return one field's values for these sites, or raise and name the site at fault."""
    if field == "name":
        names = zip(sites, values, strict=True)
        return np.array([site if pd.isna(name) else str(name) for site, name in names], object)
    given = pd.Series(np.asarray(values))
    numbers = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    low, high, meaning = _RANGES[field]
    wrong = given.notna().to_numpy() & ~((numbers >= low) & (numbers <= high))
    if wrong.any():
        at = int(wrong.argmax())
        raise InputError(f"Site {sites[at]!r} has {field} '{given[at]}'. Give {meaning}.")
    return numbers


def station_table(stations: pd.DataFrame | Mapping[Any, Any]) -> pd.DataFrame:
    """Return the table indexed by site name, with its columns under their standard names."""
    if isinstance(stations, Mapping):
        stations = pd.DataFrame.from_dict(dict(stations), orient="index")
    if not isinstance(stations, pd.DataFrame):
        raise InputError(
            "stations must be a DataFrame indexed by site, with columns lat and lon, "
            f"not {type(stations).__name__}."
        )
    columns = {field_of(column): column for column in reversed(stations.columns)}
    if ("lat" in columns) != ("lon" in columns) or not {"lat", "height"} & set(columns):
        raise InputError(
            "The stations table needs the columns lat and lon; "
            f"it has {', '.join(map(str, stations.columns)) or 'none'}."
        )
    labels = stations.index
    if labels.name is None and pd.api.types.is_integer_dtype(labels):
        key = columns.get("site")
        if key is None and labels.equals(pd.RangeIndex(len(labels))):
            key = columns.get("name")
        labels = labels if key is None else stations[key]
    table = pd.DataFrame({f: stations[columns[f]].to_numpy() for f in FIELDS if f in columns})
    for field in table.select_dtypes("number").columns.intersection(list(_RANGES)):
        table[field] = as_headed(columns[field], table[field].to_numpy(float, na_value=np.nan))
    table.index = pd.Index([site_name(label) for label in labels], name="site")
    return table[~table.reset_index().duplicated().to_numpy()]


def station_rows(table: pd.DataFrame, site: str) -> pd.DataFrame:
    """Find a site's rows. Case and leading zeros, which spreadsheets drop, may differ."""
    if site in table.index:
        return table.loc[[site]]
    return table[table.index.str.casefold().str.lstrip("0") == site.casefold().lstrip("0")]


def with_stations(
    fields: dict[str, np.ndarray], sites: list[str], stations: pd.DataFrame | Mapping[Any, Any]
) -> dict[str, np.ndarray]:
    """Lay a stations table over the fields that the sites already have."""
    table = station_table(stations)
    blank = np.full(len(sites), np.nan)
    merged = {field: np.array(fields.get(field, blank), object) for field in table.columns}
    for at, site in enumerate(sites):
        rows = station_rows(table, site)
        if len(rows) > 1:
            raise InputError(f"The stations table lists {site!r} {len(rows)} times. Keep one row.")
        if rows.empty and np.isnan(fields.get("lat", blank)[at]):
            raise InputError(
                f"The stations table has no row for {site!r}. It lists: {listing(table.index)}."
            )
        for field, value in rows.iloc[0].dropna().items() if len(rows) else ():
            merged[field][at] = value
        if "lat" in merged and pd.isna([merged["lat"][at], merged["lon"][at]]).any():
            message = f"The stations table has no position for {site!r}, so none can be used."
            warnings.warn(message, DataWarning, stacklevel=3)
    return fields | {field: checked_field(field, merged[field], sites) for field in merged}


def listing(names: Any, limit: int = 12) -> str:
    """Quote names for a message, cut short if there are many."""
    quoted = [repr(str(name)[:60]) for name in names]
    more = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + more
