"""Priors in TOML and CSV files."""

import csv
import io
import os
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from bayeswind.data.atomic import spreadsheet_text, user_path, write_csv, write_text
from bayeswind.data.readers.cells import plain, tidy
from bayeswind.data.readers.side_tables import find_table
from bayeswind.data.readers.sources import find_encoding, open_text
from bayeswind.errors import InputError
from bayeswind.priors.statements import number, probability_of

if TYPE_CHECKING:
    from bayeswind.priors.expert import ExpertPrior

SUFFIXES = (".toml", ".csv")
_NEEDED = ("quantity", "probability", "value")
_OF_EXPERT = ("quantity", "weight", "units", "family")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "source", "date")
_OF_FILE = ("pool", "robust")


def _suffix(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"A prior file's name must end in .toml or .csv; got {Path(path).name!r}.")
    return suffix


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The statement in a file, not yet checked."""
    suffix = _suffix(path)
    said = _from_toml(path) if suffix == ".toml" else _from_table(path)
    experts = said.get("experts")
    if isinstance(experts, list) and experts and isinstance(experts[0], dict):
        said.setdefault("quantity", experts[0].get("quantity"))
    return said


def _join_dotted(said: Any) -> Any:
    """TOML reads an unquoted ``0.1 = 6.2`` as a table 0 with a key 1; put such keys together."""
    if not isinstance(said, dict):
        return said
    if isinstance(quantiles := said.get("quantiles"), dict):
        for key in [key for key, value in quantiles.items() if isinstance(value, dict)]:
            quantiles |= {f"{key}.{rest}": value for rest, value in quantiles.pop(key).items()}
    if isinstance(said.get("experts"), list):
        said["experts"] = [_join_dotted(expert) for expert in said["experts"]]
    return said


def _from_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        content = user_path(path).read_bytes()
        encoding, _ = find_encoding(content, "The file", None)
        return _join_dotted(tomllib.loads(open_text(content, encoding).read()))
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"This is not valid TOML: {error}.") from None


def _key(name: str) -> str:
    """A column's name without case, or units in brackets."""
    return re.sub(r"[(\[].*", "", plain(name)).strip().lower()


def _from_table(path: str | os.PathLike[str]) -> dict[str, Any]:
    table = find_table(
        path, None, lambda names: set(_NEEDED) <= set(map(_key, names)), ", ".join(_NEEDED)
    )
    header = [_key(name) for name in table.names]
    named = list(filter(None, header))
    optional = ("expert", *_OF_EXPERT[1:], *_OF_FILE)
    # Remarks may go unread, but not a column that might have been meant to change the prior.
    if set(named) - {*_NEEDED, *optional, *_REMARKS} or len(set(named)) < len(named):
        raise InputError(
            f"The columns must be {', '.join(_NEEDED)}, and may include {', '.join(optional)} "
            f"and notes; got {', '.join(named)}."
        )
    units = re.search(r"[(\[](.+)[)\]]", table.titles[header.index("value")])
    whole: dict[str, Any] = {}
    experts: dict[str, dict[str, Any]] = {}
    for line, *cells in table.read(range(len(header))).itertuples():
        row = {
            key: tidy(cell) for key, cell in zip(header, cells, strict=True) if key and tidy(cell)
        }
        row = ({"units": units[1]} if units else {}) | row
        try:
            _add_row(row, whole, experts, decimal_comma=table.sheet.separator != ",")
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None
    if len(experts) > 1 or "pool" in whole:
        return whole | {"experts": list(experts.values())}
    (only,) = experts.values()
    only.pop("weight", None)
    return only | whole


def _add_row(
    row: dict[str, Any],
    whole: dict[str, Any],
    experts: dict[str, dict[str, Any]],
    decimal_comma: bool,
) -> None:
    for key in ("probability", "value"):
        if key not in row:
            raise InputError(f"The {key} is missing.")
    for key in {"probability", "value", "weight", "robust"} & set(row):
        cell = plain(row[key]).replace(",", "." if decimal_comma else ",")
        row[key] = cell if key == "probability" else number(cell, f"The {key}")
    if not 0 < probability_of(row["probability"]) < 1:
        raise InputError(f"The probability {row['probability']} is not between 0 and 1.")
    name = row.get("expert", "")
    if name == spreadsheet_text(name[1:]):
        name = name[1:]
    expert = experts.setdefault(name, {"name": name or None, "quantiles": {}})
    if row["probability"] in expert["quantiles"]:
        raise InputError(f"The probability {row['probability']} is stated twice for one expert.")
    expert["quantiles"][row["probability"]] = row["value"]
    for target, keys in ((expert, _OF_EXPERT), (whole, _OF_FILE)):
        for key in set(keys) & set(row):
            if target.setdefault(key, row[key]) != row[key]:
                raise InputError(f"The {key} is {row[key]!r} here but {target[key]!r} above.")


def write(prior: "ExpertPrior", path: str | os.PathLike[str]) -> None:
    """Write `prior` in the format that the suffix names."""
    if _suffix(path) == ".toml":
        write_text(path, tomli_w.dumps(prior.to_dict()))
    else:
        write_csv(path, _to_csv(prior))


def _to_csv(prior: "ExpertPrior") -> str:
    whole = {key: value for key, value in prior.to_dict().items() if key in _OF_FILE}
    rows = []
    for expert, weight in zip(prior.members or [prior], prior.weights or [None], strict=True):
        said = expert.to_dict()
        if not expert.stated or (prior.members and "robust" in said):
            raise InputError(
                "A CSV file holds stated quantiles only, not distributions, pools of pools or "
                "robust members of a pool. Save this prior as .toml."
            )
        who = {"expert": spreadsheet_text(said.get("name")), "quantity": expert.quantity}
        rest = {"units": expert.unit, "family": said.get("family"), "weight": weight} | whole
        rows += [who | {"probability": p, "value": v} | rest for p, v in expert.stated.items()]
    columns = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
