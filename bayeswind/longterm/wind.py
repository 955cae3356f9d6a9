"""A posterior of the long-term mean, filled out with directions and hours."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.data.grid import HOUR
from bayeswind.data.vanes import VaneOffset, vane_offset
from bayeswind.errors import DataWarning, InputError
from bayeswind.longterm.rose import Rose, draw_rose, has_rose
from bayeswind.longterm.series import Simulator, matched, with_mean
from bayeswind.longterm.timeline import Timeline
from bayeswind.mast.mast import Mast
from bayeswind.power.conversion import Conversion
from bayeswind.power.options import FROM_MAST
from bayeswind.power.shear import log_law, power_law
from bayeswind.power.variation import DAILY_COEFFICIENT

_MOST_VALUES = 200_000_000  # of each variable in a series: 1.6 GB
_UNITS = {"speed": "m/s", "direction": "degrees", "power": "kW"}


class Climate(NamedTuple):
    """One long-term climate at the hub: a posterior draw, or a level such as P90.

    Attributes
    ----------
    label : str
    draw : int or None
        Its place in the posterior, with the chains laid end to end.
    mean, cube, power : float
        The mean speed in m/s, the mean cubed speed, and the turbine's mean net power in kW.
    """

    label: str
    draw: int | None
    mean: float
    cube: float
    power: float

    def pick(self, values: np.ndarray) -> float:
        """Return this draw's value of something by draw, or for a level the median."""
        return float(np.median(values) if self.draw is None else values[self.draw])


@dataclass(frozen=True, eq=False)
class LongTermWind:
    """The long-term rose and hourly series that go with posterior draws.

    Attributes
    ----------
    site, references : xarray.DataArray
        Wind data at their own steps. `references` may be None.
    posterior : xarray.Dataset
        By (chain, draw), `mean_speed` and `power_density` at the hub, with a turbine `mean_power`,
        and `shear` or `roughness` if it is uncertain.
    conversion : Conversion
        What took the speeds from the mast to the hub and to power.
    seed : int
        Of the rose, and of a series that is given none.
    mast : Mast, optional
        Gives the shear by sector and by hour, and the turbulence.
    """

    site: xr.DataArray
    references: xr.DataArray | None
    posterior: xr.Dataset
    conversion: Conversion
    seed: int
    mast: Mast | None = None

    @property
    def mean_speed(self) -> np.ndarray:
        """Each draw's long-term mean speed at the hub, in m/s."""
        return self._by_draw("mean_speed")

    @cached_property
    def rose(self) -> Rose:
        """A rose for each draw, with that draw's mean speed and power density."""
        rng = np.random.default_rng([self.seed, 1])
        rose = draw_rose(self._line, len(self.mean_speed), rng, self.vane)
        return rose.scaled(self.mean_speed, self._cubes)

    @cached_property
    def vane(self) -> VaneOffset | None:
        """How the site's vane is turned against the references, if both have directions."""
        return vane_offset(self.site, self.references)

    @property
    def has_direction(self) -> bool:
        """Whether the site has enough directions for a rose."""
        return "direction" in self.site.coords and has_rose(self._line)

    @property
    def rose_warnings(self) -> list[str]:
        """What a user of the rose should know."""
        notes = []
        if not self.rose.long_term:
            notes.append(
                "The references give no direction during the campaign, so the rose is the "
                "campaign's own, not a long-term one. Give references with direction."
            )
        if self._line.step > 6 * HOUR:
            notes.append("The rose is of daily or half-daily directions, so it is too narrow.")
        return notes

    def sectors(self, n: int = 12, interval: float = 0.95) -> pd.DataFrame:
        """Tabulate the rose; see `Assessment.sectors`."""
        table = self.rose.table(n, interval)
        offset = None if self.vane is None else self.vane.offset
        table.attrs |= {"long_term": self.rose.long_term, "vane_offset": offset}
        table.attrs["warnings"] = self.rose_warnings
        _warn(self.rose_warnings)
        return table

    def to_dict(self) -> dict[str, Any]:
        """Return what is known of the mast and its vane, as JSON data."""
        mast = {} if self.mast is None else {"mast": self.mast.describe()}
        return mast | ({} if self.vane is None else {"vane_offset": self.vane.offset})

    def level(self, name: str) -> Climate:
        """Return the "mean" climate, or one such as "P90", by its long-term mean speed."""
        if (share := exceeded(name)) is None:
            return Climate(
                name, None, self.mean_speed.mean(), self._cubes.mean(), self._powers.mean()
            )
        mean = float(np.quantile(self.mean_speed, 1 - share))
        # The shape of the distribution is that of the draws about this mean speed.
        scores = ndtri((self.mean_speed.argsort().argsort() + 0.5) / len(self.mean_speed))
        near = np.exp(-2 * (scores + ndtri(share)) ** 2)
        pattern = np.average(self._cubes / self.mean_speed**3, weights=near)
        # Its power is what such a mean speed gives, with the losses of an average draw.
        apart = self.mean_speed - mean
        slope = np.average(apart * self._powers) - apart.mean() * self._powers.mean()
        power = np.average(self._powers - apart * slope / (apart.var() or 1), weights=near)
        return Climate(f"P{round(100 * share)}", None, mean, float(pattern * mean**3), float(power))

    def draws(self, count: int, seed: int | None = None) -> list[Climate]:
        """Pick equally likely draws, one from each of `count` equal slices of the mean speed."""
        check_count(count)
        rng, order = self._rng(seed, 2), self.mean_speed.argsort()
        shares = (rng.permutation(int(count)) + rng.random(int(count))) / count
        return [
            Climate(
                f"draw {number}", int(at), self.mean_speed[at], self._cubes[at], self._powers[at]
            )
            for number, at in enumerate(order[(shares * len(order)).astype(int)], 1)
        ]

    def rose_of(self, climate: Climate) -> Rose:
        """Return a climate's one rose: its draw's, or else the mean rose at its level."""
        moments = self.rose.moments
        own = moments.mean(axis=1) if climate.draw is None else moments[:, climate.draw]
        one = Rose(own[:, None], self.rose.long_term)
        return one.scaled(np.array([climate.mean]), np.array([climate.cube]))

    def series(self, climates: list[Climate], seed: int | None = None) -> xr.Dataset:
        """Draw an hourly series for each climate; see `Assessment.long_term_series`."""
        rng, times = self._rng(seed, 3), self._simulator.times
        if len(climates) * len(times) > _MOST_VALUES:
            raise InputError(
                f"{len(climates):,} draws of {len(times):,} hours are too many to hold. Ask for "
                f"{_MOST_VALUES // len(times):,} at most, and call again with another seed."
            )
        arrays: dict[str, np.ndarray] = {}
        for row, climate in enumerate(climates):
            for name, values in self._hours(climate, rng).items():
                if not row:
                    arrays[name] = np.empty((len(climates), len(times)))
                arrays[name][row] = values
        variables = {n: (("draw", "time"), v, {"units": _UNITS[n]}) for n, v in arrays.items()}
        coords: dict[str, Any] = {"draw": np.arange(len(climates)), "time": times.as_unit("ns")}
        if climates[0].draw is not None:
            coords["posterior_draw"] = ("draw", [climate.draw for climate in climates])
        attrs = {"height": self.conversion.hub_height, "timezone": self.site.attrs.get("timezone")}
        notes = self.rose_warnings if self.has_direction else []
        if self._line.step > HOUR:
            source = "random" if self._line.hourly is None else "a reference's"
            notes.append(
                f"The site has no hourly values, so the course of its wind within each of its "
                f"steps is {source}. Do not rely on the series' daily cycle or its ramps."
            )
        _warn(notes)
        return xr.Dataset(variables, coords, {k: v for k, v in attrs.items() if v is not None})

    def mean_speeds(self) -> pd.Series:
        """Return each hour's speed at the hub in m/s, averaged over a few draws."""
        rng, climate = self._rng(None, 4), self.level("mean")
        speeds = np.mean([self._speeds(climate, rng) for _ in range(8)], axis=0)
        return pd.Series(speeds, self._simulator.times)

    def _speeds(self, climate: Climate, rng: np.random.Generator) -> np.ndarray:
        usual = self.conversion.factors(np.zeros((1, len(self.conversion.sources))))
        variation = DAILY_COEFFICIENT if usual.variation is None else usual.variation.item()
        rise, low, hub = usual.speed.item(), self.conversion.height, self.conversion.hub_height
        for name, law in (("shear", power_law), ("roughness", log_law)):
            if name in self.posterior and low and hub:
                rise = climate.pick(law(low, hub, self._by_draw(name)))
        speeds = rise * self._simulator.speeds(rng, variation)
        return matched(speeds, self._simulator.measured, climate.mean, climate.cube)

    def _hours(self, climate: Climate, rng: np.random.Generator) -> dict[str, np.ndarray]:
        simulator, turbine = self._simulator, self.conversion.turbine
        hours = {"speed": self._speeds(climate, rng)}
        if self.has_direction:
            hours["direction"] = simulator.directions(rng, self.rose_of(climate).moments[0, 0])
        if turbine is not None:
            gross = turbine.power(hours["speed"], self.conversion.air_density)
            hours["power"] = with_mean(gross, climate.power, turbine.rated_power)
        return hours

    @cached_property
    def _cubes(self) -> np.ndarray:
        return self._by_draw("power_density") / (self.conversion.air_density / 2)

    @cached_property
    def _powers(self) -> np.ndarray:
        known = "mean_power" in self.posterior
        return self._by_draw("mean_power") if known else np.full(len(self.mean_speed), np.nan)

    def _by_draw(self, name: str) -> np.ndarray:
        return self.posterior[name].transpose("chain", "draw").to_numpy().ravel()

    @cached_property
    def _line(self) -> Timeline:
        site, low, hub = self.site, self.conversion.height, self.conversion.hub_height
        learnt = any(
            source.kind in ("shear", "roughness") and source.origin == FROM_MAST
            for source in self.conversion.sources
        )
        if learnt and low and hub and self.mast is not None and self.mast.has_shear:
            # The posterior has the mean rise to the hub; this adds how it varies.
            raised = site * (hub / low) ** self.mast.shear(height=low).departures(site)[:, None]
            site = raised * (site.mean() / raised.mean()).item()
        return Timeline.of(site, self.references)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self._line)

    def _rng(self, seed: int | None, stream: int) -> np.random.Generator:
        if seed is not None and (not isinstance(seed, Integral) or seed < 0):
            raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
        return np.random.default_rng([self.seed if seed is None else int(seed), stream])


def exceeded(level: str) -> float | None:
    """Return the chance that a level such as "P90" is exceeded; None for the "mean"."""
    if level == "mean":
        return None
    if not (match := re.fullmatch(r"[Pp](0?[1-9]|[1-9]\d)", str(level))):
        raise InputError(f"climate must be 'mean', or a level such as 'P90', not {level!r}.")
    return int(match[1]) / 100


def check_count(draws: Any) -> None:
    """Refuse a number of draws that cannot be meant."""
    if isinstance(draws, bool) or not isinstance(draws, Integral) or not 1 <= int(draws) <= 10_000:
        raise InputError(f"draws must be a whole number from 1 to 10,000, not {draws!r}.")


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=4)
