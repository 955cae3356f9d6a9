import dataclasses
import json
import shutil
import sys
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.errors import InputError
from bayeswind.storage import is_saved, netcdf, save

FOLDER = Path(__file__).parent / "version1"
MODELS = ["WeatherDrift", "FractionalARIMA", "LatentWind", "ArmaGarch", "VarGarch"]


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copy(FOLDER / "WeatherDrift.nc", tmp_path / "fit.nc"))


@pytest.mark.parametrize("name", [*MODELS, "result"])
def test_version_1_gives_the_summary_that_it_was_saved_with(name):
    expected = json.loads((FOLDER / f"{name}.json").read_text())
    assert bw.load(FOLDER / f"{name}.nc").summary()["mean"].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("name", MODELS)
def test_a_version_1_fit_goes_on_simulating(name, tmp_path):
    fit = bw.load(FOLDER / f"{name}.nc")
    assert type(fit.model) is getattr(bw, name)
    simulated = fit.simulate(fit.wind.indexes["time"], draws=10, seed=1)
    np.testing.assert_allclose(simulated.mean(("draw", "time")), fit.wind.mean("time"), rtol=0.2)

    fit.save(tmp_path / "again.nc")
    again = bw.load(tmp_path / "again.nc")
    assert again.model == fit.model
    xr.testing.assert_identical(again.idata, fit.idata)
    xr.testing.assert_identical(again.wind, fit.wind)


@pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")
def test_a_version_1_result_goes_on_taking_priors(tmp_path, ireland):
    result = bw.load(FOLDER / "result.nc")
    measured = ireland.sel(site=["BEL"], time=result.site["time"])
    xr.testing.assert_equal(result.site, measured)
    assert [expert.name for expert in result.prior.members] == ["atlas", "forecaster"]

    firm = result.with_prior("mean_speed: 9 +- 0.5%", refit=False)
    assert firm.summary().loc["mean_speed", "P50"] == pytest.approx(9, abs=0.1)
    firm.save(tmp_path / "firm.nc")
    again = bw.load(tmp_path / "firm.nc")
    assert again.to_dict() == firm.to_dict()
    xr.testing.assert_identical(again.series, firm.series)
    xr.testing.assert_identical(again.with_prior(None).idata, result.with_prior(None).idata)
    xr.testing.assert_identical(again.network.idata, result.network.idata)


@pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")
@pytest.mark.parametrize("name", MODELS)
def test_a_version_1_fit_goes_on_serving_sites(name):
    fit = bw.load(FOLDER / f"{name}.nc")
    site = fit.wind[:, :1].assign_coords(site=["new"])
    site = site * np.random.default_rng(0).uniform(0.6, 1.0, site.shape)
    row = bw.assess(site[: len(site) * 3 // 4], fit, seed=1, draws=100).summary().loc["mean_speed"]
    assert abs(row["mean"] - site.mean()) < 4 * row["sd"] < site.mean() / 2


def test_a_result_from_a_prior_alone(tmp_path):
    result = bw.assess(None, prior="mean_speed: 6 to 8 @ 90%", seed=1, draws=200)
    result.save(tmp_path / "prior.nc")
    again = bw.load(tmp_path / "prior.nc")
    assert again.site is None
    assert again.to_dict() == result.to_dict()


def test_arviz_and_xarray_open_a_result():
    path = FOLDER / "result.nc"
    draws = bw.load(path).idata["posterior"]["annual_energy"].values
    with xr.open_datatree(path) as tree:
        assert tree.attrs["format_version"] == 1
        assert tree["posterior"]["annual_energy"].attrs["units"] == "MWh"
    np.testing.assert_array_equal(az.from_netcdf(path)["posterior"]["annual_energy"], draws)


def test_awkward_values_come_back(tmp_path):
    group = xr.Dataset(
        {
            "flag": ("site", [True, False], {"note": None, "sizes": [1, 2]}),
            "empty": (("site", "lag"), np.empty((2, 0))),
            "gaps": ("time", np.r_[np.nan, np.inf, np.arange(2000.0)], {"units": "days"}),
            "scalar": 3,
        },
        {
            "site": np.array(["<Mälin/$>", "007"], object),
            "name": ("site", np.array([None, "風"], object)),
            "time": pd.date_range("1899-12-31 23:50", periods=2002, freq="10min"),
        },
        {"seed": 2**70, "fitted": True, "options": {"a": 1.5}},
    )
    netcdf.write(tmp_path / "a.nc", {"one": group, "none": xr.Dataset()}, {"kind": "x"})
    groups, description = netcdf.read(tmp_path / "a.nc")
    assert description == {"kind": "x"}
    assert list(groups) == ["one", "none"]
    assert groups["one"]["flag"].dtype == bool
    xr.testing.assert_identical(groups["one"], group)


def test_a_loaded_file_can_be_overwritten_and_deleted(copy):
    fit = bw.load(copy)
    fit.save(copy)
    copy.unlink()
    assert np.isfinite(fit.summary()["mean"]).all()
    assert not list(copy.parent.iterdir())


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_a_file_cut_short(copy, share):
    copy.write_bytes(copy.read_bytes()[: int(share * copy.stat().st_size)])
    with pytest.raises(InputError, match=r"fit\.nc is damaged"):
        bw.load(copy)


@pytest.mark.parametrize("edit", ["value", "group", "version"])
def test_an_edited_file(copy, edit):
    with h5py.File(copy, "r+") as file:
        if edit == "value":
            file["wind/wind_speed"][5, 0] += 1e-9
        elif edit == "group":
            del file["sample_stats"]
        else:
            file.attrs["format_version"] = "one"
    with pytest.raises(InputError, match="damaged"):
        bw.load(copy)


def test_a_newer_file(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        bw.load(copy)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"name": "collections.Counter", "options": {}}, "no model named"),
        ({"name": "WeatherDrift", "options": {"tides": True}}, "no option 'tides'"),
    ],
)
def test_a_model_that_this_version_lacks(copy, model, message):
    groups, description = netcdf.read(copy)
    netcdf.write(copy, groups, description | {"model": model})
    with pytest.raises(InputError, match=message):
        bw.load(copy)


def test_other_files(tmp_path, copy):
    xr.Dataset({"u": ("x", [1.0])}).to_netcdf(tmp_path / "era5.nc", engine="h5netcdf")
    (tmp_path / "mast.csv").write_text("time,speed\n")
    assert is_saved(copy)
    for name, message in [
        ("era5.nc", "not a saved"),
        ("mast.csv", "not a saved"),
        ("no", "No such"),
    ]:
        assert not is_saved(tmp_path / name)
        with pytest.raises(InputError, match=message):
            bw.load(tmp_path / name)


def test_what_could_not_be_loaded_is_not_saved(copy):
    class Mine(bw.WeatherDrift):
        pass

    before = copy.read_bytes()
    with pytest.raises(InputError, match="Mine is not one"):
        dataclasses.replace(bw.load(copy), model=Mine()).save(copy)
    with pytest.raises(InputError, match="Only a fit or a result"):
        save(3, copy)
    assert copy.read_bytes() == before


def test_a_missing_library_is_not_blamed_on_the_file(copy, monkeypatch):
    fit = bw.load(copy)
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    for action in (bw.load, fit.save, bw.read_wind):
        with pytest.raises(InputError, match=r"library is missing or too old.*h5netcdf"):
            action(copy)
