"""A project file: the options of `bayeswind assess` as TOML, turned into command-line words."""

import datetime
import difflib
import glob
import re
import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from bayeswind.errors import InputError

SUFFIX = ".toml"
SEED = 1  # so that a project repeats even if it states no seed
_SITE = ("site", "sites")
_UNCERTAIN = ("shear", "roughness", "variation")
_NAMED = ("losses", "speed_uncertainty", "energy_uncertainty")


def is_project(word: str | Path) -> bool:
    """Whether a word in the place of a site names a project file."""
    return Path(word).suffix.lower() == SUFFIX


def project_words(path: Path, parameters: Sequence[Any], overruled: Collection[str]) -> list[str]:
    """Spell a project file as words for the command that has these parameters.

    Parameters whose names are in `overruled` are left out: the command line gave them.
    """
    flags = {
        flag: parameter
        for parameter in parameters
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("--")
    }
    words: list[str] = []
    keys: dict[str, str] = {}
    for key, value in _read(path, flags).items():
        try:
            name, spelt = _spelt(key, value, flags, path.parent)
            if keys.setdefault(name, key) != key:
                raise InputError("is given twice, under two names. Keep one.")
        except InputError as error:
            raise InputError(f"In {path}, {key} {error}") from None
        words += [] if name in overruled else spelt
    if "sites" not in {*keys, *overruled}:
        raise InputError(f'{path} names no site. Add a line such as site = "mast.csv".')
    return words if "seed" in {*keys, *overruled} else [*words, f"--seed={SEED}"]


def _read(path: Path, flags: Collection[str]) -> dict[str, Any]:
    try:
        text = path.read_bytes().decode("utf-8-sig")
        project = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = " Text needs quotes, and a path needs / or single quotes."
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    # Every line after a heading belongs to it, so `shear = 0.2` there would become a loss of 20%.
    for heading in re.findall(r"^\s*\[\s*([\w-]+)\s*\]", text, re.M):
        table = project.get(heading, {}) if _flag(heading) in flags else {}
        if stray := [key for key in table if _flag(key) in flags and heading != "set"]:
            raise InputError(
                f"In {path}, {stray[0]} stands under [{heading}]. Move it above that heading; or, "
                f"if it belongs there, write {heading} = {{ {stray[0]} = ... }} on one line."
            )
    return project


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _spelt(key: str, value: Any, flags: dict[str, Any], folder: Path) -> tuple[str, list[str]]:
    """Return the name of the parameter that a key sets, and the words that do so."""
    if key in _SITE:
        places = [_placed(_text(item), folder) for item in _listed(value)]
        return "sites", [f"./{place}" if place.startswith("-") else place for place in places]
    flag = _flag(key)
    if flag not in flags and f"--no-{flag[2:]}" in flags and isinstance(value, bool):
        flag, value = f"--no-{flag[2:]}", not value
    if flag not in flags:
        close = difflib.get_close_matches(flag[2:], [known[2:] for known in [*flags, "--site"]], 1)
        remedy = f"Did you mean {close[0]}?" if close else "See bayeswind assess --help."
        raise InputError(f"is not an option of assess. {remedy}")
    parameter = flags[flag]
    if parameter.is_flag:
        if not isinstance(value, bool):
            raise InputError("must be true or false, without quotes.")
        opposite = parameter.secondary_opts if flag in parameter.opts else parameter.opts
        return parameter.name, [flag] if value else opposite[:1]
    texts = _texts(parameter.name, value)
    if len(texts) > 1 and not parameter.multiple:
        raise InputError("takes one value, not a list.")
    if parameter.metavar in ("FILE", "FILE...", "FOLDER"):
        texts = [_placed(text, folder) for text in texts]
    elif parameter.metavar.endswith("|FILE"):
        texts = [_placed(t, folder) if re.search(r"\.[A-Za-z]{2,7}$", t) else t for t in texts]
    return parameter.name, [f"{flag}={text}" for text in texts]


def _texts(name: str, value: Any) -> list[str]:
    """Write a value as one text for each time that its option would be given."""
    if isinstance(value, dict) and name in _NAMED:
        return [f"{label}={_uncertain(item)}" for label, item in value.items()]
    if isinstance(value, dict) and name == "settings":
        return [f"{key}={_literal(item)!r}" for key, item in value.items()]
    if isinstance(value, dict) and name == "sensor":
        return [_sensor(sensor, item) for sensor, item in value.items()]
    if name in _UNCERTAIN:
        return [_uncertain(value)]
    items = _listed(value)
    if name in _NAMED and len(items) > 1 and not all(isinstance(item, str) for item in items):
        raise InputError("could be several numbers, or a mean and its sd. Name each, in a table.")
    texts = list(map(_text, items))
    return [",".join(texts)] if name == "years" else texts


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: Any) -> str:
    if isinstance(value, dict | list | bool):
        kind = {dict: "a table", list: "a list within a list", bool: "true or false"}[type(value)]
        raise InputError(f"takes text or a number, not {kind}.")
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _uncertain(value: Any) -> str:
    """A pair is a mean and its sd, as in Python."""
    return "+-".join(map(_text, _listed(value)))


def _literal(value: Any) -> Any:
    return tuple(map(_literal, value)) if isinstance(value, list) else value


def _sensor(sensor: str, value: Any) -> str:
    if not isinstance(value, dict):
        return f"{sensor}={'off' if value is False else _text(value)}"
    return f"{sensor}:" + ",".join(f"{key}={item}" for key, item in value.items())


def _placed(text: str, folder: Path) -> str:
    """Paths start from the project's folder, whose own name is no pattern."""
    if text.startswith("~"):
        return text
    pattern = any(sign in text for sign in "*?[") and not (folder / text).exists()
    return str(Path(glob.escape(str(folder)) if pattern else folder, text))
