"""What `assess` returns."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind import __version__
from bayeswind.assessment import planning, studies
from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.inputs import checked_prior
from bayeswind.assessment.tables import figure, source_table, summary_table
from bayeswind.data.grid import daily_means
from bayeswind.diagnostics.convergence import convergence
from bayeswind.errors import BayeswindWarning, InputError
from bayeswind.longterm.wind import LongTermWind
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model
from bayeswind.power.conversion import UNITS
from bayeswind.power.turbine import Turbine
from bayeswind.priors.expert import ExpertPrior

PriorLike = ExpertPrior | str | PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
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
    _prior_warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """The model that was used."""
        return self._evidence.problem.model

    @property
    def site(self) -> xr.DataArray | None:
        """The site's cleaned speeds at the mast, (time, site) in m/s; None if it has no data."""
        return self._evidence.problem.site

    @property
    def mast(self) -> Mast | None:
        """The whole mast, if the site was one from `read_mast`."""
        return self._evidence.records.mast

    @property
    def name(self) -> str:
        """The site's name."""
        return "site" if self.site is None else str(self.site["site"].item())

    @property
    def references(self) -> xr.DataArray | None:
        """The references as the model saw them, (time, site) in m/s."""
        return self._evidence.problem.references

    @property
    def network(self) -> Fit | None:
        """The fit of the references, if the model has one. It can serve further sites."""
        network = self._evidence.problem.network
        return network if isinstance(network, Fit) else None

    @property
    def turbine(self) -> Turbine | None:
        """The turbine, if one was given."""
        return self._evidence.draws.conversion.turbine

    @property
    def weights(self) -> pd.Series | None:
        """How much each reference counts, if the model weighs them."""
        return self._evidence.weights

    @property
    def warnings(self) -> tuple[str, ...]:
        """What an analyst should know of the data, the sampler and the prior."""
        return self._evidence.warnings + self._prior_warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data at the user's own request, such as leaving periods out."""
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
        if self.prior is None:
            return self._evidence.series
        return self._evidence.series_at(self.idata["posterior"].to_dataset()["level"].values)

    @property
    def settings(self) -> dict[str, Any]:
        """Everything that was chosen or assumed, as JSON data."""
        request, conversion = self._evidence.problem.request, self._evidence.draws.conversion
        return {
            "model": type(self.model).__name__,
            "model_options": self.model.to_dict(),
            **{key: getattr(request.sampler, key) for key in ("seed", "draws", "tune", "chains")},
            "years": list(request.years),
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
        ``share`` of the variance. With a prior, a last row has the total that is left.

        Parameters
        ----------
        quantity : str, optional
        years : int, optional
            One of the result's horizons; by default the reference period.
        """
        quantity, horizons = quantity or self.main_quantity, self._evidence.problem.request.years
        if years is not None and years not in horizons:
            raise InputError(f"years must be one of {horizons}, the horizons that were assessed.")
        draws = self._evidence.draws
        draws.values(quantity)
        posterior = self.idata["posterior"]
        final = posterior[quantity] if years is None else posterior[f"future_{quantity}"]
        values = np.asarray(final if years is None else final.sel(years=years))
        sd = values.std(ddof=1)
        last = {"sd": sd, "percent": 100 * sd / values.mean(), "share": np.nan}
        last["unit"] = UNITS[quantity]
        if not draws.measured:
            return pd.DataFrame([last | {"share": 1.0}], pd.Index(["prior"], name="source"))
        table = source_table(draws, quantity, None if years is None else horizons.index(years))
        if self.prior is not None:
            table.loc["total with the prior"] = last
        return table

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
        result, notes = conclude(self._evidence, checked_prior(prior), refit)
        issue(notes)
        return result

    def conflict(self) -> pd.DataFrame:
        """Compare the prior, and each expert in a pool, with the data alone.

        ``p_value`` is small when they conflict. ``log_score`` is how well each predicted the data,
        relative to the best. ``updated_weight`` is an expert's ``weight`` after seeing the data.
        """
        if self.prior is None:
            raise InputError("This result has no prior. Give one with with_prior.")
        return studies.conflict_table(self._measured().problem, self._evidence.draws, self.prior)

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
        table, notes = studies.sensitivity_table(
            self._measured().problem,
            self._evidence.draws,
            studies.labelled(priors),
            quantity or self.main_quantity,
            interval,
        )
        issue(notes)
        return table

    def plan(
        self,
        months: Sequence[int] = (3, 6, 12),
        quantity: str | None = None,
        interval: float = 0.95,
    ) -> pd.DataFrame:
        """Predict how much narrower the interval will be after more months of measurement.

        The model assesses simulated extensions of the campaign. Rows are months, from 0, with the
        expected ``sd``, interval ``width``, and its ``ratio`` to today's.
        """
        quantity = quantity or self.main_quantity
        self._measured().draws.values(quantity)
        now = self.idata["posterior"].to_dataset()[quantity].values
        problem, draws = self._evidence.problem, self._evidence.draws
        return planning.plan_table(problem, draws, self.prior, now, months, quantity, interval)

    def worth(self, prior: PriorLike | None = None) -> float:
        """Return the further days of measurement that would add as much precision as a prior.

        The prior is by default the result's own. The answer is infinite if four more years
        would not match it.
        """
        expert = checked_prior(prior) or self.prior
        if expert is None:
            raise InputError("This result has no prior. Give worth one.")
        return planning.worth_in_days(self._measured().problem, self._evidence.draws, expert)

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

        options: dict[str, Any] = {"climate": climate, "draws": draws, "n": n, "seed": seed}
        return export(self._long_term, self.name, path, **options)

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
            "campaign": self._campaign,
            "references": self._reference_period,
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

    def _to_parts(self) -> tuple[xr.DataTree, dict[str, Any]]:
        """Return the arrays and the JSON data that are saved, beside `model` and `network`."""
        groups, description = self._evidence.to_parts()
        groups |= {name: node.to_dataset() for name, node in self.idata.children.items()}
        description |= {
            "prior": self.prior and self.prior.to_dict(),
            "prior_facts": dict(self._prior_facts),
            "prior_warnings": list(self._prior_warnings),
        }
        return xr.DataTree.from_dict(groups), description

    @classmethod
    def _from_parts(
        cls, tree: xr.DataTree, description: Mapping[str, Any], model: Model, network: Fit | None
    ) -> Self:
        """Rebuild a result from `_to_parts`."""
        shown = [name for name in ("posterior", "sample_stats", "observed_data") if name in tree]
        return cls(
            xr.DataTree.from_dict({name: tree[name].to_dataset() for name in shown}),
            description["prior"] and ExpertPrior.from_dict(description["prior"]),
            Evidence.from_parts(tree, description, model, network),
            description["prior_facts"],
            tuple(description["prior_warnings"]),
        )

    def _measured(self) -> Evidence:
        if self.site is None:
            raise InputError("This study needs measurements at the site, and the result has none.")
        return self._evidence

    @cached_property
    def _long_term(self) -> LongTermWind:
        if self.site is None:
            raise InputError("A rose or a series needs measurements, and this site has none.")
        records, posterior = self._evidence.records, self.idata["posterior"].to_dataset()
        references = self.references if records.references is None else records.references
        conversion, seed = self._evidence.draws.conversion, self.settings["seed"]
        return LongTermWind(self.site, references, posterior, conversion, seed, records.mast)

    @cached_property
    def _campaign(self) -> dict[str, Any] | None:
        if self.site is None:
            return None
        days = daily_means(self.site).isel(site=0).to_series().dropna().index
        return {"start": f"{days[0]:%Y-%m-%d}", "end": f"{days[-1]:%Y-%m-%d}", "days": len(days)}

    @property
    def _reference_period(self) -> dict[str, Any] | None:
        if self.references is None:
            return None
        first, last = self.references.indexes["time"][[0, -1]]
        names = self.references["site"].values.tolist()
        return {"start": f"{first:%Y-%m-%d}", "end": f"{last:%Y-%m-%d}", "sites": names}

    def _heading(self) -> list[str]:
        campaign, period = self._campaign, self._reference_period
        measured = "no data" if campaign is None else "{days} days from {start}".format(**campaign)
        lines = [f"{self.name}: {measured}, by {type(self.model).__name__}"]
        if period is not None:
            count = len(period["sites"])
            lines.append(
                f"{count} reference{'s' * (count > 1)}, {period['start']} to {period['end']}"
            )
        if (hub := self._evidence.draws.conversion.hub_height) is not None:
            lines.append(f"At {hub:g} m" + (f", {self.turbine.name}" if self.turbine else ""))
        return [*lines, *self.notes, *([] if self.prior is None else [f"Prior on {self.prior}"])]

    def _shown(self) -> pd.DataFrame:
        table = self.summary()[["mean", "sd", "lower", "upper", "P50", "P90", "unit"]]
        return table.rename(columns={"lower": "2.5%", "upper": "97.5%"}).rename_axis(None)

    def __repr__(self) -> str:
        table = self._shown().to_string(float_format=figure)
        return "\n".join([*self._heading(), table, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(escape, self._heading()))
        notes = "".join(f"<p><b>Warning:</b> {escape(w)}</p>" for w in self.warnings)
        return f"<p>{heading}</p>{notes}{self._shown().to_html(float_format=figure)}"


def conclude(
    evidence: Evidence, prior: ExpertPrior | None, refit: bool | None = None
) -> tuple[Assessment, list[BayeswindWarning]]:
    """Join the evidence and a prior. The prior's warnings are returned, not issued."""
    problem = evidence.problem
    if prior is None and problem.site is None:
        raise InputError("A site with no data needs a prior.")
    draws, facts, notes = (
        (evidence.draws, {}, [])
        if prior is None
        else problem.informed(evidence.draws, prior, refit)
    )
    groups = draws.to_idata(problem.request.years)
    if problem.site is not None:
        groups["observed_data"] = problem.site.to_dataset(name="wind_speed")
    idata = xr.DataTree.from_dict(groups)
    return Assessment(idata, prior, evidence, facts, tuple(map(str, notes))), notes


def issue(notes: Iterable[BayeswindWarning]) -> None:
    """Issue warnings in the name of whoever called the public function that calls this."""
    for note in notes:
        warnings.warn(note, stacklevel=3)
