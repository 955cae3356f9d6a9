"""An expert's prior, imposed on draws that were made under a flat prior on the level.

Given a draw's other parameters, the quantity q is a function of the level l. The prior on the
level is then p(q(l)) |dq/dl|, which gives q the expert's density p whatever those parameters are.
The level's likelihood is normal, so one integral over l gives the draw's weight and a new level.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr
from scipy.stats import norm

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.level_map import LevelMap
from bayeswind.correction.climate import LEVELS
from bayeswind.correction.importance import effective_draws, picked, resampled, stratified
from bayeswind.correction.routes import Tilt
from bayeswind.errors import InputError, PriorWarning
from bayeswind.priors.expert import ExpertPrior

CONFLICT_LEVEL = 0.05

_PRIOR_LEVELS = ndtr(np.array([-5, -3.8, *np.linspace(-3, 3, 13), 3.8, 5]))
_DATA_SCORES = np.array([-5.5, -4, *np.linspace(-3, 3, 9), 4, 5.5])
_BRIDGE = np.linspace(0, 1, 14)


class ConflictWarning(PriorWarning):
    """The prior and the data disagree."""


@dataclass(frozen=True, eq=False)
class Weighed:
    """Candidate levels by (draw, point), each with its logarithm of posterior mass."""

    draws: Draws
    prior: ExpertPrior
    levels: np.ndarray
    log_mass: np.ndarray

    @cached_property
    def log_weights(self) -> np.ndarray:
        """Logarithm of each draw's unnormalised weight."""
        return logsumexp(self.log_mass, axis=1)

    @property
    def effective_draws(self) -> float:
        """How many equally weighted draws these are worth (Kish's measure)."""
        return effective_draws(self.log_weights)

    @property
    def reliable(self) -> bool:
        """Whether enough draws share the weight."""
        return self.effective_draws >= max(len(self.draws) / 10, min(len(self.draws) / 2, 200))

    @property
    def log_score(self) -> float:
        """Logarithm of the data's probability under the prior, but for a term that all share.

        It holds only for draws that were not steered.
        """
        return float(logsumexp(self.log_weights) - np.log(len(self.draws)))

    def resampled(self, rng: np.random.Generator) -> Draws:
        """Return equally weighted draws, in their old order so that ArviZ sees any repeats."""
        index = resampled(self.log_weights, len(self.draws))
        point = picked(self.log_mass[index], rng)
        return LevelMap.of(self.draws, self.prior.quantity).move(index, self.levels[index, point])


def weigh(draws: Draws, prior: ExpertPrior, rng: np.random.Generator) -> Weighed:
    """Integrate over each draw's level, with one random point in each of some forty cells.

    The cells' edges follow the likelihood, the prior, and the stretch between them where the
    posterior lies in a conflict. Random points make the integral unbiased for any shape of prior.
    """
    table = LevelMap.of(draws, prior.quantity)
    mean, sd = draws.climate.level_mean[:, None], draws.climate.level_sd[:, None]
    quantiles = table.level(prior.ppf(_PRIOR_LEVELS))
    median = quantiles[:, [_PRIOR_LEVELS.size // 2]]
    edges = np.hstack([quantiles, mean + sd * _DATA_SCORES, mean + (median - mean) * _BRIDGE[1:-1]])
    edges = np.sort(np.clip(edges, LEVELS[0], LEVELS[-1]), axis=1)
    widths = np.diff(edges, axis=1)
    levels = edges[:, :-1] + widths * rng.random((len(draws), 1))

    value, slope = table.value(levels)
    with np.errstate(divide="ignore"):
        log_mass = prior.logpdf(value) + np.log(np.abs(slope) * widths)
    log_mass += norm.logpdf(levels, mean, sd)
    # Where the turbine cannot reach part of the prior, the rest stands for the whole.
    log_mass += (draws.log_weight - np.log(np.maximum(_reach(table, prior), 1e-3)))[:, None]
    return Weighed(draws, prior, levels, log_mass)


def impose(
    draws: Draws,
    prior: ExpertPrior,
    rng: np.random.Generator,
    refit: Callable[[Tilt], Draws] | None,
    always_refit: bool = False,
) -> tuple[Draws, dict[str, float | bool], list[PriorWarning]]:
    """Return the draws under the prior, how they were reached, and what the user should know.

    `refit` samples the site again with a tilt toward the prior. It is called if the weights are
    unreliable, or if `always_refit`.
    """
    table = LevelMap.of(draws, prior.quantity)
    notes = _reach_warnings(table, prior)
    if not draws.measured:
        level = table.level(prior.ppf(stratified(len(draws), rng))[:, None])[:, 0]
        facts = {"effective_draws": float(len(draws)), "refitted": False}
        return table.move(np.arange(len(draws)), level), facts, notes

    best = plain = weigh(draws, prior, rng)
    refitted = False
    if not best.reliable:
        steered = weigh(_steer_sources(draws, prior), prior, rng)
        best = steered if steered.effective_draws > best.effective_draws else best
    if refit is not None and (always_refit or not best.reliable):
        fresh = weigh(_refitted(best.draws, prior, refit), prior, rng)
        refitted = always_refit or fresh.effective_draws > best.effective_draws
        best = fresh if refitted else best
    if not best.effective_draws:
        raise InputError(f"The prior on {prior} allows no value that this site can have.")
    if not best.reliable:
        notes.append(
            PriorWarning(
                f"The prior leaves only {best.effective_draws:.0f} effective draws, so the "
                "interval is rough. Raise draws, or use prior.robust()."
            )
        )
    if (p_value := conflict_p_value(draws, prior)) < CONFLICT_LEVEL:
        chance = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
        notes.append(
            ConflictWarning(
                f"The prior and the data conflict ({chance}): the prior's median "
                f"{prior.quantity} is {prior.ppf(0.5):.4g} {prior.unit}, and the data alone give "
                f"{np.median(draws.values(prior.quantity)):.4g}. Check the prior's height and "
                "units; prior.robust() yields to the data."
            )
        )
    facts = {
        "p_value": p_value,
        "log_score": max(plain.log_score, -1e300),  # JSON has no infinity
        "effective_draws": best.effective_draws,
        "refitted": refitted,
    }
    return best.resampled(rng), facts, notes


def conflict_p_value(draws: Draws, prior: ExpertPrior) -> float:
    """Twice the chance that a value from the prior falls on the far side of one from the data."""
    below = float(prior.cdf(draws.values(prior.quantity)).mean())
    return 2 * min(below, 1 - below)


def _reach(table: LevelMap, prior: ExpertPrior) -> np.ndarray:
    least, most = table.limits
    return prior.cdf(most) - prior.cdf(least)


def _reach_warnings(table: LevelMap, prior: ExpertPrior) -> list[PriorWarning]:
    lost = 1 - _reach(table, prior).mean()
    least, most = (np.median(limit) for limit in table.limits)
    words = (
        f"{lost:.0%} of the prior on {prior.quantity} lies outside what any wind can give here "
        f"(about {least:.3g} to {most:.4g} {prior.unit})."
    )
    if lost > 0.5:
        raise InputError(f"{words} Check its unit, and the turbine.")
    # The vague part of a robust prior is meant to reach too far.
    allowed = 0.02 + float(prior.to_dict().get("robust", 0)) / 2
    return [PriorWarning(f"{words} That part is left out.")] if lost > allowed else []


def _as_normal(draws: Draws, prior: ExpertPrior) -> tuple[np.ndarray, float]:
    """Approximate the prior on the level: its centre in each draw, and its sd."""
    low, centre, high = LevelMap.of(draws, prior.quantity).level(prior.ppf(ndtr([-1, 0, 1]))).T
    return centre, float(np.median(high - low) / 2)


def _steer_sources(draws: Draws, prior: ExpertPrior) -> Draws:
    """Move the draws of shear, losses and the like toward the values that the prior favours.

    The data say nothing of them, so this needs no refit.
    """
    centre, spread = _as_normal(draws, prior)
    gap = centre - draws.climate.level_mean
    design = np.column_stack([np.ones(len(draws)), draws.scores])
    fitted = np.linalg.lstsq(design, gap)[0]
    effect = float(np.linalg.norm(fitted[1:]))
    if effect < 1e-9:
        return draws
    rest = np.var(gap - design @ fitted) + spread**2 + np.mean(draws.climate.level_sd**2)
    direction = fitted[1:] / effect
    old = draws.scores @ direction
    width = min(1, 1.3 * np.sqrt(rest / (rest + effect**2)))
    new = -fitted[0] * effect / (rest + effect**2) + width * old
    return draws.with_scores(draws.scores + np.outer(new - old, direction), (old**2 - new**2) / 2)


def _refitted(draws: Draws, prior: ExpertPrior, refit: Callable[[Tilt], Draws]) -> Draws:
    """Sample again with a tilt, keep these draws of the sources, and divide the tilt out."""
    centre, spread = _as_normal(draws, prior)
    mean, sd = float(centre.mean()), float(np.hypot(spread, centre.std()))
    fresh = refit((mean, sd))
    tilt = norm.logpdf(mean, fresh.climate.level_mean, np.hypot(sd, fresh.climate.level_sd))
    return dataclasses.replace(fresh, scores=draws.scores, log_weight=draws.log_weight - tilt)
