"""Spells: unbroken runs of speeds above or below a threshold."""

import numpy as np


def spell_lengths(speeds: np.ndarray, threshold: float, above: bool = True) -> np.ndarray:
    """Return the length in steps of each run at or above `threshold`, or else below it.

    A gap (NaN) ends a spell, so compare records that have the same gaps.
    """
    inside = speeds >= threshold if above else speeds < threshold
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return edges[1::2] - edges[::2]
