"""The fast routes to the posterior of `site_model`.

Given its scales the model is normal. So only they are sampled, by NUTS or by importance, and all
else is drawn exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp, ndtri
from threadpoolctl import threadpool_limits

from bayeswind.correction import importance, memory
from bayeswind.correction.campaign import SEASON_TERMS, Campaign, set_up
from bayeswind.correction.climate import Climate
from bayeswind.correction.projection import Conditional, Projection
from bayeswind.correction.references import References
from bayeswind.correction.scales import Prior
from bayeswind.diagnostics.convergence import sampling_trouble
from bayeswind.errors import BayeswindWarning, CoverageWarning, DataWarning, SamplingWarning
from bayeswind.models.base import SITE_PRIORS, Model
from bayeswind.models.sampling import Sampler, flat_draws, sample

Tilt = tuple[float, float]

_QUICK_PROPOSALS = 200
_ALONE = (
    "With no references, the interval rests on how much the wind usually varies with the seasons "
    "and between years. Long records nearby would narrow it."
)
_SHIFT_SCORES = np.linspace(-5, 7, 121)


@dataclass(frozen=True, eq=False)
class SitePosterior:
    """A site's climate, with what lies behind it.

    Attributes
    ----------
    climate : Climate
    parameters, stats : xarray.Dataset
        The site's own parameters and the sampler's statistics, by chain and draw.
    series : xarray.DataArray, (time, quantile), optional
        The site's reconstructed speeds in m/s, at the quantiles 0.025, 0.5 and 0.975.
    weights : pandas.Series, optional
        Each reference's share of the gain, by name.
    warnings : tuple of BayeswindWarning
        Not yet issued.
    notes : tuple of str
        Reasons for the interval's width.
    """

    climate: Climate
    parameters: xr.Dataset
    stats: xr.Dataset
    series: xr.DataArray | None = None
    weights: pd.Series | None = None
    warnings: tuple[BayeswindWarning, ...] = ()
    notes: tuple[str, ...] = ()


def site_posterior(
    site: xr.DataArray,
    references: References,
    model: Model,
    sampler: Sampler,
    years: tuple[int, ...] = (),
    *,
    quick: bool = False,
    tilt: Tilt | None = None,
    site_change: bool = True,
) -> SitePosterior:
    """Infer a site's climate from its daily means and fitted references.

    Parameters
    ----------
    site, references, model, sampler
    years : tuple of int
        Horizons of coming years, which start where the records end.
    quick : bool
        Sample by importance, unless its weights cannot be trusted, and skip the series.
        A tilt does that too, from more proposals.
    tilt : tuple of float, optional
        A mean and an sd in sqrt(m/s), which steer the draws toward an expert's prior. The posterior
        is multiplied by ``Normal(mean | level_mean, hypot(sd, level_sd))``; the caller divides.
    site_change : bool
        False leaves the site's own shifts out.
    """
    campaign = set_up(site, references, model)
    projection, rng = Projection(campaign, years), sampler.rng("site")
    prior = campaign.priors.get("site_shifts") if site_change else None
    with threadpool_limits(1):  # thousands of small products
        if tilt is None:
            scales, solved, stats = _scales(projection, sampler, rng, _QUICK_PROPOSALS * quick)
            shifts = _shifts(prior, sampler.total, rng)
        else:
            scales, solved, stats, shifts = _tilted(projection, sampler, rng, prior, tilt)
        coefficients, climate = projection.draw(scales, shifts, solved, sampler.rng("climate"))

    parameters = _parameters(campaign, scales, shifts, coefficients, sampler)
    warnings = _warnings(campaign, model)
    if stats:
        sampled = {"posterior": parameters[campaign.names], "sample_stats": stats}
        warnings += map(SamplingWarning, sampling_trouble(xr.DataTree.from_dict(sampled)))
    if references.wind is None:
        return SitePosterior(climate, parameters, stats, None, None, (*warnings,), (_ALONE,))
    weights = parameters["weights"].values.mean(axis=(0, 1))
    series = None if quick or tilt else projection.series(scales, shifts)
    notes = campaign.traits.notes if campaign.traits and model.drift else ()
    shares = pd.Series(weights / weights.sum(), parameters.indexes["reference"])
    return SitePosterior(climate, parameters, stats, series, shares, (*warnings,), notes)


def longer_campaigns(
    site: xr.DataArray, references: References, model: Model, sampler: Sampler, more: Sequence[int]
) -> Iterator[SitePosterior]:
    """Yield the posterior that each number of further days would give, with today's scales.

    Given the scales, its width does not depend on what those days will measure. They follow the
    campaign. Where the references end, they go back from its start, which adds as many seasons.
    """
    campaign = set_up(site, references, model)
    projection, rng = Projection(campaign), sampler.rng("site")
    with threadpool_limits(1):
        scales = _scales(projection, sampler, rng, _QUICK_PROPOSALS)[0]
    shifts = _shifts(campaign.priors.get("site_shifts"), sampler.total, rng)
    line = campaign.offset + projection.condition(scales[::50]).mean.mean(axis=0)
    line[0] += (campaign.roots - campaign.design(campaign.days) @ line).mean()
    free = projection.seen
    free = np.r_[free[free > campaign.days[-1]], free[free < campaign.days[0]][::-1]]
    for count in more:
        days = np.r_[campaign.days, free[:count]]
        roots, order = np.r_[campaign.roots, campaign.design(free[:count]) @ line], days.argsort()
        longer = Projection(replace(campaign, days=days[order], roots=roots[order]))
        with threadpool_limits(1):
            solved = longer.condition(scales)
            coefficients, climate = longer.draw(scales, shifts, solved, sampler.rng("plan"))
        parameters = _parameters(campaign, scales, shifts, coefficients, sampler)
        yield SitePosterior(climate, parameters, xr.Dataset())


def _scales(
    projection: Projection,
    sampler: Sampler,
    rng: np.random.Generator,
    proposals: int,
    log_factor: Callable[[Conditional], np.ndarray] | None = None,
) -> tuple[np.ndarray, Conditional, xr.Dataset]:
    """Draw the scales from their posterior times a factor, with their regressions and statistics.

    NUTS steps in if there are no `proposals` for importance sampling, or if too few of them count.
    """
    stats, trusted = xr.Dataset(), False
    if proposals:
        scales, solved, log_weights = importance.sample_scales(
            projection, proposals, rng, log_factor
        )
        trusted = importance.effective_draws(log_weights) >= 0.1 * proposals
    if not trusted:
        scales, stats = _by_nuts(projection.campaign, sampler)
        solved = projection.condition(scales)
        log_weights = np.zeros(len(scales)) if log_factor is None else log_factor(solved)
    rows = importance.resampled(log_weights, sampler.total)
    return scales[rows], solved.take(rows), stats


def _shifts(prior: Prior | None, count: int, rng: np.random.Generator) -> np.ndarray:
    return np.zeros(count) if prior is None else prior.at(ndtri(importance.stratified(count, rng)))


def _tilted(
    projection: Projection,
    sampler: Sampler,
    rng: np.random.Generator,
    prior: Prior | None,
    tilt: Tilt,
) -> tuple[np.ndarray, Conditional, xr.Dataset, np.ndarray]:
    """Return what `_scales` does, and the shifts. A tilt tells of them, though no campaign does."""
    scores = np.zeros(1) if prior is None else _SHIFT_SCORES
    candidates = scores if prior is None else prior.at(scores)

    def log_weights(solved: Conditional) -> np.ndarray:
        """Weigh each candidate for the shifts, in each draw."""
        mean, variance = (moment[:, None] for moment in projection.level(solved))
        variance = variance + tilt[1] ** 2 + candidates**2 * projection.steps[0, 0]
        return -((tilt[0] - mean) ** 2 / variance + np.log(variance) + scores**2) / 2

    scales, solved, stats = _scales(
        projection, sampler, rng, 2 * sampler.total, lambda x: logsumexp(log_weights(x), axis=1)
    )
    return scales, solved, stats, candidates[importance.picked(log_weights(solved), rng)]


def _by_nuts(campaign: Campaign, sampler: Sampler) -> tuple[np.ndarray, xr.Dataset]:
    from bayeswind.correction.marginal import marginal_model

    model, start = marginal_model(campaign, importance.laplace(campaign)[0])
    replaced = "tables" in model.named_vars
    idata = sample(
        model,
        # A few scales, started at their mode, need little tuning.
        sampler
        if replaced
        else replace(sampler, tune=max(sampler.tune // 4, min(sampler.tune, 100))),
        key=("site", campaign.drift),
        starts=[{"point": start}],
        label="the site",
        target_accept=0.98 if replaced else 0.85,
    )
    return flat_draws(idata, "scales"), idata["sample_stats"].to_dataset()


def _parameters(
    campaign: Campaign,
    scales: np.ndarray,
    shifts: np.ndarray,
    coefficients: np.ndarray,
    sampler: Sampler,
) -> xr.Dataset:
    """Label the draws as `site_model` does. A family of few sites adds its fit's parameters."""
    references, errors = campaign.references, campaign.kernel_parameters(scales)[0]
    values = dict(zip(campaign.priors, [*scales.T, shifts], strict=False))
    values["site_sigma"] = np.sqrt(errors[:, memory.WEATHER].sum(axis=1))
    values["site_phi"] = (errors * memory.COEFFICIENTS)[:, memory.WEATHER].sum(axis=1)
    values["site_phi"] /= values["site_sigma"] ** 2
    values["site_season"] = coefficients[:, campaign.slopes.stop :]
    grid = {"chain": sampler.chains, "draw": sampler.draws}
    coords: dict[str, Any] = {dim: np.arange(count) for dim, count in grid.items()}
    coords["harmonic"] = list(SEASON_TERMS)
    if references.wind is not None:
        values["weights"] = coefficients[:, campaign.slopes] @ campaign.patterns.T
        values["gain"] = values["weights"].sum(axis=1)
        coords["reference"] = references.used["site"].values
    last = {"site_season": ["harmonic"], "weights": ["reference"]}
    variables = {
        name: ([*grid, *last.get(name, [])], draws.reshape(*grid.values(), *draws.shape[1:]))
        for name, draws in values.items()
    }
    found = xr.Dataset(variables, coords)
    if references.fit is not None and not references.fit.model.needs_references:
        own = references.fit.idata["posterior"].to_dataset().drop_vars(list(grid))
        rows = {dim: np.arange(n) % own.sizes[dim] for dim, n in grid.items()}
        found = found.merge(own.isel(rows), compat="override")
    return found


def _warnings(campaign: Campaign, model: Model) -> list[BayeswindWarning]:
    name, found = type(model).__name__, list[BayeswindWarning]()
    if not model.drift:
        found.append(
            CoverageWarning(
                f"With drift=False, {name} lets neither the site nor the references drift. On real "
                "stations its intervals are then far too narrow. Leave drift on for a decision."
            )
        )
    if idle := [n for n in model.priors if n in SITE_PRIORS and n not in campaign.priors]:
        words = f"with these options and data, a site has no such parameter under {name}."
        found.append(DataWarning(f"The prior for {', '.join(idle)} had no effect: {words}"))
    return found
