import numpy as np
import pytest

from bayeswind.data.direction import sector_of, turn, without_direction
from bayeswind.data.grid import daily_means
from bayeswind.errors import DataWarning, InputError
from tests.longterm.doubles import from_a_year, long_term, site_and_reference

SITE, REFERENCE = site_and_reference()


@pytest.fixture(scope="module")
def series():
    return from_a_year().series(from_a_year().draws(3))


def traits(speeds):
    daily = speeds.groupby(speeds.index.hour).mean()
    return speeds.std() / speeds.mean(), speeds.autocorr(), np.ptp(daily) / speeds.mean()


def test_each_series_is_its_posterior_draw(series):
    wind, at = from_a_year(), series["posterior_draw"].to_numpy()
    assert series.indexes["time"].equals(REFERENCE.indexes["time"])
    np.testing.assert_allclose(series["speed"].mean("time"), wind.mean_speed[at])
    np.testing.assert_allclose(
        0.6 * (series["speed"] ** 3).mean("time"),
        wind.posterior["power_density"].values[0][at],
        1e-3,
    )
    counts = np.bincount(sector_of(series["direction"][0].drop_sel(time=wind.site.time), 12))
    np.testing.assert_allclose(counts / counts.sum(), wind.rose.sectors(12)[0, at[0]], atol=1e-3)
    gross = wind.conversion.turbine.power(series["speed"], 1.2)
    np.testing.assert_allclose(series["power"], 0.9 * gross, rtol=0.02)
    np.testing.assert_allclose(series["power"].mean("time"), wind.posterior["mean_power"][0, at])


def test_other_years_have_the_sites_own_traits(series):
    ours, real = series.sel(time=slice("2018", None)).isel(draw=0), SITE[:, 0].loc["2018":]
    found, expected = traits(ours["speed"].to_series()), traits(real.to_series())
    assert (
        np.abs(np.subtract(found, expected)) < [0.05 * expected[0], 0.02, 0.15 * expected[2]]
    ).all()
    assert np.corrcoef(ours["speed"], real)[0, 1] > 0.7
    assert np.median(np.abs(turn(ours["direction"], real["direction"]))) < 20


def test_the_campaign_is_as_measured(series):
    np.testing.assert_allclose(series["speed"][1].sel(time="2017"), SITE[:, 0].sel(time="2017"))


def test_a_seed_repeats_and_another_differs(series):
    wind = from_a_year()
    assert wind.series(wind.draws(3)).identical(series)
    assert not wind.series(wind.draws(3, 5), 5)["speed"].equals(series["speed"])


def test_gaps_and_daily_references_leave_no_gap():
    year = SITE.sel(time="2017")
    site = year.where(np.random.default_rng(0).random(year.shape) > 0.15)
    daily = without_direction(daily_means(REFERENCE))
    wind = long_term(site, daily.where(daily["time"].dt.year != 2019))
    with pytest.warns(DataWarning, match="campaign's own"):
        series = wind.series(wind.draws(1))
    assert series.notnull().all().to_dataarray().all()
    found = traits(series["speed"][0].sel(time="2019").to_series())
    np.testing.assert_allclose(found[:2], traits(SITE[:, 0].to_series())[:2], atol=0.04)


@pytest.mark.parametrize("references", [REFERENCE, daily_means(REFERENCE), None])
def test_a_daily_site_gets_hours_and_a_warning(references):
    wind = long_term(without_direction(daily_means(SITE.sel(time="2017"))), references)
    with pytest.warns(DataWarning, match="no hourly values"):
        series = wind.series([wind.level("mean")])
    assert set(series) == {"speed", "power"} and series.sizes["time"] >= 8760
    assert series["speed"].mean() == pytest.approx(wind.mean_speed.mean())
    assert 0.85 < series["speed"][0].to_series().autocorr() < 0.98


@pytest.mark.parametrize("count", [0, 2.5, True])
def test_the_count_of_draws_is_checked(count):
    with pytest.raises(InputError, match="draws must be"):
        from_a_year().draws(count)
