"""Units of wind speed, as people and files spell them."""

import re

from bayeswind.errors import InputError

METRES_PER_SECOND = {
    "m/s": 1.0,
    "knots": 1852 / 3600,
    "mph": 0.44704,
    "km/h": 1 / 3.6,
    "0.1 m/s": 0.1,
    "0.1 knots": 185.2 / 3600,
    "0.1 km/h": 0.1 / 3.6,
    "0.1 mph": 0.044704,
    "ft/s": 0.3048,
}

_METRE = r"(?:m|met(?:er|re)s?)"
_PER_SECOND = r"(?:(?:\s*/\s*|[\s_]per[\s_])(?:s|secs?|seconds?)|[\s.·]?s(?:\^|\*\*)?(?:-1|⁻¹))"
_PER_HOUR = r"(?:(?:\s*/\s*|[\s_]per[\s_])(?:h|hr|hour)|[\s.·]?h(?:\^|\*\*)?(?:-1|⁻¹))"
_SPELLINGS = {
    "km/h": rf"(?:km|kilomet(?:er|re)s?){_PER_HOUR}|kmh|kph|kmph|km_h",
    "mph": rf"(?:mi|miles?){_PER_HOUR}|mph|mp/h",
    "ft/s": rf"(?:ft|feet){_PER_SECOND}",
    "knots": r"knots?|kts?|kn|knoten|knopen|nudos|n[oœ]e?uds|nós",
    "m/s": rf"{_METRE}{_PER_SECOND}|mps|ms|m_s|м/с|米/秒",
}
_TENTHS = r"(?<!\d)0[.,]1[\s_]*|1/10\s*|tenths?[\s_](?:of[\s_])?(?:an?[\s_])?"
_PATTERNS = {
    unit: re.compile(rf"(?<![a-z/])({_TENTHS})?(?:{spelling})(?![a-z])", re.IGNORECASE)
    for unit, spelling in _SPELLINGS.items()
}
_SCALE_BEFORE = re.compile(r"(?:0[.,]0+1|1/100+|(?<!\d)10(?:\^|\*\*)?-[1-3])[\s_]*$")
_SCALE_AFTER = re.compile(r"\s*[x×*]\s*(?:10|0[.,]0*1)", re.IGNORECASE)


def stated_units(text: str) -> str | None:
    """Find a unit of speed within a header or a description, and return its standard name."""
    for unit, pattern in _PATTERNS.items():
        for match in pattern.finditer(text):
            # In "Spd80mS" these letters are a height and a boom's bearing.
            if match[0] in ("mS", "m_S") or (
                match[0].lower() in ("ms", "m_s") and text[: match.start()][-1:].isdigit()
            ):
                continue
            # "0.01 m/s" and "m/s x 10" are not m/s, so the user has to say what they are.
            if _SCALE_BEFORE.search(text[: match.start()]) or _SCALE_AFTER.match(text, match.end()):
                return None
            name = f"0.1 {unit}" if match[1] else unit
            return name if name in METRES_PER_SECOND else None
    return None


def standard_units(units: str) -> str:
    """Return the standard name of a unit of speed, or raise and list the choices."""
    text = str(units).strip()
    if text.lower() in ("tenths", "dm/s"):
        return "0.1 m/s"
    if any(pattern.fullmatch(text) for pattern in _PATTERNS.values()) and (
        name := stated_units(text)
    ):
        return name
    raise InputError(
        f"{units!r} is not a unit of wind speed. Choose from: {', '.join(METRES_PER_SECOND)}."
    )


def unit_factor(units: str) -> float:
    """Return the m/s in one of these units."""
    return METRES_PER_SECOND[standard_units(units)]
