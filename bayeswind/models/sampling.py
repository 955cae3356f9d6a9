"""The one place where PyMC models are compiled and sampled."""

import dataclasses
import secrets
import threading
import zlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeswind.errors import InputError
from bayeswind.progress import stage

if TYPE_CHECKING:
    import pymc as pm

_KEPT_STATS = ("diverging", "energy", "logp", "depth", "n_steps", "step_size")


def whole_number(name: str, value: Any, least: int) -> int:
    """Return an argument as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def resolve_seed(seed: int | None) -> int:
    """Check a seed, or pick one so that the run can be recorded and repeated."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)


@dataclass(frozen=True)
class Sampler:
    """How to sample: `draws` and `tune` are counted for each chain."""

    seed: int
    draws: int = 1000
    tune: int = 500
    chains: int = 4
    progress: bool = False

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("draws", 4), ("tune", 10), ("chains", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))

    @property
    def total(self) -> int:
        """Number of draws over all chains."""
        return self.draws * self.chains

    def rng(self, purpose: str) -> np.random.Generator:
        """Make a generator whose stream is independent of those for other purposes."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])


@dataclass(frozen=True)
class _Compiled:
    model: Any
    data: frozenset[str]
    default_start: np.ndarray


_COMPILED: dict[Hashable, _Compiled] = {}
COMPILING = threading.Lock()  # PyTensor's compiler is not safe across threads


def sample(
    model: "pm.Model",
    sampler: Sampler,
    *,
    key: Hashable | None = None,
    start: Mapping[str, Any] | None = None,
    jitter: float = 0.3,
    label: str = "the model",
    **nuts: Any,
) -> xr.DataTree:
    """Sample a model with nutpie.

    Parameters
    ----------
    model : pymc.Model
    sampler : Sampler
    key : hashable, optional
        Names the graph. Models with one key and equal parameter shapes must differ only in their
        ``pm.Data`` and coordinates: the first is compiled, and the others reuse it.
    start : mapping, optional
        Starting values by variable name, on the variable's own scale.
    jitter : float
        Half-width of the uniform scatter of the chains' starts, on the unconstrained scale.
    label : str
        What to call the model in progress messages.
    **nuts
        Settings for ``nutpie.sample``, such as ``target_accept`` or ``adaptation="low_rank"``.

    Returns
    -------
    xarray.DataTree
        Groups ``posterior`` and ``sample_stats``.
    """
    import nutpie

    from bayeswind.ops.compat import nuts_settings, trace_group

    with COMPILING:
        compiled = _compile(model, key, label, sampler.progress)
        centre = compiled.default_start
        if start:
            # A start outside the support of a user's own prior falls back on the default.
            wanted = start_point(model, start)
            centre = np.where(np.isfinite(wanted), wanted, centre)

    def initial_point(seed: int | None = None) -> np.ndarray:
        return centre + np.random.default_rng(seed).uniform(-jitter, jitter, centre.size)

    coords = {name: pd.Index(values) for name, values in model.coords.items() if values is not None}
    ready = dataclasses.replace(
        compiled.model.with_data(**{name: model[name].get_value() for name in compiled.data}),
        initial_point_func=initial_point,
        _coords=compiled.model.coords | coords,
    )
    # Chains already run in parallel, and threaded BLAS would only fight them.
    with stage(f"Sampling {label}", sampler.progress), threadpool_limits(1):
        running = nutpie.sample(
            ready,
            draws=sampler.draws,
            tune=sampler.tune,
            chains=sampler.chains,
            seed=int(sampler.rng(label).integers(1, 2**63)),
            save_warmup=False,
            progress_bar=False,
            blocking=False,  # when blocking, nutpie answers Ctrl-C with a partial trace
            **nuts_settings(nuts),
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
        except RuntimeError as error:
            raise InputError(
                f"Sampling {label} failed. Check that the data vary, and that any replaced "
                f"priors allow them. The sampler said: {str(error).splitlines()[0]}"
            ) from error

    posterior, stats = trace_group(trace, "posterior"), trace_group(trace, "sample_stats")
    groups = {
        "posterior": posterior[[name for name in posterior if not str(name).endswith("__")]],
        "sample_stats": stats[[name for name in _KEPT_STATS if name in stats]],
    }
    idata = xr.DataTree.from_dict({name: group.drop_attrs() for name, group in groups.items()})
    idata.attrs.update(seed=str(sampler.seed), tune=sampler.tune, inference_library="nutpie")
    return idata


def _compile(model: "pm.Model", key: Hashable | None, label: str, progress: bool) -> _Compiled:
    import nutpie
    import pytensor

    traced = [*model.free_RVs, *model.deterministics]
    dims = sorted({d for v in traced for d in model.named_vars_to_dims.get(v.name, ()) if d})
    full_key = (
        key,
        tuple((v.name, v.type.shape) for v in traced),
        tuple((dim, len(model.coords[dim] or ())) for dim in dims),
    )
    if key is not None and full_key in _COMPILED:
        return _COMPILED[full_key]
    # Fast math lets rounding, and so the draws, depend on whether the cache was warm.
    with stage(f"Compiling {label}", progress), pytensor.config.change_flags(numba__fastmath=False):
        built = nutpie.compile_pymc_model(model, jitter_rvs=set())
        used = {v.name for v in [*built.logp_func.get_shared(), *built.expand_func.get_shared()]}
        data = frozenset(used & {v.name for v in model.data_vars})
        compiled = _Compiled(built, data, built.initial_point_func(0))
    if key is not None:
        _COMPILED[full_key] = compiled
    return compiled


def start_point(model: "pm.Model", start: Mapping[str, Any]) -> np.ndarray:
    """Map starting values to the sampler's unconstrained vector."""
    from pymc.initial_point import make_initial_point_expression
    from pytensor import function

    given = {model[name]: np.asarray(value, dtype=float) for name, value in start.items()}
    point = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values | given,
        return_transformed=True,
    )
    with np.errstate(all="ignore"):
        values = function([], point, mode="FAST_COMPILE")()
    return np.concatenate([np.ravel(value) for value in values])


def flat_draws(idata: xr.DataTree, name: str) -> np.ndarray:
    """Return a posterior variable with its chains laid end to end: (draw, ...)."""
    values = idata["posterior"][name].transpose("chain", "draw", ...).values
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
