"""The hourly series as a table, or as netCDF."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data import atomic

_DECIMALS = {"speed": 3, "direction": 1, "power": 1}


def write_csv(series: xr.Dataset, path: Path) -> None:
    """Write a row for each hour. Several draws stand side by side, as speed_1 and so on."""
    columns = {}
    for name in map(str, series):
        values = series[name].to_numpy().round(_DECIMALS[name])
        for number, row in enumerate(values % 360 if name == "direction" else values, 1):
            columns[name if len(values) == 1 else f"{name}_{number}"] = row
    stamps = np.strings.replace(np.datetime_as_string(series["time"].to_numpy(), "s"), "T", " ")
    table = pd.DataFrame({"time": stamps, **columns})
    atomic.write_csv(path, table.to_csv(index=False, lineterminator="\n"))


def write_netcdf(series: xr.Dataset, path: Path) -> None:
    """Write the variables by (draw, time), in single precision."""
    encoding = {name: {"dtype": "float32"} for name in series}
    atomic.write_netcdf(path, series, encoding=encoding)
