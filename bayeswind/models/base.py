"""The shape that every model and every fit shares."""

import dataclasses
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import time_step
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.convergence import convergence, sampling_trouble, scalar_draws
from bayeswind.errors import DataWarning, InputError, SamplingWarning, issue
from bayeswind.models.display import Displayed
from bayeswind.models.parameters import describe_prior
from bayeswind.models.sampling import (
    Sampler,
    checked_switch,
    resolve_seed,
    sample,
    to_arviz,
    whole_number,
)
from bayeswind.models.weather import Weather

if TYPE_CHECKING:
    import pymc as pm

M = TypeVar("M", bound="Model")
F = TypeVar("F", bound="Fit")

# The priors of the long-term correction, which every family has. `site_model` describes them.
SITE_PRIORS = (
    *("site_noise", "site_weather", "site_drift", "reference_drift"),
    *("gain_spread", "weight_spread", "season_spread", "site_shifts"),
)


def interval_ends(interval: float) -> tuple[float, float]:
    """Check an equal-tailed interval's probability, and return its two quantile levels."""
    if not (isinstance(interval, Real) and 0 < interval < 1):
        raise InputError(f"interval must lie between 0 and 1, such as 0.95, not {interval!r}.")
    return (1 - interval) / 2, (1 + interval) / 2


def left_out(given: xr.DataArray | None, fit: "Fit", used: Any = None) -> list[DataWarning]:
    """Name the records that are not `used`, and the replaced priors that a fit could not use."""
    used, model, notes = fit.wind["site"].values if used is None else used, fit.model, []
    offered = () if given is None else given["site"].values
    if names := [str(name) for name in offered if name not in used]:
        notes.append(f"Left out for too few varying values: {', '.join(names)}.")
    parameters = {*fit.idata["posterior"].data_vars, *SITE_PRIORS}
    if idle := [name for name in model.priors if name not in parameters]:
        notes.append(
            f"The prior for {', '.join(idle)} had no effect: with these options and data, "
            f"{type(model).__name__} has no such parameter. Remove it, or change the options."
        )
    return list(map(DataWarning, notes))


@dataclass(frozen=True)
class Model(ABC, Generic[F]):
    """A small frozen description of a model. Its fields are plain JSON data.

    A new family subclasses this, and gives `build`, `weather` and its `prior_names`.

    Parameters
    ----------
    priors : mapping, optional
        Replacements for default priors, by the names in `prior_names`: PreliZ distributions,
        ``pm.Beta.dist(2, 5)``, or ``{"distribution": "Beta", "alpha": 2, "beta": 5}``.
    drift : bool
        Whether `assess` lets the site and the references drift. False gives the family's model as
        its paper prints it, whose intervals are too narrow.
    """

    priors: Mapping[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    drift: bool = field(default=True, kw_only=True)

    fit_class: ClassVar[type["Fit"]]
    prior_names: ClassVar[tuple[str, ...]] = SITE_PRIORS
    site_prior_names: ClassVar[tuple[str, ...]] = SITE_PRIORS
    needs_references: ClassVar[bool] = True
    daily_references: ClassVar[bool] = False  # whether `fit_references` is handed daily means
    default_draws: ClassVar[int] = 1000
    default_tune: ClassVar[int] = 500

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.prior_names = tuple(dict.fromkeys((*cls.prior_names, *SITE_PRIORS)))

    def __post_init__(self) -> None:
        checked_switch("drift", self.drift)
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
        nuts_sampler : {"nutpie", "pymc"}, optional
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
        issue([*left_out(wind, fit), *map(SamplingWarning, fit.warnings)])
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
    def weather(self, fit: F) -> Weather:
        """Describe the weather, for the long-term correction, from a fit of the references."""

    def fit_references(self, references: xr.DataArray, sampler: Sampler) -> F:
        """Fit checked references for `weather`, without issuing warnings."""
        return self._fit(references, sampler)

    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> F:
        """Fit checked wind data, without issuing warnings."""
        idata = sample(self.build(wind), sampler, key=None, label=type(self).__name__)
        fit: Any = self.fit_class(self, wind, idata)
        return fit

    def weather_model(self) -> Self:
        """Return this model without the options that only the long-term correction has."""
        priors = {name: spec for name, spec in self.priors.items() if name not in SITE_PRIORS}
        return dataclasses.replace(self, priors=priors, drift=True)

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

    def graph_key(self) -> tuple[str, str]:
        """Name this model's graph, for `sample` to compile only once."""
        return type(self).__name__, json.dumps(self.weather_model().to_dict(), sort_keys=True)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed, Generic[M]):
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

    _table_style: ClassVar = {"max_rows": 30, "float_format": "{:.4g}".format}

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
        stamps = (
            self._coming(times, self.wind) if np.ndim(times) == 0 else self._checked_times(times)
        )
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
        stamps = self._coming(steps, self.wind)
        rng = np.random.default_rng(resolve_seed(seed))
        return self._labelled(self._forecast(stamps, whole_number("draws", draws, 1), rng), stamps)

    def check(self) -> pd.DataFrame:
        """Compare the model with the data that it was fitted to."""
        raise NotImplementedError(f"{type(self.model).__name__} has no checks.")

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

    def _simulate(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return (draw, time, site) speeds in m/s. `times` may skip steps."""
        raise NotImplementedError(f"{type(self.model).__name__} does not simulate.")

    def _forecast(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return (draw, time, site) speeds in m/s. `times` follow the record step by step."""
        raise NotImplementedError(f"{type(self.model).__name__} does not forecast.")

    def _pick(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Choose posterior draws by number, repeating none until all are used."""
        sizes = self.idata["posterior"].sizes
        return np.resize(rng.permutation(sizes["chain"] * sizes["draw"]), draws)

    def _coming(self, steps: int, after: xr.DataArray) -> pd.DatetimeIndex:
        step = time_step(after)
        first = after.indexes["time"][-1] + step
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

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return self._heading(), self.summary()


Model.fit_class = Fit  # for a family that needs no more
