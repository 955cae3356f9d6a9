"""Wind speeds from netCDF grids, reading only the nodes that are wanted."""

import io
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.atomic import check_netcdf_libraries
from bayeswind.data.clock import MAX_VALUES
from bayeswind.data.direction import checked_directions, from_components
from bayeswind.data.geo import great_circle_km
from bayeswind.data.readers import cf
from bayeswind.data.readers.columns import choose, matching, vane_for
from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.records import (
    Options,
    Record,
    check_heading,
    in_metres_per_second,
    settle_units,
    to_wind,
    warn,
)
from bayeswind.data.readers.sources import Source
from bayeswind.data.stations import position_name, site_name
from bayeswind.errors import InputError

_FAR_KM = 150.0
_PACKING = 0.01  # m/s by which two downloads of one value may differ


def read_netcdf(sources: list[Source], options: Options) -> Record:
    """Read files that may each hold other years, other nodes or the other component."""
    name = sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
    with ExitStack() as stack:
        files = _Files(name, [(s.name, stack.enter_context(_open(s))) for s in sources], options)
        listed = files.headings
        choices = choose(listed, options.column, name, wide=False, near_height=options.near_height)
        speeds, directions, fields = [], [], {}
        for choice in choices:
            chosen = [listed[at] for at in choice]
            label = ",".join(heading.name for heading in chosen)
            suffix = f" {chosen[0].name}" if len(choices) > 1 else ""
            parts = [files.speeds(heading, label, len(chosen) > 1) for heading in chosen]
            speed = (parts[0] ** 2 + parts[1] ** 2) ** 0.5 if len(parts) > 1 else parts[0]
            speeds.append(speed.add_suffix(suffix))
            for site in speed.columns:
                fields[site + suffix] = {"height": chosen[0].height} | files.places[site]
            if (degrees := files.directions(chosen, parts, label)) is not None:
                directions.append(degrees.reindex_like(speed).add_suffix(suffix))
        zone = files.zone
    kinds = {"speed": speeds} | ({"direction": directions} if directions else {})
    frame = pd.concat(
        {k: pd.concat(own, axis=1, sort=True) for k, own in kinds.items()}, axis=1, sort=True
    )
    vectors = any(len(choice) > 1 for choice in choices)
    wind, notes = to_wind(frame, fields, name, options, zone, vectors=vectors)
    read = f"{name} (netCDF): {len(frame):,} steps of {' and '.join(dict.fromkeys(files.used))}."
    return Record(name, sources[0].stem, wind, [read, *dict.fromkeys(files.notes), *notes])


@dataclass
class _Files:
    """Open files, and what has been read from them: each node's place, the units and remarks."""

    name: str
    datasets: list[tuple[str, xr.Dataset]]
    options: Options
    places: dict[str, dict[str, Any]] = field(default_factory=dict)
    used: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def headings(self) -> list[Heading]:
        """The variables, but for WRF's winds on the edges of its cells."""
        found = {
            key: cf.heading(str(key), dataset[key])
            for _, dataset in self.datasets
            for key, variable in dataset.variables.items()
            if key in dataset.data_vars or key == "direction"
            if variable.dtype.kind in "fiu" and variable.ndim
            if not any(str(dim).endswith("_stag") for dim in variable.dims)
        }
        return list(found.values())

    @property
    def zone(self) -> str | None:
        """CF's clock is UTC, but saved wind data may be on any."""
        dataset = self.datasets[0][1]
        return dataset["wind_speed"].attrs.get("timezone") if "wind_speed" in dataset else "UTC"

    def speeds(self, heading: Heading, label: str, signed: bool) -> pd.DataFrame:
        """Return a variable in m/s, by (time, node)."""
        key, pieces = heading.name, []
        check_heading(heading, f"{self.name}, variable {key!r}", signed)
        gaps = [flag for flag in self.options.missing if not isinstance(flag, str)]
        for source, dataset in self.datasets:
            if key in dataset:
                units = settle_units(cf.heading(key, dataset[key]).units, key, source, self.options)
                raw, places = self._valid(source, dataset, key, label)
                where = f"{source}, variable {key!r}"
                values, _ = in_metres_per_second(raw.to_numpy(float), units, signed, where, gaps)
                pieces.append(pd.DataFrame(values, raw.index, raw.columns))
                self.places |= places
                self.used.append(f"{key!r} in {units}")
        return _joined(pieces, f"{self.name}, variable {key!r}")

    def directions(
        self, chosen: list[Heading], parts: list[pd.DataFrame], label: str
    ) -> pd.DataFrame | None:
        """Return the directions that go with a speed, or with u and v."""
        wanted = self.options.direction
        if wanted is False:
            return None
        if len(parts) > 1 and not wanted:
            u, v = parts[0].align(parts[1])
            degrees = pd.DataFrame(from_components(u, v), u.index, u.columns)
            first = self.datasets[0][1]
            if "COSALPHA" in first and "SINALPHA" in first:  # WRF's turn from its grid to north
                sine, cosine = (self._plain(key, label) for key in ("SINALPHA", "COSALPHA"))
                return (degrees - np.degrees(np.arctan2(sine, cosine))) % 360
            if "south_north" in first.dims or "x_wind" in f"{label} {chosen[0].subtitle}":
                self.notes.append("There is no direction: u and v follow the grid, not north.")
                return None
            return degrees
        at = (
            matching(self.headings, wanted, self.name)[0]
            if wanted
            else vane_for(chosen[0], self.headings)
        )
        if at is None:
            return None
        vane = self.headings[at]
        try:
            raw = self._plain(vane.name, label)
            degrees = raw.apply(lambda column: checked_directions(column, vane.name))
        except InputError as error:
            if wanted:
                raise
            self.notes.append(f"Direction was left out. {error}")
            return None
        if degrees.shape[1] == parts[0].shape[1] == 1:  # at whatever height
            degrees.columns = parts[0].columns
        return (degrees + 180 * ("wind_to_direction" in vane.subtitle)) % 360

    def _plain(self, key: str, label: str) -> pd.DataFrame:
        pieces = [self._valid(s, data, key, label)[0] for s, data in self.datasets if key in data]
        return pd.concat(pieces).groupby(level=0).first()

    def _valid(
        self, source: str, dataset: xr.Dataset, key: str, label: str
    ) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
        """Load a variable, with gaps where it is out of its valid range or flagged as bad."""
        raw, places = _nodes(dataset, key, label, source, self.options)
        valid = cf.in_range(dataset[key], raw.to_numpy(float))
        for name in cf.flag_variables(dataset, key) if self.options.quality else ():
            flags = _nodes(dataset, name, label, source, self.options)[0]
            valid &= ~cf.flagged(dataset[name], flags.to_numpy(float))
        if count := int((~valid & raw.notna().to_numpy()).sum()):
            self.notes.append(
                f"{count:,} value(s) of {key!r} that {source} marks as invalid became gaps."
            )
        return raw.where(valid), places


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
            target,
            engine="scipy" if classic else "h5netcdf",
            decode_times=False,
            decode_timedelta=False,
            cache=False,
        )
    except Exception as error:
        if not classic:
            check_netcdf_libraries(f"read {source.name}")
        raise InputError(f"{source.name} is damaged. Download it again.") from error


def _nodes(
    dataset: xr.Dataset, key: str, label: str, source: str, options: Options
) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """Load one variable at the chosen nodes, as (time, node), with the nodes' positions.

    A node with neither name nor position is called `label`.
    """
    variable = dataset[key]
    time, stamps = cf.find_time(dataset, key, source, bounded=options.stamps is None)
    known = cf.find_fields(dataset, key, time)
    space = [d for d in variable.dims if d != time and d != "expver"]
    placed = {d for values in known.values() for d in values.dims} | {"site", "station"}
    for dim in space:
        if dim not in placed and variable.sizes[dim] > 1:
            raise InputError(
                f"{source}: {key!r} has {variable.sizes[dim]} values of {dim!r}. "
                "Select one with xarray, and save it or pass it to as_wind."
            )
    if options.near_height and (level := _level(known, options.near_height)):
        return _nodes(dataset.isel(level), key, label, source, replace(options, near_height=None))
    shape = [variable.sizes[d] for d in space]
    blank = xr.DataArray(np.zeros(shape, bool), dims=space)
    places = {
        name: values.variable.set_dims(blank.sizes).transpose(*space).to_numpy().ravel()
        for name, values in known.items()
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
    named = places.pop("site", None)
    fields = [{name: float(values[at]) for name, values in places.items()} for at in picked]
    names = [label if named is None else site_name(named[at]) for at in picked]
    levels = len({place.get("height") for place in fields}) > 1
    for at, place in enumerate(fields):
        if named is None and "lat" in place:
            names[at] = position_name(place["lat"], place["lon"])
        if levels and (named is None or len(set(named[picked])) < len(picked)):
            names[at] += f" {place['height']:g} m"
        if not place.get("height", 1) > 0:  # unknown, or the surface
            del place["height"]
    if len(set(names)) < len(names):
        names = [f"{name} {at + 1}" for at, name in enumerate(names)]
    values = chosen.transpose(time, ...).to_numpy().reshape(variable.sizes[time], -1)
    return pd.DataFrame(values, stamps, names), dict(zip(names, fields, strict=True))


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
