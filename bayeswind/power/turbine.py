"""A turbine: its power curve and hub height."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeswind.data.atomic import user_path
from bayeswind.errors import DataWarning, InputError
from bayeswind.power.air import STANDARD_DENSITY, checked_density
from bayeswind.power.checks import height, number
from bayeswind.power.curve_files import read_curve

_CURVES = Path(__file__).parent / "curves"  # credited in its LICENSE.txt
_RATING_SLACK = 0.1  # measured curves, and those of stall machines, overshoot a little
_BUILT_IN = {
    "NREL-100kW": {"hub_height": 40, "rated_power": 100},
    "IEA-3.4MW": {"hub_height": 110, "rated_power": 3370},
    "NREL-5MW": {"hub_height": 90, "rated_power": 5000},
    "NREL-5.5MW": {"hub_height": 120, "rated_power": 5500, "cut_out": 25},
    "IEA-15MW": {"hub_height": 150, "rated_power": 15000},
}


class Turbine:
    """A power curve with its hub height: built in by name, from a file, or from arrays.

    Parameters
    ----------
    source : str or path, optional
        One of `Turbine.names()`, a table with speed and power columns (CSV, text or .xlsx),
        windpowerlib's table of turbines, a WAsP ``.wtg`` file or a WindPower ``.pow`` file.
    speeds, power : array-like, optional
        In place of `source`: increasing speeds in m/s, and the power at each in kW. `power` has
        a row for each air density if there are several.
    hub_height : float, optional
        In metres. Like the arguments below, it replaces what the source says.
    rated_power : float, optional
        In kW; by default the curve's highest value. A normalised CSV file needs it.
    cut_in, cut_out : float, optional
        In m/s. Power is zero outside them. By default, where the table starts and ends producing.
    air_density : float or sequence of float, optional
        The density that the curve is for, in kg/m³; by default 1.225.
    name : str, optional
        It also chooses the row of a table of several turbines.

    Examples
    --------
    >>> Turbine("IEA-3.4MW").power([2.0, 12.0, 26.0]).round()
    array([   0., 3370.,    0.])
    """

    def __init__(
        self,
        source: str | PathLike[str] | None = None,
        *,
        speeds: ArrayLike | None = None,
        power: ArrayLike | None = None,
        hub_height: float | None = None,
        rated_power: float | None = None,
        cut_in: float | None = None,
        cut_out: float | None = None,
        air_density: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        if (source is None) == (speeds is None) or (speeds is None) != (power is None):
            raise InputError(
                f"Give a Turbine a name ({', '.join(self.names())}), a file, "
                "or both speeds= and power=."
            )
        if rated_power is not None:
            rated_power = number("rated_power", rated_power, 1e-3, 1e5, "kW")
        given = {
            "speeds": speeds,
            "power": power,
            "hub_height": hub_height,
            "rated_power": rated_power,
            "cut_in": cut_in,
            "cut_out": cut_out,
            "air_density": air_density,
            "name": name,
        }
        stated = {} if source is None else _look_up(source, rated_power, name)
        stated |= {key: value for key, value in given.items() if value is not None}

        self.name = str(stated.get("name", "turbine"))
        self._speeds, self._densities, self._tables = _checked_tables(stated, self.name)
        curve = self._tables[np.abs(self._densities - STANDARD_DENSITY).argmin()]
        first, last = np.flatnonzero(curve)[[0, -1]]
        start, end = self._speeds[max(first - 1, 0)], self._speeds[last]
        hub = stated.get("hub_height")
        self.hub_height = None if hub is None else height("hub_height", hub)
        self.cut_in = number("cut_in", stated.get("cut_in", start), 0, end, "m/s")
        self.cut_out = number("cut_out", stated.get("cut_out", end), self.cut_in, 100, "m/s")
        self.rated_power = float(stated.get("rated_power", curve.max()))
        self.rated_speed = float(self._speeds[np.argmax(curve >= 0.995 * curve.max())])
        if not 0.5 < curve.max() / self.rated_power < 2:
            raise InputError(
                f"The curve of {self.name} peaks at {curve.max():g} kW, but rated_power is "
                f"{self.rated_power:g} kW. Give both in kW."
            )
        if abs(curve.max() / self.rated_power - 1) > _RATING_SLACK:
            warnings.warn(
                f"The curve of {self.name} peaks at {curve.max():g} kW, but rated_power is "
                f"{self.rated_power:g} kW. One is wrong, and so will be energy or capacity factor.",
                DataWarning,
                stacklevel=2,
            )

    @staticmethod
    def names() -> tuple[str, ...]:
        """Return the names of the built-in reference turbines."""
        return tuple(_BUILT_IN)

    def power(self, speed: Any, air_density: float = STANDARD_DENSITY) -> Any:
        """Return the power in kW at hourly or 10-minute speeds; a gap stays a gap.

        Between the densities that the turbine has tables for, the tables are interpolated.
        Beyond them the speed is scaled by the cube root of the density, as IEC 61400-12-1 does
        for pitch-regulated machines. Cut-in, cut-out and storm derating follow the true speed.

        Parameters
        ----------
        speed : array-like, Series, DataFrame or DataArray
            Speeds at hub height in m/s. Labels are kept.
        air_density : float
            In kg/m³.
        """
        density = checked_density(air_density)
        try:
            values = np.asarray(speed, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError("speed must hold numbers, in m/s.") from error
        if (values < 0).any():
            raise InputError("speed cannot be negative. Mark a gap with NaN.")
        nearest = float(np.clip(density, self._densities[0], self._densities[-1]))
        curve = np.array([np.interp(nearest, self._densities, row) for row in self._tables.T])

        # Shifting a falling curve would give thin air more power, so only its rise is shifted.
        rise = np.maximum.accumulate(curve)
        equivalent = values * np.cbrt(density / nearest)
        # Thin air can shift a speed to before the table's start, where power goes as the cube.
        early = np.minimum(equivalent / max(self._speeds[0], 1e-9), 1) ** 3
        shifted = np.interp(equivalent, self._speeds, rise) * early
        full = np.interp(values, self._speeds, rise)
        derating = np.interp(values, self._speeds, curve) / np.where(full > 0, full, 1)
        kilowatts = shifted * np.where(full > 0, derating, 1)
        kilowatts = np.where((values < self.cut_in) | (values > self.cut_out), 0.0, kilowatts)

        if isinstance(speed, xr.DataArray):
            return xr.DataArray(kilowatts, speed.coords, speed.dims, "power", {"units": "kW"})
        if isinstance(speed, pd.Series):
            return pd.Series(kilowatts, speed.index, name=speed.name)
        if isinstance(speed, pd.DataFrame):
            return pd.DataFrame(kilowatts, speed.index, speed.columns)
        return kilowatts[()]

    def to_dict(self) -> dict[str, Any]:
        """Return the whole turbine as JSON data."""
        return {
            "name": self.name,
            "hub_height": self.hub_height,
            "rated_power": self.rated_power,
            "cut_in": self.cut_in,
            "cut_out": self.cut_out,
            "air_density": self._densities.tolist(),
            "speeds": self._speeds.tolist(),
            "power": self._tables.tolist(),
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a turbine from `to_dict`."""
        return cls(**fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Turbine) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self.rated_power))

    def __repr__(self) -> str:
        hub = "" if self.hub_height is None else f", hub at {self.hub_height:g} m"
        speeds = f"{self.cut_in:g} to {self.cut_out:g} m/s"
        return f"<Turbine {self.name}: {self.rated_power:g} kW, {speeds}{hub}>"


def _look_up(source: Any, rated_power: float | None, name: str | None) -> dict[str, Any]:
    if not isinstance(source, str | PathLike):
        raise InputError("A Turbine's source is a name or a path. Give arrays as speeds=, power=.")
    for known, facts in _BUILT_IN.items():
        if str(source).lower() == known.lower():
            return read_curve(_CURVES / f"{known}.csv", None) | facts
    path = user_path(source)
    if not path.is_file():
        raise InputError(
            f"{str(source)!r} is neither a file nor a built-in turbine ({', '.join(_BUILT_IN)})."
        )
    return read_curve(path, rated_power, name)


def _checked_tables(
    stated: Mapping[str, Any], name: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return speeds, increasing densities, and power by (density, speed)."""
    try:
        speeds = np.array(stated["speeds"], dtype=float)
        tables = np.array(stated["power"], dtype=float, ndmin=2)
        densities = np.array(stated.get("air_density", STANDARD_DENSITY), dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"The power curve of {name} must hold numbers.") from error
    if speeds.ndim != 1 or speeds.size < 2 or tables.shape != (densities.size, speeds.size):
        raise InputError(
            f"The power curve of {name} needs at least two speeds, and one power for each speed "
            "and air density."
        )
    if not (np.isfinite(speeds).all() and np.isfinite(tables).all()):
        raise InputError(f"The power curve of {name} has a missing value. Remove that row.")
    speeds, tables = _without_jumps(speeds, tables)
    if speeds[0] < 0 or len(speeds) < 2 or (np.diff(speeds) <= 0).any():
        raise InputError(f"The speeds of {name}'s power curve must increase, from 0 or more.")
    if not 0 < tables.max() <= 1e5:
        raise InputError(f"The power curve of {name} peaks at {tables.max():g} kW. Check its unit.")
    for density in densities:
        checked_density(density)
    order = np.argsort(densities)
    # Measured curves show idling consumption as negative power; that is a loss, not a yield.
    return speeds, densities[order], np.maximum.accumulate(np.maximum(tables[order], 0), axis=0)


def _without_jumps(speeds: np.ndarray, tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut off the zeros beyond a cut-in or cut-out speed that is written twice."""
    producing = np.flatnonzero((tables > 0).any(axis=0))
    if not len(producing):
        return speeds, tables
    first, last = producing[[0, -1]]
    start = first if first and speeds[first - 1] == speeds[first] else 0
    end = last + 1 if speeds[last] in speeds[last + 1 : last + 2] else len(speeds)
    rows = np.vstack([speeds, tables])[:, start:end]
    rows = rows[:, np.r_[True, np.diff(rows).any(axis=0)]]  # a row may simply be repeated
    return rows[0], rows[1:]
