"""Many sites against one network."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
import xarray as xr

from bayeswind.assessment import inputs
from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.result import Assessment, conclude
from bayeswind.assessment.tables import figure
from bayeswind.assessment.task import YEARS, Task
from bayeswind.correction.references import References
from bayeswind.data.cleaning import Periods
from bayeswind.data.stations import site_name
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import (
    BayeswindWarning,
    DataWarning,
    InputError,
    SamplingWarning,
    issue,
    warning_kind,
)
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model
from bayeswind.models.display import Displayed
from bayeswind.power.options import plan_conversion
from bayeswind.studies.jobs import Checkpoint, Failure, checked_executor, run_jobs


class Assessments(Displayed, Mapping[str, Assessment]):
    """The results of `assess_many`, by site name.

    Attributes
    ----------
    failures : dict
        Why each site that has no result failed.
    """

    _table_style: ClassVar = {"float_format": figure, "na_rep": ""}

    def __init__(self, outcomes: Mapping[str, Assessment | Failure]) -> None:
        self._outcomes = dict(outcomes)
        self._results = {k: v for k, v in outcomes.items() if isinstance(v, Assessment)}
        self.failures = {k: v.message for k, v in outcomes.items() if isinstance(v, Failure)}

    def __getitem__(self, name: str) -> Assessment:
        if name in self.failures:
            raise KeyError(f"{name} failed: {self.failures[name]}")
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def summary(self, quantity: str | None = None, interval: float = 0.95) -> pd.DataFrame:
        """Tabulate one quantity with a row for each site, failed ones too.

        `quantity` is a row of `Assessment.summary`; by default annual energy with a turbine, else
        mean speed. The columns are that table's, then ``warnings`` (a count) and ``error``.
        """
        rows: dict[str, dict[str, Any]] = {}
        for name, outcome in self._outcomes.items():
            if isinstance(outcome, Failure):
                rows[name] = {"warnings": 0, "error": outcome.message}
                continue
            table, quantity = outcome.summary(interval), quantity or outcome.main_quantity
            if quantity not in table.index:
                raise InputError(f"No quantity {quantity!r}. Choose from {', '.join(table.index)}.")
            row = table.loc[quantity].to_dict()
            rows[name] = row | {"warnings": len(outcome.warnings), "error": ""}
        columns = max((list(row) for row in rows.values()), key=len)
        table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="site"), columns)
        table.attrs["quantity"] = quantity
        return table

    def to_dict(self, interval: float = 0.95) -> dict[str, Any]:
        """Return every result and failure as JSON data."""
        results = {name: result.to_dict(interval) for name, result in self.items()}
        return {"sites": results, "failures": dict(self.failures)}

    def _shown(self) -> tuple[str, pd.DataFrame]:
        table = self.summary()
        quantity = table.attrs["quantity"] or "Nothing"
        return f"{quantity} at {len(self)} of {len(table)} sites", table


def assess_many(
    sites: WindLike | Sequence[WindLike] | Mapping[Any, WindLike],
    references: WindLike | Fit | None = None,
    *,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    model: Model | None = None,
    prior: Any = None,
    years: int | Sequence[int] = YEARS,
    seed: int | None = None,
    clean: bool = True,
    exclude: Periods | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    progress: bool = False,
    **energy: Any,
) -> Assessments:
    """Assess several sites against references that are fitted once.

    Each result is what `assess` gives for that site with the same seed. A site that fails is
    listed in ``failures``, and the others go on.

    Parameters
    ----------
    sites : wind data, or a list or mapping of them
        Wind data have a column for each site. An item of a list or mapping is what `assess` takes.
    references : DataArray, DataFrame, Series or Fit, optional
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the sites run; by default here, one after another.
    checkpoint : path, optional
        A folder that keeps the network's fit and each finished site. The same call then resumes,
        and redoes only the sites whose data or settings changed.
    prior : ExpertPrior, or a mapping of site names to them, optional
    model, years, seed, clean, exclude, draws, tune, chains, progress, **energy
        As in `assess`, whose other arguments, such as `turbine`, are taken too.

    Returns
    -------
    Assessments
        A mapping of names to results, whose ``summary()`` is one table.
    """
    named, executor = _named(sites), checked_executor(executor)
    priors = _priors(prior, named)
    store = None if checkpoint is None else _SavedFiles(checkpoint)
    seed = seed if store is None else store.seed(seed)
    sampling = {"seed": seed, "draws": draws, "tune": tune, "chains": chains, "progress": progress}
    task = Task.of(references, model, years, clean=clean, **sampling, **energy)
    # Files are read here, since a worker may not see them.
    options = dataclasses.replace(task.energy, turbine=task.energy.machine())
    plan_conversion(options, None)  # refuses what would fail every site, before the network's fit
    long_term = _fitted(task, task.references(references), store)
    quiet = dataclasses.replace(task.sampler, progress=False)
    task = dataclasses.replace(task, sampler=quiet, energy=options, exclude=_periods(exclude))
    jobs = {name: (task, site, long_term, priors[name]) for name, site in named.items()}
    done = run_jobs(_assess_site, jobs, executor=executor, checkpoint=store, progress=progress)
    results = Assessments(done)
    issue(_warnings(results))
    return results


def _assess_site(task: Task, site: Any, references: References, prior: Any) -> Assessment:
    return conclude(Evidence.gather(task, task.site(site, references, prior), references), prior)


def _warnings(results: Assessments) -> Iterator[BayeswindWarning]:
    """Yield a warning for each failure, and one of each kind that the results hold."""
    for name, why in results.failures.items():
        yield DataWarning(f"Site {name!r} was not assessed: {why}")
    kinds = {name: list(map(warning_kind, result._issued)) for name, result in results.items()}
    for kind in dict.fromkeys(chain(*kinds.values())):
        warned = ", ".join(name for name in kinds if kind in kinds[name])
        about = "Sampling had trouble. " if kind is SamplingWarning else ""
        yield kind(f"{about}Read the .warnings of these results: {warned}.")


class _SavedFiles(Checkpoint):
    """Keeps fits and results in the files that `bayeswind.load` reads."""

    suffix = ".nc"

    def read(self, path: Path) -> Any:
        from bayeswind.storage import load

        return load(path)

    def write(self, result: Any, path: Path) -> None:
        result.save(path)


def _fitted(task: Task, references: References, store: Checkpoint | None) -> References:
    if store is None or references.fit is not None or references.wind is None:
        return references.fitted(task.model, task.sampler)
    path = store.path("network", task.model, task.sampler, references.wind)
    if (kept := store.recall(path)) is not None:
        return dataclasses.replace(references, fit=kept)
    references = references.fitted(task.model, task.sampler)
    store.write(references.fit, path)
    return references


def _periods(exclude: Periods | None) -> Periods | None:
    if isinstance(exclude, str | PathLike):
        from bayeswind.data.readers.side_tables import read_periods

        return read_periods(exclude)
    return list(exclude) if isinstance(exclude, Iterator) else exclude


def _priors(prior: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(prior, Mapping):
        return dict.fromkeys(named, inputs.checked_prior(prior))
    priors = {site_name(name): inputs.checked_prior(one) for name, one in prior.items()}
    if strangers := sorted(set(priors) - set(named)):
        raise InputError(f"prior names {strangers[0]!r}, which is not among the sites.")
    return dict.fromkeys(named) | priors


def _named(sites: Any) -> dict[str, Any]:
    """Name the sites without checking their speeds, so that a bad one fails alone."""
    pairs: list[tuple[Any, Any]]
    if isinstance(sites, pd.DataFrame):
        pairs = list(sites.items())
    elif isinstance(sites, xr.DataArray) and "site" in sites.dims:
        pairs = [(name, sites.isel(site=[i])) for i, name in enumerate(sites["site"].values)]
    elif isinstance(sites, Mapping):
        pairs = list(sites.items())
    elif isinstance(sites, list | tuple):
        own = [_own_name(site) for site in sites]
        pairs = [
            (name if own.count(name) == 1 else f"{name} {place}", site)
            for place, (name, site) in enumerate(zip(own, sites, strict=True), 1)
        ]
    else:
        raise InputError("sites must be wind data with a column a site, a list, or a mapping.")
    named = {site_name(name): _relabelled(site, site_name(name)) for name, site in pairs}
    if not named or len(named) < len(pairs):
        raise InputError("Give at least one site, and each its own name.")
    return named


def _own_name(site: Any) -> str:
    try:
        return str(as_wind(site)["site"].values[0])
    except InputError:
        return str(getattr(site, "name", None) or "site")


def _relabelled(site: Any, name: str) -> Any:
    """Give a site its name in the batch. One that is not valid is left to fail in its job."""
    if isinstance(site, Mast):
        return dataclasses.replace(site, name=name)
    try:
        wind = as_wind(site)
    except InputError:
        return site
    return as_wind(wind.assign_coords(site=[name])) if wind.sizes["site"] == 1 else wind
