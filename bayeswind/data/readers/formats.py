"""What each known format adds to the general table reader, and what a preamble states."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any, TypeAlias

from bayeswind.data.readers.cells import number_text, plain
from bayeswind.data.readers.tables import Table
from bayeswind.data.units import stated_units

Positions: TypeAlias = dict[str, dict[str, Any]]

_DECIMAL = r"([-+]?\d+(?:[.,]\d+)?)"
_HOURS = r"(\d\d?(?:\.\d+)?)(?::?(\d\d))?"


def _no_stations(table: Table) -> Positions:
    return {}


@dataclass(frozen=True)
class Format:
    """A publisher's conventions.

    Attributes
    ----------
    signature : str
        A pattern that the preamble and header match.
    speeds : tuple of str
        The columns that hold the mean speed, in capitals, best first, in `units`.
    utc : bool
        Its stamps are always UTC.
    ending_hours : bool
        Its column of hours counts 1 to 24, each the end of its hour.
    stations : callable
        Reads positions, by site, from a table in the preamble.
    remark : str
        Said unless the user states what the stamps mark.
    """

    name: str
    signature: str
    speeds: tuple[str, ...] = ()
    units: str | None = None
    utc: bool = False
    ending_hours: bool = False
    stations: Callable[[Table], Positions] = _no_stations
    remark: str = ""


def _knmi_stations(table: Table) -> Positions:
    row = rf"(?m)^#? ?(\d{{3}}):? {_DECIMAL} {_DECIMAL} {_DECIMAL} (.+)$"
    return {
        site: {"lat": float(lat), "lon": float(lon), "name": name}
        for site, lon, lat, _, name in re.findall(row, preamble_text(table))
    }


def _open_meteo_rows(table: Table) -> list[dict[str, str]]:
    rows = list(dropwhile(lambda row: "utc_offset_seconds" not in row, table.preamble))
    records = [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    return [r for r in records if all(number_text(r.get(k, "")) for k in ("latitude", "longitude"))]


def _open_meteo_stations(table: Table) -> Positions:
    return {
        row.get("location_id", ""): {
            "lat": float(row["latitude"].replace(",", ".")),
            "lon": float(row["longitude"].replace(",", ".")),
        }
        for row in _open_meteo_rows(table)
    }


_ENDS = "Such stamps usually mark the end of their period; stamps='end' moves them."
FORMATS = (
    Format("Campbell TOA5", r"\ATOA5\b", remark=_ENDS),
    Format("Windographer", r"by Windographer|Time stamps indicate the"),
    Format("NRG", r"\bNRG |SymphoniePRO|^SDR \|"),
    Format("NREL WIND Toolkit", r"\ASiteID \|"),
    Format("Open-Meteo", r"utc_offset_seconds", stations=_open_meteo_stations),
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
    Format("DWD", r"\bMESS_DATUM\b", ("F", "FF", "FF_10"), "m/s", remark=_ENDS),
)
PLAIN = Format("table", "")


def preamble_text(table: Table) -> str:
    """Return the preamble, a line a row, with " | " between its cells."""
    return "\n".join(" | ".join(filter(None, map(plain, row))) for row in table.preamble)


def recognise(table: Table) -> Format:
    """Name a table's format from its content."""
    text = f"{preamble_text(table)}\n{' | '.join(table.names)}"
    return next((f for f in FORMATS if re.search(f.signature, text, re.M | re.I)), PLAIN)


def stated_position(text: str) -> dict[str, float]:
    """Find a position in decimal degrees in a preamble."""
    position = {}
    for field, word, sides in (("lat", "lat(?:itude)?", "NS"), ("lon", "lon(?:g|gitude)?", "EW")):
        # The look-ahead leaves degrees and minutes unread rather than cut short.
        pattern = (
            rf"\b{word}\b[ :=|]+([{sides}])? ?{_DECIMAL}(?![ °]*[\d'.]|,\d)"
            rf" ?°? ?(?:([{sides}])(?:orth|outh|ast|est)?\b)?"
        )
        if not (match := re.search(pattern, text, re.IGNORECASE)):
            return {}
        degrees = float(match[2].replace(",", "."))
        side = (match[1] or match[3] or "").upper()
        position[field] = -abs(degrees) if side == sides[1] else degrees
    return position if any(position.values()) else {}  # loggers write 0, 0 for unknown


def stated_station(text: str) -> str | None:
    """Find the station's name in a preamble."""
    match = re.search(r"(?im)^(?:Station Name:|SiteID \|)[ |]*([^|\n]+)", text)
    return match[1].strip() if match else None


def stated_zone(table: Table, text: str, heading: str) -> str | None:
    """Find the stamps' clock in their heading or a preamble, as "UTC" or such as "-05:00"."""
    match = re.search(rf"(?i)(?:UTC|GMT) ?([-+]) ?{_HOURS}", heading)
    if not match and "utc" in heading.lower():
        return "UTC"
    offsets = {row.get("utc_offset_seconds", "") for row in _open_meteo_rows(table)}
    if not match and len(offsets) == 1 and re.fullmatch(r"-?\d+", offset := offsets.pop()):
        minutes = int(offset) // 60
    elif match := match or re.search(
        r"(?im)(?:Data Timezone|^\W*Time ?Zone)[ :=|]+\(?(?:UTC|GMT|(?=[-+\d])) ?"
        rf"(?:([-+]?) ?{_HOURS})?",
        text,
    ):
        minutes = round(60 * float(match[2] or 0)) + int(match[3] or 0)
        minutes *= -1 if match[1] == "-" else 1
    else:
        return None
    hours, rest = divmod(abs(minutes), 60)
    return f"{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}" if minutes else "UTC"


def stated_ends(text: str) -> bool:
    """Say whether the preamble declares that stamps mark the end of their period."""
    return bool(re.search(r"(?i)time ?stamps? (indicate|mark)s? the end", text))


def legend(text: str, column: str) -> str:
    """Return the preamble's line that explains a column, such as "wdsp: Mean speed (kt)"."""
    match = re.search(rf"(?m)^#? ?{re.escape(column)} ?[:=](.*)", text)
    return match[1] if match else ""


def general_units(text: str) -> str | None:
    """Find units that the preamble states for all speeds, as in "Wind speed in knots"."""
    lines = re.findall(r"(?im)^\W*units?\b.*|^.*\bspeeds?\b.*", text)
    about_means = [s for s in lines if not re.search(r"(?i)gust|max|threshold|highest", s)]
    found = {stated_units(line) for line in about_means} - {None}
    return found.pop() if len(found) == 1 else None
