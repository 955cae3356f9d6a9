"""What the package's distributions share: shapes, batches, draws and one-step likelihoods."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import to_tuple
from pymc.logprob.abstract import _logprob
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from bayeswind.errors import InputError


class SeriesRV(RandomVariable):
    """A random series, whose first core dimension is time.

    A subclass gives a `name`, a `signature`, and the methods below for one series. Batches follow
    from them, as do draws on every backend.
    """

    dtype = "float64"

    def draw(self, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        """Draw one series, from arrays."""
        raise NotImplementedError

    def density(self, value: Any, *parameters: Any) -> Any:
        """Return the graph of one series' log density."""
        raise NotImplementedError

    def one_step(self, value: np.ndarray, seen: np.ndarray, *parameters: Any) -> np.ndarray:
        """Return the log density of each step's `seen` values given earlier steps, from arrays."""
        raise NotImplementedError

    def centre(self, *parameters: Any) -> Any:
        """Return a graph that broadcasts to a typical value. Parameters may have batches."""
        return pt.constant(0.0)

    def scored(self, *parameters: Any) -> Any:
        """Return a graph that broadcasts to where values count. Parameters may have batches."""
        return pt.constant(True)

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        *parameters, size = arguments

        def draw(*core: Any) -> np.ndarray:
            return self.draw(rng, *core)

        return over_batch(draw, parameters, self.ndims_params, size)


def over_batch(function: Callable, arrays: Sequence, ndims: Sequence[int], size: Any) -> np.ndarray:
    """Call a function of arrays with these core dimensions once for each member of their batch."""
    arrays = [np.asarray(x) for x in arrays]
    cuts = [x.ndim - ndim for x, ndim in zip(arrays, ndims, strict=True)]
    pairs = list(zip(arrays, cuts, strict=True))
    batch = np.broadcast_shapes(*(x.shape[:k] for x, k in pairs)) if size is None else tuple(size)
    whole = [np.broadcast_to(x, batch + x.shape[k:]) for x, k in pairs]
    out = np.array([function(*(x[at].copy() for x in whole)) for at in np.ndindex(batch)])
    return out.reshape(batch + out.shape[1:])


@_logprob.register(SeriesRV)
def _series_logp(
    op: SeriesRV, values: Sequence, rng: Any, size: Any, *inputs: Any, **_: Any
) -> Any:
    (value,) = values
    if value.ndim < op.ndim_supp:
        raise InputError(f"{op.name} takes a value of {op.ndim_supp} or more dimensions.")
    ndims = (op.ndim_supp, *op.ndims_params)
    if all(x.ndim == ndim for x, ndim in zip((value, *inputs), ndims, strict=True)):
        return op.density(value, *inputs)
    given, result = op.signature.split("->")
    return pt.vectorize(op.density, f"{result},{given}->()")(value, *inputs)


@_support_point.register(SeriesRV)
def _series_start(op: SeriesRV, rv: Any, rng: Any, size: Any, *parameters: Any) -> Any:
    return pt.full(tuple(rv.shape), op.centre(*parameters), dtype="float64")


@numba_core_rv_funcify.register(SeriesRV)
def _numba_draw(op: SeriesRV, node: Any) -> Callable:
    # Drawing is mostly kernels and BLAS, so compiling it would cost far more time than it saved.
    kind = numba.types.Array(numba.float64, op.ndim_supp, "C")

    def seeded(seed: int, *parameters: Any) -> np.ndarray:
        return op.rng_fn(np.random.default_rng(seed), *parameters, None)

    @numba.njit
    def draw(rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        seed = rng.integers(0, 2**62)
        with numba.objmode(values=kind):
            values = seeded(seed, *parameters)
        return values

    return draw


def floats(value: Any) -> Any:
    """Convert an array, a tensor or nested lists of scalar tensors."""
    if isinstance(value, list | tuple) and len(value):
        return pt.stack([floats(item) for item in value])
    return pt.as_tensor_variable(value).astype("float64")


def steps_of(steps: Any, shape: Any, ndim_supp: int) -> Any:
    """Return a series' length as given, or from the shape that ``dims`` or ``observed`` set."""
    if steps is not None or shape is None:
        return steps
    shape = tuple(shape) if isinstance(shape, pt.TensorVariable) and shape.ndim else to_tuple(shape)
    if len(shape) < ndim_supp:
        raise InputError("Several series need the shape (time, series), after any batch.")
    return shape[-ndim_supp]
