"""A network's weather and drifts as a PyMC distribution, with Whittle's likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import fft

from bayeswind.kernels import whittle
from bayeswind.kernels.one_step import spectral_steps
from bayeswind.ops.base import KernelOp, NumpyOp
from bayeswind.ops.series import Series, SeriesRV


class _WhittleOp(KernelOp):
    """The data's gradient is found apart, so that observed series do not pay for it."""

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        by_scatter = cotangents[0] * NumpyOp(whittle.scatter_gradient, 3)(*inputs[:5])
        return [*super().pullback(inputs, outputs, cotangents)[:-1], by_scatter]


whittle_op = _WhittleOp(whittle.log_density, parameters=2)
_scatter = NumpyOp(whittle.band_scatter, 3, whittle.band_scatter_pullback)


class WhittleRV(SeriesRV):
    name = "Whittle"
    signature = "(p),(s),(s,s),(s,s),(b),(b),(e),(t)->(t,s)"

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


class Whittle(Series):
    """Series (time, site) whose cosine coefficients are independent and normal, but for the mean.

    The parameters are those of `bayeswind.kernels.whittle.log_density` up to ``counts``, then the
    bands' edges among the coefficients.
    """

    rv_op = WhittleRV()

    @classmethod
    def dist(cls, *parameters: Any, steps: Any = None, **kwargs: Any) -> Any:
        days = pt.zeros((cls.length(steps, kwargs.get("shape")),))
        return super().dist([*parameters, days], **kwargs)
