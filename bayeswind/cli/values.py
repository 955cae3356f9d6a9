"""Turn the text of options into the values that the library takes."""

import ast
import dataclasses
import re
from typing import TYPE_CHECKING, Any

import pandas as pd

import bayeswind
from bayeswind.cli.options import MODELS, Energy, Modelling, Uncertainty
from bayeswind.errors import InputError

if TYPE_CHECKING:
    from bayeswind.models.base import Model

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%?)"
_WORDS = {"none": None, "null": None, "true": True, "false": False}


def chosen_model(modelling: Modelling) -> "Model | None":
    """Build the model, or return None to leave the choice to the library."""
    if modelling.model is None and not modelling.settings:
        return None
    word = re.sub(r"[-_ ]", "", modelling.model or MODELS[0]).lower()
    name = next((name for name in MODELS if name.lower() == word), None)
    if name is None:
        raise InputError(f"There is no model {modelling.model!r}. Choose from {', '.join(MODELS)}.")
    kind = getattr(bayeswind, name)
    known = [field.name for field in dataclasses.fields(kind) if field.init]
    settings = {}
    for setting in modelling.settings or []:
        key, equals, text = setting.partition("=")
        if not equals or (key := key.strip().replace("-", "_")) not in known:
            raise InputError(
                f"--set takes KEY=VALUE, not {setting!r}. {name}'s keys are {', '.join(known)}."
            )
        try:
            settings[key] = ast.literal_eval(text.strip())
        except (SyntaxError, ValueError):
            settings[key] = _WORDS.get(text.strip().lower(), text.strip())
    try:
        return kind(**settings)
    except TypeError as error:
        raise InputError(
            f"{name} cannot take --set {' '.join(modelling.settings or [])}."
        ) from error


def energy_arguments(energy: Energy, uncertainty: Uncertainty | None = None) -> dict[str, Any]:
    """Return the energy arguments of `assess` that were given."""
    given = vars(energy) | vars(uncertainty or Uncertainty())
    given = {name: value for name, value in given.items() if value not in (None, [])}
    if given.pop("no_site_change"):
        given["site_change"] = False
    rated_power = given.pop("rated_power", None)
    if "turbine" in given:
        given["turbine"] = bayeswind.Turbine(given["turbine"], rated_power=rated_power)
    elif rated_power is not None:
        raise InputError("--rated-power scales a power curve. Give --turbine.")
    for name in ("shear", "roughness", "variation"):
        if given.get(name) not in (None, "mast", "paper"):
            given[name] = uncertain(name, given[name])
    for name in ("losses", "speed_uncertainty", "energy_uncertainty"):
        if name in given:
            given[name] = _named(name, given[name])
    return given


def uncertain(name: str, text: str) -> float | tuple[float, float]:
    """Read "0.2", "8%" or "0.2+-0.03"."""
    match = re.fullmatch(rf"{_NUMBER} ?(?:(?:\+/?-|±) ?{_NUMBER})?", text.strip().lower())
    if not match:
        flag = name.replace("_", "-")
        raise InputError(f"--{flag} takes a number such as 0.08, 8% or 0.08+-0.02, not {text!r}.")
    mean, mean_percent, sd, sd_percent = match.groups()
    if sd is not None and bool(mean_percent) != bool(sd_percent):
        raise InputError(f"In {text!r}, write both numbers with a % sign or both without.")
    scale = 100 if mean_percent else 1
    return float(mean) / scale if sd is None else (float(mean) / scale, float(sd) / scale)


def _named(option: str, items: list[str]) -> dict[str, Any]:
    named = {}
    for place, item in enumerate(items, 1):
        label, _, text = item.rpartition("=")
        label = label.strip() or option.replace("_", " ") + (f" {place}" if len(items) > 1 else "")
        if label in named:
            raise InputError(f"--{option.replace('_', '-')} names {label!r} twice.")
        named[label] = uncertain(option, text)
    return named


def whole_numbers(option: str, text: str) -> tuple[int, ...]:
    """Read "30,90,365"."""
    if not re.fullmatch(r" *[0-9]+(?:[, ]+[0-9]+)* *", text):
        raise InputError(f"--{option} takes whole numbers with commas between, not {text!r}.")
    return tuple(map(int, re.findall(r"\d+", text)))


def period(option: str, text: str) -> pd.Period:
    """Read "2020", "2020-01-31" or "2020-01-31 06:00" as all the time that it names."""
    try:
        if re.fullmatch(r"(1[89]|2[01])\d\d(-\d\d){0,2}([ T]\d\d:\d\d(:\d\d)?)?", text):
            return pd.Period(text)
    except ValueError:
        pass
    raise InputError(f"--{option} takes a date such as 2020-01-31, not {text!r}.")
