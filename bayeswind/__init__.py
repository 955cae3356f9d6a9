"""Bayesian wind-resource assessment on PyMC."""

from importlib import import_module
from typing import Any

from bayeswind.models.families import FAMILIES as _FAMILIES

__version__ = "0.1.0"

# Names load on first use, so that importing the package does not import PyMC.
_HOMES = {
    **{name: f"models.{folder}" for name, folder in _FAMILIES.items()},
    "Model": "models.base",
    "Weather": "models.weather",
    "site_model": "assessment.assess",
    "ExpertPrior": "priors.expert",
    "InputError": "errors",
    "Turbine": "power.turbine",
    "as_wind": "data.wind",
    "assess": "assessment.assess",
    "assess_many": "studies.batch",
    "backtest": "studies.backtest",
    "load": "storage",
    "read_mast": "mast.reading",
    "read_wind": "data.readers",
}
_MODULES = ("datasets", "errors", "ops", "plots")

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
