"""From checked data to posterior draws: the core that `assess`, `backtest` and studies share."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayeswind.assessment.draws import Draws
from bayeswind.assessment.reweighting import Tilt, impose
from bayeswind.assessment.unmeasured import scaled_to
from bayeswind.diagnostics.convergence import sampling_trouble
from bayeswind.errors import BayeswindWarning, SamplingWarning
from bayeswind.models.base import Fit, Model, SitePosterior, SiteRequest
from bayeswind.power.conversion import Conversion
from bayeswind.power.options import EnergyOptions, plan_conversion, with_variation
from bayeswind.priors.expert import ExpertPrior


class Informed(NamedTuple):
    """Draws under an expert's prior, how they were reached, and warnings not yet issued."""

    draws: Draws
    facts: dict[str, Any]
    warnings: list[BayeswindWarning]


@dataclass(frozen=True, eq=False)
class Problem:
    """One site to be assessed. `site` is None if it has no data."""

    model: Model
    site: xr.DataArray | None
    network: Fit | xr.DataArray | None
    request: SiteRequest

    @property
    def references(self) -> xr.DataArray | None:
        """The references as the model saw them."""
        return self.network.wind if isinstance(self.network, Fit) else self.network

    def posterior(self, **changes: Any) -> SitePosterior:
        """Run the model, maybe with changes to the request."""
        assert self.site is not None
        request = dataclasses.replace(self.request, **changes)
        return self.model.site_posterior(self.site, self.network, request)

    def trouble(self, posterior: SitePosterior) -> list[str]:
        """Describe what went wrong in sampling. A quick route may have no chains to check."""
        found = [str(w) for w in posterior.warnings if isinstance(w, SamplingWarning)]
        if not self.request.quick or "sample_stats" in posterior.idata:
            found += sampling_trouble(posterior.idata)
        return found

    def draws(self, posterior: SitePosterior, conversion: Conversion) -> Draws:
        """Join the model's answer with draws of the sources outside it."""
        scores = np.empty((len(posterior.climate.speeds), len(conversion.sources)))
        for column, source in zip(scores.T, conversion.sources, strict=True):
            # A stream for each source, so that adding one leaves the others' draws alone.
            rng = self.request.sampler.rng(f"{source.kind}: {source.name}")
            column[:] = rng.standard_normal(len(scores))
        tree = posterior.idata
        stats = tree["sample_stats"].to_dataset() if "sample_stats" in tree else xr.Dataset()
        parameters = tree["posterior"].to_dataset().transpose("chain", "draw", ...)
        return Draws(posterior.climate, conversion, scores, parameters, stats)

    def informed(self, draws: Draws, prior: ExpertPrior, refit: bool | None = None) -> Informed:
        """Impose a prior. `refit` is True for always, False for never, None for when needed."""
        trouble: list[str] = []

        def tilted(tilt: Tilt) -> Draws:
            posterior = self.posterior(tilt=tilt)
            trouble.extend(self.trouble(posterior))
            return self.draws(posterior, draws.conversion)

        if not draws.measured:
            draws = scaled_to(draws, prior)
        rng = self.request.sampler.rng("prior")
        result, facts, notes = impose(
            draws, prior, rng, None if refit is False else tilted, always_refit=bool(refit)
        )
        sampling = [SamplingWarning(f"Refit for the prior: {words}") for words in trouble]
        return Informed(result, facts, [*notes, *(sampling if facts["refitted"] else [])])


def site_draws(problem: Problem) -> tuple[Draws, list[str]]:
    """Return the draws that `assess` would, and any sampling trouble, without checks or tables."""
    options, posterior = EnergyOptions(), problem.posterior()
    conversion = plan_conversion(options, problem.site)[0]
    conversion = with_variation(conversion, options, problem.site, posterior.climate.step)
    return problem.draws(posterior, conversion), problem.trouble(posterior)
