"""The climate of a site with no data, whose level is left to an expert's prior."""

import dataclasses

import numpy as np
import xarray as xr
from scipy.stats import weibull_min

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.level_map import LevelMap
from bayeswind.assessment.task import Task
from bayeswind.correction.climate import NODE_WEIGHTS, Climate, node_values, shifted
from bayeswind.correction.references import References
from bayeswind.correction.routes import SitePosterior
from bayeswind.data.grid import DAY
from bayeswind.priors.expert import ExpertPrior

_WEIBULL_SHAPES = (2.2, 3.0)  # of daily means, where there are no references to borrow from
_YEAR_SD = 0.06  # of one year's mean speed, relative: the usual figure in energy assessments
_MEMORY = 0.3  # the sd of a mean over n years falls as n ** (_MEMORY - 0.5)


def unmeasured_site(references: References, task: Task) -> SitePosterior:
    """Give each draw the shape of one reference's daily speeds, and a flat likelihood."""
    sampler = task.sampler
    rng = sampler.rng("unmeasured site")
    days = [] if references.wind is None else [c[np.isfinite(c)] for c in references.daily.values.T]
    shapes = [node_values(c) for c in days if len(c) >= 365 and c.std() > 0]
    if not shapes:
        levels = (np.arange(4000) + 0.5) / 4000
        shapes = [node_values(weibull_min.ppf(levels, k)) for k in np.linspace(*_WEIBULL_SHAPES, 9)]
    speeds = np.array(shapes)[rng.integers(len(shapes), size=sampler.total)]
    speeds *= 6 / (speeds @ NODE_WEIGHTS)[:, None]

    # One walk through the years makes nearby horizons alike.
    years = np.array(task.years, dtype=float)
    power = 1 + 2 * _MEMORY
    totals = (years**power + years[:, None] ** power - abs(years - years[:, None]) ** power) / 2
    noise = rng.multivariate_normal(0 * years, totals, sampler.total, method="cholesky") / years
    future = speeds[:, None] * np.exp(_YEAR_SD * noise)[..., None]

    unknown = np.full(sampler.total, np.inf)
    climate = Climate(speeds, future, np.sqrt(speeds) @ NODE_WEIGHTS, unknown, DAY)
    coords = {"chain": np.arange(sampler.chains), "draw": np.arange(sampler.draws)}
    return SitePosterior(climate, xr.Dataset(coords=coords), xr.Dataset())


def scaled_to(draws: Draws, prior: ExpertPrior) -> Draws:
    """Scale the borrowed speeds to the prior's median, since windier sites also vary more."""
    for _ in range(2):
        old = draws.climate
        level = LevelMap.of(draws, prior.quantity).level(prior.ppf([0.5]))[:, 0]
        wanted = shifted(old.speeds, level - old.level) @ NODE_WEIGHTS
        scale = np.maximum(wanted, 0.1) / (old.speeds @ NODE_WEIGHTS)
        speeds, future = old.speeds * scale[:, None], old.future * scale[:, None, None]
        climate = dataclasses.replace(old, speeds=speeds, future=future)
        draws = dataclasses.replace(draws, climate=climate)
    return draws
