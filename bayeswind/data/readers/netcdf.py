"""Wind speeds from netCDF grids, reading only the nodes that are wanted."""

import io
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.atomic import check_netcdf_libraries
from bayeswind.data.clock import MAX_VALUES
from bayeswind.data.geo import great_circle_km
from bayeswind.data.readers.columns import Heading, choose
from bayeswind.data.readers.records import (
    Options,
    Record,
    in_metres_per_second,
    settle_units,
    to_wind,
    warn,
)
from bayeswind.data.readers.sources import Source
from bayeswind.data.stations import field_of, position_name, site_name
from bayeswind.errors import InputError

_FAR_KM = 150.0
_PACKING = 0.01  # m/s by which two downloads of one value may differ


def read_netcdf(sources: list[Source], options: Options) -> Record:
    """Read files that may each hold other years, other nodes or the other component."""
    name = sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
    with ExitStack() as stack:
        files = [(source.name, stack.enter_context(_open(source))) for source in sources]
        headings = {
            str(key): _heading(str(key), variable)
            for _, dataset in files
            for key, variable in dataset.data_vars.items()
            if variable.dtype.kind in "fiu" and variable.ndim
        }
        listed = list(headings.values())
        choices = choose(listed, options.column, name, wide=False, near_height=options.near_height)
        frames, fields, used = [], {}, []
        for choice in choices:
            chosen = [listed[at] for at in choice]
            parts = []
            for heading in chosen:
                pieces = []
                for source, dataset in files:
                    if heading.name in dataset:
                        stated = _heading(heading.name, dataset[heading.name]).units
                        units = settle_units(stated, heading.name, source, options)
                        raw, places = _nodes(dataset, heading.name, source, options)
                        where = f"{source}, variable {heading.name!r}"
                        values, _ = in_metres_per_second(
                            raw.to_numpy(float), units, len(chosen) > 1, where, options
                        )
                        suffix = f" {chosen[0].name}" if len(choices) > 1 else ""
                        pieces.append(pd.DataFrame(values, raw.index, raw.columns + suffix))
                        for site, place in places.items():
                            fields[site + suffix] = {"height": chosen[0].height} | place
                        used.append(f"{heading.name!r} in {units}")
                parts.append(_joined(pieces, f"{name}, variable {heading.name!r}"))
            frames.append((parts[0] ** 2 + parts[1] ** 2) ** 0.5 if len(parts) > 1 else parts[0])
    speeds = pd.concat(frames, axis=1, sort=True)
    # A file that bayeswind's own data were saved to may be on any clock; reanalyses are on UTC.
    zone = None if "wind_speed" in headings else "UTC"
    wind, notes = to_wind(speeds, fields, name, options, zone=zone)
    read = f"{name} (netCDF): {len(speeds):,} steps of {' and '.join(dict.fromkeys(used))}."
    return Record(name, sources[0].stem, wind, [read, *notes])


def _joined(pieces: list[pd.DataFrame], where: str) -> pd.DataFrame:
    """Join files in time and across nodes. Where they overlap, the first has its way."""
    rows = pd.concat(pieces)
    shared = rows[rows.index.duplicated(keep=False)].groupby(level=0)
    differ = (shared.max() - shared.min() > _PACKING).any(axis=1)
    if differ.any():
        warn(
            f"{where}: {differ.sum():,} time stamp(s) repeat with other values, the first "
            f"{differ.idxmax()}; the first value was kept. If the files are different sites, "
            "give each a site coordinate, or a latitude and longitude."
        )
    return rows.groupby(level=0).first()


def _open(source: Source) -> xr.Dataset:
    content = source.content
    if isinstance(content, Path):
        with content.open("rb") as file:
            classic = file.read(3) == b"CDF"
    else:
        classic = content.startswith(b"CDF")
    try:
        target: Any = content if isinstance(content, Path) else io.BytesIO(content)
        return xr.open_dataset(
            target, engine="scipy" if classic else "h5netcdf", decode_timedelta=False, cache=False
        )
    except Exception as error:
        if not classic:
            check_netcdf_libraries(f"read {source.name}")
        raise InputError(
            f"{source.name} is damaged, or is netCDF on an unusual calendar. Download it again."
        ) from error


def _heading(name: str, variable: xr.DataArray) -> Heading:
    about = " ".join(str(variable.attrs.get(key, "")) for key in ("long_name", "standard_name"))
    return Heading(name, about, str(variable.attrs.get("units", "")))


def _nodes(
    dataset: xr.Dataset, key: str, source: str, options: Options
) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """Load one variable at the chosen nodes, as (time, node), with the nodes' positions."""
    variable = dataset[key]
    timed = [d for d in variable.dims if d in dataset.coords and dataset[d].dtype.kind == "M"]
    if len(timed) != 1:
        raise InputError(f"{source}: {key!r} needs one time dimension on the ordinary calendar.")
    (time,) = timed
    known = {
        field: dataset[name]
        for name in dataset.variables
        if (field := field_of(name)) in ("lat", "lon", "height")
        if set(dataset[name].dims) <= set(variable.dims) - {time}
    }
    if not {"lat", "lon"} <= set(known):
        known = {field: known[field] for field in known if field == "height"}
    space = [d for d in variable.dims if d != time and d != "expver"]
    placed = {d for field in known.values() for d in field.dims} | {"site", "station"}
    for dim in space:
        if dim not in placed and variable.sizes[dim] > 1:
            raise InputError(
                f"{source}: {key!r} has {variable.sizes[dim]} values of {dim!r}. "
                "Select one with xarray, and save it or pass it to as_wind."
            )
    if options.near_height and (level := _level(known, options.near_height)):
        return _nodes(dataset.isel(level), key, source, replace(options, near_height=None))
    shape = [variable.sizes[d] for d in space]
    blank = xr.DataArray(np.zeros(shape, bool), dims=space)
    places = {
        field: values.variable.set_dims(blank.sizes).transpose(*space).to_numpy().ravel()
        for field, values in known.items()
    }
    picked = _nearest(places, blank.size, source, options)
    if len(picked) * variable.sizes[time] > MAX_VALUES:
        raise InputError(
            f"{source} holds more than the limit of {MAX_VALUES:,} values of {key!r}. "
            "Give a position, so that only the nodes near it are read."
        )
    where = dict(zip(space, np.unravel_index(picked, shape) if space else (), strict=True))
    try:
        chosen = variable.isel({d: xr.DataArray(at, dims="node") for d, at in where.items()}).load()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{source} is damaged within {key!r}. Download it again.") from error
    if "expver" in chosen.dims:  # ERA5's final and provisional values, which do not overlap
        chosen = chosen.mean("expver")
    fields = [{field: float(values[at]) for field, values in places.items()} for at in picked]
    label = next((d for d in ("site", "station") if d in chosen.coords), None)
    names = [
        site_name(np.broadcast_to(chosen[label], len(picked))[at].item()) if label else key
        for at in range(len(picked))
    ]
    levels = len({place.get("height") for place in fields}) > 1
    for at, place in enumerate(fields):
        if label is None and "lat" in place:
            names[at] = position_name(place["lat"], place["lon"])
        if label is None and levels:
            names[at] += f" {place['height']:g} m"
    if len(set(names)) < len(names):
        names = [f"{name} {at + 1}" for at, name in enumerate(names)]
    values = chosen.transpose(time, ...).to_numpy().reshape(variable.sizes[time], -1)
    return pd.DataFrame(values, dataset.indexes[time], names), dict(zip(names, fields, strict=True))


def _level(known: dict[str, xr.DataArray], wanted: float) -> dict[Hashable, int]:
    """Select the level nearest the wanted height, if height is a dimension of its own."""
    height = known.get("height")
    if height is None or height.dims != (height.name,):
        return {}
    return {height.name: int(np.abs(np.log(height.to_numpy().clip(0.1) / wanted)).argmin())}


def _nearest(places: dict[str, np.ndarray], size: int, source: str, options: Options) -> np.ndarray:
    if options.near is None or "lat" not in places:
        return np.arange(size)
    km = great_circle_km(*options.near, places["lat"], places["lon"])
    order = np.argsort(km, kind="stable")
    # A node's levels share its position, and count as one node.
    nodes, _ = pd.factorize((places["lat"] + 1j * places["lon"])[order], use_na_sentinel=False)
    picked = order[nodes < options.nodes]
    if km[picked[0]] > _FAR_KM:
        warn(
            f"The nearest node in {source} is {km[picked[0]]:,.0f} km from "
            f"{position_name(*options.near)}. Check the position: west and south are negative."
        )
    return picked
