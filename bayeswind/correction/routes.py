"""The fast routes to the posterior of `site_model`.

Given its scales the model is normal. So only they are sampled, by NUTS or by importance, and all
else is drawn exactly.
"""

from collections.abc import Iterator, Sequence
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
    tilt : tuple of float, optional
        A mean and an sd in sqrt(m/s), which steer the draws toward an expert's prior. The posterior
        is multiplied by ``Normal(mean | level_mean, hypot(sd, level_sd))``; the caller divides.
    site_change : bool
        False leaves the site's own shifts out.
    """
    campaign = set_up(site, references, model)
    projection, rng = Projection(campaign, years), sampler.rng("site")
    prior = campaign.priors.get("site_shifts") if site_change else None
    candidates = np.zeros(1) if prior is None else prior.at(_SHIFT_SCORES)

    def tilted(solved: Conditional) -> np.ndarray:
        """Weigh each candidate for the shifts, in each draw."""
        assert tilt is not None
        mean, variance = (moment[:, None] for moment in projection.level(solved))
        variance = variance + tilt[1] ** 2 + candidates**2 * projection.steps[0, 0]
        scores = 0.0 if prior is None else _SHIFT_SCORES
        return -((tilt[0] - mean) ** 2 / variance + np.log(variance) + scores**2) / 2

    stats, trusted, effective = xr.Dataset(), False, 0.0
    with threadpool_limits(1):  # thousands of small products
        if quick or tilt:
            proposals = _QUICK_PROPOSALS if quick else 2 * sampler.total
            factor = tilt and (lambda solved: logsumexp(tilted(solved), axis=1))
            scales, solved, log_weights = importance.sample_scales(
                projection, proposals, rng, factor or None
            )
            effective = importance.effective_draws(log_weights)
            trusted = effective >= 0.1 * proposals
        if not trusted:
            scales, stats = _by_nuts(campaign, sampler)
            solved = projection.condition(scales)
            log_weights = logsumexp(tilted(solved), axis=1) if tilt else np.zeros(len(scales))
        rows = importance.resampled(log_weights, sampler.total)
        scales, solved = scales[rows], solved.take(rows)
        if tilt or prior is None:
            shifts = candidates[importance.picked(tilted(solved), rng) if tilt else 0 * rows]
        else:
            shifts = prior.at(ndtri(importance.stratified(sampler.total, rng)))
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
    today = site_posterior(site, references, model, sampler, quick=True).parameters
    campaign = set_up(site, references, model)
    scales = np.column_stack([today[name].values.ravel() for name in campaign.names])
    shifts = today.get("site_shifts", 0 * today["site_sigma"]).values.ravel()
    projection = Projection(campaign)
    line = campaign.offset + projection.condition(scales[::50]).mean.mean(axis=0)
    line[0] += (campaign.roots - campaign.design(campaign.days) @ line).mean()
    free = projection.seen
    free = np.r_[free[free > campaign.days[-1]], free[free < campaign.days[0]][::-1]]
    for count in more:
        days = np.r_[campaign.days, free[:count]]
        roots, order = np.r_[campaign.roots, campaign.design(free[:count]) @ line], days.argsort()
        longer = Projection(replace(campaign, days=days[order], roots=roots[order]))
        with threadpool_limits(1):
            climate = longer.draw(scales, shifts, longer.condition(scales), sampler.rng("plan"))[1]
        yield SitePosterior(climate, today, xr.Dataset())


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
