"""The model's description, and its PyMC graph."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import InputError
from bayeswind.kernels.arfima.estimates import TYPICAL_BETA, complete, starting_values
from bayeswind.kernels.arfima.network import summarise
from bayeswind.models.base import Model
from bayeswind.models.fractional_arima.design import Design, with_values
from bayeswind.models.fractional_arima.fit import FractionalARIMAFit
from bayeswind.models.parameters import parameter, positive
from bayeswind.models.sampling import Sampler, sample, whole_number
from bayeswind.models.weather import Weather

if TYPE_CHECKING:
    import pymc as pm

MOST_TERMS = 12


@dataclass(frozen=True)
class FractionalARIMA(Model[FractionalARIMAFit]):
    r"""Haslett and Raftery's model of daily wind at a network of stations.

    The square root of station i's daily mean speed is :math:`\mu_i + s_t + x_{it}`, where the
    seasonal curve :math:`s_t` is first fitted to all the stations by least squares, and

    .. math::

        (1 - \phi_1 B - \dots)(1 - B)^d x_{it} = (1 + \theta_1 B + \dots)\,\varepsilon_{it}.

    The innovations have standard deviation `sigma`, in sqrt(m/s), and two stations r km apart have
    correlation :math:`\alpha e^{-\beta r}`. Finer data are averaged to days, and gaps are allowed.
    Without positions the posterior has no `beta`, and with one station no `alpha` either.

    Parameters
    ----------
    order : tuple of int
        The numbers of AR and MA terms.
    truncation : int, optional
        Use the paper's approximation beyond this many lags (it took 100). The default is the exact
        form, which is as fast.
    harmonics : int
        The number of annual harmonics in the seasonal curve.
    drift : bool
        False makes `assess` the paper's estimator, whose intervals are too narrow on real stations.
    priors : mapping, optional
        Replacements for the priors of ``alpha``, ``beta``, ``d``, ``sigma``, ``mu``,
        and of ``phi_pacf`` and ``theta_pacf``, the partial autocorrelations that keep `phi`
        stationary and `theta` invertible.

    References
    ----------
    Haslett and Raftery (1989), Space-time modelling with long-memory dependence: assessing
    Ireland's wind power resource. Applied Statistics 38, 1-50.
    """

    order: tuple[int, int] = (2, 0)
    truncation: int | None = None
    harmonics: int = 3

    fit_class: ClassVar = FractionalARIMAFit
    daily_references: ClassVar = True
    prior_names: ClassVar = ("alpha", "beta", "d", "phi_pacf", "theta_pacf", "sigma", "mu")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.order, tuple | list) or len(self.order) != 2:
            raise InputError(f"order must be a pair (p, q) such as (2, 0), not {self.order!r}.")
        order = tuple(whole_number("Each part of order", part, 0) for part in self.order)
        harmonics = whole_number("harmonics", self.harmonics, 0)
        if max(*order, harmonics) > MOST_TERMS:
            raise InputError(f"harmonics and each part of order must be at most {MOST_TERMS}.")
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "harmonics", harmonics)
        if self.truncation is not None:
            object.__setattr__(self, "truncation", whole_number("truncation", self.truncation, 1))

    def build(self, wind: WindLike) -> "pm.Model":
        """Return the plain PyMC model of these wind data, to inspect, extend or sample.

        Its observed variable ``velocity`` holds the square roots of the daily means less the
        seasonal curve, with any gaps filled in.
        """
        return self._graph(Design.of(as_wind(wind), self.harmonics))[0]

    def _graph(self, design: Design) -> tuple["pm.Model", dict[str, Any]]:
        """Return the PyMC model and its starting values."""
        import pymc as pm
        import pytensor.tensor as pt

        from bayeswind.ops.arfima import ARFIMA, network_op

        layout = design.distances, self.order
        series, weight = complete(design.series, *layout)
        record = summarise(series, *layout, self.truncation or 0, weight)
        (p, q), sites, priors = self.order, len(series), self.priors
        coords = {
            "time": design.wind.indexes["time"],
            "site": design.wind["site"].values,
            "ar_lag": np.arange(1, p + 1),
            "ma_lag": np.arange(1, q + 1),
        }
        with pm.Model(coords={name: v for name, v in coords.items() if len(v)}) as model:
            alpha, beta = pt.constant(0.0), pt.constant(0.0)
            if sites > 1:
                alpha = parameter(priors, "alpha", "Beta", alpha=2, beta=1, bounds=(0, 1))
            if design.spatial:
                beta = positive(priors, "beta", np.log(TYPICAL_BETA), 1.5)
            d = parameter(priors, "d", "Uniform", lower=0, upper=0.5, bounds=(0, 0.5))
            phi = self._polynomial("phi", "ar_lag", p, sign=1)
            theta = self._polynomial("theta", "ma_lag", q, sign=-1)
            sigma = parameter(priors, "sigma", "HalfNormal", sigma=1, bounds=(0, None))
            mu = parameter(priors, "mu", "Normal", mu=2.3, sigma=1, dims=("site",))

            data = [pm.Data(f"record_{k}", np.asarray(v)) for k, v in record._asdict().items()]
            logp = network_op(alpha, beta, d, phi, theta, sigma, mu, *data)
            same = np.eye(sites)
            ARFIMA(
                "velocity",
                d,
                phi=phi,
                theta=theta,
                mu=mu,
                cov=sigma**2 * (same + (1 - same) * alpha * pt.exp(-beta * design.distances)),
                truncation=self.truncation,
                _known=(pt.constant(series.T), logp),
                observed=series.T,
                dims=("time", "site"),
            )
        start = starting_values(series, *layout)._asdict()
        return model, {rv.name: start[rv.name] for rv in model.free_RVs}

    def _polynomial(self, name: str, dim: str, order: int, sign: int) -> Any:
        """Add partial autocorrelations to the open model, and return their coefficients."""
        import pymc as pm
        import pytensor.tensor as pt

        if order == 0:
            return pt.constant(np.zeros(0))
        partial = parameter(
            self.priors, f"{name}_pacf", "Uniform", lower=-1, upper=1, dims=(dim,), bounds=(-1, 1)
        )
        values: list[Any] = []
        for k in range(order):
            pairs = zip(values, reversed(values), strict=True)
            values = [*(a - sign * partial[k] * b for a, b in pairs), partial[k]]
        return pm.Deterministic(name, pt.stack(values), dims=dim)

    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> FractionalARIMAFit:
        design = Design.of(wind, self.harmonics)
        model, start = self._graph(design)
        # The stations' means move together, which a diagonal mass matrix cannot follow.
        idata = sample(
            model,
            sampler,
            key=self.graph_key(),
            starts=[start],
            jitter=0.05,
            label="the network",
            adaptation="low_rank",
            target_accept=0.9,
        )
        return FractionalARIMAFit(self, design.wind, idata)

    def fit_references(self, references: xr.DataArray, sampler: Sampler) -> FractionalARIMAFit:
        """Fit the references that have any whole day."""
        return self._fit(with_values(references), sampler)

    def weather(self, fit: FractionalARIMAFit) -> Weather:
        """All weather has the network's spectrum. The paper's weights are those of kriging."""
        at, design = fit._central, fit._design
        roots = np.mean(fit._fills, axis=0).T + design.season(fit.wind.indexes["time"])[:, None]
        return Weather(
            own=at.process.spectrum,
            regional=at.process.spectrum,
            filled=fit.wind.copy(data=np.maximum(roots, 0) ** 2),
            weights=lambda site: design.site_weights(at, site)[0],
        )
