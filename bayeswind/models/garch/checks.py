"""A fit against its own record: statistics of simulated records, and tests of residuals."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeswind.data.grid import DAY, time_step
from bayeswind.diagnostics import series
from bayeswind.diagnostics.spells import spell_lengths
from bayeswind.kernels.garch_paths import EXCESS, SHOCK, follow

if TYPE_CHECKING:
    from bayeswind.models.garch.fit import HourlyFit

_BATCH = 2_000_000  # simulated values held at once


def replicas(fit: "HourlyFit", draws: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield simulated records, (time, site), with the times, gaps and rounding of the real one."""
    record, observed = fit._record, fit.wind.to_numpy()
    batch = max(_BATCH // record.speeds.size, 1)
    for done in range(0, draws, batch):
        for speeds in fit._simulate(record.times, min(batch, draws - done), rng):
            yield np.where(np.isnan(observed), np.nan, record.on_grid(record.as_recorded(speeds)))


def compare(
    fit: "HourlyFit", thresholds: list[Sequence[float]], draws: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Tabulate observed statistics beside simulated ones; `thresholds` has an entry a site."""
    names, step = list(fit.wind["site"].values), time_step(fit.wind)
    quarter = np.asarray(fit.wind.indexes["time"].hour // 6)
    lags = sorted({1, 2, *(max(DAY * part // step, 1) for part in (0.25, 1, 3))})

    def describe(speeds: np.ndarray) -> pd.Series:
        found: dict[tuple[str, str], float] = {}
        for i, name in enumerate(names):
            column = speeds[:, i]
            seen = np.isfinite(column)
            values = column[seen]
            own = {"mean (m/s)": values.mean(), "sd (m/s)": values.std()}
            own["mean cube (m³/s³)"] = np.mean(values**3)
            own["share calm"] = np.mean(values <= fit._record.roundings[i].floor)
            for level in (10, 50, 90, 99, 100):
                own[f"{level}% quantile (m/s)"] = np.percentile(values, level)
            for part in np.unique(quarter[seen]) if step < DAY else ():
                label = f"mean {6 * part:02d}-{6 * part + 6:02d} h (m/s)"
                own[label] = column[seen & (quarter == part)].mean()
            own |= series.spread_of_means(column, fit.wind.indexes["time"])
            for lag in lags:
                own[f"autocorrelation, lag {lag}"] = series.lagged_correlation(column, column, lag)
            for j, other in enumerate(names):
                for lag in () if j == i else (0, lags[len(lags) // 2]):
                    label = f"correlation with {other}, lag {lag}"
                    own[label] = series.lagged_correlation(column, speeds[:, j], lag)
            for label, speed in zip(("cut-in", "rated", "cut-out"), thresholds[i], strict=True):
                for side in ("above", "below"):
                    hours = spell_lengths(column, speed, side == "above") * (24 * step / DAY)
                    spells = f"spells {side} {label}"
                    own[f"{spells}: number"] = hours.size
                    own[f"{spells}: mean hours"] = hours.mean() if hours.size else np.nan
            found |= {(name, label): value for label, value in own.items()}
        return pd.Series(found, dtype=float)

    simulated = pd.DataFrame(map(describe, replicas(fit, draws, rng)))
    table = pd.DataFrame({"observed": describe(fit.wind.to_numpy()), "simulated": simulated.mean()})
    table["lower"], table["upper"] = simulated.quantile(0.025), simulated.quantile(0.975)
    return table.rename_axis(["site", "statistic"])


def shocks(fit: "HourlyFit") -> np.ndarray:
    """The shocks at the posterior mean and their sds, (2, time, site); NaN if not scored."""
    record = fit._record
    pieces, found = record.pieces(fit.model._pooled), np.empty((2, *record.scores.shape))
    gap, nowhere = np.isnan(record.scores), np.empty((0, 1, found.shape[2]))
    low, high = (np.where(gap, end, record.fast) for end in (-np.inf, np.inf))
    for start, stop, _ in pieces:
        process = fit._typical(str(record.times[start].year))
        state, origins = process.new_state(stop - start), np.empty(0, np.int64)
        follow(process, state, low[start:stop], high[start:stop], origins, nowhere, nowhere)
        found[:, start:stop] = state[SHOCK], np.sqrt(1 + state[EXCESS])
    return np.where(record.scored(pieces), found, np.nan)


def hypothesis_tests(fit: "HourlyFit", lags: int) -> pd.DataFrame:
    """Tabulate tests of the scores and of the residuals, by site and null hypothesis."""
    process = fit._typical()
    rows: dict[tuple[str, str], tuple[float, float]] = {}
    fitted = np.count_nonzero(process.phi[:, 0, 0]) + np.count_nonzero(process.theta[0])
    columns = zip(fit.wind["site"].values, fit._record.scores.T, fit._residuals.T, strict=True)
    for name, scores, z in columns:
        own = series.unit_root_tests(scores, lags) | series.white_noise_tests(z, lags, int(fitted))
        own[f"{fit.model.innovations} shocks (Jarque-Bera)"] = series.shape_test(z, process.nu)
        rows |= {(name, label): result for label, result in own.items()}
    if process.mu.size > 1:
        joint = series.multivariate_ljung_box(fit._residuals, lags, len(process.phi))
        rows["all sites", "uncorrelated (Hosking)"] = joint
    index = pd.MultiIndex.from_tuples(rows, names=["site", "hypothesis"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "p_value"])
