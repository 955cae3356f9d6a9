"""Run NUTS on a flat model: by nutpie directly, or by any sampler through ``pm.sample``."""

import dataclasses
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import graph_replace

from bayeswind.errors import InputError
from bayeswind.models.sampling.flat import FlatModel
from bayeswind.models.sampling.groups import SCHEMA_NAMES
from bayeswind.models.sampling.settings import Sampler
from bayeswind.ops.compat import nuts_settings, trace_group
from bayeswind.ops.packing import Unpack, pack

_KEPT_STATS = ("diverging", "energy", "logp", "depth", "n_steps", "step_size")
# Fast math lets rounding, and so the draws, depend on whether the cache was warm.
_STRICT = {"numba__fastmath": False}


def can_set_starts() -> bool:
    """Whether nutpie has the private field that `run` sets. Else use `run_by_pymc`."""
    compiled = getattr(getattr(nutpie, "compile_pymc", None), "CompiledPyMCModel", None)
    return "initial_point_func" in getattr(compiled, "__dataclass_fields__", ())


def compile_model(flat: FlatModel, whitened: bool) -> Any:
    """Compile a model of one vector and one ``pm.Data``, which is what nutpie compiles fastest.

    If `whitened`, the data end with a centre and a matrix, which map that vector to `flat.point`.
    """
    holders = [*flat.data, *([pt.dvector(), pt.dmatrix()] if whitened else [])]
    with pm.Model(model=None) as model:
        point = pm.Flat("point", shape=(flat.size,))
        _add_density(flat, point, Unpack(holders).make_node(pm.Data("packed", np.zeros(0))).outputs)
    with pytensor.config.change_flags(**_STRICT):
        return nutpie.compile_pymc_model(model, jitter_rvs=set())


def run(
    compiled: Any,
    data: Sequence[np.ndarray],
    sampler: Sampler,
    label: str,
    centre: np.ndarray,
    jitter: float,
    **nuts: Any,
) -> tuple[np.ndarray, xr.Dataset]:
    """Start chains within `jitter` of `centre`: their (chain, draw, size) points and statistics."""

    def initial_point(seed: int | None = None) -> np.ndarray:
        return centre + np.random.default_rng(seed).uniform(-jitter, jitter, centre.size)

    ready = compiled.with_data(packed=pack(data))
    running = nutpie.sample(
        dataclasses.replace(ready, initial_point_func=initial_point),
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
        return _points_and_stats(running.wait())
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError as error:
        raise _failure(label, error) from error


def run_by_pymc(
    flat: FlatModel,
    data: Sequence[np.ndarray],
    sampler: Sampler,
    label: str,
    centre: np.ndarray,
    jitter: float,
    **nuts: Any,
) -> tuple[np.ndarray, xr.Dataset]:
    """Do what `run` does through ``pm.sample``, which compiles the model each time."""
    library = sampler.nuts_sampler or "nutpie"
    if find_spec(library) is None:
        raise InputError(
            f"nuts_sampler={library!r} needs a package that is not installed. "
            f"Run `pip install {library}`, or use 'nutpie' or 'pymc'."
        )
    with pm.Model(model=None), pytensor.config.change_flags(**_STRICT):
        # Every sampler starts within 1 of zero.
        point = centre + jitter * pm.Flat("point", shape=(flat.size,))
        _add_density(flat, point, [pytensor.shared(np.asarray(x)) for x in data])
        try:
            trace = pm.sample(
                sampler.draws,
                tune=sampler.tune,
                chains=sampler.chains,
                cores=1,  # the caller may be a worker already, which cannot start processes
                random_seed=sampler.rng(label),
                nuts_sampler=library,
                target_accept=nuts.get("target_accept", 0.8),
                quiet=True,
                compute_convergence_checks=False,
            )
        except (pm.exceptions.SamplingError, RuntimeError) as error:
            raise _failure(label, error) from error
    points, stats = _points_and_stats(trace)
    if points.shape[:2] != (sampler.chains, sampler.draws):
        raise KeyboardInterrupt  # which PyMC answers with a partial trace
    return centre + jitter * points, stats


def _add_density(flat: FlatModel, point: Any, data: Sequence[Any]) -> None:
    if len(data) > len(flat.data):
        point = data[-2] + data[-1] @ point
    swaps = dict(zip(flat.data, data, strict=False))
    swaps[flat.point] = pt.specify_shape(point, flat.size)
    pm.Potential("logp", graph_replace(flat.logp, swaps, strict=False))


def _points_and_stats(trace: Any) -> tuple[np.ndarray, xr.Dataset]:
    stats = trace_group(trace, "sample_stats")
    stats = stats.rename({new: old for old, new in SCHEMA_NAMES.items() if new in stats})
    kept = stats[[name for name in _KEPT_STATS if name in stats]].drop_attrs()
    return trace_group(trace, "posterior")["point"].values, kept


def _failure(label: str, error: Exception) -> InputError:
    return InputError(
        f"Sampling {label} failed. Check that the data vary, and that any replaced "
        f"priors allow them. The sampler said: {str(error).splitlines()[0]}"
    )
