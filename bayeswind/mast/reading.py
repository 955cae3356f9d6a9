"""`read_mast`: from a logger's files, or its table, to a `Mast`."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayeswind.data.cleaning import Periods, applies, checked_periods
from bayeswind.data.readers.logger import Columns, about_columns, read_columns
from bayeswind.data.readers.records import Options
from bayeswind.data.readers.side_tables import read_periods
from bayeswind.data.readers.sources import Paths
from bayeswind.data.stations import listing
from bayeswind.data.units import standard_units
from bayeswind.data.wind import as_wind
from bayeswind.errors import DataWarning, InputError
from bayeswind.mast.assembly import Assembly
from bayeswind.mast.faults import Record
from bayeswind.mast.mast import Mast
from bayeswind.mast.metadata import Description, read_description
from bayeswind.mast.sensors import KINDS, Sensor, from_names, overruled, readings
from bayeswind.power.checks import number

SHADOW_WIDTH = 25.0  # degrees to each side


class UnknownHeightError(InputError):
    """The table has several speeds, but nothing says that they are the heights of one mast."""


def read_mast(
    paths: Paths | pd.DataFrame,
    *,
    metadata: str | PathLike[str] | Mapping[str, Any] | None = None,
    exclude: Periods | None = None,
    keep: Periods | None = None,
    sensors: Mapping[str, Mapping[str, Any] | None] | None = None,
    vane: str | None = None,
    shadow_width: float = SHADOW_WIDTH,
    clean: bool = True,
    name: str | None = None,
    units: str | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    dayfirst: bool | None = None,
    missing: Sequence[str | float] | str | float = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> Mast:
    """Read a whole mast or lidar, drop its faults, and join its sensors into one profile.

    Print the mast to see every choice that was made. The arguments overrule them.

    Parameters
    ----------
    paths : path, list of paths, or DataFrame
        A logger's files, as for `read_wind`, or its table indexed by time.
    metadata : path or dict, optional
        A description in the WRA data model of IEA Wind Task 43. Without one, sensors, heights and
        booms come from the columns' names, and shadows from the data.
    exclude : DataFrame, path, or (start, end) pairs, optional
        Periods to leave out. A table's `sensor` column names one, or a prefix such as "Spd".
    keep : DataFrame, path, or (start, end) pairs, optional
        Periods in which no fault is looked for, in the same form.
    sensors : dict, optional
        By sensor or column, None to leave it out, or any of ``kind`` ("speed", "direction",
        "temperature" or "pressure"), ``height`` in metres, ``boom`` and a vane's ``offset`` in
        degrees, the ``sd`` column, ``units`` and ``heated``.
    vane : str, optional
        The vane to use at all heights. By default each height takes the nearest.
    shadow_width : float
        How many degrees the tower's shadow reaches to each side. With 0, none is allowed for.
    clean : bool
        Find and drop impossible values, icing and failed sensors.
    name : str, optional
        What to call the site; by default as the metadata or the first file do.
    units : str, optional
        Of the speeds, if neither the file nor the metadata state them. A DataFrame's are m/s.
    timezone, stamps, dayfirst, missing, sheet, encoding
        As in `read_wind`. With `timezone`, a file of periods is on that clock too.

    Returns
    -------
    Mast
        ``mast.wind`` is wind data with a column for each height. `assess` takes the mast itself.

    Raises
    ------
    InputError
        If no anemometer is found, or the heights or units of the speeds are in doubt.
    """
    flags = [missing] if isinstance(missing, str | int | float | np.number) else list(missing)
    options = Options(
        units=units,
        timezone=timezone,
        stamps=stamps,
        dayfirst=dayfirst,
        missing=flags,
        quality=clean,
        sheet=sheet,
        encoding=encoding,
    )
    width = number("shadow_width", shadow_width, 0, 80, "degrees")
    columns = _columns(paths, options)
    if metadata is None:
        about = Description(from_names(columns.about), {})
    else:
        about = read_description(metadata, list(columns.table))
        if about.stamps_end and stamps is None:
            columns = _columns(paths, dataclasses.replace(options, stamps="end"))
    place = {**columns.place, **about.place}
    name = str(name or place.get("name") or columns.name)
    place.pop("name", None)

    found = overruled(about.sensors, {} if sensors is None else sensors, columns.about)
    bare = "m/s" if isinstance(paths, pd.DataFrame) else ""
    found = [_with_units(sensor, columns, units, bare) for sensor in found]
    found, unplaced = _ordered(found)
    _check(found, vane, columns)
    choices = [*about.notes, *_unused(found, columns)]
    record = _record(found, columns.table, choices)
    excluded, unmatched = _marked(exclude, found, columns.table, options)
    for sensor, marked in excluded.items():
        record.drop(sensor, marked, "excluded")
    kept, strangers = _marked(keep, found, columns.table, options)
    record.kept |= kept

    doubts = about.warnings + unplaced + unmatched + strangers
    attrs = ({"timezone": about.timezone} if about.timezone else {}) | columns.attrs
    assembly = Assembly(found, record, clean, width, vane, choices, doubts)
    mast = assembly.mast(name, place, attrs)
    for sentence in mast.warnings:
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return mast


def _columns(source: Paths | pd.DataFrame, options: Options) -> Columns:
    if not isinstance(source, pd.DataFrame):
        return read_columns(source, options)
    # Row numbers stand in for speeds, so that the table gets the grid and clock of any wind data.
    timed = [name for name, dtype in source.dtypes.items() if dtype.kind == "M"]
    if len(timed) == 1 and not isinstance(source.index, pd.DatetimeIndex):
        source = source.set_index(timed[0])
    if source.columns.astype(str).has_duplicates:
        raise InputError("Two of the table's columns have one name. Give each its own.")
    source = source[~source.index.duplicated()].rename(columns=str)
    numbers = pd.Series(np.arange(len(source)), source.index)
    rows = as_wind(numbers, timezone=options.timezone, stamps=options.stamps or "start")
    table = source.reset_index(drop=True).reindex(rows.to_numpy()[:, 0].round())
    table = table.mask(table.isin(list(options.missing))).set_axis(rows.indexes["time"])
    attrs = {key: value for key, value in rows.attrs.items() if key == "timezone"}
    return Columns(name="mast", table=table, about=about_columns(table), place={}, attrs=attrs)


def _with_units(sensor: Sensor, columns: Columns, given: str | None, bare: str) -> Sensor:
    """Settle each channel's units: the sensor's own, the argument, the metadata, or the file's."""
    channels = []
    for channel in sensor.channels:
        units = channel.units or columns.about.loc[channel.mean, "units"]
        if sensor.kind == "speed":
            units = (None if sensor.units_given else given) or units or bare
            if not units:
                raise InputError(
                    f"{columns.name} does not state the units of {channel.mean!r}. "
                    "Give units= as one of m/s, knots, mph or km/h, or give metadata=."
                )
            units = standard_units(units)
        channels.append(channel._replace(units=units))
    return dataclasses.replace(sensor, channels=tuple(channels))


def _ordered(sensors: list[Sensor]) -> tuple[list[Sensor], list[str]]:
    """Sort by kind and from the top. Where a profile is known, leave out cups with no height."""
    cups = [sensor for sensor in sensors if sensor.kind == "speed"]
    spare = [cup.name for cup in cups if np.isnan(cup.height)]
    if len(cups) - len(spare) < 2:
        spare = []
    ordered = sorted(
        (sensor for sensor in sensors if sensor.name not in spare),
        key=lambda sensor: (KINDS.index(sensor.kind), -np.nan_to_num(sensor.height)),
    )
    return ordered, [f"Left out, having no height: {listing(spare)}."] if spare else []


def _check(sensors: list[Sensor], vane: str | None, columns: Columns) -> None:
    cups = [sensor for sensor in sensors if sensor.kind == "speed"]
    if not cups:
        raise InputError(
            f"No column of {columns.name} is plainly a mean wind speed: it has "
            f"{listing(columns.table, 30)}. Give metadata=, or name one as in "
            "sensors={'Ch1': {'kind': 'speed', 'height': 80}}."
        )
    if len(cups) > 1 and (unknown := [cup.name for cup in cups if np.isnan(cup.height)]):
        raise UnknownHeightError(
            f"The height of {listing(unknown)} is not known. Give metadata=, or each height as in "
            f"sensors={{{unknown[0]!r}: {{'height': 80}}}}."
        )
    vanes = [sensor.name for sensor in sensors if sensor.kind == "direction"]
    if vane is not None and vane not in vanes:
        raise InputError(f"vane is {vane!r}, but the vanes are {listing(vanes) or 'none'}.")


def _unused(sensors: list[Sensor], columns: Columns) -> list[str]:
    used = {name for sensor in sensors for c in sensor.channels for name in (c.mean, c.sd)}
    unused = [name for name in columns.table if name not in used]
    return [f"Not used: {listing(unused, 12)}."] if unused else []


def _record(sensors: list[Sensor], table: pd.DataFrame, choices: list[str]) -> Record:
    means, sds = {}, {}
    for sensor in sensors:
        means[sensor.name], sds[sensor.name], notes = readings(sensor, table)
        choices += notes
    kinds = {sensor.name: sensor.kind for sensor in sensors}
    return Record(pd.DataFrame(means, table.index), pd.DataFrame(sds, table.index), kinds)


def _marked(
    periods: Periods | None, sensors: list[Sensor], table: pd.DataFrame, options: Options
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Mark each sensor's rows within the periods, and warn of those that name no sensor."""
    if periods is None:
        return {}, []
    if isinstance(periods, str | PathLike):
        periods = read_periods(periods, options.dayfirst, options.timezone)
    names = {sensor.name: {sensor.name, *(c.mean for c in sensor.channels)} for sensor in sensors}
    every = [alias for aliases in names.values() for alias in aliases]
    times, strangers = table.index, []
    marked = {name: np.zeros(len(times), bool) for name in names}
    for start, end, target in checked_periods(periods):
        meant = [n for n, own in names.items() if any(applies(target, a, every) for a in own)]
        for name in meant:
            marked[name][times.searchsorted(start) : times.searchsorted(end, "right")] = True
        if not meant and not any(applies(target, column, every) for column in table):
            strangers.append(target)
    if not strangers:
        return marked, []
    return marked, [
        f"The periods name {listing(dict.fromkeys(strangers))}: there is no such sensor."
    ]
