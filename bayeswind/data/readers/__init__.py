"""Files to wind data: one table reader, a short description of each format, and netCDF."""

from bayeswind.data.readers.files import read_wind

__all__ = ["read_wind"]
