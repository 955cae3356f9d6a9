"""A turbine at a fitted site: from speeds at the mast to power, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayeswind.errors import InputError
from bayeswind.power.options import EnergyOptions, plan_conversion
from bayeswind.power.turbine import Turbine

_OPTIONS = ("hub_height", "height", "shear", "roughness", "air_density", "losses")
_FULL = 0.995  # of the curve's top, as for the rated speed


@dataclass(frozen=True)
class SiteTurbine:
    """`lift` is the speed at the hub over that at the mast; `kept` is what losses leave."""

    turbine: Turbine
    air_density: float
    lift: float
    kept: float

    @property
    def thresholds(self) -> Sequence[float]:
        """The cut-in, rated and cut-out speeds at the mast, in m/s."""
        at_hub = self.turbine.cut_in, self.turbine.rated_speed, self.turbine.cut_out
        return [speed / self.lift for speed in at_hub]

    def power(self, speeds: np.ndarray) -> np.ndarray:
        """Return kW at speeds at the mast."""
        return self.kept * self.turbine.power(speeds * self.lift, self.air_density)

    def chances(self, speeds: np.ndarray) -> dict[str, np.ndarray]:
        """Return the share of draws, along axis 0, in each regime."""
        power, cut_out = self.power(speeds), self.turbine.cut_out / self.lift
        full = power >= _FULL * self.power(np.linspace(0, cut_out, 200)).max()
        regimes = {"none": power <= 0, "some": (power > 0) & ~full, "full": full}
        regimes["cut_out"] = speeds > cut_out
        return {f"chance_{name}": inside.mean(axis=0) for name, inside in regimes.items()}


def site_turbines(
    wind: xr.DataArray, turbine: Any, energy: Mapping[str, Any]
) -> tuple[list[SiteTurbine], list[str]]:
    """Place the turbine, if any, at each site; and list what had to be assumed."""
    if unknown := sorted(set(energy) - set(_OPTIONS)):
        raise InputError(
            f"There is no argument {unknown[0]!r}. A turbine takes {', '.join(_OPTIONS)}."
        )
    if turbine is None:
        if any(value is not None for value in energy.values()):
            raise InputError(f"{', '.join(energy)} can only be used with a turbine. Give one.")
        return [], []
    machine = turbine if isinstance(turbine, Turbine) else Turbine(turbine)
    options, machines, notes = EnergyOptions(machine, **energy), [], []
    for site in range(wind.sizes["site"]):
        conversion, assumed = plan_conversion(options, wind.isel(site=[site]))
        median = conversion.factors(np.zeros((1, len(conversion.sources))))
        machines.append(
            SiteTurbine(machine, conversion.air_density, median.speed[0], median.energy[0])
        )
        notes += [note for note in assumed if note not in notes]
    return machines, notes
