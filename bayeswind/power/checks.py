"""Checks of physical arguments."""

from numbers import Real
from typing import Any

from bayeswind.errors import InputError


def number(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    """Return an argument as a float, or refuse it by name unless it is within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        limits = f"from {low:g} to {high:g} {unit}".strip()
        raise InputError(f"{name} must be a number {limits}, not {value!r}.")
    return float(value)


def height(name: str, value: Any) -> float:
    """Check a height above the ground."""
    return number(name, value, 1, 500, "m")
