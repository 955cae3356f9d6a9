"""The commands' input files as wind data, and checks on their output files."""

import dataclasses
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.cli import console
from bayeswind.cli.options import Reading, ReferenceReading
from bayeswind.cli.values import period
from bayeswind.data.atomic import check_writable
from bayeswind.data.cleaning import clean
from bayeswind.data.geo import has_positions
from bayeswind.data.grid import DAY, MIN_COVERAGE, daily_means, time_step
from bayeswind.data.readers.cells import number_text
from bayeswind.data.readers.columns import Column
from bayeswind.data.readers.files import read_files
from bayeswind.data.readers.headings import component
from bayeswind.data.readers.records import Options, describe
from bayeswind.data.readers.side_tables import read_periods, read_stations
from bayeswind.data.readers.sources import expand
from bayeswind.data.stations import checked_field, listing, station_rows
from bayeswind.data.wind import as_wind
from bayeswind.errors import InputError

_MANY_SITES = 100


class Inputs:
    """Reads files as the options say, and keeps the account of what was read."""

    def __init__(self, reading: Reading) -> None:
        if (reading.lat is None) != (reading.lon is None):
            raise InputError("Give both --lat and --lon.")
        self.reading = reading
        self.account: list[str] = []
        self._stations: pd.DataFrame | None = None
        if reading.stations is not None:
            self._stations = read_stations(reading.stations, reading.encoding)
        self._stations_used = False
        near = None
        if reading.lat is not None and reading.lon is not None:
            near = (reading.lat, reading.lon)
            for field, degrees in zip(("lat", "lon"), near, strict=True):
                checked_field(field, [degrees], [f"--{field}"])
        flags = reading.missing or []
        self.options = Options(
            column=_column(reading.column),
            direction=_direction(reading.direction),
            units=reading.units,
            near=near,
            nodes=reading.nodes,
            timezone=reading.timezone,
            stamps=reading.stamps,  # type: ignore[arg-type]
            dayfirst=reading.dayfirst,
            missing=[*flags, *(float(n.replace(",", ".")) for n in map(number_text, flags) if n)],
            quality=not reading.no_clean,
            site_column=reading.site_column,
            sheet=reading.sheet,
            encoding=reading.encoding,
        )

    def site(self, paths: Sequence[Path]) -> xr.DataArray:
        """Read the record of a site, or of several side by side."""
        options = dataclasses.replace(self.options, nodes=1)
        wind = self._placed(self._read(paths, options), paths[0].stem)
        return self._cut(wind)

    def references(
        self,
        paths: Sequence[Path],
        own: ReferenceReading,
        sites: Collection[xr.DataArray],
        height: float | None = None,
    ) -> xr.DataArray:
        """Read the references; of a grid, only the nodes near the sites.

        Of several levels, the nearest to `height` in metres, or else to the sites' own.
        """
        heights = [float(site["height"].max()) for site in sites if "height" in site.coords]
        places = [np.c_[site["lat"], site["lon"]] for site in sites if has_positions(site)]
        options = dataclasses.replace(
            self.options,
            column=_column(own.reference_column),
            direction=_direction(own.reference_direction),
            units=own.reference_units,
            near_height=height if height and height > 0 else max(heights, default=100.0),
            default_units=self.reading.units,
            near=self.options.near or (tuple(np.vstack(places).mean(axis=0)) if places else None),
            timezone=own.reference_timezone,
            stamps=own.reference_stamps,  # type: ignore[arg-type]
            dayfirst=own.reference_dayfirst,
            sheet=own.reference_sheet,
            site_column=None,
        )
        try:
            wind = self._read(paths, options, "reference-")
        except InputError as error:
            raise InputError(console.in_shell_terms(str(error), "reference-")) from error
        return self._selected(wind)

    def network(self, paths: Sequence[Path]) -> xr.DataArray:
        """Read and clean the stations that a model is fitted to."""
        wind = self._cut(self._selected(self._read(paths, self.options)))
        self.check_stations_used()
        return self.covered(self.cleaned(wind, self.periods([wind])))

    def cleaned(self, wind: xr.DataArray, exclude: pd.DataFrame | None = None) -> xr.DataArray:
        """Drop faults and the periods to leave out, and say so."""
        from bayeswind.assessment.inputs import leave_out

        wind, asked, unmatched = leave_out(wind, exclude)
        wind, dropped = clean(wind, faults=not self.reading.no_clean)
        console.note("\n".join(asked))
        for sentence in unmatched + dropped:
            console.warn(sentence)
        self.account += asked + unmatched + dropped
        return wind

    def periods(self, winds: Iterable[xr.DataArray], to_utc: bool = False) -> pd.DataFrame | None:
        """Read the periods to leave out, and move them from the data's clock as the data move.

        `to_utc` says that the data are about to leave the clocks that their files state.
        """
        if self.reading.exclude is None:
            return None
        clocks = {
            "UTC"  # which moves nothing, as daily values keep their dates
            if time_step(wind) >= DAY
            else self.reading.timezone or (wind.attrs["timezone"] if to_utc else "UTC")
            for wind in winds
        }
        if len(clocks) > 1:
            console.warn(
                f"The sites are on different clocks, so the times in {self.reading.exclude} "
                "were taken as UTC. To give local times, assess each clock's sites apart."
            )
        zone = clocks.pop() if len(clocks) == 1 else "UTC"
        return read_periods(self.reading.exclude, self.reading.dayfirst, zone)

    @property
    def averages(self) -> bool:
        """Whether `covered` returns daily means, in which faults can no longer be found."""
        share = self.reading.min_coverage
        return share is not None and share < MIN_COVERAGE

    def covered(self, wind: xr.DataArray) -> xr.DataArray:
        """Apply the user's threshold for a day's coverage, in place of the models' own."""
        share = self.reading.min_coverage
        if share is None or time_step(wind) >= DAY:
            return wind
        daily = daily_means(wind, share)
        if self.averages:
            return daily
        return wind.where(daily.sel(time=wind.indexes["time"].floor(DAY)).notnull().to_numpy())

    def check_stations_used(self) -> None:
        """Refuse a stations table that matched nothing."""
        if self._stations is not None and not self._stations_used:
            raise InputError(
                f"{self.reading.stations} names none of the sites that were read. "
                f"It lists {listing(self._stations.index)}."
            )

    def _read(self, paths: Sequence[Path], options: Options, prefix: str = "") -> xr.DataArray:
        wind = read_files(paths, options)
        self.account += wind.attrs["history"].splitlines()
        console.note(console.in_shell_terms(wind.attrs["history"], prefix))
        return wind

    def _placed(self, wind: xr.DataArray, stem: str | None = None) -> xr.DataArray:
        """Apply the stations table if it lists these sites, or else the site's file."""
        table = self._stations
        if table is None:
            return wind
        sites = wind.indexes["site"]
        if all(station_rows(table, site).empty for site in sites):
            if stem is None or len(rows := station_rows(table, stem)) != 1:
                return wind
            table = pd.concat([rows] * len(sites)).set_axis(sites)
        self._stations_used = True
        return as_wind(wind, stations=table)

    def _selected(self, wind: xr.DataArray) -> xr.DataArray:
        sites, unwanted = wind.indexes["site"], self.reading.drop or []
        if unknown := [name for name in unwanted if name not in sites]:
            raise InputError(f"--drop names {unknown[0]!r}, but the sites are {listing(sites)}.")
        wind = as_wind(wind.drop_sel(site=unwanted))
        whole_grid = self.options.near is None and "(netCDF)" in wind.attrs["history"]
        if whole_grid and wind.sizes["site"] > _MANY_SITES:
            raise InputError(
                f"The grid has {wind.sizes['site']:,} nodes. "
                "Give --lat and --lon, so that the nearest are read."
            )
        return self._placed(wind)

    def _cut(self, wind: xr.DataArray) -> xr.DataArray:
        start, end = self.reading.start, self.reading.end
        first, last = wind.indexes["time"][[0, -1]]
        wind = wind.sel(
            time=slice(
                start and period("start", start).start_time, end and period("end", end).end_time
            )
        )
        if wind.sizes["time"] < 2:
            raise InputError(
                f"--start and --end leave nothing of {first:%Y-%m-%d} to {last:%Y-%m-%d}."
            )
        if start or end:
            self.account.append(f"Kept {describe(wind)}")
            console.note(self.account[-1])
        return wind


def _column(names: list[str] | None) -> Column | None:
    """Tell the pair "u100,v100" from a name that has a comma."""
    if not names:
        return None
    east, _, north = (part.strip() for part in names[0].partition(","))
    if len(names) == 1 and north and (component(east) == north or " " not in names[0]):
        return (east, north) if _are_components(east, north) else names[0].split(",")
    return names


def _direction(name: str | None) -> str | Literal[False] | None:
    return False if name and name.lower() == "none" else name


def _are_components(east: str, north: str) -> bool:
    first, second = east.lower(), north.lower()
    swaps = (("u", "v"), ("x", "y"), ("east", "north"), ("zonal", "meridional"))
    return any(
        a in first and second in (first.replace(a, b), first.replace(a, b, 1)) for a, b in swaps
    )


def load_saved(path: Path) -> Any:
    """Load a saved fit."""
    from bayeswind.models.base import Fit
    from bayeswind.storage import load

    saved = load(path)
    fit = saved if isinstance(saved, Fit) else getattr(saved, "network", None)
    if fit is None:
        raise InputError(f"{path} holds no fit. Make one with `bayeswind fit --save`.")
    return fit


def check_outputs(
    outputs: Iterable[tuple[Path | None, tuple[str, ...]]], inputs: Iterable[Path | str | None]
) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace an input."""
    named = [path for path in inputs if path]
    sources = [path for path in (expand(named) if named else []) if path.exists()]
    seen = set()
    for path, suffixes in outputs:
        if path is None:
            continue
        target = check_writable(path)
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{path} is one of the inputs. Give the output another name.")
        if path.suffix.lower() not in suffixes:
            raise InputError(f"The name {path} must end in {' or '.join(suffixes)}.")
        if target in seen:
            raise InputError(f"Two outputs are named {path}. Give each its own name.")
        seen.add(target)
