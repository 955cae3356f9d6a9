"""Find the function that draws a kind of plot for an object."""

import inspect
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from bayeswind.errors import InputError
from bayeswind.models.families import FAMILIES

# Modules by the name of a class or base class, so that plotting a prior imports no model.
# Each has a dict `PLOTS`, and the first kind found is the default. One whose kinds need data that
# an object may not have says so with a function `lacking`.
_MODULES = {
    "Assessment": ["assessment", "roses", "mast"],
    "Backtest": ["backtest"],
    "ExpertPrior": ["priors"],
    "Fit": ["fits"],
    "Mast": ["mast", "roses"],
}


def _table(obj: Any) -> dict[str, ModuleType]:
    names = _lookup(obj, _MODULES)
    if not names:
        raise InputError(
            "Plots are for results, masts, fits, priors and backtests; "
            f"got an object of type {type(obj).__name__}."
        )
    if names == ["fits"]:
        folders = _lookup(obj.model, {name: [folder] for name, folder in FAMILIES.items()})
        names += [folder for folder in folders if find_spec(f"bayeswind.plots.{folder}")]
    modules = [import_module(f"bayeswind.plots.{name}") for name in names]
    return {kind: module for module in modules for kind in module.PLOTS}


def _lacking(obj: Any, module: ModuleType) -> dict[str, str]:
    return module.lacking(obj) if hasattr(module, "lacking") else {}


def _lookup(obj: Any, modules: dict[str, list[str]]) -> list[str]:
    return [name for base in type(obj).__mro__ for name in modules.get(base.__name__, ())]


def kinds(obj: Any) -> list[str]:
    """List the kinds of plot that `plot` has for `obj`, the default first."""
    table = _table(obj)
    lacking = {kind for module in set(table.values()) for kind in _lacking(obj, module)}
    return [kind for kind in table if kind not in lacking]


def plot(obj: Any, kind: str | None = None, **options: Any) -> Any:
    """Draw a plot of a result, a mast, a fit, a prior or a backtest.

    Parameters
    ----------
    obj : Assessment, Mast, Fit, ExpertPrior or Backtest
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
        raise InputError(
            f"There is no plot of kind {kind!r}. Choose from: {', '.join(kinds(obj))}."
        )
    if need := _lacking(obj, table[kind]).get(kind):
        raise InputError(f"The {kind!r} plot needs {need}. Choose from: {', '.join(kinds(obj))}.")
    draw = table[kind].PLOTS[kind]
    signature = inspect.signature(draw)
    try:
        signature.bind(obj, **options)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[1:])
        raise InputError(f"The {kind!r} plot takes {known}: {error}.") from None
    return draw(obj, **options)
