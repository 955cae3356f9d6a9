"""A network's weather and drifts as a PyMC distribution, with Whittle's likelihood."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from scipy import fft

from bayeswind.kernels import whittle
from bayeswind.kernels.one_step import spectral_steps
from bayeswind.ops.base import KernelOp, NumpyOp
from bayeswind.ops.series import SeriesRV

whittle_op = KernelOp(whittle.log_density, parameters=2)
_scatter = NumpyOp(whittle.band_scatter, 3)


class WhittleRV(SeriesRV):
    """The random variable behind `Whittle`."""

    name = "whittle"
    signature = "(p),(s),(s,s),(s,s),(b),(b),(e),(t)->(t,s)"
    _print_name = ("Whittle", "\\operatorname{Whittle}")

    def draw(self, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        *spectrum, _, edges, days = parameters
        roots = np.linalg.cholesky(whittle.cross_spectra(*spectrum))
        coefficients = np.zeros((edges[-1], roots.shape[-1]))
        for root, start, stop in zip(roots, edges[:-1], edges[1:], strict=True):
            coefficients[start:stop] = rng.standard_normal((stop - start, len(root))) @ root.T
        return fft.idct(coefficients, axis=0, norm="ortho")[: len(days)]

    def density(self, value: Any, *parameters: Any) -> Any:
        *spectrum, counts, edges, _ = parameters
        return whittle_op(*spectrum, counts, _scatter(value, edges, counts))

    def one_step(self, value: np.ndarray, seen: np.ndarray, *parameters: Any) -> np.ndarray:
        *spectrum, _, edges, _ = parameters
        return spectral_steps(value, seen, whittle.cross_spectra(*spectrum), edges)


class Whittle(Continuous):
    """Series (time, site) whose cosine coefficients are independent and normal, but for the mean.

    The parameters are those of `bayeswind.kernels.whittle.log_density` up to ``counts``, then the
    bands' edges among the coefficients. The value has no gradient.
    """

    rv_op = WhittleRV()

    @classmethod
    def dist(cls, *parameters: Any, steps: int, **kwargs: Any) -> Any:
        return super().dist([*parameters, pt.zeros(steps)], **kwargs)
