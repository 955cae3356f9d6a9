"""The energy arguments of `assess`, checked and settled into a `Conversion`."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.wind import as_wind
from bayeswind.errors import InputError
from bayeswind.power.air import STANDARD_DENSITY, air_density, checked_density
from bayeswind.power.checks import height, number
from bayeswind.power.conversion import Conversion, Source
from bayeswind.power.shear import DEFAULT_SHEAR, estimate_shear, matching_roughness
from bayeswind.power.turbine import Turbine
from bayeswind.power.uncertain import SCORES, quantile_table
from bayeswind.power.variation import learn_coefficient

# What is left of the error in power once mean speed and the variation within days are accounted
# for: no model has the shape of the distribution quite right. From the Dutch hourly stations.
_SHAPE_SD = 0.011
FROM_MAST = "learnt from the mast"


@dataclass(frozen=True, eq=False)
class EnergyOptions:
    """The arguments as the user gave them; `assess` documents each."""

    turbine: Any = None
    hub_height: Any = None
    height: Any = None
    shear: Any = None
    roughness: Any = None
    air_density: Any = None
    elevation: Any = None
    temperature: Any = None
    variation: Any = None
    losses: Any = None
    speed_uncertainty: Any = None
    energy_uncertainty: Any = None

    def machine(self) -> Turbine | None:
        """Return the turbine, if there is one."""
        known = self.turbine is None or isinstance(self.turbine, Turbine)
        return self.turbine if known else Turbine(self.turbine)

    def target_height(self) -> float | None:
        """Return the height that results are wanted at, if any."""
        if self.hub_height is not None:
            return height("hub_height", self.hub_height)
        turbine = self.machine()
        return None if turbine is None else turbine.hub_height


def plan_conversion(
    options: EnergyOptions, site: xr.DataArray | None, mast: xr.DataArray | None = None
) -> tuple[Conversion, list[str]]:
    """Settle all that does not depend on the model's time step.

    `site` has one column; `mast` has all of its heights, if there are several.
    The list holds a warning for each thing that had to be assumed.
    """
    turbine, hub = options.machine(), options.target_height()
    measured = None
    if options.height is not None:
        measured = height("height", options.height)
    elif site is not None and "height" in site.coords and np.isfinite(site["height"].item()):
        measured = height("The site's height", site["height"].item())
    # With no data there is nothing to raise: a prior already speaks of the hub.
    profile, notes = ([], []) if site is None else _profile(options, measured, hub, mast)

    if turbine is None and (options.losses is not None or options.energy_uncertainty is not None):
        raise InputError("losses and energy_uncertainty apply to a turbine's output. Give turbine.")
    sources = [
        *profile,
        Source(
            "shape of the distribution", "shape", np.exp(_SHAPE_SD * SCORES).tolist(), "default"
        ),
        *_factors("speed_uncertainty", "speed", options.speed_uncertainty),
        *_factors("energy_uncertainty", "energy", options.energy_uncertainty),
        *(
            Source(name, "loss", quantile_table(f"The loss {name!r}", share, 0, 0.9).tolist())
            for name, share in _named("losses", options.losses).items()
        ),
    ]
    paper = isinstance(options.variation, str)
    if paper and options.variation != "paper":
        raise InputError(f"variation must be 'paper' or a number, not {options.variation!r}.")
    if options.variation is not None and not paper:
        table = quantile_table("variation", options.variation, 0, 5, "m/s")
        if table.any():
            sources.append(_variation(np.maximum(table, 1e-3), "given"))
    conversion = Conversion(
        turbine, _density(options), measured, hub or measured, paper, tuple(sources)
    )
    return conversion, notes


def with_variation(
    conversion: Conversion, options: EnergyOptions, site: xr.DataArray | None, step: pd.Timedelta
) -> Conversion:
    """Add the variation within the model's time step, unless the user stated it."""
    if conversion.paper_formula and step != pd.Timedelta(days=1):
        raise InputError("variation='paper' is for daily means, and this model has another step.")
    if options.variation is not None and not conversion.paper_formula:
        return conversion
    speeds = pd.Series(dtype=float) if site is None else site.isel(site=0).to_series()
    if (learnt := learn_coefficient(speeds, step)) is None:
        return conversion
    mean, sd, steps = learnt
    origin = "learnt from the site" if steps else "default"
    source = _variation(np.exp(mean + sd * SCORES), origin)
    return dataclasses.replace(conversion, sources=(*conversion.sources, source))


def _variation(table: np.ndarray, origin: str) -> Source:
    return Source("variation within a step", "variation", table.tolist(), origin)


def _profile(
    options: EnergyOptions, measured: float | None, hub: float | None, mast: xr.DataArray | None
) -> tuple[list[Source], list[str]]:
    if options.shear is not None and options.roughness is not None:
        raise InputError("Give shear (the power law) or roughness (the log law), not both.")
    kind = "shear" if options.roughness is None else "roughness"
    stated = getattr(options, kind)
    if hub is None:
        if stated is not None:
            raise InputError(f"{kind} needs a height to go to. Give hub_height.")
        if options.turbine is None:
            return [], []
        return [], ["The turbine has no hub height, so it is put where the speeds were measured."]
    if measured is None:
        if options.hub_height is not None or stated is not None:
            raise InputError(
                f"The height of the site's anemometer is needed to reach the hub at {hub:g} m. "
                "Give height= in metres, or a height in the stations table."
            )
        return [], [
            f"The site has no height, so its speeds are taken to be at the hub ({hub:g} m). "
            "Give height= if they were measured lower."
        ]
    if measured == hub:
        return [], []

    limits = (-0.3, 1.0, "") if kind == "shear" else (1e-9, min(measured, hub) / 2, "m")
    if isinstance(stated, str) and stated == "mast":
        if mast is None:
            raise InputError(f"{kind}='mast' needs a site with speeds at several heights.")
        stated = None
    if isinstance(stated, xr.DataArray | pd.DataFrame):
        mast, stated = as_wind(stated), None
    if stated is not None:
        return [Source(kind, kind, quantile_table(kind, stated, *limits).tolist())], []
    if mast is not None:
        mean, sd = estimate_shear(mast)
        number("The shear exponent fitted to the mast's heights", mean, -0.3, 1.0)
        table = mean + sd * SCORES
        if kind == "roughness":
            table = np.minimum(matching_roughness(mast, table), limits[1])
        return [Source(kind, kind, table.tolist(), FROM_MAST)], []
    note = (
        f"No shear was given, so speeds go from {measured:g} m to {hub:g} m with an exponent of "
        f"{DEFAULT_SHEAR[0]:.2f} ± {DEFAULT_SHEAR[1]:.2f}. Give shear=, or several heights."
    )
    table = quantile_table(kind, DEFAULT_SHEAR, *limits)
    return [Source(kind, kind, table.tolist(), "default")], [note]


def _density(options: EnergyOptions) -> float:
    if options.elevation is None and options.temperature is None:
        stated = options.air_density
        return STANDARD_DENSITY if stated is None else checked_density(stated)
    if options.air_density is not None:
        raise InputError("Give air_density, or elevation and temperature, not both.")
    return air_density(0 if options.elevation is None else options.elevation, options.temperature)


def _named(argument: str, value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {str(name): item for name, item in value.items()}
    return {} if value is None else {argument.replace("_", " "): value}


def _factors(argument: str, kind: str, value: Any) -> list[Source]:
    """Turn relative sds into lognormal factors with median 1."""
    sources = []
    for name, stated in _named(argument, value).items():
        sd = number(f"{argument} (a share: 0.02 is 2%)", stated, 0, 0.5)
        sources.append(Source(name, kind, np.exp(sd * SCORES).tolist()))
    return sources
