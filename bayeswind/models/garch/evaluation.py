"""Rolling forecasts, scored against persistence and climatology."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.diagnostics.scores import crps
from bayeswind.errors import InputError
from bayeswind.models.garch.paths import forecast

if TYPE_CHECKING:
    from bayeswind.models.garch.fit import HourlyFit

_BLOCK = 2_000_000  # forecast values held at once
_TIE = 1e-6  # m/s


def covered(ensemble: np.ndarray, truth: np.ndarray, interval: float) -> np.ndarray:
    """The chance that a central interval holds the truth, with ties broken at random."""
    ranks = len(ensemble) + 1
    low = (ensemble < truth - _TIE).sum(axis=0) / ranks
    high = ((ensemble <= truth + _TIE).sum(axis=0) + 1) / ranks
    inside = np.minimum(high, (1 + interval) / 2) - np.maximum(low, (1 - interval) / 2)
    return np.where(np.isnan(truth), np.nan, np.maximum(inside, 0) / (high - low))


def rolling_scores(
    fit: "HourlyFit",
    wind: xr.DataArray,
    steps: int,
    intervals: Sequence[float],
    most: int | None,
    draws: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Score forecasts from up to `most` origins in `wind`; `HourlyFit.evaluate` has the table."""
    record, speeds, times = fit._record, wind.to_numpy(), wind.indexes["time"]
    origins = np.flatnonzero(np.isfinite(speeds[:-steps]).any(axis=1))
    if not origins.size:
        raise InputError(
            f"The data to score on need more than {steps} steps. Give a longer record."
        )
    if most is not None and most < origins.size:
        origins = np.sort(rng.choice(origins, most, replace=False))

    leads, levels = np.arange(1, steps + 1), (np.arange(draws) + 0.5) / draws
    past = fit.wind.to_numpy()
    errors = np.stack([np.nanquantile(past[k:] - past[:-k], levels, axis=0) for k in leads], axis=1)
    usual = np.nanquantile(record.scores, levels, axis=0)

    size = max(_BLOCK // (draws * steps * speeds.shape[1]), 1)
    # A block stays within one year, whose parameters it uses, and never spans a long gap.
    breaks = np.diff(origins, prepend=origins[0]) > 10 * size
    breaks |= np.diff(times.year[origins], prepend=0) > 0
    starts = np.union1d(np.flatnonzero(breaks), np.arange(0, origins.size, size))
    blocks = []
    for block in np.split(origins, starts[1:]):
        rows, latest = block[:, None] + leads, speeds[block, None]
        truth = np.where(np.isnan(latest), np.nan, speeds[rows])
        paths = forecast(fit, speeds, times, block, steps, draws, rng)
        members = record.as_recorded(paths)
        targets, which = np.unique(rows, return_inverse=True)
        climate = record.to_speeds(np.repeat(usual[:, None], targets.size, axis=1), times[targets])
        scores = {f"coverage_{100 * p:g}": covered(members, truth, p) for p in intervals}
        scores["crps"] = crps(members, truth, True)
        scores["crps_persistence"] = crps(np.maximum(latest + errors[:, None], 0), truth, False)
        climate = record.as_recorded(climate)[:, which.reshape(rows.shape)]
        scores["crps_climatology"] = crps(climate, truth, False)
        scores["rmse"] = (paths.mean(axis=0) - truth) ** 2
        scores["rmse_persistence"] = (latest - truth) ** 2
        blocks.append(np.stack(list(scores.values()), axis=-1))

    values = np.concatenate(blocks).transpose(0, 2, 1, 3)
    counts = np.isfinite(values[..., -1]).sum(axis=0)
    means = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)[..., None]
    index = pd.MultiIndex.from_product([wind["site"].values, leads], names=["site", "lead"])
    table = pd.DataFrame(means.reshape(len(index), -1), index, list(scores))
    table[["rmse", "rmse_persistence"]] **= 0.5
    table.insert(0, "forecasts", counts.ravel())
    return table
