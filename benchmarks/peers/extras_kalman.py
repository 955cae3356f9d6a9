"""The model of `pymc_kalman`, with the Kalman filter of pymc-extras."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pymc_extras.statespace.core import PyMCStateSpace

from benchmarks.peers.pymc_kalman import system
from benchmarks.peers.stock import sampled


class GivenMatrices(PyMCStateSpace):
    """A state space whose parameters are its whole matrices."""

    def __init__(self, sites: int) -> None:
        self.shapes = dict.fromkeys(("transition", "state_cov", "initial_state_cov"), (3, 3))
        self.shapes |= {"design": (sites, 3), "obs_intercept": (sites,), "obs_cov": (sites, sites)}
        super().__init__(sites, 3, 3, verbose=False, measurement_error=True, cov_jitter=0.0)

    @property
    def param_names(self) -> tuple[str, ...]:
        return tuple(self.shapes)

    def make_symbolic_graph(self) -> None:
        self.ssm["selection"] = np.eye(3)
        for name, shape in self.shapes.items():
            self.ssm[name] = self.make_and_register_variable(name, shape=shape)


def run(values: np.ndarray, loading_sd: np.ndarray, **settings: Any) -> dict:
    with pm.Model() as model:
        for name, matrix in system(values.shape[1], loading_sd).items():
            pm.Deterministic(name, matrix)
        table = pd.DataFrame(values, pd.date_range("2000", periods=len(values)))
        GivenMatrices(values.shape[1]).build_statespace_graph(table)
    return sampled(model, **settings)
