"""A PyMC model and its posterior as ArviZ's groups."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeswind.errors import InputError
from bayeswind.models.sampling.posterior import PYTENSOR, dims_of, labelled
from bayeswind.models.sampling.settings import whole_number

if TYPE_CHECKING:
    import pymc as pm

GROUPS = ("prior", "prior_predictive", "posterior_predictive", "log_likelihood")
# From nutpie's names for the sampler's statistics, which `.idata` has, to those of ArviZ's schema.
SCHEMA_NAMES = {"logp": "lp", "depth": "tree_depth"}
_MOST_VALUES = 25_000_000  # in a predictive group, unless more draws are asked for


def to_arviz(
    model: "pm.Model",
    idata: xr.DataTree,
    groups: Sequence[str] = (),
    *,
    draws: int | None = None,
    seed: int = 0,
    measured: xr.DataArray | None = None,
) -> Any:
    """Return a posterior with its data and any of `GROUPS`, as the installed ArviZ takes them.

    Values that the likelihood does not score are NaN, and time steps with no other are left out.
    Nothing is compiled.

    Parameters
    ----------
    model : pymc.Model
    idata : xarray.DataTree
        Its ``posterior`` holds the model's free variables.
    groups, draws, seed
        As in `Fit.to_arviz`.
    measured : xarray.DataArray of bool, optional
        False where the model was given a stand-in for a gap, by ``time`` and perhaps ``site``.
    """
    import pytensor

    from bayeswind.ops.compat import arviz_data
    from bayeswind.ops.one_step import one_step

    if unknown := [name for name in groups if name not in GROUPS]:
        raise InputError(f"to_arviz can add {', '.join(GROUPS)}; not {unknown[0]!r}.")
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    posterior = idata["posterior"].to_dataset()
    out = {"posterior": posterior}
    if "sample_stats" in idata.children:
        stats = idata["sample_stats"].to_dataset()
        out["sample_stats"] = stats.rename({a: b for a, b in SCHEMA_NAMES.items() if a in stats})

    with PYTENSOR, pytensor.config.change_flags(cxx=""):
        observed, steps = {}, {}
        for rv in model.observed_RVs:
            observed[rv.name] = _observed(model, rv, measured)
            steps[rv.name] = one_step(model, rv, observed[rv.name].notnull().values)
        seen = out["observed_data"] = xr.Dataset(observed)

        chains, each = posterior.sizes["chain"], posterior.sizes["draw"]
        room = max(_MOST_VALUES // max(sum(x.size for x in observed.values()), 1), 1)
        count = min(chains * each, room) if draws is None else whole_number("draws", draws, 1)
        predicted = {rv.name: rv for rv in model.observed_RVs}
        if {"prior", "prior_predictive"} & set(groups):
            free = {v.name: v for v in model.unobserved_RVs}
            wanted = free | predicted if "prior_predictive" in groups else free
            blank = xr.Dataset(coords={"chain": [0], "draw": np.arange(count)})
            prior = labelled(_each_draw([], wanted, blank, rng), model, *_grid(blank))
            out["prior"] = prior[list(free)]
            if "prior_predictive" in groups:
                out["prior_predictive"] = prior[list(predicted)].where(seen.notnull())
        if "posterior_predictive" in groups:
            kept = np.linspace(0, each - 1, np.clip(count // chains, 1, each)).round().astype(int)
            some = posterior.isel(draw=kept)
            values = _each_draw(model.free_RVs, predicted, some, rng)
            out["posterior_predictive"] = labelled(values, model, *_grid(some)).where(
                seen.notnull()
            )
        if "log_likelihood" in groups:
            values = _each_draw(model.free_RVs, steps, posterior, rng)
            out["log_likelihood"] = labelled(values, model, *_grid(posterior))

    if "time" in seen.dims:
        timed = [x for x in observed.values() if "time" in x.dims]
        scored = np.any([x.notnull().any(set(x.dims) - {"time"}) for x in timed], axis=0)
        for name in {"observed_data", *GROUPS[1:]} & set(out) if not scored.all() else ():
            out[name] = out[name].isel(time=scored, missing_dims="ignore")
    return arviz_data(out, {str(name): value for name, value in idata.attrs.items()})


def _observed(model: "pm.Model", rv: Any, measured: xr.DataArray | None) -> xr.DataArray:
    """Return an observed variable's values, with NaN for those that do not count."""
    from bayeswind.models.sampling.flat import INTERPRETED
    from bayeswind.ops.one_step import scored

    dims = dims_of(model, rv.name)
    values = model.rvs_to_values[rv].eval(mode=INTERPRETED)
    values = np.where(scored(rv).eval(mode=INTERPRETED), values, np.nan)
    coords = {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim)}
    observed = xr.DataArray(values, coords, dims)
    if measured is None or "time" not in dims:
        return observed
    measured = measured.reset_coords(drop=True).any(set(measured.dims) - set(dims))
    return observed.where(measured.reindex_like(observed, fill_value=False))


def _grid(draws: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    return draws["chain"].values, draws["draw"].values


def _each_draw(
    given: list, wanted: Mapping[str, Any], draws: xr.Dataset, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Evaluate graphs at each draw of the `given` variables, drawing any other: (draw, ...)."""
    import pymc as pm

    from bayeswind.models.sampling.flat import INTERPRETED

    if absent := [rv.name for rv in given if rv.name not in draws]:
        raise InputError(f"The posterior has no {absent[0]!r}. Fit the model again.")
    options = {"mode": INTERPRETED, "on_unused_input": "ignore", "random_seed": rng}
    function = pm.compile(given, list(wanted.values()), **options)
    inputs = [draws[rv.name].transpose("chain", "draw", ...).values for rv in given]
    grid, out = (draws.sizes["chain"], draws.sizes["draw"]), {}
    for row, at in enumerate(np.ndindex(grid)):
        for name, value in zip(wanted, function(*(x[at] for x in inputs)), strict=True):
            if not row:
                out[name] = np.empty((grid[0] * grid[1], *np.shape(value)))
            out[name][row] = value
    return out
