"""ARMA-GARCH and VAR-GARCH series as PyMC distributions."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.model.core import modelcontext
from pytensor.tensor.random.op import RandomVariable

from bayeswind.errors import InputError
from bayeswind.kernels.garch import arma_garch_logp, is_stationary, is_valid_garch
from bayeswind.kernels.garch_paths import Process
from bayeswind.kernels.var_garch import is_stable, var_garch_logp
from bayeswind.ops.base import KernelOp

_ARMA_GARCH = KernelOp(arma_garch_logp, parameters=10)
_VAR_GARCH = KernelOp(var_garch_logp, parameters=10)
_WARM_UP = 2000


def _draw(process: Process, steps: int, rng: np.random.Generator) -> np.ndarray:
    """Draw (time, site) values, or NaN where the density is zero for every series."""
    valid = (
        process.nu > 2
        and (np.abs(process.pace) < 1).all()
        and (np.linalg.eigvalsh(process.correlation) > 0).all()
        and is_stable(process.phi)
        and all(is_stationary(theta, -1.0) for theta in process.theta)
        and all(map(is_valid_garch, process.sigma, process.alpha, process.gamma, process.beta))
    )
    if not valid:
        return np.full((steps, process.mu.size), np.nan)
    return process.sample(steps, _WARM_UP, rng)


class _SeriesRV(RandomVariable):
    """Draws whole series, one for each element of `size`, all with the same parameters."""

    dtype = "float64"
    core_dims: tuple[int, ...]

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        *parameters, size = arguments
        core = [
            np.array(np.reshape(value, np.shape(value)[np.ndim(value) - dims :]), float, order="C")
            for value, dims in zip(parameters, cls.core_dims, strict=True)
        ]
        shape = () if size is None else tuple(size)
        series = np.array([cls.one_series(rng, *core) for _ in np.ndindex(shape)])
        return series.reshape(*shape, *series.shape[1:])


class ArmaGarchRV(_SeriesRV):
    name = "arma_garch"
    signature = "(g),(g),(g,p),(g,q),(g,a),(g,a),(g,b),(g),(h),(t),(s,c)->(t)"
    core_dims = (1, 1, 2, 2, 2, 2, 2, 1, 1, 1, 2)
    _print_name = ("ArmaGarchSeries", "\\operatorname{ArmaGarchSeries}")

    @staticmethod
    def one_series(rng: np.random.Generator, *core: np.ndarray) -> np.ndarray:
        *parameters, pace, scored, pieces = core
        parameters.append(pace if pace.size else np.zeros(parameters[0].size))
        series = np.full(scored.size, np.nan)
        for start, stop, group in pieces.astype(int):
            process = Process.of_one_site(*(value[group] for value in parameters))
            series[start:stop] = _draw(process, stop - start, rng)[:, 0]
        return series


class VarGarchRV(_SeriesRV):
    name = "var_garch"
    signature = "(k),(k),(p,k,k),(k,a),(k,a),(k,b),(k,k),(),(k),(t,k),(s,c)->(t,k)"
    core_dims = (1, 1, 3, 2, 2, 2, 2, 0, 1, 2, 2)
    _print_name = ("VarGarchSeries", "\\operatorname{VarGarchSeries}")

    @staticmethod
    def one_series(rng: np.random.Generator, *core: np.ndarray) -> np.ndarray:
        mu, sigma, phi, alpha, gamma, beta, correlation, nu, pace, scored, pieces = core
        theta = np.zeros((mu.size, 0))
        process = Process(mu, sigma, phi, theta, alpha, gamma, beta, correlation, float(nu), pace)
        series = np.full(scored.shape, np.nan)
        for start, stop in pieces[:, :2].astype(int):
            series[start:stop] = _draw(process, stop - start, rng)
        return series


class _Series(Continuous):
    def __new__(cls, name: str, *args: Any, steps: Any = None, **kwargs: Any) -> Any:
        if steps is None and kwargs.get("observed") is not None:
            observed = kwargs["observed"]
            steps = observed.shape[0] if hasattr(observed, "shape") else len(observed)
        elif steps is None and (dims := kwargs.get("dims")):
            steps = modelcontext(None).dim_lengths[dims if isinstance(dims, str) else dims[0]]
        return super().__new__(cls, name, *args, steps=steps, **kwargs)


def _floats(value: Any) -> Any:
    return pt.as_tensor_variable(value).astype("float64")


def _each(value: Any, count: Any) -> Any:
    """One number for each of `count` rows. The kernels trust shapes, so they are checked here."""
    value = _floats(value)
    return pt.full((count,), value) if value.ndim == 0 else pt.specify_shape(value, (count,))


def _rows(value: Any, count: Any) -> Any:
    """Coefficients by lag for each of `count` rows."""
    value = _floats(value)
    if value.ndim == 2:
        return pt.specify_shape(value, (count, None))
    value = pt.atleast_1d(value)
    return pt.broadcast_to(value, (count, value.shape[0]))


def _garch(alpha: Any, gamma: Any, beta: Any, count: Any) -> list:
    alpha = _rows(alpha, count)
    gamma = pt.zeros_like(alpha) if gamma is None else _rows(gamma, count)
    return [alpha, pt.specify_shape(gamma, alpha.shape), _rows(beta, count)]


def _layout(steps: Any, scored: Any, pieces: Any, lags: Any) -> tuple[Any, Any]:
    if scored is None and steps is None:
        raise InputError("The series needs a length. Give steps, scored, dims or observed.")
    scored = _floats(pt.arange(steps) >= pt.maximum(lags, 1) if scored is None else scored)
    if pieces is None:
        pieces = pt.stack([0, scored.shape[0], 0])[None]
    return scored, pt.specify_shape(pt.as_tensor_variable(pieces).astype("int64"), (None, 3))


def _refuse_batches(value: Any, dims: int) -> None:
    if value.ndim != dims:
        raise InputError("This density takes one series. Join several end to end, with `pieces`.")


class ArmaGarchSeries(_Series):
    r"""One ARMA series with GARCH or GJR variance, and normal or Student t shocks.

    .. math::

        x_t - \mu &= \sum_j \phi_j (x_{t-j} - \mu) + e_t + \sum_j \theta_j e_{t-j},
        \qquad e_t = \sqrt{h_t}\, z_t \\
        h_t &= \omega + \sum_i (\alpha_i + \gamma_i [e_{t-i} < 0]) e_{t-i}^2
        + \sum_j \beta_j h_{t-j}

    where :math:`z_t` has unit variance and :math:`\omega` is such that :math:`E h_t = \sigma^2`.
    The density is conditional on the values that are not scored, as that of ``pm.AR`` is on its
    first. It is zero unless the process is stationary and invertible; draws are then NaN.

    Parameters
    ----------
    mu, sigma : tensor_like
        The mean, and the long-run sd of the shocks.
    phi, theta, alpha, gamma, beta : tensor_like
        Coefficients at lags 1, 2, ...; none by default. `gamma` is as long as `alpha`.
    nu : tensor_like
        Degrees of freedom, above 2. The default, infinity, gives normal shocks.
    pace : tensor_like, optional
        Between -1 and 1. If positive, a standardised series moves faster when it is low.
    steps : int, optional
        The length, if `observed`, `dims` or `scored` do not give it.
    scored : array of bool, optional
        Which values count; by default all but the first ``max(p, 1)``. For a gap, interpolate the
        values, and score neither them nor the next.
    pieces : array of int, (stretch, 3), optional
        Start, stop and group of independent stretches. With several groups, `mu` is a vector, and
        any other parameter may have a leading axis of groups.

    Examples
    --------
    >>> with pm.Model():  # doctest: +SKIP
    ...     phi = pm.Uniform("phi", -1, 1)
    ...     ArmaGarchSeries("x", sigma=0.3, phi=phi, alpha=0.1, beta=0.8, nu=8, observed=scores)
    """

    rv_op = ArmaGarchRV()

    @classmethod
    def dist(
        cls,
        mu: Any = 0.0,
        sigma: Any = 1.0,
        *,
        phi: Any = (),
        theta: Any = (),
        alpha: Any = (),
        gamma: Any = None,
        beta: Any = (),
        nu: Any = np.inf,
        pace: Any = None,
        steps: Any = None,
        scored: Any = None,
        pieces: Any = None,
        **kwargs: Any,
    ) -> Any:
        mu = pt.atleast_1d(_floats(mu))
        groups = mu.type.shape[0] or mu.shape[0]
        phi = _rows(phi, groups)
        parameters = [mu, _each(sigma, groups), phi, _rows(theta, groups)]
        parameters += [*_garch(alpha, gamma, beta, groups), _each(nu, groups)]
        parameters += [_floats(()) if pace is None else _each(pace, groups)]
        return super().dist([*parameters, *_layout(steps, scored, pieces, phi.shape[1])], **kwargs)

    def support_point(rv: Any, size: Any, mu: Any, *others: Any) -> Any:
        shape = others[-2].shape[-1:]
        return pt.full(shape if rv_size_is_none(size) else (*size, *shape), mu.mean())

    def logp(value: Any, *inputs: Any) -> Any:
        _refuse_batches(value, 1)
        *parameters, scored, pieces = inputs
        return _ARMA_GARCH(*parameters, pt.specify_shape(value, scored.shape), scored, pieces)


class VarGarchSeries(_Series):
    r"""Several series, (time, site), as a VAR with constant conditional correlation GARCH.

    .. math:: x_t - \mu = \sum_j \Phi_j (x_{t-j} - \mu) + e_t, \qquad e_{it} = \sqrt{h_{it}} z_{it}

    Each site's :math:`h_{it}` is as in `ArmaGarchSeries`, and :math:`z_t` is jointly normal or t,
    with unit variances. At each step the sites that are scored have their joint marginal density.

    Parameters
    ----------
    mu, sigma, pace : tensor_like
        One value, or one for each site.
    phi : tensor_like, (lag, site, site)
        ``phi[j, i, k]`` is the effect on site ``i`` of site ``k``, ``j + 1`` steps before.
    correlation : tensor_like, (site, site)
    alpha, gamma, beta : tensor_like
        By lag, or (site, lag).
    nu, steps, pieces
        As in `ArmaGarchSeries`; there is only one group.
    scored : array of bool, (time,) or (time, site), optional
    """

    rv_op = VarGarchRV()

    @classmethod
    def dist(
        cls,
        mu: Any = 0.0,
        sigma: Any = 1.0,
        *,
        phi: Any,
        correlation: Any,
        alpha: Any = (),
        gamma: Any = None,
        beta: Any = (),
        nu: Any = np.inf,
        pace: Any = 0.0,
        steps: Any = None,
        scored: Any = None,
        pieces: Any = None,
        **kwargs: Any,
    ) -> Any:
        phi = pt.atleast_3d(_floats(phi))
        sites = phi.type.shape[1] or phi.shape[1]
        scored, pieces = _layout(steps, scored, pieces, phi.shape[0])
        if scored.ndim == 1:
            scored = pt.broadcast_to(scored[:, None], (scored.shape[0], sites))
        parameters = [_each(mu, sites), _each(sigma, sites)]
        parameters += [pt.specify_shape(phi, (None, sites, sites))]
        parameters += [*_garch(alpha, gamma, beta, sites)]
        parameters += [pt.specify_shape(_floats(correlation), (sites, sites))]
        parameters += [_floats(nu), _each(pace, sites), pt.specify_shape(scored, (None, sites))]
        return super().dist([*parameters, pieces], **kwargs)

    def support_point(rv: Any, size: Any, mu: Any, *others: Any) -> Any:
        shape = others[-2].shape[-2:]
        return pt.full(shape if rv_size_is_none(size) else (*size, *shape), mu)

    def logp(value: Any, *inputs: Any) -> Any:
        _refuse_batches(value, 2)
        *parameters, scored, pieces = inputs
        return _VAR_GARCH(*parameters, pt.specify_shape(value, scored.shape).T, scored.T, pieces)
