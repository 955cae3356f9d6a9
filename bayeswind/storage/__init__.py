"""Save and load fits and results: one netCDF file each, with no pickle."""

from bayeswind.storage.netcdf import is_saved
from bayeswind.storage.objects import load, save

__all__ = ["is_saved", "load", "save"]
