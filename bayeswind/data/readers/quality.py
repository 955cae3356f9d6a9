"""Obey a file's own columns of quality, status and availability."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayeswind.data.readers import vocabulary
from bayeswind.data.readers.cells import is_gap, parse_numbers, site_label
from bayeswind.data.readers.headings import Heading
from bayeswind.data.readers.records import Options, warn
from bayeswind.data.stations import listing

MIN_AVAILABILITY = 80.0  # per cent of an interval's samples
_KINDS = ("quality", "availability")
_IDLE = {"of", "data", "code", "control", "at", "m", "wind", "in"}


def judges(at: int, headings: Sequence[Heading]) -> list[int]:
    """Find the columns that judge this one: those that name it, or its height, or nothing."""
    own, found = _terms(headings[at]), []
    for other, heading in enumerate(headings):
        if heading.quantity not in _KINDS:
            continue
        terms = _terms(heading)
        if terms:
            applies = terms <= own
        elif sum(h.name == heading.name for h in headings) > 1:
            applies = other == at + 1
        else:  # a bare "availability" is a turbine's
            applies = heading.quantity == "quality" or "data" in heading.words
        found += [other] * applies
    return found


def rejected(
    heading: Heading,
    cells: pd.Series,
    valued: np.ndarray,
    bad_codes: Sequence[str] | None,
    source: str,
    options: Options,
) -> tuple[np.ndarray, str]:
    """Mark which of the `valued` rows a judging column rejects, and say why.

    Codes whose meaning is not known reject nothing, but get a warning if they vary.
    """
    if heading.quantity == "availability" or "%" in heading.unit_text:
        shares = parse_numbers(cells, source)
        if "%" not in heading.name + heading.subtitle and not (shares > 1).any():
            shares = 100 * shares
        return valued & (shares < MIN_AVAILABILITY), f"is under {MIN_AVAILABILITY:g}%"
    rows, distinct = pd.factorize(cells)
    codes = np.array([site_label(cell) for cell in distinct], object)
    asked = {str(flag).casefold() for flag in options.missing}
    yes_or_no = {"valid", "validity"} & set(heading.words)
    told = np.array([f"{heading.name}={code}".casefold() in asked for code in codes])
    bad = told | [
        code in (bad_codes or ())
        or is_bad(code)
        or bool(yes_or_no and code.lower() in ("0", "false", "no", "n"))
        for code in codes
    ]
    kept = pd.Series(codes[rows[valued & ~bad[rows]]], dtype=object).value_counts()
    unknown = [c for c in kept.index if not (is_gap(c) or vocabulary.GOOD.fullmatch(c.lower()))]
    if bad_codes is None and len(kept) > 1 and unknown and not told.any():
        warn(
            f"{source}: the quality column {heading.name!r} has codes whose meaning is not "
            f"stated: {listing(kept.index, 6)}. All were kept. To drop the rows with one, give "
            f"missing= {f'{heading.name}={unknown[-1]}'!r}."
        )
    return valued & bad[rows], f"is {listing(dict.fromkeys(codes[bad]), 6)}"


def is_bad(meaning: str) -> bool:
    """Say whether words such as "icing" or "bad_data" condemn a value. "No error" does not."""
    words = vocabulary.words_of(meaning)
    negated = bool({"no", "not", "kein"} & set(words))
    if negated and {"ok", "valid", "good"} & set(words):
        return True
    return not negated and bool(vocabulary.BAD.search(" ".join(words)))


def _terms(heading: Heading) -> set[str]:
    """The words and numbers of a name that say which sensor it is."""
    name = re.sub(r"[(\[][^\d]*[)\]]", "", heading.name)
    words = {
        "speed" if vocabulary.QUANTITIES["speed"].fullmatch(word) else word
        for word in vocabulary.words_of(name)
        if not any(vocabulary.QUANTITIES[kind].fullmatch(word) for kind in _KINDS)
    }
    return (words - _IDLE) | set(re.findall(r"\d+(?:\.\d+)?", name))
