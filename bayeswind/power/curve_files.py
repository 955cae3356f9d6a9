"""Power curves from CSV and WAsP .wtg files."""

import csv
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bayeswind.errors import InputError

_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_NOT_POWER = re.compile(r"coef|\bcp\b|\bct\b|thrust|density")
_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}[.,]\d{3}\s*")
_NOT_SI_SPEED = re.compile(r"mph|km/?h|kph|knot|\bkts?\b|\bkn\b")


def read_curve(path: Path, rated_power: float | None) -> dict[str, Any]:
    """Return the arguments of `Turbine` that a file states. Power is in kW."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the power curve {path}: {error.strerror}.") from error
    if path.suffix.lower() == ".wtg":
        return _read_wtg(content, path)
    return _read_csv(content.decode("utf-8-sig", errors="replace"), path, rated_power)


def _read_csv(text: str, path: Path, rated_power: float | None) -> dict[str, Any]:
    lines = {n: s for n, s in enumerate(text.splitlines(), 1) if s.strip(" ,;\t") and s[0] != "#"}
    first = next(iter(lines.values()), "")
    delimiter = max(",;\t", key=first.count)
    try:
        header, *rows = csv.reader(lines.values(), delimiter=delimiter)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is not a CSV table of speed and power.") from error
    names = [name.lower().replace("_", " ") for name in header]
    speed = next((i for i, n in enumerate(names) if re.search(r"speed|wind|^(ws|v|u)\b", n)), None)
    powers = [
        i
        for i, name in enumerate(names)
        if i != speed and re.search(r"power|output|^p\b|\b[km]w\b", name)
        if not _NOT_POWER.search(name)
    ]
    if speed is None or not powers:
        raise InputError(
            f"{path} needs a header that names a speed column and a power column, such as "
            f"'Wind Speed [m/s],Power [kW]'. Its first line is {first[:80]!r}."
        )
    if _NOT_SI_SPEED.search(names[speed]):
        raise InputError(f"{path}: convert the column {header[speed]!r} to m/s.")

    table = np.empty((len(rows), 2))
    for i, (line, row) in enumerate(zip(list(lines)[1:], rows, strict=False)):
        try:
            table[i] = [float(row[column].replace(",", ".")) for column in (speed, powers[0])]
        except (IndexError, ValueError) as error:
            raise InputError(f"{path}, line {line}: speed and power must be numbers.") from error
    if grouped := _grouped([row[powers[0]] for row in rows], table[:, 1], delimiter):
        raise InputError(
            f"{path}: the power {grouped!r} seems to have a thousands separator. Remove them, "
            "and write any decimals with a point."
        )
    scale = _power_scale(header[powers[0]], table[:, 1], path, rated_power)
    return {"name": path.stem, "speeds": table[:, 0], "power": scale * table[:, 1]}


def _grouped(cells: list[str], power: np.ndarray, delimiter: str) -> str | None:
    """Find a cell such as 1,500 that was read as 1.5 but stands for thousands."""
    collapsed = power < np.maximum.accumulate(power) / 20
    for cell, fell in zip(cells, collapsed, strict=True):
        if _THOUSANDS.fullmatch(cell) and (fell or delimiter in cell):
            return cell
    return None


def _power_scale(column: str, power: np.ndarray, path: Path, rated_power: float | None) -> float:
    """Return the kW in one unit of the power column."""
    name = column.lower().replace("_", " ")
    if unit := re.search(r"\b[km]?w\b", name):
        return _KILOWATTS[unit.group()]
    if "%" in name or power.max(initial=0) <= 1.1:
        if rated_power is None:
            raise InputError(
                f"{path}: the column {column!r} is a share of rated power. Give rated_power in kW."
            )
        return rated_power / (100 if "%" in name else 1)
    for scale in _KILOWATTS.values():
        if rated_power is not None and 0.5 < scale * power.max() / rated_power < 2:
            return scale
    raise InputError(
        f"{path}: the column {column!r} states no unit. Name it 'Power [kW]' (or W, or MW), "
        "or give rated_power in kW."
    )


def _read_wtg(content: bytes, path: Path) -> dict[str, Any]:
    try:
        root = ElementTree.fromstring(content)
        tables: dict[float, ElementTree.Element] = {}
        for table in root.iter("PerformanceTable"):
            # Further tables at one density are noise modes; the first is the normal one.
            tables.setdefault(float(table.attrib["AirDensity"]), table)
        curves = [
            np.array(
                sorted(
                    (float(point.attrib["WindSpeed"]), float(point.attrib["PowerOutput"]) / 1e3)
                    for point in table.iter("DataPoint")
                )
            ).T
            for table in tables.values()
        ]
        speeds = np.unique(np.concatenate([curve[0] for curve in curves]))
        stated: dict[str, Any] = {
            "name": root.get("Description") or path.stem,
            "speeds": speeds,
            "power": [np.interp(speeds, v, p, left=0, right=0) for v, p in curves],
            "air_density": list(tables),
        }
        if (strategy := root.find(".//StartStopStrategy")) is not None:
            stated["cut_in"] = float(strategy.attrib["LowSpeedCutIn"])
            stated["cut_out"] = float(strategy.attrib["HighSpeedCutOut"])
        if suggested := root.findtext(".//SuggestedHeights/Height"):
            stated["hub_height"] = float(suggested) or None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not a WAsP turbine file with a power table.") from error
    return stated
