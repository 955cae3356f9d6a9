"""Read a prior from one line of text, as typed after `--prior`."""

import re
from typing import Any

from bayeswind.errors import InputError
from bayeswind.priors.quantities import QUANTITIES, check_quantity
from bayeswind.priors.statements import probability_of

_NUMBER = r"(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)"
_CHANCE = rf"(?:\s*(?:@|at|with)\s*({_NUMBER}\s*%?))?"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:to|\.\.|-|–)\s*{_NUMBER}{_CHANCE}")
_ESTIMATE = re.compile(rf"{_NUMBER}\s*(?:±|\+-|\+/-)\s*{_NUMBER}\s*%{_CHANCE}")
_QUANTILE = re.compile(rf"([\w.%]+)[=:]{_NUMBER}")
_EXAMPLES = (
    "Write 'mean_speed: 10%=6.2, 50%=7, 90%=7.9', 'mean_speed: 6 to 8 @ 90%' or "
    "'mean_speed: 7 +- 10%', or give a .toml or .csv file."
)


def parse(text: str) -> dict[str, Any]:
    """The statement in ``QUANTITY: OPINION [UNIT] [robust]``."""
    head = re.fullmatch(r"\s*([a-z][a-z_ -]*[a-z])\s*[:=]\s*(.*?)\s*", text.lower(), re.DOTALL)
    if head is None:
        raise InputError(f"Cannot read the prior {text!r}. {_EXAMPLES}")
    quantity = check_quantity(re.sub("[ -]", "_", head[1]))
    said: dict[str, Any] = {"quantity": quantity}
    body, robust = re.subn(r"[,;\s]+robust$", "", head[2])
    if robust:
        said["robust"] = 0.1
    # Tenths are left out: "to 10.1 m/s" ends in their name.
    for unit in [unit for unit in QUANTITIES[quantity].units if not unit[0].isdigit()]:
        body, found = re.subn(rf"(?<![a-z]){re.escape(unit.lower())}(?!\w)", "", body)
        if found and said.setdefault("units", unit) != unit:
            raise InputError(f"The prior {text!r} mixes units. Use one throughout.")
    body = body.strip()

    if match := _ESTIMATE.fullmatch(body):
        chance = {"probability": probability_of(match[3])} if match[3] else {}
        return said | {"value": float(match[1]), "percent": float(match[2])} | chance
    if match := _RANGE.fullmatch(body.replace("..", " to ")):
        if not match[3]:
            raise InputError(f"Say how probable the range is, as in '{text.strip()} @ 90%'.")
        ends = [float(match[1]), float(match[2])]
        return said | {"range": ends, "probability": probability_of(match[3])}
    items = re.split(r"[,;\s]+", re.sub(r"\s*([=:])\s*", r"\1", body))
    pairs = [(match[1], match[2]) for item in items if (match := _QUANTILE.fullmatch(item))]
    if len(pairs) < len(items):
        raise InputError(f"Cannot read the prior {text!r}. {_EXAMPLES}")
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"The prior {text!r} states a probability twice.")
    return said | {"quantiles": {key: float(value) for key, value in pairs}}
