"""Tsay and Tiao's extended autocorrelations, whose pattern shows the orders of an ARMA series."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from bayeswind.errors import InputError

_LEVEL = 0.05
_CORNER = 4  # columns of a triangle, from its tip, that decide whether it is one of zeros


class ExtendedAutocorrelations(pd.DataFrame):
    """A table of extended autocorrelations, with a row for each AR order and a column for each MA.

    For an ARMA(p, q) series they vanish in a triangle whose tip is at row p and column q.

    Attributes
    ----------
    standard_errors : pandas.DataFrame
        Of each cell if the series has that cell's order, with the error of its AR coefficients.
    """

    _metadata: ClassVar = ["standard_errors"]

    @property
    def symbols(self) -> pd.DataFrame:
        """``x`` where a cell differs from zero at the 5% level, and ``o`` where it does not."""
        marks = np.where(self._sizes() > -ndtri(_LEVEL / 2), "x", "o")
        return pd.DataFrame(marks, self.index, self.columns)

    @property
    def order(self) -> tuple[int, int]:
        """The suggested order: the tip of a triangle of zeros that has the fewest parameters.

        The cells near a tip are tested together at the 5% level. If no triangle passes, this is
        the tip of the one that comes closest.
        """
        sizes = self._sizes()
        rows, columns = np.indices(sizes.shape)

        def rank(tip: tuple[int, ...]) -> tuple[float, float]:
            down, across = rows - tip[0], columns - tip[1]
            corner = sizes[(down >= 0) & (down <= across) & (across < _CORNER)]
            excess = corner.max() / -ndtri(_LEVEL / 2 / corner.size)
            return (sum(tip) if excess < 1 else np.inf), excess

        p, q = min(np.ndindex(sizes.shape), key=rank)
        return p, q

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw the table with its suggested triangle, and return the matplotlib Axes."""
        from bayeswind.plots.garch import extended_autocorrelations

        return extended_autocorrelations(self, ax)

    def _sizes(self) -> np.ndarray:
        return np.abs(self.to_numpy() / self.standard_errors.to_numpy())

    def __repr__(self) -> str:
        return f"{self.round(2).to_string()}\n\n{self.symbols}\nSuggested order: {self.order}"


def extended_autocorrelations(values: np.ndarray, ar: int, ma: int) -> ExtendedAutocorrelations:
    """Tabulate a series with NaN gaps, for AR orders up to `ar` and MA orders up to `ma`."""
    values, longest = values - np.nanmean(values), ar + ma + 1
    pasts = sliding_window_view(np.r_[np.full(longest, np.nan), values], longest + 1)[:, ::-1]
    if (count := np.isfinite(pasts).all(axis=1).sum()) < 3 * longest:
        raise InputError(
            f"ar={ar} and ma={ma} need {3 * longest} values that each follow {longest} others "
            f"without a gap, and the record has {count}. Lower them, or give a longer record."
        )
    weights = [np.zeros(0)]
    for order in range(1, longest + 1):
        rows = pasts[np.isfinite(pasts[:, : order + 1]).all(axis=1), : order + 1]
        gram = rows.T @ rows
        weights.append(np.linalg.lstsq(gram[1:, 1:], gram[1:, 0])[0])

    table, errors = np.empty((2, ar + 1, ma + 1))
    own_covs = _autocovariances(values, longest)[0]
    for q in range(ma + 1):
        # Each round allows for one more MA term, as a regression on earlier residuals would.
        weights[1:] = [
            longer[:-1] - np.r_[-1, own[:-1]] * longer[-1] / own[-1]
            for own, longer in pairwise(weights[1:])
        ]
        for p in range(ar + 1):
            rest, pairs = _autocovariances(values - pasts[:, 1 : p + 1] @ weights[p], q + 1)
            # With the error of the weights, the cell is the covariance of that rest with another
            # filter of the series. Bartlett's formula then needs the autocovariances of both.
            lags = q + 1 + np.arange(p + 1) - np.arange(1, p + 1)[:, None]
            gram = own_covs[np.abs(lags)]
            slopes = np.linalg.lstsq(gram[:, 1:], gram[:, 0])[0]
            other = _autocovariances(values - pasts[:, 1 : p + 1] @ slopes, q)[0]
            variance = max(2 * rest[:-1] @ other - rest[0] * other[0], rest[0] ** 2)
            table[p, q], errors[p, q] = rest[-1] / rest[0], np.sqrt(variance / pairs) / rest[0]
    labels = pd.RangeIndex(ar + 1, name="AR"), pd.RangeIndex(ma + 1, name="MA")
    result = ExtendedAutocorrelations(table, *labels)
    result.standard_errors = pd.DataFrame(errors, *labels)
    return result


def _autocovariances(values: np.ndarray, lags: int) -> tuple[np.ndarray, int]:
    """Return those at lags 0 to `lags` of a series with gaps, and the pairs behind the last."""
    seen = np.isfinite(values)
    centred, count = np.where(seen, values - values[seen].mean(), 0.0), len(values)
    pairs = [np.count_nonzero(seen[k:] & seen[: count - k]) for k in range(lags + 1)]
    sums = np.array([centred[k:] @ centred[: count - k] for k in range(lags + 1)])
    return sums / pairs, int(pairs[-1])
