"""Hide each station of a network in turn, and see whether its intervals hold."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from bayeswind.assessment import inputs
from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.task import Site, Task
from bayeswind.correction.references import References
from bayeswind.data import cleaning
from bayeswind.data.grid import DAY, daily_means, time_step
from bayeswind.data.wind import WindLike
from bayeswind.diagnostics.scores import crps
from bayeswind.errors import BayeswindWarning, DataWarning, InputError, SamplingWarning, issue
from bayeswind.models.base import Model
from bayeswind.models.sampling import Sampler, whole_number
from bayeswind.power.conversion import Conversion
from bayeswind.power.options import EnergyOptions, plan_conversion, with_variation
from bayeswind.power.turbine import Turbine
from bayeswind.priors.expert import ExpertPrior
from bayeswind.studies.backtest_scores import Backtest
from bayeswind.studies.baselines import Baselines
from bayeswind.studies.jobs import Checkpoint, Failure, run_jobs

# A station's own mean is the truth, so it must have nearly all the days.
TRUTH_COVERAGE = 0.95
RUN_COVERAGE = 0.8
CUTS = 2


def backtest(
    wind: WindLike,
    *,
    references: WindLike | None = None,
    model: Model | None = None,
    quantity: str = "mean_speed",
    turbine: Turbine | str | PathLike[str] | None = None,
    days: int | Sequence[int] = (30, 90, 365),
    seed: int | None = None,
    sites: int | str | Sequence[str] | None = None,
    runs: int | None = 12,
    best_reference: bool = False,
    years: int | None = None,
    expert: tuple[float, float] | None = None,
    quick: bool = True,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    progress: bool = False,
) -> Backtest:
    """Score assessments against the truth, beside the usual methods.

    Each station is hidden in turn, the model is fitted to the others, and short runs of the hidden
    station are assessed as campaigns.

    Parameters
    ----------
    wind : DataArray or DataFrame
        Long records of stations, in m/s: two or more, unless there are `references`.
    references : DataArray or DataFrame, optional
        Records such as reanalysis nodes, to take the place of the other stations. Each station is
        scored over the years that it shares with them.
    model : Model, optional
        By default `WeatherDrift`.
    quantity : {"mean_speed", "power_density", "mean_power"}
        What is scored, at the anemometer's height. The truth comes from the station's values at
        their own step. For power, the usual methods scale the campaign to their mean speed.
    turbine : Turbine, name or path, optional
        For ``quantity="mean_power"``.
    days : int or sequence of int
        Campaign lengths.
    seed : int, optional
        The same seed gives the same stations, runs and scores.
    sites : int, or names, optional
        The stations to hide, or how many to pick at random. By default, all that have values on
        95% of the days.
    runs : int or None
        Campaigns of each length at each station, disjoint and picked at random. None takes all.
    best_reference : bool
        Give each campaign only the reference that correlates best with it.
    years : int, optional
        Score the mean over this many coming years instead. The records are cut short at two dates
        for each station, and the truth is its mean over the years after the cut.
    expert : (bias, spread), optional
        Also score each run with a simulated expert's prior. The expert's median is off by the share
        `bias`, plus noise with the relative sd `spread`, which is also the sd that they state.
    quick : bool
        Reach each campaign's posterior by importance sampling, which is faster than NUTS.
    executor : concurrent.futures.Executor or Dask client, optional
        Runs the stations in parallel, with the same result.
    checkpoint : path, optional
        A folder for finished stations, from which an interrupted backtest resumes.
    draws, tune, chains : int, optional
        Kept and warm-up draws of each chain, and the number of chains.
    progress : bool
        Report each finished station on standard error.

    Returns
    -------
    Backtest
    """
    keeper = None if checkpoint is None else Checkpoint(checkpoint)
    seed = seed if keeper is None else keeper.seed(seed)
    task = Task.of(None, model, seed=seed, draws=draws, tune=tune, chains=chains)
    conversion = plan_conversion(EnergyOptions(turbine=turbine), None)[0]
    if quantity not in conversion.quantities[:3]:
        raise InputError(
            f"quantity must be mean_speed, power_density or, with a turbine, mean_power; not "
            f"{quantity!r}."
        )
    plan = Plan(
        replace(task, years=() if years is None else (whole_number("years", years, 1),)),
        conversion,
        quantity,
        inputs.whole_numbers("days", days, inputs.MIN_DAYS),
        None if runs is None else whole_number("runs", runs, 1),
        best_reference,
        _checked_expert(expert),
        quick,
    )
    wind, cleaned = cleaning.clean(wind)
    given = task.references(references)
    if given.wind is None and wind.sizes["site"] < 2:
        raise InputError("A backtest needs at least two stations, or one and references.")
    hidden, jobs = _hidden(wind, given, sites, task.sampler), {}
    for name, place in zip(hidden, task.sampler.rng("cuts").permutation(len(hidden)), strict=True):
        station = wind.sel(site=[name], time=hidden[name])
        others = wind if given.wind is None else given.wind.sel(time=hidden[name])
        others = others.drop_sel(site=name, errors="ignore")
        for cut in plan.cuts(station, len(hidden))[place :: len(hidden)]:
            jobs[name if cut is None else f"{name} to {cut}"] = station, others, cut, plan
    done = run_jobs(score_station, jobs, executor=executor, checkpoint=keeper, progress=progress)
    failed = [f"Station {k}: {job.message}" for k, job in done.items() if isinstance(job, Failure)]
    finished = [job for job in done.values() if not isinstance(job, Failure)]
    rows = [row for job in finished for row in job["rows"]]
    refused = [words for job in finished for words in job["refused"]]
    if not rows:
        too_long = f"No station has a run of {plan.days} days with data. Give shorter days."
        raise InputError([*failed, *refused, too_long][0])

    notes: list[BayeswindWarning] = [*map(DataWarning, (*cleaned, *given.notes, *failed))]
    table = pd.DataFrame(rows).astype({"start": "datetime64[ns]"})
    if absent := sorted(set(plan.days) - set(table["days"])):
        notes.append(DataWarning(f"No station has a run of {absent} days with enough data."))
    if refused:
        notes.append(DataWarning(f"{len(refused)} runs were left out. The first: {refused[0]}"))
    if troubled := [job["trouble"][0] for job in finished if job["trouble"]]:
        words = f"{len(troubled)} of {len(finished)} fits had sampling trouble. The first:"
        notes.append(SamplingWarning(f"{words} {troubled[0]}"))
    if troubled := [words for job in finished for words in job["run_trouble"]]:
        words = f"{len(troubled)} runs had sampling trouble. The first:"
        notes.append(SamplingWarning(f"{words} {troubled[0]}"))
    issue(notes)
    settings = {"model": type(task.model).__name__, "seed": task.sampler.seed, "years": years}
    settings |= {"best_reference": best_reference, "expert": plan.expert, "quantity": quantity}
    return Backtest(table, settings, tuple(map(str, notes)))


@dataclass(frozen=True)
class Plan:
    """The settings that every hidden station shares."""

    task: Task
    conversion: Conversion
    quantity: str
    days: tuple[int, ...]
    runs: int | None
    best_reference: bool
    expert: tuple[float, float] | None
    quick: bool

    def cuts(self, wind: xr.DataArray, stations: int) -> list[Any]:
        """Choose last days of data for all the stations, spread so that many years are tried."""
        if not self.task.years:
            return [None] * stations
        (years,), (first, last) = self.task.years, wind.indexes["time"][[0, -1]]
        latest = last - pd.Timedelta(days=round(365.25 * years))
        if latest - first < pd.Timedelta(days=4 * 365):
            raise InputError(f"years={years} needs at least {years + 4} years of data.")
        dates = pd.date_range(first + (latest - first) / 2, latest, periods=CUTS * stations)
        return list(dates.strftime("%Y-%m-%d"))

    def value(self, speeds: np.ndarray) -> float:
        """Return the quantity for speeds in m/s, which may have gaps."""
        factors = self.conversion.factors(np.zeros((1, len(self.conversion.sources))))
        known = speeds[np.isfinite(speeds)][None]
        return float(self.conversion.step_means(self.quantity, known, factors).mean())


def score_station(
    station: xr.DataArray, others: xr.DataArray, cut: str | None, plan: Plan
) -> dict[str, list]:
    """Score one hidden station's runs, as JSON data."""
    name, task = station["site"].item(), plan.task
    past, others = (wind.sel(time=slice(None, cut)) for wind in (station, others))
    table = pd.DataFrame(daily_means(others).to_pandas()).dropna(how="all", axis=1)
    own = daily_means(past).isel(site=0).to_series()
    known = own.where(own.index.isin(table.dropna(how="all").index))
    if cut is None:
        truth = plan.value(past.values[past.indexes["time"].floor("D").isin(known.dropna().index)])
    else:
        steps = round(365.25 * task.years[0] * DAY / time_step(past))
        coming = station.values[len(past) :][:steps]
        if np.isfinite(coming).mean() < 0.9:
            raise InputError("it has too many gaps after the cut for its mean to be known.")
        truth = plan.value(coming)
    long = table.loc[:, table.count() >= 0.9 * table.count().max()]

    @cache
    def prepared(*names: str) -> tuple[References, Baselines]:
        chosen = others.sel(site=list(names))
        fitted = References(chosen).fitted(task.model, task.sampler)
        found["trouble"] += [] if fitted.fit is None else fitted.fit.warnings
        return fitted, Baselines(chosen)

    found: dict[str, list] = {key: [] for key in ("rows", "refused", "trouble", "run_trouble")}
    with threadpool_limits(1):  # the products are small, and workers would fight for cores
        for length in plan.days:
            rng = task.sampler.rng(f"{name} {cut} {length}")
            for start in _starts(known, length, plan.runs, rng):
                end = start + pd.Timedelta(days=length) - pd.Timedelta(seconds=1)
                run, when = past.sel(time=slice(start, end)), f"{start:%Y-%m-%d}"
                names = list(table)
                if plan.best_reference:  # chosen from the campaign, as an analyst would have to
                    beside = long[start:end].assign(**{"": own}).corr(min_periods=length // 2)
                    names = [beside[""].drop("").fillna(-1).idxmax()]
                references, baselines = prepared(*names)
                try:
                    scores, trouble = _model_scores(run, references, plan, truth, rng)
                    scores += _baseline_scores(run, baselines, plan, truth)
                except InputError as error:
                    found["refused"].append(f"{name} from {when}: {error}")
                    continue
                label = {"site": name, "days": length, "start": when, "truth": truth}
                found["rows"] += [label | score for score in scores]
                found["run_trouble"] += [f"{name} from {when}: {words}" for words in trouble[:1]]
    return found


def _starts(
    known: pd.Series, length: int, runs: int | None, rng: np.random.Generator
) -> pd.DatetimeIndex:
    """Pick disjoint runs with enough days that site and references both have."""
    counts = np.r_[0, known.notna().cumsum()]
    least = max(RUN_COVERAGE * length, inputs.MIN_DAYS)
    starts, day = [], 0
    while day + length <= len(known):
        fits = counts[day + 1] > counts[day] and counts[day + length] - counts[day] >= least
        starts += [day] if fits else []
        day += length if fits else 1
    if runs is not None and runs < len(starts):
        starts = sorted(rng.choice(starts, runs, replace=False))
    return known.index[starts]


def _model_scores(
    run: xr.DataArray, references: References, plan: Plan, truth: float, rng: np.random.Generator
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the model's scores for one run, and any sampling trouble."""
    name, conversion = type(plan.task.model).__name__, plan.conversion
    task = replace(plan.task, sampler=replace(plan.task.sampler, seed=int(rng.integers(2**31))))
    if plan.quantity != "mean_speed" and time_step(run) < DAY:
        conversion = with_variation(conversion, task.energy, run, DAY)
    evidence = Evidence.gather(task, Site(run, conversion), references, plan.quick)
    methods, warned = {name: evidence.draws}, list(evidence.warnings)
    error = rng.standard_normal()  # always drawn, so that an expert changes nothing else
    if plan.expert is not None:
        bias, spread = plan.expert
        median = truth * (1 + bias) * np.exp(spread * error)
        prior = ExpertPrior.from_estimate(plan.quantity, median, 100 * spread)
        methods[f"{name} + expert"], _, more = evidence.informed(prior)
        warned += more
    scores = []
    for method, draws in methods.items():
        values = draws.values(plan.quantity, future=bool(task.years)).ravel()
        if not np.isfinite(values).all():
            raise InputError("the model gave no finite answer. Check any replaced priors.")
        scores.append(_scores(method, values.mean(), np.mean(values < truth), crps(values, truth)))
    trouble = [str(w) for w in warned if isinstance(w, SamplingWarning)]
    return scores, [words for words in trouble if not words.startswith("Fit of the references")]


def _baseline_scores(
    run: xr.DataArray, baselines: Baselines, plan: Plan, truth: float
) -> list[dict[str, Any]]:
    scores = []
    estimates, kriging = baselines.compare(run)
    for method, estimate in estimates.items():
        if plan.quantity != "mean_speed" and np.isfinite(estimate):
            estimate = plan.value(run.values * max(estimate, 0) / estimates["run mean"])
        rank, score = np.nan, np.abs(estimate - truth)
        if method == "kriging" and plan.quantity == "mean_speed" and not plan.task.years:
            steps = np.linspace(-4, 4, 17)
            limits = list(map(kriging.mean_speed, ndtr(steps)))
            rank = ndtr(np.interp(truth, limits, steps))
            score = crps(np.interp(ndtri((np.arange(200) + 0.5) / 200), steps, limits), truth)
        scores.append(_scores(method, estimate, rank, score))
    return scores


def _scores(method: str, *scores: Any) -> dict[str, Any]:
    named = zip(("estimate", "rank", "crps"), map(float, scores), strict=True)
    return {"method": method, **dict(named)}


def _hidden(
    wind: xr.DataArray, references: References, sites: Any, sampler: Sampler
) -> dict[str, slice]:
    """Choose the stations to hide, each with the days over which its mean is known."""
    table = pd.DataFrame(daily_means(wind).to_pandas()).dropna(how="all")
    spans = dict.fromkeys(table, slice(None))
    if references.wind is not None:
        table = table.reindex(references.daily.dropna("time", how="all").indexes["time"])
        days = {name: speeds.dropna().index.strftime("%Y-%m-%d") for name, speeds in table.items()}
        spans = {name: slice(*own[[0, -1]]) for name, own in days.items() if len(own)}
        if not spans:
            raise InputError("The stations and the references do not overlap in time.")
    whole = [str(n) for n, span in spans.items() if table[n][span].notna().mean() >= TRUTH_COVERAGE]
    rule = f"values on {TRUTH_COVERAGE:.0%} of the days, so its true mean is unknown"
    if sites is not None and not isinstance(sites, Integral):
        names = list(dict.fromkeys(map(str, [sites] if isinstance(sites, str) else sites)))
        for name in names:
            if name not in table:
                raise InputError(f"No station is named {name!r}. Choose from: {', '.join(whole)}.")
            if name not in whole:
                raise InputError(f"Station {name} does not have {rule}. Hide another.")
        whole = names
    if not whole:
        raise InputError(f"No station to hide has {rule}. Cut the records to a common period.")
    if isinstance(sites, Integral) and whole_number("sites", sites, 1) < len(whole):
        picked = sampler.rng("sites").choice(len(whole), int(sites), replace=False)
        whole = [whole[k] for k in sorted(picked)]
    return {name: spans[name] for name in whole}


def _checked_expert(expert: Any) -> tuple[float, float] | None:
    if expert is None:
        return None
    pair = isinstance(expert, Sequence) and len(expert) == 2
    if not (
        pair and all(isinstance(x, Real) for x in expert) and expert[0] > -1 and 0 < expert[1] < 1
    ):
        raise InputError(
            f"expert must be (bias, spread) as shares, such as (0.05, 0.1), not {expert!r}."
        )
    return float(expert[0]), float(expert[1])
