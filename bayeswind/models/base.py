"""The shape that every model and every fit shares."""

import dataclasses
import json
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import time_step
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.convergence import convergence, sampling_trouble, scalar_draws
from bayeswind.errors import BayeswindWarning, DataWarning, InputError, SamplingWarning
from bayeswind.models.climate import Climate
from bayeswind.models.parameters import describe_prior
from bayeswind.models.sampling import Sampler, resolve_seed, to_arviz, whole_number

if TYPE_CHECKING:
    import pymc as pm

M = TypeVar("M", bound="Model")
F = TypeVar("F", bound="Fit")


@dataclass(frozen=True)
class SiteRequest:
    """What `assess` asks of a model.

    Attributes
    ----------
    sampler : Sampler
    years : tuple of int
        Horizons of coming years, which start where the records end.
    tilt : tuple of float, optional
        A mean and an sd in sqrt(m/s), which steer the sampler toward an expert's prior. The model
        multiplies its posterior by ``Normal(mean | level_mean, hypot(sd, level_sd))``, and the
        caller divides that out again.
    quick : bool
        The caller needs the climate alone. The model may skip the series, and may reach the same
        posterior by a faster route than NUTS.
    held : xarray.Dataset, optional
        An earlier posterior of this site, with as many draws as the sampler asks for. The planner
        adds simulated days, which cannot tell how much the site drifts, so a model that learns
        that from the site keeps these draws of it. The attribute ``days`` is how many it rested on.
    """

    sampler: Sampler
    years: tuple[int, ...] = (1, 10, 20)
    tilt: tuple[float, float] | None = None
    quick: bool = False
    held: xr.Dataset | None = None


@dataclass(frozen=True, eq=False)
class SitePosterior:
    """What a model answers.

    Attributes
    ----------
    idata : xarray.DataTree
        Posterior of the site's own parameters, and the sampler's statistics.
    climate : Climate
    series : xarray.DataArray, (time, quantile), optional
        The site's reconstructed speeds in m/s, at the quantiles 0.025, 0.5 and 0.975.
    weights : pandas.Series, optional
        How much each reference counts, by name.
    warnings : tuple of BayeswindWarning
        What the user should know, apart from sampling trouble. They are not yet issued.
    """

    idata: xr.DataTree
    climate: Climate
    series: xr.DataArray | None = None
    weights: pd.Series | None = None
    warnings: tuple[BayeswindWarning, ...] = ()


def interval_ends(interval: float) -> tuple[float, float]:
    """Check an equal-tailed interval's probability, and return its two quantile levels."""
    if not (isinstance(interval, Real) and 0 < interval < 1):
        raise InputError(f"interval must lie between 0 and 1, such as 0.95, not {interval!r}.")
    return (1 - interval) / 2, (1 + interval) / 2


def left_out(given: xr.DataArray, fit: "Fit") -> list[DataWarning]:
    """Name the records and the replaced priors that a fit could not use."""
    used, model, notes = set(fit.wind["site"].values), fit.model, []
    if names := [str(name) for name in given["site"].values if name not in used]:
        notes.append(f"Left out for too few varying values: {', '.join(names)}.")
    parameters = {*fit.idata["posterior"].data_vars, *model.site_prior_names}
    if idle := [name for name in model.priors if name not in parameters]:
        notes.append(
            f"The prior for {', '.join(idle)} had no effect: with these options and data, "
            f"{type(model).__name__} has no such parameter. Remove it, or change the options."
        )
    return list(map(DataWarning, notes))


@dataclass(frozen=True)
class Model(ABC, Generic[F]):
    """A small frozen description of a model. Its fields are plain JSON data.

    Parameters
    ----------
    priors : mapping, optional
        Replacements for default priors, by the names in `prior_names`: PreliZ distributions,
        ``pm.Beta.dist(2, 5)``, or ``{"distribution": "Beta", "alpha": 2, "beta": 5}``.
    """

    priors: Mapping[str, Any] = field(default_factory=dict, kw_only=True, hash=False)

    fit_class: ClassVar[type["Fit"]]
    prior_names: ClassVar[tuple[str, ...]] = ()
    site_prior_names: ClassVar[tuple[str, ...]] = ()  # those that only `assess` uses
    needs_references: ClassVar[bool] = True
    default_draws: ClassVar[int] = 1000
    default_tune: ClassVar[int] = 500

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise InputError(
                f"priors must be a dict from names to distributions, not {self.priors!r}. "
                f"The names are: {', '.join(self.prior_names)}."
            )
        if unknown := sorted(set(self.priors) - set(self.prior_names)):
            raise InputError(
                f"{type(self).__name__} has no prior named {unknown[0]!r}. "
                f"Choose from: {', '.join(self.prior_names)}."
            )
        specs = {name: describe_prior(name, prior) for name, prior in self.priors.items()}
        object.__setattr__(self, "priors", specs)

    @abstractmethod
    def build(self, wind: WindLike) -> "pm.Model":
        """Return the plain PyMC model of these wind data, to inspect, extend or sample."""

    def fit(
        self,
        wind: WindLike,
        *,
        seed: int | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        progress: bool = False,
        nuts_sampler: str | None = None,
        target_accept: float | None = None,
    ) -> F:
        """Sample the posterior, and warn of any sampling trouble.

        Parameters
        ----------
        wind : DataArray, DataFrame or Series
            Wind speeds in m/s.
        seed : int, optional
            The same seed gives the same result.
        draws, tune, chains : int, optional
            Kept and warm-up draws of each chain, and the number of chains.
        progress : bool
            Report compiling and sampling on standard error.
        nuts_sampler : {"nutpie", "pymc", "numpyro", "blackjax"}, optional
            As in ``pm.sample``; nutpie by default.
        target_accept : float, optional
            Raise it toward 1 if draws diverge. By default 0.8 to 0.95, as suits the model.

        Returns
        -------
        Fit
        """
        sampler = self.sampler(
            seed=seed, draws=draws, tune=tune, chains=chains, progress=progress,
            nuts_sampler=nuts_sampler, target_accept=target_accept,
        )  # fmt: skip
        wind = as_wind(wind)
        fit = self._fit(wind, sampler)
        for note in left_out(wind, fit):
            warnings.warn(note, stacklevel=2)
        for trouble in fit.warnings:
            warnings.warn(trouble, SamplingWarning, stacklevel=2)
        return fit

    def sampler(
        self,
        *,
        seed: int | None = None,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        progress: bool = False,
        nuts_sampler: str | None = None,
        target_accept: float | None = None,
    ) -> Sampler:
        """Check sampler settings, and fill the missing ones with this model's defaults."""
        draws = self.default_draws if draws is None else draws
        tune = self.default_tune if tune is None else tune
        seed = resolve_seed(seed)
        return Sampler(seed, draws, tune, chains, progress, nuts_sampler, target_accept)

    @abstractmethod
    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> F:
        """Fit checked wind data, without issuing warnings."""

    def fit_references(self, references: xr.DataArray, sampler: Sampler) -> "F | xr.DataArray":
        """Do the work that every site shares. A model with none returns the references."""
        return self._fit(references, sampler)

    @abstractmethod
    def site_posterior(
        self, site: xr.DataArray, network: Any, request: SiteRequest
    ) -> SitePosterior:
        """Infer a site's climate.

        `site` is checked wind data with one site, at its own time step. `network` is a fit of this
        model, whatever `fit_references` returned, or None if the model needs no references.
        """

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON data."""
        fields = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        return json.loads(json.dumps(fields))

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a model from `to_dict`."""

        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        return cls(**{name: frozen(value) for name, value in fields.items()})

    def graph_key(self, part: str = "network") -> tuple[str, str, str]:
        """Name one of this model's graphs, for `sample` to compile only once."""
        return type(self).__name__, part, json.dumps(self.to_dict(), sort_keys=True)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ABC, Generic[M]):
    """A model, its data and its posterior. These three are all that is saved.

    Attributes
    ----------
    model : Model
    wind : xarray.DataArray
        The data as the model saw them, in m/s.
    idata : xarray.DataTree
        The posterior, as ArviZ expects it.
    """

    model: M
    wind: xr.DataArray
    idata: xr.DataTree

    @cached_property
    def _convergence(self) -> pd.DataFrame:
        return convergence(self.idata["posterior"].to_dataset())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sampling trouble, in sentences; empty if there was none."""
        return tuple(sampling_trouble(self.idata, self._convergence))

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Tabulate each parameter's mean, sd, equal-tailed interval, R-hat and effective draws."""
        tails = interval_ends(interval)
        rows = {
            label: (draws.mean(), draws.std(ddof=1), *np.quantile(draws, tails))
            for label, draws in scalar_draws(self.idata["posterior"].to_dataset())
        }
        columns = ["mean", "sd", "lower", "upper"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).join(self._convergence)

    def simulate(self, times: Any, *, draws: int = 1, seed: int | None = None) -> xr.DataArray:
        """Simulate new speeds, each series from its own posterior draw.

        Parameters
        ----------
        times : datetime-like sequence, or int
            Increasing stamps, whole time steps apart; or a number of steps after the record.
        draws : int
        seed : int, optional

        Returns
        -------
        xarray.DataArray, (draw, time, site)
            Speeds in m/s.
        """
        stamps = self._coming(times) if np.ndim(times) == 0 else self._checked_times(times)
        rng = np.random.default_rng(resolve_seed(seed))
        return self._labelled(self._simulate(stamps, whole_number("draws", draws, 1), rng), stamps)

    def forecast(self, steps: int, *, draws: int = 1000, seed: int | None = None) -> xr.DataArray:
        """Draw the speeds that follow the record, given its latest values.

        Parameters
        ----------
        steps : int
            How many time steps ahead.
        draws : int
        seed : int, optional

        Returns
        -------
        xarray.DataArray, (draw, time, site)
            Speeds in m/s.
        """
        stamps = self._coming(steps)
        rng = np.random.default_rng(resolve_seed(seed))
        return self._labelled(self._forecast(stamps, whole_number("draws", draws, 1), rng), stamps)

    @abstractmethod
    def check(self) -> pd.DataFrame:
        """Compare the model with the data that it was fitted to."""

    def to_arviz(self, *groups: str, draws: int | None = None, seed: int = 0) -> Any:
        """Return the posterior and the data as the installed ArviZ takes them.

        Parameters
        ----------
        *groups : {"prior", "prior_predictive", "posterior_predictive", "log_likelihood"}
            Groups to add. Observed and predicted values are on the scale of the observed variable
            of `Model.build`. The log likelihood is that of each time step given those before it.
        draws : int, optional
            How many draws the first three have. By default as many as the posterior, or as fit
            in 200 MB.
        seed : int

        Returns
        -------
        xarray.DataTree, or arviz.InferenceData before ArviZ 1
        """
        model, measured = self.model.build(self.wind), self.wind.notnull()
        return to_arviz(model, self.idata, groups, draws=draws, seed=seed, measured=measured)

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Draw one of this fit's plots, and return the matplotlib object."""
        from bayeswind.plots import plot

        return plot(self, kind, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file that `bayeswind.load` reads back."""
        from bayeswind.storage import save

        save(self, path)

    @abstractmethod
    def _simulate(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return (draw, time, site) speeds in m/s. `times` may skip steps."""

    @abstractmethod
    def _forecast(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return (draw, time, site) speeds in m/s. `times` follow the record step by step."""

    def _coming(self, steps: int) -> pd.DatetimeIndex:
        step = time_step(self.wind)
        first = self.wind.indexes["time"][-1] + step
        return pd.date_range(first, periods=whole_number("steps", steps, 1), freq=step)

    def _checked_times(self, times: Any) -> pd.DatetimeIndex:
        step = time_step(self.wind)
        remedy = f"times must be increasing time stamps, a whole number of steps of {step} apart."
        if np.asarray(times).dtype.kind in "biuf":
            raise InputError(remedy)
        try:
            stamps = pd.DatetimeIndex(pd.to_datetime(np.asarray(times), format="ISO8601"))
        except (TypeError, ValueError) as error:
            raise InputError(remedy) from error
        if stamps.tz is not None:
            stamps = stamps.tz_convert(None)
        apart = np.asarray((stamps[1:] - stamps[:-1]) / step)
        if stamps.empty or stamps.hasnans or (apart < 1).any() or (apart % 1).any():
            raise InputError(remedy)
        return stamps

    def _labelled(self, speeds: np.ndarray, times: pd.DatetimeIndex) -> xr.DataArray:
        coords = {"draw": np.arange(len(speeds)), "time": times.values, **self.wind["site"].coords}
        return xr.DataArray(
            speeds, coords, ("draw", "time", "site"), name="wind_speed", attrs={"units": "m/s"}
        )

    def _heading(self) -> str:
        first, last = self.wind.indexes["time"][[0, -1]]
        sites = self.wind.sizes["site"]
        return f"{self.model!r} fitted to {sites} site(s), {first:%Y-%m-%d} to {last:%Y-%m-%d}"

    def __repr__(self) -> str:
        table = self.summary().to_string(max_rows=30, float_format="{:.4g}".format)
        return "\n".join([self._heading(), table, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=30, float_format="{:.4g}".format)
        notes = "".join(f"<p><b>Warning:</b> {escape(w)}</p>" for w in self.warnings)
        return f"<p>{escape(self._heading())}</p>{notes}{table}"
