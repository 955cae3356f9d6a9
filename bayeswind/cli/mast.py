"""The command's side of a whole mast, and of the files that it hands on."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from bayeswind.cli import console
from bayeswind.cli.files import Inputs
from bayeswind.cli.options import Exporting, MastReading
from bayeswind.cli.values import period
from bayeswind.data.direction import without_direction
from bayeswind.data.grid import time_step
from bayeswind.data.readers.columns import SeveralSpeedsError
from bayeswind.errors import InputError
from bayeswind.exports import check_request
from bayeswind.mast.mast import Mast
from bayeswind.mast.reading import UnknownHeightError, read_mast

_TEXTS = ("kind", "sd", "units")


def read_site(inputs: Inputs, paths: Sequence[Path], own: MastReading) -> xr.DataArray | Mast:
    """Read a whole mast if an option asks for one, or if several speeds leave the column open."""
    if own != MastReading():
        if inputs.reading.column:
            raise InputError(
                "A mast is read whole. Leave out --column; --sensor NAME=off drops one."
            )
        return _read_mast(inputs, paths, own)
    try:
        return inputs.site(paths)
    except SeveralSpeedsError as several:
        try:
            return _read_mast(inputs, paths, own)
        except UnknownHeightError:
            raise several from None


def with_speeds(mast: Mast | None, wind: xr.DataArray, name: str | None) -> xr.DataArray | Mast:
    """Return the mast, if there is one, with the speeds that the other options left."""
    if mast is None:
        return wind
    if time_step(wind) != time_step(mast.wind):
        console.warn("With that --min-coverage, only the mast's daily mean speeds are used.")
        return wind
    moved = mast.in_utc() if wind.attrs.get("timezone") == "UTC" else mast
    return moved.with_wind(wind, name)


def export_arguments(exporting: Exporting) -> dict[str, Any]:
    """Check the options of --export, and return them as `Assessment.export` takes them."""
    if not exporting.export and exporting != Exporting(exporting.export):
        raise InputError("--climate, --export-draws and --sectors go with --export FILE.")
    arguments = {"climate": exporting.climate, "draws": exporting.export_draws}
    check_request(n=exporting.sectors, **arguments)  # type: ignore[arg-type]
    return arguments | {"n": exporting.sectors}


def _read_mast(inputs: Inputs, paths: Sequence[Path], own: MastReading) -> Mast:
    reading, options = inputs.reading, inputs.options
    width: dict[str, Any] = {} if own.shadow_width is None else {"shadow_width": own.shadow_width}
    try:
        mast = read_mast(
            paths,
            metadata=own.metadata,
            exclude=reading.exclude,
            keep=own.keep,
            sensors=_sensors(own.sensor or []),
            vane=options.direction or None,
            clean=not reading.no_clean,
            units=options.units,
            timezone=options.timezone,
            stamps=options.stamps,
            dayfirst=options.dayfirst,
            missing=options.missing,
            sheet=options.sheet,
            encoding=options.encoding,
            **width,
        )
    except InputError as error:
        raise type(error)(_in_shell_terms(str(error))) from None
    if options.direction is False:
        mast = mast.with_wind(without_direction(mast.wind))
    start, end = reading.start, reading.end
    if start or end:
        mast = mast.during(
            start and period("start", start).start_time, end and period("end", end).end_time
        )
    account = [*mast.wind.attrs.get("history", "").splitlines(), *mast.choices]
    inputs.account += account
    console.note("\n".join(account))
    return mast


def _sensors(items: list[str]) -> dict[str, Any]:
    """Read "Spd80=off" or "Ch1:kind=speed,height=80"."""
    sensors: dict[str, Any] = {}
    for item in items:
        if item.lower().endswith("=off"):
            sensors[item[:-4]] = None
            continue
        if not (match := re.fullmatch(r"(.+):(\w+=[^,=]+(?:, ?\w+=[^,=]+)*)", item)):
            raise InputError(f"--sensor takes NAME=off or NAME:height=80,boom=270, not {item!r}.")
        pairs = (pair.strip().split("=") for pair in match[2].split(","))
        sensors[match[1]] = (sensors.get(match[1]) or {}) | {k: _value(k, v) for k, v in pairs}
    return sensors


def _value(key: str, text: str) -> Any:
    if key in _TEXTS:
        return text
    if key == "heated" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--sensor cannot take {key}={text}.") from None


def _in_shell_terms(text: str) -> str:
    def spelt(match: re.Match[str]) -> str:
        settings = match[2].replace("'", "").replace(": ", "=").replace(", ", ",")
        return f"--sensor '{match[1]}:{settings}'"

    text = re.sub(r"sensors=\{'(.+?)': \{(.+?)\}\}", spelt, text)
    return re.sub(r"\bmetadata=", "--metadata", text)
