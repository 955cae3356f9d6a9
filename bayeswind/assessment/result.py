"""What `assess` returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
import xarray as xr

from bayeswind import __version__
from bayeswind.assessment import overview
from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.inputs import checked_prior
from bayeswind.assessment.tables import figure, summary_table, uncertainty_table
from bayeswind.diagnostics.convergence import convergence
from bayeswind.errors import BayeswindWarning, InputError, issue
from bayeswind.longterm.wind import LongTermWind
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model
from bayeswind.models.display import Displayed
from bayeswind.models.sampling import checked_switch, to_arviz
from bayeswind.power.turbine import Turbine
from bayeswind.priors.expert import ExpertPrior

PriorLike = ExpertPrior | str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayed):
    """The posterior of a site's long-term wind and power.

    Attributes
    ----------
    idata : xarray.DataTree
        The quantities, their ``future_`` twins and the site's own parameters, for ArviZ.
    prior : ExpertPrior or None
    """

    idata: xr.DataTree
    prior: ExpertPrior | None
    _evidence: Evidence
    _prior_facts: Mapping[str, Any] = field(default_factory=dict)
    _prior_warnings: tuple[BayeswindWarning, ...] = ()

    _table_style: ClassVar = {"float_format": figure}

    @property
    def model(self) -> Model:
        """The model that was used."""
        return self._evidence.task.model

    @property
    def site(self) -> xr.DataArray | None:
        """The site's cleaned speeds at the mast, (time, site) in m/s; None if it has no data."""
        return self._evidence.site.wind

    @property
    def mast(self) -> Mast | None:
        """The whole mast, if the site was one from `read_mast`."""
        return self._evidence.site.records.mast

    @property
    def name(self) -> str:
        """The site's name."""
        return "site" if self.site is None else str(self.site["site"].item())

    @property
    def references(self) -> xr.DataArray | None:
        """The references as the model saw them, (time, site) in m/s."""
        return self._evidence.references.seen

    @property
    def network(self) -> Fit | None:
        """The fit of the references, if the model has one. It can serve further sites."""
        return self._evidence.references.network

    @property
    def turbine(self) -> Turbine | None:
        """The turbine, if one was given."""
        return self._evidence.site.conversion.turbine

    @property
    def weights(self) -> pd.Series | None:
        """Each reference's share of the weight, which sums to one; None without references."""
        return self._evidence.weights

    @property
    def warnings(self) -> tuple[str, ...]:
        """What an analyst should know of the data, the sampler and the prior."""
        return tuple(map(str, self._issued))

    @property
    def _issued(self) -> tuple[BayeswindWarning, ...]:
        return self._evidence.warnings + self._prior_warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What is no trouble but should be known: periods left out, and reasons for the width."""
        return self._evidence.notes

    @property
    def main_quantity(self) -> str:
        """What tables are about unless told: annual energy with a turbine, else mean speed."""
        return "mean_speed" if self.turbine is None else "annual_energy"

    @cached_property
    def series(self) -> xr.DataArray | None:
        """The reconstructed speeds at the mast's height, (time, quantile) in m/s.

        The quantiles are 0.025, 0.5 and 0.975. A prior moves and narrows the band as it does the
        site's level, and leaves measured values alone.
        """
        if self.prior is None and self._evidence.task.site_change:
            return self._evidence.series
        return self._evidence.series_at(self.idata["posterior"].to_dataset()["level"].values)

    @property
    def settings(self) -> dict[str, Any]:
        """Everything that was chosen or assumed, as JSON data."""
        task, conversion = self._evidence.task, self._evidence.site.conversion
        keys = ("seed", "draws", "tune", "chains", "nuts_sampler", "target_accept")
        changes = self.model.drift and self._evidence.sampled.climate.change is not None
        return {
            "model": type(self.model).__name__,
            "model_options": self.model.to_dict(),
            **{key: getattr(task.sampler, key) for key in keys},
            "years": list(task.years),
            "site_change": task.site_change if changes else None,
            **conversion.describe(),
        }

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Tabulate each quantity, and its mean over coming years as ``future_name[years]``.

        Columns are ``mean``, ``sd``, the equal-tailed interval ``lower`` to ``upper``, ``P50``,
        ``P75``, ``P90``, ``P99`` and ``unit``. P90 is exceeded with probability 0.9.
        """
        return summary_table(self.idata["posterior"].to_dataset(), interval)

    def uncertainty(self, quantity: str | None = None, years: int | None = None) -> pd.DataFrame:
        """Tabulate how much each source adds to a quantity's uncertainty.

        Each row has the ``sd`` from that source alone, also as a ``percent`` of the mean, and its
        ``share`` of the variance. The three rows after "long-term wind" are its parts. With a
        prior, a last row has the total that is left.

        Parameters
        ----------
        quantity : str, optional
        years : int, optional
            One of the result's horizons; by default the reference period.
        """
        quantity, horizons = quantity or self.main_quantity, self._evidence.task.years
        if years is not None and years not in horizons:
            raise InputError(f"years must be one of {horizons}, the horizons that were assessed.")
        horizon = None if years is None else horizons.index(years)
        posterior = None if self.prior is None else self.idata["posterior"].to_dataset()
        return uncertainty_table(self._evidence.draws, quantity, horizon, posterior)

    def classical(self) -> pd.DataFrame:
        """Tabulate the usual measure-correlate-predict (MCP) methods, to compare with.

        Returns
        -------
        pandas.DataFrame
            A row for each ``reference`` and ``method``: "least squares", "orthogonal" or
            "variance ratio", on daily means. ``mean_speed`` is the long-term mean at the mast's
            height in m/s, from the line's ``slope`` and ``offset``. ``r2`` is the share of the
            site's variance that the line explains. ``start``, ``end`` and ``days`` give the
            concurrent period. A reference with under three concurrent days has no line.
        """
        from bayeswind.studies.classical import classical_table

        if self.site is None or self.references is None:
            raise InputError("MCP needs measurements at the site, and references.")
        return classical_table(self.site, self.references)

    def convergence(self) -> pd.DataFrame:
        """Tabulate R-hat and effective draws for the quantities and the site's parameters."""
        return convergence(self.idata["posterior"].to_dataset())

    def with_prior(self, prior: PriorLike | None, *, refit: bool | None = None) -> "Assessment":
        """Return a new result in which `prior` replaces any earlier one.

        Parameters
        ----------
        prior : ExpertPrior, statement, path or None
            None gives the data alone.
        refit : bool, optional
            By default the draws are reweighted, and the site is sampled again only if too few
            of them keep any weight. True always samples again, and False never does.
        """
        result = conclude(self._evidence, checked_prior(prior), refit)
        issue(result._prior_warnings)
        return result

    def with_site_change(self, site_change: bool) -> "Assessment":
        """Return this result with the site's own change, or without it; see `assess`.

        Nothing is sampled again, and any prior is kept.
        """
        evidence = self._evidence
        if self.site is not None and evidence.sampled.climate.change is None:
            raise InputError("This result is from before site_change existed. Assess it again.")
        task = replace(evidence.task, site_change=checked_switch("site_change", site_change))
        result = conclude(replace(evidence, task=task), self.prior)
        issue(note for note in result._prior_warnings if str(note) not in self.warnings)
        return result

    def to_arviz(self, *groups: str, draws: int | None = None, seed: int = 0) -> Any:
        """Return the posterior and the campaign as the installed ArviZ takes them.

        The arguments are those of `Fit.to_arviz`. The model is `site_model`, so observed and
        predicted values are ``root_speed``: square roots of daily means, by ``time``.
        """
        evidence, model = self._evidence, None
        if groups or self.site is not None:
            model = evidence.task.plain_model(evidence.site, evidence.fitted, self.prior)
        return to_arviz(model, self.idata, groups, draws=draws, seed=seed)

    def conflict(self) -> pd.DataFrame:
        """Compare the prior, and each expert in a pool, with the data alone.

        ``p_value`` is small when they conflict. ``log_score`` is how well each predicted the data,
        relative to the best. ``updated_weight`` is an expert's ``weight`` after seeing the data.
        """
        if self.prior is None:
            raise InputError("This result has no prior. Give one with with_prior.")
        from bayeswind.studies.experts import conflict_table

        return conflict_table(self._measured(), self.prior)

    def sensitivity(
        self,
        priors: Iterable[PriorLike] | Mapping[str, PriorLike],
        quantity: str | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Tabulate a quantity under no prior and under each of `priors`, a row for each.

        Beside the columns of `summary` are ``p_value`` and ``log_score``, as in `conflict`,
        ``effective_draws``, and whether the site was ``refitted``.
        """
        from bayeswind.studies.experts import sensitivity_table

        quantity = quantity or self.main_quantity
        table, notes = sensitivity_table(self._measured(), priors, quantity, interval)
        issue(notes)
        return table

    def plan(
        self,
        months: Sequence[int] = (3, 6, 12),
        quantity: str | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Predict how much narrower the interval will be after more months of measurement.

        The campaign is extended under today's knowledge of the site. Rows are months, from 0, with
        the expected ``sd``, interval ``width``, and its ``ratio`` to today's.
        """
        from bayeswind.studies.planning import plan_table

        quantity = quantity or self.main_quantity
        self._measured().draws.values(quantity)
        now = self.idata["posterior"].to_dataset()[quantity].values
        return plan_table(self._evidence, self.prior, now, months, quantity, interval)

    def worth(self, prior: PriorLike | None = None) -> float:
        """Return the further days of measurement that would add as much precision as a prior.

        The prior is by default the result's own. The answer is infinite if four more years
        would not match it.
        """
        from bayeswind.studies.planning import worth_in_days

        expert = checked_prior(prior) or self.prior
        if expert is None:
            raise InputError("This result has no prior. Give worth one.")
        return worth_in_days(self._measured(), expert)

    def sectors(self, n: int = 12, interval: float = 0.95) -> pd.DataFrame:
        """Tabulate the long-term wind rose at the hub, a row for each of `n` sectors from north.

        Columns are the ``frequency`` (a share) with its interval, ``frequency_lower`` to
        ``frequency_upper``, the ``mean_speed`` in m/s, and Weibull's ``A`` in m/s and ``k``.
        Together the sectors have the posterior means of `mean_speed` and `power_density`.
        """
        return self._long_term.sectors(n, interval)

    def long_term_series(self, draws: int = 10, seed: int | None = None) -> xr.Dataset:
        """Draw hourly series at the hub over the references' period, by (draw, time).

        They hold ``speed`` in m/s and, where known, ``direction`` in degrees and net ``power`` in
        kW. Each has the mean speed, power density and mean power of one posterior draw. Without a
        `seed`, the result's own is used.
        """
        return self._long_term.series(self._long_term.draws(draws, seed), seed)

    def export(
        self,
        path: str | PathLike[str],
        *,
        climate: str | None = None,
        draws: int | None = None,
        n: int = 12,
        seed: int | None = None,
    ) -> list[Path]:
        """Write the long-term wind for another program, and return the files' paths.

        Parameters
        ----------
        path : str or path-like
            The rose as WAsP's .tab or windIO's .yaml, or the hourly series as .csv or .nc.
        climate : str, optional
            "P50" (the default), another level of the mean speed such as "P90", or "mean".
        draws : int, optional
            Write this many equally likely climates instead. Roses get numbered files.
        n : int
            The number of sectors.
        seed : int, optional
        """
        from bayeswind.exports import export

        wind = self._long_term
        return export(wind, self.name, path, climate=climate, draws=draws, n=n, seed=seed)

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Draw one of this result's plots, and return the matplotlib object."""
        from bayeswind.plots import plot

        return plot(self, kind, **options)

    def report(self, path: str | PathLike[str], **options: Any) -> None:
        """Write a self-contained HTML page, or a CSV or JSON summary, by the file's suffix."""
        from bayeswind.report import write_report

        write_report(self, path, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file that `bayeswind.load` reads back."""
        from bayeswind.storage import save

        save(self, path)

    def to_dict(self, interval: float = 0.95) -> dict[str, Any]:
        """Return the answer, its warnings and its settings as JSON data."""
        weights = self.weights
        return {
            "site": self.name,
            "campaign": overview.campaign(self._evidence),
            "references": overview.reference_period(self._evidence),
            "interval": interval,
            "summary": self.summary(interval).to_dict(orient="index"),
            "weights": None if weights is None else weights.dropna().astype(float).to_dict(),
            "prior": self.prior and {"statement": self.prior.to_dict(), **self._prior_facts},
            **({} if self.site is None else self._long_term.to_dict()),
            "warnings": list(self.warnings),
            **({"notes": list(self.notes)} if self.notes else {}),
            "settings": self.settings,
            "version": __version__,
        }

    def _measured(self) -> Evidence:
        if self.site is None:
            raise InputError("This study needs measurements at the site, and the result has none.")
        return self._evidence

    @cached_property
    def _long_term(self) -> LongTermWind:
        if self.site is None:
            raise InputError("A rose or a series needs measurements, and this site has none.")
        records, posterior = self._evidence.site.records, self.idata["posterior"].to_dataset()
        references = self.references if records.references is None else records.references
        conversion, seed = self._evidence.site.conversion, self.settings["seed"]
        return LongTermWind(self.site, references, posterior, conversion, seed, records.mast)

    def _heading(self) -> list[str]:
        return overview.heading(self.name, self._evidence, self.prior)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        table = self.summary()[["mean", "sd", "lower", "upper", "P50", "P90", "unit"]]
        table = table.rename(columns={"lower": "2.5%", "upper": "97.5%"}).rename_axis(None)
        return "\n".join(self._heading()), table


def conclude(
    evidence: Evidence, prior: ExpertPrior | None, refit: bool | None = None
) -> Assessment:
    """Join the evidence and a prior. No warning is issued."""
    wind = evidence.site.wind
    if prior is None and wind is None:
        raise InputError("A site with no data needs a prior.")
    draws, facts, notes = evidence.informed(prior, refit) if prior else (evidence.draws, {}, [])
    groups = draws.to_idata(evidence.task.years)
    if wind is not None:
        groups["observed_data"] = wind.to_dataset(name="wind_speed")
    return Assessment(xr.DataTree.from_dict(groups), prior, evidence, facts, tuple(notes))
