"""A site's campaign, given its long-term level, as a PyMC distribution."""

from typing import Any

import numpy as np

from bayeswind.kernels import campaign
from bayeswind.ops.base import KernelOp
from bayeswind.ops.series import Series, SeriesRV, floats

_density = KernelOp(campaign.log_density, parameters=4)


class CampaignRV(SeriesRV):
    name = "Campaign"
    signature = "(t),(m),(t),(),(t,m),(t)->(t)"

    def draw(self, rng: np.random.Generator, *parameters: Any) -> np.ndarray:
        return parameters[0] + campaign.draw(rng, *parameters[1:])

    def density(self, value: Any, *parameters: Any) -> Any:
        return _density(value - parameters[0], *parameters[1:])

    def one_step(self, value: np.ndarray, seen: np.ndarray, *parameters: Any) -> np.ndarray:
        return campaign.one_step(value - parameters[0], *parameters[1:])

    def centre(self, *parameters: Any) -> Any:
        return parameters[0]


class CampaignSeries(Series):
    """Normal values about a mean, whose errors are taken about their own long-term mean.

    The parameters are the mean, and then those of `bayeswind.kernels.campaign.log_density`.
    """

    rv_op = CampaignRV()

    @classmethod
    def dist(cls, *parameters: Any, **kwargs: Any) -> Any:
        return super().dist(list(map(floats, parameters)), **kwargs)
