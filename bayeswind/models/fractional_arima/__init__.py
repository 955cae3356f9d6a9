"""Haslett and Raftery's (1989) space-time model with long memory."""

from bayeswind.models.fractional_arima.fit import FractionalARIMAFit
from bayeswind.models.fractional_arima.model import FractionalARIMA

__all__ = ["FractionalARIMA", "FractionalARIMAFit"]
