"""What each sensor of a mast is, and its readings in standard units."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeswind.data.direction import checked_directions, compass_point, wrapped
from bayeswind.data.stations import listing
from bayeswind.data.units import unit_factor
from bayeswind.errors import InputError
from bayeswind.power.checks import height, number

KINDS = ("speed", "direction", "temperature", "pressure")
_SETTINGS = ("kind", "height", "boom", "sd", "units", "offset", "heated")
_STATISTIC = r"(?i)avg|average|mean|std\.?[ _]?dev\.?|standard deviation|std|sd|sigma|dispersion"
# Temperatures and pressures that are not those of the air at the mast.
_NOT_AIR = (
    r"(?i)panel|ptemp|logger|internal|cabinet|enclosure|pod|soil|ground|grass|dew|chill|wet|apparent"
    r"|sea.?level|msl|slp|qnh|vapou?r|^(?:dp|wc|td)(?![a-z])"
)
# A barometer's unit shows in its values: each range spans sea level to about 5,000 m.
_HECTOPASCALS = {"hPa": 1.0, "Pa": 0.01, "kPa": 10.0, "inHg": 33.8639, "atm": 1013.25}


class Channel(NamedTuple):
    """The columns of a sensor's means and sds, and the times at which they are that sensor's."""

    mean: str
    sd: str | None = None
    units: str = ""
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None


@dataclass(frozen=True)
class Sensor:
    """One instrument. `boom` is its bearing from the tower and `offset` is added to a vane."""

    name: str
    kind: str
    channels: tuple[Channel, ...]
    height: float = np.nan
    boom: float = np.nan
    offset: float = 0.0
    heated: bool = False
    origin: str = "name"
    units_given: bool = False


def from_names(about: pd.DataFrame) -> list[Sensor]:
    """Find sensors among columns, given their `quantity`, `statistic`, `height` and `units`."""
    means = about[about["quantity"].isin(KINDS) & (about["statistic"] == "mean")]
    of_air = means["quantity"].isin(["temperature", "pressure"])
    means = means[~(of_air & means.index.astype(str).str.contains(_NOT_AIR))]
    spreads = about[about["statistic"] == "sd"]
    by_stem = {_stem(name): name for name in spreads.index}
    sensors = []
    for name, row in means.iterrows():
        sd = by_stem.get(_stem(str(name)))
        if sd is None and row["quantity"] == "speed":
            # "Standard Deviation" says nothing of its sensor, which is plain if there is only one.
            alike = means[(means["quantity"] == "speed") & _level(means, row["height"])]
            theirs = spreads[
                spreads["quantity"].isin(["speed", ""]) & _level(spreads, row["height"])
            ]
            sd = theirs.index[0] if len(alike) == len(theirs) == 1 else None
        channel = Channel(str(name), sd, row["units"])
        sensors.append(
            Sensor(str(name), row["quantity"], (channel,), row["height"], boom_of(str(name)))
        )
    return sensors


def overruled(sensors: list[Sensor], changes: Any, about: pd.DataFrame) -> list[Sensor]:
    """Apply the user's settings by sensor or column; None leaves one out."""
    if not isinstance(changes, Mapping):
        raise InputError("sensors must map names to settings, as in {'Spd80': {'height': 80}}.")
    found = {sensor.name: sensor for sensor in sensors}
    owners = {c.mean: sensor.name for sensor in sensors for c in sensor.channels}
    for given, settings in changes.items():
        name = str(given if given in found else owners.get(given, given))
        if name not in found and name not in about.index:
            raise InputError(
                f"sensors names {name!r}, but the columns are {listing(about.index, 40)}."
            )
        if settings is None:
            found.pop(name, None)
            continue
        if not isinstance(settings, Mapping) or set(settings) - set(_SETTINGS):
            raise InputError(f"The settings of {name!r} are None, or any of {listing(_SETTINGS)}.")
        if name not in found:
            channel = Channel(name, None, about.loc[name, "units"])
            found[name] = Sensor(name, "", (channel,), about.loc[name, "height"], boom_of(name))
        found[name] = _changed(found[name], settings, about)
    return list(found.values())


def readings(sensor: Sensor, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return a sensor's means and sds in m/s, degrees, °C or hPa, and any units assumed."""
    means, sds = np.full((2, len(table)), np.nan)
    notes = []
    for channel in sensor.channels:
        rows = table.index.slice_indexer(channel.start, channel.end)
        own = table[channel.mean].to_numpy()[rows]
        if sensor.kind == "direction":
            own = wrapped(checked_directions(own, sensor.name) + sensor.offset)
        own, factor, note = _standard(sensor, _numbers(own, channel.mean), channel.units)
        np.copyto(means[rows], own, where=~np.isnan(own))
        if channel.sd is not None:
            spread = _numbers(table[channel.sd].to_numpy()[rows], channel.sd)
            np.copyto(sds[rows], factor * spread, where=spread >= 0)
        notes += [note] if note else []
    return means, sds, notes


def _changed(sensor: Sensor, settings: Mapping[str, Any], about: pd.DataFrame) -> Sensor:
    fields: dict[str, Any] = {"kind": settings.get("kind", sensor.kind)}
    if fields["kind"] not in KINDS:
        raise InputError(f"Give {sensor.name!r} a kind: one of {listing(KINDS)}.")
    if "height" in settings:
        fields["height"] = height(f"The height of {sensor.name}", settings["height"])
    for key in {"boom", "offset"} & set(settings):
        fields[key] = number(f"The {key} of {sensor.name}", settings[key], -360, 360, "degrees")
    if "offset" in settings and fields["kind"] != "direction":
        raise InputError(f"offset turns a vane, and {sensor.name!r} is not one.")
    if settings.get("sd") not in (None, *about.index):
        raise InputError(f"The sd of {sensor.name!r} is {settings['sd']!r}, which is no column.")
    columns = {key: settings[key] for key in ("sd", "units") if key in settings}
    return dataclasses.replace(
        sensor,
        **fields,
        channels=tuple(channel._replace(**columns) for channel in sensor.channels),
        heated=bool(settings.get("heated", sensor.heated)),
        units_given="units" in settings,
        origin="given" if "boom" in settings or not sensor.kind else sensor.origin,
    )


def _numbers(values: np.ndarray, column: str) -> np.ndarray:
    try:
        numbers = pd.to_numeric(pd.Series(values)).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {column!r} must hold numbers: {error}.") from None
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _standard(sensor: Sensor, values: np.ndarray, units: str) -> tuple[np.ndarray, float, str]:
    """Return converted values, the factor for their sds, and a sentence on anything assumed."""
    if sensor.kind == "direction" or np.isnan(values).all():
        return values, 1.0, ""
    if sensor.kind == "speed":
        return values * unit_factor(units), unit_factor(units), ""
    typical = np.nanmedian(values)
    if sensor.kind == "temperature":
        if typical > 200:
            return values - 273.15, 1.0, ""
        if re.search(r"(?i)(?<![a-z])(deg(rees?)?)?f(ahrenheit)?(?![a-z])", units):
            return (values - 32) / 1.8, 1.0, ""
        if typical > 40:
            raise InputError(
                f"{sensor.name} is typically {typical:g}, which is no air temperature in °C. Give "
                f"sensors={{{sensor.name!r}: {{'units': 'F'}}}}, or None to leave it out."
            )
        return values, 1.0, "" if units else f"{sensor.name} states no unit: taken as °C."
    if "mmhg" in units.lower():
        return values * 1.33322, 1.0, ""
    for unit, factor in _HECTOPASCALS.items():
        if 500 < typical * factor < 1100:
            return values * factor, 1.0, "" if units else f"{sensor.name}'s values are in {unit}."
    return values * np.nan, 1.0, f"{sensor.name} is left out: {typical:g} is no air pressure."


def _level(about: pd.DataFrame, metres: float) -> np.ndarray:
    return np.isclose(about["height"].to_numpy(float), metres, equal_nan=True)


def _stem(name: str) -> str:
    """A column's name without its statistic and its units in brackets."""
    return re.sub(r"[\W_]", "", re.sub(_STATISTIC, "", re.sub(r"[(\[].*?[)\]]", "", name))).lower()


def boom_of(name: str) -> float:
    """Read a bearing that follows the height, as in "Spd80mN" or "WS_60m_315deg"."""
    if degrees := re.search(r"\d ?m[ _-]+(\d{1,3}) ?(?:°|deg)", name):
        return float(degrees[1]) % 360
    short = re.sub(r"(?i)(north|south|east|west)[ -]?", lambda m: m[1][0].upper(), name)
    letters = re.search(r"\d ?m?[ _-]*([NESW]{1,3})(?![a-z]|[A-Z](?![a-z]))", short)
    return compass_point(letters[1]) if letters else np.nan
