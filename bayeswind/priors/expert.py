"""`ExpertPrior`: an opinion about a site's long-term wind, in the expert's own terms."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit

from bayeswind.errors import InputError
from bayeswind.priors import files, inline
from bayeswind.priors.densities import Array, LogLogistic, Mixture, Product
from bayeswind.priors.distributions import describe_distribution
from bayeswind.priors.quantities import QUANTITIES, check_quantity
from bayeswind.priors.statements import ONE_SIGMA, Reading, form_of, interpret, number, numbers

_FEEDBACK_LEVELS = (0.01, 0.1, 0.5, 0.9, 0.99)
_DOUBT = 0.1


class ExpertPrior:
    """A probability distribution for one long-term quantity of a site.

    Make one with a ``from_`` method, `parse`, `load` or `pool`. It never changes afterwards.
    Unless a `family` is asked for, it has exactly the stated quantiles: its normal score is a
    smooth rising function of the logarithm of the value, and its tails are lognormal.

    The ``from_`` methods share these parameters.

    Parameters
    ----------
    quantity : {"mean_speed", "power_density", "mean_power", "annual_energy"}
        In m/s, W/m², kW and MWh unless `units` is given.
    name : str, optional
        Whose opinion it is, for tables and plots.
    units : str, optional
        The unit of the statement, such as "knots", "MW" or "GWh". Methods of the finished prior
        always work in the quantity's own unit.
    family : {"normal", "lognormal", "gamma", "weibull"}, optional
        Fit this family by least squares instead of meeting the quantiles exactly.

    Examples
    --------
    >>> prior = ExpertPrior.from_quantiles("mean_speed", {0.1: 6.2, 0.5: 7.0, 0.9: 7.9})
    >>> float(prior.cdf(6.2).round(3))
    0.1
    """

    def __init__(self, statement: Mapping[str, Any]) -> None:
        if not isinstance(statement, Mapping):
            raise InputError(
                "Make a prior with ExpertPrior.from_quantiles(quantity, {0.1: ..., 0.9: ...}) "
                f"or from a dictionary; got {statement!r}."
            )
        self._said = said = _plain(statement)
        check_quantity(said.get("quantity"))
        self._members: tuple[ExpertPrior, ...] = ()
        self._weights: tuple[float, ...] = ()
        reading = self._read_pool() if form_of(said) == "experts" else interpret(said)
        if isinstance(said.get("robust"), bool) and said.pop("robust"):
            said["robust"] = _DOUBT  # whoever reads the statement finds a probability
        if "robust" in said:
            reading = _make_robust(reading, self.quantity, said["robust"])
        self._density, self._stated, self._words = reading

    def _read_pool(self) -> Reading:
        experts, method = self._said["experts"], self._said.get("pool", "linear")
        if method not in ("linear", "log"):
            raise InputError(f"A pool is 'linear' or 'log'; got {method!r}.")
        if not (isinstance(experts, list) and experts and all(type(e) is dict for e in experts)):
            raise InputError("A pool needs a list of at least one expert.")
        members = []
        for i, expert in enumerate(experts, 1):
            said = {"quantity": self.quantity, "name": f"expert {i}"} | expert
            said.pop("weight", None)
            if said["quantity"] != self.quantity:
                raise InputError(
                    f"Pooled experts must speak of one quantity, but {said['name']} speaks of "
                    f"{said['quantity']} and the pool of {self.quantity}."
                )
            try:
                members.append(ExpertPrior(said))
            except InputError as error:
                raise InputError(f"{said['name']}: {error}") from None
        if len({member.name for member in members}) < len(members):
            raise InputError("Two pooled experts have the same name. Give each their own.")
        if len({"weight" in expert for expert in experts}) > 1:
            raise InputError("Give a weight to every expert or to none.")
        weights = np.array([number(expert.get("weight", 1), "A weight") for expert in experts])
        if (weights < 0).any() or not weights.any():
            raise InputError(f"Weights must not be negative or all zero; got {weights.tolist()}.")
        self._members, self._weights = tuple(members), tuple((weights / weights.sum()).tolist())
        combine = Mixture if method == "linear" else Product
        shares = [f"{m.name} ({w:.0%})" for m, w in zip(members, self._weights, strict=True)]
        density = combine([member._density for member in members], self._weights)
        return Reading(density, {}, f"{method} pool of {', '.join(shares)}")

    @classmethod
    def from_quantiles(
        cls,
        quantity: str,
        quantiles: Mapping[Any, float],
        *,
        name: str | None = None,
        units: str | None = None,
        family: str | None = None,
    ) -> "ExpertPrior":
        """From two or more values, each keyed by the probability of being below it.

        A key is 0.1, "10%" or "q10". "P90" is the same key: the value *exceeded* with
        probability 0.9.
        """
        said = {"quantity": quantity, "name": name, "quantiles": quantiles}
        return cls(said | {"units": units, "family": family})

    @classmethod
    def from_range(
        cls,
        quantity: str,
        low: float,
        high: float,
        probability: float = 0.9,
        *,
        name: str | None = None,
        units: str | None = None,
        family: str | None = None,
    ) -> "ExpertPrior":
        """From a range that holds the truth with `probability`, the rest split equally."""
        said = {"quantity": quantity, "name": name, "range": [low, high]}
        return cls(said | {"probability": probability, "units": units, "family": family})

    @classmethod
    def from_estimate(
        cls,
        quantity: str,
        value: float,
        percent: float,
        probability: float = ONE_SIGMA,
        *,
        name: str | None = None,
        units: str | None = None,
        family: str | None = None,
    ) -> "ExpertPrior":
        """From a median `value` ± `percent` (10 for 10%), as a wind atlas gives.

        The percentage is one standard deviation unless `probability` says otherwise.
        """
        said = {"quantity": quantity, "name": name, "value": value, "percent": percent}
        return cls(said | {"probability": probability, "units": units, "family": family})

    @classmethod
    def from_chips(
        cls,
        quantity: str,
        edges: Sequence[float],
        chips: Sequence[float],
        *,
        name: str | None = None,
        units: str | None = None,
        family: str | None = None,
    ) -> "ExpertPrior":
        """From the number of `chips` placed in each bin between rising `edges`.

        Empty bins, and values off the table, keep a quarter of a chip.
        """
        said = {"quantity": quantity, "name": name, "edges": edges, "chips": chips}
        return cls(said | {"units": units, "family": family})

    @classmethod
    def from_distribution(
        cls, quantity: str, distribution: Any, *, name: str | None = None, units: str | None = None
    ) -> "ExpertPrior":
        """From any continuous scipy or PreliZ distribution, truncated at zero."""
        said = {"quantity": quantity, "name": name, "units": units}
        return cls(said | describe_distribution(distribution))

    @classmethod
    def pool(
        cls,
        priors: Iterable["ExpertPrior"],
        weights: Sequence[float] | None = None,
        *,
        method: str = "linear",
        name: str | None = None,
    ) -> "ExpertPrior":
        """Combine several experts on one quantity.

        Parameters
        ----------
        priors : list of ExpertPrior
        weights : list of float, optional
            Relative weights, equal by default.
        method : {"linear", "log"}
            A linear pool averages the densities and so keeps the experts' disagreement.
            A logarithmic pool averages their logarithms and settles on a compromise.
        """
        members = list(priors) if np.iterable(priors) else []
        if not members or not all(isinstance(member, ExpertPrior) for member in members):
            raise InputError("A pool needs a list of at least one ExpertPrior.")
        shares = [1.0] * len(members) if weights is None else numbers(weights, "the weights")
        if len(shares) != len(members):
            raise InputError(f"Got {len(shares)} weights for {len(members)} experts.")
        experts = [m.to_dict() | {"weight": w} for m, w in zip(members, shares, strict=True)]
        said = {"quantity": members[0].quantity, "name": name}
        return cls(said | {"pool": method, "experts": experts})

    def robust(self, doubt: float = _DOUBT) -> "ExpertPrior":
        """This prior with probability `doubt` that the expert is simply wrong.

        That share goes to a wide, heavy-tailed distribution about the same median. It matters
        little while data and expert agree, and takes over when they conflict.
        """
        return ExpertPrior(self._said | {"robust": doubt})

    @classmethod
    def parse(cls, text: str) -> "ExpertPrior":
        """From one line, such as ``"mean_speed: 6 to 8 @ 90%"``, or a .toml or .csv file's name."""
        if text.strip().lower().endswith(files.SUFFIXES):
            return cls.load(text.strip())
        return cls(inline.parse(text))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "ExpertPrior":
        """Read a .toml or .csv file. Several experts in it become a pool."""
        try:
            return cls(files.read(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .toml file, or a .csv file of the stated quantiles."""
        files.write(self, path)

    @classmethod
    def from_dict(cls, statement: Mapping[str, Any]) -> "ExpertPrior":
        """The inverse of `to_dict`."""
        return cls(statement)

    def to_dict(self) -> dict[str, Any]:
        """What was said, as data that JSON and TOML can hold."""
        return _plain(self._said)

    @property
    def quantity(self) -> str:
        """The posterior variable that the prior is about."""
        return self._said["quantity"]

    @property
    def unit(self) -> str:
        """The unit of `quantity`, in which every method works."""
        return QUANTITIES[self.quantity].unit

    @property
    def name(self) -> str:
        """Whose opinion this is."""
        return str(self._said.get("name", "pool" if self._members else "expert"))

    @property
    def members(self) -> tuple["ExpertPrior", ...]:
        """The experts in a pool; empty for a single expert."""
        return self._members

    @property
    def weights(self) -> tuple[float, ...]:
        """The weights of `members`, which sum to one."""
        return self._weights

    @property
    def stated(self) -> dict[float, float]:
        """The stated quantiles; empty for a pool or a given distribution."""
        return dict(self._stated)

    def logpdf(self, x: ArrayLike) -> Array:
        """Log density per `unit`; -inf at zero and below."""
        return _evaluate(self._density.logpdf, x, np.inf, (-np.inf, -np.inf))

    def pdf(self, x: ArrayLike) -> Array:
        """Density per `unit`."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of being below `x`."""
        return _evaluate(self._density.cdf, x, np.inf, (0.0, 1.0))

    def ppf(self, probability: ArrayLike) -> Array:
        """The value that the quantity is below with `probability`."""
        p = np.asarray(probability, float)
        if ((p < 0) | (p > 1)).any():
            raise InputError("A probability must lie between 0 and 1 (0.9 for 90%).")
        return _evaluate(self._density.ppf, p, 1.0, (0.0, np.inf))

    def sample(self, draws: int, *, seed: int | np.random.Generator | None = None) -> Array:
        """Independent draws, in `unit`."""
        return self.ppf(np.random.default_rng(seed).random(draws))

    def feedback(self) -> pd.DataFrame:
        """Fitted quantiles beside the stated ones, to show the expert before any data.

        The index is the probability of being below. Look at the rows that were not stated:
        would the expert really be that surprised by the 1% and 99% values?
        """
        levels = sorted({*_FEEDBACK_LEVELS, *self._stated})
        columns: dict[str, Any] = {}
        if self._stated:
            columns["stated"] = [self._stated.get(p, np.nan) for p in levels]
        columns["fitted"] = self.ppf(levels)
        table = pd.DataFrame(columns, index=pd.Index(levels, name="probability"))
        for member in self._members:
            table.insert(table.shape[1], member.name, member.ppf(levels), allow_duplicates=True)
        table.insert(table.shape[1], "unit", self.unit, allow_duplicates=True)
        return table

    def plot(self, kind: str | None = None, **kwargs: Any) -> Any:
        """Draw the density (the default) or the "cdf"; see `bayeswind.plots.plot`."""
        from bayeswind.plots import plot

        return plot(self, kind, **kwargs)

    def __str__(self) -> str:
        who = f" ({self.name})" if "name" in self._said else ""
        return f"{QUANTITIES[self.quantity].label}{who}: {self._words}"

    def __repr__(self) -> str:
        return f"<ExpertPrior on {self}>"

    def _repr_html_(self) -> str:
        table = self.feedback().rename(index=lambda p: f"{100 * p:.3g}%")
        digits = max(0, 2 - int(np.floor(np.log10(self.ppf(0.5)))))
        cells = table.to_html(na_rep="", float_format=f"{{:.{digits}f}}".format)
        return f"<p><b>Prior</b> on {escape(str(self))}</p>{cells}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExpertPrior) and self._said == other._said

    def __hash__(self) -> int:
        return hash((self.quantity, self.name))


def _plain(value: Any) -> Any:
    """A deep copy made of JSON's types alone, without the entries that are None."""
    if isinstance(value, Mapping | pd.Series) and not (
        isinstance(value, pd.Series) and pd.api.types.is_integer_dtype(value.index)
    ):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if np.iterable(value) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value.item() if hasattr(value, "item") else value


def _make_robust(reading: Reading, quantity: str, doubt: Any) -> Reading:
    doubt = number(doubt, "The doubt of a robust prior")
    if not 0 < doubt < 1:
        raise InputError(f"The doubt of a robust prior must lie between 0 and 1; got {doubt:g}.")
    low, median, high = reading.density.ppf(np.array([0.1, 0.5, 0.9]))
    # Its 80% range is a factor of two either way in speed, or twice the expert's if that is more.
    half_width = max(QUANTITIES[quantity].exponent * np.log(2), np.log(high / low))
    vague = LogLogistic(median, half_width / logit(0.9))
    density = Mixture([reading.density, vague], [1 - doubt, doubt])
    return Reading(density, reading.stated, f"{reading.words}; robust, {100 * doubt:g}% doubt")


def _evaluate(
    method: Callable[[Array], Array], x: ArrayLike, top: float, ends: tuple[float, float]
) -> Array:
    """Apply `method` between 0 and `top`, give `ends` beyond them, and keep NaN."""
    x = np.asarray(x, float)
    out = np.select([x <= 0, x >= top], ends, np.nan)
    inside = (x > 0) & (x < top)
    out[inside] = method(x[inside])
    return out[()]
