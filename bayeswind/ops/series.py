"""What the package's distributions share: shapes, batches, draws and one-step likelihoods."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, _support_point
from pymc.distributions.shape_utils import convert_dims, convert_shape, rv_size_is_none
from pymc.logprob.abstract import _logprob
from pymc.model.core import modelcontext
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from bayeswind.errors import InputError


class SeriesRV(RandomVariable):
    """A random series, whose first core dimension is time.

    A subclass gives a `name`, a `signature`, and the methods below for one series. Batches follow
    from them, as do draws on every backend.
    """

    dtype = "float64"

    @property
    def _print_name(self) -> tuple[str, str]:
        return self.name, f"\\operatorname{{{self.name}}}"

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


class Series(Continuous):
    """A distribution whose ``rv_op`` is a `SeriesRV`. A subclass's `dist` lists the parameters."""

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Any:
        size, dims, observed = (kwargs.get(key) for key in ("size", "dims", "observed"))
        if size is not None and (dims is not None or observed is not None):
            # Given a size, PyMC would not pass on the length that these two hold.
            lengths, size = modelcontext(None).dim_lengths, convert_shape(kwargs.pop("size"))
            whole = (
                np.shape(kwargs["observed"])
                if dims is None
                else map(lengths.get, convert_dims(dims))
            )
            kwargs["shape"] = (*size, *tuple(whole)[len(tuple(size)) :])
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def length(cls, steps: Any, shape: Any) -> Any:
        """Return `steps`, or else the length in the shape that ``dims`` or ``observed`` set."""
        if steps is None and shape is None:
            raise InputError("The series needs a length. Give steps, shape, dims or observed.")
        return cls._core(shape)[0] if steps is None else steps

    @classmethod
    def dist(cls, *args: Any, **kwargs: Any) -> Any:
        """Make the variable from the list of its Op's parameters, and check its shape."""
        core = () if kwargs.get("shape") is None else cls._core(kwargs["shape"])
        try:
            made = super().dist(*args, **kwargs)
        except ValueError as error:
            raise InputError(f"The shapes given to {cls.rv_op.name} disagree: {error}") from error
        own = (made[1] if isinstance(made, tuple) else made).type.shape[-len(core) :]
        if any(isinstance(a, int) and b not in (a, None) for a, b in zip(core, own, strict=False)):
            raise InputError(f"The parameters of {cls.rv_op.name} imply {own}, not {core}.")
        return made

    @classmethod
    def _core(cls, shape: Any) -> tuple:
        shape, ndim = tuple(convert_shape(shape)), cls.rv_op.ndim_supp
        if len(shape) < ndim:
            axes = "(time, series)" if ndim > 1 else "(time,)"
            raise InputError(f"{cls.rv_op.name} needs the shape {axes}, after any batch.")
        return shape[-ndim:]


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
    lengths: dict[str, Any] = {}  # of the signature's axes; a number wherever one is known
    for x, axes in zip(inputs, op.inputs_sig, strict=True):
        for k, axis in enumerate(axes, -len(axes)):
            if axis not in lengths or x.type.shape[k] is not None:
                lengths[axis] = axis_length(x, k)
    batch = [None] * (value.ndim - op.ndim_supp)
    value = pt.specify_shape(value, [*batch, *map(lengths.get, op.output_sig)])
    ndims = (op.ndim_supp, *op.ndims_params)
    if all(x.ndim == ndim for x, ndim in zip((value, *inputs), ndims, strict=True)):
        return op.density(value, *inputs)
    given, result = op.signature.split("->")
    logp = pt.vectorize(op.density, f"{result},{given}->()")(value, *inputs)
    return logp if rv_size_is_none(size) else logp + pt.zeros(size)


@_support_point.register(SeriesRV)
def _series_start(op: SeriesRV, rv: Any, rng: Any, size: Any, *parameters: Any) -> Any:
    return pt.full(tuple(rv.shape), op.centre(*parameters), dtype="float64")


@numba_core_rv_funcify.register(SeriesRV)
def _numba_draw(op: SeriesRV, node: Any) -> Callable:
    # Drawing is mostly kernels and BLAS, so compiling it would cost far more time than it saved.
    kind = numba.types.Array(numba.float64, op.ndim_supp, "C")

    def seeded(seed: Any, *parameters: Any) -> np.ndarray:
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


def ending(value: Any, *shape: Any) -> Any:
    """Broadcast a parameter's last axes to `shape`, where None is any length, or check them.

    The kernels trust shapes, so none may reach them unchecked.
    """
    value = floats(value)
    value = pt.shape_padleft(value, max(len(shape) - value.ndim, 0))
    shape = (None,) * (value.ndim - len(shape)) + shape
    if any(one and n not in (None, 1) for one, n in zip(value.broadcastable, shape, strict=True)):
        return pt.broadcast_to(
            value, [axis_length(value, k) if n is None else n for k, n in enumerate(shape)]
        )
    return pt.specify_shape(value, shape)


def axis_length(value: Any, axis: int) -> Any:
    """Return the length of a tensor's axis, as a number if it is known."""
    known = value.type.shape[axis]
    return value.shape[axis] if known is None else known
