"""The one list of the package's families. Importing it imports none of them."""

# Each class's folder under `models`, the default first. A module of that name in `plots` has any
# plots that only its fits have.
FAMILIES = {
    "WeatherDrift": "weather_drift",
    "FractionalARIMA": "fractional_arima",
    "LatentWind": "latent_wind",
    "ArmaGarch": "garch",
    "VarGarch": "garch",
}
