"""Prepare references for the likelihood: seasons, spatial patterns, gaps and frequency bands."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft, linalg, optimize
from scipy.sparse.linalg import LinearOperator, cg

from bayeswind.data.grid import coverage_rule, daily_means
from bayeswind.data.transforms import harmonics
from bayeswind.errors import InputError
from bayeswind.kernels import whittle
from bayeswind.models.defaults import LEARNT

HARMONICS = 3
MIN_PAIRS = 60


def spectrum_priors() -> dict[str, tuple[float, float, float, float]]:
    """Truncated normal priors in the kernel's order: centre, sd, lower end and upper end.

    Any record fixes the short memory, so those priors are vague. The long memory's are learnt.
    """
    learnt = LEARNT["network"]
    return {
        "sigma": (1.2, 0.5, 0.0, np.inf),
        "d": (learnt["d"][0], learnt["d"][1], -0.2, 0.5),
        "pacf1": (0.4, 0.25, -1.0, 1.0),
        "pacf2": (0.0, 0.25, -1.0, 1.0),
        "local_sigma": (1.1, 0.5, 0.0, np.inf),
        "local_d": (learnt["local_d"][0], learnt["local_d"][1], -0.2, 0.5),
        "local_phi": (0.15, 0.25, -1.0, 1.0),
        "drift_d": (learnt["drift_d"][0], learnt["drift_d"][1], 0.0, 1.0),
    }


@dataclass(frozen=True, eq=False)
class Network:
    """References on the model's scale: square roots, less their seasons, over `scale`.

    Attributes
    ----------
    times : pandas.DatetimeIndex
    anomalies : ndarray, (time, site)
        NaN in gaps.
    mean, scale : ndarray, (site,)
        Each station's mean, and the size of its day-to-day changes, in sqrt(m/s).
    seasons : ndarray, (2 * HARMONICS, site)
    modes : ndarray, (site, site)
        Columns are patterns of day-to-day change. The first is the regional weather.
    edges : ndarray
        Where each band starts and ends among the cosine coefficients.
    """

    times: pd.DatetimeIndex
    anomalies: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    seasons: np.ndarray
    modes: np.ndarray
    edges: np.ndarray

    @property
    def regional(self) -> np.ndarray:
        """Spatial covariance of the regional weather."""
        return np.outer(self.modes[:, 0], self.modes[:, 0])

    @property
    def local(self) -> np.ndarray:
        """Spatial covariance of the rest of the weather."""
        return self.modes[:, 1:] @ self.modes[:, 1:].T

    @property
    def correlation(self) -> np.ndarray:
        """Correlation of the stations' day-to-day changes."""
        return self.modes @ self.modes.T

    @property
    def frequencies(self) -> np.ndarray:
        """Centre of each band, in radians a day."""
        return np.pi * (self.edges[:-1] + self.edges[1:] - 1) / (2 * self.edges[-1])

    @property
    def bands(self) -> list[slice]:
        """The cosine coefficients of each band."""
        return [slice(a, b) for a, b in zip(self.edges[:-1], self.edges[1:], strict=True)]

    @property
    def padded(self) -> np.ndarray:
        """The anomalies, mirrored for a few days to a length that transforms fast."""
        return np.pad(self.anomalies, ((0, self.edges[-1] - len(self.times)), (0, 0)), "symmetric")

    def spectra(self, terms: np.ndarray, drift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Average the weather's cross-spectra and the drifts' spectra over parameter draws.

        Returns arrays (band, site, site) and (band, site).
        """
        f = spectral_curves(terms, self.frequencies)
        weather = np.multiply.outer(f[0].mean(axis=0), self.regional)
        weather += np.multiply.outer(f[1].mean(axis=0), self.local)
        return weather, f[2].T @ drift**2 / len(drift)

    def by_band(self, matrices: np.ndarray, series: np.ndarray) -> np.ndarray:
        """Filter padded series by one matrix a band, which also removes their means."""
        coefficients = fft.dct(series, axis=0, norm="ortho")
        coefficients[0] = 0
        for band, matrix in zip(self.bands, matrices, strict=True):
            coefficients[band] = coefficients[band] @ matrix.T
        return fft.idct(coefficients, axis=0, norm="ortho")

    def fill(self, cross: np.ndarray, series: np.ndarray) -> np.ndarray:
        """Replace the gaps in padded series by their means given all else, under `cross`."""
        gaps = np.isnan(series)
        filled = np.where(gaps, 0.0, series)
        if not gaps.any():
            return filled
        precision = np.linalg.inv(cross)
        alone = np.eye(len(self.scale)) / np.diagonal(precision, axis1=1, axis2=2)[:, None]

        def within_gaps(matrices: np.ndarray, ridge: float) -> LinearOperator:
            def apply(values: np.ndarray) -> np.ndarray:
                spread = np.zeros(series.shape)
                spread[gaps] = values
                return self.by_band(matrices, spread)[gaps] + ridge * values

            return LinearOperator((gaps.sum(),) * 2, apply, dtype=float)

        target = -self.by_band(precision, filled)[gaps]
        guide = within_gaps(alone, whittle.FLOOR)
        filled[gaps] = cg(within_gaps(precision, 0.0), target, M=guide, rtol=1e-4, maxiter=500)[0]
        return filled

    def likelihood_data(self, series: np.ndarray) -> dict[str, np.ndarray]:
        """Reduce complete series to what Whittle's likelihood needs."""
        counts = np.diff(self.edges).astype(float)
        # Each seasonal harmonic has used up two of its band's coefficients.
        seasonal = 2 * self.edges[-1] * np.arange(1, HARMONICS + 1) / 365.25
        counts = np.maximum(counts - 2 * np.histogram(seasonal, self.edges)[0], counts / 2)
        return {
            "regional": self.regional,
            "local": self.local,
            "frequencies": self.frequencies,
            "counts": counts,
            "scatter": whittle.band_scatter(series[: len(self.times)], self.edges, counts),
        }


@dataclass(frozen=True, eq=False)
class Prepared:
    """A network, its likelihood's data, first estimates, and its anomalies with gaps filled."""

    network: Network
    data: dict[str, np.ndarray]
    spectrum_parameters: np.ndarray
    drift: np.ndarray
    filled: np.ndarray


def spectral_curves(terms: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Evaluate the regional, local and drift spectra: (3, draw, frequency)."""
    rows = np.ascontiguousarray(terms)
    return np.array([[whittle.spectra(row, f)[:3] for f in frequencies] for row in rows]).transpose(
        2, 0, 1
    )


def total_spectrum(weather: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Add the drifts to the diagonal of the weather's cross-spectra."""
    return weather + drift[:, None] * np.eye(drift.shape[1])


def usable_days(wind: xr.DataArray, least: int = MIN_PAIRS) -> xr.DataArray:
    """Return the daily means of the references that vary enough, over the span that they cover."""
    daily = daily_means(wind)
    changes = daily.diff("time")
    usable = (changes.count("time") >= least) & ((abs(changes) > 1e-9).sum("time") >= 10)
    if not usable.any():
        raise InputError(
            f"No reference can be used: {', '.join(map(str, daily['site'].values[:5]))} must have "
            f"at least {least} pairs of consecutive days, and not be constant. Give a longer "
            f"or a varying record.{coverage_rule(wind)}"
        )
    daily = daily.isel(site=usable.values)
    days = np.flatnonzero(daily.notnull().any("site"))
    return daily.isel(time=slice(days[0], days[-1] + 1))


def prepare(daily: xr.DataArray) -> Prepared:
    """Turn daily means in m/s into the likelihood's data.

    Gaps are filled with draws, not means, which would hide drift. Estimating and drawing alternate
    a few times. The draws are fixed, so that the model is a function of the data alone.
    """
    network = _standardise(daily)
    terms = np.array(list(spectrum_priors().values()))[:, 0]
    drift = np.full(len(network.scale), np.exp(LEARNT["network"]["typical_drift"][0]))
    rng = np.random.default_rng(0)
    series = network.padded
    for _ in range(3 if np.isnan(series).any() else 1):
        cross = total_spectrum(*network.spectra(terms[None], drift[None]))
        free = network.by_band(np.linalg.cholesky(cross), rng.standard_normal(series.shape))
        series = free + network.fill(cross, network.padded - free)
        # A short record's own days give it the weather of those years as a false season.
        seasons = _fit_seasons(network.times, series[: len(network.times)])[1:]
        cycle = harmonics(network.times, HARMONICS) @ seasons
        series -= np.pad(cycle, ((0, len(series) - len(cycle)), (0, 0)), "symmetric")
        network = replace(
            network, anomalies=network.anomalies - cycle, seasons=network.seasons + seasons
        )
        data = network.likelihood_data(series)
        terms, drift = _first_estimate(data, terms, drift)
    return Prepared(network, data, terms, drift, series[: len(network.times)])


def _standardise(daily: xr.DataArray) -> Network:
    times, roots = daily.indexes["time"], np.sqrt(daily.values)
    changes = np.diff(roots, axis=0)
    covariance = _covariance(changes) / 2
    scale = np.sqrt(np.diag(covariance))
    variances, patterns = np.linalg.eigh(covariance / np.outer(scale, scale))
    modes = (patterns * np.sqrt(np.maximum(variances, whittle.FLOOR)))[:, ::-1]
    modes = modes * np.where(modes[0] < 0, -1, 1)  # LAPACK's signs differ between machines

    fitted = _fit_seasons(times, roots)
    anomalies = (roots - fitted[0] - harmonics(times, HARMONICS) @ fitted[1:]) / scale
    edges = _band_edges(fft.next_fast_len(len(times)))
    return Network(times, anomalies, fitted[0], scale, fitted[1:] / scale, modes, edges)


def _fit_seasons(times: pd.DatetimeIndex, series: np.ndarray) -> np.ndarray:
    """Fit each column's mean and harmonics; the ridge matters only for part of a year."""
    design = np.column_stack([np.ones(len(times)), harmonics(times, HARMONICS)])
    ridge = np.diag(np.r_[0.0, np.repeat(10.0 * np.arange(1, HARMONICS + 1) ** 2, 2)])
    fitted = []
    for column in series.T:
        rows = design[np.isfinite(column)]
        fitted.append(np.linalg.solve(rows.T @ rows + ridge, rows.T @ column[np.isfinite(column)]))
    return np.array(fitted).T


def gap_patterns(gaps: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Group the days of a (time, site) mask by their number of gaps, to be solved together.

    A group has its distinct sets of missing sites (pattern, gap), its days, and their patterns.
    """
    groups, counts = [], gaps.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        days = np.flatnonzero(counts == count)
        sites = np.nonzero(gaps[days])[1].reshape(-1, count)
        patterns, which = np.unique(sites, axis=0, return_inverse=True)
        groups.append((patterns, days, which.ravel()))
    return groups


def _covariance(changes: np.ndarray) -> np.ndarray:
    """Estimate the covariance of zero-mean rows with gaps, by EM."""
    changes = changes[np.isfinite(changes).any(axis=1)]
    groups, known = gap_patterns(np.isnan(changes)), np.nan_to_num(changes)
    sd = np.sqrt(np.nanmean(changes**2, axis=0))
    covariance = np.outer(sd, sd) * (0.7 + 0.3 * np.eye(len(sd)))
    for _ in range(25 if groups else 1):
        precision = np.linalg.inv(covariance + whittle.FLOOR * np.diag(sd**2))
        filled, pull, unknown = known.copy(), known @ precision, np.zeros_like(covariance)
        for gaps, days, which in groups:
            block, cells = (gaps[:, :, None], gaps[:, None]), (days[:, None], gaps[which])
            spread = np.linalg.inv(precision[block])
            filled[cells] = -np.einsum("dij,dj->di", spread[which], pull[cells])
            np.add.at(unknown, block, np.bincount(which)[:, None, None] * spread)
        covariance = (filled.T @ filled + unknown) / len(filled)
    return covariance


def _band_edges(length: int) -> np.ndarray:
    """Space bands by ratio where power laws rule, and evenly where the AR terms do."""
    edges = [1]
    while edges[-1] < length * 15 / 16:
        edges.append(edges[-1] + int(np.clip(round(0.6 * edges[-1]), 1, length / 8)))
    return np.array([*edges[:-1], length])


def _first_estimate(
    data: dict[str, np.ndarray], terms: np.ndarray, drift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the posterior's mode under the default priors, with the drifts' spread held fixed."""
    centre, width, lower, upper = np.array(list(spectrum_priors().values())).T
    typical, between = LEARNT["network"]["typical_drift"]
    within = np.exp(LEARNT["network"]["drift_spread"][0])
    population = within**2 * np.eye(len(drift)) + between**2
    precision = linalg.block_diag(np.diag(width**-2), np.linalg.inv(population))
    centre = np.r_[centre, np.full(len(drift), typical)]
    unit = np.r_[np.full(len(terms), 0.02), np.full(len(drift), 0.3)]

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        point = scaled * unit
        drifts = np.exp(point[8:])
        value, by_terms, by_drift = whittle.log_density(point[:8].copy(), drifts, *data.values())
        pull = precision @ (point - centre)
        return pull @ (point - centre) / 2 - value, (
            pull - np.r_[by_terms, by_drift * drifts]
        ) * unit

    limits = [*zip(lower + 0.01, np.minimum(upper, 10) - 0.01, strict=True)]
    limits += [(-12, 3)] * len(drift)
    found = optimize.minimize(
        loss,
        np.r_[terms, np.log(drift)] / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=np.array(limits) / unit[:, None],
        options={"maxiter": 150},
    )
    point = found.x * unit
    return point[:8], np.exp(point[8:])
