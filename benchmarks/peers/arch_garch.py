"""The AR-GARCH(1, 1)-t log likelihood by arch."""

import numpy as np
from arch import arch_model

from benchmarks.timing import cpu_seconds


def run(x: np.ndarray, sigma: float, phi: list, alpha: float, beta: float, nu: float) -> dict:
    model = arch_model(x, mean="AR", lags=len(phi), dist="t", rescale=False)
    values = np.array([0.0, *phi, sigma**2 * (1 - alpha - beta), alpha, beta, nu])
    model.fix(values)
    steps = len(x) - len(phi)
    work = (np.empty(steps), sigma**2, np.tile([1e-9, 1e9], (steps, 1)))

    def logp() -> float:
        """What arch's optimiser calls, without the set-up that `fix` repeats."""
        return -float(model._loglikelihood(values, *work))

    return {"logp": logp(), "seconds": cpu_seconds(logp)}
