"""The stationary linear Gaussian state-space model as a PyMC distribution."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from bayeswind.errors import InputError
from bayeswind.kernels.kalman.layout import find_layout
from bayeswind.kernels.kalman.likelihood import log_likelihood
from bayeswind.kernels.kalman.system import System
from bayeswind.ops.base import KernelOp

kalman_log_likelihood = KernelOp(log_likelihood, parameters=5)


def _draw(rng: Any, *parameters: Any) -> np.ndarray:
    *matrices, noise, is_precision, regressors, _, _, _, stretches = parameters
    rng = np.random.default_rng(rng)
    system = System._make([*matrices, np.linalg.inv(noise) if is_precision else noise])
    if not np.abs(np.linalg.eigvals(system.transition)).max() < 1:
        return np.full((len(regressors), len(noise)), np.nan)
    lengths = np.diff(np.sort(stretches[:, 1]), prepend=0).tolist()
    return system.draw_values(system.draw_states(lengths, rng), regressors, rng)


class StateSpaceRV(RandomVariable):
    """The random variable behind `StateSpace`."""

    name = "state_space"
    signature = "(m,m),(m,m),(k,m),(k,r),(k,k),(),(n,r),(n,k),(n),(p,q),(s,c)->(n,k)"
    dtype = "float64"
    _print_name = ("StateSpace", "\\operatorname{StateSpace}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        *parameters, size = arguments
        batch = () if size is None else tuple(size)
        core = [p.reshape(p.shape[len(batch) :]) for p in map(np.asarray, parameters)]
        draws = np.array([_draw(rng, *core) for _ in np.ndindex(batch)])
        return draws.reshape(batch + draws.shape[1:])


@numba_core_rv_funcify.register(StateSpaceRV)
def _numba_draw(op: StateSpaceRV, node: Any) -> Callable:
    # Drawing is mostly BLAS, so compiling it would cost far more time than it saved.
    @numba.njit
    def draw(rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        seed = rng.integers(0, 2**62)
        with numba.objmode(values="float64[:, ::1]"):
            values = _draw(seed, *parameters)
        return values

    return draw


class StateSpace(Continuous):
    r"""Several series that share a few stationary hidden states.

    .. math::

        x_{t+1} &= T x_t + w_t, & w_t &\sim N(0, Q) \\
        y_t &= Z x_t + B u_t + e_t, & e_t &\sim N(0, H)

    The value has the shape (time, series). The states are integrated out by a Kalman filter that
    starts each stretch from the stationary distribution, and every matrix has an analytic
    gradient. The log density is -inf if `transition` is not stable or a covariance is invalid.

    Parameters
    ----------
    transition : tensor_like, (state, state)
        :math:`T`.
    state_cov : tensor_like, (state, state)
        :math:`Q`, which may be singular.
    loadings : tensor_like, (series, state)
        :math:`Z`.
    noise_cov, noise_precision : tensor_like, (series, series)
        :math:`H` or its inverse: give one. It must be positive definite.
    coefficients : tensor_like, (series, regressor), optional
        :math:`B`. Without `regressors` it may be a vector, the mean of each series.
    regressors : array_like, (time, regressor), optional
        :math:`u`. These are data, and have no gradient.
    lengths : sequence of int, optional
        Splits the rows into independent stretches. One stretch by default. Needed if there is
        neither `observed` nor `missing`.
    missing : array_like of bool, (time, series), optional
        Entries that the density integrates out. By default, where `observed` is NaN or masked.
        Draws are always complete.

    Examples
    --------
    >>> with pm.Model():  # doctest: +SKIP
    ...     rho = pm.Uniform("rho", -1, 1)
    ...     loadings = pm.Normal("loadings", shape=(4, 1))
    ...     StateSpace("y", [[rho]], [[1 - rho**2]], loadings, noise_cov=np.eye(4), observed=y)
    """

    rv_op = StateSpaceRV()

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        if isinstance(observed, pt.TensorVariable):
            if kwargs.get("missing") is None and kwargs.get("lengths") is None:
                kwargs["lengths"] = [len(observed.eval(mode="FAST_COMPILE"))]
        elif observed is not None:
            # The filter integrates gaps out, so PyMC must not see them and try to impute.
            observed = np.ma.filled(np.ma.asarray(observed, dtype=float), np.nan)
            missing = np.isnan(observed)
            if (given := kwargs.get("missing")) is not None:
                if np.shape(given) != observed.shape:
                    raise InputError(f"missing must have the shape of observed, {observed.shape}.")
                missing |= np.asarray(given, dtype=bool)
            kwargs["missing"], observed = missing, np.where(missing, 0.0, observed)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls,
        transition: Any,
        state_cov: Any,
        loadings: Any,
        *,
        noise_cov: Any = None,
        noise_precision: Any = None,
        coefficients: Any = None,
        regressors: Any = None,
        lengths: Sequence[int] | None = None,
        missing: Any = None,
        **kwargs: Any,
    ) -> Any:
        if (noise_cov is None) == (noise_precision is None):
            raise InputError("Give exactly one of noise_cov and noise_precision.")
        noise = noise_precision if noise_cov is None else noise_cov
        matrices = [_tensor(x) for x in (transition, state_cov, loadings, noise)]
        if any(matrix.ndim != 2 for matrix in matrices):
            raise InputError("transition, state_cov, loadings and the noise must be matrices.")
        transition, state_cov, loadings, noise = matrices
        missing = _checked_mask(missing, lengths, loadings)

        steps, series = missing.shape
        if coefficients is None and regressors is None:
            coefficients = np.zeros(series)
        if coefficients is None:
            raise InputError("regressors need coefficients, of shape (series, regressor).")
        coefficients = _tensor(coefficients)
        coefficients = coefficients[:, None] if coefficients.ndim == 1 else coefficients
        regressors = _tensor(np.ones((steps, 1)) if regressors is None else regressors)
        _check_shapes(
            missing.shape,
            transition=(transition, "state", "state"),
            state_cov=(state_cov, "state", "state"),
            loadings=(loadings, "series", "state"),
            noise=(noise, "series", "series"),
            regressors=(regressors, "time", "regressor"),
            coefficients=(coefficients, "series", "regressor"),
        )
        parameters = [transition, state_cov, loadings, coefficients, noise, int(noise_cov is None)]
        data = [regressors, missing, *find_layout(missing, lengths)]
        return super().dist([*parameters, *data], **kwargs)

    def support_point(rv: Any, size: Any, *parameters: Any) -> Any:
        mean = parameters[6] @ parameters[3].mT
        return mean if rv_size_is_none(size) else pt.full([*size, *mean.shape[-2:]], mean)

    def logp(value: Any, *parameters: Any) -> Any:
        if value.ndim != 2:
            raise InputError("StateSpace has the density of one (time, series) array: use lengths.")
        *matrices, is_precision, regressors, missing, pattern, absent, stretches = parameters
        data = pt.concatenate([pt.switch(missing, 0.0, value), regressors], axis=1)
        record = (data, data.T @ data, pattern, absent, stretches)
        return kalman_log_likelihood(*matrices, is_precision, *record)


def _tensor(value: Any) -> Any:
    """Convert an array, a tensor or nested lists of scalar tensors."""
    if isinstance(value, list | tuple):
        return pt.stack([_tensor(item) for item in value])
    return pt.as_tensor_variable(value).astype("float64")


def _checked_mask(missing: Any, lengths: Sequence[int] | None, loadings: Any) -> np.ndarray:
    if lengths is not None:
        counts = np.asarray(lengths)
        if counts.ndim != 1 or counts.dtype.kind not in "iu" or not counts.size or counts.min() < 1:
            raise InputError(f"lengths must be a list of positive whole numbers, not {lengths!r}.")
    if missing is None:
        if lengths is None:
            raise InputError("Give lengths, such as [100], to say how many time steps there are.")
        series = loadings.type.shape[0] or int(loadings.shape[0].eval(mode="FAST_COMPILE"))
        missing = np.zeros((sum(lengths), series))
    missing = np.asarray(missing, dtype=bool)
    if missing.ndim != 2 or not missing.size:
        raise InputError(f"The data must have the shape (time, series), not {missing.shape}.")
    if lengths is not None and sum(lengths) != len(missing):
        raise InputError(f"lengths add up to {sum(lengths)}, but there are {len(missing)} rows.")
    return missing


def _check_shapes(data_shape: tuple[int, ...], **matrices: tuple) -> None:
    """Refuse matrices whose sizes, as far as they are known, disagree."""
    sizes = dict(zip(("time", "series"), data_shape, strict=True))
    for name, (matrix, *dims) in matrices.items():
        shape = matrix.type.shape
        known = [(dim, size) for dim, size in zip(dims, shape, strict=False) if size is not None]
        if len(shape) != 2 or any(sizes.setdefault(dim, size) != size for dim, size in known):
            raise InputError(f"{name} must be ({', '.join(dims)}) with {sizes}, not {shape}.")
