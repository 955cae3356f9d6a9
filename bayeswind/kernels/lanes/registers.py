"""Lanes as LLVM's own vectors: the one place in `kernels` that uses llvmlite and numba's core."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8


class Lanes(types.Type):
    """The numba type of `count` floats."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes({count})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


ROW, TILE = Lanes(WIDTH), Lanes(WIDTH**2)
_ROW = ir.VectorType(ir.DoubleType(), WIDTH)


def _define(function: Callable, instruction: str) -> None:
    @type_callable(function)
    def _(context: Any) -> Callable:
        return lambda a, b: a if isinstance(a, Lanes) and a == b else None

    @lower_builtin(function, Lanes, Lanes)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}")
    _define(getattr(operator, f"i{_name}"), f"f{_name}")


def _mask(positions: Iterable[int]) -> Any:
    chosen = list(positions)
    return ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)


def _pick(builder: Any, vector: Any, positions: Iterable[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _mask(positions))


def _fold(builder: Any, vector: Any, count: int) -> Any:
    """Add a vector's halves until `count` entries are left."""
    while vector.type.count > count:
        half = vector.type.count // 2
        first, second = (_pick(builder, vector, range(k, k + half)) for k in (0, half))
        vector = builder.fadd(first, second)
    return vector


def _rows(context: Any, builder: Any, kind: Any, values: Any, count: int) -> list:
    """Point to `count` rows, where `values` starts with a matrix and the first row's place."""
    array, i, j = values[:3]
    matrix = context.make_array(kind)(context, builder, array)
    places = [(builder.add(i, i.type(k)), j) for k in range(count)]
    entries = [cgutils.get_item_pointer(context, builder, kind, matrix, place) for place in places]
    return [builder.bitcast(entry, _ROW.as_pointer()) for entry in entries]


def _is_dense(kind: Any, ndim: int) -> bool:
    return (kind.dtype, kind.ndim, kind.layout) == (types.float64, ndim, "C")


@intrinsic
def load(typing: Any, matrix: Any, i: Any, j: Any) -> Any:
    """Return ``matrix[i, j : j + 8]`` as a row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_rows(context, builder, matrix, values, 1)[0], align=8)

    return (ROW(matrix, types.intp, types.intp), generate) if _is_dense(matrix, 2) else None


@intrinsic
def take(typing: Any, vector: Any, j: Any) -> Any:
    """Return ``vector[j : j + 8]`` as a row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(vector)(context, builder, values[0])
        entry = cgutils.get_item_pointer(context, builder, vector, array, [values[1]])
        return builder.load(builder.bitcast(entry, _ROW.as_pointer()), align=8)

    return (ROW(vector, types.intp), generate) if _is_dense(vector, 1) else None


@intrinsic
def load_tile(typing: Any, matrix: Any, i: Any, j: Any) -> Any:
    """Return ``matrix[i : i + 8, j : j + 8]`` as a tile."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [
            builder.load(row, align=8) for row in _rows(context, builder, matrix, values, WIDTH)
        ]
        while len(parts) > 1:
            joined = _mask(range(2 * parts[0].type.count))
            parts = [
                builder.shuffle_vector(*parts[k : k + 2], joined) for k in range(0, len(parts), 2)
            ]
        return parts[0]

    return (TILE(matrix, types.intp, types.intp), generate) if _is_dense(matrix, 2) else None


@intrinsic
def store(typing: Any, matrix: Any, i: Any, j: Any, lanes: Any) -> Any:
    """Write a row or a tile into a matrix, with its first entry at (i, j)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for k, row in enumerate(_rows(context, builder, matrix, values, lanes.count // WIDTH)):
            builder.store(_pick(builder, values[3], range(k * WIDTH, (k + 1) * WIDTH)), row, 8)
        return context.get_dummy_value()

    signature = types.none(matrix, types.intp, types.intp, lanes)
    return (signature, generate) if _is_dense(matrix, 2) else None


@intrinsic
def full(typing: Any, value: Any) -> Any:
    """Return a row of one value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_ROW, None), values[0], ir.IntType(32)(0))
        return _pick(builder, first, [0] * WIDTH)

    return ROW(types.float64), generate


@intrinsic
def down(typing: Any, row: Any) -> Any:
    """Return the tile whose entry (i, j) is ``row[i]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pick(builder, values[0], (k // WIDTH for k in range(WIDTH**2)))

    return TILE(ROW), generate


@intrinsic
def across(typing: Any, row: Any) -> Any:
    """Return the tile whose entry (i, j) is ``row[j]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pick(builder, values[0], (k % WIDTH for k in range(WIDTH**2)))

    return TILE(ROW), generate


@intrinsic
def column_sums(typing: Any, tile: Any) -> Any:
    """Add up a tile's rows."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fold(builder, values[0], WIDTH)

    return ROW(TILE), generate


@intrinsic
def transposed(typing: Any, tile: Any) -> Any:
    """Swap a tile's rows and columns."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pick(builder, values[0], (k % WIDTH * WIDTH + k // WIDTH for k in range(WIDTH**2)))

    return TILE(TILE), generate


@intrinsic
def total(typing: Any, row: Any) -> Any:
    """Add up a row's entries."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(_fold(builder, values[0], 1), ir.IntType(32)(0))

    return types.float64(ROW), generate


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return ``a * b + c`` of floats too, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type] * 3)
        name = f"llvm.fmuladd.v{a.count}f64" if isinstance(a, Lanes) else "llvm.fmuladd.f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return a(a, a, a), generate
