"""Many arrays in one vector, since nutpie's compile time grows with each ``pm.Data``."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

from bayeswind.ops.base import source_version


def pack(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Join arrays in a float vector: first each one's start, end and shape, then their values."""
    header, start = [], sum(2 + x.ndim for x in arrays)
    for x in arrays:
        header += [start, start + x.size, *x.shape]
        start += x.size
    return np.concatenate([header, *map(np.ravel, arrays)], dtype=float)


class Unpack(Op):
    """The inverse of `pack`, for arrays with the dtypes and numbers of dimensions of `like`."""

    __props__ = ("kinds",)

    def __init__(self, like: Sequence[Any]) -> None:
        self.kinds = tuple((str(x.dtype), x.ndim) for x in like)
        self.view_map = {k: [0] for k in range(len(like))}

    def make_node(self, packed: Any) -> Apply:
        outputs = [pt.tensor(dtype=dtype, shape=(None,) * ndim) for dtype, ndim in self.kinds]
        return Apply(self, [pt.as_tensor_variable(packed)], outputs)

    def perform(self, node: Apply, inputs: Sequence, outputs: Sequence) -> None:
        values = _unpacker(self.kinds)(*inputs)
        for output, value in zip(outputs, values if len(outputs) > 1 else [values], strict=True):
            output[0] = value


@cache
def _unpacker(kinds: tuple[tuple[str, int], ...]) -> Callable:
    """Write the unpacking out for these kinds, because numba cannot build a mixed tuple."""
    parts, at = [], 0
    for dtype, ndim in kinds:
        start, stop, *shape = (f"int(x[{at + k}])" for k in range(2 + ndim))
        cast = "" if dtype == "float64" else f".astype(np.{np.dtype(dtype).type.__name__})"
        reshape = "" if ndim == 1 else f".reshape(({''.join(f'{n}, ' for n in shape)}))"
        parts.append(f"x[{start}:{stop}]{cast}{reshape}")
        at += 2 + ndim
    scope: dict[str, Any] = {"np": np}
    exec(f"def unpack(x):\n x = np.ascontiguousarray(x)\n return {', '.join(parts)}", scope)
    return scope["unpack"]


@register_funcify_default_op_cache_key(Unpack)
def _funcify(op: Unpack, node: Apply, **_: Any) -> tuple[Callable, int]:
    unpack = numba.njit(_unpacker(op.kinds), no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return unpack, source_version(__name__)
