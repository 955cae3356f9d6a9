"""The site model as a plain PyMC model. This is the definition that `routes` implements."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtr

from bayeswind.correction import importance, memory
from bayeswind.correction.campaign import SEASON_TERMS, Campaign
from bayeswind.correction.climate import LEVELS, NODE_WEIGHTS, STRAIGHT_ROOTS
from bayeswind.correction.marginal import interpolated
from bayeswind.correction.projection import Projection
from bayeswind.correction.scales import SCORES, Prior
from bayeswind.data.transforms import harmonics
from bayeswind.models.base import Model
from bayeswind.models.parameters import positive
from bayeswind.ops.campaign import CampaignSeries
from bayeswind.power.conversion import Conversion, Factors
from bayeswind.power.uncertain import at_scores
from bayeswind.power.variation import MEAN_GRID
from bayeswind.priors.expert import ExpertPrior

_LOG_VARIATIONS = np.linspace(-6, 3, 91)


def plain_model(
    campaign: Campaign,
    model: Model,
    conversion: Conversion,
    prior: ExpertPrior | None = None,
    site_change: bool = True,
) -> pm.Model:
    """Build the model that `bayeswind.site_model` describes."""
    projection, count = Projection(campaign), len(campaign.patterns)
    names = campaign.priors if site_change else campaign.names

    def regressors(days: np.ndarray) -> np.ndarray:
        return np.hstack([campaign.signal(days), harmonics(campaign.dates(days), 2)])

    anomalies = regressors(campaign.days) - regressors(projection.covered).mean(axis=0)
    with pm.Model(
        coords={"time": campaign.dates(campaign.days), "harmonic": SEASON_TERMS}
    ) as built:
        scales = {name: _scale(name, campaign.priors[name], model) for name in names}
        season = pt.zeros(len(SEASON_TERMS))
        if "season_spread" in scales:
            sds = scales["season_spread"] * np.array(list(SEASON_TERMS.values()))
            season = sds * pm.Normal("season_scores", dims="harmonic")
        slopes = pm.Deterministic("site_season", season, dims="harmonic")
        if count:
            slopes = pt.concatenate([_weights(campaign, scales), slopes])
        errors = sum(scales[name] ** 2 * part for name, part in campaign.components.items())

        # Days spread about the level as the regressors and the errors do, in one fixed shape.
        variance = (slopes[:, None] * np.cov(regressors(projection.seen).T) * slopes).sum()
        spread = pt.sqrt(variance + (errors * projection.within).sum()) * _shape(projection)
        quantity = _quantities(conversion, spread)
        if prior is None:
            level = pm.Uniform("level", LEVELS[0], LEVELS[-1])
        else:
            level = pm.Deterministic("level", _expert_level(prior, quantity))
        for name in conversion.quantities:
            pm.Deterministic(name, quantity(name, level))

        period = projection.periods[:1]
        link = (memory.with_means(campaign.days, period)[:, 0] * errors).sum(axis=1)
        common = (memory.between_means(period)[0, 0] * errors).sum() + projection.gap_variance
        common += scales.get("site_shifts", 0.0) ** 2 * projection.steps[0, 0] + 1e-10
        CampaignSeries(
            "root_speed", level + (anomalies * slopes).sum(axis=1), errors, link, common,
            memory.decay(campaign.days), campaign.extra, observed=campaign.roots, dims="time",
        )  # fmt: skip
    return built


def _scale(name: str, prior: Prior, model: Model) -> Any:
    """Add a scale to the open model, with its default prior or the user's."""
    if name in model.priors or np.isinf(prior.cut):
        return positive(model.priors, name, prior.log_median, prior.log_sd)
    top = np.exp(prior.log_median + prior.cut * prior.log_sd)
    return pm.Truncated(name, pm.LogNormal.dist(prior.log_median, prior.log_sd), 0, top)


def _weights(campaign: Campaign, scales: dict[str, Any]) -> Any:
    """Add the gain and the references' weights to the open model."""
    model, (first, *departures) = pm.modelcontext(None), campaign.patterns.T
    model.add_coord("reference", campaign.references.used["site"].values)
    if "gain_spread" in scales:
        weights = first * pm.Normal("gain", campaign.offset[1], scales["gain_spread"])
    else:
        weights = first * pm.Deterministic("gain", pt.constant(campaign.offset[1], dtype="float64"))
    if departures:
        model.add_coord("pattern", np.arange(len(departures)))
        scores = scales["weight_spread"] * pm.Normal("weight_scores", dims="pattern")
        weights += (campaign.patterns[:, 1:] * scores).sum(axis=1)
    return pm.Deterministic("weights", weights, dims="reference")


def _shape(projection: Projection) -> np.ndarray:
    """Return the standardised nodes of the site's root speeds, at the scales' mode."""
    campaign = projection.campaign
    mode = importance.scales_at(campaign, importance.laplace(campaign)[0])[None].repeat(24, 0)
    coefficients = projection.condition(mode).mean + campaign.offset
    noise = campaign.kernel_parameters(mode)[0] @ projection.within
    return projection.shapes(coefficients, noise, np.random.default_rng(0))[:, 0].mean(axis=0)


def _quantities(conversion: Conversion, spread: Any) -> Callable[[str, Any], Any]:
    """Add the outside sources to the open model. Return a quantity's graph for any levels.

    The conversion enters through tables of itself, so the step to power is not written twice.
    """
    sources, count = conversion.sources, len(conversion.sources)
    pm.modelcontext(None).add_coord("source", [source.name for source in sources])
    scores = pm.Normal("source_scores", dims="source")
    for k, source in enumerate(sources):
        if source.kind in ("shear", "roughness") and np.ptp(source.table) > 0:
            table = at_scores(source.table, SCORES)
            pm.Deterministic(source.kind, interpolated(scores[k], SCORES, table))

    # Each factor is a product over the sources, so its logarithm is a sum of one table for each.
    alone = conversion.factors(np.kron(np.eye(count), SCORES[:, None]))
    varies = alone.variation is not None
    logs = np.log(np.array(alone[: 3 + varies])).reshape(-1, count, len(SCORES))
    middle, rows = logs[:, :1, len(SCORES) // 2], np.indices(logs.shape[:2])
    factors = pt.exp(
        middle[:, 0] + (interpolated(scores, SCORES, logs, *rows) - middle).sum(axis=1)
    )
    speed, cube, energy, variation = (factors[min(k, len(logs) - 1)] for k in range(4))

    def quantity(name: str, level: Any) -> Any:
        speeds = pt.maximum(pt.shape_padright(level) + spread, 0) ** 2
        if name == "mean_speed":
            return speed * (speeds * NODE_WEIGHTS).sum(axis=-1)
        ones, grid = np.ones(len(_LOG_VARIATIONS)), np.tile(MEAN_GRID, (len(_LOG_VARIATIONS), 1))
        unit = Factors(ones, ones, ones, np.exp(_LOG_VARIATIONS) if varies else None)
        table = conversion.step_means(name, grid, unit)
        raised, factor = (1.0, speed**3 * cube) if name == "power_density" else (speed, energy)
        place = pt.clip(pt.log(variation * raised), *_LOG_VARIATIONS[[0, -1]])
        curve = interpolated(place, _LOG_VARIATIONS, table.T, slice(None))
        return factor * (interpolated(speeds * raised, MEAN_GRID, curve) * NODE_WEIGHTS).sum(
            axis=-1
        )

    return quantity


def _expert_level(prior: ExpertPrior, quantity: Callable[[str, Any], Any]) -> Any:
    """Draw the quantity from the expert's prior, and return the lowest level that gives it."""
    stated = np.log(np.maximum(prior.ppf(ndtr(SCORES)), 1e-12))
    root = STRAIGHT_ROOTS[prior.quantity]
    wanted = pt.exp(interpolated(pm.Normal("expert_score"), SCORES, stated) / root)
    table = (quantity(prior.quantity, LEVELS) + 1e-9) ** (1 / root)
    below = (table < wanted) & (np.arange(len(LEVELS)) < pt.argmax(table))
    cell = pt.maximum(below.sum() - 1, 0)
    share = pt.clip((wanted - table[cell]) / (table[cell + 1] - table[cell]), 0, 1)
    return LEVELS[1] * (cell + share)
