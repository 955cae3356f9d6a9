"""An invented mast whose true wind, shear, turbulence and air are known."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import bayeswind as bw
from bayeswind.data.direction import turn

SHEAR, INTENSITY = 0.2, 0.1
BOOMS = {"A": 60.0, "B": 240.0}


@cache
def true_wind():
    """Sixty days of the speed at 100 m and its direction."""
    rng, times = np.random.default_rng(0), pd.date_range("2020", periods=60 * 144, freq="10min")
    noise = rng.standard_normal(len(times)) + 1j * rng.standard_normal(len(times))
    vectors = 6.5 * lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], noise)
    return pd.DataFrame({"speed": abs(vectors), "direction": np.angle(vectors, True) % 360}, times)


def logger():
    """Pairs of cups at 100 and 50 m, whose names hide their booms; three vanes; the air."""
    rng, (speed, direction) = np.random.default_rng(1), true_wind().to_numpy().T
    table = pd.DataFrame(index=true_wind().index)
    for height in (100, 50):
        free = speed * (height / 100) ** SHEAR
        for letter, boom in BOOMS.items():
            wake = np.exp(-0.5 * (turn(boom + 180, direction) / 9) ** 2)
            name = f"Spd{height}m{letter}"
            table[name] = free * (1 - 0.25 * wake) * rng.normal(1, 0.004, len(free))
            table[f"{name}Std"] = free * (INTENSITY + 0.1 * wake)
    for height in (98, 73, 48):
        table[f"Dir{height}m"] = (direction + rng.normal(0, 1, len(speed))) % 360
        table[f"Dir{height}mStd"] = rng.uniform(4, 8, len(speed))
    table["T2m"] = 15 + rng.normal(0, 0.1, len(speed))
    table["P2m"] = 1013.25 + rng.normal(0, 0.1, len(speed))
    return table


def stop(table, name, rows, value=0.2):
    """Make a sensor stand still."""
    table.loc[rows, [name, f"{name}Std"]] = [value, 0.0]


def read(table, **options):
    """`read_mast`, with its warnings left on the mast."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bw.errors.DataWarning)
        return bw.read_mast(table, **options)


@cache
def demonstration():
    return read(bw.datasets.demo_logger(), name="demo")


def error(mast):
    """The relative error of the top speed, wherever the true one is over 3 m/s."""
    truth = true_wind()["speed"]
    return (mast.wind[:, 0].to_series() / truth - 1)[truth > 3]
