"""Tell from their names which columns or variables hold mean wind speeds."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TypeAlias

from bayeswind.data.readers.cells import plain
from bayeswind.data.stations import listing
from bayeswind.data.units import stated_units
from bayeswind.errors import InputError

Column: TypeAlias = str | list[str] | tuple[str, str]

_WIND = r"(?:wind|ws|speed|spd|windspeed)"
_SPEED = re.compile(
    r"(?:wind|w|mean|avg)?(?:speed|spd)s?(?:avg|mean)?|ws(?:avg|mean)?|wdsp|wsp|sknt|ff|anem(?:ometer)?"
    r"|velocity|(?:wind)?(?:geschwindigkeit|snelheid)|vitesse|velocidad"
)
_NOT_MEAN = re.compile(
    rf"{_WIND}?(?:gusts?|gst|max|maximum|min|minimum|peak|highest|lowest|std|stdev|stddev|sd|sigma"
    rf"|deviation|dir|direction|ti|turbulence|vertical|friction|böe|böen|rafale|windstoot){_WIND}?"
    r"|wd|wdir|dd|fx|fxx|drct|(?:wind)?richtung|flag|quality|qc|count|samples|chill"
)
_OTHER = re.compile(
    r"temp|temperature|temperatur|pressure|pres|humidity|rh|rain|rainfall|precip|precipitation"
    r"|power|kw|hpa|degc|deg|degrees|volts|battery|batt|density|radiation"
)
_FILLER = re.compile(r"wind|mean|avg|average|daily|hourly|at|in|[a-z]|ms|km|kmh|mph|knots|kts?|sfc")


@dataclass(frozen=True)
class Heading:
    """A column's name, with what the rows below it or a variable's attributes add."""

    name: str
    subtitle: str = ""
    legend: str = ""

    @property
    def words(self) -> list[str]:
        """Its words in lower case: "Spd80mNStd" has spd, m, n and std."""
        text = plain(f"{self.name} {self.subtitle}")
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text).lower()
        if re.search(r"mean|avg|average", text):
            text = re.sub(r"\d[-_ ]?min", "", text)  # "10 min mean" is no minimum
        return re.findall(r"[^\W\d_]+", text)

    @property
    def names_speed(self) -> bool:
        words = self.words
        bare = "wind" in words and all(map(_FILLER.fullmatch, words))
        return bare or any(map(_SPEED.fullmatch, words))

    @property
    def not_mean(self) -> bool:
        """It is a gust, a maximum, a spread or a direction."""
        return any(map(_NOT_MEAN.fullmatch, self.words))

    @property
    def other_quantity(self) -> bool:
        return self.not_mean or any(map(_OTHER.fullmatch, self.words))

    @property
    def units(self) -> str | None:
        name = plain(self.name)
        if not self.names_speed and not re.search(r"[(\[]", name):
            name = re.sub(r"(?i)(?<![a-z])(ms|kn|kt)(?![a-z])", "", name)  # may be a site's code
        return stated_units(self.subtitle) or stated_units(name) or stated_units(self.legend)

    @property
    def label(self) -> str:
        """The name without units in brackets."""
        match = re.fullmatch(r"(.+?) ?[(\[（]([^()]*)[)\]）]", self.name)
        return match[1] if match and stated_units(plain(match[2])) else self.name

    @property
    def height(self) -> float | None:
        """Metres above the ground, as in "Spd80mN" or "u100"."""
        match = re.fullmatch(r"(?i)(?:u|v|si|ws)(10|50|100|200)m?", self.label)
        if self.names_speed or component(self.name):
            metres = r"(\d+(?:\.\d+|,\d\d?)?) ?(?:m(?![a-z/]| ?s-1)|M$)"
            match = match or re.search(metres, self.label)
        height = float(match[1].replace(",", ".")) if match else 0.0
        return height if 0.1 <= height <= 1000 else None


def component(name: str) -> str | None:
    """Return the name of the northward wind that goes with this eastward one, if it is one."""
    if re.fullmatch(r"(?i)u(\d+m?|_?wi?nd.*|as?|grd.*|_component.*)?( ?[(\[].*)?", name):
        return {"u": "v", "U": "V"}[name[0]] + name[1:]
    return name.replace("eastward", "northward") if "eastward_wind" in name else None


def choose(
    headings: Sequence[Heading],
    wanted: Column | None,
    source: str,
    *,
    wide: bool,
    near_height: float | None,
) -> list[tuple[int, ...]]:
    """Return the positions of each speed, or of each pair of components.

    With `wide`, a table that names no quantity at all is taken to have a column for each site.
    """
    if isinstance(wanted, tuple):
        pair = tuple(at for name in wanted for at in matching(headings, name, source))
        if len(pair) != 2 or pair[0] == pair[1]:
            raise InputError("A tuple of columns means (u, v). Give several speeds as a list.")
        return [pair]
    if wanted is not None:
        names = [wanted] if isinstance(wanted, str | int) else wanted
        found = [at for name in names for at in matching(headings, name, source)]
        if not found:
            raise InputError("Name at least one column.")
        return [(at,) for at in dict.fromkeys(found)]
    names = [heading.name for heading in headings]
    pairs = [(at, names.index(v)) for at, n in enumerate(names) if (v := component(n)) in names]
    parts = {at for pair in pairs for at in pair}
    parts |= {at for at, name in enumerate(names) if re.fullmatch(r"[uv]100?|[UV]\d+M", name)}
    means = [at for at, h in enumerate(headings) if not h.other_quantity and at not in parts]
    choices: list[tuple[int, ...]] = [(at,) for at in means if headings[at].names_speed]
    choices = choices or [*pairs]
    if wide and not choices and means:
        if len(means) == len(headings):
            return [(at,) for at in means]
        choices = [(at,) for at in means if headings[at].units]
    if len(choices) == 1:
        return choices
    levels = {headings[choice[0]].height or 0.0: choice for choice in choices}
    if near_height and len(levels) == len(choices) > 1 and all(levels):
        return [levels[min(levels, key=lambda level: abs(math.log(level / near_height)))]]
    spelt = [",".join(names[at] for at in choice) for choice in choices]
    problem = "several columns that could be" if choices else "no column that is plainly"
    raise InputError(
        f"{source} has {problem} the mean wind speed. "
        f"Choose with column= from {listing(spelt or names, 30) or 'it has none with numbers'}."
    )


def matching(headings: Sequence[Heading], wanted: object, source: str) -> list[int]:
    """Find a column by name, or several by a pattern such as "Spd*mN"."""
    name = str(wanted)
    key = plain(name).casefold()
    for test in (
        lambda h: h.name == name,
        lambda h: key in (plain(h.name).casefold(), plain(h.label).casefold()),
    ):
        found = [at for at, heading in enumerate(headings) if test(heading)]
        if len(found) > 1:
            raise InputError(f"{source} has {len(found)} columns named {name!r}. Rename them.")
        if found:
            return found
    for spelt in ([h.name for h in headings], [h.label for h in headings]):
        if found := [at for at, text in enumerate(spelt) if fnmatchcase(text.casefold(), key)]:
            return found
    likely = sorted(headings, key=lambda h: (not h.names_speed, h.not_mean))
    raise InputError(f"{source} has no column {name!r}. It has {listing(h.name for h in likely)}.")
