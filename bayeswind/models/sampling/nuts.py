"""Compile a flat model for nutpie, and run it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import graph_replace
from threadpoolctl import threadpool_limits

from bayeswind.errors import InputError
from bayeswind.models.sampling.flat import FlatModel
from bayeswind.models.sampling.settings import Sampler
from bayeswind.ops.compat import nuts_settings, trace_group
from bayeswind.ops.packing import Unpack, pack

_KEPT_STATS = ("diverging", "energy", "logp", "depth", "n_steps", "step_size")


def compile_model(flat: FlatModel, whitened: bool) -> Any:
    """Compile a model of one vector and one ``pm.Data``, which is what nutpie compiles fastest.

    If `whitened`, the data end with a centre and a matrix, which map that vector to `flat.point`.
    """
    holders = [*flat.data, *([pt.dvector(), pt.dmatrix()] if whitened else [])]
    with pm.Model(model=None) as model:
        point = pm.Flat("point", shape=(flat.size,))
        data = Unpack(holders).make_node(pm.Data("packed", np.zeros(0))).outputs
        if whitened:
            point = pt.specify_shape(data[-2] + data[-1] @ point, flat.size)
        swaps = {flat.point: point, **dict(zip(holders, data, strict=True))}
        pm.Potential("logp", graph_replace(flat.logp, swaps, strict=False))
    # Fast math lets rounding, and so the draws, depend on whether the cache was warm.
    with pytensor.config.change_flags(numba__fastmath=False):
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
    # Chains already run in parallel, and threaded BLAS would only fight them.
    with threadpool_limits(1):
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
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
        except RuntimeError as error:
            raise InputError(
                f"Sampling {label} failed. Check that the data vary, and that any replaced "
                f"priors allow them. The sampler said: {str(error).splitlines()[0]}"
            ) from error
    stats = trace_group(trace, "sample_stats")
    kept = stats[[name for name in _KEPT_STATS if name in stats]].drop_attrs()
    return trace_group(trace, "posterior")["point"].values, kept
