"""One thin Op that puts any numba log-density kernel, with its gradient, into a PyTensor graph."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba.extending import is_jitted
from pytensor.compile.mode import Mode
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_funcify, register_funcify_default_op_cache_key

from bayeswind.ops import linking
from bayeswind.ops.compat import PullbackOp

_INTERPRETED = Mode(linker="py", optimizer="fast_compile")


def interpreted(inputs: list, outputs: Any, rng: np.random.Generator | None = None) -> Callable:
    """Make a function of graphs that run too few times to repay compiling. With `rng`, it draws."""
    options = {"mode": _INTERPRETED, "on_unused_input": "ignore"}
    with pytensor.config.change_flags(cxx=""):  # or inner graphs would still be compiled
        if rng is None:
            return pytensor.function(inputs, outputs, **options)
        return pm.compile(inputs, outputs, random_seed=int(rng.integers(2**62)), **options)


def evaluate(graph: Any) -> np.ndarray:
    """Return the value of a graph that has no inputs, without compiling it."""
    return interpreted([], graph)()


class KernelOp(PullbackOp):
    """A log density and its gradient, computed together by one numba kernel.

    Parameters
    ----------
    kernel : callable
        A module-level ``numba.njit(cache=True, nogil=True)`` function. It takes the parameters and
        then the data, as scalars and C-ordered arrays that it must not change. It returns the
        tuple ``(value, *gradients)``, a gradient for each parameter and of the same shape. Where
        the density is undefined the value is ``-inf``; the kernel never raises.
    parameters : int
        How many of the leading inputs have a gradient. They are cast to float64. The rest are cast
        to int64 if they are integers or booleans, and to float64 otherwise.

    Examples
    --------
    >>> op = KernelOp(normal_kernel, parameters=2)  # doctest: +SKIP
    >>> logp = op(mu, sigma, values)  # doctest: +SKIP
    """

    __props__ = ("module", "function", "parameters")
    default_output = 0

    def __init__(self, kernel: Callable, parameters: int) -> None:
        # Names, not the function, so that the Op pickles and has the same cache key in every run.
        self.module = kernel.__module__
        self.function = kernel.__name__
        self.parameters = parameters

    @property
    def kernel(self) -> Any:
        """The numba function."""
        return getattr(import_module(self.module), self.function)

    def make_node(self, *inputs: Any) -> Apply:
        tensors = []
        for position, value in enumerate(map(pt.as_tensor_variable, inputs)):
            whole = position >= self.parameters and np.dtype(value.dtype).kind in "biu"
            tensors.append(pt.cast(value, "int64" if whole else "float64"))
        gradients = [value.type() for value in tensors[: self.parameters]]
        return Apply(self, tensors, [pt.dscalar(), *gradients])

    def perform(self, node: Apply, inputs: Sequence, outputs: Sequence) -> None:
        arguments = [
            x.item() if x.ndim == 0 else np.require(x, requirements=("C", "W")) for x in inputs
        ]
        for output, value in zip(outputs, self.kernel(*arguments), strict=True):
            output[0] = np.asarray(value, dtype="float64")

    def infer_shape(self, *context_and_shapes: Any) -> list:
        return [(), *context_and_shapes[-1][: self.parameters]]

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        missing = [grad_not_implemented(self, i, x) for i, x in enumerate(inputs)]
        if any(not isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            return missing  # second derivatives
        return [cotangents[0] * gradient for gradient in outputs[1:]] + missing[self.parameters :]


class NumpyOp(PullbackOp):
    """A numpy function of arrays whose result has `ndim` dimensions.

    It suits interpreted graphs, and constants, which are folded before compiling. If given,
    ``backward(cotangent, *inputs)`` is the gradient by the first input.
    """

    __props__ = ("function", "ndim", "backward")

    def __init__(self, function: Callable, ndim: int, backward: Callable | None = None) -> None:
        self.function, self.ndim, self.backward = function, ndim, backward

    def make_node(self, *inputs: Any) -> Apply:
        output = pt.tensor(dtype="float64", shape=(None,) * self.ndim)
        return Apply(self, list(map(pt.as_tensor_variable, inputs)), [output])

    def perform(self, node: Apply, inputs: Sequence, outputs: Sequence) -> None:
        outputs[0][0] = np.asarray(self.function(*inputs), dtype="float64")

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        gradients = [grad_not_implemented(self, i, x) for i, x in enumerate(inputs)]
        if self.backward:
            gradients[0] = NumpyOp(self.backward, inputs[0].ndim)(*cotangents, *inputs)
        return gradients


@numba_funcify.register(NumpyOp)
def _call_python(op: NumpyOp, **_: Any) -> Callable:
    kind = numba.types.Array(numba.float64, op.ndim, "C")

    def call(*inputs: np.ndarray) -> np.ndarray:
        return np.array(op.function(*inputs), float, order="C")

    @numba.njit
    def adapter(*inputs: np.ndarray) -> np.ndarray:
        with numba.objmode(result=kind):
            result = call(*inputs)
        return result

    return adapter


@cache
def source_version(module: str) -> int:
    """Hash a kernel's module and those it calls, because PyTensor's cache key ignores source."""
    seen, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in seen:
            seen.add(name)
            pending += [f.__module__ for f in vars(sys.modules[name]).values() if is_jitted(f)]
    source = "".join(
        inspect.getsource(sys.modules[name]) for name in sorted(seen | {__name__, linking.__name__})
    )
    return int(hashlib.sha256(source.encode()).hexdigest()[:15], 16)


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **_: Any) -> tuple[Callable, int]:
    # numba cannot map over a mixed tuple, so the adapter is written out for these inputs.
    names = [f"x{i}" for i in range(len(node.inputs))]
    arguments = [
        f"{name}.item()" if value.ndim == 0 else f"np.ascontiguousarray({name})"
        for name, value in zip(names, node.inputs, strict=True)
    ]
    results = [f"np.asarray(out[{i}])" for i in range(len(node.outputs))]
    scalars = [(numba.from_dtype(np.dtype(x.dtype)), x.ndim) for x in node.inputs]
    types = tuple(numba.types.Array(t, ndim, "C") if ndim else t for t, ndim in scalars)
    scope = {"np": np, "kernel": linking.caller(op.kernel, types)}
    exec(
        f"def adapter({', '.join(names)}):\n"
        f"    out = kernel(({', '.join(arguments)},))\n"
        f"    return {', '.join(results)}",
        scope,
    )
    adapter = numba.njit(scope["adapter"], no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return adapter, source_version(op.module)
