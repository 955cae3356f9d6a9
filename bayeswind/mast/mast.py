"""What `read_mast` returns."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name, to_utc
from bayeswind.data.direction import directions_of, sector_centres, sector_of
from bayeswind.data.grid import time_step
from bayeswind.errors import InputError
from bayeswind.mast import turbulence
from bayeswind.mast.joining import LEAST_SPEED
from bayeswind.mast.profile import Shear, fit_shear, profile_heights
from bayeswind.power.air import measured_density
from bayeswind.power.checks import number

_TABLES = ("sensors", "faults", "shadow")


@dataclass(frozen=True, eq=False, repr=False)
class Mast:
    """A mast or lidar, cleaned and joined into one speed and direction at each height.

    Attributes
    ----------
    name : str
    data : xarray.Dataset
        By (time, site), `wind_speed` and its `sd` in m/s and whether it is `clear` of the tower.
        By time, `temperature` in °C and `pressure` in hPa, where they were measured.
    sensors : pandas.DataFrame
        Each sensor's `kind`, `height`, `boom`, the direction of its `shadow`, its `column`, its
        `sd` column, the `origin` of these facts, and the share of its values that is `valid`.
    faults : pandas.DataFrame
        What was dropped: `sensor`, `start`, `end`, `reason` and the count of `values`.
    shadow : pandas.DataFrame
        For each pair of anemometers, the median ratio of their speeds by direction.
    choices : tuple of str
        Everything that was decided or assumed, in sentences.
    warnings : tuple of str
        What an analyst should look into.
    """

    name: str
    data: xr.Dataset
    sensors: pd.DataFrame
    faults: pd.DataFrame
    shadow: pd.DataFrame
    choices: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def wind(self) -> xr.DataArray:
        """Wind data in m/s, with a column such as "80m" for each height, the highest first."""
        return self.data["wind_speed"]

    def shear(self, n: int = 12, height: float | None = None) -> Shear:
        """Fit the power law, overall, in `n` sectors and by hour.

        Only heights within a factor of three of `height`, by default the top, are used.
        """
        if self.wind.sizes["site"] < 2:
            raise InputError(f"Shear needs two heights, and {self.name} has one.")
        return fit_shear(self.profile(height), n)

    def profile(self, height: float | None = None) -> xr.DataArray:
        """Return the speeds that shear is fitted to: clear of the tower, at heights near this."""
        return profile_heights(self.wind.where(self.data["clear"]), height)

    def turbulence(
        self, by: str = "speed", height: float | None = None, n: int = 12
    ) -> pd.DataFrame:
        """Tabulate the turbulence intensity's `count`, `mean` and 90th percentile `p90`.

        Parameters
        ----------
        by : {"speed", "sector", "both"}
            Rows are bins of 1 m/s about whole speeds, sectors at speeds from 3 m/s, or both.
        height : float, optional
            In metres; the nearest height that has sds is used, by default the highest.
        n : int
            The number of sectors.
        """
        if by not in ("speed", "sector", "both"):
            raise InputError(f"by must be 'speed', 'sector' or 'both', not {by!r}.")
        level = self._with_sd(height)
        speed, sd = level["wind_speed"].to_numpy(), level["sd"].to_numpy()
        groups = {"speed": np.floor(speed + 0.5)}
        if by != "speed":
            if (degrees := directions_of(level["wind_speed"])) is None:
                raise InputError(f"Turbulence by sector needs a vane, and {self.name} has none.")
            centres = np.r_[sector_centres(n), np.nan][sector_of(degrees, n)]
            groups["direction"] = np.where(speed >= LEAST_SPEED, centres, np.nan)
        if by == "sector":
            del groups["speed"]
        table = turbulence.intensity_table(speed, sd, groups)
        table.attrs["height"] = float(level["height"]) if "height" in level.coords else None
        return table

    def turbulence_class(self, height: float | None = None) -> str | None:
        """Return the lowest category of IEC 61400-1 that covers the ambient turbulence.

        It is "C", "B", "A", "A+" or, above those, "S", by the 90th percentile at each speed from 8
        to 20 m/s. It is None without 10-minute sds, or with too few strong winds.
        """
        if "sd" not in self.data or time_step(self.wind) != pd.Timedelta(minutes=10):
            return None
        return turbulence.category_of(self.turbulence(height=height))

    def density(self, height: float | None = None) -> pd.Series:
        """Return the density of dry air in kg/m³, at `height` metres or else at the thermometer."""
        if not self.has_density:
            raise InputError(f"Density needs temperature and pressure; {self.name} lacks either.")
        temperature, pressure = self.data["temperature"], self.data["pressure"]
        heights = temperature.attrs["height"], pressure.attrs["height"]
        height = heights[0] if height is None else number("height", height, 0, 1000, "m")
        values = measured_density(temperature.to_numpy(), pressure.to_numpy(), heights, height)
        return pd.Series(values, self.wind.indexes["time"], name="density")

    @property
    def has_shear(self) -> bool:
        """Whether enough was measured, at heights far enough apart, to fit the power law."""
        try:
            self.shear()
        except InputError:
            return False
        return True

    @property
    def has_density(self) -> bool:
        """Whether temperature and pressure were measured together."""
        both = "temperature" in self.data and "pressure" in self.data
        return both and bool((self.data["temperature"] + self.data["pressure"]).notnull().any())

    def during(self, start: Any = None, end: Any = None) -> Self:
        """Return the part from `start` to `end`, both included."""
        data = self.data.sel(time=slice(start, end))
        if data.sizes["time"] < 2:
            raise InputError(f"{self.name} has no data from {start} to {end}.")
        first, last = data.indexes["time"][[0, -1]]
        faults = self.faults[(self.faults["end"] >= first) & (self.faults["start"] <= last)]
        return dataclasses.replace(self, data=data, faults=faults)

    def with_wind(self, wind: xr.DataArray, name: str | None = None) -> Self:
        """Return the mast with other speeds at the same times and heights, and maybe a new name."""
        data = self.data.drop_vars(["wind_speed", "lat", "lon", "direction"], errors="ignore")
        data = data.reindex(time=wind["time"], fill_value={"clear": True}).assign(wind_speed=wind)
        return dataclasses.replace(self, name=name or self.name, data=data)

    def as_site(self, column: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray | None]:
        """Return one column under the mast's name, and the profile about it if there is one."""
        site = column.assign_coords(site=np.array([self.name], object))
        return site, self.profile(site["height"].item()) if self.wind.sizes["site"] > 1 else None

    def in_utc(self) -> Self:
        """Move the stamps to UTC, if the file or the metadata stated another clock."""
        zone, times = self.wind.attrs.get("timezone", "UTC"), self.wind.indexes["time"]
        if zone == "UTC":
            return self
        # A logger keeps one offset all year.
        shift = to_utc(times[:2], zone)[0] - times[0]
        data = self.data.assign_coords(time=times + shift)
        data["wind_speed"] = data["wind_speed"].assign_attrs(timezone="UTC")
        moved = {end: self.faults[end] + shift for end in ("start", "end")}
        return dataclasses.replace(self, data=data, faults=self.faults.assign(**moved))

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Draw one of this mast's plots, and return the matplotlib object."""
        from bayeswind.plots import plot

        return plot(self, kind, **options)

    def describe(self) -> dict[str, Any]:
        """Return the sensors, and what was decided about them, as JSON data."""
        sensors = self.sensors.astype(object).where(self.sensors.notna(), None)
        return {
            "sensors": sensors.to_dict("index"),
            "choices": list(self.choices),
            "turbulence_class": self.turbulence_class(),
        }

    def to_parts(self) -> tuple[xr.Dataset, dict[str, Any]]:
        """Return the arrays and the JSON data that are saved."""
        tables = {
            "sensors": self.sensors.reset_index(),
            "faults": self.faults.astype({"start": str, "end": str}),
            "shadow": self.shadow.reset_index(),
        }
        about = {key: table.to_dict("list") for key, table in tables.items()}
        words = {"name": self.name, "choices": self.choices, "warnings": self.warnings}
        return self.data.assign(clear=self.data["clear"].astype("int8")), about | words

    @classmethod
    def from_parts(cls, data: xr.Dataset, about: Mapping[str, Any]) -> Self:
        """Rebuild a mast from `to_parts`."""
        sensors, faults, shadow = (pd.DataFrame(about[key]) for key in _TABLES)
        return cls(
            about["name"],
            data.assign(clear=data["clear"].astype(bool)),
            sensors.set_index("sensor"),
            faults.astype({"start": "datetime64[ns]", "end": "datetime64[ns]"}),
            shadow.set_index("direction"),
            tuple(about["choices"]),
            tuple(about["warnings"]),
        )

    def _with_sd(self, height: float | None) -> xr.Dataset:
        if "sd" not in self.data:
            raise InputError(
                f"Turbulence needs the sd of a speed, and {self.name} has none. Name its column "
                "as in sensors={'Spd80': {'sd': 'Spd80Std'}}."
            )
        levels = self.data.isel(site=self.data["sd"].notnull().any("time").to_numpy())
        if height is None or "height" not in levels.coords:
            return levels.isel(site=0)
        distance = np.abs(levels["height"].to_numpy() - number("height", height, 0, 1000, "m"))
        return levels.isel(site=int(distance.argmin()))

    def __repr__(self) -> str:
        first, last = self.wind.indexes["time"][[0, -1]]
        every = step_name(time_step(self.wind))
        heading = f"{self.name}: {first:%Y-%m-%d} to {last:%Y-%m-%d}, every {every}"
        table = self.sensors.drop(columns="column").round(3).rename_axis(None).to_string(na_rep="")
        return "\n".join([heading, table, *self.choices, *(f"Warning: {w}" for w in self.warnings)])
