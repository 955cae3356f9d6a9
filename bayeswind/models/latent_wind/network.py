"""A fitted network as predictors for a new site: computed once, whatever the site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeswind.data.transforms import YEAR_DAYS
from bayeswind.kernels.kalman.system import System
from bayeswind.models.latent_wind.design import Design
from bayeswind.models.latent_wind.structure import system

_COMPLETIONS = 24
# A site departs from the references at least by this share of their spread, in its season and its
# response to the regional wind. Reanalysis nodes differ far less among themselves than from a mast.
_LEAST_DEPARTURE = 0.1


@dataclass(frozen=True, eq=False)
class Network:
    """Predictors over the references' period, on the transformed scale.

    Their columns are a one, the references, the seasonal terms and the smoothed regional wind,
    whose lead, current and lagged values are mixed to be uncorrelated, the slowest mixture last.
    All but the first are centred on the period.

    Attributes
    ----------
    span : Design
    step : pandas.Timedelta
    system : System
        At the posterior mean.
    predictors : ndarray, (time, predictor)
        With the gaps at their smoothed means.
    completed : ndarray, (time, predictor)
        With the gaps drawn instead, so that they vary as much as measured values. They give the
        shape of a site's distribution, so the last column, which acts on means alone, is zero.
    gap_errors : ndarray, (completion, predictor)
        Draws of the error that the gaps leave in the predictors' means.
    departures : ndarray
        Prior sds of the coefficients of the seasonal terms and the regional wind.
    centre, mixing : ndarray
        What was subtracted from the predictors, and the map from states to their last columns.
    last_states : ndarray, (completion, state)
    means : ndarray, (draw, site)
        Posterior draws of the references' means.
    """

    span: Design
    step: pd.Timedelta
    system: System
    predictors: np.ndarray
    completed: np.ndarray
    gap_errors: np.ndarray
    departures: np.ndarray
    centre: np.ndarray
    mixing: np.ndarray
    last_states: np.ndarray
    means: np.ndarray

    def steps_in(self, years: np.ndarray) -> np.ndarray:
        """Count the steps in some years, in the calendar months that the references cover."""
        year = pd.Timedelta(days=YEAR_DAYS) / self.step * len(self.span.months) / 12
        return np.ceil(years * year).astype(int)

    def future_means(self, steps: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the predictors' means over increasing horizons: (draw, horizon, predictor)."""
        states = self.system.draw_means(rng.choice(self.last_states, draws), steps.tolist(), rng)
        year = pd.date_range("2001-01-01", "2001-12-31 23:00", freq="h")
        terms = self.span.regressors(year[year.month.isin(self.span.months)]).mean(axis=0)
        noise = running_means(steps, (draws, len(self.span.sites)), rng)
        references = (
            rng.choice(self.means, draws)[:, None]
            + self.system.coefficients[:, 1:] @ terms[1:]
            + states @ self.system.loadings.T
            + noise @ np.linalg.cholesky(self.system.noise_cov).T
        )
        terms = np.broadcast_to(terms, (draws, len(steps), len(terms)))
        return _predictors(references, terms, states @ self.mixing) - self.centre


def running_means(
    steps: np.ndarray, shape: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """Draw the means of the first `steps` values of white noise: (draw, horizon, series)."""
    pieces = rng.standard_normal((shape[0], len(steps), shape[1]))
    return np.cumsum(pieces * np.sqrt(np.diff(steps, prepend=0))[:, None], axis=1) / steps[:, None]


def _predictors(references: np.ndarray, terms: np.ndarray, regional: np.ndarray) -> np.ndarray:
    return np.concatenate([terms[..., :1], references, terms[..., 1:], regional], axis=-1)


def summarise_network(span: Design, step: pd.Timedelta, draws: tuple[np.ndarray, ...]) -> Network:
    """Smooth the references; `draws` are posterior draws of the arguments of `system`."""
    mean = system(*(values.mean(axis=0) for values in draws))
    smoothed, missing = mean.smooth(span.record), np.isnan(span.values)
    references = span.values.copy()
    references[missing] = smoothed.filled + span.level[missing]

    values, vectors = np.linalg.eigh(mean.start_cov)
    mixing = vectors / np.sqrt(values)
    terms, regional = span.regressors(span.times), smoothed.states @ mixing
    predictors = _predictors(references, terms, regional)
    centre = np.r_[0, predictors[:, 1:].mean(axis=0)]

    # These draws are part of the fit, so they do not depend on any site's seed.
    rng, errors, last = np.random.default_rng(0), [], []
    for k in rng.integers(len(draws[0]), size=_COMPLETIONS):
        states, completed = system(*(values[k] for values in draws)).draw_given(span.record, rng)
        completed += span.level
        errors.append(np.r_[0, (completed - references).mean(axis=0), 0 * terms[0, 1:], 0, 0, 0])
        last.append(states[-1])

    # The site is expected to differ from the references as they differ from each other.
    own = np.hstack([mean.coefficients[:, 1:], mean.loadings @ vectors * np.sqrt(values)])
    between = own.var(axis=0, ddof=1) if len(own) > 1 else np.zeros(own.shape[1])
    least = _LEAST_DEPARTURE * np.nanstd(span.values, axis=0).mean()
    shaping = _predictors(completed, terms, regional) - centre
    shaping[:, -1] = 0
    return Network(
        span=span,
        step=step,
        system=mean,
        predictors=predictors - centre,
        completed=shaping,
        gap_errors=np.array(errors),
        departures=np.sqrt(between + least**2),
        centre=centre,
        mixing=mixing,
        last_states=np.array(last),
        means=draws[2][:, :, 0],
    )
