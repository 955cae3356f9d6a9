"""What one can do with a fitted hourly model."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.clock import step_name
from bayeswind.data.grid import time_step
from bayeswind.data.wind import WindLike, as_wind
from bayeswind.diagnostics.series import correlogram
from bayeswind.errors import DataWarning, InputError
from bayeswind.kernels.garch_paths import Process
from bayeswind.models.base import Fit
from bayeswind.models.garch import checks, paths
from bayeswind.models.garch.evaluation import rolling_scores
from bayeswind.models.garch.output import SiteTurbine, site_turbines
from bayeswind.models.garch.record import Record
from bayeswind.models.sampling import flat_draws, resolve_seed, whole_number

if TYPE_CHECKING:
    from bayeswind.models.garch.description import HourlyModel

M = TypeVar("M", bound="HourlyModel")

USUAL_THRESHOLDS = (3.0, 12.0, 25.0)
_IN_SEASON = 45  # days from the observed part of the year, within which a fit still applies


class HourlyFit(Fit[M]):
    """The methods that the fits of `ArmaGarch` and `VarGarch` share.

    Those that take a `turbine` (a `Turbine` or its name) also take the arguments of `assess` that
    lead from the mast to its output: ``hub_height``, ``height``, ``shear``, ``roughness``,
    ``air_density`` and ``losses``. Any that is uncertain is held at its median.
    """

    def forecast(
        self,
        steps: int,
        *,
        draws: int = 1000,
        seed: int | None = None,
        latest: WindLike | None = None,
    ) -> xr.DataArray:
        """Draw the speeds that follow the record, each path from its own posterior draw.

        Parameters
        ----------
        steps, draws, seed
            As in `Fit.forecast`.
        latest : DataArray, DataFrame or Series, optional
            Recent speeds in m/s to forecast from instead, at the same sites and time step. A few
            days are enough.

        Returns
        -------
        xarray.DataArray, (draw, time, site)
            Speeds in m/s.
        """
        recent = self.wind if latest is None else self._alike(latest, "latest")
        times, rng = self._coming(steps, recent), np.random.default_rng(resolve_seed(seed))
        speeds = self._onward(recent, times, whole_number("draws", draws, 1), rng)
        return self._labelled(speeds, times)

    def forecast_table(
        self,
        steps: int,
        turbine: Any = None,
        *,
        quantiles: Sequence[float] = (0.025, 0.125, 0.5, 0.875, 0.975),
        draws: int = 4000,
        seed: int | None = None,
        latest: WindLike | None = None,
        **energy: Any,
    ) -> pd.DataFrame:
        """Summarise `forecast`, a row for each site and time.

        Returns
        -------
        pandas.DataFrame
            The mean and `quantiles` of ``speed`` at the mast in m/s. With a turbine, those of
            ``power`` in kW, and the chances of no, some and full power, which sum to one.
            ``chance_cut_out`` is the part of ``chance_none`` that is due to a storm.
        """
        levels = _shares("quantiles", quantiles)
        machines = self._turbines(turbine, energy)
        forecast = self.forecast(steps, draws=draws, seed=seed, latest=latest)

        def described(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
            points = zip(levels, np.quantile(values, levels, axis=0), strict=True)
            named = {f"{name}_{100 * level:g}%": point for level, point in points}
            return {f"{name}_mean": values.mean(axis=0), **named}

        tables = {}
        for i, site in enumerate(self.wind["site"].values):
            speeds = forecast.to_numpy()[..., i]
            columns = described("speed", speeds)
            if machines:
                columns |= described("power", machines[i].power(speeds))
                columns |= machines[i].chances(speeds)
            tables[site] = pd.DataFrame(columns, forecast.indexes["time"])
        return pd.concat(tables, names=["site"])

    def power(self, speeds: xr.DataArray, turbine: Any, **energy: Any) -> xr.DataArray:
        """Turn speeds in m/s from `simulate` or `forecast` into one turbine's power in kW."""
        if turbine is None:
            raise InputError("Power needs a turbine, such as 'IEA-3.4MW'.")
        machines = dict(zip(self.wind["site"].values, self._turbines(turbine, energy), strict=True))
        if not isinstance(speeds, xr.DataArray) or "site" not in speeds.coords:
            raise InputError("speeds must be a DataArray with sites, as simulate returns.")
        table = (
            speeds.transpose("site", ...) if "site" in speeds.dims else speeds.expand_dims("site")
        )
        if unknown := set(table["site"].values) - set(machines):
            raise InputError(f"The fit has no site {str(min(unknown))!r}.")
        output = table.copy(data=[machines[one["site"].item()].power(one.values) for one in table])
        output = output.transpose(*speeds.dims) if "site" in speeds.dims else output.squeeze("site")
        return output.rename("power").assign_attrs(units="kW")

    def evaluate(
        self,
        wind: WindLike,
        steps: int = 6,
        *,
        intervals: Sequence[float] = (0.75, 0.95),
        origins: int | None = 5000,
        draws: int = 200,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Score rolling forecasts on data that the model has not seen, without refitting.

        Forecasts are rounded as the record is, and a tie with an interval's end counts in part.
        Persistence is the latest value plus its errors in the fitted record. Climatology is the
        fitted distribution for the time of day and season.

        Parameters
        ----------
        wind : DataArray, DataFrame or Series
            Speeds in m/s, at the same sites and time step.
        steps : int
            The longest lead.
        intervals : sequence of float
        origins : int or None
            The most times to forecast from, chosen at random; None for all.
        draws : int
            Paths in each forecast.
        seed : int, optional

        Returns
        -------
        pandas.DataFrame
            By site and lead: each interval's coverage, and CRPS and rms error in m/s.
        """
        later, steps = self._alike(wind, "wind"), whole_number("steps", steps, 1)
        if 2 * steps > len(self._record.times):
            raise InputError(f"steps={steps} is too long a lead for the fitted record. Lower it.")
        self._check_season(later.dropna("time", how="all").indexes["time"])
        most = None if origins is None else whole_number("origins", origins, 1)
        levels, draws = _shares("intervals", intervals), whole_number("draws", draws, 20)
        rng = np.random.default_rng(resolve_seed(seed))
        return rolling_scores(self, later, steps, levels, most, draws, rng)

    def check(
        self,
        turbine: Any = None,
        *,
        thresholds: Sequence[float] | None = None,
        draws: int = 40,
        seed: int = 0,
        **energy: Any,
    ) -> pd.DataFrame:
        """Compare the record with simulated ones that have its times, gaps and rounding.

        Parameters
        ----------
        turbine : Turbine or str, optional
            Spells are counted at its cut-in, rated and cut-out speeds, brought down to the mast.
        thresholds : three floats, optional
            Those speeds at the mast in m/s, in place of a turbine; by default 3, 12 and 25. A
            speed equal to a threshold is above it.
        draws, seed : int
            The number of simulated records, and their seed.

        Returns
        -------
        pandas.DataFrame
            By site, statistics of the distribution, the diurnal cycle, monthly and annual means,
            correlations (lags in steps) and spells: ``observed``, the ``simulated`` mean, and
            the ``lower`` and ``upper`` ends of the middle 95% of simulations.
        """
        limits = [machine.thresholds for machine in self._turbines(turbine, energy)]
        if thresholds is not None and (limits or np.shape(thresholds) != (3,)):
            raise InputError("Give a turbine, or thresholds=(cut-in, rated, cut-out) in m/s.")
        given = USUAL_THRESHOLDS if thresholds is None else thresholds
        limits = limits or [given] * self.wind.sizes["site"]
        rng = np.random.default_rng(resolve_seed(seed))
        return checks.compare(self, limits, whole_number("draws", draws, 2), rng)

    def residuals(self) -> xr.DataArray:
        """Return the standardised shocks at the posterior mean, (time, site); NaN if not scored."""
        values = self._record.on_grid(self._residuals)
        return self.wind.copy(data=values).rename("residual").drop_attrs()

    def residual_tests(self, lags: int | None = None) -> pd.DataFrame:
        """Test the scores for a unit root, and the residuals for what the model should remove.

        Each row names its null hypothesis, with ``statistic`` and ``p_value``. `lags` is 24 steps
        by default. KPSS p-values are clipped to between 0.01 and 0.1. Years of hourly data reject
        almost any model; `check` says whether that matters.
        """
        return checks.hypothesis_tests(self, self._lags(lags, 24))

    def autocorrelation(self, lags: int | None = None) -> pd.DataFrame:
        """Tabulate the ACF and PACF of scores, residuals and squared residuals, to 48 steps.

        Returns
        -------
        pandas.DataFrame
            ``acf`` and ``pacf``, by site, series and lag.
        """
        lags, record = self._lags(lags, 48), self._record
        kinds = {"scores": record.scores, "residuals": self._residuals}
        kinds["squared residuals"] = self._residuals**2
        tables = {
            (site, kind): correlogram(record.on_grid(values)[:, i], lags)
            for i, site in enumerate(self.wind["site"].values)
            for kind, values in sorted(kinds.items())
        }
        return pd.concat(tables, names=["site", "series"]).sort_index()

    @abstractmethod
    def _process_of(self, values: Mapping[str, Any]) -> Process:
        """Make a process from one value of each posterior variable."""

    @cached_property
    def _record(self) -> Record:
        return self.model._record(self.wind)

    @cached_property
    def _draws(self) -> dict[str, np.ndarray]:
        names = map(str, self.idata["posterior"].data_vars)
        return {name: np.array(flat_draws(self.idata, name), float, order="C") for name in names}

    @property
    def _count(self) -> int:
        return len(self._draws["mu"])

    @cached_property
    def _shocks(self) -> np.ndarray:
        return checks.shocks(self)

    @property
    def _residuals(self) -> np.ndarray:
        return self._shocks[0] / self._shocks[1]

    @cached_property
    def _score_tables(self) -> list[tuple[np.ndarray, np.ndarray]]:
        model = self.model
        gaussian = model.garch is None and model.innovations == "normal" and not model._paced
        return [] if gaussian else paths.score_tables(self)

    def _process(self, draw: int, year: str | None = None) -> Process:
        return self._in_year({name: values[draw] for name, values in self._draws.items()}, year)

    def _typical(self, year: str | None = None) -> Process:
        return self._in_year({name: v.mean(axis=0) for name, v in self._draws.items()}, year)

    def _in_year(self, values: dict[str, Any], year: str | None) -> Process:
        """Under pooling, use a year's own values; one that is not in the record is new."""
        if year is not None and self.model._pooled:
            years = list(map(str, self._record.years))
            row = years.index(year) if year in years else -1
            own = {n: values[f"{n}_by_year"][row] for n in values if f"{n}_by_year" in values}
            values = values | own
        return self._process_of(values)

    def _simulate(
        self, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        self._check_season(times)
        return paths.simulate(self, times, draws, rng)

    def _onward(
        self, wind: xr.DataArray, times: pd.DatetimeIndex, draws: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Forecast from the last value in `wind`, through any gap that follows it."""
        self._check_season(times)
        speeds = wind.to_numpy()
        origin = np.flatnonzero(np.isfinite(speeds).any(axis=1))[-1:]
        idle = len(speeds) - 1 - origin[0]
        if idle > paths.warm_up(self):
            return paths.simulate(self, times, draws, rng)
        stamps, steps = wind.indexes["time"], idle + len(times)
        return paths.forecast(self, speeds, stamps, origin, steps, draws, rng)[:, 0, idle:]

    def _alike(self, data: WindLike, name: str) -> xr.DataArray:
        """Check that other wind data have this fit's sites and time step."""
        wind, sites = as_wind(data), self.wind["site"].values
        unnamed = len(sites) == wind.sizes["site"] == 1 and isinstance(data, pd.Series)
        if unnamed and data.name is None:
            wind = wind.assign_coords(site=sites)
        if missing := [site for site in sites if site not in wind["site"].values]:
            raise InputError(
                f"{name} has no site {str(missing[0])!r}, which the model was fitted to."
            )
        if (step := time_step(wind)) != (own := time_step(self.wind)):
            raise InputError(
                f"{name} has a time step of {step_name(step)}, and the fit {step_name(own)}. "
                "Give both at the same step."
            )
        if wind.sel(site=sites).isnull().all():
            raise InputError(f"{name} has no values at the fitted sites.")
        return wind.sel(site=sites)

    def _check_season(self, times: pd.DatetimeIndex) -> None:
        if not self._record.annual and (days := self._record.days_from_season(times)) > _IN_SEASON:
            warnings.warn(
                f"Some of these times are {days} days from the part of the year that the model was "
                "fitted to, and get that part's climate. Fit a whole year to have seasons.",
                DataWarning,
                stacklevel=4,
            )

    def _lags(self, lags: int | None, default: int) -> int:
        most = int(np.isfinite(self._residuals).sum(axis=0).min()) // 4
        if lags is not None and whole_number("lags", lags, 1) > most:
            raise InputError(f"lags can be at most {most}, a quarter of the record, not {lags}.")
        return min(default, most) if lags is None else int(lags)

    def _turbines(self, turbine: Any, energy: Mapping[str, Any]) -> list[SiteTurbine]:
        machines, notes = site_turbines(self.wind, turbine, energy)
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=3)
        return machines


def _shares(name: str, values: Any) -> list[float]:
    shares = np.atleast_1d(values)
    if shares.ndim > 1 or shares.dtype.kind != "f" or not ((shares > 0) & (shares < 1)).all():
        raise InputError(f"{name} must be numbers between 0 and 1, not {values!r}.")
    return shares.tolist()
