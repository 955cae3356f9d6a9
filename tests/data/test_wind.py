import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayeswind import as_wind
from bayeswind.data.grid import time_step
from bayeswind.errors import DataWarning, InputError

HOUR = pd.Timedelta(hours=1)


def series(periods=48, freq="h", start="2020-01-01", **options):
    times = pd.date_range(start, periods=periods, freq=freq, **options)
    return pd.Series(1 + np.arange(periods) % 17 / 2, times, name="a")


def test_every_container_gives_the_same_wind():
    speeds = series()
    wind = as_wind(speeds)
    assert wind.dims == ("time", "site") and wind.dtype == float
    for other in (
        speeds.to_frame(),
        speeds.astype("Float64"),
        speeds.astype(object),
        speeds.rename_axis("date").reset_index(),
        speeds.set_axis(speeds.index.astype(str)),
        speeds.to_period(),
        speeds.rename_axis("valid_time").to_xarray(),
        wind,
        wind.T,
        wind.sel(site="a"),
    ):
        xr.testing.assert_identical(as_wind(other), wind)


def test_one_selected_site_keeps_its_position(ireland):
    xr.testing.assert_identical(as_wind(ireland.sel(site="BEL")), ireland.sel(site=["BEL"]))


def test_the_result_shares_no_memory_with_the_argument(ireland):
    assert not np.shares_memory(as_wind(ireland).values, ireland.values)


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        ("kt", 1852 / 3600),
        ("miles/hour", 0.44704),
        ("km/h", 1 / 3.6),
        ("tenths", 0.1),
        ("m s-1", 1),
    ],
)
def test_units_are_converted_once(units, factor):
    wind = as_wind(series(), units=units)
    np.testing.assert_allclose(as_wind(wind).values[:, 0], factor * series())
    labelled = series().to_xarray().assign_attrs(units=units)
    xr.testing.assert_identical(as_wind(labelled), wind)


@pytest.mark.parametrize(
    ("value", "word"), [(-999, "negative"), (np.inf, "infinite"), ("calm", "not numbers")]
)
def test_a_bad_speed_is_named(value, word):
    speeds = series().astype(object)
    speeds.iloc[5] = value
    with pytest.raises(InputError, match=f"'a' has 1 .*{word}.*2020-01-01 05:00"):
        as_wind(speeds)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1.0, 2.0], {}, "not list"),
        (series().reset_index(drop=True), {}, "indexed by time"),
        (series(1), {}, "at least two"),
        (series(24, "MS"), {}, "monthly"),
        (series() > 2, {}, "not numbers"),
        (pd.concat([series()] * 2, axis=1), {}, "Two sites"),
        (pd.concat([series(), series() + 1]), {}, "repeat with other speeds"),
        (pd.concat([series(9, "s"), series(9, "s", "2120")]), {}, "mistyped date"),
        (series(), {"units": "furlongs"}, "not a unit"),
        (series(), {"timezone": "Mars/Base"}, "not a time zone"),
        (series(start="2020-03-29"), {"timezone": "Europe/Dublin"}, "does not exist"),
        (series(), {"stations": {"b": {"lat": 1, "lon": 2}}}, "no row for 'a'"),
        (series(), {"stations": {"a": {"lat": 95, "lon": 2}}}, "degrees north"),
    ],
)
def test_bad_input_is_refused_by_name(data, options, message):
    with pytest.raises(InputError, match=message):
        as_wind(data, **options)


def test_stations_may_list_more_sites_under_other_spellings():
    table = pd.DataFrame({"Station": [1, 240], "Latitude": [0, 52.3], "Longitude": [0, 4.8]})
    wind = as_wind(series().rename("0240"), stations=table)
    assert (wind["lat"].item(), wind["lon"].item()) == (52.3, 4.8)


def test_unsorted_and_repeated_rows():
    speeds = series()
    messy = pd.concat([speeds, speeds.iloc[:9]]).sample(frac=1, random_state=0)
    xr.testing.assert_identical(as_wind(messy), as_wind(speeds))
    with pytest.warns(DataWarning, match="averaged"):
        assert as_wind(pd.concat([speeds, speeds.iloc[:1] + 2]))[0].item() == 2


@pytest.mark.parametrize("freq", ["10min", "h", "6h", "D"])
def test_the_step_is_found_in_very_sparse_data(freq):
    sparse = series(5000, freq).sample(60, random_state=0)
    wind = as_wind(sparse)
    assert time_step(wind) == series(2, freq).index.diff()[1]
    assert wind.count() == 60


def test_weekly_values_are_pointed_out():
    with pytest.warns(DataWarning, match="7 days apart"):
        assert as_wind(series(10, "7D")).sizes["time"] == 64


def test_a_jittering_clock_and_a_stray_stamp_do_not_set_the_step():
    speeds = series(200, "10min")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, 200), unit="s")
    xr.testing.assert_identical(as_wind(speeds.set_axis(speeds.index + jitter)), as_wind(speeds))
    speeds[pd.Timestamp("2020-01-01 03:03")] = 5
    with pytest.warns(DataWarning, match="between the steps of 10 minutes"):
        assert as_wind(speeds).sizes["time"] == 200


@pytest.mark.parametrize("start", ["2020-03-28", "2020-10-24"])
def test_daylight_saving_is_undone(start):
    zoned = series(72, start=start, tz="Europe/Berlin")
    expected = as_wind(zoned.tz_convert(None))
    xr.testing.assert_equal(as_wind(zoned), expected)
    xr.testing.assert_equal(as_wind(zoned.set_axis(zoned.index.astype(str))), expected)
    xr.testing.assert_equal(as_wind(zoned.tz_localize(None), timezone="Europe/Berlin"), expected)


def test_daily_values_keep_their_local_dates():
    xr.testing.assert_equal(
        as_wind(series(366, "D", tz="Europe/Berlin")), as_wind(series(366, "D"))
    )


def test_stamps_at_the_end_move_to_the_start():
    assert as_wind(series(), stamps="end").indexes["time"][0] == series().index[0] - HOUR
