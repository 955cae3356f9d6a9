"""What `ArmaGarch` and `VarGarch` share: options, variance priors, fitting and choice of order."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import product
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import time_step
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import InputError
from bayeswind.models.base import Model
from bayeswind.models.garch.record import Record
from bayeswind.models.parameters import parameter
from bayeswind.models.sampling import Sampler, sample, whole_number
from bayeswind.models.weather import Weather

if TYPE_CHECKING:
    import pymc as pm

    from bayeswind.models.garch.fit import HourlyFit

F = TypeVar("F", bound="HourlyFit")

CRITERIA = ("aic", "bic", "hq")
SHARED_PRIORS = ("mu", "sigma", "phi", "persistence", "shock_share", "asymmetry", "nu", "pace")
_REFERENCE_STEPS = 20_000  # enough to fix the weather's spectrum
_SHORT = 5000  # values, below which the posterior is far enough from normal to need smaller steps


def check_choice(name: str, value: Any, choices: tuple) -> None:
    """Refuse an option that is not one of `choices`."""
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


@dataclass(frozen=True)
class HourlyModel(Model[F]):
    """The options of both models, which `ArmaGarch` documents."""

    order: Any = None
    _: KW_ONLY
    garch: tuple[int, int] | None = (1, 1)
    asymmetric: bool = False
    innovations: str = "t"
    transform: str | float = "normal_scores"
    diurnal: int | None = None
    harmonics: int | None = None
    pace: bool | None = None
    slow: bool | None = None

    needs_references: ClassVar[bool] = False
    default_tune: ClassVar[int] = 200
    candidate_orders: ClassVar[tuple]
    sampled_references: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("innovations", self.innovations, ("t", "normal"))
        check_choice("asymmetric", self.asymmetric, (False, True))
        check_choice("pace", self.pace, (None, False, True))
        check_choice("slow", self.slow, (None, False, True))
        settled: dict[str, Any] = {"garch": _checked_garch(self.garch)}
        if self.asymmetric and settled["garch"] is None:
            raise InputError("asymmetric=True is a form of GARCH. Give garch=(1, 1) with it.")
        if isinstance(self.order, str):
            check_choice("order, if a criterion,", self.order, CRITERIA)
        else:
            settled["order"] = self._checked_order(self.order)
        if isinstance(self.transform, Real) and not isinstance(self.transform, bool):
            if not 0 <= float(self.transform) <= 3:
                raise InputError(f"A power must be from 0 (the log) to 3, not {self.transform}.")
            settled["transform"] = float(self.transform)
        else:
            names = ("normal_scores", "dubey", "hinkley")
            check_choice("transform, if not a power,", self.transform, names)
        for name in ("diurnal", "harmonics"):
            if getattr(self, name) is not None:
                settled[name] = whole_number(name, getattr(self, name), 0)
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a model from `to_dict`. One saved before `slow` existed had no slow level."""
        return super().from_dict({"slow": False, **fields})

    @property
    def _paced(self) -> bool:
        if self.pace is None:
            return self.garch is not None and self.transform == "normal_scores"
        return self.pace

    @property
    def _pooled(self) -> bool:
        return False

    def build(self, wind: WindLike) -> "pm.Model":
        """Return the PyMC model of ``scores``: transformed speeds less their slow level."""
        record = self._record(as_wind(wind))
        return self._with_order(record)._build(record)

    def compare_orders(
        self,
        wind: WindLike,
        orders: Iterable | None = None,
        *,
        garch: Iterable | None = None,
        criterion: str = "bic",
    ) -> pd.DataFrame:
        """Rank orders by an information criterion, at their maximum likelihood.

        Parameters
        ----------
        wind : DataArray, DataFrame or Series
        orders : sequence, optional
            Values of `order` to try; by default up to three AR lags (and two MA lags).
        garch : sequence, optional
            Values of `garch` to try with each; by default this model's.
        criterion : {"bic", "aic", "hq"}

        Returns
        -------
        pandas.DataFrame
            The best first, with its ``order``, ``garch``, number of ``parameters``,
            ``log_likelihood`` of the scores, and all three criteria.
        """
        return self._compared(self._record(as_wind(wind)), orders, garch, criterion)

    def fit_references(self, references: xr.DataArray, sampler: Sampler) -> F:
        """Fit the latest values of the references that are fullest, and most like the rest."""
        table = pd.DataFrame(references.to_pandas()).dropna(how="all")[-_REFERENCE_STEPS:]
        merit = table.count() * table.corr().mean().fillna(0)
        names = merit[merit >= merit.max() / 2].nlargest(self.sampled_references).index
        return self._fit(
            references.sel(site=names.values, time=slice(table.index[0], None)), sampler
        )

    def weather(self, fit: F) -> Weather:
        """A site's own weather has the fitted process's spectrum; a region's has the slow level."""
        spectra, slow = fit._typical().spectra, fit._record.slow
        return Weather(
            own=lambda w: spectra(w).mean(axis=1),
            regional=lambda w: (spectra(w) * slow.power(w)).mean(axis=1),
            step=time_step(fit.wind),
        )

    @abstractmethod
    def _checked_order(self, order: Any) -> Any:
        """Return the order as JSON data, or refuse it."""

    @abstractmethod
    def _build(self, record: Record) -> "pm.Model": ...

    @abstractmethod
    def _guesses(self, record: Record) -> list[dict[str, Any]]:
        """Rough values of the free variables, near each likely mode."""

    def _record(self, wind: xr.DataArray) -> Record:
        slow = self._paced and not self._pooled if self.slow is None else self.slow
        record = Record.of(wind, self.transform, self.diurnal, self.harmonics)
        return dataclasses.replace(record, has_slow=slow)

    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> F:
        record = self._record(wind)
        model = self._with_order(record)
        # The transform changes the data, not the graph.
        graph = dataclasses.replace(
            model, transform=1.0, diurnal=None, harmonics=None, pace=model._paced, slow=None
        )
        idata = sample(
            model._build(record),
            sampler,
            key=graph.graph_key(),
            starts=model._guesses(record),
            whiten=True,
            jitter=1.0,
            label=type(self).__name__,
            target_accept=0.95 if model._pooled or len(record.times) < _SHORT else 0.8,
        )
        fit: Any = self.fit_class(model, wind, idata)
        vars(fit)["_record"] = record  # spares the fit from working it out again
        return fit

    def _with_order(self, record: Record) -> Self:
        if not isinstance(self.order, str):
            return self
        best = self._compared(record, None, None, self.order)["order"].iloc[0]
        return dataclasses.replace(self, order=best)

    def _compared(
        self, record: Record, orders: Iterable | None, garch: Iterable | None, criterion: str
    ) -> pd.DataFrame:
        from bayeswind.models.sampling.flat import FlatModel
        from bayeswind.models.sampling.mode import highest

        check_choice("criterion", criterion, CRITERIA)
        if self._pooled:
            raise InputError(
                "Orders are compared with pooling='complete'. Pool once one is chosen."
            )
        lists = [self.candidate_orders if orders is None else orders]
        lists += [[self.garch] if garch is None else garch]
        if not all(isinstance(v, Iterable) and not isinstance(v, str) for v in lists):
            raise InputError(
                "orders and garch must be lists of candidates, such as garch=[(1, 1)]."
            )
        rows = []
        for order, variance in product(*lists):
            skewed = self.asymmetric and _checked_garch(variance) is not None
            candidate = dataclasses.replace(
                self,
                order=self._checked_order(order),
                garch=variance,
                asymmetric=skewed,
                pace=self._paced,
                priors={},
            )
            built = candidate._build(record)
            flat = FlatModel(built, built.observedlogp)
            data = flat.data_of(built)
            density = flat.density(data)
            starts = [flat.start(guess, data) for guess in candidate._guesses(record)]
            height = density(highest(density, starts)[0])[0]
            rows.append((candidate.order, candidate.garch, flat.size, height))
        if not rows:
            raise InputError("There are no orders to compare. Give at least one.")
        table = pd.DataFrame(rows, columns=["order", "garch", "parameters", "log_likelihood"])
        count = record.scored(record.pieces()).any(axis=1).sum()
        for name, cost in zip(CRITERIA, (2, np.log(count), 2 * np.log(np.log(count))), strict=True):
            table[name] = cost * table["parameters"] - 2 * table["log_likelihood"]
        return table.sort_values(criterion, ignore_index=True)

    def _shock_priors(self, dims: tuple[str, ...]) -> dict[str, Any]:
        """Add ``nu`` and ``pace`` to the open model, as far as it has them."""
        from pymc.distributions.transforms import Interval

        found = {}
        if self.innovations == "t":
            found["nu"] = parameter(
                self.priors, "nu", "Wald", mu=14, lam=16, alpha=2,
                bounds=(2, None), default_transform=Interval(2, None),
            )  # fmt: skip
        if self._paced:
            found["pace"] = parameter(
                self.priors, "pace", "Uniform", lower=-0.6, upper=0.6, bounds=(-1, 1), dims=dims
            )
        return found

    def _variance_priors(self, dims: tuple[str, ...], rows: Callable[[Any], Any]) -> dict[str, Any]:
        """Add GARCH variables to the open model, and return ``alpha``, ``gamma`` and ``beta``.

        Persistence is split among the coefficients, so the variance is positive and stationary by
        construction. `rows` turns it into a vector, and each result is (row, lag).
        """
        import pymc as pm
        import pytensor.tensor as pt

        if self.garch is None:
            return {}
        model = pm.modelcontext(None)

        def share(name: str, alpha: float, beta: float) -> Any:
            return parameter(
                self.priors, name, "Beta", alpha=alpha, beta=beta, bounds=(0, 1), dims=dims
            )

        def by_lag(total: Any, name: str, count: int) -> Any:
            model.add_coord(f"{name}_lag", np.arange(1, count + 1))
            if count == 1:
                return total[:, None]
            split = pm.Dirichlet(f"{name}_split", np.full(count, 1.5), dims=(*dims, f"{name}_lag"))
            return total[:, None] * split

        shocks, variances = self.garch
        persistence = rows(share("persistence", 4, 1.5))
        news = persistence * share("shock_share", 2, 8) if variances else persistence
        found = {"alpha": by_lag(news, "shock", shocks)}
        if variances:
            found["beta"] = by_lag(persistence - news, "variance", variances)
        if self.asymmetric:
            skew = parameter(
                self.priors, "asymmetry", "Uniform", lower=-1, upper=1, bounds=(-1, 1), dims=dims
            )
            found["gamma"] = 2 * found["alpha"] * pt.shape_padright(skew)
            found["alpha"] = found["alpha"] - found["gamma"] / 2
        return found


def _checked_garch(garch: Any) -> tuple[int, int] | None:
    if garch is None or garch is False:
        return None
    if not isinstance(garch, tuple | list) or len(garch) != 2:
        raise InputError(f"garch must be None or a pair such as (1, 1), not {garch!r}.")
    shocks, variances = (whole_number("Each order in garch", value, 0) for value in garch)
    if variances and not shocks:
        raise InputError("garch=(shock lags, variance lags) needs at least one shock lag.")
    return (shocks, variances) if shocks else None
