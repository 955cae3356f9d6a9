"""Air density."""

from typing import Any

import numpy as np

from bayeswind.power.checks import number

STANDARD_DENSITY = 1.225  # kg/m³

# The International Standard Atmosphere.
_GAS_CONSTANT = 287.05  # J/(kg K), dry air
_GRAVITY = 9.80665  # m/s²
_LAPSE_RATE = 0.0065  # K/m
_SEA_LEVEL_PRESSURE = 101_325.0  # Pa
_SEA_LEVEL_TEMPERATURE = 288.15  # K
_EXPONENT = _GRAVITY / (_GAS_CONSTANT * _LAPSE_RATE)


def checked_density(value: Any) -> float:
    """Refuse a density that no air on Earth has."""
    return number("air_density", value, 0.5, 1.7, "kg/m³")


def air_density(elevation: float = 0.0, temperature: float | None = None) -> float:
    """Density of dry air in kg/m³, at the standard atmosphere's pressure.

    Parameters
    ----------
    elevation : float
        Metres above sea level.
    temperature : float, optional
        Mean temperature in °C. By default, the standard atmosphere's at that elevation.
    """
    standard = _SEA_LEVEL_TEMPERATURE - _LAPSE_RATE * number(
        "elevation", elevation, -500, 6000, "m"
    )
    pressure = _SEA_LEVEL_PRESSURE * (standard / _SEA_LEVEL_TEMPERATURE) ** _EXPONENT
    if temperature is None:
        return pressure / (_GAS_CONSTANT * standard)
    return pressure / (_GAS_CONSTANT * (273.15 + number("temperature", temperature, -60, 60, "°C")))


def measured_density(
    temperature: np.ndarray, pressure: np.ndarray, heights: tuple[float, float], height: float
) -> np.ndarray:
    """Return the density of dry air at `height`, in kg/m³.

    `temperature` is in °C and `pressure` in hPa, and `heights` are those of the thermometer and
    the barometer. Both readings are carried up as in the standard atmosphere.
    """
    kelvin = 273.15 + temperature - _LAPSE_RATE * (height - heights[0])
    at_barometer = kelvin + _LAPSE_RATE * (height - heights[1])
    pascals = 100 * pressure * (kelvin / at_barometer) ** _EXPONENT
    return pascals / (_GAS_CONSTANT * kelvin)
