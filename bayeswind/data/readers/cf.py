"""What a netCDF file says of itself, by the CF conventions or as WRF writes it."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.quality import is_bad
from bayeswind.data.readers.stamps import is_stamp, parse_stamps
from bayeswind.data.stations import field_of, site_name
from bayeswind.errors import InputError

_STANDARD_FIELDS = {"latitude": "lat", "longitude": "lon", "height": "height"}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def heading(name: str, variable: xr.DataArray) -> Heading:
    """Describe a variable by its names, its units and the statistic that it is over time."""
    attrs = variable.attrs
    methods = re.findall(r"(?i)time:(?: \w+:)* (\w+)", str(attrs.get("cell_methods", "")))
    about = [attrs.get("long_name", ""), attrs.get("standard_name", ""), *methods]
    if "flag_meanings" in attrs:
        about.append("flag")
    legend = str(attrs.get("units", ""))
    if height := re.fullmatch(
        r"([\d.]+) ?m?", str(attrs.get("height", attrs.get("sensor_height")))
    ):
        legend += f" at {height[1]} m"
    return Heading(name, " ".join(map(str, about)), legend)


def find_time(
    dataset: xr.Dataset, key: str, source: str, bounded: bool
) -> tuple[Hashable, pd.DatetimeIndex]:
    """Return a variable's time dimension and its stamps; if `bounded`, the starts of any bounds."""
    found: dict[Hashable, list[xr.DataArray]] = {}
    for name, variable in dataset.variables.items():
        along = variable.ndim == 1 and variable.dims[0] in dataset[key].dims and variable.size
        if along and (_is_text_time(variable) or " since " in str(variable.attrs.get("units"))):
            found.setdefault(variable.dims[0], []).append(dataset[name])
    if len(found) > 1:
        found = {dim: own for dim, own in found.items() if dataset.sizes[dim] > 1}
    if len(found) != 1:
        raise InputError(
            f"{source}: {key!r} needs one time dimension, with units such as 'hours since "
            "2020-01-01' or stamps such as 2020-01-31 06:00."
        )
    ((dim, candidates),) = found.items()
    # A forecast's own time is when it is valid; WRF's Times are exact, and its XTIME is not.
    time = max(candidates, key=lambda t: (t.name in ("valid_time", "Times"), t.name == dim))
    if _is_text_time(time.variable):
        cells = pd.Series([site_name(cell) for cell in time.to_numpy().tolist()], name=time.name)
        return dim, parse_stamps(cells, source, None)
    counts, bounds = time.to_numpy(), time.attrs.get("bounds")
    if bounded and bounds in dataset.variables:
        counts = dataset[bounds].transpose(dim, ...).to_numpy().min(axis=1)
    return dim, _decoded(counts, time.attrs, source)


def find_fields(dataset: xr.Dataset, key: str, time: Hashable) -> dict[str, xr.DataArray]:
    """Return the `lat`, `lon`, `height` and `site` that go with a variable, without time."""
    variable = dataset[key]
    listed = str(variable.encoding.get("coordinates", "")).split()
    known = {}
    for name in sorted(dataset.variables, key=lambda name: name in listed):
        other = dataset[name]
        if (field := _field(other)) and set(other.dims) <= set(variable.dims):
            if field == "height" and (
                time in other.dims or (listed and not other.dims and name not in listed)
            ):
                continue
            known[field] = other.isel({time: 0}, missing_dims="ignore", drop=True)
    if not {"lat", "lon"} <= set(known):
        known = {field: known[field] for field in known if field not in ("lat", "lon")}
        stated = {field_of(name): value for name, value in dataset.attrs.items()}
        if all(isinstance(stated.get(field), float | np.floating) for field in ("lat", "lon")):
            known |= {field: xr.DataArray(stated[field]) for field in ("lat", "lon")}
    return known


def in_range(variable: xr.DataArray, values: np.ndarray) -> np.ndarray:
    """Mark values within the variable's valid range, which is in packed units if it is whole."""
    attrs, encoding = variable.attrs, variable.encoding
    stated = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
    valid = np.ones(values.shape, bool)
    for limit, side in zip(np.ravel(stated), (-1, 1), strict=False):
        if isinstance(limit, int | np.integer):
            scale = float(encoding.get("scale_factor", 1))
            limit = int(limit) * scale + float(encoding.get("add_offset", 0))
            side *= int(np.sign(scale))
        if isinstance(limit, float | np.floating):
            valid &= ~(side * (values - limit) > 1e-5)
    return valid


def flag_variables(dataset: xr.Dataset, key: str) -> list[str]:
    """List the variables that flag this one's values, and say what their flags mean."""
    return [
        name
        for name in str(dataset[key].attrs.get("ancillary_variables", "")).split()
        if name in dataset and dataset[name].dims == dataset[key].dims
        if "flag_meanings" in dataset[name].attrs
    ]


def flagged(flags: xr.DataArray, values: np.ndarray) -> np.ndarray:
    """Mark the values of a variable of flags that mean a bad measurement."""
    attrs, codes = flags.attrs, np.nan_to_num(values, nan=0).astype("int64")
    meanings = str(attrs["flag_meanings"]).split()
    masks, wanted = (
        [
            int(float(n))
            for n in re.findall(r"-?[\d.]+", " ".join(map(str, np.ravel(attrs.get(key, [])))))
        ]
        for key in ("flag_masks", "flag_values")
    )
    bad = np.zeros(values.shape, bool)
    for meaning, mask, code in zip(
        meanings, masks or [-1] * len(wanted), wanted or masks, strict=False
    ):
        if is_bad(meaning):
            bad |= (codes & mask) == code
    return bad & ~np.isnan(values)


def _field(variable: xr.DataArray) -> str | None:
    attrs, name = variable.attrs, str(variable.name)
    if attrs.get("cf_role") == "timeseries_id" or name in ("site", "station"):
        return "site"
    if side := re.fullmatch(r"degrees?_?(north|east|N|E)", str(attrs.get("units"))):
        return "lat" if side[1] in ("north", "N") else "lon"
    field = _STANDARD_FIELDS.get(str(attrs.get("standard_name"))) or field_of(
        name.rstrip("_0123456789")
    )
    return field if field in _STANDARD_FIELDS.values() and variable.dtype.kind in "fiu" else None


def _is_text_time(variable: xr.Variable) -> bool:
    if variable.dtype.kind not in "OSUT":
        return False
    first = site_name(variable[:1].to_numpy().tolist()[0])
    return is_stamp(first) and not first.isdigit()  # digits alone may number a station


def _decoded(counts: np.ndarray, attrs: dict, source: str) -> pd.DatetimeIndex:
    units, calendar = str(attrs["units"]), str(attrs.get("calendar", "standard")).lower()
    if calendar not in (*_REAL_CALENDARS, "noleap", "365_day"):
        raise InputError(
            f"{source} is on the {calendar} calendar, whose days are not real dates. "
            "Convert it with xarray's convert_calendar."
        )
    try:
        if calendar in _REAL_CALENDARS:
            coded = xr.Dataset({"t": ("row", counts, {"units": units, "calendar": calendar})})
            decoder = xr.coders.CFDatetimeCoder(use_cftime=False)
            return pd.DatetimeIndex(xr.decode_cf(coded, decode_times=decoder)["t"]).round("s")
        return _without_leap_days(counts, units)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{source} counts time in {units!r}, which cannot be read as dates. "
            "Give daily or finer values, counted from a date after 1700."
        ) from error


def _without_leap_days(counts: np.ndarray, units: str) -> pd.DatetimeIndex:
    """Date a count in years of 365 days. Each 29 February is then a gap."""
    unit, _, origin = units.partition(" since ")
    first_year, _, rest = origin.strip().partition("-")
    common, year = pd.Timestamp("2001"), 365 * 86_400
    seconds = counts.astype(float) * pd.Timedelta(1, unit.strip().lower()).total_seconds()
    seconds += (pd.Timestamp(f"2001-{rest}").tz_localize(None) - common).total_seconds()
    years, within = np.divmod(np.rint(seconds).astype("int64"), year)
    years += int(first_year)
    starts = pd.DatetimeIndex((years - 1970).astype("datetime64[Y]").astype("datetime64[s]"))
    within += 86_400 * (starts.is_leap_year & (within >= 59 * 86_400))
    return starts + pd.to_timedelta(within, unit="s")
