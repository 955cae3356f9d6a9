import warnings

import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.data.transforms import harmonics, inverse_box_cox
from bayeswind.models.latent_wind.structure import system


@pytest.fixture(scope="session")
def simulate():
    """Turn a state-space system into daily wind data, with a Box-Cox power of one half."""

    def simulate(truth, days, seed=0, stations=None):
        rng, times = np.random.default_rng(seed), pd.date_range("2000-01-01", periods=days)
        terms = np.column_stack([np.ones(days), harmonics(times, truth.coefficients.shape[1] // 2)])
        states = truth.draw_states([days], rng)
        speeds = inverse_box_cox(truth.draw_values(states, terms, rng), 0.5)
        names = [f"s{k}" for k in range(speeds.shape[1])]
        return bw.as_wind(pd.DataFrame(speeds, times, names), stations=stations), states

    return simulate


@pytest.fixture(scope="session")
def truth():
    """Five sites from west to east, of which the last is the one to assess."""
    loadings = [[0.6, 0.5, 0], [0.3, 0.7, 0.1], [0.05, 0.75, 0.3], [0, 0.45, 0.6], [0.2, 0.7, 0.2]]
    coefficients = np.array([[4.0, 3.5, 3.8, 4.2, 3.6], [0.4, 0.3, 0.4, 0.5, 0.4], [0.1] * 5]).T
    east = np.array([0, 1, 2, 3, 1.5])
    noise = 0.12 * np.exp(-np.abs(east - east[:, None]))
    return system(np.array([0.7]), np.array(loadings), coefficients, noise)


@pytest.fixture(scope="session")
def complete(simulate, truth):
    """The five sites' speeds without gaps, and the states behind them."""
    stations = pd.DataFrame({"lat": 50.0, "lon": [0, 1, 2, 3, 1.5]}, [f"s{k}" for k in range(5)])
    return simulate(truth, 2000, stations=stations)


@pytest.fixture(scope="session")
def fit(complete):
    wind = complete[0][:, :4].copy()
    wind[200:500, 1] = wind[900:930] = wind[1200:1203] = wind[1500:1900:7, 3] = np.nan
    with warnings.catch_warnings():
        # PyTensor 2 silences this notice about its own code, in a filter that pytest resets.
        warnings.filterwarnings("ignore", ".*is faster on contiguous arrays")
        return bw.LatentWind(box_cox=0.5, harmonics=1).fit(wind, seed=1, tune=200)
