"""Find impossible values, stopped cups, stuck vanes and icing, mostly by comparing sensors."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from bayeswind.data.cleaning import MAX_SPEED, stuck_runs
from bayeswind.data.direction import circular_mean, turn
from bayeswind.data.grid import DAY, HOUR

_STOPPED = 1.0  # m/s: a cup at rest reports its calibration offset, which is below this
_MOVING = 2.0  # m/s: well above what it takes to start any cup or vane
_BRISK = 4.0  # m/s: from here on, sound sensors agree closely
_FREEZING = 2.0  # °C: the top of a mast can be colder than its thermometer
_STILL_VANE = 0.5  # degrees of sd: the noise of a vane that does not move
_COARSE, _STEADIEST = 37, 2 * DAY  # a vane with so few values may hold one so long in a steady wind
_SHORTEST = pd.Timedelta(minutes=30)
_MARGIN = HOUR  # ice slows a sensor before it stops, and after
_SUSTAINED = 6 * HOUR
_LIMITS = {"speed": (0, MAX_SPEED), "temperature": (-70, 60), "pressure": (500, 1100)}
_SPIKES = {"temperature": 25.0, "pressure": 30.0}  # °C and hPa from the day's median


@dataclass(eq=False)
class Record:
    """The sensors' readings by (time, sensor), from which faults are dropped and logged.

    `kept` marks, by sensor, the values that the user vouches for.
    """

    means: pd.DataFrame
    sds: pd.DataFrame
    kinds: dict[str, str]

    def __post_init__(self) -> None:
        self._log: list[tuple[str, pd.Timestamp, pd.Timestamp, str, int]] = []
        self.kept = {name: np.zeros(len(self.means), bool) for name in self.kinds}
        self.step: pd.Timedelta = self.means.index[1] - self.means.index[0]

    def of(self, kind: str) -> list[str]:
        """Name the sensors of one kind."""
        return [name for name, own in self.kinds.items() if own == kind]

    def rows(self, duration: pd.Timedelta, least: int = 1) -> int:
        """Return how many rows a duration is."""
        return max(duration // self.step, least)

    def drop(self, name: str, bad: np.ndarray, reason: str) -> None:
        """Turn a sensor's values into gaps."""
        present, times = self.means[name].notna().to_numpy(), self.means.index
        bad = bad & ~self.kept[name]
        for run in runs(bad):
            if len(lost := run.start + np.flatnonzero(present[run])):
                self._log.append((name, times[lost[0]], times[lost[-1]], reason, len(lost)))
        for table in (self.means, self.sds):
            table[name] = table[name].mask(bad)

    @property
    def faults(self) -> pd.DataFrame:
        """What was dropped, a row for each sensor and spell."""
        table = pd.DataFrame(self._log, columns=["sensor", "start", "end", "reason", "values"])
        return table.sort_values("start", kind="stable", ignore_index=True)


def runs(marked: np.ndarray) -> Iterator[slice]:
    """Yield the stretches of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return (slice(start, stop) for start, stop in edges.reshape(-1, 2))


def drop_impossible(record: Record) -> None:
    """Drop values beyond what air does, and spikes of thermometers and barometers."""
    for name, kind in record.kinds.items():
        values = record.means[name]
        low, high = _LIMITS.get(kind, (0, 360))
        bad = (values < low) | (values > high)
        if kind in _SPIKES:
            usual = values.mask(bad).rolling(record.rows(DAY, 5), 1, center=True).median()
            bad |= (values - usual).abs() > _SPIKES[kind]
        record.drop(name, bad.to_numpy(), "impossible")


def drop_stalls(record: Record, heated: Collection[str]) -> None:
    """Drop sensors that stand still in a wind, and all unheated ones while ice is forming."""
    times = record.means.index
    for name in record.of("temperature") + record.of("pressure"):
        record.drop(name, _held(record.means[name], record.rows(7 * DAY)), "stuck")
    temperature = record.means[record.of("temperature")].min(axis=1).to_numpy()
    cold = temperature <= _FREEZING
    stalls = {name: _stalls(record, name) for name in record.of("speed") + record.of("direction")}
    iced = {name: np.zeros(len(times), bool) for name in stalls}
    for name, stalled in stalls.items():
        stalled &= ~record.kept[name]
        last = times.get_indexer([record.means[name].last_valid_index() or times[-1]])[0]
        for reason, marked in _causes(stalled, cold, last, record.rows(DAY)).items():
            if reason == "icing":
                iced[name] = marked
            else:
                record.drop(name, marked, reason)
    if len(cups := record.of("speed")):
        # With every cup at rest there is no witness, but a frosty calm seldom lasts so long.
        rest = np.all([_at_rest(record, n) | record.means[n].isna() for n in cups], axis=0)
        rest &= cold & record.means[cups].notna().any(axis=1).to_numpy()
        for name in cups:
            iced[name] |= _lasting(rest, record.rows(_SUSTAINED, 3))
    width = 2 * (_MARGIN // record.step) + 1
    iced = {name: maximum_filter1d(marked, width) for name, marked in iced.items()}
    # A sensor that still turns a day into a spell has escaped it, or is caught by its partner.
    forming = np.zeros(len(times), bool)
    for marked in iced.values():
        for run in runs(marked):
            forming[run.start : min(run.stop, run.start + record.rows(DAY))] = True
    for name, marked in iced.items():
        record.drop(name, marked if name in heated else marked | forming, "icing")
    for name in record.of("direction"):
        # Frozen or becalmed, such a vane tells nothing. The cups stay, as calms belong in a mean.
        frozen = _lasting(_still(record, name) & cold, record.rows(2 * HOUR, 3))
        record.drop(name, frozen, "icing")


def drop_slow(record: Record, names: list[str], clear: pd.DataFrame, least: np.ndarray) -> None:
    """Drop a cup that for hours reads under the share `least` of another at its height."""
    speeds = record.means[names]
    for name in names:
        other = speeds.drop(columns=name).max(axis=1)
        compared = (other >= _BRISK) & clear[name] & speeds[name].notna()
        slow = _sustained(record, (speeds[name] < least * other).where(compared))
        record.drop(name, slow, "slower than its partner")


def drop_stray_vanes(record: Record) -> None:
    """Drop a vane that for hours points away from two others which agree."""
    vanes = record.means[record.of("direction")]
    if vanes.shape[1] < 3:
        return
    brisk = (record.means[record.of("speed")].max(axis=1) >= _BRISK).to_numpy()
    angles = vanes.to_numpy()
    for at, name in enumerate(vanes):
        # Its neighbours in the list are the nearest in height, and so the fairest judges.
        nearest = np.argsort(np.abs(np.arange(vanes.shape[1]) - at), kind="stable")[1:3]
        apart = turn(angles[:, nearest], angles[:, [at]])
        apart = turn(circular_mean(apart[brisk], axis=0), apart)
        compared = brisk & (np.abs(turn(*apart.T)) < 15)
        astray = pd.Series(np.abs(apart).min(axis=1) > 45).where(compared)
        record.drop(str(name), _sustained(record, astray), "astray")


def _sustained(record: Record, wrong: pd.Series) -> np.ndarray:
    """Mark where most comparisons within some hours are wrong. NaN is no comparison."""
    window = record.rows(_SUSTAINED, 3)
    verdict = wrong.astype(float).rolling(window, max(window // 3, 2), center=True).mean()
    # A fault that is there before and after a lull was there during it.
    return ((verdict.ffill() > 0.5) & (verdict.bfill() > 0.5)).to_numpy()


def _stalls(record: Record, name: str) -> np.ndarray:
    """Mark where a cup or a vane does not move although it should."""
    values, is_cup = record.means[name].to_numpy(), record.kinds[name] == "speed"
    if record.means[name].nunique() == 1:
        return np.ones(len(values), bool)
    others = [other for other in record.of("speed") if other != name]
    # Only a fresh value is a witness: a spell at a longer step repeats each of its own.
    witness = record.means[others].max(axis=1)
    windy = ((witness >= _MOVING) & (witness.diff() != 0)).to_numpy() & ~np.isnan(values)
    stalled = stuck_runs(values, record.step) if is_cup else np.zeros(len(values), bool)
    still = pd.Series(_at_rest(record, name) if is_cup else _still(record, name), dtype=float)
    # Gaps in the record do not end a stall.
    for run in runs(still.where(~np.isnan(values)).ffill().to_numpy() == 1):
        stalled[run] |= windy[run].sum() >= record.rows(_SHORTEST, 2)
    return stalled


def _still(record: Record, name: str) -> np.ndarray:
    degrees, sds = record.means[name].to_numpy(), _sds(record, name)
    # Adding to the angles keeps north from being taken for a calm.
    repeated = stuck_runs(degrees + 10, record.step) & np.isnan(sds)
    if record.means[name].nunique() <= _COARSE:
        repeated &= _held(record.means[name], record.rows(_STEADIEST))
    return repeated | ((sds < _STILL_VANE) & (np.abs(turn(degrees, np.roll(degrees, 1))) < 2))


def _at_rest(record: Record, name: str) -> np.ndarray:
    speeds = record.means[name].to_numpy()
    return (speeds < _STOPPED) & (_unchanged(speeds) | (_sds(record, name) == 0))


def _sds(record: Record, name: str) -> np.ndarray:
    """A sensor's sds, or NaN if its logger writes zeros for them although it moves."""
    sds = record.sds[name].to_numpy()
    moving = ~_unchanged(record.means[name].to_numpy()) & ~np.isnan(sds)
    return sds if (sds[moving] > 0).sum() >= 0.5 * moving.sum() else sds * np.nan


def _causes(stalled: np.ndarray, cold: np.ndarray, last: int, day: int) -> dict[str, np.ndarray]:
    """Sort a sensor's stalls into icing, failure for good, and the rest."""
    causes = {reason: np.zeros(len(stalled), bool) for reason in ("icing", "failed", "stuck")}
    for run in runs(stalled):
        if run.stop > last and last - run.start >= day and not cold[run].all():
            causes["failed"][run] = True
        else:
            causes["icing" if cold[run].mean() >= 0.5 else "stuck"][run] = True
    return causes


def _unchanged(values: np.ndarray) -> np.ndarray:
    same = values[1:] == values[:-1]
    return np.r_[same, False] | np.r_[False, same]


def _held(values: pd.Series, rows: int) -> np.ndarray:
    """Mark where one value lasts for `rows` values or more, across any gaps."""
    present = values.dropna()
    lengths = present.groupby((present.diff() != 0).cumsum()).transform("size")
    return (lengths.reindex(values.index) >= rows).to_numpy()


def _lasting(marked: np.ndarray, rows: int) -> np.ndarray:
    result = np.zeros(len(marked), bool)
    for run in runs(marked):
        result[run] = run.stop - run.start >= rows
    return result
