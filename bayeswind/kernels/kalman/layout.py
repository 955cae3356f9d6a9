"""Where a record's gaps and stretches lie, worked out once for every later evaluation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Layout(NamedTuple):
    """Gaps and stretches as integer arrays.

    Attributes
    ----------
    pattern : ndarray, (time,)
        Each row's pattern of gaps, as a row of `absent`.
    absent : ndarray, (pattern, 1 + series)
        How many series the pattern lacks, then which.
    stretches : ndarray, (stretch, 3)
        First row, end row and copies. Stretches with the same gaps share their covariances: they
        are listed together, the first holding their number and the others zero.
    """

    pattern: np.ndarray
    absent: np.ndarray
    stretches: np.ndarray


def find_layout(missing: np.ndarray, lengths: Sequence[int] | None = None) -> Layout:
    """Lay out a (time, series) mask of gaps, whose rows are independent runs of `lengths` steps."""
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    _, first, pattern = np.unique(
        packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )
    kinds = missing[first]
    absent = np.column_stack([kinds.sum(axis=1), np.argsort(~kinds, axis=1, kind="stable")])

    ends = np.cumsum([len(missing)] if lengths is None else lengths).tolist()
    alike: dict[bytes, list[tuple[int, int]]] = {}
    for start, stop in zip([0, *ends[:-1]], ends, strict=True):
        alike.setdefault(pattern[start:stop].tobytes(), []).append((start, stop))
    stretches = [
        (start, stop, 0 if position else len(group))
        for group in alike.values()
        for position, (start, stop) in enumerate(group)
    ]
    return Layout(*(np.array(x, dtype=np.int64, order="C") for x in (pattern, absent, stretches)))


class Record(NamedTuple):
    """A record as the kernels take it.

    Attributes
    ----------
    data : ndarray, (time, series + regressor)
        The series, zero at their gaps, and then the regressors.
    gram : ndarray
        ``data.T @ data``.
    pattern, absent, stretches : ndarray
        As in `Layout`.
    """

    data: np.ndarray
    gram: np.ndarray
    pattern: np.ndarray
    absent: np.ndarray
    stretches: np.ndarray


def prepare(
    values: np.ndarray, regressors: np.ndarray, lengths: Sequence[int] | None = None
) -> Record:
    """Prepare (time, series) values with NaN gaps, and their (time, regressor) regressors."""
    missing = np.isnan(values)
    data = np.ascontiguousarray(np.hstack([np.where(missing, 0.0, values), regressors]))
    return Record(data, data.T @ data, *find_layout(missing, lengths))
