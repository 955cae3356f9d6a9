"""Several sites' speeds as a vector autoregression with constant-correlation GARCH."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayeswind.diagnostics.covariances import compare_covariances, constant_correlation_test
from bayeswind.errors import InputError, SamplingWarning
from bayeswind.kernels.garch_paths import Process
from bayeswind.kernels.var_garch import is_stable
from bayeswind.models.garch.description import SHARED_PRIORS, HourlyModel
from bayeswind.models.garch.fit import HourlyFit
from bayeswind.models.garch.record import LEAST_PAIRS, Record
from bayeswind.models.parameters import parameter, positive
from bayeswind.models.sampling import whole_number

if TYPE_CHECKING:
    import pymc as pm


class VarGarchFit(HourlyFit["VarGarch"]):
    """The posterior of a `VarGarch`."""

    def dcc_test(self) -> pd.Series:
        """Test constant correlation against Engle's (2002) dynamic conditional correlation.

        DCC(1, 1) is fitted by maximum likelihood to the standardised residuals.

        Returns
        -------
        pandas.Series
            Its ``a`` (reaction to news) and ``b`` (memory), the likelihood-ratio ``statistic`` and
            its ``p_value``, and the 5% and 95% points over time of the mean correlation between
            sites. On long records any drift is significant, so judge by those two.
        """
        typical = self._joint()
        return constant_correlation_test(self._residuals, typical.correlation, typical.nu)

    def compare_covariances(self, lags: int | None = None) -> pd.DataFrame:
        """Compare constant correlation (CCC) with DCC, DVEC and BEKK, as Lojowska (2009) does.

        Each, of order (1, 1), is fitted by maximum likelihood to the shocks that the
        autoregression leaves at the posterior mean. `lags` is that of the tests, 20 by default.

        Returns
        -------
        pandas.DataFrame
            A row for each: ``parameters``, ``log_likelihood``, ``aic``, ``bic``, ``converged``,
            and p-values for no autocorrelation in the squared standardised shocks:
            ``ljung_box_<site>`` and ``multivariate_ljung_box``.
        """
        nu, starts, names = self._joint().nu, self._record.pieces()[:, 0], self.wind["site"].values
        table = compare_covariances(self._shocks[0], starts, nu, list(names), self._lags(lags, 20))
        if failed := ", ".join(table.index[~table["converged"]]):
            warnings.warn(
                f"{failed} did not converge, so the log-likelihood is too low. "
                "Compare fewer sites, or a longer record.",
                SamplingWarning,
                stacklevel=2,
            )
        return table

    def _joint(self) -> Process:
        if self.wind.sizes["site"] < 2:
            raise InputError("Correlations need two or more sites.")
        return self._typical()

    def _process_of(self, values: Mapping[str, Any]) -> Process:
        sites = self.wind.sizes["site"]
        none = np.zeros((sites, 0))
        alpha = values.get("alpha", none)
        return Process(
            values["mu"], values["sigma"], values["phi"], none,
            alpha, values.get("gamma", 0 * alpha), values.get("beta", none),
            values.get("correlation", np.eye(1)), float(values.get("nu", np.inf)),
            values.get("pace", np.zeros(sites)),
        )  # fmt: skip


@dataclass(frozen=True)
class VarGarch(HourlyModel[VarGarchFit]):
    """Several sites' speeds as a transformed VAR with constant conditional correlation GARCH.

    This is Lojowska's (2009) multivariate model. Each site has its own transform and variance, and
    its own gaps. In the posterior, ``phi[lag, site, source]`` is the effect of ``source`` on
    ``site``, and ``correlation`` is that of the shocks. Every draw is stationary.

    Parameters
    ----------
    order : int, or {"bic", "aic", "hq"}
        The number of lags, or the criterion that picks the best of `compare_orders`.
    garch, asymmetric, innovations, transform, diurnal, harmonics, pace, slow, drift, priors
        As for `ArmaGarch`.

    Examples
    --------
    >>> fit = VarGarch().fit(bw.datasets.new_york(), seed=1)  # doctest: +SKIP
    >>> fit.simulate(pd.date_range("2030", "2040", freq="h"), seed=1)  # doctest: +SKIP
    """

    order: Any = 2

    fit_class: ClassVar = VarGarchFit
    prior_names: ClassVar = (*SHARED_PRIORS, "partial_correlation")
    sampled_references: ClassVar = 3  # the parameters grow as the square of the sites
    candidate_orders: ClassVar = (1, 2, 3)

    def _checked_order(self, order: Any) -> int:
        return whole_number("order (the number of lags)", order, 1)

    def _guesses(self, record: Record) -> list[dict[str, Any]]:
        x, lags = record.fast, self.order
        sites = x.shape[1]
        past = np.hstack([x[lags - j : -j] for j in range(1, lags + 1)])
        weights = np.linalg.solve(past.T @ past + np.eye(lags * sites), past.T @ x[lags:])
        scored = record.scored(record.pieces())[lags:]
        errors = (x[lags:] - past @ weights) * scored
        phi = weights.reshape(lags, sites, sites).transpose(0, 2, 1).copy()
        while not is_stable(phi):
            phi *= 0.98
        root = np.linalg.cholesky(0.999 * np.corrcoef(errors.T) + 0.001 * np.eye(sites))
        left = 1 - np.cumsum(root**2, axis=1) + root**2
        below = np.tril_indices(sites, -1)
        guess = {
            "phi": phi,
            "sigma": np.sqrt((errors**2).sum(axis=0) / scored.sum(axis=0)),
            "partial_correlation": root[below] / np.sqrt(left[below]),
            "persistence": np.full(sites, 0.85),
            "shock_share": np.full(sites, 0.1),
            "nu": 10,
        }
        return [guess]

    def _build(self, record: Record) -> "pm.Model":
        import pymc as pm

        from bayeswind.ops.garch import VarGarchSeries

        names, pieces = [str(name) for name in record.wind["site"].values], record.pieces()
        scored, sites = record.scored(pieces), len(names)
        _check_sites(record, names, scored, self.order)
        coords = {"site": names, "source": names, "ar_lag": np.arange(1, self.order + 1)}
        # Wide for a site's own last value, and narrower for other sites and older lags.
        sd = np.where(np.eye(sites), 1.0, 0.4) / np.arange(1, self.order + 1)[:, None, None]

        with pm.Model(coords=coords | {"time": record.times}) as model:
            mu = parameter(self.priors, "mu", "Normal", mu=0, sigma=1, dims="site")
            sigma = positive(self.priors, "sigma", mu=-1, sigma=1, dims="site")
            phi = parameter(
                self.priors, "phi", "Normal", mu=0, sigma=sd, dims=("ar_lag", "site", "source")
            )
            variance = self._variance_priors(("site",), lambda value: value)
            for name, value in variance.items():
                lag = "variance_lag" if name == "beta" else "shock_lag"
                variance[name] = pm.Deterministic(name, value, dims=("site", lag))
            if self.garch:
                pm.Deterministic("omega", sigma**2 * (1 - model["persistence"]), dims="site")
            VarGarchSeries(
                "series",
                mu,
                sigma,
                phi=phi,
                correlation=self._correlation(names) if sites > 1 else np.eye(1),
                **variance,
                **self._shock_priors(("site",)),
                scored=pm.Data("scored", scored.astype(float)),
                pieces=pm.Data("pieces", pieces),
                observed=pm.Data("scores", record.fast),
                dims=("time", "site"),
            )
        return model

    def _correlation(self, names: list[str]) -> Any:
        """Build a correlation matrix from each pair's correlation given the sites before both."""
        import pymc as pm
        import pytensor.tensor as pt

        sites = len(names)
        below = np.tril_indices(sites, -1)
        pairs = [f"{names[i]} ~ {names[j]}" for i, j in zip(*below, strict=True)]
        pm.modelcontext(None).add_coord("pair", pairs)
        free = parameter(
            self.priors, "partial_correlation", "Uniform",
            lower=-1, upper=1, bounds=(-1, 1), dims="pair",
        )  # fmt: skip
        place = np.zeros((sites, sites), int)
        place[below] = np.arange(len(pairs))
        partial = free[place] * np.tri(sites, k=-1)
        # Products are written as sums, since PyTensor 2 warns about transposed ones under numba.
        left = (pt.log1p(-(partial**2))[:, None] * np.tri(sites, k=-1)).sum(axis=-1)
        root = (partial + np.eye(sites)) * pt.exp(left / 2)
        # The diagonal is set to exactly one, so that rounding error does not pass for a chain.
        matrix = (root[:, None] * root).sum(axis=-1) * (1 - np.eye(sites)) + np.eye(sites)
        return pm.Deterministic("correlation", matrix, dims=("site", "source"))


def _check_sites(record: Record, names: list[str], scored: np.ndarray, lags: int) -> None:
    counts, needed = scored.sum(axis=0), 5 * lags * len(names)
    if counts.min() < needed:
        raise InputError(
            f"{len(names)} sites at order={lags} need {needed} values each, and site "
            f"{names[counts.argmin()]!r} has {counts.min()}. Use fewer sites or a lower order."
        )
    together = scored.T.astype(float) @ scored
    if together.min() < LEAST_PAIRS / 2:
        first, second = np.argwhere(together == together.min())[0]
        raise InputError(
            f"Sites {names[first]!r} and {names[second]!r} have {together.min():.0f} time steps in "
            "common, too few to learn how they move together. Drop one, or fit them apart."
        )
    alike = np.tril(pd.DataFrame(record.speeds).corr().to_numpy(), -1) > 1 - 1e-6
    if alike.any():
        first, second = np.argwhere(alike)[0]
        raise InputError(f"Sites {names[second]!r} and {names[first]!r} are copies. Drop one.")
