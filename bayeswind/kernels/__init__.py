"""Numerics on plain arrays, compiled with numba where speed matters."""
