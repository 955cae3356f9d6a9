"""What further measurement would bring.

A site drifts against its references, so precision grows far more slowly than the number of days.
Only the model can say how slowly.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.inputs import whole_numbers
from bayeswind.assessment.tables import describe
from bayeswind.correction.routes import longer_campaigns
from bayeswind.errors import InputError
from bayeswind.power.conversion import UNITS
from bayeswind.priors.expert import ExpertPrior

_WORTH_DAYS = (30, 91, 183, 365, 730, 1461)


def plan_table(
    evidence: Evidence,
    prior: ExpertPrior | None,
    now: np.ndarray,
    months: Sequence[int],
    quantity: str,
    interval: float,
) -> pd.DataFrame:
    """Scale today's sd and interval by what each number of further months would do to them."""
    counts = whole_numbers("months", months, 1)
    if not counts or counts[-1] > 120:
        raise InputError("months must be one or more numbers from 1 to 120.")
    today = describe(now, interval)
    days = [round(count * 365.25 / 12) for count in counts]
    ratios, of_sd = _narrowing(evidence, prior, days, quantity, interval)
    table = {
        "sd": today["sd"] * of_sd,
        "width": (today["upper"] - today["lower"]) * ratios,
        "ratio": ratios,
        "unit": UNITS[quantity],
    }
    return pd.DataFrame(table, pd.Index([0, *counts], name="months"))


def worth_in_days(evidence: Evidence, prior: ExpertPrior) -> float:
    """Find the further days that add the prior's precision to the data's, on the log scale."""
    key, draws = ("narrowing", prior.quantity), evidence.draws
    if key not in draws.cache:
        draws.cache[key] = _narrowing(evidence, None, _WORTH_DAYS, prior.quantity, 0.9)[0]
    gained = np.maximum.accumulate(draws.cache[key] ** -2.0 - 1)
    levels = ndtr([-1, 1])
    data, expert = np.quantile(draws.values(prior.quantity), levels), prior.ppf(levels)
    offered = (np.ptp(np.log(data)) / np.ptp(np.log(expert))) ** 2
    return float(np.interp(offered, gained, [0, *_WORTH_DAYS], right=np.inf))


def _narrowing(
    evidence: Evidence,
    prior: ExpertPrior | None,
    days: Sequence[int],
    quantity: str,
    interval: float,
) -> np.ndarray:
    """Return the interval's relative width and the relative sd, as shares of today's.

    Each is a row: today, then after each number of days. Drift fills the tails and narrows slowest,
    so neither can stand for the other, nor one interval for another.
    """
    task, site, spreads = evidence.task, evidence.site, []
    sampler = dataclasses.replace(task.sampler, draws=500, chains=4, progress=False)
    for found in longer_campaigns(site.daily, evidence.fitted, task.model, sampler, (0, *days)):
        longer = dataclasses.replace(evidence, sampled=Draws.of(found, site.conversion, sampler))
        draws = longer.draws if prior is None else longer.informed(prior, refit=False)[0]
        row = describe(draws.values(quantity), interval)
        spreads.append(np.array([row["upper"] - row["lower"], row["sd"]]) / row["P50"])
    return (spreads / spreads[0]).T
