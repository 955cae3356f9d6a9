"""Scores of a probabilistic estimate against the truth."""

import numpy as np
from numpy.typing import ArrayLike


def crps(ensemble: np.ndarray, truth: ArrayLike, sampled: bool = False) -> np.ndarray:
    """Return the continuous ranked probability score of members along axis 0, in their unit.

    Members that are `sampled` at random, and not evenly spaced quantiles, get the unbiased form.
    """
    size = len(ensemble)
    spread = np.tensordot(2 * np.arange(size) - size + 1, np.sort(ensemble, axis=0), 1)
    return np.abs(ensemble - np.asarray(truth)).mean(axis=0) - spread / (size * (size - sampled))
