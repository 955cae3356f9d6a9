"""The one place where PyMC models are compiled and sampled. Importing it does not import PyMC."""

from bayeswind.models.sampling.groups import to_arviz
from bayeswind.models.sampling.posterior import COMPILED, flat_draws, sample
from bayeswind.models.sampling.settings import Sampler, checked_switch, resolve_seed, whole_number

__all__ = [
    "COMPILED",
    "Sampler",
    "checked_switch",
    "flat_draws",
    "resolve_seed",
    "sample",
    "to_arviz",
    "whole_number",
]
