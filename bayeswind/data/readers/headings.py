"""What a column's heading says of it: quantity, statistic, units and height."""

import re
from dataclasses import dataclass
from functools import cached_property

from bayeswind.data.readers import vocabulary
from bayeswind.data.readers.cells import plain
from bayeswind.data.readers.vocabulary import QUANTITIES, STATISTICS, first_match, words_of
from bayeswind.data.units import stated_units

_NUMBER = r"(\d+(?:\.\d+|,\d\d?)?)"
_METRES = rf"{_NUMBER} ?(?:m(?![a-z/]| ?s-1)|M(?![A-Za-z/])|[Mm]et(?:er|re|ro)s?\b|米)"
_FEET = rf"{_NUMBER} ?(?:ft|feet)\b(?!/)"


@dataclass(frozen=True)
class Heading:
    """A column's name, with what the rows below it, a legend or a variable's attributes add."""

    name: str
    subtitle: str = ""
    legend: str = ""

    @cached_property
    def words(self) -> list[str]:
        return words_of(f"{self.name} {self.subtitle}")

    @cached_property
    def quantity(self) -> str:
        """A key of `QUANTITIES`, or "" if none is named, as with a station's name."""
        named = first_match(QUANTITIES, self.words)
        if named in ("speed", "direction") and vocabulary.NOT_THE_WIND.search(" ".join(self.words)):
            return "other"
        if named == "direction" and "nacelle" in self.words and "wind" not in self.words:
            return "other"
        if named:
            return named
        if short := re.fullmatch(r"([TP])_?\d+[mM]", self.label):
            return {"T": "temperature", "P": "pressure"}[short[1]]
        unit = self.unit_text.lower()
        own = [word for word in self.words if not vocabulary.FILLER.fullmatch(word)]
        windy = any(map(vocabulary.WIND.fullmatch, own))
        for quantity, units in vocabulary.UNITS.items():
            if units.fullmatch(unit):  # degrees alone may be a tilt or a bearing
                return quantity if windy or quantity != "direction" else "other"
        in_company = windy or stated_units(self.unit_text) or re.search(_METRES, self.name)
        if in_company and any(map(vocabulary.SHORT_SPEED.fullmatch, own)):
            return "speed"
        if windy and all(map(vocabulary.WIND.fullmatch, own)):
            return "speed"
        # A legend can rule a column out. It cannot rule it in, as it may describe a station.
        explained = first_match(QUANTITIES, words_of(self.legend))
        return "" if explained == "speed" else explained

    @cached_property
    def statistic(self) -> str:
        """A key of `STATISTICS`, or "mean"."""
        explained = [] if first_match(QUANTITIES, self.words) else words_of(self.legend)
        return first_match(STATISTICS, self.words + explained) or "mean"

    @property
    def is_speed(self) -> bool:
        """It names the mean wind speed."""
        return self.quantity == "speed" and self.statistic == "mean"

    @property
    def objection(self) -> str:
        """What it is, such as "direction" or "maximum", if it cannot be a mean wind speed."""
        if self.quantity not in ("", "speed"):
            return self.quantity.replace("other", "another quantity")
        return "" if self.statistic == "mean" else self.statistic.replace("other", "another")

    @property
    def unit_text(self) -> str:
        """Its unit as it is written, whatever the quantity."""
        bracketed = re.findall(
            r"[(\[] ?([^()\[\]]+?) ?[)\]]", plain(f"{self.name} {self.subtitle}")
        )
        last = re.search(r"_(deg\w*|[CFK]|[hk]?Pa|mb|mbar|%|V)$", self.name, re.IGNORECASE)
        below = re.sub(r"(?i)\b(avg|smp|std|max|min|tot|wvc)\b", "", self.subtitle).strip()
        suffix = last[1] if last and (len(last[1]) > 1 or self.name.count("_") > 2) else ""
        return bracketed[-1] if bracketed else below or suffix

    @property
    def units(self) -> str | None:
        """The standard name of its unit of speed."""
        name = plain(self.name)
        if self.quantity != "speed" and not re.search(r"[(\[]", name):
            name = re.sub(r"(?i)(?<![a-z])(ms|kn|kt)(?![a-z])", "", name)  # may be a site's code
        return stated_units(self.subtitle) or stated_units(name) or stated_units(self.legend)

    @property
    def label(self) -> str:
        """The name without units of speed in brackets."""
        match = re.fullmatch(r"(.+?) ?[(\[（]([^()]*)[)\]）]", self.name)
        return match[1] if match and stated_units(plain(match[2])) else self.name

    @cached_property
    def height(self) -> float | None:
        """Metres above the ground, as in "Spd80mN" or "u100"."""
        label, scale = plain(self.label), 1.0
        match = re.fullmatch(r"(?i)(?:u|v|si|ws|wd)(10|50|100|200)m?", label)
        if self.quantity or component(self.name) or self.statistic != "mean":
            match = match or re.search(_METRES, label) or re.search(rf"\bat {_METRES}", self.legend)
            if not match and (match := re.search(_FEET, label)):
                scale = 0.3048
        height = scale * float(match[1].replace(",", ".")) if match else 0.0
        return height if 0.1 <= height <= 1000 else None


def component(name: str) -> str | None:
    """Return the name of the northward wind that goes with this eastward one, if it is one."""
    if re.fullmatch(r"(?i)u(_?\d+m?|_?wi?nd.*|as?|grd.*|_component.*)?( ?[(\[].*)?|x_wind.*", name):
        return {"u": "v", "U": "V", "x": "y", "X": "Y"}[name[0]] + name[1:]
    if "u_component" in name or "wind_u" in name:
        return name.replace("u_component", "v_component").replace("wind_u", "wind_v")
    return name.replace("eastward", "northward") if "eastward_wind" in name else None
