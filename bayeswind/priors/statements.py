"""Check what one expert said, held as plain data, and find the distribution that it means."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeswind.errors import InputError
from bayeswind.priors.densities import Array, Density, ThroughQuantiles
from bayeswind.priors.distributions import fit_family, scipy_density
from bayeswind.priors.quantities import QUANTITIES, unit_factor

#: The probability within one standard deviation of a normal's mean.
ONE_SIGMA = 0.6827
_HIGHEST_MEAN_SPEED = 40.0  # m/s; the windiest known places average half of it


class Reading(NamedTuple):
    density: Density
    #: Probability to value, in the quantity's own unit; empty when a distribution was given.
    stated: dict[float, float]
    words: str


def number(value: Any, what: str) -> float:
    """`value` as a finite float."""
    try:
        result = np.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        result = np.nan
    if not np.isfinite(result):
        raise InputError(f"{what} must be a finite number; got {value!r}.")
    return result


def numbers(values: Any, what: str) -> list[float]:
    """`values` as a list of finite floats."""
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise InputError(f"{what} must be a list of numbers; got {values!r}.")
    return [number(value, f"Each of {what}") for value in values]


def probability_of(key: Any) -> float:
    """The probability of being below, from 0.1, '10%', 'q10', 'median' or the exceedance 'P90'."""
    text = str(key).strip().lower()
    try:
        if text == "median":
            return 0.5
        if text.startswith("p"):
            return round(1 - float(text[1:]) / 100, 12)
        if text.startswith("q") or text.endswith("%"):
            return round(float(text.removeprefix("q").removesuffix("%")) / 100, 12)
        return float(text)
    except ValueError:
        raise InputError(f"{key!r} is not a probability. Write 0.1, 10%, q10 or P90.") from None


def _probability(value: Any) -> float:
    p = number(value, "A probability")
    if not 0 < p < 1:
        raise InputError(
            f"A probability must lie strictly between 0 and 1 (0.9 for 90%); got {p:g}. "
            "For hard limits give a bounded distribution."
        )
    return p


def _quantiles(said: Mapping[str, Any], unit: str) -> tuple[Any, Any, str]:
    given = said["quantiles"]
    if not isinstance(given, Mapping) or len(given) < 2:
        raise InputError("Give at least two quantiles, as in {0.1: 6.2, 0.5: 7.0, 0.9: 7.9}.")
    pairs = sorted(
        (_probability(probability_of(key)), number(value, f"The quantile at {key}"))
        for key, value in given.items()
    )
    words = ", ".join(f"{100 * p:g}% below {value:g}" for p, value in pairs)
    return *zip(*pairs, strict=True), f"{words} {unit}"  # type: ignore[return-value]


def _range(said: Mapping[str, Any], unit: str) -> tuple[Any, Any, str]:
    ends = numbers(said["range"], "the range")
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"A range is a lower value and then a higher one; got {ends}.")
    p = _probability(_required(said, "probability"))
    words = f"{ends[0]:g} to {ends[1]:g} {unit} with probability {100 * p:g}%"
    return [(1 - p) / 2, (1 + p) / 2], ends, words


def _value(said: Mapping[str, Any], unit: str) -> tuple[Any, Any, str]:
    value = number(said["value"], "The value")
    percent = number(_required(said, "percent"), "The percentage")
    if not 0 < percent < 100:
        raise InputError(f"The percentage must lie between 0 and 100; got {percent:g}.")
    p = _probability(said.get("probability", ONE_SIGMA))
    meaning = "as one standard deviation" if p == ONE_SIGMA else f"with probability {100 * p:g}%"
    values = [value * (1 - percent / 100), value, value * (1 + percent / 100)]
    return [(1 - p) / 2, 0.5, (1 + p) / 2], values, f"{value:g} {unit} ± {percent:g}% {meaning}"


def _chips(said: Mapping[str, Any], unit: str) -> tuple[Any, Any, str]:
    chips = np.array(numbers(said["chips"], "the chips"))
    edges = np.array(numbers(_required(said, "edges"), "the edges"))
    if len(edges) != len(chips) + 1:
        raise InputError(f"{len(chips)} bins need {len(chips) + 1} edges; got {len(edges)}.")
    if (np.diff(edges) <= 0).any() or edges[0] < 0:
        raise InputError(f"The edges must rise, from zero or above; got {edges.tolist()}.")
    if (chips < 0).any() or np.count_nonzero(chips) < 2:
        raise InputError("Put chips in at least two bins, and a negative number in none.")
    used = np.flatnonzero(chips)
    chips, edges = chips[used[0] : used[-1] + 1], edges[used[0] : used[-1] + 2]
    below = np.append(0, np.cumsum(chips)) / chips.sum()
    # No chip means "less than half a chip", not "impossible": each run of empty bins, and
    # either side of the table, gets a quarter of a chip.
    quarter = min(chips[chips > 0].min() / chips.sum(), 0.1) / 4
    for level in np.unique(below):
        tied = np.flatnonzero(below == level)
        if len(tied) > 1:
            below[tied] += np.linspace(-quarter / 2, quarter / 2, len(tied))
    below[[0, -1]] = quarter, 1 - quarter
    counts = ", ".join(f"{chip:g}" for chip in chips)
    words = f"chips {counts} in bins from {edges[0]:g} to {edges[-1]:g} {unit}"
    return below[edges > 0], edges[edges > 0], words


def _required(said: Mapping[str, Any], key: str) -> Any:
    if key not in said:
        raise InputError(f"This statement also needs `{key}`.")
    return said[key]


def _check_order(probabilities: Array, values: Array) -> None:
    if (values <= 0).any():
        raise InputError(f"A prior's values must be above zero; got {values.min():g}.")
    if (np.diff(probabilities) <= 0).any():
        raise InputError("Each probability can be stated only once.")
    for i in np.flatnonzero(np.diff(np.log(values)) <= 0):
        raise InputError(
            f"Quantiles must rise with probability, but {100 * probabilities[i]:g}% lies below "
            f"{values[i]:g} and {100 * probabilities[i + 1]:g}% below {values[i + 1]:g}. "
            "Note that P90 is the value exceeded with probability 0.9: the 0.1 quantile."
        )


def _distribution(said: Mapping[str, Any], unit: str, factor: float) -> Reading:
    given = _required(said, "parameters")
    if not isinstance(given, Mapping):
        raise InputError("`parameters` must map names to numbers, as in {loc = 7, scale = 0.5}.")
    parameters = {key: number(value, key) for key, value in given.items()}
    density = scipy_density(str(said["distribution"]), parameters, factor)
    listed = ", ".join(f"{key}={value:.4g}" for key, value in parameters.items())
    cut = f", without its {density.cut:.1%} below zero" if density.cut >= 0.001 else ""
    return Reading(density, {}, f"{said['distribution']}({listed}) {unit}{cut}")


def _table(table: Any, factor: float) -> Reading:
    if not isinstance(table, Mapping):
        raise InputError("`table` must hold `probabilities` and `values`.")
    p = np.array([_probability(p) for p in numbers(_required(table, "probabilities"), "the table")])
    values = np.array(numbers(_required(table, "values"), "the table"))
    lower = number(table.get("lower", 0), "lower")
    upper = number(table["upper"], "upper") if "upper" in table else np.inf
    if len(p) != len(values) or len(p) < 2 or not 0 <= lower < values[0] <= values[-1] < upper:
        raise InputError("The distribution needs at least two distinct quantiles in its support.")
    _check_order(p, values)
    density = ThroughQuantiles(p, values * factor, lower * factor, upper * factor)
    return Reading(density, {}, "a given distribution")


_AS_QUANTILES: dict[str, Callable[[Mapping[str, Any], str], tuple[Any, Any, str]]] = {
    "quantiles": _quantiles,
    "range": _range,
    "value": _value,
    "chips": _chips,
}
# The key that names each form, and the keys that may go with it.
_FORMS = {
    "quantiles": {"units", "family"},
    "range": {"units", "family", "probability"},
    "value": {"units", "family", "percent", "probability"},
    "chips": {"units", "family", "edges"},
    "distribution": {"units", "parameters"},
    "table": {"units"},
    "experts": {"pool"},
}


def form_of(said: Mapping[str, Any]) -> str:
    """Which kind of statement this is; a misspelt key is an error rather than ignored."""
    forms = [form for form in _FORMS if form in said]
    if len(forms) != 1:
        raise InputError(
            "A prior needs exactly one of quantiles, range, value, chips, distribution or "
            f"experts; got the keys {', '.join(map(str, said))}."
        )
    allowed = {"quantity", "name", "robust", forms[0]} | _FORMS[forms[0]]
    for key in sorted(set(said) - allowed):
        raise InputError(f"Unknown key {key!r}; this prior can have {', '.join(sorted(allowed))}.")
    return forms[0]


def interpret(said: Mapping[str, Any]) -> Reading:
    """The meaning of a single expert's statement."""
    form, quantity = form_of(said), said["quantity"]
    unit = said.get("units", QUANTITIES[quantity].unit)
    factor = unit_factor(quantity, unit)
    if form == "distribution":
        reading = _distribution(said, unit, factor)
    elif form == "table":
        reading = _table(said["table"], factor)
    else:
        levels, given, words = _AS_QUANTILES[form](said, unit)
        p, values = np.round(levels, 14), np.array(given)
        _check_order(p, values)
        values = values * factor
        stated = dict(zip(p.tolist(), values.tolist(), strict=True))
        if "family" in said:
            family = str(said["family"]).lower()
            reading = Reading(fit_family(family, p, values), stated, f"{words}, as a {family}")
        else:
            reading = Reading(ThroughQuantiles(p, values), stated, words)
    median = reading.density.ppf(np.array([0.5]))[0]
    if quantity == "mean_speed" and median > _HIGHEST_MEAN_SPEED:
        raise InputError(
            f"No site has a mean speed of {median:.3g} m/s. Check the quantity and `units`."
        )
    return reading
