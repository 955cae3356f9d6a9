"""From speeds at the mast to the quantities that an assessment reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bayeswind.power.air import STANDARD_DENSITY
from bayeswind.power.shear import log_law, power_law
from bayeswind.power.turbine import Turbine
from bayeswind.power.uncertain import at_scores
from bayeswind.power.variation import SmoothedCurve, mean_cube, paper_mean_cube

UNITS = {
    "mean_speed": "m/s",
    "power_density": "W/m²",
    "mean_power": "kW",
    "annual_energy": "MWh",
    "capacity_factor": "",
}
HOURS_A_YEAR = 8766.0


class Source(NamedTuple):
    """One input from outside the wind model.

    Attributes
    ----------
    name : str
    kind : str
        ``shear`` (exponent), ``roughness`` (m), ``variation`` (k, m/s), ``speed``, ``energy``
        or ``shape`` (factors), or ``loss`` (share).
    table : list of float
        Its quantiles, from `quantile_table`.
    origin : str
        Where it came from, in words.
    """

    name: str
    kind: str
    table: list[float]
    origin: str = "given"


class Factors(NamedTuple):
    """What the sources amount to in each draw. `variation` is k at the mast, or None."""

    speed: np.ndarray
    cube: np.ndarray
    energy: np.ndarray
    variation: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Conversion:
    """Everything between a site's speeds and its energy. `plan_conversion` makes one."""

    turbine: Turbine | None = None
    air_density: float = STANDARD_DENSITY
    height: float | None = None
    hub_height: float | None = None
    paper_formula: bool = False
    sources: tuple[Source, ...] = ()

    @property
    def quantities(self) -> tuple[str, ...]:
        """Names of the quantities that can be computed."""
        return tuple(UNITS)[: 2 if self.turbine is None else None]

    def factors(self, scores: np.ndarray) -> Factors:
        """Combine the sources, given their standard normal scores by (draw, source)."""
        speed, cube, energy = np.ones((3, len(scores)))
        variation = None
        for source, score in zip(self.sources, scores.T, strict=True):
            value = at_scores(source.table, score)
            if source.kind in ("shear", "roughness"):
                assert self.height is not None and self.hub_height is not None
                law = power_law if source.kind == "shear" else log_law
                speed *= law(self.height, self.hub_height, value)
            elif source.kind == "speed":
                speed *= value
            elif source.kind == "shape":
                # At one mean speed, a longer tail raises the cube and lowers a turbine's output.
                cube *= value
                energy /= value
            elif source.kind == "variation":
                variation = value
            else:
                energy *= 1 - value if source.kind == "loss" else value
        return Factors(speed, cube, energy, variation)

    def step_means(self, quantity: str, speeds: np.ndarray, factors: Factors) -> np.ndarray:
        """Return a quantity's mean over steps with these mean speeds at the mast, (draw, ...)."""
        by_draw = (slice(None), *[None] * (speeds.ndim - 1))
        scale = factors.speed[by_draw]
        at_hub = speeds * scale
        # Scaling speeds by s scales their variance k m to (k s) (m s).
        spread = None if factors.variation is None else factors.variation[by_draw] * scale
        if quantity == "mean_speed":
            return at_hub
        if quantity == "power_density":
            if self.paper_formula:
                cube = paper_mean_cube(speeds) * scale**3
            else:
                cube = at_hub**3 if spread is None else mean_cube(at_hub, spread)
            return cube * (self.air_density / 2 * factors.cube[by_draw])
        assert self.turbine is not None
        if spread is None:
            kilowatts = self.turbine.power(at_hub, self.air_density)
        else:
            kilowatts = self._curve(at_hub, spread)
        return kilowatts * (factors.energy[by_draw] * self.per_kilowatt(quantity))

    def per_kilowatt(self, quantity: str) -> float:
        """Return how much of a turbine's quantity one kW of mean power is."""
        assert self.turbine is not None
        return {
            "mean_power": 1.0,
            "annual_energy": HOURS_A_YEAR / 1000,
            "capacity_factor": 1 / self.turbine.rated_power,
        }[quantity]

    @cached_property
    def _curve(self) -> SmoothedCurve:
        assert self.turbine is not None
        return SmoothedCurve(self.turbine, self.air_density)

    def describe(self) -> dict[str, Any]:
        """Return the settings for a reader: each source by its median and 95% range."""
        sources = []
        for source in self.sources:
            lower, median, upper = at_scores(source.table, [-1.96, 0, 1.96]).tolist()
            about = {"name": source.name, "kind": source.kind, "origin": source.origin}
            sources.append(about | {"median": median, "lower": lower, "upper": upper})
        return self.to_dict() | {"turbine": self.turbine and self.turbine.name, "sources": sources}

    def to_dict(self) -> dict[str, Any]:
        """Return the conversion as JSON data."""
        return {
            "turbine": None if self.turbine is None else self.turbine.to_dict(),
            "air_density": self.air_density,
            "height": self.height,
            "hub_height": self.hub_height,
            "paper_formula": self.paper_formula,
            "sources": [source._asdict() for source in self.sources],
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a conversion from `to_dict`."""
        rebuilt: dict[str, Any] = {
            "turbine": fields["turbine"] and Turbine.from_dict(fields["turbine"]),
            "sources": tuple(Source(**source) for source in fields["sources"]),
        }
        return cls(**{**fields, **rebuilt})
