"""What a whole mast adds to the step from speeds to energy: its density, and shear by sector."""

import dataclasses

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import daily_means
from bayeswind.longterm.rose import has_rose, reweighted
from bayeswind.longterm.timeline import Timeline
from bayeswind.mast.density import energy_density
from bayeswind.mast.mast import Mast
from bayeswind.power.air import checked_density
from bayeswind.power.conversion import Conversion, Source
from bayeswind.power.options import FROM_MAST, EnergyOptions
from bayeswind.power.uncertain import SCORES

_SECTORS = 12


def with_mast(
    conversion: Conversion,
    options: EnergyOptions,
    mast: Mast,
    site: xr.DataArray,
    references: xr.DataArray | None,
) -> Conversion:
    """Use the mast for the shear and the density, unless the user gave them."""
    sources = list(conversion.sources)
    own_heights = options.shear is None or isinstance(options.shear, str)
    for at, source in enumerate(sources):
        if source.kind == "shear" and source.origin == FROM_MAST and own_heights:
            change = _shear_change(mast, site, references)
            sources[at] = source._replace(table=(np.array(source.table) + change).tolist())
    conversion = dataclasses.replace(conversion, sources=tuple(sources))
    stated = (options.air_density, options.elevation, options.temperature)
    if not mast.has_density or any(value is not None for value in stated):
        return conversion
    return _with_density(conversion, mast, site, references)


def _shear_change(mast: Mast, site: xr.DataArray, references: xr.DataArray | None) -> float:
    """Return how the exponent changes when sectors count as in the long term, not the campaign."""
    if references is None or "direction" not in site.coords:
        return 0.0
    line = Timeline.of(site, references)
    if line.regional is None or not has_rose(line):
        return 0.0

    def shares_of_speed(line: Timeline) -> np.ndarray:
        # The mean of the reweightings hardly depends on their seed.
        sums = reweighted(line, 50, np.random.default_rng(0)).rose.sectors(_SECTORS)[1].sum(axis=0)
        return sums / sums.sum()

    change = shares_of_speed(line) - shares_of_speed(dataclasses.replace(line, regional=None))
    return float(change @ mast.shear(_SECTORS, site["height"].item()).by_sector)


def _with_density(
    conversion: Conversion, mast: Mast, site: xr.DataArray, references: xr.DataArray | None
) -> Conversion:
    speed = site.isel(site=0).to_series()
    seasons = pd.DataFrame(daily_means(site if references is None else references).to_pandas())
    long_term = (seasons / seasons.mean()).mean(axis=1)
    lat = site["lat"].item() if "lat" in site.coords else None
    density, sd = energy_density(mast.density(conversion.hub_height), speed, long_term, lat)
    conversion = dataclasses.replace(conversion, air_density=checked_density(density))
    if (turbine := conversion.turbine) is None:
        return conversion
    # Above its rated speed a turbine gains nothing from denser air, so output moves by less.
    thin, dense = (turbine.power(speed.dropna(), density * np.exp(s)).mean() for s in (-sd, sd))
    spread = np.log(dense / thin) / 2 if thin > 0 else sd
    source = Source("air density", "energy", np.exp(abs(spread) * SCORES).tolist(), FROM_MAST)
    return dataclasses.replace(conversion, sources=(*conversion.sources, source))
