"""Wind data: the one checked form that every function works on."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import are_dates, from_offsets, to_utc
from bayeswind.data.direction import checked_directions, directions_of
from bayeswind.data.stations import (
    FIELDS,
    checked_field,
    field_of,
    listing,
    site_name,
    with_stations,
)
from bayeswind.data.steps import check_repeats, find_grid, is_regular
from bayeswind.data.units import unit_factor
from bayeswind.errors import InputError

WindLike: TypeAlias = xr.DataArray | pd.DataFrame | pd.Series

_KEPT = ("history", "timezone")


def as_wind(
    data: WindLike,
    *,
    units: str | None = None,
    stations: pd.DataFrame | Mapping[Any, Any] | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end"] = "start",
    direction: WindLike | np.ndarray | str | None = None,
) -> xr.DataArray:
    """Check wind speeds, and put them in m/s on a regular time grid.

    Rows are sorted, repeated rows are merged, and missing rows become gaps. Stamps with a time zone
    become UTC, but daily values keep their dates.

    Parameters
    ----------
    data : Series, DataFrame or DataArray
        Speeds indexed by time, a column for each site. NaN marks a gap.
    units : str, optional
        "m/s", "knots", "mph", "km/h", or tenths such as "0.1 m/s". The default is a DataArray's
        ``units`` attribute, or else m/s.
    stations : DataFrame, optional
        Indexed by site, with `lat` and `lon` in degrees, and maybe `height` above the ground in
        metres and `name`. It may list more sites than the data have.
    timezone : str, optional
        The clock of stamps that carry no zone, such as "Europe/Dublin" or "+01:00". It
        overrules a mark of UTC, with a warning.
    stamps : {"start", "end"}
        Which end of its period each stamp marks. The result's stamps mark the start.
    direction : Series, DataFrame, DataArray, array or str, optional
        Degrees from north, where the wind comes from, on the speeds' clock and time step; or the
        name of a column of `data` that holds them. One column serves all sites. Several are matched
        to the sites by name, or in order if no name matches. Calm, "VRB" and flags such as 990
        become gaps.

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s, with whichever of `lat`, `lon`, `height` and `name` are known. Directions, if
        any, are the coordinate `direction`, (time, site), from 0 up to 360.

    Raises
    ------
    InputError
        If a speed is negative, infinite or not a number, or the index is not time.
    """
    if stamps not in ("start", "end"):
        raise InputError(f"stamps must be 'start' or 'end', not {stamps!r}.")
    if isinstance(direction, str):
        data, direction = _split_off(data, direction)
    if isinstance(data, xr.Dataset) and len(data.data_vars) == 1:
        (data,) = data.data_vars.values()
    fields: dict[str, Any] = {}
    attrs = {"units": "m/s"}
    if isinstance(data, xr.DataArray):
        units = data.attrs.get("units") if units is None else units
        attrs |= {key: data.attrs[key] for key in _KEPT if isinstance(data.attrs.get(key), str)}
        index, labels, raw, fields = _from_array(data)
    elif isinstance(data, pd.Series | pd.DataFrame):
        index, labels, raw = _from_table(data)
    else:
        raise InputError(
            "Wind data must be a pandas Series or DataFrame indexed by time, or an xarray "
            f"DataArray, not {type(data).__name__}. Read files with read_wind."
        )
    sites = _checked_sites(labels)
    index = checked_index(index)
    times = to_utc(index, timezone).as_unit("ns")
    if (timezone or index.tz) and not are_dates(times):
        attrs["timezone"] = "UTC"
    values = _checked_speeds(raw, times, sites) * unit_factor(units or "m/s")
    if direction is None:
        degrees = _carried_directions(data)
    else:
        degrees = _given_directions(direction, index, sites)
    check_repeats(times, values)
    # Regular stamps keep their step whatever their gaps, so that wind data pass unchanged.
    grid = find_grid(times, ~np.isnan(values) | is_regular(times), stamps == "end")
    times, values = grid.times, grid.means(values)
    if degrees is not None:
        degrees = np.where(values == 0, np.nan, grid.directions(degrees))
    fields = {field: checked_field(field, given, sites) for field, given in fields.items()}
    if stations is not None:
        fields = with_stations(fields, sites, stations)
    coords: dict[str, Any] = {"time": times.to_numpy(), "site": np.array(sites, object)}
    for field in FIELDS:
        if field in fields and not pd.isna(fields[field]).all():
            coords[field] = ("site", fields[field])
    if degrees is not None and not np.isnan(degrees).all():
        coords["direction"] = (("time", "site"), degrees, {"units": "degrees"})
    return xr.DataArray(values, coords, ("time", "site"), name="wind_speed", attrs=attrs)


def in_utc(wind: xr.DataArray) -> xr.DataArray:
    """Move wind data to UTC if their file stated its clock."""
    zone = wind.attrs.get("timezone", "UTC")
    return wind if zone == "UTC" else as_wind(wind, timezone=zone)


def _split_off(data: Any, name: str) -> tuple[Any, Any]:
    """Take the column of directions out of a table."""
    if isinstance(data, xr.Dataset) and name in data:
        return data.drop_vars(name), data[name]
    if isinstance(data, pd.DataFrame) and name in data:
        return data.drop(columns=name), data[name].to_numpy()
    raise InputError(f"direction names the column {name!r}, which the wind data do not have.")


def _carried_directions(data: WindLike) -> np.ndarray | None:
    if not isinstance(data, xr.DataArray) or (carried := directions_of(data)) is None:
        return None
    _, labels, raw, _ = _from_array(data.copy(data=carried))
    if raw.dtype.kind == "f" and not ((raw < 0) | (raw >= 360)).any():
        return raw.astype(float)
    return np.column_stack(list(map(checked_directions, raw.T, map(site_name, labels))))


def _given_directions(direction: Any, index: pd.DatetimeIndex, sites: list[str]) -> np.ndarray:
    """Return directions by (row of the speeds, site)."""
    if isinstance(direction, xr.DataArray):
        own, labels, raw, _ = _from_array(direction)
    elif isinstance(direction, pd.Series | pd.DataFrame):
        own, labels, raw = _from_table(direction)
    else:
        raw = np.asarray(direction)
        if raw.ndim not in (1, 2) or len(raw) != len(index):
            raise InputError(
                f"direction has the shape {raw.shape}, and the speeds have {len(index):,} rows. "
                "Give a value for each row, or a Series indexed by time."
            )
        own, raw = index, raw.reshape(len(index), -1)
        labels = sites if raw.shape[1] == len(sites) else ["direction"] * raw.shape[1]
    names = [site_name(label) for label in labels]
    table = pd.DataFrame(dict(enumerate(map(checked_directions, raw.T, names))))
    if not (own := checked_index(own)).equals(index):
        if (own.tz is None) != (index.tz is None) or not index.isin(own).any():
            raise InputError(
                "The directions share no time stamp with the speeds. Give both on one clock."
            )
        table = table.set_axis(own)[~own.duplicated()].reindex(index)
    if set(names) & set(sites):
        table = table.reindex(columns=[names.index(s) if s in names else -1 for s in sites])
    elif len(names) not in (1, len(sites)):
        raise InputError(
            f"The directions' columns ({listing(names)}) match none of the sites "
            f"({listing(sites)}). Name them alike, or give one column for all."
        )
    return np.broadcast_to(table.to_numpy(float), (len(index), len(sites)))


def _from_array(data: xr.DataArray) -> tuple[pd.Index, list[Any], np.ndarray, dict[str, Any]]:
    timed = [d for d in data.dims if isinstance(data.indexes.get(d), pd.DatetimeIndex)]
    time = "time" if "time" in data.dims else next(iter(timed), None)
    if time is None or time not in data.indexes:
        raise InputError("Wind data need a time dimension with time stamps as its coordinate.")
    data = data.squeeze([d for d in data.dims if d not in (time, "site") and data.sizes[d] == 1])
    others = [d for d in data.dims if d != time]
    if len(others) > 1 or others == ["draw"]:
        raise InputError(
            f"Wind data have the dimensions time and site, not {', '.join(map(str, data.dims))}. "
            "Select one value of each other dimension."
        )
    site = others[0] if others else "site"
    if site in data.coords and time not in data[site].dims:
        labels = list(np.atleast_1d(data[site].to_numpy()))
    elif others:
        labels = list(range(data.sizes[site]))
    else:
        labels = ["site" if data.name in (None, "wind_speed") else data.name]
    fields = {
        field: np.broadcast_to(coord.to_numpy(), len(labels))
        for name, coord in data.coords.items()
        if (field := field_of(name)) in FIELDS and time not in coord.dims
    }
    values = data.transpose(time, ...).to_numpy().reshape(data.sizes[time], len(labels))
    return data.indexes[time], labels, values, fields


def _from_table(data: pd.Series | pd.DataFrame) -> tuple[pd.Index, list[Any], np.ndarray]:
    if isinstance(data, pd.Series):
        if data.index.nlevels == 2 and "site" in data.index.names and data.index.is_unique:
            data = data.unstack("site")
        else:
            data = data.to_frame("site" if data.name is None else data.name)
    if pd.api.types.is_numeric_dtype(data.index):
        timed = [
            column
            for column, dtype in data.dtypes.items()
            if dtype.kind == "M" or str(column).lower() in ("time", "date", "datetime", "timestamp")
        ]
        if len(timed) == 1:
            data = data.set_index(timed[0])
    if all(dtype.kind in "fiu" for dtype in data.dtypes):
        return data.index, list(data.columns), data.to_numpy(float, na_value=np.nan)
    return data.index, list(data.columns), data.to_numpy(object)


def _checked_sites(labels: list[Any]) -> list[str]:
    sites = [site_name(label) for label in labels]
    if not sites:
        raise InputError("The wind data have no sites. Give at least one column of speeds.")
    if len(set(sites)) < len(sites):
        twice = next(site for site in sites if sites.count(site) > 1)
        raise InputError(f"Two sites are named {twice!r}. Give each its own name.")
    return sites


def checked_index(index: pd.Index) -> pd.DatetimeIndex:
    """Return an index as time stamps, or raise and say what is wrong with it."""
    if len(index) < 2:
        raise InputError(f"Wind data need at least two time stamps, not {len(index)}.")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        if index.nlevels > 1 or pd.api.types.is_numeric_dtype(index):
            raise InputError(
                "Wind data must be indexed by time stamps alone. Use set_index on the time column."
            )
        try:
            index = _parsed(index)
        except (TypeError, ValueError) as error:
            raise InputError("The index must hold time stamps such as 2020-01-31.") from error
    if index.hasnans:
        raise InputError(f"Row {index.isna().argmax() + 1} has no time stamp. Drop it or mend it.")
    for stamp in (index.min(), index.max()):
        if not 1800 <= stamp.year <= 2200:
            raise InputError(f"The stamp {stamp} is not between 1800 and 2200. Mend it.")
    return index


def _parsed(index: pd.Index) -> pd.DatetimeIndex:
    """Read ISO stamps, whose offsets may change with daylight saving."""
    text = index.astype(str)
    offset = r"(?<=:\d\d)(?:Z|[-+]\d\d:?\d\d)$"
    wall = pd.to_datetime(text.str.replace(offset, "", regex=True), format="ISO8601")
    zoned = text.str.contains(offset, na=True)
    if not zoned.any() or are_dates(wall):
        return wall
    if not zoned.all():
        raise ValueError("only some stamps have a zone")
    utc = pd.to_datetime(text, format="ISO8601", utc=True).tz_localize(None)
    return from_offsets(wall, (wall - utc).total_seconds().to_numpy())


def _checked_speeds(raw: np.ndarray, times: pd.DatetimeIndex, sites: list[str]) -> np.ndarray:
    def refuse(wrong: np.ndarray, kind: str, remedy: str) -> None:
        if wrong.any():
            row, column = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InputError(
                f"Site {sites[column]!r} has {wrong[:, column].sum():,} speed(s) that are {kind}, "
                f"the first '{raw[row, column]}' at {times[row]}. {remedy}"
            )

    if raw.dtype.kind in "fiu":
        values = np.ascontiguousarray(raw, float)
    else:
        cells = pd.Series(raw.ravel(), dtype=object)
        numbers = pd.to_numeric(cells.astype(str), errors="coerce")
        values = numbers.to_numpy(float, na_value=np.nan).reshape(raw.shape)
        wrong = np.isnan(values) & cells.notna().to_numpy().reshape(raw.shape)
        refuse(wrong, "not numbers", "Give only columns of speeds, with NaN for a gap.")
    refuse(np.isinf(values), "infinite", "Mark gaps with NaN.")
    refuse(values < 0, "negative", "If that flags a missing value, replace it with NaN.")
    return values
