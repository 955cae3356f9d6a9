"""Whether the chains can be trusted: R-hat, effective sample size and divergences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

MAX_R_HAT = 1.01
MIN_ESS = 400


def scalar_draws(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a label such as ``phi[1]`` and its (chain, draw) array, for every scalar."""
    for name, variable in posterior.data_vars.items():
        if not {"chain", "draw"} <= set(variable.dims):
            continue
        variable = variable.transpose(..., "chain", "draw")
        labels = [variable[dim].values for dim in variable.dims[:-2]]
        for index in np.ndindex(variable.shape[:-2]):
            where = ", ".join(str(label[i]) for label, i in zip(labels, index, strict=True))
            yield (f"{name}[{where}]" if index else str(name)), variable.values[index]


def convergence(posterior: xr.Dataset) -> pd.DataFrame:
    """Rank-normalised R-hat and bulk effective sample size, a row for each scalar.

    Both are NaN for a constant, and R-hat is NaN for a single chain.
    """
    from arviz_stats.base import array_stats

    rows = {}
    for label, draws in scalar_draws(posterior):
        r_hat = ess = np.nan
        if draws.shape[1] >= 4 and np.isfinite(draws).all() and np.ptp(draws) > 0:
            with np.errstate(divide="ignore", invalid="ignore"):
                ess = float(array_stats.ess(draws))
                r_hat = float(array_stats.rhat(draws)) if len(draws) > 1 else np.nan
        rows[label] = (r_hat, ess)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess"], dtype=float)


def divergences(idata: xr.DataTree) -> int:
    """Count the draws that ended in a divergence."""
    if "sample_stats" not in idata.children or "diverging" not in idata["sample_stats"]:
        return 0
    return int(idata["sample_stats"].to_dataset()["diverging"].sum())


def sampling_trouble(idata: xr.DataTree, table: pd.DataFrame | None = None) -> list[str]:
    """Describe each kind of sampling trouble in a sentence; `table` is from `convergence`."""
    if table is None:
        table = convergence(idata["posterior"].to_dataset())
    trouble = []
    if (table.r_hat > MAX_R_HAT).any():
        trouble.append(
            f"The chains disagree: R-hat is {table.r_hat.max():.3f} for {table.r_hat.idxmax()} "
            f"(it should be at most {MAX_R_HAT}). Raise tune and draws."
        )
    if (table.ess < MIN_ESS).any():
        trouble.append(
            f"Too few effective draws: {table.ess.min():.0f} for {table.ess.idxmin()} "
            f"(there should be at least {MIN_ESS}). Raise draws."
        )
    if count := divergences(idata):
        trouble.append(
            f"{count} of the sampler's draws diverged, so intervals may be too narrow. "
            "Raise tune, or simplify the model."
        )
    return trouble
