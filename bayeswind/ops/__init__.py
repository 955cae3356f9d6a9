"""The package's likelihoods as PyMC distributions, for use in your own models."""

from importlib import import_module
from typing import Any

_HOMES = {
    "ARFIMA": "arfima",
    "ArmaGarchSeries": "garch",
    "StateSpace": "state_space",
    "VarGarchSeries": "garch",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
