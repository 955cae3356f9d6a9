"""A mast's description in the WRA data model of IEA Wind Task 43."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from bayeswind.data.atomic import user_path
from bayeswind.data.stations import listing
from bayeswind.errors import InputError
from bayeswind.mast.sensors import Channel, Sensor

_KINDS = {
    "wind_speed": "speed",
    "motion_corrected_wind_speed": "speed",
    "wind_direction": "direction",
    "motion_corrected_wind_direction": "direction",
    "air_temperature": "temperature",
    "air_pressure": "pressure",
}


@dataclass
class Description:
    """What a description says of one measurement location. `place` has name, lat and lon."""

    sensors: list[Sensor]
    place: dict[str, Any]
    timezone: str | None = None
    stamps_end: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_description(
    source: str | PathLike[str] | Mapping[str, Any], columns: Collection[str]
) -> Description:
    """Read the location whose sensors are among `columns`, from a JSON file or its contents."""
    label = "The metadata" if isinstance(source, Mapping) else str(source)
    try:
        if not isinstance(source, Mapping):
            source = json.loads(user_path(source).read_bytes())
        assert isinstance(source, Mapping)
        found = [_location(location, columns) for location in source["measurement_location"]]
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}.") from None
    except (AssertionError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{label} is not an IEA Task 43 description ({type(error).__name__}: {error}). "
            "Give a JSON file of the WRA data model, with measurement_location at its top."
        ) from None
    counts = [sum(sensor.kind == "speed" for sensor in one.sensors) for one in found]
    if not any(counts):
        raise InputError(
            f"{label} names no wind speed among the data's columns, {listing(columns)}. "
            "Check that the two belong together."
        )
    best = [one for one, count in zip(found, counts, strict=True) if count == max(counts)]
    if len(best) > 1:
        names = listing(one.place.get("name") for one in best)
        raise InputError(f"{label} has several locations that fit the data, {names}. Keep one.")
    return best[0]


def _location(location: Mapping[str, Any], columns: Collection[str]) -> Description:
    keys = {"name": "name", "lat": "latitude_ddeg", "lon": "longitude_ddeg"}
    place = {ours: location[key] for ours, key in keys.items() if location.get(key) is not None}
    result = Description([], place)
    points = [p for p in location["measurement_point"] or () if p["measurement_type_id"] in _KINDS]
    channels = {point["name"]: _channels(point, columns) for point in points}
    if absent := [name for name, own in channels.items() if not own]:
        result.notes.append(f"Described, but not in the data: {listing(absent)}.")
    points = [point for point in points if channels[point["name"]]]
    types = {point["measurement_type_id"] for point in points}
    points = [p for p in points if f"motion_corrected_{p['measurement_type_id']}" not in types]
    owners = Counter(name for own in channels.values() for name in {c.mean for c in own})
    for point in points:
        # Dates matter only where a column passed from one sensor to another.
        own = [c if owners[c.mean] > 1 else Channel(*c[:3]) for c in channels[point["name"]]]
        result.sensors.append(_sensor(point, tuple(dict.fromkeys(own)), result))
    magnetic = [
        point["name"]
        for point in points
        for mounting in (point.get("mounting_arrangement") or ())[-1:]
        if _KINDS[point["measurement_type_id"]] == "direction"
        and mounting.get("orientation_reference_id") == "magnetic_north"
    ]
    if magnetic:
        result.notes.append(
            f"Set by magnetic north: {listing(magnetic)}. Unless the logger corrects for that, "
            "give the declination as each vane's offset."
        )
    _clock(location.get("logger_main_config") or (), result)
    return result


def _channels(point: Mapping[str, Any], columns: Collection[str]) -> list[Channel]:
    channels, units, ignored = [], "", False
    # Before version 1 the logger's settings were called sensor_config.
    for config in point.get("logger_measurement_config") or point.get("sensor_config") or ():
        listed = [c for c in config.get("column_name") or () if c["column_name"] in columns]
        ignored |= any(c.get("is_ignored") for c in listed)
        names = {
            c["statistic_type_id"]: c["column_name"] for c in listed if not c.get("is_ignored")
        }
        units = config.get("measurement_units_id") or ""
        if "avg" in names:
            start, end = (_date(config.get(key)) for key in ("date_from", "date_to"))
            channels.append(Channel(names["avg"], names.get("sd"), units, start, end))
    if not channels and not ignored and point["name"] in columns:
        return [Channel(point["name"], None, units)]
    return channels


def _sensor(point: Mapping[str, Any], channels: tuple[Channel, ...], about: Description) -> Sensor:
    name, kind = point["name"], _KINDS[point["measurement_type_id"]]
    booms = {
        float(mounting["boom_orientation_deg"]) % 360
        for mounting in point.get("mounting_arrangement") or ()
        if mounting.get("boom_orientation_deg") is not None
        and mounting.get("mounting_type_id") in ("side", None)
    }
    if len(booms) > 1 and kind == "speed":
        about.warnings.append(f"{name}'s boom was moved. Assess the periods apart if it matters.")
    heated = any(instrument.get("is_heated") for instrument in point.get("sensor") or ())
    metres = np.nan if point.get("height_m") is None else float(point["height_m"])
    boom = booms.pop() if len(booms) == 1 else np.nan
    return Sensor(name, kind, channels, metres, boom, heated=heated, origin="metadata")


def _clock(loggers: Any, about: Description) -> None:
    offsets = {logger.get("offset_from_utc_hrs") for logger in loggers} - {None}
    ends = {logger.get("timestamp_is_end_of_period") for logger in loggers} - {None}
    if len(offsets) > 1 or len(ends) > 1:
        about.warnings.append(
            "The metadata give the logger several clocks. Put the data on one, and give timezone=."
        )
    about.stamps_end = ends == {True}
    if len(offsets) == 1:
        minutes = round(60 * float(offsets.pop()))
        offset = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
        about.timezone = offset if minutes else "UTC"


def _date(text: str | None) -> pd.Timestamp | None:
    return None if text is None else pd.Timestamp(text).tz_localize(None)
