"""Draws of the long-term wind rose, and their table."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayeswind.data.direction import from_vectors, sector_centres, sector_of, turn
from bayeswind.data.vanes import VaneOffset
from bayeswind.errors import InputError
from bayeswind.longterm import weibull
from bayeswind.longterm.carrying import BINS, KERNEL, SPELL_DAYS, carried_rose
from bayeswind.longterm.timeline import Timeline

_MOST_SPELLS = 120
_REWEIGHTINGS = 1000


class Change(NamedTuple):
    """Sds of what differs between a campaign and the long term. `benchmarks.rose` estimates them.

    Attributes
    ----------
    years, seasons, unseen : float
        Of the site's veer from the references, as shares of its scatter from hour to hour: between
        years, between seasons, and in directions that the campaign never saw.
    own_years, own_seasons : float
        Of the log of a direction's frequency, where the campaign's own rose has to serve.
    """

    years: float = 0.034
    seasons: float = 0.11
    unseen: float = 0.23
    own_years: float = 0.094
    own_seasons: float = 0.51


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
    `scatter` is the mean size of the site's veer from the references, in degrees.
    """

    rose: Rose
    unseen: np.ndarray
    unseen_seasons: float
    scatter: float


def has_rose(line: Timeline) -> bool:
    """Say whether the site has directions on enough days."""
    return len(np.unique(_usable_rows(line) // line.per_day)) > 2 * SPELL_DAYS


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
    spells = day * min(len(dates) // SPELL_DAYS, _MOST_SPELLS) // len(dates)
    weights = rng.exponential(size=(min(draws, _REWEIGHTINGS), spells[-1] + 1))
    weights /= weights.mean(axis=1, keepdims=True)
    if line.regional is None:
        moments, unseen, scatter = _own_rose(line, rows, spells, weights, rng), np.zeros(BINS), 0.0
    else:
        moments, unseen = carried_rose(line, line.regional, rows, spells, weights)
        scatter = np.abs(turn(from_vectors(line.regional[rows]), line.direction[rows])).mean()
    rose = Rose(moments[:, np.arange(draws) % len(weights)], line.regional is not None)
    return Reweighted(
        rose, unseen, 1 - min(line.times[rows].day_of_year.nunique() / 365, 1), scatter
    )


def widened(
    campaign: Reweighted, change: Change, rng: np.random.Generator, vane_sd: float = 0.0
) -> Rose:
    """Add what differs between a campaign and the long term, which reweighting cannot show."""
    (rose, unseen, unseen_seasons, scatter), draws = campaign, campaign.rose.moments.shape[1]
    moments = rose.moments
    if not rose.long_term:
        spread = np.hypot(change.own_years, change.own_seasons * unseen_seasons)
        moments = moments * np.exp(spread * _smooth_noise(draws, rng))
    veer = scatter * np.hypot(change.years, change.seasons * unseen_seasons)
    shifts = np.hypot(veer, vane_sd) * rng.standard_normal((draws, 1))
    shifts = shifts + np.sqrt(veer**2 + (scatter * change.unseen) ** 2 * unseen) * _smooth_noise(
        draws, rng
    )
    edges = np.sort(sector_centres(BINS) - 180 / BINS + shifts, axis=1)
    edges = np.minimum(edges, edges[:, :1] + 360)
    moments = _between(moments, np.hstack([edges, edges[:, :1] + 360]))
    # No sector is left empty: a flow model needs a Weibull distribution for each.
    moments += 1e-4 * moments.mean(axis=-1, keepdims=True)
    return Rose(moments / moments[0].sum(axis=-1, keepdims=True), rose.long_term)


def _usable_rows(line: Timeline) -> np.ndarray:
    concurrent = True if line.regional is None else line.regional != 0
    return np.flatnonzero(~np.isnan(line.speed + line.direction) & concurrent)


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
    even = rng.gamma(2 / BINS, size=(len(weights), BINS)) @ (KERNEL / KERNEL[0].sum())
    even *= SPELL_DAYS * line.per_day
    return np.tensordot(weights, sums, 1).swapaxes(0, 1) + values.mean(0)[:, None, None] * even


def _smooth_noise(draws: int, rng: np.random.Generator) -> np.ndarray:
    """Return standard normal values by (draw, bin) that vary smoothly around the compass."""
    return rng.standard_normal((draws, BINS)) @ (KERNEL / np.linalg.norm(KERNEL[0]))


def _between(moments: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Sum (3, draw, bin) between rising `edges` in degrees, splitting the bins that they cut."""
    turns, place = np.divmod(edges * BINS / 360 + 0.5, BINS)
    whole = np.minimum(place.astype(int), BINS - 1)[None]
    through = np.cumsum(moments, axis=-1)
    left = (whole + 1 - place) * np.take_along_axis(moments, whole, -1)
    below = np.take_along_axis(through, whole, -1) - left + turns * through[..., -1:]
    return np.maximum(np.diff(below, axis=-1), 0)
