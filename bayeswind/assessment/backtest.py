"""Hide each station of a network in turn, and see whether its intervals hold."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from bayeswind.assessment import inputs
from bayeswind.assessment.backtest_scores import Backtest, crps
from bayeswind.assessment.baselines import Baselines
from bayeswind.assessment.inference import Problem, site_draws
from bayeswind.assessment.jobs import Checkpoint, Failure, run_jobs
from bayeswind.assessment.result import issue
from bayeswind.data import cleaning
from bayeswind.data.grid import daily_means
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import BayeswindWarning, DataWarning, InputError, SamplingWarning
from bayeswind.models.base import Fit, Model, SiteRequest
from bayeswind.models.sampling import Sampler, whole_number
from bayeswind.priors.expert import ExpertPrior

# A station's own mean is the truth, so it must have nearly all the days.
TRUTH_COVERAGE = 0.95
RUN_COVERAGE = 0.8
CUTS = 2


def backtest(
    wind: WindLike,
    *,
    model: Model | None = None,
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
    """Score assessments of mean speed against the truth, beside the usual methods.

    Each station is hidden in turn, the model is fitted to the others, and short runs of the hidden
    station are assessed as campaigns.

    Parameters
    ----------
    wind : DataArray or DataFrame
        Long records of two or more stations, in m/s.
    model : Model, optional
        By default `WeatherDrift`.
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
        Give each hidden station only the other that correlates best with it.
    years : int, optional
        Score ``future_mean_speed`` over this many years instead. The records are cut short at two
        dates for each station, and the truth is its mean over the years after the cut.
    expert : (bias, spread), optional
        Also score each run with a simulated expert's prior. The expert's median is off by the share
        `bias`, plus noise with the relative sd `spread`, which is also the sd that they state.
    quick : bool
        Let the model reach each campaign's posterior by its faster route, where it has one.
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
    model = inputs.chosen_model(model, None)
    keeper = None if checkpoint is None else Checkpoint(checkpoint)
    seed = seed if keeper is None else keeper.seed(seed)
    sampler = model.sampler(seed=seed, draws=draws, tune=tune, chains=chains)
    listed = days if np.iterable(days) and not isinstance(days, str) else [days]
    plan = Plan(
        model,
        sampler,
        tuple(sorted({whole_number("days", n, inputs.MIN_DAYS) for n in listed})),  # type: ignore[union-attr]
        None if runs is None else whole_number("runs", runs, 1),
        best_reference,
        None if years is None else whole_number("years", years, 1),
        _checked_expert(expert),
        quick,
    )
    wind, cleaned = cleaning.clean(as_wind(wind))
    if wind.sizes["site"] < 2:
        raise InputError("A backtest needs at least two stations: one to hide, one as reference.")
    hidden = _hidden(daily_means(wind).to_pandas(), sites, sampler)
    jobs = {
        f"{name}{'' if cut is None else f' to {cut}'}": (wind, name, cut, plan)
        for name, cuts in zip(hidden, plan.cuts(wind, len(hidden)), strict=True)
        for cut in cuts
    }
    done = run_jobs(score_station, jobs, executor=executor, checkpoint=keeper, progress=progress)
    failed = [f"Station {k}: {job.message}" for k, job in done.items() if isinstance(job, Failure)]
    finished = [job for job in done.values() if not isinstance(job, Failure)]
    rows = [row for job in finished for row in job["rows"]]
    refused = [words for job in finished for words in job["refused"]]
    if not rows:
        too_long = f"No station has a run of {plan.days} days with data. Give shorter days."
        raise InputError([*failed, *refused, too_long][0])

    notes: list[BayeswindWarning] = [DataWarning(note) for note in (*cleaned, *failed)]
    table = pd.DataFrame(rows).astype({"start": "datetime64[ns]"})
    if absent := sorted(set(plan.days) - set(table["days"])):
        notes.append(DataWarning(f"No station has a run of {absent} days with enough data."))
    if refused:
        notes.append(DataWarning(f"{len(refused)} runs were left out. The first: {refused[0]}"))
    if troubled := [job["trouble"][0] for job in finished if job["trouble"]]:
        words = f"{len(troubled)} of {len(finished)} fits had sampling trouble. The first:"
        notes.append(SamplingWarning(f"{words} {troubled[0]}"))
    # An older checkpoint may lack this entry.
    if troubled := [words for job in finished for words in job.get("run_trouble", ())]:
        words = f"{len(troubled)} runs had sampling trouble. The first:"
        notes.append(SamplingWarning(f"{words} {troubled[0]}"))
    issue(notes)
    settings = {"model": type(model).__name__, "seed": sampler.seed, "years": plan.years}
    settings |= {"best_reference": best_reference, "expert": plan.expert}
    return Backtest(table, settings, tuple(map(str, notes)))


@dataclass(frozen=True)
class Plan:
    """The settings that every hidden station shares."""

    model: Model
    sampler: Sampler
    days: tuple[int, ...]
    runs: int | None
    best_reference: bool
    years: int | None
    expert: tuple[float, float] | None
    quick: bool

    @property
    def horizons(self) -> tuple[int, ...]:
        """The coming years to draw. Only the default model can be asked for none."""
        from bayeswind.models.weather_drift import WeatherDrift

        if self.years is not None:
            return (self.years,)
        return () if isinstance(self.model, WeatherDrift) else (1,)

    def cuts(self, wind: xr.DataArray, stations: int) -> list[list[Any]]:
        """Choose each station's last days of data, all different so that many years are tried."""
        if self.years is None:
            return [[None]] * stations
        first, last = wind.indexes["time"][[0, -1]]
        latest = last - pd.Timedelta(days=round(365.25 * self.years))
        if latest - first < pd.Timedelta(days=4 * 365):
            raise InputError(f"years={self.years} needs at least {self.years + 4} years of data.")
        dates = pd.date_range(first + (latest - first) / 2, latest, periods=CUTS * stations)
        order = self.sampler.rng("cuts").permutation(stations)
        return [list(dates[k::stations].strftime("%Y-%m-%d")) for k in order]


def score_station(wind: xr.DataArray, name: str, cut: str | None, plan: Plan) -> dict[str, list]:
    """Hide one station and score its runs, as JSON data."""
    past = wind.sel(time=slice(None, cut))
    table = pd.DataFrame(daily_means(past).to_pandas())
    others = table.drop(columns=name).dropna(how="all", axis=1)
    if plan.best_reference:
        long = others.loc[:, others.count() >= 0.9 * others.count().max()]
        others = long[[long.corrwith(table[name]).idxmax()]]
    known = table[name].where(others.notna().any(axis=1))
    truth = known.mean() if plan.years is None else _coming_mean(wind, name, table, plan.years)

    references = past.sel(site=list(others))
    network = plan.model.fit_references(references, plan.sampler)
    baselines = Baselines(references)
    rows, refused, run_trouble = [], [], []
    with threadpool_limits(1):  # the products are small, and workers would fight for cores
        for length in plan.days:
            rng = plan.sampler.rng(f"{name} {cut} {length}")
            for start in _starts(known, length, plan.runs, rng):
                end = start + pd.Timedelta(days=length) - pd.Timedelta(seconds=1)
                run = past.sel(site=[name], time=slice(start, end))
                label = {"site": name, "days": length, "start": f"{start:%Y-%m-%d}", "truth": truth}
                try:
                    scores, found = _model_scores(run, network, plan, truth, rng)
                    scores += _baseline_scores(run, baselines, truth, plan.years is None)
                except InputError as error:
                    refused.append(f"{name} from {label['start']}: {error}")
                else:
                    rows += [label | score for score in scores]
                    run_trouble += [f"{name} from {label['start']}: {w}" for w in found[:1]]
    trouble = list(network.warnings) if isinstance(network, Fit) else []
    return {"rows": rows, "refused": refused, "trouble": trouble, "run_trouble": run_trouble}


def _coming_mean(wind: xr.DataArray, name: str, past: pd.DataFrame, years: int) -> float:
    speeds = daily_means(wind.sel(site=[name])).values[len(past) :][: round(365.25 * years)]
    if np.isfinite(speeds).mean() < 0.9:
        raise InputError("it has too many gaps after the cut for its mean to be known.")
    return float(np.nanmean(speeds))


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
    run: xr.DataArray, network: Any, plan: Plan, truth: float, rng: np.random.Generator
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the model's scores for one run, and any sampling trouble."""
    name = type(plan.model).__name__
    sampler = replace(plan.sampler, seed=int(rng.integers(2**31)))
    request = SiteRequest(sampler, plan.horizons, quick=plan.quick)
    problem = Problem(plan.model, run, network, request)
    alone, trouble = site_draws(problem)
    methods = {name: alone}
    error = rng.standard_normal()  # always drawn, so that an expert changes nothing else
    if plan.expert is not None:
        bias, spread = plan.expert
        median = truth * (1 + bias) * np.exp(spread * error)
        prior = ExpertPrior.from_estimate("mean_speed", median, 100 * spread)
        informed = problem.informed(alone, prior)
        methods[f"{name} + expert"] = informed.draws
        trouble += [str(w) for w in informed.warnings if isinstance(w, SamplingWarning)]
    scores = []
    for method, draws in methods.items():
        values = draws.values("mean_speed", future=plan.years is not None).ravel()
        scores.append(_scores(method, values.mean(), np.mean(values < truth), crps(values, truth)))
    return scores, trouble


def _baseline_scores(
    run: xr.DataArray, baselines: Baselines, truth: float, with_interval: bool
) -> list[dict[str, Any]]:
    scores = []
    estimates, kriging = baselines.compare(run)
    for method, estimate in estimates.items():
        rank, score = np.nan, abs(estimate - truth)
        if method == "kriging" and with_interval:
            steps = np.linspace(-4, 4, 17)
            limits = list(map(kriging.mean_speed, ndtr(steps)))
            rank = ndtr(np.interp(truth, limits, steps))
            score = crps(np.interp(ndtri((np.arange(200) + 0.5) / 200), steps, limits), truth)
        scores.append(_scores(method, estimate, rank, score))
    return scores


def _scores(method: str, estimate: float, rank: float, score: float) -> dict[str, Any]:
    return {
        "method": method,
        "estimate": float(estimate),
        "rank": float(rank),
        "crps": float(score),
    }


def _hidden(table: pd.DataFrame, sites: Any, sampler: Sampler) -> list[str]:
    coverage = table.dropna(how="all").notna().mean()
    whole = list(coverage.index[coverage >= TRUTH_COVERAGE])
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
    return whole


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
