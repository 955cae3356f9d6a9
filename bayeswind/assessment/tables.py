"""Tables of an assessment's draws."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.assessment.draws import Draws
from bayeswind.correction.climate import PARTS
from bayeswind.models.base import interval_ends
from bayeswind.power.conversion import UNITS

EXCEEDANCES = (50, 75, 90, 99)


def describe(values: np.ndarray, interval: float = 0.95) -> dict[str, float]:
    """Return mean, sd, the equal-tailed interval, and the values exceeded with each chance."""
    levels = dict(zip(("lower", "upper"), interval_ends(interval), strict=True))
    levels |= {f"P{chance}": 1 - chance / 100 for chance in EXCEEDANCES}
    quantiles = np.quantile(values, list(levels.values())).tolist()
    moments = {"mean": float(values.mean()), "sd": float(values.std(ddof=1))}
    return moments | dict(zip(levels, quantiles, strict=True))


def summary_table(posterior: xr.Dataset, interval: float) -> pd.DataFrame:
    """Describe each quantity, then each ``future_quantity[years]``."""
    names = [name for name in UNITS if name in posterior]
    rows = {n: {**describe(posterior[n].values, interval), "unit": UNITS[n]} for n in names}
    for name, years in product(names, posterior["years"].values):
        values = posterior[f"future_{name}"].sel(years=years).values
        rows[f"future_{name}[{years}]"] = {**describe(values, interval), "unit": UNITS[name]}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


def uncertainty_table(
    draws: Draws, quantity: str, horizon: int | None, informed: xr.Dataset | None
) -> pd.DataFrame:
    """Split the data's uncertainty by source, and add what is left in a posterior with a prior.

    `horizon` indexes the coming years; None is the reference period.
    """
    draws.values(quantity)  # refuses a quantity that the assessment lacks
    if informed is None:
        return _by_source(draws, quantity, horizon)
    final = informed[quantity] if horizon is None else informed[f"future_{quantity}"][..., horizon]
    mean, sd = final.values.mean(), final.values.std(ddof=1)
    last = {"sd": sd, "percent": 100 * sd / mean, "share": np.nan, "unit": UNITS[quantity]}
    if not draws.measured:
        return pd.DataFrame([last | {"share": 1.0}], pd.Index(["prior"], name="source"))
    table = _by_source(draws, quantity, horizon)
    table.loc["total with the prior"] = last
    return table


def _by_source(draws: Draws, quantity: str, horizon: int | None) -> pd.DataFrame:
    """Vary one source at a time, holding the others at their medians."""
    total = draws.values(quantity) if horizon is None else draws.values(quantity, True)[:, horizon]
    past = draws.climate.speeds
    speeds = past if horizon is None else draws.climate.future[:, horizon]
    at_medians = draws.with_scores(0 * draws.scores)
    long_term = at_medians.mean(quantity, past)
    spreads = [("long-term wind", long_term.std(ddof=1))]
    if horizon is not None:
        # By difference of variances, so that the rows add up even if the two are correlated.
        added = at_medians.mean(quantity, speeds).var(ddof=1) - long_term.var(ddof=1)
        spreads.append(("coming years", np.sqrt(max(added, 0))))
    typical = np.broadcast_to(speeds.mean(axis=0), speeds.shape)
    for column, source in enumerate(draws.conversion.sources):
        alone = draws.with_scores(draws.scores * (np.arange(draws.scores.shape[1]) == column))
        if np.ptp(values := alone.mean(quantity, typical)) > 1e-9 * values.mean():
            spreads.append((source.name, values.std(ddof=1)))

    variance = sum(sd**2 for _, sd in spreads)
    if (parts := draws.climate.parts) is not None:
        sds = spreads[0][1] * np.sqrt(parts.mean(axis=0) / parts.mean(axis=0).sum())
        spreads[1:1] = zip(PARTS, sds, strict=True)
    table = pd.DataFrame([*spreads, ("total", total.std(ddof=1))], columns=["source", "sd"])
    table["percent"] = 100 * table["sd"] / total.mean()
    table["share"] = [*(table["sd"][:-1] ** 2 / variance), 1.0]
    return table.assign(unit=UNITS[quantity]).set_index("source")


def figure(value: float) -> str:
    """Write a number with three significant figures, or all that stand before the point."""
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
