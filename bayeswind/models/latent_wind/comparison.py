"""Point estimates as labelled data, and the ranking of variants by them."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.errors import InputError, SamplingWarning
from bayeswind.models.latent_wind.design import SPATIAL_FORMS, Design, check_values
from bayeswind.models.latent_wind.estimators import Point, maximum_likelihood, moments
from bayeswind.models.latent_wind.noise import spatial_parameters

_BLOCKS_PER_FOLD = 5  # when the record has too few stretches of its own


def _em(design: Design) -> Point:
    point, converged = maximum_likelihood(design)
    if not converged:
        message = "EM was still gaining when it stopped, so the log-likelihood is a little low."
        warnings.warn(message, SamplingWarning, stacklevel=4)
    return point


def estimate(design: Design, method: str) -> xr.Dataset:
    """See `LatentWind.estimate`."""
    if method not in ("em", "moments"):
        raise InputError(f"method must be 'em' or 'moments', not {method!r}.")
    point = _em(design) if method == "em" else moments(design)
    system = point.system(design)
    found = xr.Dataset(dict(zip(("rho", "rho2"), point.partials, strict=False)))
    found["loadings"] = ("site", "lag"), point.loadings[:, design.active]
    found["mean"] = "site", point.coefficients[:, 0]
    if design.harmonics:
        found["season"] = ("site", "term"), point.coefficients[:, 1:]
    if design.noise in SPATIAL_FORMS:
        for name, values in spatial_parameters(point.noise).items():
            found[name] = ("site",) * values.ndim, values
    found["noise_cov"] = ("site", "other_site"), system.noise_cov
    found["box_cox"] = design.power
    found["log_likelihood"] = value = system.smooth(design.record).log_likelihood
    found["parameters"] = design.parameters
    found["bic"] = design.parameters * np.log(np.isfinite(design.values).sum()) - 2 * value
    return found.assign_coords({str(dim): design.coords[str(dim)] for dim in found.dims})


def compare(designs: Mapping[str, Design], folds: int | None) -> pd.DataFrame:
    """See `LatentWind.compare`."""
    if len({design.power for design in designs.values()}) > 1:
        raise InputError("Likelihoods on different scales do not compare. Give all one box_cox.")
    columns = ["parameters", "log_likelihood", "bic"]
    rows = {name: estimate(design, "em")[columns] for name, design in designs.items()}
    table = pd.DataFrame([{c: row[c].item() for c in columns} for row in rows.values()], [*rows])
    if folds is not None:
        scores = np.array([_held_out(design, folds) for design in designs.values()])
        behind = scores - scores[scores.sum(axis=1).argmax()]
        table["held_out"] = scores.sum(axis=1)
        table["held_out_se"] = behind.std(axis=1, ddof=1) * np.sqrt(scores.shape[1])
    return table.rename_axis("model").sort_values("bic")


def _held_out(design: Design, folds: int) -> np.ndarray:
    """Return each block's log density, under an estimate that saw none of its fold."""
    steps = len(design.times)
    if len(design.lengths) >= folds and max(design.lengths) <= steps / folds:
        block = np.repeat(np.arange(len(design.lengths)), design.lengths)
    else:
        block = np.arange(steps) * min(folds * _BLOCKS_PER_FOLD, steps) // steps
    scores = np.zeros(block[-1] + 1)
    for fold in range(folds):
        rest = design.select(block % folds != fold)
        try:
            check_values(rest)
        except InputError as error:
            raise InputError(f"With a fold held out: {error} Or use folds=None.") from error
        system = _em(rest).system(rest)
        for k in range(fold, len(scores), folds):
            scores[k] = system.smooth(design.select(block == k).record).log_likelihood
    return scores
