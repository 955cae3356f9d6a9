"""How a quantity depends on the site's level, in each draw."""

from typing import Self

import numpy as np

from bayeswind.assessment.draws import Draws
from bayeswind.correction.climate import LEVELS, STRAIGHT_ROOTS, shifted

_STEP = LEVELS[1]


class LevelMap:
    """A table of one quantity against the level, with each draw's other parameters held fixed.

    Arrays given to its methods have a row for each draw.
    """

    def __init__(self, draws: Draws, quantity: str) -> None:
        draws.values(quantity)  # refuses a quantity that the assessment lacks
        self._draws, self._quantity = draws, quantity
        self._root = STRAIGHT_ROOTS[quantity]
        self._level = draws.climate.level
        self._table = np.column_stack([self._exact(level) for level in LEVELS])
        # A turbine's mean power falls again in winds that often stop it.
        self._rising = np.maximum.accumulate(self._table, axis=1)
        self._peak = self._table.argmax(axis=1)[:, None]
        self._rows = np.arange(len(draws))[:, None]

    @classmethod
    def of(cls, draws: Draws, quantity: str) -> Self:
        """Return the map, which is built once for many priors."""
        if (cls, quantity) not in draws.cache:
            draws.cache[cls, quantity] = cls(draws, quantity)
        return draws.cache[cls, quantity]

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that the quantity can be, by draw."""
        return self._rising[:, 0] ** self._root, self._rising[:, -1] ** self._root

    def value(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the quantity at levels by (draw, point), and its derivative."""
        root, slope = self._line(level)
        return root**self._root, self._root * root ** (self._root - 1) * slope

    def level(self, value: np.ndarray) -> np.ndarray:
        """Return the lowest levels that give these values, or the nearest, by (draw, point)."""
        root = np.clip(value ** (1 / self._root), self._rising[:, :1], self._rising[:, -1:])
        # Lifting each row above the last makes one sorted array, and so one search.
        lift = self._rows * (self._rising.max() + 1)
        found = np.searchsorted((self._rising + lift).ravel(), root + lift)
        cell = np.clip(found - self._rows * LEVELS.size - 1, 0, np.maximum(self._peak - 1, 0))
        low, high = self._rising[self._rows, cell], self._rising[self._rows, cell + 1]
        return LEVELS[cell] + _STEP * np.clip((root - low) / np.maximum(high - low, 1e-300), 0, 1)

    def move(self, index: np.ndarray, level: np.ndarray) -> Draws:
        """Put the draws `index` at new levels, nudged until the quantity is as the table says."""
        draws, shift = self._draws, level - self._level[index]
        speeds, picked = draws.climate.speeds[index], draws.with_scores(draws.scores[index])
        target, slope = (part[:, 0] for part in self._line(level[:, None], index[:, None]))
        miss = target - picked.mean(self._quantity, shifted(speeds, shift)) ** (1 / self._root)
        nudge = np.clip(miss * slope / (slope**2 + 1e-12), -_STEP / 4, _STEP / 4)
        return draws.taken(index, shift + nudge)

    def _exact(self, level: float) -> np.ndarray:
        speeds = shifted(self._draws.climate.speeds, level - self._level)
        return self._draws.mean(self._quantity, speeds) ** (1 / self._root)

    def _line(
        self, level: np.ndarray, rows: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = self._rows if rows is None else rows
        cell = np.clip((level / _STEP).astype(np.intp), 0, LEVELS.size - 2)
        low = self._table[rows, cell]
        slope = (self._table[rows, cell + 1] - low) / _STEP
        return np.maximum(low + slope * (level - LEVELS[cell]), 0), slope
