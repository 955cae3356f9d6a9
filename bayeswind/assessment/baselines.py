"""The released home of `bayeswind.studies.baselines`."""

from bayeswind.studies.baselines import METHODS, Baselines, Kriging

__all__ = ["METHODS", "Baselines", "Kriging"]
