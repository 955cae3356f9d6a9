"""The main job: a site's long-term wind and power from a short record."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

import xarray as xr

from bayeswind.assessment import inputs
from bayeswind.assessment.evidence import Evidence, as_weights
from bayeswind.assessment.inference import Problem
from bayeswind.assessment.result import Assessment, PriorLike, conclude, issue
from bayeswind.assessment.unmeasured import unmeasured_site
from bayeswind.data import cleaning
from bayeswind.data.alignment import mismatches
from bayeswind.data.grid import daily_means
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.convergence import sampling_trouble
from bayeswind.diagnostics.records import record_warnings
from bayeswind.errors import BayeswindWarning, DataWarning, InputError, SamplingWarning
from bayeswind.longterm.mast_energy import with_mast
from bayeswind.longterm.records import Records
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model, SiteRequest, left_out
from bayeswind.power.conversion import Conversion
from bayeswind.power.options import EnergyOptions, plan_conversion, with_variation
from bayeswind.power.turbine import Turbine
from bayeswind.priors.expert import ExpertPrior

YEARS = (1, 10, 20)


def assess(
    site: WindLike | Mast | None,
    references: WindLike | Fit | None = None,
    *,
    model: Model | None = None,
    prior: PriorLike | None = None,
    turbine: Turbine | str | PathLike[str] | None = None,
    hub_height: float | None = None,
    years: int | Sequence[int] = YEARS,
    seed: int | None = None,
    height: float | None = None,
    shear: Any = None,
    roughness: Any = None,
    air_density: float | None = None,
    elevation: float | None = None,
    temperature: float | None = None,
    variation: Any = None,
    losses: Any = None,
    speed_uncertainty: Any = None,
    energy_uncertainty: Any = None,
    clean: bool = True,
    exclude: cleaning.Periods | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    progress: bool = False,
) -> Assessment:
    """Infer a site's long-term wind and power from a short record and nearby references.

    An *uncertain* argument below is a number, a ``(mean, sd)`` pair, or a SciPy or PreliZ
    distribution.

    Parameters
    ----------
    site : DataArray, DataFrame, Series, Mast or None
        At least 14 days of speeds in m/s, at a step of a day or less; gaps are fine. Several
        columns with a `height` each are one mast: the one nearest the hub is assessed, and all
        give the shear. A mast from `read_mast` also gives shear by sector and the air's density.
        None needs a `prior`, and shows what that prior implies.
    references : DataArray, DataFrame, Series or Fit, optional
        Long records nearby, or a model's fit of them, which then serves many sites. Only the
        models of one site do without.
    model : Model, optional
        By default `WeatherDrift`, or the model of a fit.
    prior : ExpertPrior, statement or path, optional
        An opinion of a quantity as it is reported: at hub height, and net of losses.
    turbine : Turbine, name or path, optional
        Adds `mean_power`, `annual_energy` and `capacity_factor`.
    hub_height : float, optional
        The height of all results in metres; by default the turbine's, or else the anemometer's.
    years : int or sequence of int
        Horizons of the ``future_`` quantities.
    seed : int, optional
        The same seed gives the same result.
    height : float, optional
        The anemometer's height in metres, if the site's data do not carry it.
    shear : uncertain, or wind data at several heights, optional
        The power law's exponent. By default it is fitted to the site's heights if it has several,
        and is otherwise 1/7 ± 0.06, with a warning.
    roughness : uncertain, wind data at several heights, or "mast", optional
        The roughness length in metres, to use the log law; "mast" fits it to the site's heights.
    air_density : float, optional
        In kg/m³; by default what a mast measured, or else 1.225.
    elevation, temperature : float, optional
        In place of `air_density`: the hub's metres above sea level, and its mean °C.
    variation : uncertain or "paper", optional
        The variance of speeds within one step of the model, over their mean, in m/s. By default
        it is learnt from the site's finer values, or is about 0.5 for daily data. "paper" gives
        power density by Haslett and Raftery's formula.
    losses : uncertain, or a mapping of names to them, optional
        Shares of the turbine's output that are lost, such as ``{"wakes": (0.08, 0.02)}``.
    speed_uncertainty, energy_uncertainty : float, or a mapping of names to them, optional
        Relative sds from outside the model, such as ``{"anemometer": 0.02}``.
    clean : bool
        Drop impossible speeds and stuck runs, with a warning.
    exclude : DataFrame, path, or (start, end) pairs, optional
        Periods to leave out of the site's record.
    draws, tune, chains : int, optional
        Kept and warm-up draws of each chain, and the number of chains.
    progress : bool
        Report compiling and sampling on standard error.

    Returns
    -------
    Assessment

    Raises
    ------
    InputError
        If the site is constant, is among its references, or shares under 14 days with them.
    """
    model = inputs.chosen_model(model, references)
    sampler = model.sampler(seed=seed, draws=draws, tune=tune, chains=chains, progress=progress)
    energy = EnergyOptions(
        turbine=turbine,
        hub_height=hub_height,
        height=height,
        shear=shear,
        roughness=roughness,
        air_density=air_density,
        elevation=elevation,
        temperature=temperature,
        variation=variation,
        losses=losses,
        speed_uncertainty=speed_uncertainty,
        energy_uncertainty=energy_uncertainty,
    )
    task = Task(model, SiteRequest(sampler, inputs.checked_years(years)), energy, clean, exclude)
    long_term = task.references(references)
    campaign = task.campaign(site, long_term, inputs.checked_prior(prior))
    if campaign.site is not None:
        long_term = task.fitted(long_term)
    result, notes = task.finish(campaign, long_term)
    issue(notes)
    return result


class References(NamedTuple):
    """Cleaned references, the model's work on them once it is done, and what cleaning found."""

    wind: xr.DataArray | None
    network: Fit | xr.DataArray | None
    notes: tuple[str, ...] = ()


class Campaign(NamedTuple):
    """A site that has passed its checks. `site` is None if it has no data."""

    site: xr.DataArray | None
    conversion: Conversion
    prior: ExpertPrior | None
    notes: tuple[str, ...]
    records: Records
    asked: tuple[str, ...] = ()  # notes of what the user asked for, which are no warnings


@dataclass(frozen=True, eq=False)
class Task:
    """The steps of an assessment, with the settings that all sites share. None issues a warning."""

    model: Model
    request: SiteRequest
    energy: EnergyOptions
    clean: bool
    exclude: cleaning.Periods | None

    def references(self, given: Any) -> References:
        """Check and clean the references."""
        if given is None:
            return References(None, None)
        if isinstance(given, Fit):
            return References(given.wind, given)
        if isinstance(given, Assessment):
            raise InputError("references is an assessment. Give its .network or .references.")
        wind, notes = cleaning.clean(as_wind(given), faults=self.clean)
        return References(wind, None, tuple(notes))

    def campaign(self, given: Any, references: References, prior: ExpertPrior | None) -> Campaign:
        """Check and clean a site, and settle how its speeds become energy."""
        columns = inputs.site_columns(given)
        notes: list[str] = []
        asked: list[str] = []
        site = heights = mast = None
        if columns is None and prior is None:
            raise InputError("The site has no speeds. Give some, or a prior to stand alone.")
        if columns is not None:
            if references.wind is None and self.model.needs_references:
                raise InputError(
                    f"{type(self.model).__name__} needs references: long records from nearby."
                )
            columns, asked, notes = inputs.leave_out(columns, self.exclude)
            columns, faults = cleaning.clean(columns, faults=self.clean)
            notes += faults
            site = inputs.main_column(columns, self.energy)
            heights = columns if columns.sizes["site"] > 1 else None
            if isinstance(given, Mast):
                mast, notes = given.with_wind(columns), [*given.warnings, *notes]
                site, heights = mast.as_site(site)
            inputs.check_site(site, references.wind)
        elif given is not None:
            notes.append("The site has no speeds, so the result shows the prior alone.")
        conversion, assumed = plan_conversion(self.energy, site, heights)
        records = Records.of(site, mast, references.wind)
        if site is not None and mast is not None:
            conversion = with_mast(conversion, self.energy, mast, site, references.wind)
        if prior is not None and prior.quantity not in conversion.quantities:
            raise InputError(f"A prior on {prior.quantity} needs a turbine. Give turbine.")
        if site is not None and references.wind is not None:
            notes += mismatches(site, references.wind)
            notes += record_warnings(daily_means(site), daily_means(references.wind))
        return Campaign(site, conversion, prior, (*notes, *assumed), records, tuple(asked))

    def fitted(self, references: References) -> References:
        """Do the model's work on the references, unless it is done."""
        if references.wind is None or references.network is not None:
            return references
        network = self.model.fit_references(references.wind, self.request.sampler)
        return references._replace(network=network)

    def finish(
        self, campaign: Campaign, references: References
    ) -> tuple[Assessment, list[BayeswindWarning]]:
        """Sample the site, and return the result with its warnings."""
        site, network = campaign.site, references.network
        seen = references.wind if network is None else network
        problem = Problem(self.model, site, seen, self.request)
        notes: list[BayeswindWarning] = [DataWarning(n) for n in campaign.notes + references.notes]
        if site is None:
            posterior = unmeasured_site(references.wind, self.request)
        else:
            posterior = problem.posterior()
            notes += posterior.warnings
            if isinstance(network, Fit) and references.wind is not None:
                notes += left_out(references.wind, network)
                notes += [SamplingWarning(f"Fit of the references: {w}") for w in network.warnings]
            notes += [SamplingWarning(w) for w in sampling_trouble(posterior.idata)]
        conversion = with_variation(campaign.conversion, self.energy, site, posterior.climate.step)
        evidence = Evidence(
            problem,
            problem.draws(posterior, conversion),
            posterior.series,
            None if posterior.weights is None else as_weights(posterior.weights),
            tuple(map(str, notes)),
            campaign.records,
            campaign.asked,
        )
        result, prior_notes = conclude(evidence, campaign.prior)
        return result, notes + prior_notes
