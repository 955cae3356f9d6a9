"""Fractional ARIMA series as a PyMC distribution."""

from numbers import Integral
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant

from bayeswind.errors import InputError
from bayeswind.kernels.arfima.density import series_from_noise, series_logp
from bayeswind.kernels.arfima.network import network_logp
from bayeswind.kernels.one_step import arfima_steps
from bayeswind.ops.base import KernelOp
from bayeswind.ops.series import Series, SeriesRV, axis_length, ending, floats

series_op = KernelOp(series_logp, parameters=5)
network_op = KernelOp(network_logp, parameters=7)


class ARFIMARV(SeriesRV):
    """The parameters are the mean, then those of `series_logp`, then perhaps ``_known``."""

    name = "ARFIMA"

    def draw(self, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        mu, d, phi, theta, cov, lags = parameters[:6]
        x = series_from_noise(rng.standard_normal((len(cov), len(mu))), d, phi, theta, cov, lags)
        return mu + x.T.reshape(mu.shape)

    def density(self, value: Any, *parameters: Any) -> Any:
        mu, process, known = parameters[0], parameters[1:6], parameters[6:]
        if known and isinstance(value, Constant) and value.equals(known[0]):
            return known[1]
        return series_op(pt.atleast_2d((value - mu).T), *process)

    def one_step(self, value: np.ndarray, seen: np.ndarray, *parameters: Any) -> np.ndarray:
        centred, seen = (x.reshape(len(value), -1) for x in (value - parameters[0], seen))
        return arfima_steps(centred, seen, *parameters[1:6])

    def centre(self, mu: Any, *others: Any) -> Any:
        return mu


class _One(Series):
    rv_op = ARFIMARV(signature="(t),(),(p),(q),(s,s),()->(t)")


class _Several(Series):
    rv_op = ARFIMARV(signature="(t,s),(),(p),(q),(s,s),()->(t,s)")


class _Tabulated(Series):
    rv_op = ARFIMARV(signature="(t,s),(),(p),(q),(s,s),(),(t,s),()->(t,s)")


class ARFIMA(Series):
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
    steps : int, optional
        The length, if `shape`, `dims`, `observed` or `mu` do not give it.

    Notes
    -----
    Further leading axes of the parameters make a batch, (..., time) or (..., time, site). A mean
    for each series of a batch therefore has the shape (batch, 1).

    Examples
    --------
    >>> with pm.Model():  # doctest: +SKIP
    ...     d = pm.Uniform("d", 0, 0.5)
    ...     ARFIMA("x", d=d, mu=pm.Normal("mu"), sigma=pm.HalfNormal("sigma"), observed=values)
    """

    rv_type = ARFIMARV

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
        steps: Any = None,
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
        kind = _One if cov is None else _Tabulated if _known else _Several
        sites: tuple = ()
        if cov is None:
            sigma = floats(sigma)
            cov = (sigma * pt.abs(sigma))[..., None, None]  # keeps a bad sign
        elif (cov := floats(cov)).ndim < 2:
            raise InputError("cov must be a matrix, (site, site). For one series, give sigma.")
        else:
            sites = (axis_length(cov, -1),)
        mu = ending(mu, None, *sites)
        if steps is None and kwargs.get("shape") is None and not mu.broadcastable[-1 - len(sites)]:
            steps = axis_length(mu, -1 - len(sites))
        mu = ending(mu, kind.length(steps, kwargs.get("shape")), *sites)
        process = [floats(d), ending(phi, None), ending(theta, None), cov]
        return kind.dist([mu, *process, np.int64(truncation or 0), *_known], **kwargs)
