import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from bayeswind import as_wind
from bayeswind.data.cleaning import clean
from bayeswind.data.grid import coverage_rule, time_step
from bayeswind.errors import DataWarning

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 10_000)


def speeds(times, rng):
    return pd.Series(rng.gamma(5, 1.2, len(times)), times, name="a")


def quietly(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return as_wind(data, **options)


@seeded
@given(
    seed=seeds,
    freq=st.sampled_from(["1min", "10min", "30min", "h", "3h", "D"]),
    rows=st.sampled_from([200, 3000, 30_000]),
    kept=st.floats(0.2, 1),
)
def test_random_gaps_move_nothing(seed, freq, rows, kept):
    rng = np.random.default_rng(seed)
    record = speeds(pd.date_range("1930", periods=rows, freq=freq), rng)
    record = record.sample(frac=kept, random_state=seed)
    found = as_wind(record).to_pandas()["a"]
    assert found.index[1] - found.index[0] == pd.date_range("2020", periods=2, freq=freq).diff()[1]
    assert found.dropna().to_dict() == record.to_dict()


@seeded
@given(
    seed=seeds,
    freqs=st.permutations(["1min", "10min", "15min", "30min", "h", "3h"]),
    days=st.tuples(st.integers(2, 40), st.integers(2, 40)),
    stamps=st.sampled_from(["start", "end"]),
)
def test_a_change_of_step_keeps_each_days_mean(seed, freqs, days, stamps):
    rng = np.random.default_rng(seed)
    edges = pd.Timestamp("2020") + pd.to_timedelta(np.cumsum([0, *days]), "D")
    parts = [
        speeds(pd.date_range(*edges[at : at + 2], freq=freqs[at], inclusive="left"), rng)
        for at in (0, 1)
    ]
    record = pd.concat(part.shift(int(stamps == "end"), part.index.freq) for part in parts)
    with pytest.warns(DataWarning, match="step changes"):
        wind = as_wind(record, stamps=stamps)
    assert wind.notnull().all()
    expected = pd.concat(parts).resample("D").mean()
    np.testing.assert_allclose(wind.to_pandas()["a"].resample("D").mean(), expected)


@seeded
@given(
    seed=seeds,
    minutes=st.lists(st.integers(0, 59), min_size=2, max_size=12),
    lost=st.floats(0, 0.1),
)
def test_stations_at_their_own_minutes_are_hourly(seed, minutes, lost):
    rng = np.random.default_rng(seed)
    hours = pd.date_range("2020", periods=120, freq="h")
    stations = {
        f"s{at}": speeds(hours[rng.random(120) >= lost] + pd.Timedelta(minutes=minute), rng)
        for at, minute in enumerate(minutes)
    }
    wind = quietly(pd.concat(stations, axis=1, sort=True))
    assert time_step(wind) == pd.Timedelta("1h")
    for name, record in stations.items():
        found = wind.to_pandas()[name].dropna()
        np.testing.assert_array_equal(found, record)
        assert abs(found.index - record.index).max() <= pd.Timedelta("30min")


@seeded
@given(
    seed=seeds,
    step=st.sampled_from([20, 30, 60]),
    minute=st.integers(0, 19),
    specials=st.floats(0, 1),
    gale=st.booleans(),
)
def test_special_reports_keep_the_routine_step(seed, step, minute, specials, gale):
    rng = np.random.default_rng(seed)
    routine = minute + step * np.arange(200)
    extra = rng.integers(routine[50], routine[110 if gale else -1], int(200 * specials))
    times = pd.Timestamp("2020") + pd.to_timedelta(np.union1d(routine, extra), "min")
    wind = quietly(speeds(times, rng))
    expected = pd.Timestamp("2020") + pd.to_timedelta(routine, "min")
    assert list(wind.indexes["time"]) == list(expected) and wind.notnull().all()


def test_a_short_spell_at_a_longer_step_is_not_taken_for_a_stuck_sensor():
    times = pd.date_range("2020-01-01", periods=48, freq="h")
    times = times.append(pd.date_range("2020-01-03", periods=20_000, freq="10min"))
    wind, dropped = clean(quietly(speeds(times, np.random.default_rng(0))))
    assert not dropped and wind.count() == 48 * 6 + 20_000


def test_a_wandering_clock():
    rng = np.random.default_rng(0)
    record = speeds(pd.date_range("2020", periods=300, freq="10min"), rng)
    late = record.set_axis(record.index + pd.to_timedelta(rng.integers(-30, 31, 300), "s"))
    xr.testing.assert_identical(quietly(late), as_wind(record))


def test_directions_follow_a_change_of_step():
    times = pd.date_range("2020-01-01", periods=24, freq="h").append(
        pd.date_range("2020-01-02", periods=48, freq="30min")
    )
    degrees = np.r_[np.full(24, 90), np.tile([350, 20], 24)]
    wind = quietly(pd.Series(5.0, times), direction=degrees)
    np.testing.assert_allclose(wind["direction"][:, 0], np.repeat([90, 5], 24))


def test_the_rule_for_thin_days_is_spelt_out():
    hourly, daily = (
        as_wind(pd.Series(1.0, pd.date_range("2020", periods=9, freq=f))) for f in "hD"
    )
    assert "75% of its 24 values" in coverage_rule(hourly) and "min_coverage" in coverage_rule(
        hourly
    )
    assert coverage_rule(daily) == ""
