"""Quantities, periods and numbers as a reader expects them, for plots and reports alike."""

import math

from bayeswind.assessment.result import Assessment
from bayeswind.power.conversion import UNITS


def in_words(quantity: str) -> str:
    """A quantity's name within a sentence."""
    return quantity.replace("_", " ")


def axis_label(quantity: str) -> str:
    """A quantity's name and unit."""
    unit = UNITS[quantity]
    return in_words(quantity).capitalize() + (f" ({unit})" if unit else "")


def rounded(value: float, quantity: str, like: float | None = None) -> str:
    """A value with no more digits than mean anything; `like` sets them for a whole row."""
    if quantity == "capacity_factor":
        return f"{100 * value:.1f}%"
    if quantity == "mean_speed":
        return f"{value:.2f}"
    size = abs(value if like is None else like)
    decimals = 2 - math.floor(math.log10(size)) if size > 0 else 0
    return f"{round(value, decimals if decimals >= 0 else decimals + 1):,.{max(decimals, 0)}f}"


def with_unit(value: float, quantity: str, like: float | None = None) -> str:
    """A rounded value and its unit."""
    return f"{rounded(value, quantity, like)} {UNITS[quantity]}".rstrip()


def site_title(result: Assessment) -> str:
    """The site's full name if its data carry one, beside its short one."""
    if result.site is None:
        return "an unmeasured site"
    full = result.site["name"].item() if "name" in result.site.coords else None
    return (
        f"{full} ({result.name})" if isinstance(full, str) and full != result.name else result.name
    )


def horizon(result: Assessment, years: int | None = None) -> str:
    """The coming `years`, or the period that the long-term quantities are means over."""
    if years is not None:
        return "next year" if years == 1 else f"next {years} years"
    if result.references is None:
        return "long term"
    first, last = result.references.indexes["time"][[0, -1]].year
    return f"{first}" if first == last else f"{first}–{last}"
