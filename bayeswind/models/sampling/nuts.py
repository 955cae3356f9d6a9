"""Run NUTS on a flat model: by nutpie, or by PyMC's own sampler."""

from collections.abc import Sequence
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
from bayeswind.models.sampling.settings import PYTENSOR, SCHEMA_NAMES, Sampler
from bayeswind.ops.compat import nuts_settings, trace_group
from bayeswind.ops.packing import Unpack, pack

_KEPT_STATS = ("diverging", "energy", "logp", "depth", "n_steps", "step_size")
# Fast math lets rounding, and so the draws, depend on whether the cache was warm.
_STRICT = {"numba__fastmath": False}


def compile_model(flat: FlatModel, whitened: bool, library: str) -> Any:
    """Compile a model of one vector and one ``pm.Data``, which is what nutpie compiles fastest.

    The data end with a centre and a spread, which map that vector to `flat.point`. The spread is
    a number, or if `whitened` a matrix for the leading coordinates. PyMC's sampler is left to do
    its own compiling.
    """
    holders = [*flat.data, pt.dvector(), pt.dmatrix() if whitened else pt.dscalar()]
    with pm.Model(model=None) as model:
        unit = pm.Flat("unit", shape=(flat.size,))
        *data, centre, spread = Unpack(holders)(pm.Data("packed", np.zeros(0)))
        if whitened:
            moved = pt.concatenate([spread @ unit[: spread.shape[0]], unit[spread.shape[0] :]])
        point = pt.specify_shape(centre + (moved if whitened else spread * unit), flat.size)
        swaps = {flat.point: point, **dict(zip(flat.data, data, strict=True))}
        pm.Potential("logp", graph_replace(flat.logp, swaps, strict=False))
    if library == "pymc":
        return model
    with pytensor.config.change_flags(**_STRICT):
        return nutpie.compile_pymc_model(model)


def run(
    compiled: Any,
    data: Sequence[np.ndarray],
    sampler: Sampler,
    label: str,
    centre: np.ndarray,
    spread: np.ndarray,
    **nuts: Any,
) -> tuple[np.ndarray, xr.Dataset]:
    """Start chains within `spread` of `centre`: their (chain, draw, size) points and statistics."""
    settings = {"draws": sampler.draws, "tune": sampler.tune, "chains": sampler.chains, **nuts}
    by = _by_pymc if sampler.nuts_sampler == "pymc" else _by_nutpie
    try:  # both start within 1 of zero
        trace = by(compiled, pack([*data, centre, spread]), sampler.rng(label), **settings)
    except RuntimeError as error:
        raise InputError(
            f"Sampling {label} failed. Check that the data vary, and that any replaced "
            f"priors allow them. The sampler said: {str(error).splitlines()[0]}"
        ) from error
    units = trace_group(trace, "posterior")["unit"].values
    stats = trace_group(trace, "sample_stats")
    if units.shape[:2] != (sampler.chains, sampler.draws):
        raise KeyboardInterrupt  # which PyMC answers with a partial trace
    stats = stats.rename({new: old for old, new in SCHEMA_NAMES.items() if new in stats})
    head, tail = np.split(units, [len(spread) if spread.ndim else centre.size], axis=-1)
    points = centre + np.concatenate([head @ spread.T if spread.ndim else head * spread, tail], -1)
    return points, stats[list(_KEPT_STATS)].drop_attrs()


def _by_nutpie(compiled: Any, packed: np.ndarray, rng: np.random.Generator, **settings: Any) -> Any:
    running = nutpie.sample(
        compiled.with_data(packed=packed),
        seed=int(rng.integers(1, 2**63)),
        save_warmup=False,
        progress_bar=False,
        blocking=False,  # when blocking, nutpie answers Ctrl-C with a partial trace
        **nuts_settings(settings),
    )
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise


def _by_pymc(model: Any, packed: np.ndarray, rng: np.random.Generator, **settings: Any) -> Any:
    settings.pop("adaptation", None)  # `sample` whitens instead
    with PYTENSOR, model, pytensor.config.change_flags(**_STRICT):
        pm.set_data({"packed": packed})
        return pm.sample(
            cores=1,  # the caller may be a worker already, which cannot start processes
            random_seed=rng,
            nuts_sampler="pymc",
            quiet=True,
            compute_convergence_checks=False,
            **settings,
        )
