"""Wind data arranged for one variant of the model: transformed, split and checked."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeswind.data.geo import EARTH_RADIUS_KM, has_positions
from bayeswind.data.grid import DAY, stretches, time_step
from bayeswind.data.transforms import box_cox, harmonics, hinkley_power
from bayeswind.diagnostics.series import sample_lagged_cov
from bayeswind.errors import InputError
from bayeswind.kernels.kalman.layout import Record, prepare
from bayeswind.kernels.slow import Slow, local_drift

if TYPE_CHECKING:
    from bayeswind.models.latent_wind.model import LatentWind

LAGS = ("lead", "current", "lag")
SPATIAL_FORMS = ("gaussian", "wave")
_DEFAULT_HARMONICS = 3
# Default priors are set from this speed and spread, in m/s.
_USUAL_SPEED, _USUAL_SPREAD = 6.0, 3.0


@dataclass(frozen=True, eq=False)
class Design:
    """Everything about the data that the estimators and the PyMC model need.

    Attributes
    ----------
    sites : list of str
    times : pandas.DatetimeIndex
        Stamps of the rows, which leave out the long gaps between stretches.
    values : ndarray, (time, site)
        Box-Cox transformed speeds, NaN for a gap.
    lengths : list of int
        Rows in each stretch.
    power, harmonics, order, noise
        The model's settings, with every automatic choice made.
    basis : ndarray, (site, term), optional
        The loadings are combinations of these columns, or free if there are none.
    offsets : ndarray, (2, site, site), optional
        Northward and eastward separations in km, for a spatial form of noise.
    slow : Slow
        The sites' slow levels, which follow their anomalies from `climate`.
    level : ndarray, (time, site)
        Those levels at `times`.
    """

    sites: list[str]
    times: pd.DatetimeIndex
    values: np.ndarray
    lengths: list[int]
    power: float
    harmonics: int
    order: int
    noise: str
    basis: np.ndarray | None
    offsets: np.ndarray | None
    slow: Slow
    level: np.ndarray

    @cached_property
    def record(self) -> Record:
        """The values less their slow levels, as the Kalman kernels take them."""
        return prepare(self.values - self.level, self.regressors(self.times), self.lengths)

    @cached_property
    def climate(self) -> np.ndarray:
        """Least squares' (site, regressor) coefficients of the values."""
        regressors, seen = self.regressors(self.times), ~np.isnan(self.values)
        # The small ridge keeps the seasons of a site with a short record from running wild.
        ridge = np.diag(np.arange(regressors.shape[1]) > 0)
        grams = np.array([regressors[rows].T @ regressors[rows] + ridge for rows in seen.T])
        sums = np.nan_to_num(self.values).T @ regressors
        return np.linalg.solve(grams, sums[..., None])[..., 0]

    @cached_property
    def covs(self) -> np.ndarray:
        """The covariances of the fast anomalies at lags 0 to 3, as `sample_lagged_cov` has them."""
        fast = self.values - self.level - self.regressors(self.times) @ self.climate.T
        return np.nan_to_num([sample_lagged_cov(fast, self.lengths, lag) for lag in range(4)])

    def common_wind(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Describe the first principal component.

        Returns its loadings; each site's covariance with it a step before, less that with it a
        step after; and its lag-1 autocorrelation.
        """
        values, vectors = np.linalg.eigh(self.covs[0])
        weights, later = vectors[:, -1] / np.sqrt(values[-1]), self.covs[1]
        return weights * values[-1], (later.T - later) @ weights, float(weights @ later @ weights)

    @property
    def loading_sd(self) -> np.ndarray:
        """The default prior sd of the lead, current and lagged loadings.

        Only differences in the sites' timing tell a lead or a lag from noise that the sites share,
        so these two are held to the size of those differences.
        """
        _, delay, rho = self.common_wind()
        timing = np.sqrt(np.mean(delay**2)) / max(1 - rho**2, 1e-3) / self.scale
        side = np.clip(timing, 0.01, 1.0) if self.basis is None else 1.0
        return self.scale * np.array([side, 1.0, side])

    @property
    def active(self) -> list[int]:
        """Which of `LAGS` have loadings. Fewer than three sites cannot identify all three."""
        return [0, 1, 2] if len(self.sites) >= 3 else [1]

    @property
    def centre(self) -> float:
        """A usual speed, on the transformed scale."""
        return float(box_cox(_USUAL_SPEED, self.power))

    @property
    def scale(self) -> float:
        """A usual spread of speeds, on the transformed scale."""
        return _USUAL_SPREAD * _USUAL_SPEED ** (self.power - 1)

    @property
    def parameters(self) -> int:
        """The number of free parameters."""
        sites = len(self.sites)
        terms = sites if self.basis is None else self.basis.shape[1]
        noise = {"full": sites * (sites + 1) // 2, "diagonal": sites}.get(self.noise, sites + 4)
        return self.order + terms * len(self.active) + sites * (1 + 2 * self.harmonics) + noise

    @property
    def coords(self) -> dict[str, Any]:
        """Labels of the parameters' dimensions."""
        sites = self.sites
        coords: dict[str, Any] = {"site": sites, "other_site": sites}
        coords["lag"] = [LAGS[k] for k in self.active]
        if self.harmonics:
            numbers = range(1, self.harmonics + 1)
            coords["term"] = [f"{wave}{k}" for k in numbers for wave in ("cos", "sin")]
        if self.basis is not None:
            rows = [f"latitude{k}" for k in range(1, self.basis.shape[1] - 1)]
            coords["basis"] = [*rows, "longitude", "longitude2"]
        if self.noise == "full":
            coords["pair"] = np.arange(len(sites) * (len(sites) - 1) // 2)
        return coords

    @cached_property
    def months(self) -> np.ndarray:
        """The calendar months that have values: the model says nothing of the others."""
        return np.unique(self.times.month[~np.isnan(self.values).all(axis=1)])

    def regressors(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Return a column of ones and then the seasonal terms."""
        return np.column_stack([np.ones(len(times)), harmonics(times, self.harmonics)])

    def anomalies(self, wind: xr.DataArray) -> np.ndarray:
        """Return the transformed speeds of wind data at the same sites, less `climate`."""
        usual = self.regressors(wind.indexes["time"]) @ self.climate.T
        return box_cox(wind.values, self.power) - usual

    def over(self, wind: xr.DataArray) -> Self:
        """Take other wind data at the same sites, as one stretch."""
        times, values = pd.DatetimeIndex(wind.indexes["time"]), box_cox(wind.values, self.power)
        level = self.slow.level(self.anomalies(wind))
        return replace(self, times=times, values=values, level=level, lengths=[len(times)])

    def select(self, keep: np.ndarray) -> Self:
        """Keep the rows of a mask, starting a new stretch after each cut."""
        rows = np.flatnonzero(keep)
        starts = np.isin(rows, np.cumsum(self.lengths)) | (np.diff(rows, prepend=-2) > 1)
        lengths = np.diff(np.flatnonzero(starts), append=len(rows)).tolist()
        times, values, level = self.times[rows], self.values[rows], self.level[rows]
        return replace(self, times=times, values=values, level=level, lengths=lengths)


def arrange(model: "LatentWind", wind: xr.DataArray) -> Design:
    """Arrange checked wind data for a model, or say why they do not suit it."""
    sites = [str(site) for site in wind["site"].values]
    parts = stretches(wind)
    if not parts:
        raise InputError("The wind data have no values. Check the columns that were read.")
    rows = np.concatenate([np.arange(part.start, part.stop) for part in parts])
    times, speeds = pd.DatetimeIndex(wind.indexes["time"][rows]), wind.values[rows]

    power = hinkley_power(speeds) if model.box_cox is None else model.box_cox
    if power == 0 and (calm := (speeds == 0).any(axis=0)).any():
        raise InputError(
            f"Site {sites[calm.argmax()]} has calms, which have no logarithm. Use box_cox above 0."
        )
    seasons = model.harmonics
    if seasons is None:
        months = [times[seen].month.nunique() for seen in ~np.isnan(speeds.T)]
        seasons = _DEFAULT_HARMONICS if np.median(months) == 12 else 0
    design = Design(
        sites=sites,
        times=times,
        values=box_cox(speeds, power),
        lengths=[part.stop - part.start for part in parts],
        power=float(power),
        harmonics=seasons,
        order=model.order,
        noise="diagonal" if model.noise == "full" and len(sites) == 1 else model.noise,
        basis=_quadratic_basis(wind) if model.loadings == "quadratic" else None,
        offsets=_offsets(wind, model.noise) if model.noise in SPATIAL_FORMS else None,
        slow=Slow.none(len(sites)),
        level=np.zeros(speeds.shape),
    )
    check_values(design)
    if not model.slow:
        return design
    anomalies = design.anomalies(wind)
    slow = local_drift(anomalies, time_step(wind) / DAY, max(design.lengths))
    return replace(design, slow=slow, level=slow.level(anomalies)[rows])


def check_values(design: Design) -> None:
    """Refuse data that leave the likelihood without a maximum."""
    sites, table = design.sites, pd.DataFrame(design.values)
    needed = 20 + 2 * design.harmonics + (len(sites) if design.noise == "full" else 0)
    for site, count, spread in zip(sites, table.count(), table.max() - table.min(), strict=True):
        if count < needed:
            raise InputError(
                f"Site {site} has {count} values, and this model needs at least {needed}. "
                "Drop the site, or give a longer record."
            )
        if spread == 0:
            raise InputError(f"The speed at site {site} never changes. Drop the site.")
    twins = np.argwhere(np.triu(table.corr(min_periods=20).to_numpy() > 1 - 1e-9, 1))
    if len(twins):
        first, second = (sites[i] for i in twins[0])
        raise InputError(f"Sites {first} and {second} are copies of one series. Drop one of them.")
    whole = table.dropna()
    if design.noise == "full" and len(whole) >= needed:
        values, vectors = np.linalg.eigh(whole.cov())
        if values[0] < 1e-11 * values[-1]:
            raise InputError(
                f"Site {sites[np.abs(vectors[:, 0]).argmax()]} is an exact combination of others, "
                "as an interpolated series is. Drop it."
            )
    if np.linalg.cond(design.regressors(design.times)) > 1e3:
        raise InputError(
            f"The record covers too little of the year for {design.harmonics} seasonal "
            "harmonic(s). Use harmonics=0."
        )


def _positions(wind: xr.DataArray, setting: str) -> tuple[np.ndarray, np.ndarray]:
    """Return latitudes, and longitudes east of the first site's, in degrees."""
    if not has_positions(wind):
        raise InputError(f"{setting} needs every site's position. Give stations with lat and lon.")
    lon = wind["lon"].values
    return wind["lat"].values, (lon - lon[0] + 180) % 360 - 180


def _offsets(wind: xr.DataArray, form: str) -> np.ndarray:
    lat, lon = _positions(wind, f"noise={form!r}")
    if len(lat) < 4:
        raise InputError(f"noise={form!r} needs at least four sites. Use noise='full'.")
    km = EARTH_RADIUS_KM * np.radians([lat, lon * np.cos(np.radians(lat.mean()))])
    return km[:, :, None] - km[:, None, :]


def _quadratic_basis(wind: xr.DataArray) -> np.ndarray:
    """Return an indicator for each latitude, then standardised longitude and its square."""
    lat, lon = _positions(wind, "loadings='quadratic'")
    lat, east = lat.round(3), (lon - lon.mean()) / (lon.std() or 1.0)
    basis = np.column_stack([lat[:, None] == np.unique(lat), east, east**2])
    if np.linalg.matrix_rank(basis) < basis.shape[1]:
        raise InputError(
            "loadings='quadratic' gives each latitude an intercept, so it needs a grid with three "
            "or more sites along its latitudes. Use loadings='free'."
        )
    return basis
