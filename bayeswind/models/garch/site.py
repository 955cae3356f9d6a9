"""A site's long-term climate from an hourly model, for `assess`.

The transform takes the record's own mean out, so the posterior of ``mu`` cannot carry the mean's
uncertainty. That comes from the process instead: a mean of ``n`` scores has the long-run variance
over ``n``, and a slope turns scores into square roots of speed.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from bayeswind.data.grid import DAY, period_means, time_step
from bayeswind.data.transforms import YEAR_DAYS, harmonics
from bayeswind.data.wind import as_wind
from bayeswind.errors import BayeswindWarning, CoverageWarning, InputError
from bayeswind.models.base import SitePosterior, SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS, Climate, node_values
from bayeswind.models.garch.record import LEAST_PAIRS

if TYPE_CHECKING:
    from bayeswind.models.garch.fit import HourlyFit
    from bayeswind.models.garch.var import VarGarch

_MOST_REFERENCES = 3  # the parameters grow as the square of the sites
_LEAST_SHARE = 0.75  # of the campaign, and of the period, that a reference must cover
# Prior sds of the yearly cosine and sine in mean speed, relative, when seasons were not observed:
# a site's own, and what is left of it beside references.
_SEASON_ALONE, _SEASON_BESIDE = 0.12, 0.04
_SAMPLE = 20_011  # a prime, so that evenly spread times fall on every time of day
_ADVICE = (
    "has short memory, but wind also varies from month to month and year to year. At real stations "
    "its 95% intervals for the long-term mean held only {} of the time, and those for coming years "
    "leave out that variation. For a decision, use the default model with long reference records."
)


def site_alone(
    fit: "HourlyFit", request: SiteRequest, warnings: tuple[BayeswindWarning, ...] = ()
) -> SitePosterior:
    """Infer the long-run climate of a fit's one site."""
    record = fit._record
    speeds, slope = _sample(fit, 0, whole_year=bool(record.annual))
    level, steps = np.sqrt(speeds).mean(), np.isfinite(record.scores).sum()
    long_run = _long_run(fit)[:, 0, 0]
    between = fit._draws.get("mu_spread", 0.0) ** 2
    scatter = np.minimum(long_run / steps, 1) + between / len(record.years)
    variance = slope**2 * scatter + _seasons(fit, level, _SEASON_ALONE)
    a_year = slope**2 * (long_run * _years_a_step(fit) + between)
    warning = CoverageWarning(f"{type(fit.model).__name__} {_ADVICE.format('about 90%')}")
    centre = np.full(fit._count, level)
    idata, climate = _climate(fit, request, speeds, centre, variance, scatter, a_year)
    return SitePosterior(idata, climate, warnings=(*warnings, warning))


def site_with_references(
    model: "VarGarch", site: xr.DataArray, references: xr.DataArray, request: SiteRequest
) -> SitePosterior:
    """Fit the site with its best references over the campaign, and correct to their period.

    The campaign's error in the site's mean is regressed on its known errors in the references'
    means, with the long-run covariance that each draw of the VAR implies.
    """
    step = max(time_step(site), time_step(references))
    site, references = period_means(site, step), period_means(references, step)
    own = site.isel(site=0).to_series().dropna()
    period = pd.DataFrame(references.to_pandas()).dropna(how="all")
    own = own[own.index.isin(period.index)]
    if len(own) <= LEAST_PAIRS:
        raise InputError(
            f"The site and the references have {len(own)} time steps in common, and VarGarch needs "
            f"more than {LEAST_PAIRS}. Use the default model for so short a campaign."
        )
    period = period[_best_references(own, period)]
    beside = period.loc[own.index]
    own.name = site["site"].item()
    while own.name in period:
        own.name = f"{own.name}*"
    fit = model._fit(as_wind(pd.concat([own, beside], axis=1).asfreq(step)), request.sampler)

    samples, slopes = zip(*(_sample(fit, i) for i in range(1 + period.shape[1])), strict=True)
    long_run = _long_run(fit) * np.outer(slopes, slopes)
    weights = np.linalg.solve(long_run[:, 1:, 1:], long_run[:, 1:, :1])[..., 0]
    left = long_run[:, 0, 0] - (weights * long_run[:, 0, 1:]).sum(axis=1)
    level, steps = np.sqrt(samples[0]).mean(), len(own)
    centre = level + weights @ (np.sqrt(period).mean() - np.sqrt(beside).mean()).to_numpy()
    unseen = max(1 - len(own) / len(period), 1 / len(period))
    variance = unseen * (left / steps + _seasons(fit, level, _SEASON_BESIDE))
    scatter = unseen * np.minimum(left / slopes[0] ** 2 / steps, 1)
    # A campaign that was steadier than usual at the references was so at the site too.
    widening = float(np.log(np.sqrt(period).std() / np.sqrt(beside).std()).mean())
    idata, climate = _climate(
        fit, request, samples[0], centre, variance, scatter, long_run[:, 0, 0] * _years_a_step(fit),
        widening, long_run[:, 0, 0] / len(period),
    )  # fmt: skip
    warning = CoverageWarning(f"VarGarch {_ADVICE.format('70 to 90%')}")
    named = pd.Series(weights.mean(axis=0), period.columns, name="weight")
    return SitePosterior(idata, climate, weights=named, warnings=(warning,))


def _best_references(own: pd.Series, period: pd.DataFrame) -> list[str]:
    beside = period.loc[own.index]
    usable = (beside.notna().mean() >= _LEAST_SHARE) & (period.notna().mean() >= _LEAST_SHARE)
    usable &= beside.nunique() > 3
    if not usable.any():
        raise InputError(
            f"VarGarch needs a reference with values for {_LEAST_SHARE:.0%} of the campaign and of "
            "the references' period. Cut them to a period that one covers, or use another model."
        )
    return list(beside.loc[:, usable].corrwith(own).nlargest(_MOST_REFERENCES).index)


def _sample(fit: "HourlyFit", site: int, whole_year: bool = False) -> tuple[np.ndarray, float]:
    """Unrounded speeds that stand for a site's climate, and the slope of their roots on scores."""
    record = fit._record
    seen = np.isfinite(record.scores[:, site])
    times, scores = record.times[seen], record.scores[seen, site]
    if whole_year:  # every season counts alike, however often it was observed
        step = time_step(fit.wind)
        places = np.arange(_SAMPLE) * round(YEAR_DAYS * DAY / step) // _SAMPLE
        times = pd.DatetimeIndex(times[0] + places * step.to_timedelta64())
        scores = np.quantile(scores, (np.arange(_SAMPLE) + 0.5) / _SAMPLE)
        scores = scores[np.arange(_SAMPLE) * round(_SAMPLE * 0.618034) % _SAMPLE]
    shifted = np.add.outer([0.0, -0.1, 0.1], scores)[..., None].repeat(record.scores.shape[1], -1)
    speeds, lower, higher = record.to_speeds(shifted, times)[..., site]
    return speeds, float(np.sqrt(higher).mean() - np.sqrt(lower).mean()) / 0.2


def _long_run(fit: "HourlyFit") -> np.ndarray:
    return np.array([fit._process(draw).long_run_covariance() for draw in range(fit._count)])


def _years_a_step(fit: "HourlyFit") -> float:
    return time_step(fit.wind) / DAY / YEAR_DAYS


def _seasons(fit: "HourlyFit", level: float, amplitude: float) -> float:
    """The variance that an unknown yearly cycle adds to the level."""
    if fit._record.annual:
        return 0.0
    imbalance = harmonics(fit._record.times, 1).mean(axis=0)
    return (level * amplitude / 2) ** 2 * float(imbalance @ imbalance)


def _climate(
    fit: "HourlyFit",
    request: SiteRequest,
    speeds: np.ndarray,
    centre: np.ndarray,
    variance: np.ndarray,
    scatter: np.ndarray,
    a_year: np.ndarray,
    widening: float = 0.0,
    of_period: np.ndarray | None = None,
) -> tuple[xr.DataTree, Climate]:
    """Draw each climate as the sample's square roots, moved to a level and stretched about it.

    `centre` and `variance` are the level's. `scatter` is the variance of the mean score, which for
    persistent series is also four times that of the log sd. `a_year` is the variance of one year's
    level, and `of_period` that of the references' period, both about the long-run level.
    """
    sampler, idata = request.sampler, fit.idata
    rng, kept = sampler.rng("hourly climate"), np.arange(fit._count)
    if request.tilt is not None:
        spread = variance + request.tilt[1] ** 2
        log_weights = -((request.tilt[0] - centre) ** 2 / spread + np.log(spread)) / 2
        idata, kept = _resampled(idata, log_weights, rng)
    centre, sd = centre[kept], np.sqrt(variance[kept])

    roots = np.sqrt(node_values(speeds))
    # Moving to the level of the nodes, not the sample, leaves the mean speed as it was.
    centre = centre + roots @ NODE_WEIGHTS - np.sqrt(speeds).mean()
    stretch = np.exp(widening + np.sqrt(scatter[kept]) / 2 * rng.standard_normal(kept.size))
    shape = np.outer(stretch, roots - roots @ NODE_WEIGHTS)
    level = centre + sd * rng.standard_normal(kept.size)

    years = np.array(request.years, float)
    totals = rng.multivariate_normal(0 * years, np.minimum.outer(years, years), kept.size)
    coming = level[:, None] + np.sqrt(a_year[kept])[:, None] * totals / years
    if of_period is not None:
        coming += (np.sqrt(of_period[kept]) * rng.standard_normal(kept.size))[:, None]
    return idata, Climate(
        np.maximum(level[:, None] + shape, 0) ** 2,
        np.maximum(coming[..., None] + shape[:, None], 0) ** 2,
        centre,
        sd,
        time_step(fit.wind),
    )


def _resampled(
    idata: xr.DataTree, log_weights: np.ndarray, rng: np.random.Generator
) -> tuple[xr.DataTree, np.ndarray]:
    """Resample each chain in order, so that repeats show as a loss of effective draws."""
    chains, draws = (idata["posterior"].sizes[dim] for dim in ("chain", "draw"))
    picks = np.array(
        [
            np.searchsorted(np.cumsum(softmax(row))[:-1], (np.arange(draws) + rng.random()) / draws)
            for row in log_weights.reshape(chains, draws)
        ]
    )
    indexer = xr.DataArray(picks, dims=("chain", "draw"))
    groups = {
        name: group.to_dataset().isel(draw=indexer).assign_coords(draw=np.arange(draws))
        for name, group in idata.children.items()
    }
    resampled = xr.DataTree.from_dict(groups)
    resampled.attrs.update(idata.attrs)
    return resampled, (picks + draws * np.arange(chains)[:, None]).ravel()
