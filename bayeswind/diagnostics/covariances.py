"""Whether constant correlation is enough: CCC, DCC, DVEC and BEKK by maximum likelihood.

Each is of order (1, 1), and describes (time, site) shocks of mean zero with NaN gaps. Intercepts,
and DVEC's other two matrices, are products of a triangle with its transpose, so that every
covariance is positive definite.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import chdtrc, expit, logit

from bayeswind.diagnostics.series import ljung_box, multivariate_ljung_box
from bayeswind.kernels.covariances import Shocks, density

# A likelihood can have one mode with a short memory and another with a long one.
_STARTS = ((0.1, 0.6), (0.04, 0.93))
_MOST_STEPS = 1000
_FLAT = 0.01  # the steepest slope at a maximum, over the root of the number of steps

# From a point to the covariances, and to the map from their gradient to the point's.
Form = Callable[[np.ndarray], tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]]


class Estimate(NamedTuple):
    """One form at its maximum. `matrices` are the intercept, the reaction and the memory."""

    parameters: int
    log_likelihood: float
    converged: bool
    covs: np.ndarray
    nu: float
    matrices: tuple[np.ndarray, ...]


def as_shocks(values: np.ndarray, starts: Sequence[int] | np.ndarray = (0,)) -> Shocks:
    """Prepare shocks whose stretches begin at the rows `starts`, each at their own covariance."""
    seen, known = np.isfinite(values).astype(float), np.nan_to_num(values)
    sizes, axes = np.linalg.eigh(known.T @ known / np.maximum(seen.T @ seen, 1))
    # Covariances taken pair by pair need not be positive definite.
    return Shocks(values, axes * np.maximum(sizes, 1e-3 * sizes[-1]) @ axes.T, np.asarray(starts))


def fit_matrices(shocks: Shocks, nu: float, full: bool) -> Estimate:
    """Fit BEKK if `full`, and otherwise DVEC. A finite `nu` starts the search for a Student t's."""
    sites = len(shocks.usual)
    squared = np.array([True, not full, not full])[:, None, None]
    free = np.tri(sites, dtype=bool) | ~squared

    def matrices(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        roots = np.zeros(free.shape)
        roots[free] = point
        return roots, np.where(squared, roots @ roots.mT, roots)

    def form(point: np.ndarray) -> tuple[np.ndarray, Callable]:
        roots, (c, a, g) = matrices(point)
        covs = shocks.path(c, a, g, full)

        def back(d_covs: np.ndarray) -> np.ndarray:
            slopes = np.array(shocks.pullback(a, g, full, covs, d_covs))
            return np.where(squared, 2 * slopes @ roots, slopes)[free]

        return covs, back

    unit = np.eye(sites) if full else np.linalg.cholesky(0.98 + 0.02 * np.eye(sites))
    roots = np.array([np.linalg.cholesky(shocks.usual), unit, unit])
    starts = [(np.sqrt([1 - a - b, a, b])[:, None, None] * roots)[free] for a, b in _STARTS]
    point, found = _maximise(shocks, form, starts, nu)
    return found._replace(matrices=tuple(matrices(point)[1]))


def fit_constant(shocks: Shocks, nu: float) -> Estimate:
    """Fit CCC, whose variances are the diagonal of a DVEC. The last matrix is the correlation."""
    sites = len(shocks.usual)
    eye, below = np.eye(sites), np.tril_indices(sites, -1)

    def parts(point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = eye.copy()
        rows[below] = point[3 * sites :]
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return point[: 3 * sites].reshape(3, sites, 1) ** 2 * eye, rows / lengths, lengths

    def form(point: np.ndarray) -> tuple[np.ndarray, Callable]:
        (c, a, g), root, lengths = parts(point)
        own = shocks.path(c, a, g, False)
        variances, scales = np.einsum("tii->ti", own), _scales(own)
        covs = scales * (root @ root.T)

        def back(d_covs: np.ndarray) -> np.ndarray:
            d_own = (np.einsum("tij,tij->ti", d_covs, covs) / variances)[..., None] * eye
            slopes = np.einsum("kii->ki", shocks.pullback(a, g, False, own, d_own)).ravel()
            d_root = 2 * np.einsum("tij,tij->ij", d_covs, scales) @ root
            d_rows = (d_root - root * (d_root * root).sum(axis=1, keepdims=True)) / lengths
            return np.r_[2 * point[: 3 * sites] * slopes, d_rows[below]]

        return covs, back

    root = np.linalg.cholesky(shocks.usual / _scales(shocks.usual))
    slopes, ones = (root / np.diag(root)[:, None])[below], np.ones(sites)
    starts = [
        np.r_[np.sqrt(np.r_[(1 - a - b) * np.diag(shocks.usual), a * ones, b * ones]), slopes]
        for a, b in _STARTS
    ]
    point, found = _maximise(shocks, form, starts, nu)
    garch, root, _ = parts(point)
    return found._replace(matrices=(*garch, root @ root.T))


def fit_dynamic(z: Shocks, nu: float) -> Estimate:
    """Fit Engle's DCC to standardised shocks, holding `nu` and their usual correlation.

    Its `covs` are correlations, and its `matrices` the numbers ``a`` and ``b``.
    """
    ones = np.ones(z.usual.shape)

    def coefficients(point: np.ndarray) -> np.ndarray:
        persistence, share = expit(point)
        return persistence * np.array([share, 1 - share])

    def form(point: np.ndarray) -> tuple[np.ndarray, Callable]:
        (a, b), (persistence, share) = coefficients(point), expit(point)
        q = z.path((1 - a - b) * z.usual, a * ones, b * ones, False)
        scales = _scales(q)
        correlations = q / scales

        def back(d_covs: np.ndarray) -> np.ndarray:
            through_sd = np.einsum("tij,tij->ti", d_covs, correlations)[..., None]
            d_q = (d_covs - through_sd * np.eye(len(ones))) / scales
            d_c, *others = z.pullback(a * ones, b * ones, False, q, d_q)
            d_a, d_b = (slope.sum() - np.vdot(d_c, z.usual) for slope in others)
            return np.array([(1 - persistence) * (a * d_a + b * d_b), b * share * (d_a - d_b)])

        return correlations, back

    starts = logit([(0.5, 0.03), (0.9, 0.01), (0.98, 0.005), (0.998, 0.002)])
    start = max(starts, key=lambda point: density(z.values, form(point)[0], nu)[0])
    point, found = _maximise(z, form, [start], nu, hold_nu=True)
    return found._replace(matrices=tuple(coefficients(point)))


def constant_correlation_test(z: np.ndarray, correlation: np.ndarray, nu: float) -> pd.Series:
    """Test standardised shocks' `correlation` against DCC; `VarGarchFit.dcc_test` has the rest."""
    found, gain = _dynamic_gain(Shocks(z, correlation, np.zeros(1, int)), nu)
    pairs = ~np.eye(len(correlation), dtype=bool)
    low, high = np.quantile(found.covs[:, pairs].mean(axis=1), [0.05, 0.95])
    result: dict[str, object] = dict(zip("ab", found.matrices, strict=True))
    # b is unidentified under the null, so two degrees of freedom are an approximation.
    result |= {"statistic": 2 * gain, "p_value": chdtrc(2, 2 * gain)}
    return pd.Series(result | {"correlation_low": low, "correlation_high": high}, name="dcc")


def compare_covariances(
    values: np.ndarray, starts: np.ndarray, nu: float, names: Sequence[str], lags: int
) -> pd.DataFrame:
    """Fit all four forms; `VarGarchFit.compare_covariances` describes the table."""
    shocks = as_shocks(values, starts)
    constant = fit_constant(shocks, nu)
    z = values / np.sqrt(np.einsum("tii->ti", constant.covs))
    dynamic, gain = _dynamic_gain(Shocks(z, constant.matrices[-1], starts), constant.nu)
    estimates = {
        "CCC": constant,
        "DCC": dynamic._replace(
            parameters=constant.parameters + dynamic.parameters,
            log_likelihood=constant.log_likelihood + gain,
            converged=constant.converged and dynamic.converged,
            covs=dynamic.covs * _scales(constant.covs),
        ),
        "DVEC": fit_matrices(shocks, constant.nu, full=False),
        "BEKK": fit_matrices(shocks, constant.nu, full=True),
    }
    steps, rows = np.isfinite(values).any(axis=1).sum(), {}
    for label, found in estimates.items():
        count, height = found.parameters, found.log_likelihood
        row = {"parameters": count, "log_likelihood": height, "aic": 2 * count - 2 * height}
        row |= {"bic": count * np.log(steps) - 2 * height, "converged": found.converged}
        squares = values**2 / np.einsum("tii->ti", found.covs)
        for name, column in zip(names, squares.T, strict=True):
            row[f"ljung_box_{name}"] = ljung_box(column, lags)[1]
        sizes, axes = np.linalg.eigh(found.covs)
        white = np.einsum("tik,tk,tjk,tj->ti", axes, sizes**-0.5, axes, values)
        rows[label] = row | {"multivariate_ljung_box": multivariate_ljung_box(white**2, lags, 0)[1]}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def _dynamic_gain(z: Shocks, nu: float) -> tuple[Estimate, float]:
    """Return DCC, and its gain in log-likelihood over the constant correlation that it nests."""
    found = fit_dynamic(z, nu)
    constant = density(z.values, np.tile(z.usual, (len(z.values), 1, 1)), nu)[0]
    return found, max(found.log_likelihood - constant, 0.0)


def _scales(covs: np.ndarray) -> np.ndarray:
    """The product of each pair's sds."""
    sd = np.sqrt(np.einsum("...ii->...i", covs))
    return sd[..., None] * sd[..., None, :]


def _maximise(
    shocks: Shocks, form: Form, starts: list[np.ndarray], nu: float, hold_nu: bool = False
) -> tuple[np.ndarray, Estimate]:
    """Climb from each start, and return the highest point."""
    size, steps = len(starts[0]), len(shocks.values)
    extra = [] if hold_nu or np.isinf(nu) else [(nu - 2) ** -0.5]

    def tails(point: np.ndarray) -> float:
        # Normal shocks are then a maximum at zero, and not at the end of an endless slope.
        return 2 + 1 / (point[-1] ** 2 + 1e-3) if extra else nu

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        covs, back = form(point[:size])
        height, d_covs, d_nu = density(shocks.values, covs, tails(point))
        slope = np.r_[back(d_covs), -2 * point[size:] * d_nu * (tails(point) - 2) ** 2]
        if not np.isfinite(height + slope.sum()):  # a line search backs away from a high value
            return 1e6, np.ones(point.size)
        return -height / steps, -slope / steps

    options = {"maxiter": _MOST_STEPS, "gtol": _FLAT / 10 / np.sqrt(steps)}
    with np.errstate(all="ignore"):
        runs = [
            minimize(loss, np.r_[start, extra], jac=True, method="BFGS", options=options)
            for start in starts
        ]
    best = min(runs, key=lambda run: run.fun)
    point, flat = best.x[:size], bool(np.abs(best.jac).max() * np.sqrt(steps) < _FLAT)
    return point, Estimate(best.x.size, -best.fun * steps, flat, form(point)[0], tails(best.x), ())
