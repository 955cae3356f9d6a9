"""A PyMC model and its posterior as ArviZ's groups."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeswind.errors import InputError
from bayeswind.models.sampling.posterior import labelled
from bayeswind.models.sampling.settings import PYTENSOR, SCHEMA_NAMES, whole_number

if TYPE_CHECKING:
    import pymc as pm

GROUPS = ("prior", "prior_predictive", "posterior_predictive", "log_likelihood")
_MOST_VALUES = 25_000_000  # in a predictive group, unless more draws are asked for


def to_arviz(
    model: "pm.Model | None",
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
    model : pymc.Model or None
        None if there are no data; then nothing can be added.
    idata : xarray.DataTree
        Its ``posterior`` holds the model's free variables, or deterministic ones that they feed.
    groups, draws, seed
        As in `Fit.to_arviz`.
    measured : xarray.DataArray of bool, optional
        False where the model was given a stand-in for a gap, by ``time`` and perhaps ``site``.
    """
    from bayeswind.ops.base import evaluate
    from bayeswind.ops.compat import arviz_data
    from bayeswind.ops.one_step import one_step, scored

    if unknown := [name for name in groups if name not in GROUPS]:
        raise InputError(f"to_arviz can add {', '.join(GROUPS)}; not {unknown[0]!r}.")
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    posterior = idata["posterior"].to_dataset()
    out, attrs = {"posterior": posterior}, {str(key): x for key, x in idata.attrs.items()}
    if "sample_stats" in idata.children:
        stats = idata["sample_stats"].to_dataset()
        out["sample_stats"] = stats.rename({a: b for a, b in SCHEMA_NAMES.items() if a in stats})
    if model is None:
        if groups:
            raise InputError(f"There are no data, so to_arviz cannot add {groups[0]!r}.")
        return arviz_data(out, attrs)

    with PYTENSOR:
        observed, predicted = xr.Dataset(), {rv.name: rv for rv in model.observed_RVs}
        for name, rv in predicted.items():
            values = np.where(evaluate(scored(rv)), evaluate(model.rvs_to_values[rv]), np.nan)
            x = labelled({name: values[None]}, model, [0], [0])[name][0, 0].reset_coords(drop=True)
            if measured is not None and "time" in x.dims:
                mask = measured.reset_coords(drop=True).any(set(measured.dims) - set(x.dims))
                x = x.where(mask.reindex_like(x, fill_value=False))
            observed[name] = x
        seen, timed = observed.notnull(), {"observed_data": observed}

        chains, each = posterior.sizes["chain"], posterior.sizes["draw"]
        room = max(_MOST_VALUES // max(sum(x.size for x in seen.values()), 1), 1)
        count = min(chains * each, room) if draws is None else whole_number("draws", draws, 1)
        if {"prior", "prior_predictive"} & set(groups):
            free = {v.name: v for v in model.unobserved_RVs}
            wanted = free | predicted if "prior_predictive" in groups else free
            blank = xr.Dataset(coords={"chain": [0], "draw": np.arange(count)})
            prior = _each_draw(model, wanted, blank, rng)
            out["prior"] = prior[list(free)]
            if "prior_predictive" in groups:
                timed["prior_predictive"] = prior[list(predicted)].where(seen)
        if "posterior_predictive" in groups:
            kept = np.linspace(0, each - 1, np.clip(count // chains, 1, each)).round().astype(int)
            some = _each_draw(model, predicted, posterior.isel(draw=kept), rng)
            timed["posterior_predictive"] = some.where(seen)
        if "log_likelihood" in groups:
            steps = {name: one_step(model, rv, seen[name].values) for name, rv in predicted.items()}
            timed["log_likelihood"] = _each_draw(model, steps, posterior, rng)

    if "time" in seen.dims:
        used = [x.any(set(x.dims) - {"time"}) for x in seen.values() if "time" in x.dims]
        times = np.any(used, axis=0)
        timed = {name: x.isel(time=times, missing_dims="ignore") for name, x in timed.items()}
    return arviz_data(out | timed, attrs)


def _each_draw(
    model: "pm.Model", wanted: dict, draws: xr.Dataset, rng: np.random.Generator
) -> xr.Dataset:
    """Evaluate graphs at each draw. With no variable in `draws`, they follow the prior."""
    from pytensor.graph.traversal import ancestors

    from bayeswind.ops.base import interpreted

    known = [v for v in model.unobserved_RVs if v.name in draws]
    needed = set(ancestors(wanted.values(), blockers=known))
    if draws and (absent := [v for v in model.free_RVs if v in needed and v not in known]):
        raise InputError(f"The posterior has no {absent[0].name!r}. Fit the model again.")
    given = [v for v in known if v in needed]
    function = interpreted(given, list(wanted.values()), rng)
    inputs = [draws[rv.name].transpose("chain", "draw", ...).values for rv in given]
    grid, out = (draws.sizes["chain"], draws.sizes["draw"]), {}
    for row, at in enumerate(np.ndindex(grid)):
        for name, value in zip(wanted, function(*(x[at] for x in inputs)), strict=True):
            if not row:
                out[name] = np.empty((grid[0] * grid[1], *np.shape(value)))
            out[name][row] = value
    return labelled(out, model, draws["chain"].values, draws["draw"].values)
