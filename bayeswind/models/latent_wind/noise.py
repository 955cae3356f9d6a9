"""Each form of noise covariance as a vector of numbers, fitted to a sample covariance."""

import numpy as np
from scipy import optimize

from bayeswind.models.latent_wind.design import Design
from bayeswind.models.latent_wind.structure import spatial_cov

# Of log range in km, log anisotropy, artanh skew and the nugget's square root: on a log scale a
# nugget that once came near zero could never leave it.
_SHAPE_BOUNDS = [(-5.0, 12.0), (-8.0, 8.0), (-4.0, 4.0), (1e-3, 50.0)]


def spatial_parameters(vector: np.ndarray) -> dict[str, np.ndarray]:
    """Name the parameters of a spatial form, in the order that `spatial_cov` takes them."""
    return {
        "noise_sd": np.exp(vector[:-4]),
        "noise_range": np.exp(vector[-4]),
        "anisotropy": np.exp(vector[-3]),
        "skew": np.tanh(vector[-2]),
        "nugget": vector[-1] ** 2,
    }


def noise_cov(design: Design, vector: np.ndarray) -> np.ndarray:
    """Return the (site, site) covariance that a vector stands for."""
    if design.noise == "full":
        return vector.reshape(len(design.sites), -1)
    if design.noise == "diagonal":
        return np.diag(vector)
    sd, reach, anisotropy, skew, nugget = spatial_parameters(vector).values()
    return spatial_cov(design.noise, design.offsets, sd, reach, anisotropy, skew, nugget, np)


def fit_noise(design: Design, sample: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
    """Return the vector that makes a sample covariance likeliest, or improves on `start`."""
    if design.noise == "full":
        return (sample + sample.T).ravel() / 2
    if design.noise == "diagonal":
        return np.diag(sample).copy()
    if start is not None:
        return _improve(design, sample, start, steps=10).x
    fits = [_improve(design, sample, guess, steps=60) for guess in guesses(design, sample)]
    return min(fits, key=lambda fit: fit.fun).x


def guesses(design: Design, sample: np.ndarray) -> list[np.ndarray]:
    """Return starts for a spatial form at many ranges, since the wave form has many maxima."""
    if design.offsets is None:
        return []
    ranges = max(np.abs(design.offsets).max(), 1.0) * np.geomspace(0.04, 0.8, 7)
    return [np.r_[0.5 * np.log(np.diag(sample)), np.log(reach), 0, 0, 0.3] for reach in ranges]


def _improve(
    design: Design, sample: np.ndarray, start: np.ndarray, steps: int
) -> optimize.OptimizeResult:
    nudges = 1e-6 * np.eye(len(start))[-4:]

    def deviance(vector: np.ndarray) -> tuple[float, np.ndarray]:
        cov = noise_cov(design, vector)
        precision = np.linalg.inv(cov)
        by_cov = precision - precision @ sample @ precision
        by_shape = [np.vdot(by_cov, noise_cov(design, vector + h) - cov) / 1e-6 for h in nudges]
        value = np.linalg.slogdet(cov)[1] + np.vdot(precision, sample)
        return value, np.r_[2 * (by_cov * cov).sum(axis=1), by_shape]

    bounds = [(-12.0, 12.0)] * len(sample) + _SHAPE_BOUNDS
    options = {"maxiter": steps, "ftol": 1e-13}
    return optimize.minimize(
        deviance, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
