"""The PyMC model: default priors around one `StateSpace` likelihood."""

from collections.abc import Mapping
from typing import Any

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


def build_graph(design: Design, priors: Mapping[str, PriorSpec]) -> pm.Model:
    """Build the model. Whatever differs between data of one shape is ``pm.Data``, or observed."""
    with pm.Model(coords={"time": design.times, **design.coords}) as model:
        scale = pm.Data("usual_spread", design.scale)
        partials = [
            parameter(priors, name, "Uniform", lower=-1, upper=1, bounds=_SIGNED)
            for name in ("rho", "rho2")[: design.order]
        ]
        loadings = _loadings(design, priors, scale)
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
            **_noise(design, priors, scale),
            coefficients=coefficients,
            regressors=design.regressors(design.times),
            lengths=design.lengths,
            observed=design.values,
            dims=("time", "site"),
        )
    return model


def _loadings(design: Design, priors: Mapping[str, PriorSpec], scale: Any) -> Any:
    if design.basis is None:
        loadings = parameter(priors, "loadings", "Normal", sigma=scale, dims=("site", "lag"))
    else:
        terms = parameter(priors, "loading_terms", "Normal", sigma=scale, dims=("basis", "lag"))
        basis = pm.Data("loading_basis", design.basis)
        loadings = pm.Deterministic("loadings", basis @ terms, dims=("site", "lag"))
    return loadings if len(design.active) == 3 else loadings * np.eye(3)[design.active]


def _noise(design: Design, priors: Mapping[str, PriorSpec], scale: Any) -> dict[str, Any]:
    def log_normal(name: str, median: Any, sigma: float, dims: str | None = None) -> Any:
        return positive(priors, name, pt.log(median), sigma, dims=dims)

    dims = ("site", "other_site")
    if design.noise == "full":
        precision = _wishart(len(design.sites), log_normal("noise_scale", scale / 2, 1.0))
        pm.Deterministic("noise_cov", pt.linalg.inv(precision), dims=dims)
        return {"noise_precision": precision}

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


def _wishart(sites: int, scale: Any) -> Any:
    """Return a precision whose inverse is inverse Wishart, with the mean ``scale**2 * I``.

    It is built from the regression of each site's noise on the earlier sites' (Bartlett), which is
    nearly normal in the posterior however strongly the sites are correlated. The prior does not
    depend on the sites' order.
    """
    rows, columns = np.tril_indices(sites, -1)
    shape = (3 + np.arange(sites)) / 2
    variance = pm.InverseGamma("noise_residual", alpha=shape, beta=scale**2 / 2, dims="site")
    sd = pt.sqrt(variance)
    slope = pm.Normal("noise_slope", sigma=sd[rows] / scale, dims="pair")
    root = pt.as_tensor(np.eye(sites))[rows, columns].set(-slope) / sd[:, None]
    return root.T @ root


def start_values(design: Design, point: Point) -> dict[str, Any]:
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
    root = np.linalg.inv(np.linalg.cholesky(cov))
    return values | {
        "noise_scale": np.sqrt((sites + 2) * sites / (root**2).sum()),
        "noise_residual": np.diag(root) ** -2,
        "noise_slope": -(root / np.diag(root)[:, None])[np.tril_indices(sites, -1)],
    }
