"""Carry the references' long-term directions through what the campaign shows.

The references' hours are sorted into cells of direction and speed. In each cell the campaign shows
how far the site's wind veers from theirs, and how strong it is. A cell that the campaign hardly saw
borrows from its neighbours, and they from all directions. Borrowing blurs the directions that a
valley or a ridge favours, so each of the site's own directions then gets a factor that restores it.
"""

from typing import NamedTuple

import numpy as np

from bayeswind.data.direction import from_vectors, sector_centres, sector_of, turn
from bayeswind.longterm.timeline import Timeline

BINS = 36
SPELL_DAYS = 3  # weather lasts about this long, so hours are reweighted in spells
_CLASSES = 4  # of the references' speed, equally frequent
_NEIGHBOURS = 20.0  # degrees: the sd of the kernel that a cell borrows through
_BORROWED_DAYS = 1.0  # what the borrowed distribution counts for
# What a factor of one counts for in each of the site's directions. Hills call for the first and
# plains for the second, so the draws range between them.
_EVEN_DAYS = (0.1, 1.0)
_POWERS = np.array([0, 1, 3])
_BATCH = 50  # reweightings at a time

KERNEL = np.exp(
    -0.5 * (turn(sector_centres(BINS)[:, None], sector_centres(BINS)) / _NEIGHBOURS) ** 2
)
# The veer that takes the references' bin in each row to the site's bin in each column.
_VEERS = (np.arange(BINS) - np.arange(BINS)[:, None]) % BINS


class _Class(NamedTuple):
    """The hours in which the references' speed is in one class.

    Attributes
    ----------
    sums : ndarray, (spell, references' bin, 4, veer)
        The campaign's hours, and their sums of the site's speed, its cube, and the references'.
    hours, speed : ndarray, (references' bin,)
        The long term's hours, and the references' mean speed in them.
    """

    sums: np.ndarray
    hours: np.ndarray
    speed: np.ndarray


def carried_rose(
    line: Timeline, regional: np.ndarray, rows: np.ndarray, spells: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rose's moments by (3, draw, bin), and how much of each bin had to be borrowed.

    `rows` are the campaign's, `spells` number each one's spell, and `weights` are by (draw, spell).
    """
    bins = sector_of(from_vectors(regional), BINS)
    classes = _classes(line, np.abs(regional), bins, rows, spells)
    even = line.per_day * np.geomspace(*_EVEN_DAYS, len(weights))[:, None]
    batches = np.array_split(np.arange(len(weights)), -(-len(weights) // _BATCH))
    moments = np.hstack([_carried(classes, weights[b], even[b], line.per_day) for b in batches])
    seen, spell = KERNEL @ np.bincount(bins[rows], minlength=BINS), SPELL_DAYS * line.per_day
    return moments, spell / (spell + seen)


def _classes(
    line: Timeline, strength: np.ndarray, bins: np.ndarray, rows: np.ndarray, spells: np.ndarray
) -> list[_Class]:
    wanted = np.zeros(len(bins), bool)
    wanted[line.period] = bins[line.period] >= 0
    # Limits from the campaign leave no class without data.
    limits = np.quantile(strength[rows], np.arange(1, _CLASSES) / _CLASSES)
    numbers = np.searchsorted(np.unique(limits[limits < strength[rows].max()]), strength)
    veers, classes = (sector_of(line.direction, BINS) - bins) % BINS, []
    for number in np.unique(numbers[rows]):
        chosen = numbers[rows] == number
        at, sums = rows[chosen], np.zeros((spells[-1] + 1, BINS, 4, BINS))
        values = np.column_stack([line.speed[at, None] ** _POWERS, strength[at]])
        np.add.at(sums.swapaxes(2, 3), (spells[chosen], bins[at], veers[at]), values)
        long_term = wanted & (numbers == number)
        hours = np.bincount(bins[long_term], minlength=BINS)
        speed = np.bincount(bins[long_term], strength[long_term], BINS) / np.maximum(hours, 1)
        classes.append(_Class(sums, hours, speed))
    return classes


def _carried(
    classes: list[_Class], weights: np.ndarray, even: np.ndarray, per_day: int
) -> np.ndarray:
    # By (draw, references' bin, moment, veer): the campaign, what the cells make of the campaign,
    # and what they make of the long term.
    seen, fitted, long_term = np.zeros((3, len(weights), BINS, 3, BINS))
    for one in classes:
        sums = np.tensordot(weights, one.sums, 1)
        cells = _shrunk(sums, _BORROWED_DAYS * per_day)
        usual, totals = cells[:, :, 3].sum(axis=-1), sums.sum(axis=-1)
        own = totals[..., 3] / np.maximum(totals[..., 0], 1e-12)
        for table, hours, speed in (
            (fitted, totals[..., 0], own),
            (long_term, one.hours, one.speed),
        ):
            scale = hours[..., None] * (speed / usual)[..., None] ** _POWERS
            table += cells[:, :, :3] * scale[..., None]
        seen += sums[:, :, :3]
    seen, fitted, long_term = (
        np.moveaxis(table, 2, 0)[:, :, np.arange(BINS)[:, None], _VEERS]
        for table in (seen, fitted, long_term)
    )
    return _restored(seen.sum(axis=2), fitted, long_term, even, SPELL_DAYS * per_day)


def _shrunk(sums: np.ndarray, borrowed: float) -> np.ndarray:
    """Turn sums by (draw, bin, moment, veer) into means for each bin, filled out from others."""

    def blend(own: np.ndarray, wider: np.ndarray) -> np.ndarray:
        count = own[:, :, :1].sum(axis=-1, keepdims=True)
        return (own + borrowed * wider) / (count + borrowed)

    overall = sums.sum(axis=1, keepdims=True)
    overall /= overall[:, :, :1].sum(axis=-1, keepdims=True)
    near = (KERNEL @ sums.reshape(len(sums), BINS, -1)).reshape(sums.shape)
    return blend(sums, blend(near, overall))


def _restored(
    seen: np.ndarray, fitted: np.ndarray, long_term: np.ndarray, even: np.ndarray, spell: int
) -> np.ndarray:
    """Give the long term the factors by the site's bin that bring `fitted` toward `seen`.

    `seen` is by (moment, draw, site's bin), and the others by (moment, draw, references' bin,
    site's bin). The frequencies' factors are fitted proportionally, under a gamma prior worth
    `even` rows. The speeds' factors count a `spell` of rows as one.
    """

    def favoured(table: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Sum over the references' bins, each of which keeps its hours."""
        hours = table[0].sum(axis=-1) / np.maximum(
            np.einsum("drs,ds->dr", table[0], factors), 1e-12
        )
        return np.einsum("mdrs,dr->mds", table, hours) * factors

    factors = np.ones(seen.shape[1:])
    for _ in range(8):
        factors = (seen[0] + even) / (favoured(fitted[:1], factors)[0] / factors + even)
    hours, speeds = favoured(fitted[:2], factors)
    usual = (speeds + 1e-9) / (hours + 1e-9)
    gains = (seen[1] / usual + spell) / (seen[0] + spell)
    return favoured(long_term, factors) * gains ** _POWERS[:, None, None]
