"""`read_wind`: from users' files to wind data."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.readers.columns import Column
from bayeswind.data.readers.combine import combine
from bayeswind.data.readers.delimited import read_table
from bayeswind.data.readers.netcdf import read_netcdf
from bayeswind.data.readers.records import Options, Record, describe
from bayeswind.data.readers.side_tables import read_stations
from bayeswind.data.readers.sources import Paths, Source, read_each
from bayeswind.data.stations import checked_field
from bayeswind.data.wind import as_wind
from bayeswind.errors import InputError


def read_wind(
    paths: Paths,
    *,
    column: Column | None = None,
    direction: str | Literal[False] | None = None,
    units: str | None = None,
    stations: pd.DataFrame | Mapping[Any, Any] | str | PathLike[str] | None = None,
    near: tuple[float, float] | None = None,
    nodes: int = 4,
    timezone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    dayfirst: bool | None = None,
    missing: Sequence[str | float] | str | float = (),
    quality: bool = True,
    site_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read wind speeds from tables, logger exports, weather services' files or netCDF.

    The format is recognised from the content. Flags such as -999, and values that the file's own
    quality columns reject, become gaps; nothing else is cleaned. A file may hold up to 1 GB
    unpacked and 10 million lines.

    Parameters
    ----------
    paths : path, or list of paths
        CSV, text, .xlsx, Parquet or netCDF, plain or in gzip or zip. Folders and patterns such as
        ``*.nc`` are expanded. Files may hold other years of one site, or other sites.
    column : str, list of str, or (u, v) tuple, optional
        The mean speed, if several columns could be; a list or a pattern such as ``Spd*mN`` for
        several; or a tuple of the eastward and northward components.
    direction : str or False, optional
        The column of directions, in degrees from north or compass points; False for none. The
        default is the vane nearest each speed's height, or the direction of u and v.
    units : str, optional
        "m/s", "knots", "mph", "km/h" or "0.1 m/s". Needed if the file does not state them.
    stations : DataFrame or path, optional
        A row for each site, with `lat` and `lon` in degrees, and maybe `height` in metres.
    near : (lat, lon), optional
        Read only the `nodes` nodes of a netCDF grid that are nearest this position.
    nodes : int
    timezone : str, optional
        The file's clock, such as "Europe/Dublin" or "+01:00", to be turned into UTC. Without it,
        stamps stay on the file's clock, unless each carries its own offset. It overrules, with a
        warning, a clock that the file states and stamps that are marked Z.
    stamps : {"start", "end"}, optional
        Which end of its period a stamp marks. The default is the start, unless the file says.
    dayfirst : bool, optional
        Whether 01/02/2020 is in February. Needed only if the other dates do not settle it.
    missing : number or text, or a list of them, optional
        Further flags for a missing value. "Status=3" drops the rows with that quality code.
    quality : bool
        Obey the file's columns of quality, status and availability.
    site_column : str, optional
        The column that names each row's site in a long table, if it is not recognised.
    sheet : str, optional
        The sheet of a workbook that has tables on several.
    encoding : str, optional
        The code page of a file that is neither Unicode nor Western European.

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s. ``attrs["history"]`` says what was read, and ``attrs["timezone"]`` which
        clock the stamps are on, if that is known.

    Raises
    ------
    InputError
        If the column, the units or the order of dates is in doubt, or a cell cannot be read.
    """
    options = Options(
        column=str(column) if isinstance(column, Integral) else column,
        direction=direction,
        quality=quality,
        units=units,
        near=near,
        nodes=nodes,
        timezone=timezone,
        stamps=stamps,
        dayfirst=dayfirst,
        missing=[missing] if isinstance(missing, str | int | float | np.number) else list(missing),
        site_column=site_column,
        sheet=sheet,
        encoding=encoding,
    )
    if isinstance(stations, str | PathLike):
        stations = read_stations(stations, encoding)
    return as_wind(read_files(paths, options), stations=stations)


def read_files(paths: Paths, options: Options) -> xr.DataArray:
    """Read and join the files."""
    _check_position(options)
    grids = []

    def read(source: Source) -> list[Record]:
        if source.is_netcdf:
            grids.append(source)
        return [] if source.is_netcdf else [read_table(source, options)]

    tables, notes = read_each(paths, read)
    records = [record for own in tables for record in own]
    if grids:
        records.append(read_netcdf(grids, options))
    wind, joins = combine(records)
    lines = [*(note for record in records for note in record.notes), *notes, *joins, describe(wind)]
    return wind.assign_attrs(history="\n".join(lines))


def _check_position(options: Options) -> None:
    if not isinstance(options.nodes, Integral) or options.nodes < 1:
        raise InputError(f"nodes must be a whole number from 1, not {options.nodes!r}.")
    if options.near is None:
        return
    if pd.Series(options.near).count() != 2:
        raise InputError(f"near must be (latitude, longitude), not {options.near!r}.")
    for field, degrees in zip(("lat", "lon"), options.near, strict=True):
        checked_field(field, [degrees], ["near"])
