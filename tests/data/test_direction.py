import numpy as np
import pandas as pd
import pytest
from scipy.stats import circmean

from bayeswind.data import direction as angles
from bayeswind.data.grid import daily_means
from bayeswind.data.wind import as_wind
from bayeswind.errors import DataWarning, InputError

HOURS = pd.date_range("2020-01-01", periods=48, freq="h")


def speeds(*names):
    return pd.DataFrame(5.0, HOURS, list(names))


def test_components_give_where_the_wind_comes_from():
    found = angles.from_components([0, -1, 0, 1, 0], [-1, 0, 1, 0, 0])
    np.testing.assert_array_equal(found, [0, 90, 180, 270, np.nan])


def test_sectors_are_centred_on_north():
    assert list(angles.sector_of([345, 0, 14.9, 15, 344.9, np.nan], 12)) == [0, 0, 0, 1, 11, -1]


def test_daily_means_are_circular():
    degrees = np.random.default_rng(0).normal(0, 30, 48) % 360
    daily = daily_means(as_wind(speeds("a"), direction=degrees))
    expected = circmean(degrees.reshape(2, 24), 360, axis=1)
    np.testing.assert_allclose(daily["direction"].values[:, 0], expected)


def test_calm_variable_and_flags_are_gaps():
    table = speeds("a")[:7].assign(vane=[360, "VRB", 990, -99, "ssw", 365, 90])
    table.iloc[-1, 0] = 0.0
    found = as_wind(table, direction="vane")["direction"].values[:, 0]
    np.testing.assert_array_equal(found, [0, np.nan, np.nan, np.nan, 202.5, 5, np.nan])


def test_directions_follow_their_rows():
    times = HOURS[[3, 0, 0, 1]]
    wind = as_wind(pd.Series(5.0, times), direction=[90, 350, 10, 45], timezone="+01:00")
    np.testing.assert_array_equal(wind["direction"].values[:, 0], [0, 45, np.nan, 90])
    assert wind.indexes["time"][0] == HOURS[0] - pd.Timedelta(hours=1)


def test_columns_match_by_name_and_survive_selection():
    given = pd.DataFrame({"c": 30.0, "a": 10.0}, HOURS[1:])
    wind = as_wind(speeds("a", "b", "c"), direction=given)
    np.testing.assert_array_equal(wind["direction"][:2], [[np.nan] * 3, [10, np.nan, 30]])
    assert as_wind(wind.T).identical(wind)
    assert as_wind(wind.sel(site="c"))["direction"].values[1, 0] == 30
    assert "direction" not in as_wind(wind.sel(site="b")).coords


@pytest.mark.parametrize(
    ("direction", "message"),
    [
        ("vane", "do not have"),
        (np.zeros(3), "48 rows"),
        (["up"] * 48, "compass points"),
        (np.arange(48) * 75.0, "not degrees"),
        (pd.Series(10.0, HOURS + pd.Timedelta(days=9)), "share no time stamp"),
        (pd.DataFrame(10.0, HOURS, list("xyz")), "match none"),
    ],
)
def test_bad_directions_are_refused(direction, message):
    with pytest.raises(InputError, match=message):
        as_wind(speeds("a", "b"), direction=direction)


def test_radians_get_a_warning():
    with pytest.warns(DataWarning, match="radians"):
        angles.checked_directions(np.linspace(0, 6.28, 200), "vane")
