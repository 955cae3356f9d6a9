"""Dynamic conditional correlation, as the test of constant correlation."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, expit, logit

from bayeswind.kernels.var_garch import dynamic_correlation_logp


def constant_correlation_test(z: np.ndarray, correlation: np.ndarray, nu: float) -> pd.Series:
    """Fit DCC(1, 1) to standardised shocks, (time, site), whose gaps are NaN."""
    from scipy.optimize import minimize

    z, path = np.ascontiguousarray(z), np.empty(len(z))
    constant = dynamic_correlation_logp(z, correlation, 0.0, 0.0, nu, path)

    def coefficients(point: np.ndarray) -> tuple[float, float]:
        persistence, share = expit(point)
        return persistence * share, persistence * (1 - share)

    def loss(point: np.ndarray) -> float:
        return constant - dynamic_correlation_logp(z, correlation, *coefficients(point), nu, path)

    # The likelihood can have one mode with a short memory and another with a long one.
    starts = logit([(0.5, 0.03), (0.9, 0.01), (0.98, 0.005), (0.998, 0.002)])
    found = minimize(loss, min(starts, key=loss), method="L-BFGS-B", bounds=[(-12, 12)] * 2)
    statistic = max(-2 * loss(found.x), 0.0)
    a, b = coefficients(found.x)
    low, high = np.quantile(path, [0.05, 0.95])
    # b is unidentified under the null, so two degrees of freedom are an approximation.
    result = {"a": a, "b": b, "statistic": statistic, "p_value": chdtrc(2, statistic)}
    return pd.Series(result | {"correlation_low": low, "correlation_high": high}, name="dcc")
