"""One site's speeds as an ARMA series with GARCH variance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.eacf import ExtendedAutocorrelations, extended_autocorrelations
from bayeswind.errors import InputError
from bayeswind.kernels.garch_paths import Process
from bayeswind.models.garch.description import SHARED_PRIORS, HourlyModel, check_choice
from bayeswind.models.garch.fit import HourlyFit
from bayeswind.models.garch.record import Record
from bayeswind.models.parameters import parameter, positive
from bayeswind.models.sampling import whole_number

if TYPE_CHECKING:
    import pymc as pm

# Prior scale of the spread between years, on each parameter's unconstrained scale.
_SPREADS = {"mu": 0.3, "sigma": 0.15, "phi": 0.15, "theta": 0.1, "persistence": 0.5}
_DIMS = {"phi": "ar_lag", "theta": "ma_lag", "alpha": "shock_lag", "gamma": "shock_lag"}
_DIMS["beta"] = "variance_lag"


class ArmaGarchFit(HourlyFit["ArmaGarch"]):
    """The posterior of an `ArmaGarch`."""

    def _process_of(self, values: Mapping[str, Any]) -> Process:
        def dense(name: str, lags: tuple[int, ...]) -> np.ndarray:
            return values.get(name, np.zeros(0)) @ _placement(lags)

        ar, ma = self.model._lags
        alpha = values.get("alpha", np.zeros(0))
        return Process.of_one_site(
            values["mu"], values["sigma"], dense("phi", ar), dense("theta", ma),
            alpha, values.get("gamma", 0 * alpha), values.get("beta", ()),
            values.get("nu", np.inf), values.get("pace", 0.0),
        )  # fmt: skip


@dataclass(frozen=True)
class ArmaGarch(HourlyModel[ArmaGarchFit]):
    """One site's hourly or 10-minute speeds as a transformed ARMA series with GARCH variance.

    The default is Lojowska's (2009) ARMA(1, 1)-GARCH(1, 1)-t on normal scores. Brown, Katz and
    Murphy's (1984) model is ``ArmaGarch((2, 0), garch=None, innovations="normal", transform=0.5)``.
    Gaps, calms and rounding are found in the data. Stretches more than two days apart, such as
    several Januaries, are independent. The model is for simulation and forecasts.

    Parameters
    ----------
    order : pair, or {"bic", "aic", "hq"}
        AR and MA orders. Either may be a list of lags: ``((1, 2, 24), 1)``. A criterion picks the
        best of `compare_orders`.
    garch : pair of int, or None
        Numbers of lagged squared shocks (``alpha``) and of lagged variances (``beta``).
    asymmetric : bool
        The GJR form, in which a fall adds ``gamma`` more to the variance than a rise.
    innovations : {"t", "normal"}
    transform : {"normal_scores", "dubey", "hinkley"} or float
        Normal scores through a smooth distribution for each time of day and season; or a power,
        chosen or given, standardised by means and sds for each time of day and season.
    diurnal, harmonics : int, optional
        Daily and yearly harmonics of the transform. By default three daily, and two yearly if the
        record goes round the year. ``diurnal=12`` gives each hour its own mean and sd.
    pace : bool, optional
        Let scores change faster in light winds than in strong ones, as they do. Without it too
        many spells start at high speeds. By default, on with normal scores and GARCH.
    slow : bool, optional
        Add a level that follows the scores' own past over days to months, where the record shows
        one. Without it monthly and annual means vary too little. By default on with `pace`, unless
        years are pooled.
    pooling : {"complete", "partial"}
        Under partial pooling each calendar year has its own ``mu``, ``sigma``, ``phi``, ``theta``
        and ``persistence``, drawn about common values. Simulations draw new years.
    drift : bool
        False leaves drift out of `assess`, whose intervals are then too narrow on real stations.
    priors : mapping, optional
        Replacements for the priors in `prior_names`. All are on the scale of the scores.

    Examples
    --------
    >>> fit = ArmaGarch().fit(bw.datasets.new_york().sel(site="JFK"), seed=1)  # doctest: +SKIP
    >>> fit.forecast_table(6)  # doctest: +SKIP
    """

    order: Any = (1, 1)
    pooling: str = field(default="complete", kw_only=True)

    fit_class: ClassVar = ArmaGarchFit
    prior_names: ClassVar = (*SHARED_PRIORS, "theta", *(f"{name}_spread" for name in _SPREADS))
    sampled_references: ClassVar = 1
    candidate_orders: ClassVar = tuple((p, q) for p in (1, 2, 3) for q in (0, 1, 2))

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("pooling", self.pooling, ("complete", "partial"))

    def eacf(self, wind: WindLike, ar: int = 7, ma: int = 13) -> ExtendedAutocorrelations:
        """Tabulate the extended autocorrelations of the scores, up to orders `ar` and `ma`.

        Returns
        -------
        pandas.DataFrame
            A row for each AR order and a column for each MA order. Its ``symbols`` mark the cells
            that differ from zero, ``order`` is the order that they suggest,
            and ``plot()`` draws it.
        """
        record, sizes = self._record(as_wind(wind)), (("ar", ar), ("ma", ma))
        scores = record.on_grid(record.scores)[:, 0]
        return extended_autocorrelations(scores, *(whole_number(*size, 0) for size in sizes))

    @property
    def default_draws(self) -> int:  # type: ignore[override]
        """Draws of each chain; the spreads between years mix more slowly than the rest."""
        return 1500 if self._pooled else 750  # with 500, chance alone often lifts R-hat to 1.01

    @property
    def _pooled(self) -> bool:
        return self.pooling == "partial"

    @property
    def _lags(self) -> list[tuple[int, ...]]:
        return [tuple(range(1, v + 1)) if isinstance(v, int) else v for v in self.order]

    def _checked_order(self, order: Any) -> tuple:
        if not isinstance(order, tuple | list) or len(order) != 2:
            raise InputError(
                f"order must be a pair such as (1, 1) or ((1, 2, 24), 0), or 'bic'; not {order!r}."
            )
        return tuple(
            tuple(sorted({whole_number("A lag in order", lag, 1) for lag in part}))
            if isinstance(part, tuple | list | range)
            else whole_number("Each part of order", part, 0)
            for part in order
        )

    def _record(self, wind: xr.DataArray) -> Record:
        if wind.sizes["site"] != 1:
            names = wind["site"].values
            raise InputError(
                f"ArmaGarch is a model of one site, and the data have {len(names)}. "
                f"Select one, as in wind.sel(site={str(names[0])!r}), or use VarGarch."
            )
        return super()._record(wind)

    def _guesses(self, record: Record) -> list[dict[str, Any]]:
        x, (ar, ma) = record.fast[:, 0], self._lags
        first = float(np.clip(x[1:] @ x[:-1] / (x @ x), -0.9, 0.995)) if 1 in ar else 0.0
        rest = {"sigma": np.sqrt(1 - first**2), "persistence": 0.85, "shock_share": 0.1, "nu": 10}
        guesses = []
        # A fast and a slow part make a second mode, where an AR and an MA root nearly cancel.
        for root in (0.0, 0.8) if ar[:2] == (1, 2) and 1 in ma else (0.0,):
            one, two = np.array(ar) == 1, np.array(ar) == 2
            phi = (first + root) * one - first * root * two
            partial = np.where(one, phi / (1 + first * root), phi)
            theta = -root * (np.array(ma) == 1)
            of_ar = {"phi": phi, "phi_partial": partial, "phi_sum": phi.sum(), "phi_later": phi[1:]}
            guesses.append(of_ar | {"theta": theta, "theta_partial": theta} | rest)
        return guesses

    def _build(self, record: Record) -> "pm.Model":
        import pymc as pm
        import pytensor.tensor as pt

        from bayeswind.ops.garch import ArmaGarchSeries

        pieces, (ar, ma) = record.pieces(self._pooled), self._lags
        scored = record.scored(pieces)[:, 0]
        if 4 * max(ar + ma, default=0) > scored.sum() or 10 * len(ar + ma) > scored.sum():
            raise InputError(f"order={self.order} is too high for {scored.sum()} values. Lower it.")
        coords: dict[str, Any] = {dim: v for dim, v in (("ar_lag", ar), ("ma_lag", ma)) if v}
        if self._pooled:
            if len(record.years) < 2:
                raise InputError("pooling='partial' needs data from two or more calendar years.")
            # Row 0 is the common value. The last is a new year: it has no data, but its empty
            # stretch holds it to being stationary.
            coords["year"] = [*map(str, record.years), "new"]
            empty = np.array([[0, 0, 0], [0, 0, len(record.years) + 1]])
            pieces = np.vstack([pieces + np.array([0, 0, 1]), empty])

        with pm.Model(coords=coords | {"time": record.times}) as model:
            mu = parameter(self.priors, "mu", "Normal", mu=0, sigma=1)
            sigma = positive(self.priors, "sigma", mu=-1, sigma=1)
            rows = {"mu": self._by_year("mu", mu)}
            rows["sigma"] = self._by_year("sigma", sigma, pt.log, pt.exp)
            rows |= {"phi": self._polynomial("phi", ar, 1)} if ar else {}
            rows |= {"theta": self._polynomial("theta", ma, -1)} if ma else {}
            rows |= self._variance_priors(
                (), lambda value: self._by_year("persistence", value, pm.math.logit, pt.sigmoid)
            )
            for name, table in rows.items():
                dims = (_DIMS[name],) if name in _DIMS else ()
                if name not in model.named_vars:
                    pm.Deterministic(name, table[0], dims=dims)
                rows[name] = model[name][None]  # the named variables, so that `pm.do` acts
                if self._pooled:
                    years = pm.Deterministic(f"{name}_by_year", table[1:], dims=("year", *dims))
                    rows[name] = pt.concatenate([rows[name], years])
            if self.garch:
                pm.Deterministic("omega", sigma**2 * (1 - model["persistence"]))
            for name, lags in (("phi", ar), ("theta", ma)):
                if lags and len(lags) < lags[-1]:
                    rows[name] = (rows[name][..., None] * _placement(lags)).sum(axis=1)
            ArmaGarchSeries(
                "series",
                **rows,
                **self._shock_priors(()),
                scored=pm.Data("scored", scored.astype(float)),
                pieces=pm.Data("pieces", pieces),
                observed=pm.Data("scores", record.fast[:, 0]),
                dims="time",
            )
        return model

    def _by_year(
        self,
        name: str,
        value: Any,
        link: Callable = lambda value: value,
        inverse: Callable = lambda value: value,
    ) -> Any:
        """Give a parameter a leading axis: its common value, and under pooling each year's."""
        import pymc as pm
        import pytensor.tensor as pt

        if not self._pooled:
            return value[None]
        dims = ("year", _DIMS[name]) if name in _DIMS else ("year",)
        spread = parameter(
            self.priors, f"{name}_spread", "HalfNormal", sigma=_SPREADS[name], bounds=(0, None)
        )
        offsets = pm.Normal(f"{name}_offset", dims=dims)
        return pt.concatenate([value[None], inverse(link(value) + spread * offsets)])

    def _polynomial(self, name: str, lags: tuple[int, ...], sign: int) -> Any:
        """Return (row, lag) coefficients whose polynomial has its roots outside the unit circle."""
        import pytensor.tensor as pt

        if len(lags) > 1 and (len(lags) < lags[-1] or name in self.priors):
            return self._chosen_lags(name, lags)
        free = parameter(
            self.priors, name if len(lags) == 1 else f"{name}_partial", "Uniform",
            lower=-1, upper=1, bounds=(-1, 1), dims=_DIMS[name],
        )  # fmt: skip
        partial = self._by_year(name, free, pt.arctanh, pt.tanh)
        if len(lags) == 1:
            return partial
        terms: list = []
        for k in range(len(lags)):  # Durbin and Levinson's recursion
            last = partial[:, k]
            terms = [a - sign * last * b for a, b in zip(terms, terms[::-1], strict=True)] + [last]
        return pt.stack(terms, axis=1)

    def _chosen_lags(self, name: str, lags: tuple[int, ...]) -> Any:
        """Return (row, lag) coefficients that skip lags, or have a prior of their own.

        Partial autocorrelations can do neither. The likelihood is zero outside the stationary
        region instead, and the AR sum is bounded, since a unit root is the edge that wind is near.
        """
        import pymc as pm
        import pytensor.tensor as pt

        if name == "theta" or name in self.priors:
            free = parameter(self.priors, name, "Normal", mu=0, sigma=0.3, dims=_DIMS[name])
            return self._by_year(name, free)
        pm.modelcontext(None).add_coord("later_lag", lags[1:])
        total = pm.Uniform("phi_sum", -1, 1)
        later = pm.Normal("phi_later", 0, 0.3, dims="later_lag")
        rows = self._by_year(name, pt.concatenate([pt.arctanh(total)[None], later]))
        return pt.set_subtensor(rows[:, 0], pt.tanh(rows[:, 0]) - rows[:, 1:].sum(axis=1))


def _placement(lags: tuple[int, ...]) -> np.ndarray:
    """The matrix that spreads coefficients at chosen lags over lags 1, 2, ..."""
    return np.eye(max(lags, default=0))[np.array(lags, int) - 1]
