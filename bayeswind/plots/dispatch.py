"""Find the function that draws a kind of plot for an object."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from bayeswind.errors import InputError

# Modules by the name of a class or base class, so that plotting a prior imports no model.
# Each has a dict `PLOTS`, and the first kind found is the default.
_MODULES = {
    "Assessment": "assessment",
    "Backtest": "backtest",
    "ExpertPrior": "priors",
    "Fit": "fits",
}
_MODEL_MODULES = {"LatentWind": "latent_wind", "ArmaGarch": "garch", "VarGarch": "garch"}


def _table(obj: Any) -> dict[str, Callable[..., Any]]:
    names = _lookup(obj, _MODULES)
    if not names:
        raise InputError(
            "Plots are for results, fits, priors and backtests; "
            f"got an object of type {type(obj).__name__}."
        )
    if names == ["fits"]:
        names += _lookup(obj.model, _MODEL_MODULES)
    table: dict[str, Callable[..., Any]] = {}
    for name in names:
        table |= import_module(f"bayeswind.plots.{name}").PLOTS
    return table


def _lookup(obj: Any, modules: dict[str, str]) -> list[str]:
    return [modules[base.__name__] for base in type(obj).__mro__ if base.__name__ in modules]


def kinds(obj: Any) -> list[str]:
    """List the kinds of plot that `plot` has for `obj`, the default first."""
    return list(_table(obj))


def plot(obj: Any, kind: str | None = None, **options: Any) -> Any:
    """Draw a plot of a result, a fit, a prior or a backtest.

    Parameters
    ----------
    obj : Assessment, Fit, ExpertPrior or Backtest
    kind : str, optional
        One of ``kinds(obj)``; the first by default.
    **options
        Every kind takes `ax`, the matplotlib Axes to draw on. The others depend on the kind.

    Returns
    -------
    matplotlib.axes.Axes, or matplotlib.figure.Figure for a kind with several panels
    """
    table = _table(obj)
    kind = next(iter(table)) if kind is None else kind
    if not isinstance(kind, str) or kind not in table:
        raise InputError(f"There is no plot of kind {kind!r}. Choose from: {', '.join(table)}.")
    signature = inspect.signature(table[kind])
    try:
        signature.bind(obj, **options)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[1:])
        raise InputError(f"The {kind!r} plot takes {known}: {error}.") from None
    return table[kind](obj, **options)
