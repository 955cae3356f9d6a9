"""The PyMC model: default priors around one `StateSpace` likelihood."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeswind.models.latent_wind.design import SPATIAL_FORMS, Design
from bayeswind.models.latent_wind.estimators import Point
from bayeswind.models.latent_wind.noise import spatial_parameters
from bayeswind.models.latent_wind.structure import dynamics, lagged_cov, spatial_cov
from bayeswind.models.parameters import PriorSpec, parameter, positive
from bayeswind.ops.state_space import StateSpace

_SIGNED = (-1.0, 1.0)


class Frame(NamedTuple):
    """Coordinates for a full noise covariance in which its posterior is close to standard normal.

    The wind that the sites share can leave almost no noise in its own direction, so that is the
    last of the principal `axes`. Slopes are in `units` of their rough sds, the last axis's first.
    The prior is the same along any axes.
    """

    axes: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, design: Design, point: Point) -> "Frame":
        """Take the principal axes of an estimate."""
        variances, axes = np.linalg.eigh(lagged_cov(point.system(design), 0))
        rows, columns = np.tril_indices(len(axes), -1)
        return cls(axes, np.sqrt(variances[rows] / variances[columns] / len(design.times))[::-1])


def build_graph(
    design: Design, priors: Mapping[str, PriorSpec], frame: Frame | None = None
) -> pm.Model:
    """Build the model. Whatever differs between data of one shape is ``pm.Data``, or observed."""
    with pm.Model(coords={"time": design.times, **design.coords}) as model:
        scale = pm.Data("usual_spread", design.scale)
        partials = [
            parameter(priors, name, "Uniform", lower=-1, upper=1, bounds=_SIGNED)
            for name in ("rho", "rho2")[: design.order]
        ]
        loadings = _loadings(design, priors)
        centre = pm.Data("usual_speed", design.centre)
        mean = parameter(priors, "mean", "Normal", mu=centre, sigma=3 * scale, dims="site")
        coefficients = mean[:, None]
        if design.harmonics:
            season = parameter(priors, "season", "Normal", sigma=scale / 2, dims=("site", "term"))
            coefficients = pt.concatenate([coefficients, season], axis=1)
        StateSpace(
            "wind",
            *dynamics(*partials),
            loadings,
            **_noise(design, priors, scale, frame),
            coefficients=coefficients,
            regressors=design.regressors(design.times),
            lengths=design.lengths,
            observed=design.values - design.level,
            dims=("time", "site"),
        )
    return model


def _loadings(design: Design, priors: Mapping[str, PriorSpec]) -> Any:
    sd = pm.Data("loading_sd", design.loading_sd[design.active])
    if design.basis is None:
        loadings = parameter(priors, "loadings", "Normal", sigma=sd, dims=("site", "lag"))
    else:
        terms = parameter(priors, "loading_terms", "Normal", sigma=sd, dims=("basis", "lag"))
        basis = pm.Data("loading_basis", design.basis)
        loadings = pm.Deterministic("loadings", basis @ terms, dims=("site", "lag"))
    return loadings if len(design.active) == 3 else loadings * np.eye(3)[design.active]


def _noise(
    design: Design, priors: Mapping[str, PriorSpec], scale: Any, frame: Frame | None
) -> dict[str, Any]:
    def log_normal(name: str, median: Any, sigma: float, dims: str | None = None) -> Any:
        return positive(priors, name, pt.log(median), sigma, dims=dims)

    dims = ("site", "other_site")
    if design.noise == "full":
        root = _wishart_root(len(design.sites), log_normal("noise_scale", scale / 2, 1.0), frame)
        precision = root.T @ root
        cov = pm.Deterministic("noise_cov", pt.linalg.inv(precision), dims=dims)
        # `pm.do` needs the named variable. The sampler's own graph is spared two inversions.
        return {"noise_cov": cov} if frame is None else {"noise_precision": precision}

    sd = log_normal("noise_sd", scale / 2, 1.0, "site")
    if design.noise == "diagonal":
        cov = pt.diag(sd**2)
    else:
        cov = spatial_cov(
            design.noise,
            pm.Data("offsets", design.offsets),
            sd,
            log_normal("noise_range", 100.0, 1.5),
            log_normal("anisotropy", 1.0, 1.0),
            parameter(priors, "skew", "Uniform", lower=-1, upper=1, bounds=_SIGNED),
            log_normal("nugget", 0.05, 2.0),
            pt,
        )
    return {"noise_cov": pm.Deterministic("noise_cov", cov, dims=dims)}


def _wishart_root(sites: int, scale: Any, frame: Frame | None) -> Any:
    """Return the root of the inverse of an inverse Wishart matrix with the mean ``scale**2 * I``.

    It is built from the regression of each site's noise on the earlier sites' (Bartlett), which is
    nearly normal in the posterior however strongly the sites are correlated. The prior does not
    depend on the sites' order.
    """
    rows, columns = np.tril_indices(sites, -1)
    shape = (3 + np.arange(sites)) / 2
    variance = pm.InverseGamma("noise_residual", alpha=shape, beta=scale**2 / 2, dims="site")
    sd = pt.sqrt(variance)
    units = 1.0
    if frame is not None:
        rows, columns, units = rows[::-1], columns[::-1], pm.Data("slope_units", frame.units)
    slope = units * pm.Normal("noise_slope", sigma=sd[rows] / scale / units, dims="pair")
    root = pt.as_tensor(np.eye(sites))[rows, columns].set(-slope) / sd[:, None]
    return root if frame is None else root @ pm.Data("noise_axes", frame.axes.T.copy())


def bartlett(cov: np.ndarray) -> dict[str, np.ndarray]:
    """Return the variables of `_wishart_root` behind (..., site, site) covariances."""
    root = np.linalg.inv(np.linalg.cholesky(cov))
    diagonal, (rows, columns) = np.einsum("...ii->...i", root), np.tril_indices(cov.shape[-1], -1)
    slopes = -root[..., rows, columns] / diagonal[..., rows]
    return {"noise_residual": diagonal**-2, "noise_slope": slopes}


def start_values(design: Design, point: Point, frame: Frame | None = None) -> dict[str, Any]:
    """Name a point estimate as the model's free variables."""
    values: dict[str, Any] = dict(zip(("rho", "rho2"), point.partials, strict=False))
    loadings = point.loadings[:, design.active]
    if design.basis is None:
        values["loadings"] = loadings
    else:
        values["loading_terms"] = np.linalg.lstsq(design.basis, loadings)[0]
    values["mean"] = point.coefficients[:, 0]
    if design.harmonics:
        values["season"] = point.coefficients[:, 1:]
    if design.noise in SPATIAL_FORMS:
        return values | spatial_parameters(point.noise)

    # Maximum likelihood often leaves one direction without noise, far out in the prior's tail.
    sites, estimate = len(design.sites), point.system(design)
    cov = 0.99 * estimate.noise_cov + 0.01 * lagged_cov(estimate, 0)
    if design.noise == "diagonal":
        return values | {"noise_sd": np.sqrt(np.diag(cov))}
    values["noise_scale"] = np.sqrt((sites + 2) * sites / np.trace(np.linalg.inv(cov)))
    if frame is None:
        return values | bartlett(cov)
    values |= bartlett(frame.axes.T @ cov @ frame.axes)
    return values | {"noise_slope": values["noise_slope"][::-1] / frame.units}
