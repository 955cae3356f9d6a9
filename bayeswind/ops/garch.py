"""ARMA-GARCH and VAR-GARCH series as PyMC distributions."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeswind.kernels.garch import arma_garch_logp, is_stationary, is_valid_garch
from bayeswind.kernels.garch_paths import Process
from bayeswind.kernels.one_step import garch_steps
from bayeswind.kernels.var_garch import is_stable, var_garch_logp
from bayeswind.ops.base import KernelOp
from bayeswind.ops.series import Series, SeriesRV, axis_length, ending, floats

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


class _GarchRV(SeriesRV):
    """The parameters end with ``scored`` and ``pieces``."""

    def process(self, group: int, *parameters: Any) -> Process:
        """Return the process of one group of stretches."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        *own, scored, pieces = parameters
        series = np.full(scored.shape, np.nan).reshape(len(scored), -1)
        for start, stop, group in pieces:
            series[start:stop] = _draw(self.process(group, *own), stop - start, rng)
        return series.reshape(scored.shape)

    def one_step(self, value: np.ndarray, seen: np.ndarray, *parameters: Any) -> np.ndarray:
        *own, scored, pieces = parameters
        terms = np.zeros(len(value))
        columns = [x.reshape(len(value), -1) for x in (value, seen & (scored > 0), scored)]
        for start, stop, group in pieces[pieces[:, 0] < pieces[:, 1]]:
            part, counted, used = (x[start:stop] for x in columns)
            terms[start:stop] = garch_steps(part, counted, used, self.process(group, *own))
        return terms

    def scored(self, *parameters: Any) -> Any:
        return parameters[-2] > 0


class ArmaGarchRV(_GarchRV):
    name = "ArmaGarchSeries"
    signature = "(g),(g),(g,p),(g,q),(g,a),(g,a),(g,b),(g),(h),(t),(s,c)->(t)"

    def process(self, group: int, *parameters: Any) -> Process:
        *own, pace = parameters
        row = [*(x[group] for x in own), pace[group] if pace.size else 0.0]
        return Process.of_one_site(*row)

    def density(self, value: Any, *parameters: Any) -> Any:
        *own, scored, pieces = parameters
        return _ARMA_GARCH(*own, value, scored, pieces)

    def centre(self, mu: Any, *others: Any) -> Any:
        return mu.mean(axis=-1, keepdims=True)


class VarGarchRV(_GarchRV):
    name = "VarGarchSeries"
    signature = "(k),(k),(p,k,k),(k,a),(k,a),(k,b),(k,k),(),(k),(t,k),(s,c)->(t,k)"

    def process(self, group: int, *parameters: Any) -> Process:
        mu, sigma, phi, alpha, gamma, beta, correlation, nu, pace = parameters
        theta = np.zeros((mu.size, 0))
        return Process(mu, sigma, phi, theta, alpha, gamma, beta, correlation, float(nu), pace)

    def density(self, value: Any, *parameters: Any) -> Any:
        *own, scored, pieces = parameters
        return _VAR_GARCH(*own, value.T, scored.T, pieces)

    def centre(self, mu: Any, *others: Any) -> Any:
        return mu[..., None, :]


def _variance(alpha: Any, gamma: Any, beta: Any, rows: Any) -> list:
    """The GARCH coefficients, (row, lag)."""
    alpha = ending(alpha, rows, None)
    gamma = pt.zeros_like(alpha) if gamma is None else ending(gamma, rows, None)
    gamma = pt.specify_shape(gamma, (None,) * (gamma.ndim - 1) + (alpha.shape[-1],))
    return [alpha, gamma, ending(beta, rows, None)]


def _after(lags: Any, steps: Any) -> Any:
    return pt.arange(steps) >= pt.maximum(lags, 1)


def _pieces(pieces: Any, steps: Any) -> Any:
    pieces = pt.stack([0, steps, 0])[None] if pieces is None else pt.as_tensor_variable(pieces)
    return pt.specify_shape(pieces.astype("int64"), (None, 3))


class ArmaGarchSeries(Series):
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
        The length, if `shape`, `dims`, `observed` or `scored` do not give it.
    scored : array of bool, optional
        Which values count; by default all but the first ``max(p, 1)``. For a gap, interpolate the
        values, and score neither them nor the next.
    pieces : array of int, (stretch, 3), optional
        Start, stop and group of independent stretches. With several groups, `mu` is a vector, and
        any other parameter may have a leading axis of groups.

    Notes
    -----
    Further leading axes of the parameters make a batch of independent series, (..., time).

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
        if pieces is None:  # one group, so every leading axis is a batch
            mu, sigma, nu, pace = (
                x if x is None else floats(x)[..., None] for x in (mu, sigma, nu, pace)
            )
            phi, theta, alpha, gamma, beta = (
                x if x is None else ending(x, None)[..., None, :]
                for x in (phi, theta, alpha, gamma, beta)
            )
        mu = ending(mu, None)
        groups = axis_length(mu, -1)
        phi, theta = ending(phi, groups, None), ending(theta, groups, None)
        if scored is None:
            scored = _after(phi.shape[-1], cls.length(steps, kwargs.get("shape")))
        scored = floats(scored)
        parameters = [mu, ending(sigma, groups), phi, theta, *_variance(alpha, gamma, beta, groups)]
        parameters += [ending(nu, groups), floats(()) if pace is None else ending(pace, groups)]
        return super().dist([*parameters, scored, _pieces(pieces, scored.shape[-1])], **kwargs)


class VarGarchSeries(Series):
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

    Notes
    -----
    Further leading axes of the parameters make a batch, (..., time, site).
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
        phi = ending(phi, None, None, None)
        sites = axis_length(phi, -2)
        if scored is None:
            scored = _after(phi.shape[-3], cls.length(steps, kwargs.get("shape")))
        scored = floats(scored)
        scored = ending(scored[:, None] if scored.ndim == 1 else scored, None, sites)
        parameters = [ending(mu, sites), ending(sigma, sites), ending(phi, sites, sites)]
        parameters += [*_variance(alpha, gamma, beta, sites), ending(correlation, sites, sites)]
        parameters += [floats(nu), ending(pace, sites), scored]
        return super().dist([*parameters, _pieces(pieces, scored.shape[-2])], **kwargs)
