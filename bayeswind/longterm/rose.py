"""The long-term wind rose: the references' directions, carried through what the campaign shows.

The references' hours are sorted into cells of direction and speed. In each cell the campaign shows
how far the site's wind veers from theirs, and how strong it is. A cell that the campaign hardly saw
borrows from its neighbours, and they from all directions.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayeswind.data.direction import from_vectors, sector_centres, sector_of, turn
from bayeswind.data.vanes import VaneOffset
from bayeswind.errors import InputError
from bayeswind.longterm import weibull
from bayeswind.longterm.timeline import Timeline

BINS = 36
_CLASSES = 4  # of the references' speed, equally frequent
_NEIGHBOURS = 20.0  # degrees: the sd of the kernel that a cell borrows through
_BORROWED_DAYS = 1.0  # what the borrowed distribution counts for
_SPELL_DAYS = 3  # weather lasts about this long, so hours are reweighted in spells
_MOST_SPELLS = 120
_REWEIGHTINGS = 1000

_CENTRES = sector_centres(BINS)
_APART = turn(_CENTRES[:, None], _CENTRES)
_KERNEL = np.exp(-0.5 * (_APART / _NEIGHBOURS) ** 2)


class Change(NamedTuple):
    """Sds of what differs between a campaign and the long term. `benchmarks.rose` estimates them.

    Attributes
    ----------
    years, seasons, unseen : float
        Of the site's veer from the references, in degrees: between years, between seasons, and in
        directions that the campaign never saw.
    own_years, own_seasons : float
        Of the log of a direction's frequency, where the campaign's own rose has to serve.
    """

    years: float = 0.8
    seasons: float = 2.2
    unseen: float = 4.6
    own_years: float = 0.12
    own_seasons: float = 0.54


@dataclass(frozen=True, eq=False)
class Rose:
    """Draws of a wind rose in bins of 10 degrees, the first centred on north.

    Attributes
    ----------
    moments : ndarray, (3, draw, bin)
        Each bin's part of the time, of the mean speed in m/s, and of the mean cubed speed.
    long_term : bool
        False if it is the campaign's own rose, for want of the references' directions.
    """

    moments: np.ndarray
    long_term: bool

    def scaled(self, mean: np.ndarray, cube: np.ndarray) -> Self:
        """Give each draw this mean speed and this mean cubed speed."""
        totals = np.stack([np.ones_like(mean), mean, cube])[..., None]
        shares = self.moments / self.moments.sum(axis=-1, keepdims=True)
        return type(self)(shares * totals, self.long_term)

    def sectors(self, count: int) -> np.ndarray:
        """Return `moments` for `count` sectors, the first centred on north."""
        starts = sector_centres(count) - 180 / count
        return _between(self.moments, np.r_[starts, starts[0] + 360][None])

    def table(self, count: int, interval: float = 0.95) -> pd.DataFrame:
        """Tabulate the mean rose, with an equal-tailed interval of each sector's frequency."""
        if not 0 < interval < 1:
            raise InputError(f"interval is a share between 0 and 1, such as 0.95, not {interval}.")
        moments = self.sectors(count)
        table = sector_table(moments.mean(axis=1))
        lower, upper = np.quantile(moments[0], [(1 - interval) / 2, (1 + interval) / 2], axis=0)
        table.insert(1, "frequency_lower", np.minimum(lower, table["frequency"]))
        table.insert(2, "frequency_upper", np.maximum(upper, table["frequency"]))
        return table


def sector_table(moments: np.ndarray) -> pd.DataFrame:
    """Tabulate one rose's `frequency`, `mean_speed`, `A` and `k`, from moments by (3, sector)."""
    frequency, mean, cube = moments[0], moments[1] / moments[0], moments[2] / moments[0]
    scale, shape = weibull.from_moments(mean, cube)
    columns = {"frequency": frequency, "mean_speed": mean, "A": scale, "k": shape}
    return pd.DataFrame(columns, pd.Index(sector_centres(len(frequency)), name="direction"))


class Reweighted(NamedTuple):
    """Roses from random reweightings of the campaign, and what the campaign did not see.

    `unseen` is the share of each bin that was borrowed, and `unseen_seasons` that of the year.
    """

    rose: Rose
    unseen: np.ndarray
    unseen_seasons: float


def has_rose(line: Timeline) -> bool:
    """Say whether the site has directions on enough days."""
    return len(np.unique(_usable_rows(line) // line.per_day)) > 2 * _SPELL_DAYS


def draw_rose(
    line: Timeline, draws: int, rng: np.random.Generator, vane: VaneOffset | None = None
) -> Rose:
    """Draw the site's long-term rose, at about the campaign's speeds; see `Rose.scaled`.

    If the `vane` jumps, north may be that of either side.
    """
    vane_sd = 0.0 if vane is None else abs(vane.jump) / 2
    return widened(reweighted(line, draws, rng), Change(), rng, vane_sd)


def reweighted(line: Timeline, draws: int, rng: np.random.Generator) -> Reweighted:
    """Apply the Bayesian bootstrap to the campaign's spells of weather."""
    if not has_rose(line):
        raise InputError(
            "A wind rose needs the site's direction, on a week of days or more. Give direction= to "
            "as_wind or read_wind, or read the whole mast with read_mast."
        )
    rows = _usable_rows(line)
    dates, day = np.unique(rows // line.per_day, return_inverse=True)
    spells = day * min(len(dates) // _SPELL_DAYS, _MOST_SPELLS) // len(dates)
    weights = rng.exponential(size=(min(draws, _REWEIGHTINGS), spells[-1] + 1))
    weights /= weights.mean(axis=1, keepdims=True)
    if line.regional is None:
        moments, unseen = _own_rose(line, rows, spells, weights, rng), np.zeros(BINS)
    else:
        moments, unseen = _carried_rose(line, line.regional, rows, spells, weights)
    rose = Rose(moments[:, np.arange(draws) % len(weights)], line.regional is not None)
    return Reweighted(rose, unseen, 1 - min(line.times[rows].day_of_year.nunique() / 365, 1))


def widened(
    campaign: Reweighted, change: Change, rng: np.random.Generator, vane_sd: float = 0.0
) -> Rose:
    """Add what differs between a campaign and the long term, which reweighting cannot show."""
    (rose, unseen, unseen_seasons), draws = campaign, campaign.rose.moments.shape[1]
    moments = rose.moments
    if not rose.long_term:
        spread = np.hypot(change.own_years, change.own_seasons * unseen_seasons)
        moments = moments * np.exp(spread * _smooth_noise(draws, rng))
    veer = np.hypot(change.years, change.seasons * unseen_seasons)
    shifts = np.hypot(veer, vane_sd) * rng.standard_normal((draws, 1))
    shifts = shifts + np.sqrt(veer**2 + change.unseen**2 * unseen) * _smooth_noise(draws, rng)
    edges = np.sort(_CENTRES - 180 / BINS + shifts, axis=1)
    edges = np.minimum(edges, edges[:, :1] + 360)
    moments = _between(moments, np.hstack([edges, edges[:, :1] + 360]))
    # No sector is left empty: a flow model needs a Weibull distribution for each.
    moments += 1e-4 * moments.mean(axis=-1, keepdims=True)
    return Rose(moments / moments[0].sum(axis=-1, keepdims=True), rose.long_term)


def _usable_rows(line: Timeline) -> np.ndarray:
    concurrent = True if line.regional is None else line.regional != 0
    return np.flatnonzero(~np.isnan(line.speed + line.direction) & concurrent)


def _carried_rose(
    line: Timeline, regional: np.ndarray, rows: np.ndarray, spells: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the moments for each row of weights, and how much of each bin had to be borrowed."""
    strength, bins = np.abs(regional), sector_of(from_vectors(regional), BINS)
    wanted = np.zeros(len(regional), bool)
    wanted[line.period] = bins[line.period] >= 0
    # Limits from the campaign leave no class without data.
    limits = np.quantile(strength[rows], np.arange(1, _CLASSES) / _CLASSES)
    classes = np.searchsorted(np.unique(limits[limits < strength[rows].max()]), strength)
    veers = (sector_of(line.direction, BINS) - bins) % BINS
    borrowed = _BORROWED_DAYS * line.per_day
    # Row r of a table by (reference's bin, veer) goes to the site's bin r + veer.
    source = (np.arange(BINS) - np.arange(BINS)[:, None]) % BINS
    moments = np.zeros((3, len(weights), BINS))
    for number in np.unique(classes[rows]):
        chosen = classes[rows] == number
        at, speed = rows[chosen], line.speed[rows[chosen]]
        sums = np.zeros((weights.shape[1], BINS, 4, BINS))
        values = np.column_stack([np.ones(len(at)), speed, speed**3, strength[at]])
        np.add.at(sums.swapaxes(2, 3), (spells[chosen], bins[at], veers[at]), values)
        long_term = wanted & (classes == number)
        hours = np.bincount(bins[long_term], minlength=BINS)
        mean = np.bincount(bins[long_term], strength[long_term], BINS) / np.maximum(hours, 1)
        for part in np.array_split(np.arange(len(weights)), -(-len(weights) // 100)):
            cells = _shrunk(np.tensordot(weights[part], sums, 1), borrowed)
            gain = mean / cells[:, :, 3].sum(axis=-1)
            for row, power in enumerate((0, 1, 3)):
                carried = cells[:, :, row] * (hours * gain**power)[..., None]
                moments[row, part] += carried[:, np.arange(BINS)[:, None], source].sum(axis=1)
    seen = _KERNEL @ np.bincount(bins[rows], minlength=BINS)
    return moments, _SPELL_DAYS * borrowed / (_SPELL_DAYS * borrowed + seen)


def _shrunk(sums: np.ndarray, borrowed: float) -> np.ndarray:
    """Turn sums by (draw, bin, moment, veer) into means for each bin, filled out from others."""

    def blend(own: np.ndarray, wider: np.ndarray) -> np.ndarray:
        count = own[:, :, :1].sum(axis=-1, keepdims=True)
        return (own + borrowed * wider) / (count + borrowed)

    overall = sums.sum(axis=1, keepdims=True)
    overall /= overall[:, :, :1].sum(axis=-1, keepdims=True)
    near = (_KERNEL @ sums.reshape(len(sums), BINS, -1)).reshape(sums.shape)
    return blend(sums, blend(near, overall))


def _own_rose(
    line: Timeline,
    rows: np.ndarray,
    spells: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the moments of the campaign's own rose, with a little of an even one."""
    values = line.speed[rows, None] ** np.array([0, 1, 3])
    sums = np.zeros((weights.shape[1], 3, BINS))
    np.add.at(sums.swapaxes(1, 2), (spells, sector_of(line.direction[rows], BINS)), values)
    even = rng.gamma(2 / BINS, size=(len(weights), BINS)) @ (_KERNEL / _KERNEL[0].sum())
    even *= _SPELL_DAYS * line.per_day
    return np.tensordot(weights, sums, 1).swapaxes(0, 1) + values.mean(0)[:, None, None] * even


def _smooth_noise(draws: int, rng: np.random.Generator) -> np.ndarray:
    """Return standard normal values by (draw, bin) that vary smoothly around the compass."""
    return rng.standard_normal((draws, BINS)) @ (_KERNEL / np.linalg.norm(_KERNEL[0]))


def _between(moments: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Sum (3, draw, bin) between rising `edges` in degrees, splitting the bins that they cut."""
    turns, place = np.divmod(edges * BINS / 360 + 0.5, BINS)
    whole = np.minimum(place.astype(int), BINS - 1)[None]
    through = np.cumsum(moments, axis=-1)
    left = (whole + 1 - place) * np.take_along_axis(moments, whole, -1)
    below = np.take_along_axis(through, whole, -1) - left + turns * through[..., -1:]
    return np.maximum(np.diff(below, axis=-1), 0)
