import numpy as np
import pytest
from scipy.stats import weibull_min

from bayeswind.data.direction import sector_of, without_direction
from bayeswind.data.grid import daily_means
from bayeswind.errors import DataWarning, InputError
from bayeswind.longterm.rose import draw_rose, sector_table
from bayeswind.longterm.timeline import Timeline
from tests.longterm.doubles import from_a_year, long_term, site_and_reference

SITE, REFERENCE = site_and_reference()


def truth(n=12):
    speeds = SITE[:, 0].to_series().groupby(sector_of(SITE["direction"][:, 0], n))
    return speeds.size().to_numpy() / SITE.size, speeds.mean().to_numpy()


def misplaced(table):
    return np.abs(table["frequency"] - truth(len(table))[0]).sum() / 2


@pytest.mark.parametrize("n", [8, 12, 16])
def test_a_year_gives_the_long_term_rose(n):
    table, frequency = from_a_year().sectors(n), truth(n)[0]
    assert table.index[1] == 360 / n and table.attrs["vane_offset"] == pytest.approx(40, abs=2)
    assert misplaced(table) < 0.02
    assert (
        np.mean((table["frequency_lower"] < frequency) & (frequency < table["frequency_upper"]))
        > 0.8
    )


def test_sector_speeds_are_unbiased_and_beat_the_campaigns_own():
    speed, year = truth()[1], SITE[:, 0].sel(time="2017")
    np.testing.assert_allclose(long_term(SITE, REFERENCE).sectors()["mean_speed"], speed, rtol=0.02)
    own = year.to_series().groupby(sector_of(year["direction"], 12)).mean()
    assert np.std(from_a_year().sectors()["mean_speed"] / speed) < np.std(own / speed) / 2


@pytest.mark.parametrize("references", [REFERENCE, daily_means(REFERENCE)], ids=["hours", "days"])
def test_references_correct_a_month(references):
    month = SITE.sel(time="2018-03")
    with pytest.warns(DataWarning, match="campaign's own"):
        own = long_term(month, without_direction(references)).sectors()
    assert not own.attrs["long_term"]
    assert misplaced(long_term(month, references).sectors()) < misplaced(own) / 2


def test_each_draw_has_the_posteriors_speed_and_power_density():
    wind = from_a_year()
    for draw in (0, 77):
        table = sector_table(wind.rose.sectors(12)[:, draw])
        moments = [
            [weibull_min.moment(p, r.k, scale=r.A) for p in (0, 1, 3)] for r in table.itertuples()
        ]
        expected = [1, wind.mean_speed[draw], wind.posterior["power_density"].values[0][draw] / 0.6]
        np.testing.assert_allclose(table["frequency"] @ np.array(moments), expected, rtol=1e-4)


def test_a_sector_that_was_never_seen_is_sensible():
    month = SITE.sel(time="2018-03")
    table = long_term(month.where(sector_of(month["direction"], 4) != 2), REFERENCE).sectors(4)
    south, (frequency, speed) = table.loc[180], (values[2] for values in truth(4))
    assert south["frequency"] == pytest.approx(frequency, rel=0.3)
    assert south["mean_speed"] == pytest.approx(speed, rel=0.25) and 1.5 < south["k"] < 4


def test_a_valley_that_steers_the_wind_is_not_blurred(monkeypatch):
    angle = np.radians(SITE["direction"])
    valley = SITE.assign_coords(direction=np.degrees(angle - 0.4 * np.sin(2 * angle)) % 360)
    real = np.bincount(sector_of(valley["direction"][:, 0], 12)) / valley.size

    def error():
        table = long_term(valley.sel(time=slice("2017-01", "2017-03")), REFERENCE).sectors()
        return np.abs(table["frequency"] - real).sum() / 2

    restored = error()
    monkeypatch.setattr("bayeswind.longterm.carrying._EVEN_DAYS", (1e6, 1e6))
    assert restored < 0.7 * error()


def test_compass_points_leave_no_comb():
    year = SITE.sel(time="2017")
    coarse = year.assign_coords(direction=(year["direction"] / 22.5).round() * 22.5 % 360)
    assert misplaced(long_term(coarse, REFERENCE).sectors()) < 0.02


def test_a_rose_needs_the_sites_direction():
    with pytest.raises(InputError, match="needs the site's direction"):
        long_term(without_direction(SITE[:2000]), REFERENCE).sectors()
    with pytest.raises(InputError, match="number of sectors"):
        from_a_year().sectors(0)


def test_real_stations_beat_the_matrix_method(shared_data):
    from benchmarks import rose as study

    wind, rng, rows = study.hourly_stations(), np.random.default_rng(0), []
    for _, campaign, whole, near in study.campaigns(wind, list(wind.indexes["site"]), (90,), 2):
        table, real = (
            draw_rose(Timeline.of(campaign, near), 200, rng).table(12),
            study.shares(whole),
        )
        inside = (table["frequency_lower"] <= real) & (real <= table["frequency_upper"])
        errors = (table["frequency"] - real, study.matrix_method(campaign, near) - real)
        rows.append([*(np.abs(error).sum() for error in errors), inside.mean()])
    ours, matrix, coverage = np.mean(rows, axis=0)
    assert ours < matrix and 0.88 <= coverage <= 0.99
