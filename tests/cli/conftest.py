import contextlib
import io
import json
from typing import NamedTuple

import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session")
def folder(tmp_path_factory, ireland):
    """A logger export, a reanalysis download, a network and an hourly record."""
    folder = tmp_path_factory.mktemp("files")
    mast = bw.datasets.demo_mast().sel(time=slice("2016-07", "2016-09")).to_pandas()
    mast.assign(Spd80mNMax=1.4 * mast["Spd80mN"]).add_suffix(" (m/s)").to_csv(folder / "mast.csv")
    nodes = bw.datasets.demo_reanalysis().sel(time=slice("2012", None))
    speeds = nodes.values.reshape(-1, 2, 2)
    parts = {"u10": 0.3, "v10": 0.4, "u100": -0.6, "v100": 0.8}
    coords = {"time": nodes["time"].values, "latitude": [55.75, 55.5], "longitude": [7.75, 8.0]}
    grid = {k: (list(coords), share * speeds, {"units": "m s**-1"}) for k, share in parts.items()}
    xr.Dataset(grid, coords).to_netcdf(folder / "era5.nc", engine="h5netcdf")

    network = ireland.sel(time=slice("1970", "1974"))
    network.sel(site=["VAL", "SHA", "BIR", "MUL"]).to_pandas().to_csv(folder / "network.csv")
    sites = (
        network.sel(site=["CLA", "KIL"], time="1973").to_pandas().rename(columns={"KIL": "=1+1"})
    )
    sites.assign(flat=4.0).to_csv(folder / "sites.csv")
    stations = ireland["site"].coords.to_dataset().to_dataframe()
    stations.to_csv(folder / "stations.csv")
    hourly = bw.datasets.new_york().sel(site="JFK").to_pandas().rename("JFK (m/s)")
    hourly["2013-03":"2013-04"].to_csv(folder / "hourly.csv")
    hourly["2013-05"].to_csv(folder / "newer.csv")
    return folder


@pytest.fixture(scope="session")
def run(folder):
    """Run a command in this process, so that compiled models are shared."""

    def runner(line, *more):
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.chdir(folder),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
        ):
            status = main([*line.split(), *more])
        return Run(status, out.getvalue(), err.getvalue())

    return runner
