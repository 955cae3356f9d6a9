import numpy as np
import pytest
from scipy.signal import lfilter, welch

from bayeswind.kernels.slow import MEMORY_DAYS, Slow, local_drift

RATES = -np.expm1(-1 / np.array([48.0, 384.0]))
HOURLY = Slow(np.array([[0.3, 0.25]]), RATES, np.zeros(1))


def weather(steps, series=1, phi=0.9, seed=0):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=(steps, series)), axis=0)


def test_the_level_is_weighted_running_means_of_the_past():
    values = weather(2000)
    means = np.hstack([lfilter([0, rate], [1, rate - 1], values, axis=0) for rate in RATES])
    np.testing.assert_allclose(HOURLY.level(values), means @ HOURLY.weights.T, atol=1e-12)


def test_taking_the_level_out_undoes_putting_it_in():
    slow = Slow(np.array([[0.3, 0.5], [0.6, -0.1], [0, 0]]), RATES, np.array([1, 0.7, 1.2]))
    fast = weather(500, 3)
    fast[100:130, 1] = fast[200] = np.nan
    level = slow.level(fast=fast)
    np.testing.assert_allclose(slow.level(fast + level), level, atol=1e-12)
    onward = slow.onward(slow.means(fast + level)[[299]], fast[None, 300:])
    np.testing.assert_allclose(onward[0], level[300:], atol=1e-12)
    shared = weather(500) * slow.gains
    np.testing.assert_allclose(slow.level(shared), 0, atol=1e-12)


def test_power_is_the_ratio_of_the_spectra():
    fast = weather(400_000, phi=0)
    cycles, spectra = welch(np.hstack([fast, fast + HOURLY.level(fast=fast)]).T, nperseg=20_000)
    expected = HOURLY.power(2 * np.pi * cycles)[:, 0]
    np.testing.assert_allclose((spectra[1] / spectra[0])[2:], expected[2:], rtol=0.1)
    assert expected[0] == pytest.approx(HOURLY.gain.item() ** 2)


def test_weights_come_back_through_gaps_and_none_are_made_up():
    fast = weather(200_000)
    values = fast + HOURLY.level(fast=fast)
    values[::40] = values[5000:9000] = np.nan
    found = Slow.estimate(values, 1 / 24, MEMORY_DAYS[1:3], lags=4)
    np.testing.assert_allclose(found.weights, HOURLY.weights, atol=0.1)
    assert found.gain == pytest.approx(HOURLY.gain, rel=0.15)
    plain = Slow.estimate(weather(20_000, 20, seed=1), 1 / 24, MEMORY_DAYS[1:], lags=4)
    assert np.mean(plain.gain != 1) <= 0.1


def test_local_drift_finds_the_site_that_drifts():
    steady = weather(4000, phi=0.6) * [1, 0.8, 1.2, 1, 0.9] + 0.4 * weather(4000, 5, 0, seed=1)
    assert local_drift(steady, 1, 4000).memory == 0
    step = np.where(np.arange(4000) < 2500, -0.3, 0.5)
    values = steady + np.outer(step, np.eye(5)[2])
    level = local_drift(values, 1, 4000).level(values)
    assert np.corrcoef(level[:, 2], step)[0, 1] > 0.9 and level.std(axis=0).argmax() == 2
    assert local_drift(values, 1, 31).memory == local_drift(values[:, 2:3], 1, 4000).memory == 0
