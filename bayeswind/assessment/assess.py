"""The main job: a site's long-term wind and power from a short record."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from bayeswind.assessment.evidence import Evidence
from bayeswind.assessment.inputs import checked_prior
from bayeswind.assessment.result import Assessment, PriorLike, conclude
from bayeswind.assessment.task import YEARS, Task
from bayeswind.data.cleaning import Periods
from bayeswind.data.wind import WindLike
from bayeswind.errors import DataWarning, SamplingWarning, issue
from bayeswind.mast.mast import Mast
from bayeswind.models.base import Fit, Model
from bayeswind.power.turbine import Turbine

if TYPE_CHECKING:
    import pymc as pm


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
    exclude: Periods | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    progress: bool = False,
    site_change: bool = True,
    nuts_sampler: str | None = None,
    target_accept: float | None = None,
) -> Assessment:
    """Infer a site's long-term wind and power from a short record and nearby references.

    This is the long-term correction, or MCP. `site_model` returns the PyMC model behind it.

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
        By default `WeatherDrift`, or the model of a fit. Beside a fit it may differ from that
        in the site's priors and in `drift`.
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
        The variance of speeds within a day (or an hourly model's step), over their mean, in m/s.
        By default it is learnt from the site's finer values, or is about 0.5 for daily data.
        "paper" gives power density by Haslett and Raftery's formula.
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
    site_change : bool
        True answers for what an anemometer there really averaged and will average, whatever
        changes around it. False answers for the site as it stands, in the long-term weather.
    nuts_sampler, target_accept : optional
        As in ``pm.sample``, for both the references and the site.

    Returns
    -------
    Assessment

    Raises
    ------
    InputError
        If the site is constant, is among its references, or shares under 14 days with them.
    """
    options = {name: value for name, value in locals().items() if name not in ("site", "prior")}
    task, expert = Task.of(**options), checked_prior(prior)
    long_term = task.references(references)
    evidence = Evidence.gather(task, task.site(site, long_term, expert), long_term)
    result = conclude(evidence, expert)
    issue(result._issued)
    return result


def site_model(
    site: WindLike | Mast,
    references: WindLike | Fit | None = None,
    *,
    model: Model | None = None,
    prior: PriorLike | None = None,
    turbine: Turbine | str | PathLike[str] | None = None,
    **options: Any,
) -> "pm.Model":
    """Return the plain PyMC model behind `assess`, to inspect, extend or sample.

    The references are fitted first, unless they are a fit, and then stay fixed. The observed
    variable ``root_speed`` holds the square roots of the campaign's daily means, in sqrt(m/s).
    They are the long-term ``level``, plus ``weights`` on the references' weather, which sum to the
    ``gain``, plus the ``site_season``, plus errors. ``mean_speed``, ``power_density`` and, with a
    turbine, ``mean_power``, ``annual_energy`` and ``capacity_factor`` are as `assess` gives them.

    A model's ``priors=`` replaces the prior of any of these scales. They are in sqrt(m/s), but for
    the last three, which have no unit.

    - ``site_noise``, ``site_weather``: sds of what the references miss, by the day and in spells;
    - ``site_drift``: the sd of the site's wandering over months;
    - ``site_shifts``: the sd of a year's lasting changes, which add up over the years;
    - ``season_spread``: how far its season strays from the references';
    - ``gain_spread``, ``weight_spread``: how far gain and weights stray from their first guess;
    - ``reference_drift``: a factor on the drift that could not be removed from the references.

    Parameters
    ----------
    site, references, model, prior, turbine, **options
        As in `assess`. The sampler's settings serve the references' fit.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> with site_model(mast, references, seed=1) as model:  # doctest: +SKIP
    ...     pm.Normal("atlas", model["mean_speed"], 0.4, observed=7.1)
    ...     idata = pm.sample()
    """
    task, expert = Task.of(references, model, turbine=turbine, **options), checked_prior(prior)
    long_term = task.references(references)
    checked = task.site(site, long_term, expert)
    long_term = long_term.fitted(task.model, task.sampler, checked.wind)
    built = task.plain_model(checked, long_term, expert)
    trouble = () if long_term.fit is None else long_term.fit.warnings
    issue(map(DataWarning, checked.warnings + long_term.notes))
    issue(SamplingWarning(f"Fit of the references: {words}") for words in trouble)
    return built
