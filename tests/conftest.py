from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bayeswind as bw

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real public data beside the checkout; tests that need it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def ireland():
    return bw.datasets.ireland()


@pytest.fixture(scope="session")
def drifting():
    """Twelve stations from the model, by filters written here: a site, then its references."""
    rng = np.random.default_rng(0)
    days, burn = 5000, 3000

    def process(d, ar, columns):
        lags = np.arange(1, days + burn)
        taps = signal.lfilter([1], ar, np.r_[1, np.cumprod((lags - 1 + d) / lags)])
        noise = rng.normal(size=(days + burn, columns))
        return signal.fftconvolve(noise, taps[:, None], axes=0)[burn : days + burn]

    drift = process(0.7, [1, -0.9], 12) * 0.1 * np.sqrt(365.25) * (2 * np.pi / 2191.5) ** 0.7
    sizes = np.r_[0.03, np.geomspace(0.01, 0.12, 11)]
    season = 0.2 * np.cos(2 * np.pi * np.arange(days) / 365.25)[:, None]
    roots = (
        2.6
        + season
        + 0.35 * process(0.1, [1, -0.45, 0.05], 1)
        + 0.13 * process(0.12, [1, -0.15], 12)
    )
    drift = (drift - drift.mean(axis=0)) * sizes
    table = pd.DataFrame((roots + drift) ** 2, pd.date_range("2001-01-01", periods=days))
    return bw.as_wind(table.rename(columns="s{}".format)), sizes, drift


@pytest.fixture(scope="session")
def drifting_fit(drifting):
    """A fit of references with scattered gaps, a late opening, a closure and a dead month."""
    references = drifting[0][:, 1:].copy()
    references.values[np.random.default_rng(1).random(references.shape) < 0.03] = np.nan
    references[:1500, 0] = references[3500:, 1] = references[2000:2030] = np.nan
    model = bw.WeatherDrift()
    return model.fit_references(references, model.sampler(seed=1))
