import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR, acf, pacf

from bayeswind.diagnostics import series
from bayeswind.diagnostics.spells import spell_lengths

NOISE = np.random.default_rng(0).normal(size=(4000, 3))
AR = lfilter([1], [1, -0.8], NOISE, axis=0)


def test_spells_end_at_gaps_and_count_a_tie_as_above():
    speeds = np.array([5, 4, 3, 3, np.nan, 2, 4, np.nan, 9])
    assert spell_lengths(speeds, 4).tolist() == [2, 1, 1]
    assert spell_lengths(speeds, 4, above=False).tolist() == [2, 1]
    assert spell_lengths(speeds, 20).size == 0


def test_correlogram_is_statsmodels_without_gaps_and_undamped_with_them():
    table = series.correlogram(AR[:, 0], 5)
    np.testing.assert_allclose(table["acf"], acf(AR[:, 0], nlags=5)[1:])
    np.testing.assert_allclose(table["pacf"], pacf(AR[:, 0], 5, "ywm")[1:], atol=1e-10)
    gappy = series.correlogram(np.where(NOISE[:, 1] > 0.6, np.nan, AR[:, 0]), 5)
    np.testing.assert_allclose(gappy["acf"], table["acf"], atol=0.04)


def test_the_spread_of_means_leaves_out_partial_periods_and_can_leave_out_the_season():
    times = pd.date_range("2001", "2007-01-05")
    season, years = np.asarray(times.month % 2, float), np.asarray(times.year - 2001.0)
    found = series.spread_of_means(season + years, times)
    assert found["annual means: sd (m/s)"] == pytest.approx(np.arange(6).std(ddof=1), rel=1e-3)
    anomalies = np.repeat(np.arange(6), 12).std(ddof=1)
    assert found["monthly anomalies: sd (m/s)"] == pytest.approx(anomalies)
    assert found["monthly means: sd (m/s)"] > anomalies
    assert series.spread_of_means(season[:100], times[:100]) == {}


def test_multivariate_ljung_box_is_statsmodels():
    fit = VAR(AR).fit(2)
    theirs = fit.test_whiteness(10, adjusted=True)
    ours = series.multivariate_ljung_box(fit.resid, 10, 2)
    assert ours == pytest.approx((theirs.test_statistic, theirs.pvalue))


def test_each_test_rejects_what_it_should():
    def rejected(results):
        return [p_value <= 0.01 for _, p_value in results.values()]

    noise = NOISE[:, 0]
    assert rejected(series.unit_root_tests(AR[:, 0], 10)) == [True, False]
    assert rejected(series.unit_root_tests(noise.cumsum(), 10)) == [False, True]
    assert rejected(series.white_noise_tests(noise, 10, 0)) == [False] * 3
    assert rejected(series.white_noise_tests(AR[:, 0], 10, 0))[0]
    assert rejected(series.white_noise_tests(noise * np.exp(AR[:, 1] / 4), 10, 0))[1:] == [True] * 2
    heavy = np.random.default_rng(1).standard_t(5, 4000) * np.sqrt(3 / 5)
    assert series.shape_test(heavy, np.inf)[1] < 0.01 < series.shape_test(heavy, 5)[1]
