"""The quantities that a prior can be about, and their units."""

from typing import NamedTuple

from bayeswind.data.units import METRES_PER_SECOND, standard_units
from bayeswind.errors import InputError


class Quantity(NamedTuple):
    label: str
    unit: str
    #: Roughly the power of mean speed that it goes with.
    exponent: float
    #: Every accepted unit, in units of `unit`.
    units: dict[str, float]


QUANTITIES = {
    "mean_speed": Quantity("mean speed", "m/s", 1, METRES_PER_SECOND),
    "power_density": Quantity("power density", "W/m²", 3, {"W/m²": 1, "W/m2": 1, "kW/m2": 1e3}),
    "mean_power": Quantity("mean power", "kW", 2, {"kW": 1, "MW": 1e3}),
    "annual_energy": Quantity("annual energy", "MWh", 2, {"MWh": 1, "kWh": 1e-3, "GWh": 1e3}),
}


def check_quantity(quantity: object) -> str:
    """Return `quantity` if a prior can be about it."""
    if not isinstance(quantity, str) or quantity not in QUANTITIES:
        raise InputError(
            f"A prior's quantity must be one of {', '.join(QUANTITIES)}; got {quantity!r}."
        )
    return quantity


def unit_factor(quantity: str, units: object) -> float:
    """What a value in `units` is multiplied by to be in the quantity's own unit."""
    known = QUANTITIES[quantity].units
    if quantity == "mean_speed":
        return known[standard_units(str(units))]
    for name, factor in known.items():
        if str(units).strip().lower() == name.lower():
            return factor
    raise InputError(f"A prior on {quantity} can be in {', '.join(known)}; got {units!r}.")
