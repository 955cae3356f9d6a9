"""`FractionalARIMA(order=(0, 0))` in stock PyMC, as a dense normal or by a convolution."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.signal import convolve1d

from benchmarks.peers.stock import sampled


def run(series: np.ndarray, distances: np.ndarray, dense: bool, **settings: Any) -> dict:
    m, n = series.shape
    t, same = np.arange(1, n), np.eye(m)

    def running_product(ratios: pt.TensorVariable) -> pt.TensorVariable:
        return pt.concatenate([[1.0], pt.cumprod(ratios)])

    with pm.Model() as model:
        alpha, beta = pm.Beta("alpha", 2, 1), pm.LogNormal("beta", np.log(0.0015), 1.5)
        d, sigma = pm.Uniform("d", 0, 0.5), pm.HalfNormal("sigma", 1)
        mu = pm.Normal("mu", 2.3, 1, shape=m)
        cov = sigma**2 * (same + (1 - same) * alpha * pt.exp(-beta * distances))
        variance = pt.exp(pt.gammaln(1 - 2 * d) - 2 * pt.gammaln(1 - d))
        if dense:
            lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
            in_time = (variance * running_product((t - 1 + d) / (t - d)))[lags]
            mean = pt.broadcast_to(mu, (n, m))
            pm.MatrixNormal("x", mean, rowcov=in_time, colcov=cov, observed=series.T)
        else:
            pi, g = running_product((t - 1 - d) / t), running_product((t - d) / t)
            v = variance * running_product(1 - (d / (t - d)) ** 2)
            u = convolve1d((series - mu[:, None]) * g, pi)[:, :n] / (g * pt.sqrt(v))
            normal = pm.logp(pm.MvNormal.dist(np.zeros(m), cov), u.T)
            pm.Potential("x", normal.sum() - m * pt.log(v).sum() / 2)
    return sampled(model, **settings)
