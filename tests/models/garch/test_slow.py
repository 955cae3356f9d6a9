import dataclasses

import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.kernels.garch_paths import Process
from bayeswind.kernels.rounding import draw_within

MODEL = bw.ArmaGarch(garch=None, innovations="normal", transform=1, diurnal=0, harmonics=0)
TIMES = pd.date_range("2011", periods=40_000, freq="h")


def weather(phi, sd, seed, pace=0):
    process = Process.of_one_site(0, sd * np.sqrt(1 - phi**2), [phi], [], [], [], [], np.inf, pace)
    return process.sample(len(TIMES), 5000, np.random.default_rng(seed))[:, 0]


def spread(fit):
    row = fit.check(draws=12).droplevel("site").loc["monthly means: sd (m/s)"]
    return row["simulated"] / row["observed"]


def test_a_slow_level_restores_monthly_means_and_helps_forecasts(laplace):
    wind = pd.Series(20 + weather(0.9, 1, 0) + weather(0.998, 0.6, 1), TIMES, name="a")
    plain, slow = (laplace(dataclasses.replace(MODEL, slow=on), wind) for on in (False, True))
    assert spread(plain) < 0.6 and spread(slow) == pytest.approx(1, abs=0.15)
    scores = [fit.evaluate(wind, 24, origins=1500, seed=1).iloc[-1] for fit in (plain, slow)]
    assert scores[1]["crps"] < 0.98 * scores[0]["crps"]
    assert scores[1]["coverage_75"] == pytest.approx(0.75, abs=0.04)
    assert slow.residuals().std() == pytest.approx(1, abs=0.01)


def test_short_memory_gets_no_slow_level(laplace):
    wind = pd.Series(20 + weather(0.95, 1, 0), TIMES)
    plain, slow = (laplace(dataclasses.replace(MODEL, slow=on), wind) for on in (False, True))
    np.testing.assert_array_equal(plain.simulate(99, seed=1), slow.simulate(99, seed=1))


def test_rounded_values_drawn_by_level_keep_their_pace():
    true = weather(0.94, 1, 0, pace=0.3)
    low = np.floor(true / 0.6) * 0.6

    def pace(values):
        return -np.polyfit(values[:-1], np.log(np.diff(values) ** 2), 1)[0]

    even, by_level = (
        draw_within(low, low + 0.6, low + 0.3, np.random.default_rng(1), on) for on in (False, True)
    )
    assert pace(even) < 0.7 * pace(true)
    assert pace(by_level) == pytest.approx(pace(true), rel=0.15)
