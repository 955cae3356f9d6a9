"""Inputs that are not known exactly, each kept as a table of its quantiles.

A draw of such an input is a standard normal score, so any distribution is plain data.
"""

from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr

from bayeswind.errors import InputError
from bayeswind.power.checks import number

SCORES = np.linspace(-6, 6, 49)


def quantile_table(name: str, value: Any, low: float, high: float, unit: str = "") -> np.ndarray:
    """Tabulate a number, a ``(mean, sd)`` pair, or a SciPy or PreliZ distribution at `SCORES`.

    The median must lie within the limits, and the tails are cut at them.
    """
    if isinstance(value, Real):
        return np.full(SCORES.size, number(name, value, low, high, unit))
    if isinstance(value, tuple | list) and len(value) == 2:
        mean = number(name, value[0], low, high, unit)
        table = mean + number(f"The sd of {name}", value[1], 0, (high - low) / 2, unit) * SCORES
    elif quantile := quantile_function(value):
        try:
            table = np.asarray(quantile(ndtr(SCORES)), dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The distribution of {name} lacks its parameters.") from error
        if table.shape != SCORES.shape or np.isnan(table).any():
            raise InputError(f"The distribution of {name} must be that of one number.")
        number(f"The median of {name}", float(at_scores(table, 0.0)), low, high, unit)
    else:
        raise InputError(
            f"{name} must be a number, a (mean, sd) pair, or a SciPy or PreliZ distribution, "
            f"not {type(value).__name__}."
        )
    return np.clip(table, low, high)


def quantile_function(distribution: Any) -> Any:
    """Return a distribution's inverse CDF, which SciPy has two names for; else None."""
    return getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)


def at_scores(table: Any, scores: Any) -> np.ndarray:
    """Return the input's values at standard normal scores."""
    return np.interp(scores, SCORES, table)
