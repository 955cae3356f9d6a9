"""Fractional ARIMA series as a PyMC distribution."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import get_support_shape, to_tuple
from pytensor import shared
from pytensor.graph.basic import Constant
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from bayeswind.errors import InputError
from bayeswind.kernels.arfima.density import series_from_noise, series_logp
from bayeswind.kernels.arfima.network import network_logp
from bayeswind.ops.base import KernelOp, source_version

series_op = KernelOp(series_logp, parameters=5)
network_op = KernelOp(network_logp, parameters=7)


def _draw(
    rng: np.random.Generator, mu: Any, d: Any, phi: Any, theta: Any, cov: Any, lags: Any, *_: Any
) -> np.ndarray:
    noise = rng.standard_normal((len(cov), len(mu)))
    memory, truncation = np.asarray(d).item(), np.asarray(lags).item()
    x = series_from_noise(noise, memory, phi.copy(), theta.copy(), cov.copy(), truncation)
    return mu + x.T.copy().reshape(mu.shape)


class ARFIMARV(RandomVariable):
    """The random variable behind `ARFIMA`; its signature says whether it has a site axis."""

    name = "arfima"
    dtype = "float64"
    _print_name = ("ARFIMA", "\\operatorname{ARFIMA}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *parameters_and_size: Any) -> np.ndarray:
        return _draw(rng, *parameters_and_size[:6])


@numba_core_rv_funcify.register(ARFIMARV)
def _funcify(op: ARFIMARV, node: Any) -> tuple[Callable, int]:
    return numba.njit(_draw), source_version(__name__)


class ARFIMA(Continuous):
    r"""A stationary Gaussian series with long memory, or several that share their dynamics.

    .. math::

        (1 - \phi_1 B - \dots)(1 - B)^d (x_t - \mu_t) = (1 + \theta_1 B + \dots)\,\varepsilon_t

    The innovations are normal, with standard deviation `sigma` for one series of shape ``(time,)``
    or covariance `cov` for several of shape ``(time, site)``. The log density and its gradient, in
    the series and in every parameter, cost O(n log n). They are exact without ARMA terms. The ARMA
    filter starts from zeros after the fractional one, an error that does not grow in proportion
    to the record. Draws come from this same density.

    Parameters
    ----------
    d : tensor_like of float
        Long memory, between -0.5 and 0.5.
    phi, theta : tensor_like of float, optional
        AR and MA coefficients, signed as in statsmodels. The density is zero unless they are
        stationary and invertible.
    mu : tensor_like of float
        The mean, broadcast to the series' shape.
    sigma, cov : tensor_like of float
        Give one of these.
    truncation : int, optional
        Use Haslett and Raftery's approximation beyond this many lags.

    Notes
    -----
    The shape comes from ``observed``, ``dims`` or ``shape``. There are no batch dimensions.

    Examples
    --------
    >>> with pm.Model():  # doctest: +SKIP
    ...     d = pm.Uniform("d", 0, 0.5)
    ...     ARFIMA("x", d=d, mu=pm.Normal("mu"), sigma=pm.HalfNormal("sigma"), observed=values)
    """

    rv_type = ARFIMARV

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get("shape") is None:
            kwargs["support_shape"] = get_support_shape(
                None,
                dims=to_tuple(kwargs["dims"]) if kwargs.get("dims") else None,
                observed=kwargs.get("observed"),
                ndim_supp=1 if kwargs.get("cov") is None else 2,
            )
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(
        cls,
        d: Any,
        *,
        phi: Any = (),
        theta: Any = (),
        mu: Any = 0.0,
        sigma: Any = None,
        cov: Any = None,
        truncation: int | None = None,
        support_shape: Any = None,
        _known: tuple = (),
        **kwargs: Any,
    ) -> Any:
        """Make the distribution outside a model.

        `_known` is a constant series and its log density, found by some faster route.
        """
        if (sigma is None) == (cov is None):
            raise InputError("ARFIMA takes either sigma, for one series, or cov, for several.")
        if truncation is not None and (not isinstance(truncation, Integral) or truncation < 1):
            raise InputError(f"truncation must be None or at least 1, not {truncation!r}.")
        ndim = 1 if cov is None else 2
        d, phi, theta, mu, scale = (
            pt.cast(pt.as_tensor_variable(value), "float64")
            for value in (d, phi, theta, mu, sigma if cov is None else cov)
        )
        shape = to_tuple(kwargs["shape"]) if kwargs.get("shape") is not None else None
        shape = shape or (tuple(mu.shape) if support_shape is None else tuple(support_shape))
        too_many = d.ndim > 0 or max(phi.ndim, theta.ndim) > 1 or mu.ndim > ndim
        if too_many or scale.ndim != 2 * ndim - 2 or len(shape) != ndim or kwargs.get("size"):
            raise InputError(
                "ARFIMA needs the shape (time,) with a scalar sigma, or (time, site) with a matrix "
                "cov, from observed, dims or shape. d is a scalar, and phi and theta are vectors."
            )
        cov = scale if ndim == 2 else pt.atleast_2d(scale * pt.abs(scale))  # keeps a bad sign
        lags = pt.constant(truncation or 0, dtype="int64")
        parameters = [pt.broadcast_to(mu, shape), d, pt.atleast_1d(phi), pt.atleast_1d(theta)]
        return super().dist([*parameters, cov, lags, *_known], **kwargs)

    @classmethod
    def rv_op(cls, *parameters: Any, size: Any = None, rng: Any = None) -> Any:
        axes = "(t)" if parameters[0].ndim == 1 else "(t,s)"
        known = f",{axes},()" if len(parameters) > 6 else ""
        op = ARFIMARV(signature=f"{axes},(),(p),(q),(s,s),(){known}->{axes}")
        rng = shared(np.random.default_rng()) if rng is None else rng
        return op.make_node(rng, None, *parameters).outputs[1]

    # PyMC calls these two without an instance.
    def support_point(rv: Any, *size_and_parameters: Any) -> Any:
        return rv.owner.op.dist_params(rv.owner)[0]

    def logp(
        value: Any, mu: Any, d: Any, phi: Any, theta: Any, cov: Any, lags: Any, *known: Any
    ) -> Any:
        if known and isinstance(value, Constant) and np.array_equal(value.data, known[0].data):
            return known[1]
        if value.ndim != mu.ndim:
            raise InputError(f"ARFIMA takes a value of {mu.ndim} dimension(s), not {value.ndim}.")
        return series_op(pt.atleast_2d((value - mu).T), d, phi, theta, cov, lags)
