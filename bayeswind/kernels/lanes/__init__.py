"""Rows of eight floats, and 8 by 8 tiles of them, as values that numba keeps in vector registers.

numba vectorises long loops only, which leaves a recursion on small matrices in scalar code. Rows
add, subtract and multiply entry by entry, and so do tiles. All but `padded` is for use inside
kernels, and checks no bounds. Where `registers` cannot be trusted, `arrays` stands in: there ``+=``
changes a value in place, so do not use it on one that has two names.
"""

from typing import Any

import numpy as np

from bayeswind.kernels.jit import inner, internals_known

_way: Any
if internals_known():
    from bayeswind.kernels.lanes import registers as _way
else:
    from bayeswind.kernels.lanes import arrays as _way

WIDTH: int = _way.WIDTH
load, take, load_tile, store = _way.load, _way.take, _way.load_tile, _way.store
full, down, across, transposed = _way.full, _way.down, _way.across, _way.transposed
column_sums, total, multiply_add = _way.column_sums, _way.total, _way.multiply_add


@inner
def empty(rows: int, columns: int) -> np.ndarray:
    """Allocate a matrix that starts on a cache line, so that no row of eight straddles two."""
    spare = np.empty(rows * columns + WIDTH)
    skip = WIDTH - np.intp(spare.ctypes.data) // spare.itemsize % WIDTH
    return spare[skip : skip + rows * columns].reshape(rows, columns)


@inner
def zeros(rows: int, columns: int) -> np.ndarray:
    """Return `empty`, cleared. `columns` is a multiple of eight."""
    matrix = empty(rows, columns)
    for i in range(rows):
        for j in range(0, columns, WIDTH):
            store(matrix, i, j, full(0.0))
    return matrix


def padded(matrix: np.ndarray) -> np.ndarray:
    """Add columns of zeros, up to a multiple of eight."""
    return np.ascontiguousarray(np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % WIDTH))))
