"""Sample a model that is made of PyMC's own parts."""

import time
from typing import Any

import numpy as np
import nutpie
import pymc as pm


def sampled(model: pm.Model, point: dict, start: dict, **settings: Any) -> dict[str, Any]:
    """Return the log density at `point`, one chain's draws, and their CPU seconds once compiled."""
    shaped = {name: np.reshape(point[name], x.shape) for name, x in model.initial_point().items()}
    names = [variable.name for variable in model.free_RVs]
    compiled = nutpie.compile_pymc_model(
        model, initial_points=start, jitter_rvs=set(), var_names=names
    )
    began = time.process_time()
    trace = nutpie.sample(compiled, chains=1, seed=1, progress_bar=False, **settings)
    return {
        "seconds": time.process_time() - began,
        "draws": {name: trace["posterior"][name].values for name in names},
        "logp": float(model.compile_logp(mode="FAST_COMPILE")(shaped)),
    }
