"""Hourly models: ARMA-GARCH for one site, and VAR-GARCH for several."""

from bayeswind.models.garch.arma import ArmaGarch, ArmaGarchFit
from bayeswind.models.garch.var import VarGarch, VarGarchFit

__all__ = ["ArmaGarch", "ArmaGarchFit", "VarGarch", "VarGarchFit"]
