"""What each known format adds to the general table reader."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayeswind.data.readers import layouts
from bayeswind.data.readers.cells import number_text
from bayeswind.data.readers.preamble import DECIMAL, as_text, stated_position
from bayeswind.data.readers.sheets import Row, Sheet
from bayeswind.data.readers.tables import Table, find_series
from bayeswind.errors import InputError

Positions: TypeAlias = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Format:
    """A publisher's conventions.

    Attributes
    ----------
    signature : str
        A pattern that the preamble and header match, with " | " between cells. With a `layout`,
        the first rows match it.
    speeds : tuple of str
        The columns that hold the mean speed, in capitals, best first, in `units`.
    direction : str
        The column of directions, if its name does not tell.
    layout : callable
        Rewrites the rows as those of a plain table.
    wide : bool
        Its columns may be sites.
    utc : bool
        Its stamps are always UTC.
    offsets : callable
        Gives each stamp's seconds from UTC.
    ending_hours : bool
        Its column of hours marks their ends.
    bad_codes : tuple of str
        The quality codes of values to leave out. None if its codes are not known.
    stations : callable
        Reads positions, and any `offset` from UTC in seconds, by site; "" is the only site.
    station_in_name : str
        A pattern that finds the station in the file's name.
    remark : str
        Said unless the user states what the stamps mark.
    """

    name: str
    signature: str
    speeds: tuple[str, ...] = ()
    units: str | None = None
    direction: str | None = None
    layout: Callable[[Iterator[Row]], Iterator[Row]] | None = None
    wide: bool = False
    utc: bool = False
    offsets: Callable[[pd.DatetimeIndex], np.ndarray] | None = None
    dayfirst: bool | None = None
    ending_hours: bool = False
    bad_codes: tuple[str, ...] | None = None
    stations: Callable[[Table], Positions] | None = None
    station_in_name: str | None = None
    remark: str = ""


def _knmi_stations(table: Table) -> Positions:
    row = rf"(?m)^#? ?(\d{{3}}):? {DECIMAL} {DECIMAL} {DECIMAL} (.+)$"
    return {
        site: {"lat": float(lat), "lon": float(lon), "name": name}
        for site, lon, lat, _, name in re.findall(row, as_text(table.preamble))
    }


def _open_meteo_stations(table: Table) -> Positions:
    fields = {"lat": "latitude", "lon": "longitude", "offset": "utc_offset_seconds"}
    names, *rows = [*dropwhile(lambda row: fields["offset"] not in row, table.preamble)] or [[]]
    places = [dict(zip(names, row, strict=False)) for row in rows]
    return {
        place.get("location_id", ""): {
            field: float(place[key].replace(",", ".")) for field, key in fields.items()
        }
        for place in places
        if all(number_text(place.get(key, "")) for key in fields.values())
    }


def _power_place(table: Table) -> Positions:
    """NASA POWER's local solar time is that of the nearest multiple of 15 degrees."""
    text = as_text(table.preamble)
    place = stated_position(text)
    if place and re.search(r"\bin LST\b", text):
        place["offset"] = 3600 * round(place["lon"] / 15)
    return {"": place}


def _zx_place(table: Table) -> Positions:
    cells = [row[table.names.index("GPS")] for row in table.sample] if "GPS" in table.names else []
    for cell in cells:
        if match := re.fullmatch(f"{DECIMAL} {DECIMAL}", cell.strip()):
            return {"": stated_position(f"lat {match[1]} lon {match[2]}")}
    return {}


_ENDS = "Such stamps usually mark the end of their period; stamps='end' moves them."
_ISD = Format(
    "NOAA ISD",
    r"\A(?=.*\bDATE\b).* \| WND\b",
    ("WIND SPEED",),
    "0.1 m/s",
    layout=layouts.isd_csv,
    utc=True,
    bad_codes=("2", "3", "6", "7"),
)
_PARAMETER_COLUMNS = ("date|time|datetime|timestamp", "parameter|variable|element", "value")
_SAM_NAME = "(?:temp|pres|dir|speed|velocity)[a-z]*"
FORMATS = (
    _ISD,
    replace(
        _ISD, signature=r"\A\d{4}\w{6}\d{17}\w[-+]\d{5}[-+]\d{6}[^|]{29}", layout=layouts.isd_fixed
    ),
    replace(
        _ISD,
        name="NOAA ISD-lite",
        signature=r"\A\d{4}( \| -?\d+){5} \| (-9999|[89]\d{3}|10\d{3})( \| -?\d+){5}$",
        layout=layouts.isd_lite,
        station_in_name=r"^\w{6}-\d{5}",
    ),
    Format(
        "EPW",
        r"\ALOCATION \|(.*\n){7}DATA PERIODS \|",
        ("WIND SPEED",),
        "m/s",
        layout=layouts.epw,
        ending_hours=True,
        remark="If this is a typical year, its months come from different years, and keep them.",
    ),
    Format(
        "SAM", rf"\A(.*\n){{1,2}}{_SAM_NAME}( \| {_SAM_NAME})+\n.*m/s.*\n\d", layout=layouts.srw
    ),
    Format("windpowerlib", r"\A.*\nheight( \| [\d.]+)+$", layout=layouts.heights_below_names),
    Format("Ammonit", r"\ADate/time \| .*;wind_speed;", layout=layouts.ammonit, remark=_ENDS),
    Format(
        "table of parameters",
        "^" + "".join(rf"(?=(.* \| )?({names})( \||$))" for names in _PARAMETER_COLUMNS),
        layout=layouts.parameters_in_rows,
        wide=True,
    ),
    Format("Campbell TOA5", r"\ATOA5\b", remark=_ENDS),
    Format("ZX lidar", r"\bTime sync:", dayfirst=True, bad_codes=(), stations=_zx_place),
    Format("Windcube", r"^ID System="),
    Format("Windographer", r"by Windographer|Time stamps indicate the"),
    Format("NRG", r"\bNRG |SymphoniePRO|^SDR \|"),
    Format("Greenbyte SCADA", r"exported by Greenbyte", ("WIND SPEED (M/S)",)),
    Format("NREL WIND Toolkit", r"\ASiteID \|"),
    Format("NREL MIDC", r"(Year \| DOY|DATE \(MM/DD/YYYY\)) \| [A-Z]{1,2}ST\b"),
    Format("NASA POWER", r"NASA/POWER", stations=_power_place),
    Format("Open-Meteo", r"utc_offset_seconds", stations=_open_meteo_stations),
    Format(
        "NDBC",
        r"^(YY)?YY \| MM \| DD \| hh \|.* W?SPD\b",
        ("WSPD", "SPD"),
        "m/s",
        utc=True,
        station_in_name=r"^(?=[a-z]*\d)[a-z\d]{5}(?=$|[hc]\d{4}$)",
    ),
    Format("Iowa Mesonet ASOS", r"^station \| valid \|.* sknt\b", ("SKNT",), "knots"),
    Format("BoM observations", r"^sort_order \| wmo\b", ("WIND_SPD_KMH", "WIND_SPD_KT")),
    Format("BoM", r"\bStation Number \|.*quality", dayfirst=True, bad_codes=("W", "S", "I")),
    Format("INMET", r"^Data\b[^|]* \| Hora \(?UTC", dayfirst=True),
    Format(
        "KNMI",
        r"STN \| YYYYMMDD",
        ("FG", "FH", "FF"),
        "0.1 m/s",
        utc=True,
        ending_hours=True,
        stations=_knmi_stations,
    ),
    Format("Met Éireann", r"\| ind \|.* wdsp\b|^wdsp:", ("WDSP",), "knots", utc=True),
    Format("DWD daily", r"^(?=.*\bMESS_DATUM\b).*\bFM\b", ("FM",), "m/s"),
    Format(
        "DWD 10-minute",
        r"^(?=.*\bMESS_DATUM\b).*\bFF_10\b",
        ("FF_10",),
        "m/s",
        offsets=lambda times: np.where(times.year < 2000, 3600, 0),  # MEZ, then UTC
        remark=_ENDS,
    ),
    Format("DWD", r"\bMESS_DATUM\b", ("F", "FF"), "m/s", direction="D", remark=_ENDS),
)
PLAIN = Format("table", "", wide=True)


def recognise(candidates: list[Sheet]) -> tuple[Table, Format]:
    """Find the table among the ways to split a file, and name its format from its content."""
    for sheet in candidates:
        text = as_text([cells for _, cells in sheet.head[:9]])
        for style in FORMATS:
            if style.layout and re.search(style.signature, text, re.M | re.I):
                return find_series([_rewritten(sheet, style.layout)]), style
    table = find_series(candidates)
    text = as_text([*table.preamble, table.names])
    known = (f for f in FORMATS if not f.layout and re.search(f.signature, text, re.M | re.I))
    return table, next(known, PLAIN)


def _rewritten(sheet: Sheet, layout: Callable[[Iterator[Row]], Iterator[Row]]) -> Sheet:
    try:
        rows = list(layout(row for row in sheet.rows() if "".join(row[1]).strip()))
    except InputError as error:
        raise InputError(f"{sheet.name}: {str(error).removeprefix(sheet.name + ', ')}") from error
    return replace(sheet, rows=lambda: iter(rows), separator="\t")
