"""The categories of IEC 61400-15-2, and which of them a source belongs to."""

import re
from typing import Any

MEASUREMENT = "Measurement"
HISTORIC = "Historic wind resource"
PERIOD = "Project-period variability"
VERTICAL = "Vertical extrapolation"
HORIZONTAL = "Horizontal extrapolation"
PLANT = "Plant performance"
OTHER = "Other, as given"
CATEGORIES = (MEASUREMENT, HISTORIC, PERIOD, VERTICAL, HORIZONTAL, PLANT)

_BY_KIND = {
    "shear": VERTICAL,
    "roughness": VERTICAL,
    "shape": HISTORIC,
    "variation": HISTORIC,
    "loss": PLANT,
}
_LOSSES = {
    "wakes": "wake|blockage|array|interaction",
    "availability": "availab|downtime|outage",
    "electrical": "electric|cable|transformer|line|consumption",
    "turbine performance": "performance|curve|hysteresis|yaw",
    "environmental": "environment|icing|ice\\b|degrad|soil|erosion|temperature",
    "curtailment": "curtail|noise|flicker|bats?\\b|sector",
}
# A user's own source goes by the first of these that starts a word of its name.
_BY_NAME = {
    VERTICAL: "vertical|shear",
    HORIZONTAL: "horizontal|flow.?model|terrain|spatial|topograph|orograph|wasp|cfd",
    PERIOD: "project|future|climate.change|variability|inter.?annual|iav",
    HISTORIC: "historic|long.?term|mcp|reference|reanalys|correlation",
    MEASUREMENT: "measure|anemomet|calibrat|mount|boom|tower|mast|instrument|sensor|lidar|sodar|"
    "cup|vane|logger|air.density|speed uncertainty$",
}


def _says(name: str, words: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({words})", name.lower()))


def category(source: dict[str, Any]) -> str:
    """Place one of a result's ``settings["sources"]``."""
    name, kind = source["name"], source["kind"]
    if kind in _BY_KIND:
        return _BY_KIND[kind]
    if kind == "energy" and any(_says(name, words) for words in _LOSSES.values()):
        return PLANT
    named = (found for found, words in _BY_NAME.items() if _says(name, words))
    return next(named, PLANT if kind == "energy" else OTHER)


def unnamed_losses(names: list[str]) -> list[str]:
    """List the usual kinds of loss that none of these names speaks of."""
    return [kind for kind, words in _LOSSES.items() if not any(_says(n, words) for n in names)]
