"""Numerics of the fractional ARIMA process. Arrays hold one series a row: (series, time)."""
