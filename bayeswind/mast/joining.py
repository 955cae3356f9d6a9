"""One direction from several vanes, and one speed from the anemometers at a height."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeswind.data.direction import circular_mean, sector_centres, sector_of, turn, wrapped
from bayeswind.mast.sensors import Sensor

LEAST_SPEED = 3.0  # m/s; in lighter winds ratios of speeds and differences of direction are erratic
_BINS = 36
_LEAST_COUNT = 10  # values that a bin's ratio needs
_DIP = 0.05  # a deficit that neither calibration nor the flow round a tower explains
_ASKEW = 20.0  # degrees between a stated shadow and the data's, beyond which the data are followed


class Level(NamedTuple):
    """A height's joined speeds and sds in m/s, and whether each is clear of the tower."""

    speed: np.ndarray
    sd: np.ndarray
    clear: np.ndarray


def levels(anemometers: list[Sensor]) -> list[list[Sensor]]:
    """Group anemometers whose heights differ by too little to matter, the highest first."""
    groups: list[list[Sensor]] = []
    for sensor in sorted(anemometers, key=lambda sensor: -sensor.height):
        if groups and groups[-1][0].height - sensor.height <= min(0.025 * sensor.height, 2.5):
            groups[-1].append(sensor)
        else:
            groups.append([sensor])
    return groups


def joined_direction(vanes: pd.DataFrame, windy: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    """Take the first vane, and fill its gaps from the others in turn, less their usual offsets.

    Also returns the offset in degrees of each vane that filled a gap.
    """
    direction, offsets = vanes.iloc[:, 0].to_numpy(copy=True), {}
    for name in vanes.columns[1:]:
        other = vanes[name].to_numpy()
        if (gaps := np.isnan(direction) & ~np.isnan(other)).any():
            offset = vane_offset(direction, other, windy)
            direction[gaps], offsets[name] = wrapped(other[gaps] - offset), offset
    return direction, offsets


def vane_offset(direction: np.ndarray, other: np.ndarray, windy: np.ndarray) -> float:
    """Return the degrees by which `other` usually reads more; 0 if the two never ran together."""
    return float(np.nan_to_num(turn(0, circular_mean(turn(direction, other)[windy]))))


def speed_ratios(speed: np.ndarray, other: np.ndarray, direction: np.ndarray) -> pd.Series:
    """Return the median of `speed` over `other` for each 10 degrees; NaN where too few tell."""
    bins = sector_of(direction, _BINS)
    rows = (np.minimum(speed, other) > 0) & ((speed + other) / 2 >= LEAST_SPEED) & (bins >= 0)
    groups = pd.Series(speed[rows] / other[rows]).groupby(bins[rows])
    ratios = groups.median().where(groups.size() >= _LEAST_COUNT).reindex(range(_BINS))
    return ratios.set_axis(pd.Index(sector_centres(_BINS), name="direction"))


def shadow_of(sensor: Sensor, ratios: pd.Series | None) -> tuple[float, bool]:
    """Return the direction from which the tower shades a sensor, and whether the data gave it.

    `ratios` are of its speeds to its partners'. The direction is NaN if nothing tells of a shadow.
    """
    stated = (sensor.boom + 180) % 360
    if ratios is None or ratios.count() < _BINS / 4 or sensor.origin == "given":
        return stated, False
    deficit = 1 - ratios / ratios.median()
    if not deficit.max() >= _DIP:
        return stated, False
    away = turn(deficit.idxmax(), ratios.index)
    weights = np.where((np.abs(away) <= 30) & (deficit > deficit.max() / 3), deficit, 0)
    seen = float(np.round(deficit.idxmax() + weights @ away / weights.sum()) % 360)
    return (stated, False) if abs(turn(stated, seen)) <= _ASKEW else (seen, True)


def joined_speed(
    speeds: np.ndarray, sds: np.ndarray, clear: np.ndarray, direction: np.ndarray
) -> Level:
    """Join anemometers by (time, sensor): the mean of those that are `clear` of the tower.

    One whose partners have gaps is first scaled to what all gave together in that direction. That
    takes out its shadow, and the step that its own calibration would leave.
    """
    present = ~np.isnan(speeds)
    # With no direction, a shadow shows as a reading well below the others.
    lagging = speeds < (1 - _DIP) * np.fmax.reduce(speeds, axis=1)[:, None]
    usable = present & clear & ~(lagging & np.isnan(direction)[:, None])
    chosen = np.where(usable.any(axis=1)[:, None], usable, present)
    speed = _mean(speeds, chosen)
    whole = present[:, present.any(axis=0)].all(axis=1)
    scaled = speeds.copy()
    joined = np.where(whole, speed, np.nan)
    for own, column in zip(speeds.T, scaled.T, strict=True):
        overall = speed_ratios(joined, own, np.zeros(len(own))).fillna(1).iloc[0]
        ratios = speed_ratios(joined, own, direction).fillna(overall)
        gains = np.interp(direction, ratios.index, ratios, period=360)
        column *= np.where(np.isnan(gains), overall, gains)
    speed = np.where(whole, speed, _mean(scaled, chosen))
    intensity = _intensity(np.where(usable & (speeds > 0), speeds, np.nan), sds)
    return Level(speed, speed * intensity, usable.any(axis=1))


def _intensity(speeds: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Take turbulence from the sensor that shows most, and in its gaps from others scaled to it.

    A heavy cup smooths gusts, and none that is clear of the tower adds any.
    """
    own = pd.DataFrame(sds / speeds).dropna(axis=1, how="all")
    together = own[np.fmax.reduce(speeds, axis=1) >= LEAST_SPEED].dropna().mean()
    if own.empty:
        return np.full(len(speeds), np.nan)
    gains = (together.max() / together).where(together > 0).fillna(1).sort_values()
    return (own * gains)[gains.index].bfill(axis=1).iloc[:, 0].to_numpy()


def _mean(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    counts = chosen.sum(axis=1)
    return np.where(chosen, values, 0).sum(axis=1) / np.where(counts > 0, counts, np.nan)
