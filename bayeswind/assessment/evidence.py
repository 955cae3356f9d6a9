"""What the data say of a site, and what they say once an expert's prior is added."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.reweighting import impose
from bayeswind.assessment.task import Site, Task
from bayeswind.assessment.unmeasured import scaled_to, unmeasured_site
from bayeswind.correction import routes
from bayeswind.correction.references import References
from bayeswind.errors import BayeswindWarning, DataWarning, SamplingWarning
from bayeswind.models.base import left_out
from bayeswind.priors.expert import ExpertPrior


@dataclass(frozen=True, eq=False)
class Evidence:
    """The part of an assessment that all priors on it share.

    `sampled` has the site's own change whatever the task says, and `draws` follows the task.
    """

    task: Task
    site: Site
    references: References
    sampled: Draws
    series: xr.DataArray | None = None
    weights: pd.Series | None = None
    warnings: tuple[BayeswindWarning, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def gather(cls, task: Task, site: Site, references: References, quick: bool = False) -> Self:
        """Fit the references unless that is done, and sample the site. No warning is issued."""
        notes: list[BayeswindWarning] = [DataWarning(n) for n in site.warnings + references.notes]
        if site.wind is None:
            found = unmeasured_site(references, task)
        else:
            references = references.fitted(task.model, task.sampler, site.wind)
            found = routes.site_posterior(
                site.daily, references, task.model, task.sampler, task.years, quick=quick
            )
            notes += found.warnings
            if (fit := references.fit) is not None:
                used = None if found.weights is None else found.weights.index
                notes += left_out(references.wind, fit, used)
                what = "the site's weather" if references.wind is None else "the references"
                notes += [SamplingWarning(f"Fit of {what}: {w}") for w in fit.warnings]
        draws = Draws.of(found, site.conversion, task.sampler)
        weights, said = as_weights(found.weights), site.notes + found.notes
        return cls(task, site, references, draws, found.series, weights, tuple(notes), said)

    @cached_property
    def draws(self) -> Draws:
        """The draws before any prior."""
        if self.task.site_change or self.sampled.climate.change is None:
            return self.sampled
        parameters = self.sampled.parameters.drop_vars("site_shifts", errors="ignore")
        climate = self.sampled.climate.as_it_stands()
        return dataclasses.replace(self.sampled, climate=climate, parameters=parameters)

    @cached_property
    def fitted(self) -> References:
        """The references with their fit, which a loaded result may have to make again."""
        return self.references.fitted(self.task.model, self.task.sampler, self.site.wind)

    def informed(
        self, prior: ExpertPrior, refit: bool | None = None
    ) -> tuple[Draws, dict[str, Any], list[BayeswindWarning]]:
        """Return the draws under a prior, how they were reached, and warnings not yet issued.

        `refit` is True for always, False for never, and None for when it is needed.
        """
        task, trouble = self.task, list[BayeswindWarning]()

        def tilted(tilt: routes.Tilt) -> Draws:
            found = routes.site_posterior(
                self.site.daily, self.fitted, task.model, task.sampler, task.years,
                tilt=tilt, site_change=task.site_change,
            )  # fmt: skip
            trouble.extend(w for w in found.warnings if isinstance(w, SamplingWarning))
            return Draws.of(found, self.site.conversion, task.sampler)

        draws = self.draws if self.draws.measured else scaled_to(self.draws, prior)
        again = None if refit is False else tilted
        draws, facts, notes = impose(draws, prior, task.sampler.rng("prior"), again, bool(refit))
        sampling = [SamplingWarning(f"Refit for the prior: {words}") for words in trouble]
        return draws, facts, [*notes, *(sampling if facts["refitted"] else [])]

    def series_at(self, level: np.ndarray) -> xr.DataArray | None:
        """Move and narrow the series' band to suit other draws of the level."""
        if self.series is None:
            return None
        series, old = self.series.transpose("time", "quantile"), self.sampled.climate.level
        root = np.sqrt(series.values)
        offset = root - root[:, [1]]
        squared = offset**2 + ndtri(series["quantile"].values) ** 2 * (level.var() - old.var())
        moved = root[:, [1]] + level.mean() - old.mean() + np.sign(offset) * squared.clip(0) ** 0.5
        measured = root[:, [0]] == root[:, [-1]]
        return series.copy(data=np.where(measured, series.values, moved.clip(0) ** 2))


def as_weights(weights: Any) -> pd.Series | None:
    """Label the references' weights one way, whether they come from a posterior or a file."""
    if weights is None:
        return None
    return pd.Series(weights, dtype=float, name="weight").rename(str).rename_axis("site")
