"""Bessac, Ailliot and Monbet's state-space model: one regional wind, seen early or late."""

from bayeswind.models.latent_wind.fit import LatentWindFit
from bayeswind.models.latent_wind.model import LatentWind

__all__ = ["LatentWind", "LatentWindFit"]
