"""Regional weather plus each station's own drift: the default model of `assess`."""

from bayeswind.models.weather_drift.model import WeatherDrift, WeatherDriftFit

__all__ = ["WeatherDrift", "WeatherDriftFit"]
