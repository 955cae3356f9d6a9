import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import bayeswind as bw
from bayeswind.kernels.rounding import Rounding
from bayeswind.models.garch.marginal import dubey_power
from bayeswind.models.garch.record import Record


def hourly(values, start="2020"):
    return bw.as_wind(pd.DataFrame(values, pd.date_range(start, periods=len(values), freq="h")))


def weibull_wind(steps, phi=0.95):
    noise = np.random.default_rng(0).normal(size=steps) * np.sqrt(1 - phi**2)
    return stats.weibull_min.ppf(stats.norm.cdf(lfilter([1], [1, -phi], noise)), 2, scale=6)


@pytest.mark.parametrize("transform", ["normal_scores", "dubey", "hinkley", 0.5, 0.0])
def test_each_transform_standardises_and_inverts(new_york, transform):
    record = Record.of(new_york.where(new_york > 0).isel(site=[1]), transform, None, None)
    speeds = record.speeds
    back = record.to_speeds(record.to_scores(speeds, record.times), record.times)
    np.testing.assert_allclose(back, speeds, rtol=1e-9)
    scores = pd.Series(record.scores[:, 0], record.times)
    assert scores.groupby(record.times.hour).mean().abs().max() < 0.16
    assert scores.std() == pytest.approx(1, abs=0.03)


def test_normal_scores_follow_the_hour_and_season_and_pass_the_record():
    times = pd.date_range("2001", periods=10 * 8766, freq="h")
    shape = 2.2 + 0.7 * np.cos(2 * np.pi * times.hour / 24)
    scale = 7 + 2 * np.cos(2 * np.pi * times.day_of_year / 365.25)
    speeds = scale * np.random.default_rng(0).weibull(shape)
    record = Record.of(hourly(speeds.to_numpy(), "2001"), "normal_scores", None, None)
    for score in (-1.5, 0, 1.5):
        fitted = record.to_speeds(np.full((8766, 1), score), times[:8766])[:, 0]
        truth = stats.weibull_min.ppf(stats.norm.cdf(score), shape[:8766], scale=scale[:8766])
        # 25 terms leave 3,500 values each, at which the upper quantile has an sd of 0.13 m/s.
        assert np.abs(fitted - truth).mean() < 0.13
    assert record.to_speeds(np.full((24, 1), 6.0), times[:24]).max() > speeds.max()


def test_storms_are_as_rare_as_in_the_record(shared_data):
    table = pd.read_csv(shared_data / "hourly/netherlands-2011-2024.csv.gz", index_col=0)
    record = Record.of(hourly(table["240"].to_numpy(), "2011"), "normal_scores", None, None)
    scores = np.random.default_rng(0).normal(size=(4, len(record.times), 1))
    storms = (record.to_speeds(scores, record.times) >= 17.5).sum() / 4
    assert storms == pytest.approx((record.speeds >= 18).sum(), rel=0.25)


def test_twelve_daily_harmonics_give_each_hour_its_own_mean_and_sd():
    record = Record.of(hourly(weibull_wind(744)), 0.5, 12, None)
    by_hour = record.scores.reshape(31, 24)
    np.testing.assert_allclose([by_hour.mean(0), by_hour.std(0) - 1], 0, atol=1e-6)


def test_dubey_power():
    assert dubey_power(np.random.default_rng(0).weibull(1.63, 50_000)) == pytest.approx(
        0.45, abs=0.01
    )


def test_rounding_is_detected(new_york):
    knot, speeds = 1852 / 3600, weibull_wind(5000, 0.5)
    airport = Rounding.detect(new_york.sel(site="JFK").values)
    assert (airport.step, airport.calm) == pytest.approx((knot, 2.5 * knot))
    assert Rounding.detect(speeds) == Rounding(0.0)
    assert Rounding.detect(speeds.round()) == Rounding(1.0, 0.5)
    tenths = ((speeds / knot).round() * knot).round(1)
    assert Rounding.detect(tenths).step == pytest.approx(knot, rel=0.03)
    assert Rounding.detect(np.maximum(speeds, 0.8).round(3)).floor == 0.8


def test_rounding_and_calms_do_not_make_the_wind_gustier():
    speeds = weibull_wind(20_000)

    def step_variance(values):
        return np.diff(Record.of(hourly(values), "normal_scores", 0, 0).scores[:, 0]).var()

    recorded = np.where(speeds < 1.5, 0, speeds.round())
    scattered = Rounding(1.0, 1.5).spread(recorded, np.random.default_rng(1))
    assert step_variance(recorded) == pytest.approx(step_variance(speeds), rel=0.04)
    assert step_variance(scattered) > 1.25 * step_variance(speeds)


def test_januaries_are_separate_stretches_without_seasons():
    series = hourly(weibull_wind(3 * 8766)).to_pandas()
    series.iloc[100:103] = np.nan
    record = Record.of(bw.as_wind(series[series.index.month == 1]), "normal_scores", None, None)
    assert (record.annual, record.diurnal) == (0, 3)
    assert record.pieces(by_year=True).tolist() == [[0, 744, 0], [744, 1488, 1], [1488, 2232, 2]]
    unscored = np.flatnonzero(~record.scored(record.pieces()))
    assert unscored.tolist() == [0, 100, 101, 102, 103, 744, 1488]


def test_stand_ins_for_a_missing_site_come_from_its_neighbours(new_york):
    whole = Record.of(new_york, "normal_scores", None, None)
    gappy = new_york.copy()
    gappy[3000:3700, 0] = np.nan
    filled = Record.of(gappy, "normal_scores", None, None).filled
    assert np.corrcoef(filled[3000:3700, 0], whole.filled[3000:3700, 0])[0, 1] > 0.6


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (weibull_wind(50), (None, None), "49 pairs"),
        (np.where(np.arange(900) % 2, np.nan, weibull_wind(900)), (None, None), "pairs"),
        (np.full(500, 4.0), (None, None), "hardly vary"),
        (weibull_wind(744), (None, 2), "all round the year"),
        (weibull_wind(80), (3, None), "five days"),
    ],
)
def test_poor_records_are_refused(values, options, message):
    values = values.copy()
    values[:3] = 4.0  # two neighbours, so that the grid is hourly
    with pytest.raises(bw.InputError, match=message):
        Record.of(hourly(values), "normal_scores", *options)
