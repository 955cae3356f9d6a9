"""The state-space log likelihood by statsmodels' Kalman filter."""

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from benchmarks.timing import cpu_seconds


def run(stretches: list[np.ndarray], matrices: dict[str, np.ndarray]) -> dict[str, float]:
    filters = []
    for values in stretches:
        one = KalmanFilter(values.shape[1], 3)
        one.bind(np.ascontiguousarray(values))
        for name, matrix in (matrices | {"selection": np.eye(3)}).items():
            one[name] = matrix
        one.initialize_stationary()
        filters.append(one)

    def logp() -> float:
        return float(sum(one.loglike() for one in filters))

    return {"logp": logp(), "seconds": cpu_seconds(logp)}
