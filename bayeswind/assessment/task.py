"""An assessment's settings, and the checks that its inputs pass before anything slow starts."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayeswind.assessment import inputs
from bayeswind.correction.campaign import set_up
from bayeswind.correction.references import References
from bayeswind.data import cleaning
from bayeswind.data.alignment import mismatches
from bayeswind.data.grid import DAY, daily_means, time_step
from bayeswind.diagnostics.records import record_warnings
from bayeswind.errors import InputError
from bayeswind.longterm.mast_energy import with_mast
from bayeswind.longterm.records import Records
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model
from bayeswind.models.sampling import Sampler, checked_switch
from bayeswind.power.conversion import Conversion
from bayeswind.power.options import EnergyOptions, plan_conversion, with_variation
from bayeswind.priors.expert import ExpertPrior

YEARS = (1, 10, 20)


@dataclass(frozen=True, eq=False)
class Site:
    """A site that has passed its checks. `wind` is None if it has no data."""

    wind: xr.DataArray | None
    conversion: Conversion
    records: Records = field(default_factory=Records)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def daily(self) -> xr.DataArray:
        """Its daily means in m/s."""
        if self.wind is None:
            raise InputError("This needs measurements at the site, and there are none.")
        return daily_means(self.wind)


@dataclass(frozen=True, eq=False)
class Task:
    """The settings that all sites of one call share; `assess` documents them."""

    model: Model
    sampler: Sampler
    years: tuple[int, ...] = YEARS
    site_change: bool = True
    clean: bool = True
    exclude: cleaning.Periods | None = None
    energy: EnergyOptions = field(default_factory=EnergyOptions)

    @classmethod
    def of(cls, references: Any, model: Any = None, years: Any = YEARS, **options: Any) -> Self:
        """Check and sort the keyword arguments of `assess`."""
        model = inputs.chosen_model(model, references)
        sampling = {n: options.pop(n) for n in Sampler.__dataclass_fields__ if n in options}
        sampler = model.sampler(**sampling)
        own = {n: options.pop(n) for n in ("site_change", "clean", "exclude") if n in options}
        checked_switch("site_change", own.get("site_change", True))
        if unknown := sorted(set(options) - set(EnergyOptions.__dataclass_fields__)):
            raise InputError(f"There is no argument {unknown[0]!r}. See those of assess.")
        energy = EnergyOptions(**options)
        return cls(model, sampler, inputs.checked_years(years), energy=energy, **own)

    def references(self, given: Any) -> References:
        """Check and clean the references."""
        if given is None or isinstance(given, Fit):
            return References(None) if given is None else References.of(given)
        if hasattr(given, "network"):
            raise InputError("references is an assessment. Give its .network or .references.")
        wind, notes = cleaning.clean(given, faults=self.clean)
        return References(wind, None, tuple(notes))

    def site(self, given: Any, references: References, prior: ExpertPrior | None) -> Site:
        """Check and clean a site, and settle how its speeds become energy."""
        columns, asked, notes = inputs.site_columns(given), list[str](), list[str]()
        wind = heights = mast = None
        if columns is None and prior is None:
            raise InputError("The site has no speeds. Give some, or a prior to stand alone.")
        if columns is not None:
            if references.wind is None and self.model.needs_references:
                name = type(self.model).__name__
                raise InputError(f"{name} needs references: long records from nearby.")
            columns, asked, notes = inputs.leave_out(columns, self.exclude)
            columns, faults = cleaning.without_bad(columns, faults=self.clean)
            notes += faults
            wind = inputs.main_column(columns, self.energy)
            heights = columns if columns.sizes["site"] > 1 else None
            if isinstance(given, Mast):
                mast, notes = given.with_wind(columns), [*given.warnings, *notes]
                wind, heights = mast.as_site(wind)
            daily = daily_means(wind)
            inputs.check_site(wind, daily, references)
            if references.wind is not None:
                notes += mismatches(wind, references.wind)
                notes += record_warnings(daily, references.daily)
        elif given is not None:
            notes.append("The site has no speeds, so the result shows the prior alone.")
        conversion, assumed = plan_conversion(self.energy, wind, heights)
        if wind is not None and mast is not None:
            conversion = with_mast(conversion, self.energy, mast, wind, references.wind)
        if prior is not None and prior.quantity not in conversion.quantities:
            raise InputError(f"A prior on {prior.quantity} needs a turbine. Give turbine.")
        conversion = self._within_days(conversion, wind, references)
        records = Records.of(wind, mast, references.wind)
        site = Site(wind, conversion, records, (*notes, *assumed), tuple(asked))
        vars(site).update({} if wind is None else {"daily": daily})
        return site

    def plain_model(self, site: Site, fitted: References, prior: ExpertPrior | None) -> Any:
        """Build a site's PyMC model. Only here does an assessment import PyMC for itself."""
        from bayeswind.correction import graph

        campaign = set_up(site.daily, fitted, self.model)
        return graph.plain_model(campaign, self.model, site.conversion, prior, self.site_change)

    def _within_days(
        self, conversion: Conversion, wind: xr.DataArray | None, references: References
    ) -> Conversion:
        """Add the variation within days. One stated for a model's finer step comes on top of it."""
        fitted = None if references.fit is None else references.fit.wind
        modelled = fitted if self.model.needs_references else wind
        stated = self.energy.variation is not None and not conversion.paper_formula
        if not stated or modelled is None or time_step(modelled) >= DAY:
            return with_variation(conversion, self.energy, wind, DAY)
        sources = with_variation(conversion, EnergyOptions(), wind, DAY).sources
        table = np.sum([source.table for source in sources if source.kind == "variation"], axis=0)
        others = [source for source in sources if source.kind != "variation"]
        total = sources[-1]._replace(table=table.tolist())
        return dataclasses.replace(conversion, sources=(*others, total))
