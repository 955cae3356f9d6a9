"""How graphs reach machine code: the one place in `ops` that uses numba's private parts.

Each use has a slower, public twin, for a numba or llvmlite that it has not been tested with.
"""

import itertools
import secrets
from collections.abc import Callable
from typing import Any

import numba
import pytensor
from numba.extending import intrinsic

from bayeswind.kernels.jit import internals_known
from bayeswind.ops.compat import PYTENSOR_2


def caller(kernel: Any, types: tuple) -> Callable:
    """Return a function for compiled code, which calls a kernel with a tuple of these types."""
    if internals_known():
        return _by_symbol(kernel, types)
    return numba.njit(lambda arguments: kernel(*arguments))


def _by_symbol(kernel: Any, types: tuple) -> Callable:
    """Call the kernel's machine code by name.

    Linked in as usual, it would be optimised again inside each of the graph's wrappers. That is
    most of a model's compile time, and it lets rounding differ between a cold and a warm cache.
    """
    import llvmlite.binding
    from numba.core import cgutils

    kernel.compile(types)
    compiled = kernel.overloads[types]
    symbol = f"{kernel.__module__}.{kernel.__name__}{types}".replace(" ", "")
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    llvmlite.binding.add_symbol(symbol, address)
    result = compiled.signature.return_type

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(result, types)
        function = cgutils.get_or_insert_function(builder.module, kind, symbol)
        given = cgutils.unpack_tuple(builder, values[0])  # read-only arrays have the same layout
        status, out = convention.call_function(builder, function, result, types, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return out

    @intrinsic
    def call(typing: Any, arguments: Any) -> tuple:
        return result(arguments), generate

    return call


def keep_cached_graphs_apart() -> None:
    """Keep a graph from the cache from calling another graph's code, as PyTensor 3 does itself.

    numba tells functions of one name apart by a count that every process starts at one.
    """
    if internals_known():
        from numba.core.bytecode import FunctionIdentity

        FunctionIdentity._unique_ids = itertools.count(secrets.randbits(96))
    else:
        pytensor.config.numba__cache = False


if PYTENSOR_2:
    keep_cached_graphs_apart()
