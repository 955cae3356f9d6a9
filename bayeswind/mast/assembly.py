"""From a logger's table to a `Mast`: clean each sensor, join them, and list what was done."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.direction import turn
from bayeswind.data.stations import listing
from bayeswind.data.wind import as_wind
from bayeswind.errors import InputError
from bayeswind.mast import faults, joining
from bayeswind.mast.mast import Mast
from bayeswind.mast.sensors import Sensor

# A cup is faulty below this share of its partner, or below the second where a shadow may be why.
_SLOW, _SLOWER_THAN_SHADOW = 0.9, 0.5
_MISMATCH = 0.03  # between a pair's speeds: more than two calibrations allow
_MISALIGNED = 20.0  # degrees between two vanes: more than the wind veers between their heights
_MANY_FAULTS = 0.05  # of a sensor's values
_SCREEN_HEIGHT = 2.0  # m


@dataclass(eq=False)
class Assembly:
    """The steps from readings to a mast, and the sentences that they add.

    `width` is the shadow's reach to each side in degrees, and `vane` the one to prefer.
    """

    sensors: list[Sensor]
    record: faults.Record
    find_faults: bool
    width: float
    vane: str | None
    choices: list[str]
    warnings: list[str]
    _shadows: dict[str, float] = field(default_factory=dict)
    _ratios: dict[str, pd.Series] = field(default_factory=dict)

    def mast(self, name: str, place: Mapping[str, Any], attrs: Mapping[str, str]) -> Mast:
        """Do all the steps. `place` has the `lat` and `lon`, if they are known."""
        if len(empty := self.record.means.columns[self.record.means.count() == 0]):
            self.choices.append(f"There are no values of {listing(empty)}.")
        if self.find_faults:
            faults.drop_impossible(self.record)
            faults.drop_stalls(self.record, [s.name for s in self.sensors if s.heated])
            faults.drop_stray_vanes(self.record)
        groups = joining.levels(self._working("speed"))
        if not groups:
            raise InputError(f"No anemometer of {name} has a valid value. Check the columns.")
        heights = [float(np.mean([sensor.height for sensor in group])) for group in groups]
        labels = ["site" if np.isnan(metres) else f"{round(metres, 1):g}m" for metres in heights]
        directions = [self._direction(metres) for metres in heights]
        levels = list(map(self._level, groups, directions))
        speed, sd, clear = (np.column_stack(part) for part in zip(*levels, strict=True))
        stations = pd.DataFrame({"height": heights, **place}, labels)
        speeds = pd.DataFrame(speed, self.record.means.index, labels)
        wind = as_wind(speeds, stations=stations, direction=np.column_stack(directions))
        data = xr.Dataset({"wind_speed": wind.assign_attrs(attrs), "clear": (wind.dims, clear)})
        if not np.isnan(sd).all():
            data["sd"] = (wind.dims, sd, {"units": "m/s"})
        data.update(self._air())
        self._tell_of_faults()
        shadow = pd.DataFrame(self._ratios).rename_axis("direction")
        sentences = (tuple(dict.fromkeys(part)) for part in (self.choices, self.warnings))
        return Mast(name, data, self._table(), self.record.faults, shadow, *sentences)

    def _working(self, kind: str) -> list[Sensor]:
        means = self.record.means
        return [s for s in self.sensors if s.kind == kind and means[s.name].notna().any()]

    def _direction(self, height: float) -> np.ndarray:
        """Take the nearest vane, and the others where it has gaps."""
        means = self.record.means
        vanes = sorted(
            self._working("direction"),
            key=lambda v: (v.name != self.vane, np.nan_to_num(abs(v.height - height), nan=np.inf)),
        )
        if not vanes:
            self.choices.append("There is no working vane, so there is no direction.")
            return np.full(len(means), np.nan)
        windy = (means[self.record.of("speed")].max(axis=1) >= joining.LEAST_SPEED).to_numpy()
        direction, offsets = joining.joined_direction(means[[v.name for v in vanes]], windy)
        others = [f"{name} (which reads {offset:+.0f}°)" for name, offset in offsets.items()]
        filled = f", and in its gaps from {', '.join(others)}" if others else ""
        self.choices.append(f"Direction{_at(height)} is from {vanes[0].name}{filled}.")
        if len(vanes) > 1 and abs(vanes[0].height - vanes[1].height) < 50:
            first, second = (means[vane.name].to_numpy() for vane in vanes[:2])
            if abs(apart := joining.vane_offset(first, second, windy)) > _MISALIGNED:
                names = " and ".join(sorted(vane.name for vane in vanes[:2]))
                self.warnings.append(
                    f"{names} point {abs(apart):.0f}° apart. Give the wrong one an offset."
                )
        return direction

    def _level(self, group: list[Sensor], direction: np.ndarray) -> joining.Level:
        """Join the anemometers at one height."""
        names, record = [sensor.name for sensor in group], self.record
        clear = pd.DataFrame(
            {s.name: self._clear(s, names, direction) for s in group}, record.means.index
        )
        if len(names) > 1 and self.find_faults:
            known = ~np.isnan(direction) & (self.width > 0)
            faults.drop_slow(record, names, clear, np.where(known, _SLOW, _SLOWER_THAN_SHADOW))
        speeds, sds = record.means[names].to_numpy(), record.sds[names].to_numpy()
        for other, column in zip(names[1:], speeds.T[1:], strict=True):
            ratios = joining.speed_ratios(speeds[:, 0], column, direction)
            if ratios.count():
                self._ratios[f"{names[0]} / {other}"] = ratios
            if ratios.count() and abs(ratios.median() - 1) > _MISMATCH:
                self.warnings.append(
                    f"{names[0]} reads {ratios.median() - 1:+.1%} against {other} at the same "
                    "height. Check their calibrations."
                )
        level = joining.joined_speed(speeds, sds, clear.to_numpy(), direction)
        at = _at(group[0].height)
        if len(names) > 1:
            alone = np.mean((~np.isnan(speeds)).sum(axis=1)[~np.isnan(level.speed)] == 1)
            self.choices.append(
                f"Speed{at} is the mean of {' and '.join(names)} where they are clear of the tower."
                + f" One stands in, scaled by direction, {alone:.1%} of the time."
                * bool(alone > 5e-4)
            )
        else:
            shaded = np.mean(~level.clear[~np.isnan(level.speed)])
            self.choices.append(f"Speed{at} is from {names[0]}.")
            if shaded:
                self.warnings.append(
                    f"{names[0]} has no partner, and is in the tower's shadow {shaded:.0%} of the "
                    "time. Those speeds are kept, but left out of shear and turbulence."
                )
        return level

    def _clear(self, sensor: Sensor, level: list[str], direction: np.ndarray) -> np.ndarray:
        """Find a sensor's shadow, and mark the times at which it is not known to be in it."""
        means, ratios = self.record.means, None
        if partners := [name for name in level if name != sensor.name]:
            other = means[partners].mean(axis=1).to_numpy()
            ratios = joining.speed_ratios(means[sensor.name].to_numpy(), other, direction)
        centre, seen = joining.shadow_of(sensor, ratios)
        if np.isnan(centre) or not self.width or np.isnan(direction).all():
            return np.ones(len(direction), bool)
        self._shadows[sensor.name] = centre
        why = "as the data show" if seen else "opposite its boom"
        self.choices.append(
            f"{sensor.name} is in the tower's shadow at {centre:.0f}° ± {self.width:g}°, {why}."
        )
        if seen and not np.isnan(sensor.boom):
            self.warnings.append(
                f"{sensor.name}'s boom is stated at {sensor.boom:g}°, but the data show its shadow "
                f"at {centre:.0f}°. Check the boom, and the vane's alignment."
            )
        return ~(np.abs(turn(centre, direction)) <= self.width)

    def _air(self) -> dict[str, Any]:
        """Take the thermometer and the barometer that have the most values."""
        found = {}
        for kind, units in (("temperature", "°C"), ("pressure", "hPa")):
            if working := self._working(kind):
                best = max(working, key=lambda sensor: self.record.means[sensor.name].count())
                height = _SCREEN_HEIGHT if np.isnan(best.height) else float(best.height)
                assumed = f", taken to be at {height:g} m" * bool(np.isnan(best.height))
                self.choices.append(f"{kind.capitalize()} is from {best.name}{assumed}.")
                values = self.record.means[best.name].to_numpy()
                found[kind] = ("time", values, {"units": units, "height": height})
        if "temperature" not in found and self.find_faults:
            self.choices.append("There is no thermometer, so icing is not told from other stalls.")
        return found

    def _tell_of_faults(self) -> None:
        log = self.record.faults
        for _, row in log[log["reason"] == "failed"].iterrows():
            self.warnings.append(
                f"{row['sensor']} failed for good at {row['start']:%Y-%m-%d %H:%M}."
            )
        for reason, rows in log.groupby("reason", sort=False):
            self.choices.append(
                f"Dropped as {reason}: {rows['values'].sum():,} value(s) of "
                f"{listing(rows['sensor'].unique())}."
            )
        found = log[~log["reason"].isin(["failed", "excluded"])].groupby("sensor")["values"].sum()
        shares = found / (found + self.record.means.count()[found.index])
        if len(many := shares[shares > _MANY_FAULTS]):
            self.warnings.append(
                f"Up to {many.max():.0%} of the values of {listing(many.index)} were dropped as "
                "faults. See the mast's faults."
            )

    def _table(self) -> pd.DataFrame:
        means = self.record.means
        logged = means.notna().any(axis=1).sum()
        rows = {
            sensor.name: {
                "kind": sensor.kind,
                "height": float(sensor.height),
                "boom": float(sensor.boom),
                "shadow": self._shadows.get(sensor.name, np.nan),
                "column": sensor.channels[-1].mean,
                "sd": sensor.channels[-1].sd or "",
                "origin": sensor.origin,
                "valid": float(means[sensor.name].count() / logged),
            }
            for sensor in self.sensors
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("sensor")


def _at(height: float) -> str:
    return "" if np.isnan(height) else f" at {round(height, 1):g} m"
