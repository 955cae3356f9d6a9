"""Take fits and results apart into groups and a description, and put them together again."""

import os
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import xarray as xr

from bayeswind.assessment import saved
from bayeswind.assessment.result import Assessment
from bayeswind.data.wind import as_wind
from bayeswind.errors import InputError
from bayeswind.models.base import Fit, Model
from bayeswind.models.families import FAMILIES
from bayeswind.storage import netcdf

_WIND = "wind"
_NETWORK = "network_"  # starts the names of the groups of a result's fit of its references


def save(obj: Fit | Assessment, path: str | os.PathLike[str]) -> None:
    """Write a fit or a result to one netCDF file, whole or not at all."""
    if isinstance(obj, Fit):
        groups, about = _fit_parts(obj)
        description: dict[str, Any] = {"kind": "fit", "fit": about}
    elif isinstance(obj, Assessment):
        tree, about = saved.to_parts(obj)
        groups, description = _groups(tree), {"kind": "assessment", "assessment": about}
        if obj.network is not None:
            network, description["fit"] = _fit_parts(obj.network)
            if obj.network.model != obj.model:  # in the site's priors, or in drift
                description["fit"]["model"] = _describe(obj.network.model)
            groups |= {_NETWORK + name: group for name, group in network.items()}
    else:
        raise InputError(f"Only a fit or a result can be saved; got {type(obj).__name__}.")
    netcdf.write(path, groups, description | {"model": _describe(obj.model)})


def load(path: str | os.PathLike[str]) -> Fit | Assessment:
    """Read a fit or a result that its ``save`` method wrote.

    Loading runs no code from the file, samples nothing, and does not keep the file open.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Fit or Assessment
        Whichever was saved.

    Raises
    ------
    InputError
        If the file is missing, damaged, not bayeswind's, or from a newer format.
    """
    groups, description = netcdf.read(path)
    try:
        kind, model = description["kind"], _model(description["model"])
        if kind == "fit":
            return _fit(groups, description["fit"], model)
        if kind != "assessment":
            raise InputError(f"It holds an unknown kind of object, {kind!r}. Upgrade bayeswind.")
        network = None
        if "fit" in description:
            names = [name for name in groups if name.startswith(_NETWORK)]
            parts = {name.removeprefix(_NETWORK): groups.pop(name) for name in names}
            network = _fit(parts, description["fit"], model)
        tree = xr.DataTree.from_dict(groups)
        return saved.from_parts(tree, description["assessment"], model, network)
    except InputError as error:
        raise InputError(f"Cannot load {path}: {error}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise netcdf.damaged(path, error) from error


def _groups(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    return {name: node.to_dataset() for name, node in tree.children.items()}


def _fit_parts(fit: Fit) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    groups = _groups(fit.idata) | {_WIND: fit.wind.to_dataset(name="wind_speed")}
    return groups, {"attrs": dict(fit.idata.attrs)}


def _fit(groups: Mapping[str, xr.Dataset], about: Mapping[str, Any], model: Model) -> Fit:
    idata = xr.DataTree.from_dict({name: g for name, g in groups.items() if name != _WIND})
    idata.attrs.update(about["attrs"])
    model = _model(about["model"]) if "model" in about else model
    return model.fit_class(model, as_wind(groups[_WIND]["wind_speed"]), idata)


def _model_class(name: str) -> Any:
    if name not in FAMILIES:  # nothing else that a file names is ever imported
        return None
    return getattr(import_module(f"bayeswind.models.{FAMILIES[name]}"), name)


def _describe(model: Model) -> dict[str, Any]:
    name = type(model).__name__
    if _model_class(name) is not type(model):
        raise InputError(
            f"Only bayeswind's own models can be loaded again, and {name} is not one. "
            "Keep the posterior with .idata.to_netcdf(path)."
        )
    return {"name": name, "options": model.to_dict()}


def _model(described: Mapping[str, Any]) -> Model:
    name, options = described["name"], described["options"]
    if (model_class := _model_class(name)) is None:
        raise InputError(f"This version has no model named {name!r}. Upgrade bayeswind.")
    for option in sorted(set(options) - set(model_class.__dataclass_fields__)):
        raise InputError(f"This version's {name} has no option {option!r}. Upgrade bayeswind.")
    return model_class.from_dict(options)
