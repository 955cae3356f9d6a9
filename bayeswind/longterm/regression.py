"""The part of a site's wind that the references, the hour and the season explain."""

import numpy as np
import pandas as pd

from bayeswind.longterm.timeline import Timeline, shifted

# Prior sds of the coefficients, in units of the scatter that is left. They keep a short campaign
# from saying much about the directions and seasons that it hardly saw.
_FREE, _LOOSE, _SECTORAL, _TIGHT = 10.0, 1.0, 0.3, 0.15
_MEMORY = pd.Timedelta(hours=8)  # residuals this far apart count as independent
_SHORT_GAP = pd.Timedelta(hours=6)


def to_root(speed: np.ndarray) -> np.ndarray:
    """Move speeds to a scale on which their scatter is about even, in calms too."""
    return np.sqrt(speed + 1)


def from_root(root: np.ndarray) -> np.ndarray:
    """Undo `to_root`, stopping at calm."""
    return np.maximum(root, 1) ** 2 - 1


class Regression:
    """A ridge regression of the site's root speed, at every row of a timeline."""

    def __init__(self, line: Timeline) -> None:
        self._design, scales = _design(line)
        self._rows = np.flatnonzero(~np.isnan(line.speed))
        self._target = to_root(line.speed[self._rows])
        self._weeks = np.unique(self._rows // (7 * line.per_day), return_inverse=True)[1]
        self._design[:, 1:] -= self._design[self._rows, 1:].mean(axis=0)
        self._penalty = np.diag(max(_MEMORY / line.step, 1) / scales**2)
        self._penalty[0, 0] = 0

    def predict(self, rng: np.random.Generator | None = None) -> np.ndarray:
        """Return the fitted root speeds; with `rng`, a draw that reweights the campaign's weeks."""
        seen = self._design[self._rows]
        weights = np.ones(len(seen))
        if rng is not None:
            weights = rng.exponential(size=self._weeks[-1] + 1)[self._weeks]
        weighted = seen.T * (weights / weights.mean())
        coefficients = np.linalg.solve(weighted @ seen + self._penalty, weighted @ self._target)
        return self._design @ coefficients


def filled(values: np.ndarray, line: Timeline) -> np.ndarray:
    """Bridge short gaps, and fill long ones with the same dates of the nearest year with any."""
    known, rows = ~np.isnan(values), np.arange(len(values))
    if known.all():
        return values
    places = rows[known]
    following = np.searchsorted(places, rows).clip(1, len(places) - 1)
    short = (np.diff(places)[following - 1] <= _SHORT_GAP / line.step + 1) & (
        (rows > places[0]) & (rows < places[-1])
    )
    bridged = np.where(known | short, np.interp(rows, places, values[known]), np.nan)
    result, year = bridged.copy(), 365 * line.per_day
    for lag in range(year, len(values), year):
        for target, source in ((result[lag:], bridged[:-lag]), (result[:-lag], bridged[lag:])):
            np.copyto(target, source, where=np.isnan(target))
    return np.where(np.isnan(result), values[known].mean(), result)


def _design(line: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """Return the regressors by (time, term), and their coefficients' prior sds."""
    year = 2 * np.pi * line.times.day_of_year.to_numpy() / 365.25
    day = 2 * np.pi * line.times.hour.to_numpy() / 24
    annual = _waves(year, 1)
    daily = _waves(day, min(3, line.per_day // 2))
    groups = [([np.ones(len(year))], _FREE), (annual, _TIGHT), (daily, _TIGHT)]
    groups.append(([a * d for a in annual for d in daily[:4]], _TIGHT))
    if line.references.size:
        roots = _completed(line)
        common = _blend(roots, line)
        lags = (-3, -2, -1, 1, 2, 3) if line.per_day > 1 else ()
        whole_day = pd.Series(common).rolling(line.per_day, 1, center=True).mean().to_numpy()
        groups.append(([*roots.T, whole_day, *(shifted(common, lag) for lag in lags)], _FREE))
        groups.append(([np.clip(common, -2, 2) ** 2, *(whole_day * d for d in daily[:2])], _TIGHT))
        if line.per_day > 1:
            # The references' daily cycle grows and fades with the seasons, and so will the site's.
            cycle = np.column_stack([*daily, *(a * d for a in annual for d in daily)])
            usual = cycle @ np.linalg.lstsq(cycle.T @ cycle, cycle.T @ common)[0]
            groups.append(([usual], _LOOSE))
        if line.regional is not None:
            known = line.regional != 0
            sectoral = [wave * known for wave in _waves(np.angle(line.regional), 4)]
            groups.append((sectoral, _SECTORAL))
            groups.append(([common * wave for wave in sectoral[:4]], _TIGHT))
    scales = np.concatenate([np.full(len(terms), scale) for terms, scale in groups])
    return np.array([term for terms, _ in groups for term in terms]).T, scales


def _waves(angle: np.ndarray, count: int) -> list[np.ndarray]:
    return [wave(k * angle) for k in range(1, count + 1) for wave in (np.cos, np.sin)]


def _completed(line: Timeline) -> np.ndarray:
    """Return the references' standardised root speeds, with each one's gaps filled by the rest."""
    table = pd.DataFrame(to_root(line.references))
    scores = (table - table.mean()) / table.std()
    others = filled(scores.mean(axis=1).to_numpy(), line)
    return np.where(scores.isna(), others[:, None], scores)


def _blend(roots: np.ndarray, line: Timeline) -> np.ndarray:
    """Return the references' standardised mean, leaning to those most like the site."""
    rows = ~np.isnan(line.speed)
    shared = np.corrcoef(to_root(line.speed[rows]), roots[rows].T)[0, 1:] ** 2
    common = roots @ (shared / (1.001 - shared)) ** 2
    return common / common.std()
