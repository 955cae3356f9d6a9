"""Learn the default priors from station networks, and write bayeswind/models/defaults.json.

Each network is cut into eras of about 15 years. Every station of an era is regressed on its
neighbours over its whole record, under vague priors, so that no era's figures depend on another's.
The hierarchy is then fitted to those figures. The same fit without one network gives the
priors under which `benchmarks.validation` scores that network.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg, optimize, special, stats

import bayeswind as bw
from bayeswind.correction import importance, memory, scales
from bayeswind.correction.campaign import Campaign, set_up
from bayeswind.correction.projection import Projection
from bayeswind.correction.references import References
from bayeswind.data.geo import distances_km
from bayeswind.models import defaults
from bayeswind.models.sampling import COMPILED
from benchmarks.networks import DUTCH, NEAREST, hidden_stations, reanalysis_sets, station_networks

FOLDS = Path(__file__).with_name("defaults_without.json")
ERA_YEARS = 15
SPELLS = np.array([0.1, 0.3, 0.5, 0.7])
# The campaign itself gives these their unit, so a learnt sd would count its evidence twice.
OWN_UNIT_SD = {"site_noise": 0.5, "site_weather": 0.5}
VAGUE = {
    "network": {
        **dict.fromkeys(("d", "local_d"), (0.1, 0.15)),
        "drift_d": (0.7, 0.25),
        "typical_drift": (scales.USUAL_DRIFT, 1.5),
        "drift_spread": (0.0, 0.5),
    },
    "era": {"years": (2000, 2000), "log_drift": [scales.USUAL_DRIFT] * 2, "sd": 10.0},
    "levels": (0.1, 10.0),
    "scales": {
        **dict.fromkeys(OWN_UNIT_SD, (0.0, 1.5, 0, 0, 0)),
        **dict.fromkeys(("gain_spread", "weight_spread", "season_spread"), (-1.0, 1.5, 0, 0, 0)),
        **dict.fromkeys(("site_drift", "site_shifts"), (-4.5, 1.5, 0, 0, 0)),
    },
}


@contextmanager
def using(values: dict[str, Any]) -> Iterator[None]:
    """Put other values in the place of the package's learnt defaults."""
    with patch.dict(defaults.LEARNT, values):
        _forget_network_graphs()
        yield
    _forget_network_graphs()


def _forget_network_graphs() -> None:
    """WeatherDrift's compiled graphs hold the priors that they were built with."""
    for key in [key for key in COMPILED if "WeatherDrift" in str(key)]:
        del COMPILED[key]


def variogram(wind: xr.DataArray) -> dict[str, float]:
    """Fit one nugget and two slopes to the day-to-day changes of near pairs, in relative error."""
    roots = np.sqrt(wind.to_pandas())
    apart, km = 1 - roots.diff().corr(min_periods=365).to_numpy(), distances_km(wind)
    i, j = np.nonzero((km.argsort().argsort() <= NEAREST) & (km > 0) & np.isfinite(apart))
    exposure = np.log(roots.mean().to_numpy())
    design = np.column_stack([2 + 0 * i, km[i, j], np.abs(exposure[i] - exposure[j])])
    fitted = optimize.nnls(design / apart[i, j, None], np.ones(len(i)))[0]
    return dict(zip(("nugget", "per_km", "per_exposure"), fitted, strict=True))


def best_spell(site: xr.DataArray, references: References) -> float:
    """Find the lag-one coefficient of a station's own weather, from 1,000 of its days."""
    heights = []
    for spell in SPELLS:
        with patch.dict(defaults.LEARNT, spell=spell):
            campaign = set_up(site[-1000:], references, bw.WeatherDrift())
        mode = importance.scales_at(campaign, importance.laplace(campaign)[0])
        heights.append(Projection(campaign).condition(mode[None]).log_density[0])
    return float(special.softmax(heights) @ SPELLS)


def measure(campaign: Campaign) -> dict[str, Any]:
    """Estimate a station's scales from its whole record, and the errors of its single years."""
    level, apart = campaign.roots.mean(), campaign.references.separation
    # Over a whole record the shifts can be seen, as the slowest component.
    seen = replace(
        campaign,
        components=campaign.components | {"walk": 1.0 * (memory.TIME_SCALES > 10_000)},
        priors=campaign.priors | {"walk": scales.Prior(np.log(0.05 * level), 1.5)},
    )
    mode, cov = importance.laplace(seen)
    values = importance.scales_at(seen, mode)
    coefficients = Projection(seen).condition(values[None]).mean[0] + seen.offset
    found = {"level": level, "network": apart.log_drift.mean(), "traits": campaign.traits}
    for name, score, variance in zip(seen.names, mode, np.diag(cov), strict=True):
        if name in VAGUE["scales"]:  # take the vague prior out again
            centre, sd, *_ = VAGUE["scales"][name]
            precision = max(1 / variance - 1, 0.05)
            found[name] = centre + sd * score * (1 + 1 / precision), sd**2 / precision
    found["gain_spread"] = [coefficients[1] / seen.offset[1] - 1], [[1e-6]], [[1.0]]

    residuals = seen.roots - seen.design(seen.days) @ coefficients
    steady = seen.kernel_parameters(values * (np.array(seen.names) != "walk"))[0]
    starts = range(0, len(seen.times) - 364, 365)
    years = [(0, len(seen.times)), *((start, start + 365) for start in starts)]
    inside = np.array([(a <= seen.days) & (seen.days < b) for a, b in years])
    full = np.flatnonzero(inside[1:].sum(axis=1) > 300)[1:]  # the first follows from the rest
    less_whole = np.c_[-np.ones(len(starts)), np.eye(len(starts))][full]
    errors = less_whole @ (inside @ residuals / np.maximum(inside.sum(axis=1), 1))
    rest = less_whole @ (memory.between_means(years) @ steady) @ less_whole.T
    walk = less_whole @ memory.walk_covariance(seen.days, years) @ less_whole.T
    found["site_shifts"] = errors / level, rest / level**2, walk
    return found


def stations_of(wind: xr.DataArray) -> list[dict[str, Any]]:
    """Measure every station of one era."""
    model, wind = bw.WeatherDrift(), wind[:, wind.count("time") > 365]
    sampler, shared = model.sampler(seed=1, draws=150, tune=150, chains=1), variogram(wind)
    cases = [(s, References(r).fitted(model, sampler)) for s, r in hidden_stations(wind)]
    rows = []
    with patch.dict(defaults.LEARNT, variogram=shared):
        spell = float(np.mean([best_spell(*case) for case in cases[:: len(cases) // 10]]))
        for site, references in cases:
            with patch.dict(defaults.LEARNT, spell=spell):
                row = measure(set_up(site, references, model))
            posterior, network = references.fit.idata["posterior"], references.separation.network
            row |= {name: float(posterior[name].mean()) for name in VAGUE["network"]}
            season = np.sqrt(np.mean((network.seasons[:2] * network.scale / network.mean) ** 2))
            about = {"site": site["site"].item(), "year": site.indexes["time"][len(site) // 2].year}
            rows.append(row | shared | {"spell": spell, "lone_season": season} | about)
    return rows


def all_stations() -> pd.DataFrame:
    """Measure the stations of every network and era."""
    rows = []
    with using(VAGUE):
        for name, wind in station_networks().items():
            eras = np.array_split(np.arange(len(wind)), round(len(wind) / 365 / ERA_YEARS))
            rows += [row | {"source": name} for era in eras for row in stations_of(wind[era])]
    return pd.DataFrame(rows)


def likelihood(errors: Any, rest: Any, scaled: Any, logs: np.ndarray) -> np.ndarray:
    """Return the log density of errors with covariance ``rest + scale**2 * scaled``, by scale."""
    values, vectors = linalg.eigh(scaled, rest)
    variances = 1 + np.exp(2 * logs)[:, None] * values
    return -(np.log(variances) + (errors @ vectors) ** 2 / variances).sum(axis=1) / 2


def line_through(x: pd.Series, y: Any) -> tuple[np.ndarray, float]:
    """Fit a line to a few eras. Return it, with the sd of a new era about it."""
    line = np.polyfit(x, y, 1)
    return line, np.std(y - np.polyval(line, x), ddof=2) * np.sqrt(1 + 2 / len(x))


def fit_scale(name: str, stations: pd.DataFrame) -> list[float]:
    """Fit a scale's log median, its sd, and for the two drifts its slopes on the site's traits.

    Each era gets a centre of its own. Their scatter adds to that of the stations within an era.
    """
    traits, eras = pd.DataFrame(list(stations["traits"])), stations["era"].to_numpy()
    drifts = name in ("site_drift", "site_shifts")
    design = np.hstack([pd.get_dummies(eras), traits[["level", "noise"]] * drifts]).astype(float)
    if name in ("gain_spread", "site_shifts"):  # known only through errors that they scale
        grid = np.linspace(-20, 2, 441)
        curves = np.array([likelihood(*row, grid) for row in stations[name]])

        def log_density(centre: np.ndarray, sd: float) -> np.ndarray:
            z = (grid - centre[:, None]) / sd
            # A soft edge keeps the density smooth for the optimiser.
            edge = np.logaddexp(0, 20 * (z - scales.SHIFTS_CUT)) * (name == "site_shifts")
            prior = special.log_softmax(-(z**2) / 2 - edge, axis=1)
            return special.logsumexp(prior + curves, axis=1)
    else:
        estimates, variances = np.array(list(stations[name])).T

        def log_density(centre: np.ndarray, sd: float) -> np.ndarray:
            return stats.norm.logpdf(estimates, centre, np.sqrt(variances + sd**2))

    start = np.r_[np.full(design.shape[1] - 2, VAGUE["scales"][name][0]), 0, 0, 0.5]
    limits = [(None, None)] * design.shape[1] + [(0.1, 2)]
    *centres, by_level, by_noise, within = optimize.minimize(
        lambda x: -log_density(design @ x[:-1], x[-1]).sum(), start, bounds=limits
    ).x
    by_network, centre, between = 0.0, np.mean(centres), np.std(centres, ddof=1)
    if drifts:
        networks = traits.groupby(eras)["network"].mean()
        (by_network, centre), between = line_through(networks, np.array(centres))
    return [
        centre,
        OWN_UNIT_SD.get(name, np.hypot(within, between)),
        by_level,
        by_noise,
        by_network,
    ]


def hierarchy(stations: pd.DataFrame) -> dict[str, Any]:
    """Fit the defaults to some networks' stations."""
    stations = stations.assign(era=stations.groupby(["source", "year"]).ngroup())
    eras = stations.groupby("era").mean(numeric_only=True)
    eras["typical_drift"], eras["drift_spread"] = eras["network"], np.log(eras["drift_spread"])
    # A new era differs from the mean of a few by more than they do among themselves.
    wider = np.sqrt(1 + 1 / len(eras))
    (line, sd), years = (
        line_through(eras["year"], eras["network"]),
        eras["year"].agg(["min", "max"]),
    )
    learnt = {
        "network": {n: [eras[n].mean(), wider * eras[n].std()] for n in VAGUE["network"]},
        "era": {"years": [*map(int, years)], "log_drift": [*np.polyval(line, years)], "sd": sd},
        "variogram": eras[["nugget", "per_km", "per_exposure"]].mean().to_dict(),
        **eras[["spell", "lone_season"]].mean().to_dict(),
        "levels": [*stations["level"].quantile([0.01, 0.99])],
        "scales": {n: fit_scale(n, stations) for n in VAGUE["scales"]},
    }
    return json.loads(json.dumps(learnt), parse_float=lambda text: float(f"{float(text):.3g}"))


def write(stations: pd.DataFrame) -> None:
    """Write the defaults, and those without each network or each reanalysis set."""
    sources = stations["source"]
    folds = {name: hierarchy(stations[sources != name]) for name in sources.unique()}
    for name, cases in reanalysis_sets(station_networks()[DUTCH]).items():
        own = (sources == DUTCH) & stations["site"].isin([site["site"].item() for site, _ in cases])
        folds[name] = hierarchy(stations[~own])
    for path, values in ((Path(defaults.__file__), hierarchy(stations)), (FOLDS, folds)):
        lines = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in values.items())
        path.with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")
    print(f"Learnt from {len(stations)} station records.")


def main() -> None:
    write(all_stations())


if __name__ == "__main__":
    main()
