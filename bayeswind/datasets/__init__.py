"""Example wind data that ship with the package. CREDITS.md in this folder has their terms."""

from importlib.resources import files

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.wind import as_wind

__all__ = ["demo_logger", "demo_mast", "demo_reanalysis", "ireland", "new_york"]


def ireland() -> xr.DataArray:
    """Daily mean speeds at 12 Irish stations, 1961 to 1978, with no gaps.

    These are the data of Haslett and Raftery (1989), who left out Rosslare ("ROS").

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s, with each station's `name`, `lat`, `lon` and `height`.
    """
    return _load("ireland", "knots")


def new_york() -> xr.DataArray:
    """Hourly speeds at New York's three airports in 2013, measured in whole knots.

    Stamps are UTC. There are calms and a few gaps. One false value of 1,048 mph is left out.

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s at "EWR", "JFK" and "LGA", with `name`, `lat` and `lon`.
    """
    return _load("new_york", "knots")


def demo_mast() -> xr.DataArray:
    """Ten-minute speeds at three heights of brightwind's demonstration mast, in 2016 and 2017.

    Its publishers call the mast fabricated: it is not a real site. The data are not cleaned.

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s at "Spd80mN", "Spd60mN" and "Spd40mN", with `height` in metres. All have
        the `direction` of the vane at 38 m, the only one that never fails.
    """
    return _load("demo_mast", "m/s", _table("demo_mast_direction").to_numpy())


def demo_logger() -> pd.DataFrame:
    """The same mast's logger for seven weeks from mid-November 2016, for `read_mast`.

    It has spells of icing, and a vane that fails.

    Returns
    -------
    pandas.DataFrame
        Six anemometers in m/s and three vanes in degrees, most with their sds, the temperature
        in °C and the pressure in hPa.
    """
    return _timed("demo_logger")


def demo_reanalysis(hourly: bool = False) -> xr.DataArray:
    """Daily mean speeds at the four MERRA-2 nodes that go with `demo_mast`, 2000 to mid-2017.

    The nodes' positions are not published.

    Parameters
    ----------
    hourly : bool
        Give hourly values instead, of the node "NE" alone and from 2009.

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s at "NW", "NE", "SE" and "SW", with `direction` and `height` (50 m).
    """
    if not hourly:
        return _load("demo_reanalysis", "m/s", _table("demo_reanalysis_direction").to_numpy())
    table = _table("demo_reanalysis_hourly").rename(columns={"speed": "NE"})
    table.index = pd.date_range("2009-01-01", periods=len(table), freq="h")
    return as_wind(table, stations=_stations("demo_reanalysis"), direction="direction")


def _load(name: str, units: str, direction: np.ndarray | None = None) -> xr.DataArray:
    return as_wind(_timed(name), units=units, stations=_stations(name), direction=direction)


def _table(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip", skip_blank_lines=False)


def _timed(name: str) -> pd.DataFrame:
    table = _table(name)
    return table.set_index(pd.to_datetime(table.pop("time"), format="ISO8601"))


def _stations(name: str) -> pd.DataFrame:
    with (files(__name__) / "stations.csv").open("rb") as file:
        stations = pd.read_csv(file, index_col=["dataset", "site"]).loc[[name]].droplevel(0)
    return stations.dropna(axis=1, how="all")
