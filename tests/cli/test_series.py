import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeswind as bw


@pytest.fixture(scope="module")
def fit(run, folder):
    status, out, _ = run(
        "fit hourly.csv --model arma-garch --set order=1,0 --set garch=none --save hourly.nc "
        "--seed 1 --draws 100 --tune 100 --chains 2 --check"
    )
    assert status == 0 and "phi" in out
    return bw.load(folder / "hourly.nc")


def test_simulate_prints_what_the_library_draws_and_can_read(run, folder, fit):
    assert (fit.model.order[0], fit.model.garch) == (1, None)
    (folder / "drawn.csv").write_text(run("simulate hourly.nc --steps 48 --seed 3").out)
    read, drawn = bw.read_wind(folder / "drawn.csv"), fit.simulate(48, seed=3)[0]
    np.testing.assert_allclose(read, drawn, atol=5e-4)
    assert read.indexes["time"].equals(drawn.indexes["time"])


def test_simulate_power_over_a_span(run, folder, fit):
    line = "simulate hourly.nc --start 2014-03 --end 2014-03 --draws 2 --seed 1 -t NREL-5MW"
    assert run(f"{line} -o power.nc")[:2] == (0, "")
    power = xr.load_dataarray(folder / "power.nc", engine="h5netcdf")
    assert power.shape == (2, 744, 1) and power.attrs["units"] == "kW"
    table = pd.read_csv(io.StringIO(run(line).out))
    np.testing.assert_allclose(table["JFK (kW)"], power.values.ravel(), atol=5e-4)


def test_forecast(run, fit):
    rows = pd.DataFrame(run("forecast hourly.nc --seed 1 --json -t NREL-5MW").json["forecast"])
    np.testing.assert_allclose(rows["mean"], fit.forecast(6, draws=2000, seed=1).mean("draw")[:, 0])
    np.testing.assert_allclose(rows[["chance_none", "chance_some", "chance_full"]].sum(axis=1), 1)
    assert "2013-06-01 00:00" in run("forecast hourly.nc --latest newer.csv").out


def test_newer_data_move_to_the_fits_clock(run, folder, fit):
    dataclasses.replace(fit, wind=fit.wind.assign_attrs(timezone="-05:00")).save(folder / "est.nc")
    assert "give --timezone" in run("forecast est.nc --latest newer.csv").err
    out = run("forecast est.nc --latest newer.csv --timezone +01:00 --steps 1").out
    assert "2013-05-31 18:00" in out


@pytest.mark.parametrize(
    "line",
    [
        "simulate hourly.nc --steps 0",
        "simulate hourly.nc --steps 5 --end 2020",
        "simulate hourly.nc --steps 99999999",
        "simulate hourly.nc -o hourly.nc",
        "forecast hourly.nc --hub-height 80",
        "forecast hourly.nc --latest newer.csv -o newer.csv",
    ],
)
def test_refusals(run, fit, line):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
