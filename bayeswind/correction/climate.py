"""A site's distribution of speeds, draw by draw: what the correction hands to `assess`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayeswind.power.conversion import UNITS

# Bins of probability, narrow in the tails, where the cube and the power curve bend most.
_EDGES = np.concatenate([[0.0], ndtr(np.linspace(-2.6, 3.3, 47)), [1.0]])
NODE_WEIGHTS = np.diff(_EDGES)
LEVELS = np.linspace(0, 6, 49)  # sqrt(m/s): from calm to a mean of 36 m/s
# These roots of the quantities are nearly straight in the level, so that coarse table serves.
STRAIGHT_ROOTS = dict.fromkeys(UNITS, 3) | {"mean_speed": 2, "power_density": 6}
PARTS = ("correlation over the campaign", "reference consistency", "site's own change")


def shifted(speeds: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Add `shift` to the square roots of speeds by (..., node), stopping at calm."""
    roots = np.sqrt(speeds)
    roots += shift[..., None]
    return np.square(np.maximum(roots, 0, out=roots), out=roots)


def node_values(values: np.ndarray) -> np.ndarray:
    """Compress samples along the last axis to the means of their quantile bins.

    Weighted by `NODE_WEIGHTS`, the nodes have exactly the samples' mean. There must be no NaN.
    """
    ordered = np.sort(values, axis=-1)
    count = ordered.shape[-1]
    below = np.cumsum(ordered, axis=-1, dtype=float) - ordered
    whole = np.minimum((_EDGES * count).astype(int), count - 1)
    area = below[..., whole] + (_EDGES * count - whole) * ordered[..., whole]
    return np.diff(area, axis=-1) / (NODE_WEIGHTS * count)


@dataclass(frozen=True, eq=False)
class Climate:
    """Posterior draws of the distribution of a site's speeds.

    The mean over a period of any function ``f`` of speed is ``f(speeds) @ NODE_WEIGHTS``. Draws are
    in the order of the site's posterior, with its chains laid end to end.

    A draw's *level* is ``sqrt(speeds) @ NODE_WEIGHTS``. Its default prior is flat. An expert's
    prior moves it, by adding one number to the square roots of that draw's `speeds`; `future`
    follows by its regression on the level.

    Attributes
    ----------
    speeds : ndarray, (draw, node)
        Speeds over the period that the references span, in m/s.
    future : ndarray, (draw, years, node)
        Speeds over each horizon of coming years, in m/s.
    level_mean, level_sd : ndarray, (draw,)
        The normal distribution of the level given the data and the draw's other parameters, in
        sqrt(m/s). The draw's own level is a sample from it.
    step : pandas.Timedelta
        The time that each speed is a mean over.
    change : ndarray, (draw, 1 + years), optional
        How far the site's own shifts have moved the level of each period, in sqrt(m/s).
    parts : ndarray, (draw, part), optional
        The level's variance, split among `PARTS`.
    """

    speeds: np.ndarray
    future: np.ndarray
    level_mean: np.ndarray
    level_sd: np.ndarray
    step: pd.Timedelta
    change: np.ndarray | None = None
    parts: np.ndarray | None = None

    @property
    def level(self) -> np.ndarray:
        """Mean square-root speed of each draw, in sqrt(m/s)."""
        return np.sqrt(self.speeds) @ NODE_WEIGHTS

    def as_it_stands(self) -> Self:
        """Return the climate of the site without its own shifts."""
        assert self.change is not None and self.parts is not None
        return replace(
            self,
            speeds=shifted(self.speeds, -self.change[:, 0]),
            future=shifted(self.future, -self.change[:, 1:]),
            level_sd=np.sqrt(self.parts[:, :-1].sum(axis=1)),
            change=0 * self.change,
            parts=self.parts * [1, 1, 0],
        )
