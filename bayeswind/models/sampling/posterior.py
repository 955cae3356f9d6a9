"""From a PyMC model to its posterior, compiling each graph once in a process."""

import gc
import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeswind.models.sampling.settings import Sampler
from bayeswind.progress import stage

if TYPE_CHECKING:
    import pymc as pm

    from bayeswind.models.sampling.flat import FlatModel

Start = Mapping[str, Any]

COMPILED: dict[Hashable, tuple["FlatModel", Any]] = {}
PYTENSOR = threading.Lock()  # neither its compiler nor its functions are safe across threads


def sample(
    model: "pm.Model",
    sampler: Sampler,
    *,
    key: Hashable,
    starts: Sequence[Start] = ({},),
    whiten: bool = False,
    jitter: float = 0.3,
    label: str = "the model",
    **nuts: Any,
) -> xr.DataTree:
    """Sample a model with NUTS.

    Parameters
    ----------
    model : pymc.Model
    sampler : Sampler
    key : hashable
        Names the graph. Models with one key and equal parameter shapes must differ only in their
        data and coordinates: the first is compiled, and the others reuse it.
    starts : sequence of mapping
        Starting values by variable name, on the variable's own scale. Unless `whiten`, give one.
    whiten : bool
        Search for the mode from each start, and sample in coordinates that make the posterior
        close to a standard normal there. The posterior stays as it is.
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
    from bayeswind.models.sampling import nuts as samplers
    from bayeswind.models.sampling.flat import FlatModel

    library = sampler.nuts_sampler or "nutpie"
    if sampler.target_accept is not None:
        nuts["target_accept"] = sampler.target_accept
    direct = library == "nutpie" and samplers.can_set_starts()
    # Through pm.sample, whitening stands in for nutpie's low-rank mass matrix.
    whiten = whiten or (not direct and "adaptation" in nuts)
    with PYTENSOR:
        if direct:
            flat, compiled = _compiled(model, key, whiten, label, sampler.progress)
        else:
            flat = FlatModel(model)
        data = flat.data_of(model)
        points = [flat.start(values, data) for values in starts]
        whitening: list[np.ndarray] = []
        if whiten:
            with stage(f"Finding the mode of {label}", sampler.progress), threadpool_limits(1):
                whitening += mode.laplace(flat.density(data), points, [flat.start({}, data)])
    run = (sampler, label, np.zeros(flat.size) if whiten else points[0], jitter)
    # Chains already run in parallel, and threaded BLAS would only fight them.
    with stage(f"Sampling {label}", sampler.progress), threadpool_limits(1):
        if direct:
            draws, stats = samplers.run(compiled, [*data, *whitening], *run, **nuts)
        else:
            with PYTENSOR:
                draws, stats = samplers.run_by_pymc(flat, [*data, *whitening], *run, **nuts)
        if whiten:
            draws = whitening[0] + draws @ whitening[1].T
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


def _compiled(
    model: "pm.Model", key: Hashable, whiten: bool, label: str, progress: bool
) -> tuple["FlatModel", Any]:
    from bayeswind.models.sampling.flat import FlatModel
    from bayeswind.models.sampling.nuts import compile_model

    traced = model.unobserved_RVs
    dims = sorted({d for v in traced for d in model.named_vars_to_dims.get(v.name, ()) if d})
    full_key = (
        key,
        whiten,
        tuple((v.name, v.type.shape) for v in traced),
        tuple((x.name, x.dtype, x.ndim) for x in model.data_vars),  # swapped data are cast to these
        tuple((dim, len(model.coords[dim] or ())) for dim in dims),
    )
    if full_key not in COMPILED:
        with stage(f"Compiling {label}", progress), _no_collection():
            flat = FlatModel(model)
            COMPILED[full_key] = flat, compile_model(flat, whiten)
    return COMPILED[full_key]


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


def labelled(
    values: Mapping[str, np.ndarray], model: "pm.Model", chains: np.ndarray, draws: np.ndarray
) -> xr.Dataset:
    """Give (draw, ...) values of a model's variables their chains, dimensions and coordinates."""
    variables = {}
    for name, x in values.items():
        x = x.reshape(len(chains), len(draws), *x.shape[1:])
        variables[name] = (("chain", "draw", *dims_of(model, name))[: x.ndim], x)
    used = {dim for dims, _ in variables.values() for dim in dims}
    labels = {dim: list(known) for dim, known in model.coords.items() if known and dim in used}
    return xr.Dataset(variables, {"chain": chains, "draw": draws} | labels)


def dims_of(model: "pm.Model", name: str) -> list[str]:
    """Name a variable's dimensions, as ArviZ does where the model has not."""
    dims = model.named_vars_to_dims.get(name) or [None] * model[name].ndim
    return [dim or f"{name}_dim_{k}" for k, dim in enumerate(dims)]
