"""A site whose long-term wind is known, and a stand-in for its posterior."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import bayeswind as bw
from bayeswind.longterm.wind import LongTermWind
from bayeswind.power.conversion import Conversion, Source

PLACE = {"site": {"lat": 52.5, "lon": 356.0, "height": 110}}


@cache
def site_and_reference():
    """Four years in which the site veers by 40°, is windier from the south, and by day."""
    rng, times = np.random.default_rng(0), pd.date_range("2016", "2020", freq="h", inclusive="left")

    def weather(persistence, sd):
        noise = rng.standard_normal(len(times)) + 1j * rng.standard_normal(len(times))
        return sd * lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise)

    theirs = weather(0.98, 5) - 2 - 2j
    own = theirs * np.exp(1j * np.radians(40)) + weather(0.85, 1.5)
    gain = 1 - 0.15 * np.cos(np.angle(own)) - 0.1 * np.cos(2 * np.pi * times.hour / 24)

    def wind(name, speeds, vectors, **more):
        degrees = np.angle(vectors, deg=True) % 360
        return bw.as_wind(pd.Series(speeds, times, name=name), direction=degrees, **more)

    return wind("site", gain * abs(own), own, stations=PLACE), wind("near", abs(theirs), theirs)


def long_term(site, references, draws=200):
    """The posterior is the truth, give or take 3%."""
    whole, rng = site_and_reference()[0].to_numpy(), np.random.default_rng(1)
    scale = rng.lognormal(0, 0.03, draws)
    loss = Source("wakes", "loss", [0.1] * 49)
    conversion = Conversion(bw.Turbine("IEA-3.4MW"), 1.2, 110.0, 110.0, sources=(loss,))
    mean, power = whole.mean() * scale, 0.6 * (whole**3).mean() * scale**3
    net = [0.9 * conversion.turbine.power(s * whole[::5], 1.2).mean() for s in scale]
    values = {"mean_speed": mean, "power_density": power, "mean_power": net}
    posterior = xr.Dataset({name: (("chain", "draw"), [v]) for name, v in values.items()})
    return LongTermWind(site, references, posterior, conversion, seed=1)


@cache
def from_a_year():
    site, reference = site_and_reference()
    return long_term(site.sel(time="2017"), reference)
