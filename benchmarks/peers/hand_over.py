"""Read a .tab file with windkit, and validate an energy resource with windIO."""

from typing import Any

import windIO
import windkit


def run(tab: str, resource: str) -> dict[str, Any]:
    windIO.validate(resource, schema_type="plant/energy_resource")
    climate = windkit.read_bwc(tab)
    speed = windkit.mean_wind_speed(climate, bysector=False)
    return {"mean_speed": speed.item(), "height": climate["height"].item()}
