"""An energy resource in windIO's schema for plants."""

from typing import Any

import numpy as np
import yaml

from bayeswind.longterm.rose import sector_table
from bayeswind.longterm.wind import Climate, LongTermWind
from bayeswind.power.uncertain import at_scores


def yaml_text(wind: LongTermWind, climate: Climate, sectors: int, title: str) -> str:
    """Spell a climate as Weibull sectors, with what is known of density, shear and turbulence."""
    table, conversion = sector_table(wind.rose_of(climate).sectors(sectors)[:, 0]), wind.conversion
    resource: dict[str, Any] = {
        "wind_direction": table.index.tolist(),
        "sector_probability": _by_sector(table["frequency"], 8),
        "weibull_a": _by_sector(table["A"]),
        "weibull_k": _by_sector(table["k"]),
        "density": {"data": round(float(conversion.air_density), 4), "dims": []},
    }
    if conversion.hub_height is not None:
        resource["reference_height"] = float(conversion.hub_height)
    for source in conversion.sources:
        if source.kind == "shear":
            exponent = round(float(at_scores(source.table, 0.0)), 4)
            resource["shear"] = {"alpha": exponent, "h_ref": resource["reference_height"]}
    if wind.mast is not None and "sd" in wind.mast.data:
        measured = wind.mast.turbulence("sector", conversion.hub_height, sectors)
        if len(measured):
            overall = np.average(measured["mean"], weights=measured["count"])
            intensity = measured["mean"].reindex(table.index, fill_value=overall)
            resource["turbulence_intensity"] = _by_sector(intensity)
    document = {"name": title, "wind_resource": resource}
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)


def _by_sector(values: Any, digits: int = 4) -> dict[str, Any]:
    return {"data": np.round(values, digits).tolist(), "dims": ["wind_direction"]}
