"""WeatherDrift's default priors. docs/weather-drift.md says where each comes from.

Drift and noise are measured against a station's own day-to-day changes, so they have no unit.
A name that ends in `_SD` is the sd of a logarithm.
"""

import math
from typing import NamedTuple


class Bounded(NamedTuple):
    """A truncated normal prior."""

    centre: float
    width: float
    lower: float
    upper: float


# In the order of the kernel's `shape`.
SHAPE = {
    "sigma": Bounded(1.2, 0.5, 0.0, math.inf),
    "d": Bounded(0.1, 0.04, -0.2, 0.5),
    "pacf1": Bounded(0.4, 0.25, -1.0, 1.0),
    "pacf2": Bounded(0.0, 0.25, -1.0, 1.0),
    "local_sigma": Bounded(1.1, 0.5, 0.0, math.inf),
    "local_d": Bounded(0.11, 0.05, -0.2, 0.5),
    "local_phi": Bounded(0.15, 0.25, -1.0, 1.0),
    "drift_d": Bounded(0.75, 0.1, 0.0, 1.0),
}

# The population of drifts: its median, and the sd of their logs.
NETWORK_DRIFT = 0.04
NETWORK_DRIFT_SD = 0.9
DRIFT_SPREAD = 0.8
DRIFT_SPREAD_SD = 0.25

# Sites that follow their references less closely also drift further from them.
USUAL_NOISE = 0.48
NOISE_RANGE = (0.25, 0.8)
NOISE_POWER = 2.0
UNEXPLAINED_DRIFT_SD = 0.4
# Slow shifts that a campaign cannot see, as a share of the drift that it can.
SHIFTS = 0.7
# A steady campaign of years rules out smooth shifts, but not a step after it ends. So the share
# grows with the days measured, from about this many on, and up to this factor.
SHIFTS_DAYS = 550
SHIFTS_GROWTH = 3.0
# The least median, as a share of the default: beside stations like the site, and unlike it.
LEAST = (0.66, 1.32)
# A lone reference's own record overstates the drift, and the noise then says more.
LONE_SHARE = 0.6
LONE_HINT = 0.8

# Half the variance of the difference of two stations: each one's nugget, and a part per km.
NUGGET = 0.025
PER_KM = 0.0012
# Exposure counts as distance too: this many km for a factor e in root speed.
EXPOSURE_KM = 200.0

GAIN_ERROR = 0.18
WEIGHT_SPREAD = 0.35
WEIGHT_SPREAD_SD = 0.4
SEASON = 0.2
SEASON_SD = 0.4
# Lag-one coefficient of the weather that the references miss.
SPELL = 0.4
