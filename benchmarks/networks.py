"""The station networks and reanalysis nodes on which the defaults are learnt and scored."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.data.cleaning import clean
from bayeswind.data.geo import distances_km
from benchmarks.common import network, shared_file

DUTCH = "Netherlands"
NEAREST = 12  # references that a hidden station gets
WHOLE = 0.95  # of the days, which a station must have for its mean to be known

Case = tuple[xr.DataArray, xr.DataArray]


def station_networks() -> dict[str, xr.DataArray]:
    """Read the four networks of daily means."""
    files = {"Ireland 2009-24": "ireland-2009-2024", DUTCH: "netherlands-2011-2024"}
    files["Germany"] = "germany-1995-2024"
    read = {name: clean(network(file))[0] for name, file in files.items()}
    return {"Ireland 1961-78": bw.datasets.ireland(), **read}


def hidden_stations(wind: xr.DataArray, nearest: int = NEAREST) -> Iterator[Case]:
    """Yield every station whose mean is known, with its nearest others."""
    known = wind.notnull().mean("time")
    for name in wind["site"].values[known >= WHOLE]:
        site, others = wind.sel(site=[name]), wind[:, known > 0].drop_sel(site=name)
        yield site, others.isel(site=np.argsort(distances_km(site, others)[0])[:nearest])


def reanalysis_sets(dutch: xr.DataArray) -> dict[str, list[Case]]:
    """Pair Dutch stations with one MERRA-2 node each, over the station's own years."""
    nodes = network("merra2-netherlands", "reanalysis")
    path = shared_file("reanalysis/stations-netherlands.csv.gz")
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    near, far = [], []
    for name, node, _ in pd.read_csv(shared_file("reanalysis/pairs.csv"), dtype=str).to_numpy():
        speeds = table[name][table[name].first_valid_index() : table[name].last_valid_index()]
        if speeds.notna().mean() >= WHOLE:
            site = clean(bw.as_wind(speeds))[0]
            near.append((site, nodes.sel(site=[node], time=site["time"])))
    for site, _ in hidden_stations(dutch):
        km = distances_km(site, nodes)[0]
        if site.mean() > 5 and km.min() > 80:  # only the coast is that windy
            far.append((site, nodes.isel(site=[km.argmin()]).sel(time=site["time"])))
    return {"MERRA-2, near": near, "MERRA-2, coast": far}
