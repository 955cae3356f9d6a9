import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayeswind import InputError, read_wind
from bayeswind.data.readers.files import read_files
from bayeswind.data.readers.records import Options
from bayeswind.errors import DataWarning


def grid(time="valid_time", steps=48, size=5):
    coords = {
        time: pd.date_range("2020", periods=steps, freq="h"),
        "latitude": 54 - 0.25 * np.arange(size),
        "longitude": 350 + 0.25 * np.arange(size),
    }
    u, v = np.random.default_rng(0).normal(0, 5, (2, steps, size, size))
    parts = {"u100": u, "v100": v}
    return xr.Dataset(
        {name: (list(coords), x, {"units": "m s**-1"}) for name, x in parts.items()}, coords
    )


def at_node(data):
    return np.hypot(data["u100"], data["v100"]).sel(latitude=53.5, longitude=350.25).values


def test_nearest_nodes_across_the_longitude_conventions(tmp_path):
    grid().to_netcdf(tmp_path / "era5.nc", engine="h5netcdf")
    wind = read_wind(tmp_path / "era5.nc", near=(53.55, -9.7))
    assert wind.sizes["site"] == 4 and wind["site"][0] == "53.5N 9.75W"
    assert wind["height"][0] == 100
    np.testing.assert_allclose(wind[:, 0], at_node(grid()))
    assert read_wind(tmp_path / "era5.nc").sizes["site"] == 25
    with pytest.warns(DataWarning, match="west and south are negative"):
        read_wind(tmp_path / "era5.nc", near=(53.55, 9.7))


def test_packed_classic_files_with_provisional_values(tmp_path):
    data = grid("time")
    final = data["time"] < data["time"][30]
    both = xr.concat([data.where(final), data.where(~final)], pd.Index([1, 5], name="expver"))
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 1.0, "_FillValue": -32767}
    both.to_netcdf(tmp_path / "old.nc", engine="scipy", encoding=dict.fromkeys(data, packing))
    wind = read_wind(tmp_path / "old.nc", near=(53.5, -9.75), nodes=1)
    np.testing.assert_allclose(wind[:, 0], at_node(data), atol=0.001)


def test_files_split_by_time_and_component_in_an_archive(tmp_path):
    data = grid()
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for name in data:
            for start in (24, 0):
                part = data[[name]].isel(valid_time=slice(start, start + 24))
                part.to_netcdf(tmp_path / "part.nc", engine="h5netcdf")
                archive.write(tmp_path / "part.nc", f"{name}-{start}.nc")
    wind = read_wind(tmp_path / "download.zip", near=(53.5, -9.75))
    np.testing.assert_allclose(wind[:, 0], at_node(data))


def test_files_that_disagree_are_pointed_out(tmp_path):
    grid().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    grid().assign(u100=lambda data: -data["u100"]).to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    with pytest.warns(DataWarning, match="'u100': 48 time stamp.*other values"):
        read_wind(tmp_path / "*.nc")


def test_levels_do_not_count_as_nodes(tmp_path):
    path = tmp_path / "levels.nc"
    data = xr.concat([grid() * k for k in (1, 2, 3)], pd.Index([10, 75, 150], name="height"))
    for name in data:
        data[name].attrs["units"] = "m/s"
    data.rename(u100="u", v100="v").to_netcdf(path, engine="h5netcdf")
    wind = read_wind(path, near=(53.5, -9.75), nodes=2)
    assert wind["height"].values.tolist() == [10, 75, 150] * 2
    wind = read_files(path, Options(near=(53.5, -9.75), near_height=80))
    assert wind["height"].values.tolist() == [75] * 4
    np.testing.assert_allclose(wind[:, 0], 2 * at_node(grid()))


def test_only_the_chosen_nodes_are_loaded(tmp_path):
    data = grid(steps=400, size=60)
    data.to_netcdf(tmp_path / "big.nc", engine="h5netcdf")
    tracemalloc.start()
    read_wind(tmp_path / "big.nc", near=(53.5, -9.75))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 10


def test_saved_wind_data_are_read_back(tmp_path, ireland):
    ireland.to_netcdf(tmp_path / "ireland.nc", engine="h5netcdf")
    xr.testing.assert_equal(read_wind(tmp_path / "ireland.nc"), ireland.drop_vars("name"))


def test_doubt_is_refused_by_name(tmp_path):
    path, data = tmp_path / "era5.nc", grid()
    for changed, message in (
        (data.assign(u10=data["u100"], v10=data["v100"]), "'u100,v100', 'u10,v10'"),
        (data[["u100"]], "no column that is plainly"),
        (data[["u100"]].rename(u100="i10fg"), "no column that is plainly"),
        (data.expand_dims(level=[850, 900]), "2 values of 'level'"),
        (data.drop_attrs(), "does not state the units"),
    ):
        changed.to_netcdf(path, engine="h5netcdf")
        with pytest.raises(InputError, match=message):
            read_wind(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        read_wind(path)


def series(path, time=None, **variables):
    """Write variables of four values, each given as (values, attributes), and read them."""
    time = {"units": "hours since 2020-01-01"} | (time or {})
    data = {name: ("time", x, {"units": "m s-1"} | attrs) for name, (x, attrs) in variables.items()}
    xr.Dataset(data, {"time": ("time", np.arange(4.0), time)}).to_netcdf(path, engine="h5netcdf")
    return read_wind(path)


def test_standard_names_pair_components_and_give_direction(tmp_path):
    east, north = ({"standard_name": f"{side}ward_wind"} for side in ("east", "north"))
    wind = series(tmp_path / "a.nc", b=([0.0] * 4, north), a=([5.0] * 4, east))
    assert (wind == 5).all() and (wind["direction"] == 270).all()


def test_flags_and_packed_ranges_are_obeyed(tmp_path):
    speed = {"standard_name": "wind_speed", "scale_factor": 0.01, "ancillary_variables": "qc"}
    wind = series(
        tmp_path / "a.nc",
        x=(np.int16([400, 5100, 500, 600]), speed | {"valid_max": np.int16(5000)}),
        qc=(
            [1, 1, 4, 2],
            {"flag_values": [1, 2, 4], "flag_meanings": "good not_evaluated bad_data"},
        ),
        to=([90.0] * 4, {"standard_name": "wind_to_direction", "units": "degree"}),
        current=([1.0] * 4, {"standard_name": "sea_water_speed"}),
    )
    np.testing.assert_allclose(wind[:, 0], [4, np.nan, np.nan, 6])
    assert wind["direction"][0] == 270


def test_calendars(tmp_path):
    speed = {"wind_speed": ([1.0] * 4, {})}
    time = {"units": "days since 1850-01-01 12:00:00", "calendar": "365_day"}
    data = xr.Dataset({"sfcWind": ("time", [1.0] * 3, {"units": "m s-1"})})
    data["time"] = ("time", 170 * 365 + np.array([57, 58, 59]), time)
    data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    days = read_wind(tmp_path / "a.nc").dropna("time").indexes["time"].strftime("%Y-%m-%d")
    assert list(days) == ["2020-02-27", "2020-02-28", "2020-03-01"]
    with pytest.raises(InputError, match="360_day calendar"):
        series(tmp_path / "a.nc", {"calendar": "360_day"}, **speed)
    with pytest.raises(InputError, match="'months since 2020-01-01'"):
        series(tmp_path / "a.nc", {"units": "months since 2020-01-01"}, **speed)


def test_stations_are_named_by_their_role(tmp_path):
    xr.Dataset(
        {
            "ff": (("obs", "n"), [[1.0, 2.0]] * 3, {"units": "knots"}),
            "id": ("n", ["A", "B"], {"cf_role": "timeseries_id"}),
            "y": ("n", [53.0, 54.0], {"standard_name": "latitude"}),
            "x": ("n", [7.0, 8.0], {"units": "degrees_east"}),
            "z": ((), 10.0, {"standard_name": "height"}),
            "t": ("obs", pd.date_range("2020", periods=3, freq="h")),
        }
    ).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    found = read_wind(tmp_path / "a.nc").sel(site="B")
    assert [found[field].item() for field in ("lat", "lon", "height")] == [54, 8, 10]


def test_wrf_with_a_file_for_each_hour(tmp_path):
    cell, units = ("Time", "south_north", "west_east"), {"units": "m s-1"}
    for hour in range(3):
        fields = {"U10": 5.0, "V10": 0.0, "SINALPHA": 0.5, "COSALPHA": 0.75**0.5}
        data = xr.Dataset({k: (cell, [[[x, x]]], units) for k, x in fields.items()})
        data["XLAT"] = (cell, [[[53.0, 53.0]]], {"units": "degree_north"})
        data["XLONG"] = (cell, [[[7.0, 8.0]]], {"units": "degree_east"})
        data["U"] = (("Time", "bottom_top", "south_north", "west_east_stag"), np.ones((1, 2, 1, 3)))
        data["V"] = (("Time", "bottom_top", "south_north_stag", "west_east"), np.ones((1, 2, 2, 2)))
        data["Times"] = ("Time", [f"2020-05-01_0{hour}:00:00".encode()])
        data.to_netcdf(tmp_path / f"wrfout_{hour}", engine="scipy")
    wind = read_wind(tmp_path, near=(53, 7.9), nodes=1)
    assert wind.shape == (3, 1) and wind["site"] == "53N 8E"
    # The grid's east lies 30 degrees north of true east, so this wind blows from 240.
    np.testing.assert_allclose(wind["direction"], 240)
