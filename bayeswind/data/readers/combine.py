"""Join the records of several files: other years of one site, or other sites."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name
from bayeswind.data.direction import directions_of
from bayeswind.data.geo import distances_km, has_positions
from bayeswind.data.grid import period_means, time_step
from bayeswind.data.readers.records import Record
from bayeswind.data.stations import FIELDS
from bayeswind.data.wind import as_wind, in_utc


def combine(records: list[Record]) -> tuple[xr.DataArray, list[str]]:
    """Return one array of wind data, and sentences on what it took."""
    if len(records) == 1:
        return records[0].wind, []
    notes = []
    zones = {record.wind.attrs.get("timezone") for record in records}
    if len(zones - {None}) > 1:
        records = [replace(record, wind=in_utc(record.wind)) for record in records]
        zones = {zone and "UTC" for zone in zones}
        notes.append("The files state different clocks, so their stamps were moved to UTC.")
    step = max(time_step(record.wind) for record in records)
    firsts = [record.wind.indexes["time"][0] for record in records]
    if any(time_step(r.wind) != step for r in records) or any(
        (t - firsts[0]) % step for t in firsts
    ):
        records = [replace(record, wind=period_means(record.wind, step)) for record in records]
        notes.append(f"The files' stamps differ, so all were averaged over {step_name(step)}.")

    by_name: dict[str, list[tuple[Record, xr.DataArray]]] = {}
    for record in records:
        for site in record.wind.indexes["site"]:
            by_name.setdefault(site, []).append((record, record.wind.sel(site=[site])))
    columns, vanes, fields = {}, {}, {}
    for site, found in by_name.items():
        named = {site: [piece for _, piece in found]}
        if not _one_site(named[site]):
            stems = [record.stem for record, _ in found]
            named = {}
            for record, piece in found:
                label = record.stem if stems.count(record.stem) == 1 else record.name
                alone = record.wind.sizes["site"] == 1 and label not in by_name.keys() - {site}
                named[label if alone else f"{label} {site}"] = [piece]
        elif len(found) > 1:
            notes.append(f"Joined {len(found)} files in time as the one site {site!r}.")
        for name, pieces in named.items():
            columns[name] = _joined(pieces).groupby(level=0).first()
            turned = [p.copy(data=d) for p in pieces if (d := directions_of(p)) is not None]
            if turned:
                vanes[name] = _joined(turned).groupby(level=0).first()
            fields[name] = {f: p[f].item() for p in pieces for f in FIELDS if f in p.coords}
    speeds = pd.concat(columns, axis=1, sort=True)
    wind = as_wind(speeds)
    if vanes:
        degrees = pd.DataFrame(vanes).reindex(wind.indexes["time"], columns=speeds.columns)
        wind = wind.assign_coords(direction=(wind.dims, degrees.to_numpy(float)))
    known = pd.DataFrame(list(fields.values()))
    wind = as_wind(wind.assign_coords({f: ("site", known[f].to_numpy()) for f in known}))
    if len(zones) == 1 and (zone := zones.pop()):
        wind.attrs["timezone"] = zone
    return wind, notes


def _joined(pieces: list[xr.DataArray]) -> pd.Series:
    return pd.concat([pd.Series(p.to_numpy()[:, 0], p.indexes["time"]) for p in pieces])


def _one_site(pieces: list[xr.DataArray]) -> bool:
    """Pieces with one name are one site, unless their positions or shared stamps disagree."""
    placed = [piece for piece in pieces if has_positions(piece)]
    if any(distances_km(placed[0], piece).item() > 1 for piece in placed[1:]):
        return False
    values = _joined(pieces).dropna()
    shared = values[values.index.duplicated(keep=False)].groupby(level=0)
    return not shared.ngroups or bool(np.mean(shared.max() - shared.min() > 0.01) < 0.2)
