"""Example wind data that ship with the package. CREDITS.md in this folder has their terms."""

from importlib.resources import files

import pandas as pd
import xarray as xr

from bayeswind.data.wind import as_wind

__all__ = ["demo_mast", "demo_reanalysis", "ireland", "new_york"]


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
        Speeds in m/s at "Spd80mN", "Spd60mN" and "Spd40mN", with `height` in metres.
    """
    return _load("demo_mast", "m/s")


def demo_reanalysis() -> xr.DataArray:
    """Daily mean speeds at the four MERRA-2 nodes that go with `demo_mast`, 2000 to mid-2017.

    The nodes' positions are not published.

    Returns
    -------
    xarray.DataArray, (time, site)
        Speeds in m/s at "NW", "NE", "SE" and "SW", with `height` (50 m).
    """
    return _load("demo_reanalysis", "m/s")


def _load(name: str, units: str) -> xr.DataArray:
    folder = files(__name__)
    with (folder / f"{name}.csv.gz").open("rb") as file:
        speeds = pd.read_csv(file, compression="gzip", index_col="time")
    speeds.index = pd.to_datetime(speeds.index, format="ISO8601")
    with (folder / "stations.csv").open("rb") as file:
        stations = pd.read_csv(file, index_col=["dataset", "site"]).loc[[name]].droplevel(0)
    return as_wind(speeds, units=units, stations=stations.dropna(axis=1, how="all"))
