"""The description of the model, and its ways of being fitted."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.grid import daily_means, time_step
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.errors import InputError
from bayeswind.models.base import Model
from bayeswind.models.latent_wind import comparison
from bayeswind.models.latent_wind.design import SPATIAL_FORMS, arrange
from bayeswind.models.latent_wind.estimators import maximum_likelihood
from bayeswind.models.latent_wind.fit import LatentWindFit
from bayeswind.models.latent_wind.structure import system
from bayeswind.models.sampling import Sampler, sample, whole_number
from bayeswind.models.weather import Weather
from bayeswind.progress import stage

if TYPE_CHECKING:
    import pymc as pm

_SPATIAL_PRIORS = ("noise_sd", "noise_range", "anisotropy", "skew", "nugget")
_NOISE_PRIORS = {"full": ("noise_scale",), "diagonal": ("noise_sd",)}
_NOISE_PRIORS |= dict.fromkeys(SPATIAL_FORMS, _SPATIAL_PRIORS)  # type: ignore[arg-type]
_LOADING_PRIORS = {"free": "loadings", "quadratic": "loading_terms"}
# Sites: with fewer, long steps diverge now and then; with more, a dense whitening is too slow.
_FEW, _MANY = 8, 24


@dataclass(frozen=True)
class LatentWind(Model[LatentWindFit]):
    r"""One hidden regional wind, which each site sees early, on time or late.

    The model of Bessac, Ailliot and Monbet (2015), for Box-Cox transformed speeds:

    .. math::

        Y_t = \mu + s_t + \ell_t + \alpha_1 X_{t+1} + \alpha_0 X_t + \alpha_{-1} X_{t-1} + \eta_t,
        \qquad \eta_t \sim N(0, \Gamma)

    where :math:`X` is an autoregression of unit variance. It is a generator of realistic winds at
    many sites. :math:`\ell_t` is each site's slow level.

    Parameters
    ----------
    box_cox : float, optional
        Power of the transform, from 0 (the logarithm) to 2. By default, Hinkley's rule chooses it.
    harmonics : int, optional
        Annual harmonics in each site's season. By default 3 if the record covers every month of
        the year, and otherwise none.
    order : {1, 2}
        Order of the regional wind's autoregression.
    noise : {"full", "diagonal", "gaussian", "wave"}
        Form of :math:`\Gamma`. The last two are anisotropic functions of distance with a nugget,
        and need the sites' positions.
    loadings : {"free", "quadratic"}
        Whether each site has its own loadings, or they are quadratic in longitude with an
        intercept for each latitude, which needs sites on a grid.
    slow : bool
        Where stations drift against each other, give each a slow level that follows its own past
        departures. Without it, as in the paper, the regional wind can turn into that drift.
    drift : bool
        False leaves drift out of `assess`, whose intervals are then too narrow on real stations.
    priors : mapping, optional
        Replacements for default priors, by the names in `prior_names`.

    Notes
    -----
    The posterior holds ``rho`` (the lag-1 autocorrelation), ``rho2`` (the lag-2 partial
    autocorrelation), ``loadings``, ``mean``, ``season``, ``noise_cov`` and the parameters behind
    it. All but the first two are on the transformed scale. With fewer than three sites only the
    current loadings can be identified, and the others are left out.
    """

    box_cox: float | None = None
    harmonics: int | None = None
    order: int = 1
    noise: str = "full"
    loadings: str = "free"
    slow: bool = field(default=True, kw_only=True)

    fit_class: ClassVar = LatentWindFit
    prior_names: ClassVar = (
        *("rho", "rho2", "mean", "season", "loadings", "loading_terms", "noise_scale"),
        *_SPATIAL_PRIORS,
    )
    daily_references: ClassVar = True
    default_tune: ClassVar = 150

    def __post_init__(self) -> None:
        super().__post_init__()
        if (power := self.box_cox) is not None:
            if isinstance(power, bool) or not isinstance(power, Real) or not 0 <= power <= 2:
                raise InputError(f"box_cox must be a power from 0 to 2, or None, not {power!r}.")
            object.__setattr__(self, "box_cox", float(power))
        if self.harmonics is not None:
            object.__setattr__(self, "harmonics", whole_number("harmonics", self.harmonics, 0))
        object.__setattr__(self, "order", whole_number("order", self.order, 1))
        choices = {"order": (1, 2), "noise": (*_NOISE_PRIORS,), "loadings": (*_LOADING_PRIORS,)}
        for name, allowed in (choices | {"slow": (True, False)}).items():
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}.")

        used = [*("rho", "rho2")[: self.order], "mean", _LOADING_PRIORS[self.loadings]]
        used += ["season"] * (self.harmonics != 0) + [*_NOISE_PRIORS[self.noise]]
        if unused := sorted(set(self.priors) - {*used, *self.site_prior_names}):
            raise InputError(
                f"This variant of LatentWind has no {unused[0]!r}. Choose from: {', '.join(used)}."
            )

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a model from `to_dict`. One saved before `slow` existed had no slow levels."""
        return super().from_dict({"slow": False, **fields})

    def build(self, wind: WindLike) -> "pm.Model":
        """Return the plain PyMC model, with its initial values at the EM estimate.

        Its parameters are strongly correlated, so sample it with a dense or low-rank mass matrix.
        The sign of the loadings is arbitrary: chains that start together keep the same one.
        """
        from bayeswind.models.latent_wind.graph import build_graph, start_values

        design = arrange(self, as_wind(wind))
        model = build_graph(design, self.priors)
        point, _ = maximum_likelihood(design, restrained=True)
        for name, value in start_values(design, point).items():
            if name not in self.priors:
                model.set_initval(model[name], value)
        return model

    def estimate(self, wind: WindLike, method: str = "em") -> xr.Dataset:
        """Return one of the paper's point estimates, in seconds and without priors.

        Parameters
        ----------
        wind : DataArray, DataFrame or Series
            Wind speeds in m/s.
        method : {"em", "moments"}
            Maximum likelihood, or least squares on the covariances at lags 0 to 3.

        Returns
        -------
        xarray.Dataset
            The parameters, named as in the posterior, with ``box_cox``, ``log_likelihood`` (of the
            transformed speeds), the number of ``parameters`` and ``bic``.
        """
        return comparison.estimate(arrange(self, as_wind(wind)), method)

    @staticmethod
    def compare(
        models: "Iterable[LatentWind] | Mapping[str, LatentWind]",
        wind: WindLike,
        *,
        folds: int | None = 4,
    ) -> pd.DataFrame:
        """Rank variants by BIC and by held-out stretches, each at its EM estimate.

        Parameters
        ----------
        models : list or dict of LatentWind
            They must share their Box-Cox power.
        wind : DataArray or DataFrame
        folds : int or None
            Each of this many parts of the record is scored by an estimate from the others. None
            skips that.

        Returns
        -------
        pandas.DataFrame
            A row for each variant, best BIC first: ``parameters``, ``log_likelihood``, ``bic``,
            ``held_out`` (log density; higher is better), and ``held_out_se``, the standard error
            of its difference from the best.
        """
        listed = list(models.values() if isinstance(models, Mapping) else np.ravel([models]))
        if not listed or not all(isinstance(model, LatentWind) for model in listed):
            raise InputError("models must be a list or a dict of LatentWind variants.")
        names = list(models) if isinstance(models, Mapping) else [m._label() for m in listed]
        wind = as_wind(wind)
        designs = {name: arrange(model, wind) for name, model in zip(names, listed, strict=True)}
        return comparison.compare(
            designs, None if folds is None else whole_number("folds", folds, 2)
        )

    def _label(self) -> str:
        seasons = "" if self.harmonics is None else f", {self.harmonics} harmonics"
        return f"AR({self.order}), {self.noise} noise, {self.loadings} loadings{seasons}"

    def _fit(self, wind: xr.DataArray, sampler: Sampler) -> LatentWindFit:
        from bayeswind.models.latent_wind.graph import Frame, bartlett, build_graph, start_values

        design = arrange(self, wind)
        with stage("Estimating the latent wind by EM", sampler.progress):
            point, _ = maximum_likelihood(design, restrained=True)
        frame, sites = Frame.of(design, point), len(design.sites)
        graph = build_graph(design, self.priors, frame)
        # These options change only the data and their shapes, which `sample` tells apart.
        key = replace(self, box_cox=None, harmonics=None, slow=True).graph_key()
        idata = sample(
            graph,
            sampler,
            key=key,
            starts=[start_values(design, point, frame)],
            whiten=True,
            standard=math.comb(sites - 1, 2) if design.noise == "full" and sites > _MANY else 0,
            jitter=2.0,
            label="the latent wind",
            target_accept=0.9 if sites < _FEW else 0.75,
        )

        posterior = idata["posterior"]
        if design.noise == "full":  # back to the sites' own axes, as `build` has them
            for name, values in bartlett(np.asarray(posterior["noise_cov"])).items():
                posterior[name] = xr.Variable(posterior[name].dims, values)
        # The default prior is symmetric, so the sign can be fixed draw by draw.
        if _LOADING_PRIORS[self.loadings] not in self.priors:
            sign = xr.where(posterior["loadings"].sum(["site", "lag"]) < 0, -1, 1)
            for name in {"loadings", _LOADING_PRIORS[self.loadings]}:
                posterior[name] = posterior[name] * sign
        return LatentWindFit(self, wind, idata)

    def weather(self, fit: LatentWindFit) -> Weather:
        """The weather is the regional wind as the sites see it, plus their noise."""
        typical = system(*(values.mean(axis=0) for values in fit._draws))
        filled = fit.fill_gaps(draws=8, seed=0).mean("draw") if fit.wind.isnull().any() else None
        return Weather(
            own=lambda w: typical.spectra(w).diagonal(0, 1, 2).mean(axis=1),
            regional=lambda w: typical.spectra(w).mean(axis=(1, 2)),
            step=time_step(fit.wind),
            filled=None if filled is None else daily_means(filled),
        )
