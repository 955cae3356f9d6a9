"""From a PyMC model to its posterior, compiling each graph once in a process."""

import gc
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeswind.models.sampling.settings import PYTENSOR, Sampler
from bayeswind.progress import stage

if TYPE_CHECKING:
    import pymc as pm

COMPILED: dict[Hashable, tuple[Any, Any]] = {}  # flat models, and what `nuts` compiled of them


def sample(
    model: "pm.Model",
    sampler: Sampler,
    *,
    key: Hashable,
    starts: Sequence[Mapping[str, Any]] = ({},),
    whiten: bool = False,
    standard: int = 0,
    jitter: float = 0.3,
    label: str = "the model",
    **nuts: Any,
) -> xr.DataTree:
    """Sample a model with NUTS.

    Parameters
    ----------
    model : pymc.Model
    sampler : Sampler
    key : hashable or None
        Names the graph. Models with one key and equal parameter shapes must differ only in their
        data and coordinates: the first is compiled, and the others reuse it. None keeps nothing.
    starts : sequence of mapping
        Starting values by variable name, on the variable's own scale. Unless `whiten`, give one.
    whiten : bool
        Search for the mode from each start, and sample in coordinates that make the posterior
        close to a standard normal there. The posterior stays as it is.
    standard : int
        This many of the last coordinates are close to independent standard normals about their
        start. They are left out of the whitening, whose cost grows with the square of its size.
    jitter : float
        Half-width of the uniform scatter of the chains' starts, in the sampler's coordinates.
    label : str
        What to call the model in messages.
    **nuts
        Settings for ``nutpie.sample``, such as ``target_accept`` or ``adaptation="low_rank"``.
        The sampler's own `target_accept` comes first.

    Returns
    -------
    xarray.DataTree
        Groups ``posterior`` and ``sample_stats``.
    """
    from bayeswind.models.sampling import mode
    from bayeswind.models.sampling.flat import FlatModel
    from bayeswind.models.sampling.nuts import compile_model, run

    library = sampler.nuts_sampler or "nutpie"
    if sampler.target_accept is not None:
        nuts["target_accept"] = sampler.target_accept
    whiten = whiten or (library == "pymc" and "adaptation" in nuts)  # it has no low-rank matrix
    kept, key = {} if key is None else COMPILED, (key, whiten, library, _shapes(model))
    with PYTENSOR:
        if key not in kept:
            with stage(f"Compiling {label}", sampler.progress), _no_collection():
                flat = FlatModel(model)
                kept[key] = flat, compile_model(flat, whiten, library)
        flat, compiled = kept[key]
        data = flat.data_of(model)
        points = [flat.start(values, data) for values in starts]
        centre, scales = points[0], np.ones(())
        if whiten:
            with stage(f"Finding the mode of {label}", sampler.progress), threadpool_limits(1):
                density, default = flat.density(data), flat.start({}, data)
                leading = flat.size - standard
                centre, scales = mode.leading_laplace(density, leading, points, [default])
    # Chains already run in parallel, and threaded BLAS would only fight them.
    with stage(f"Sampling {label}", sampler.progress), threadpool_limits(1):
        draws, stats = run(compiled, data, sampler, label, centre, jitter * scales, **nuts)
    with PYTENSOR:
        values = flat.named_values(draws.reshape(sampler.total, -1), data)
    posterior = labelled(values, model, np.arange(sampler.chains), np.arange(sampler.draws))
    idata = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
    idata.attrs.update(seed=str(sampler.seed), tune=sampler.tune, inference_library=library)
    return idata


def flat_draws(idata: xr.DataTree, name: str) -> np.ndarray:
    """Return a posterior variable with its chains laid end to end: (draw, ...)."""
    values = idata["posterior"][name].transpose("chain", "draw", ...).values
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def _shapes(model: "pm.Model") -> tuple:
    traced = model.unobserved_RVs
    dims = sorted({d for v in traced for d in model.named_vars_to_dims.get(v.name, ()) if d})
    return (
        tuple((v.name, v.type.shape) for v in traced),
        tuple((x.name, x.dtype, x.ndim) for x in model.data_vars),  # swapped data are cast to these
        tuple((dim, len(model.coords[dim] or ())) for dim in dims),
    )


@contextmanager
def _no_collection() -> Iterator[None]:
    """Pause the garbage collector, which would take a fifth of the compiler's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def labelled(values: Mapping[str, Any], model: "pm.Model", chains: Any, draws: Any) -> xr.Dataset:
    """Give (draw, ...) values of a model's variables their chains, dimensions and coordinates."""
    variables = {}
    for name, x in values.items():
        given = model.named_vars_to_dims.get(name) or [None] * (x.ndim - 1)
        names = [dim or f"{name}_dim_{k}" for k, dim in enumerate(given)][: x.ndim - 1]
        x = x.reshape(len(chains), len(draws), *x.shape[1:])
        variables[name] = (("chain", "draw", *names), x)
    used = {dim for dims, _ in variables.values() for dim in dims}
    labels = {dim: list(known) for dim, known in model.coords.items() if known and dim in used}
    return xr.Dataset(variables, {"chain": chains, "draw": draws} | labels)
