"""Lanes as small flat arrays: the slow, readable twin of `registers`, which documents each."""

from typing import Any

import numpy as np

from bayeswind.kernels.jit import inner

WIDTH = 8


@inner
def load(matrix: np.ndarray, i: int, j: int) -> np.ndarray:
    return matrix[i, j : j + WIDTH].copy()


@inner
def take(vector: np.ndarray, j: int) -> np.ndarray:
    return vector[j : j + WIDTH].copy()


@inner
def load_tile(matrix: np.ndarray, i: int, j: int) -> np.ndarray:
    return matrix[i : i + WIDTH, j : j + WIDTH].flatten()


@inner
def store(matrix: np.ndarray, i: int, j: int, lanes: np.ndarray) -> None:
    for k in range(lanes.size):
        matrix[i + k // WIDTH, j + k % WIDTH] = lanes[k]


@inner
def full(value: float) -> np.ndarray:
    return np.full(WIDTH, float(value))


@inner
def down(row: np.ndarray) -> np.ndarray:
    return np.repeat(row, WIDTH)


@inner
def across(row: np.ndarray) -> np.ndarray:
    return transposed(down(row))


@inner
def column_sums(tile: np.ndarray) -> np.ndarray:
    return tile.reshape(WIDTH, WIDTH).sum(axis=0)


@inner
def transposed(tile: np.ndarray) -> np.ndarray:
    return tile.reshape(WIDTH, WIDTH).T.flatten()


@inner
def total(row: np.ndarray) -> float:
    return row.sum()


@inner
def multiply_add(a: Any, b: Any, c: Any) -> Any:
    return a * b + c
