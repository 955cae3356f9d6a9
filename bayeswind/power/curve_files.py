"""Power curves from tables, WAsP .wtg files and WindPower .pow files."""

import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from bayeswind.data.readers.cells import cell_error, is_error, number_text, parse_numbers, plain
from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.sheets import sheets
from bayeswind.data.readers.side_tables import find_table
from bayeswind.data.readers.sources import open_sources
from bayeswind.data.readers.tables import Table
from bayeswind.data.stations import listing
from bayeswind.errors import DataWarning, InputError

_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_POWER_UNIT = re.compile(r"(?<![^\W_])([km]?) ?(?:w|watts?)(?![^\W_]|/)|(kilo|mega)watts?", re.I)
_NOT_POWER = re.compile(r"coef|beiwert|\bc[pt]\b|thrust|sound|noise|\bdb|reactive|/m\^?2|wh\b")
_DENSITY = re.compile(r"(?<![\d.,])(0[.,][7-9]\d*|1[.,][0-4]\d*)(?= ?kg)")
_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}[.,]\d{3}\s*")
# The marks that can only part thousands: 1 500, 1'500, 1,500.0 and 1.500,0.
_GROUP_MARK = re.compile(r"(?<=\d)(?:[ '’](?=\d{3}\b)|,(?=[\d,]{3,}\.)|\.(?=[\d.]{3,},))")
_WIDE = "turbine_type"


def read_curve(path: Path, rated_power: float | None, name: str | None = None) -> dict[str, Any]:
    """Return the arguments of `Turbine` that a file states. Power is in kW.

    `name` chooses among the turbines of a table that has several.
    """
    if path.suffix.lower() == ".wtg":
        return _read_wtg(path)
    if path.suffix.lower() == ".pow":
        return _read_pow(path)
    needs = "of speed and power, such as 'Wind Speed [m/s],Power [kW]'"
    table = find_table(path, None, lambda names: names[0] == _WIDE or all(_columns(names)), needs)
    if table.names[0] == _WIDE:
        return _read_wide(table, name)
    return {"name": path.stem} | _read_columns(table, path, rated_power)


def _columns(names: list[str]) -> tuple[list[int], list[int]]:
    """Find the columns of speed and of power."""
    speeds, powers = [], []
    for at, name in enumerate(names):
        text, heading = name.lower().replace("_", " "), Heading(name)
        if _NOT_POWER.search(text):
            continue
        if heading.quantity == "power" or re.search(r"output|^p\b|\b[km] ?w\b", text):
            powers.append(at)
        elif heading.quantity == "speed" or heading.units or re.search(r"wind|^[vu]\b", text):
            speeds.append(at)
    return speeds, powers


def _read_columns(table: Table, path: Path, rated_power: float | None) -> dict[str, Any]:
    titles = table.titles
    speeds, powers = _columns(titles)
    if not (speeds and powers):
        raise InputError(f"{path} needs a column of speed and one of power, not {listing(titles)}.")
    speed = next((at for at in speeds if Heading(titles[at]).units in (None, "m/s")), None)
    if speed is None:
        raise InputError(f"{path}: convert the column {titles[speeds[0]]!r} to m/s.")
    densities = {
        float(d[1].replace(",", ".")): at for at in powers if (d := _DENSITY.search(titles[at]))
    }
    if len(densities) < len(powers):
        if len(powers) > 1:
            others = listing(titles[at] for at in powers[1:])
            message = f"{path}: the power is from {titles[powers[0]]!r}, and not from {others}."
            warnings.warn(message, DataWarning, stacklevel=5)
        powers, densities = powers[:1], {}
    body = _without_remarks(table.read(list(dict.fromkeys([0, speed, *powers]))))
    columns = {at: _numbers(body[at].rename(titles[at]), path) for at in (speed, *powers)}
    curves = []
    for at in powers:
        if grouped := _grouped(list(body[at]), columns[at], columns[speed], table.sheet.separator):
            raise InputError(
                f"{path}: the power {grouped!r} seems to have a thousands separator. Remove them, "
                "and write any decimals with a point."
            )
        curves.append(_power_scale(titles[at], columns[at], path, rated_power) * columns[at])
    order = slice(None, None, -1 if (np.diff(columns[speed]) <= 0).all() else 1)
    stated = {"speeds": columns[speed][order], "power": np.array(curves)[:, order]}
    return stated | ({"air_density": list(densities)} if densities else {})


def _without_remarks(body: pd.DataFrame) -> pd.DataFrame:
    """Drop comments, and the text that follows the last number."""
    body = body[[not cell.startswith("#") or is_error(cell) for cell in body[0]]]
    end = len(body)
    while end and not any(map(is_error, row := body.iloc[end - 1])):
        if end == 1 or any(re.match(r"\s*[\d.]", cell) for cell in row):
            break
        end -= 1
    return body.iloc[:end]


def _numbers(cells: pd.Series, path: Path) -> np.ndarray:
    cells = cells.map(lambda cell: _GROUP_MARK.sub("", plain(cell)))
    for row, cell in enumerate(cells):
        if not number_text(cell):
            problem = "is not a number. Give each row one, without thousands separators."
            raise cell_error(str(path), cells, row, problem)
    return parse_numbers(cells, str(path))


def _read_wide(table: Table, name: str | None) -> dict[str, Any]:
    """windpowerlib's table: speeds head the columns, and each turbine's row is in W."""
    source = table.sheet.name
    body = table.read(range(len(table.names)))
    types = body[0].map(plain)
    rows = body if len(body) == 1 else body[types.str.casefold() == str(name).casefold()]
    if len(rows) != 1:
        raise InputError(
            f"{source} has {len(body)} turbines. Choose with name= from {listing(types)}."
        )
    line, cells = rows.index[0], rows.iloc[0, 1:]
    speeds = parse_numbers(
        pd.Series(table.names[1:], [line - 1] * len(cells), name="speeds"), source
    )
    watts = parse_numbers(pd.Series(list(cells), [line] * len(cells), name=types[line]), source)
    if any(map(is_error, cells)) or not (watts > 50).any():
        raise InputError(f"{source}, line {line}: the row must hold power in W, or blanks.")
    known = ~np.isnan(watts)
    return {"name": types[line], "speeds": speeds[known], "power": watts[known] / 1e3}


def _read_pow(path: Path) -> dict[str, Any]:
    """A value a line: name, diameter, a spare, cut-out, cut-in, kW at 1 to 30 m/s, and remarks."""
    lines = [plain(cells[0]).strip('",') for _, cells in sheets(open_sources(path)[0])[-1].head]
    texts = [number_text(line) for line in lines[3:35]]
    count = [*texts, None].index(None)
    numbers = [float(text.replace(",", ".")) for text in texts[:count] if text]
    if count < 4 or count - 2 < min(numbers[0], 30):
        raise InputError(
            f"{path} is not a whole WindPower file: value {count + 4} is missing or no number. It "
            "needs a name, the diameter, a spare, cut-out, cut-in, then kW at 1 to 30 m/s."
        )
    cut_out, cut_in, *power = numbers
    speeds = np.arange(1.0, len(power) + 1)
    limits = {"cut_in": cut_in} | ({"cut_out": cut_out} if cut_out else {})
    return {"name": lines[0] or path.stem, "speeds": speeds, "power": power} | limits


def _grouped(
    cells: list[str], power: np.ndarray, speeds: np.ndarray, separator: str | None
) -> str | None:
    """Find a cell such as 1,500 that was read as 1.5 but stands for thousands."""
    order = np.argsort(speeds, kind="stable")
    collapsed = power[order] < np.maximum.accumulate(power[order]) / 20
    for at, fell in zip(order, collapsed, strict=True):
        if _THOUSANDS.fullmatch(cells[at]) and (fell or (separator == "," and "," in cells[at])):
            return cells[at]
    return None


def _power_scale(column: str, power: np.ndarray, path: Path, rated_power: float | None) -> float:
    """Return the kW in one unit of the power column."""
    name = plain(column)
    if unit := _POWER_UNIT.search(name):
        return _KILOWATTS[(unit[1] or unit[2] or "")[:1].lower() + "w"]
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


def _read_wtg(path: Path) -> dict[str, Any]:
    content: Any = open_sources(path)[0].content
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
    except (ElementTree.ParseError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a WAsP turbine file with a power table.") from error
    return stated
