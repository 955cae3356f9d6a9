"""What a file's preamble and its stamps' heading state: position, clock, units and gaps."""

import re

from bayeswind.data.clock import offset_name
from bayeswind.data.readers.cells import plain
from bayeswind.data.readers.headings import Heading
from bayeswind.data.units import stated_units

DECIMAL = r"([-+]?\d+(?:[.,]\d+)?)"
_HOURS = r"(\d\d?(?:[.,]\d+)?)(?::?(\d\d))?"
# Hours from UTC. Names with two meanings, such as IST, are left out.
_CLOCKS = {"MEZ": 1, "CET": 1, "EET": 2, "JST": 9, "AEST": 10, "EST": -5, "MST": -7, "PST": -8}
_US_CLOCKS = {"CST": -6, "AKST": -9, "HST": -10}
_END = r"(?i)(?<![a-z])(?:end|ending|ende|fin|fim)(?![a-z])|(?-i:[a-z]End\b)"


def as_text(rows: list[list[str]]) -> str:
    """Spell rows a line each, with " | " between their cells."""
    return "\n".join(" | ".join(filter(None, map(plain, row))) for row in rows)


def stated_position(text: str) -> dict[str, float]:
    """Find a position in decimal degrees."""
    position = {}
    for field, word, sides in (
        ("lat", "lat(?:itude?)?", "NS"),
        ("lon", "lon(?:g|gitude?)?", "EW"),
    ):
        # The look-ahead leaves degrees and minutes unread rather than cut short.
        pattern = (
            rf"\b{word}\b[ :=|]+([{sides}])? ?{DECIMAL}(?![ °]*[\d'.]|,\d)"
            rf" ?°? ?(?:([{sides}])(?:orth|outh|ast|est)?\b)?"
        )
        if not (match := re.search(pattern, text, re.IGNORECASE)):
            return {}
        degrees = float(match[2].replace(",", "."))
        side = (match[1] or match[3] or "").upper()
        position[field] = -abs(degrees) if side == sides[1] else degrees
    return position if any(position.values()) else {}  # loggers write 0, 0 for unknown


def stated_height(text: str) -> float | None:
    """Find the one height of measurement, in metres. A bare "height" may be the ground's."""
    label = r"\b(?:measurement|anemometer|sensor)[ _]height(?: .m.)?"
    found = set(re.findall(rf"(?im){label}[ :=|]+{DECIMAL} ?(m\b|ft\b|$)", text))
    if len(found) != 1:
        return None
    number, unit = found.pop()
    return float(number.replace(",", ".")) * (0.3048 if unit.lower() == "ft" else 1) or None


def stated_station(text: str) -> str | None:
    """Find the station's name."""
    label = r"Station Name:|SiteID \||ESTA\w+O:|# Turbine:"
    match = re.search(rf"(?im)^(?:{label})[ |]*([^|\n]+)", text)
    return match[1].strip() if match else None


def stated_zone(text: str, heading: str) -> str | None:
    """Find the stamps' clock in their heading or a preamble, as "UTC" or such as "-05:00"."""
    match = re.search(rf"(?i)(?:UTC|GMT) ?([-+]) ?{_HOURS}", heading)
    if not match and re.search(r"(?i)utc|\bgmt\b|universal", heading):
        return "UTC"
    for name, hours in (_CLOCKS | _US_CLOCKS).items():
        if re.search(rf"\b{name}\b" if name in _CLOCKS else rf"\| {name}$", heading):
            return offset_name(3600 * hours)
    match = match or re.search(
        r"(?im)(?:Data Timezone|Time sync|^\W*Time ?Zone|^\W*Zeitzone|\bUTC offset"
        r"|\b(?:times?|time ?stamps?)(?: are)? in|^Dates\b.* in)"
        rf"[ :=|]+\(?(?:UTC|GMT|(?<!in )(?=[-+\d])) ?(?:([-+]?) ?{_HOURS})?",
        text,
    )
    if not match:
        return None
    seconds = 3600 * float((match[2] or "0").replace(",", ".")) + 60 * int(match[3] or 0)
    return offset_name(-seconds if match[1] == "-" else seconds) if seconds <= 14 * 3600 else None


def stated_ends(text: str, heading: str) -> bool:
    """Say whether stamps are declared to mark the end of their period."""
    declared = r"(?i)time ?stamps?\b[^|\n.]{0,25}\bend of|time ?stamps? (indicate|mark)s? the end"
    return bool(re.search(declared, text) or re.search(_END, heading))


def stated_dayfirst(heading: str) -> bool | None:
    """Read the order of dates from a heading such as "Date (DD/MM/YYYY)"."""
    match = re.search(r"(?i)(?<![-/.a-z])(dd[-/.]mm|mm[-/.]dd)[-/.]yy", heading)
    return match[1].lower().startswith("d") if match else None


def stated_gaps(text: str) -> list[float]:
    """Find the numbers that are declared to mark a missing value."""
    label = r"missing(?: (?:data|values?))?|no ?data(?:[ _]value)?|(?:error|fill|invalid)[ _]?value"
    found = re.findall(rf"(?im)^\W*(?:{label})(?: code| flag)? ?[:=|][ |]*{DECIMAL}$", text)
    # "Missing values: 12" may as well be their count.
    return [float(n.replace(",", ".")) for n in found if re.fullmatch(r"-.*|([1-9])\1[\d.,]*", n)]


def legend(text: str, column: str) -> str:
    """Return what the preamble says of a column, as in "wdsp: Mean speed (kt)" or "p in kW"."""
    name = re.escape(column)
    line = re.search(rf"(?m)^#? ?{name}(?: ?[:=](.*)|(?<=\w{{3}}) (.*\))$)", text)
    if line:
        return line[1] or line[2] or ""
    unit = re.search(rf"(?<!\w){name} in ([^\s,|]+)", text)
    return unit[1] if unit else ""


def general_units(text: str) -> str | None:
    """Find units that are stated for all speeds, as in "Wind speed in knots"."""
    lines = [
        line
        for line in text.splitlines()
        if stated_units(line) and not re.search(r"(?i)gust|max|threshold|highest", line)
        if re.search(r"(?i)^\W*units?\b|\bspeeds?\b", line) or Heading(line).is_speed
    ]
    found = set(map(stated_units, lines))
    return found.pop() if len(found) == 1 else None


def other_subject(text: str) -> str | None:
    """Return a line which says that the table is not of mean speeds, unless another says it is."""
    lines = [Heading(line) for line in text.splitlines()]
    if any(line.is_speed for line in lines):
        return None
    # "Wind power study" and "50 MW farm" are titles, but "Output in MW" is a statement.
    unit = r"(?i)(?:\bin |[(\[]|units?\W+)(?:[km]wh?|°|deg|hpa|mm\b|%)|gusts?\b|wind dir|capacity f"
    return next(
        (
            line.name
            for line in lines
            if (re.search(unit, line.name) or (line.objection and line.quantity == "speed"))
            and not re.search(r"(?i)\blat|\blon", line.name)
        ),
        None,
    )
