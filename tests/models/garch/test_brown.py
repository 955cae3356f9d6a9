"""Brown, Katz and Murphy's (1984) worked example, from their Tables 2, 3 and 5."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.kernels.garch_paths import VALUE, advance
from bayeswind.models.garch import ArmaGarchFit

MEANS = """2.33 2.25 2.31 2.41 2.37 2.35 2.39 2.33 2.27 2.21 2.15 2.18 2.30 2.36 2.35 2.34 2.26 2.23
2.33 2.39 2.34 2.35 2.31 2.34"""
DEVIATES = """0.666 -0.129 -0.437 0.515 0.825 0.528 0.781 -0.679 -0.220 -0.512 0.843 2.137 -0.102
-1.532 -1.860 -0.787 -0.625 0.428 0.530 -0.153 1.998 1.318 -0.801 0.842"""
SPEEDS = """8.22 7.26 6.40 7.48 8.78 9.70 11.31 9.02 7.34 5.63 6.32 10.80 11.59 7.83 3.75 2.30 1.51
2.04 3.46 3.98 7.32 10.86 8.97 10.08"""
SD, FIRST_CORRELATION = 0.812, 0.900
TIMES = pd.date_range("1981-12-01", periods=744, freq="h")


def numbers(text):
    return np.array(text.split(), float)


@pytest.fixture(scope="module")
def paper():
    """A fit with the printed parameters, on a month that has the printed hourly means."""
    noise = np.random.default_rng(0).uniform(size=(31, 24))
    roots = numbers(MEANS) + SD * (noise - noise.mean(axis=0)) / noise.std(axis=0)
    model = bw.ArmaGarch((2, 0), garch=None, innovations="normal", transform=0.5, diurnal=12)
    draw = ("chain", "draw")
    posterior = {
        "mu": (draw, [[0.0]]),
        "sigma": (draw, [[np.sqrt(0.119) / SD]]),
        "phi": ((*draw, "ar_lag"), [[[1.1044, -0.2273]]]),
    }
    idata = xr.DataTree.from_dict({"posterior": xr.Dataset(posterior)})
    return ArmaGarchFit(model, bw.as_wind(pd.Series(roots.ravel() ** 2, TIMES)), idata)


def test_table_3_follows_from_the_printed_deviates(paper):
    z, process = numbers(DEVIATES), paper._process(0)
    state = process.new_state(24)
    # Their equations 18 and 21 start the series.
    state[VALUE, :2, 0] = z[0], FIRST_CORRELATION * z[0] + np.sqrt(1 - FIRST_CORRELATION**2) * z[1]
    advance(process, state, 2, z[2:, None].copy())
    speeds = paper._record.to_speeds(state[VALUE], TIMES[:24])[:, 0]
    np.testing.assert_allclose(speeds, numbers(SPEEDS), atol=0.1)


def test_the_lead_one_forecast_and_its_interval(paper):
    latest = pd.Series([8.0, 8.9], TIMES[:2])
    row = paper.forecast_table(1, latest=latest, draws=20_000, seed=1).iloc[0]
    found = row[["speed_12.5%", "speed_50%", "speed_87.5%"]].tolist()
    assert found == pytest.approx([6.8, 9.1, 11.6], abs=0.1)
