"""The stationary linear Gaussian state-space model as a PyMC distribution."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeswind.errors import InputError
from bayeswind.kernels.kalman.layout import find_layout
from bayeswind.kernels.kalman.likelihood import log_likelihood
from bayeswind.kernels.kalman.system import System
from bayeswind.kernels.kalman.values import data_gradient
from bayeswind.kernels.one_step import kalman_steps
from bayeswind.ops.base import KernelOp
from bayeswind.ops.series import Series, SeriesRV, axis_length, floats


class _KalmanOp(KernelOp):
    """The data's gradient has its own kernel, so that observed series do not pay for it."""

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        gradients = super().pullback(inputs, outputs, cotangents)
        node = KernelOp(data_gradient, 1).make_node(inputs[6], *inputs[:6], *inputs[7:])
        gradients[6] = cotangents[0] * node.outputs[1]
        gradients[7] = inputs[7].zeros_like()  # that includes the Gram matrix's share
        return gradients


kalman_log_likelihood = _KalmanOp(log_likelihood, parameters=5)


class StateSpaceRV(SeriesRV):
    name = "StateSpace"
    signature = "(m,m),(m,m),(k,m),(k,r),(k,k),(),(n,r),(n,k),(n),(p,q),(s,c)->(n,k)"

    def draw(self, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        system, regressors, ends = _system(*parameters)
        if not np.abs(np.linalg.eigvals(system.transition)).max() < 1:
            return np.full((len(regressors), len(system.loadings)), np.nan)
        return system.draw_values(system.draw_states(np.diff(ends).tolist(), rng), regressors, rng)

    def density(self, value: Any, *parameters: Any) -> Any:
        *matrices, regressors, missing, pattern, absent, stretches = parameters
        data = pt.concatenate([pt.switch(missing, 0.0, value), regressors], axis=1)
        return kalman_log_likelihood(*matrices, data, data.T @ data, pattern, absent, stretches)

    def one_step(self, value: np.ndarray, seen: np.ndarray, *parameters: Any) -> np.ndarray:
        system, regressors, ends = _system(*parameters)
        seen = seen & ~parameters[7].astype(bool)
        centred = np.where(seen, value - regressors @ system.coefficients.T, 0.0)
        used = (*system[:2], system.start_cov, system.loadings, system.noise_cov)
        matrices = [np.ascontiguousarray(x) for x in used]
        terms = [kalman_steps(centred[a:b], seen[a:b], *matrices) for a, b in pairwise(ends)]
        return np.concatenate(terms)

    def centre(self, *parameters: Any) -> Any:
        return parameters[6] @ parameters[3].mT

    def scored(self, *parameters: Any) -> Any:
        return ~parameters[7]


def _system(*parameters: Any) -> tuple[System, np.ndarray, np.ndarray]:
    """Return the matrices, the regressors, and the rows at which stretches begin and end."""
    *matrices, noise, is_precision, regressors, _, _, _, stretches = parameters
    system = System._make([*matrices, np.linalg.inv(noise) if is_precision else noise])
    return system, regressors, np.r_[0, np.sort(stretches[:, 1])]


class StateSpace(Series):
    r"""Several series that share a few stationary hidden states.

    .. math::

        x_{t+1} &= T x_t + w_t, & w_t &\sim N(0, Q) \\
        y_t &= Z x_t + B u_t + e_t, & e_t &\sim N(0, H)

    The value has the shape (time, series). The states are integrated out by a Kalman filter that
    starts each stretch from the stationary distribution. The value and every parameter have an
    analytic gradient. The log density is -inf if `transition` is not stable or a covariance is
    invalid. Further leading axes of the parameters make a batch, (..., time, series).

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
        :math:`u`.
    lengths : sequence of int, optional
        Splits the rows into independent stretches. One stretch by default.
    steps : int, optional
        The length, if nothing else gives it.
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
        if observed is not None and not isinstance(observed, pt.TensorVariable):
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
        steps: Any = None,
        missing: Any = None,
        **kwargs: Any,
    ) -> Any:
        if (noise_cov is None) == (noise_precision is None):
            raise InputError("Give exactly one of noise_cov and noise_precision.")
        noise = noise_precision if noise_cov is None else noise_cov
        matrices = [floats(x) for x in (transition, state_cov, loadings, noise)]
        if any(matrix.ndim < 2 for matrix in matrices):
            raise InputError("transition, state_cov, loadings and the noise must be matrices.")
        transition, state_cov, loadings, noise = matrices
        series = axis_length(loadings, -2)
        if coefficients is None and regressors is not None:
            raise InputError("regressors need coefficients, of shape (series, regressor).")
        if missing is not None:
            missing, *layout = _gaps(np.asarray(missing, dtype=bool), lengths)
        else:
            if lengths is not None:
                steps = sum(_checked(lengths))
                stretches = find_layout(np.zeros((steps, 1), bool), lengths).stretches
            else:  # tensors, so that the length can follow a pm.Data or a dimension
                steps = cls.length(steps, kwargs.get("shape"))
                stretches = pt.stack([0, steps, 1])[None].astype("int64")
            missing = pt.zeros((steps, series), "bool")
            layout = [pt.zeros((steps,), "int64"), pt.zeros((1, 1 + series), "int64"), stretches]

        coefficients = floats(pt.zeros((series,)) if coefficients is None else coefficients)
        coefficients = coefficients[:, None] if coefficients.ndim == 1 else coefficients
        steps = axis_length(missing, -2)
        regressors = floats(pt.ones((steps, 1)) if regressors is None else regressors)
        _check_shapes(
            missing=(missing, "time", "series"),
            transition=(transition, "state", "state"),
            state_cov=(state_cov, "state", "state"),
            loadings=(loadings, "series", "state"),
            noise=(noise, "series", "series"),
            regressors=(regressors, "time", "regressor"),
            coefficients=(coefficients, "series", "regressor"),
        )
        parameters = [transition, state_cov, loadings, coefficients, noise, int(noise_cov is None)]
        return super().dist([*parameters, regressors, missing, *layout], **kwargs)


def _checked(lengths: Sequence[int]) -> list[int]:
    counts = np.asarray(lengths)
    if counts.ndim != 1 or counts.dtype.kind not in "iu" or not counts.size or counts.min() < 1:
        raise InputError(f"lengths must be a list of positive whole numbers, not {lengths!r}.")
    return counts.tolist()


def _gaps(missing: np.ndarray, lengths: Sequence[int] | None) -> list:
    """Return a (..., time, series) mask and its `Layout`, as tensors with the mask's batch."""
    if missing.ndim < 2 or not missing.size:
        raise InputError(f"The data must have the shape (time, series), not {missing.shape}.")
    batch, rows = missing.shape[:-2], missing.shape[-2]
    if lengths is not None and sum(_checked(lengths)) != rows:
        raise InputError(f"lengths add up to {sum(lengths)}, but there are {rows} rows.")
    each = [find_layout(missing[at], lengths) for at in np.ndindex(batch)]
    most = max(len(x.absent) for x in each)
    each = [x._replace(absent=np.resize(x.absent, (most, x.absent.shape[1]))) for x in each]
    layout = [np.reshape(x, batch + x[0].shape) for x in zip(*each, strict=True)]
    return [pt.constant(x) for x in (missing, *layout)]


def _check_shapes(**matrices: tuple) -> None:
    """Refuse matrices whose sizes, as far as they are known, disagree."""
    sizes: dict[str, int] = {}
    for name, (matrix, *dims) in matrices.items():
        shape = matrix.type.shape[-2:]
        known = [(dim, size) for dim, size in zip(dims, shape, strict=False) if size is not None]
        if len(shape) != 2 or any(sizes.setdefault(dim, size) != size for dim, size in known):
            raise InputError(f"{name} must be ({', '.join(dims)}) with {sizes}, not {shape}.")
