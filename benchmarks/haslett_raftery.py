"""Haslett and Raftery (1989) reproduced, and the errors of the likelihood's approximate forms."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg

import bayeswind as bw
from bayeswind.correction.references import References
from bayeswind.correction.routes import site_posterior
from bayeswind.diagnostics.convergence import divergences
from bayeswind.kernels.arfima.density import series_logp
from bayeswind.kernels.arfima.process import Process
from bayeswind.studies.baselines import Baselines
from benchmarks.common import print_table

PRINTED = {"alpha": 0.968, "beta": 0.00134, "d": 0.328, "phi[1]": 0.010, "phi[2]": -0.063}
# Days: the mean squared errors x 10,000 of the run's mean and of kriging, and the latter's theory.
TABLE_1 = {
    20: (595, 190, 204),
    40: (366, 159, 160),
    80: (254, 131, 126),
    160: (155, 107, 99),
    320: (101, 82, 78),
}
# Site, first day, days, and in W/m² the estimate, the 'true' value and the 95% limits.
TABLE_2 = [
    ("MAL", "1961-01-01", 20, 370, 570, 190, 650),
    ("RPT", "1962-02-05", 20, 380, 350, 230, 620),
    ("VAL", "1963-03-12", 20, 210, 250, 110, 380),
    ("KIL", "1964-04-15", 40, 100, 90, 60, 160),
    ("SHA", "1965-05-20", 40, 240, 240, 160, 350),
    ("BIR", "1966-06-24", 40, 100, 110, 60, 140),
    ("DUB", "1967-07-29", 80, 210, 210, 140, 310),
    ("CLA", "1968-09-01", 80, 180, 150, 120, 260),
    ("MUL", "1969-10-06", 160, 170, 160, 130, 230),
    ("CLO", "1971-01-29", 160, 140, 160, 100, 200),
    ("BEL", "1973-04-08", 320, 370, 390, 270, 510),
    ("MAL", "1974-02-22", 320, 700, 570, 490, 960),
]


def posterior(wind: xr.DataArray) -> pd.DataFrame:
    """Fit the paper's model in both forms."""
    table = pd.DataFrame({"printed": PRINTED | {"sigma": 0.246**0.5}}).rename_axis("parameter")
    for form, truncation in (("exact", None), ("M = 100", 100)):
        fit = bw.FractionalARIMA(truncation=truncation).fit(wind, seed=1)
        summary = fit.summary()
        table[f"{form}: mean"], table[f"{form}: sd"] = summary["mean"], summary["sd"]
        print(
            f"{form}: largest R-hat {summary.r_hat.max():.3f}, fewest effective draws "
            f"{summary.ess.min():.0f}, {divergences(fit.idata)} divergences"
        )
    return table


def table_1(wind: xr.DataArray, hidden: dict[str, Baselines]) -> pd.DataFrame:
    """Estimate each station's level from each of its disjoint runs."""
    runs = []
    for name, baselines in hidden.items():
        station = wind.sel(site=[name])
        truth = baselines.kriging(station).run_level
        for days in TABLE_1:
            for start in range(0, wind.sizes["time"] - days + 1, days):
                found = baselines.kriging(station.isel(time=slice(start, start + days)))
                runs.append((days, found.run_level - truth, found.level - truth, found.sd))
    errors = pd.DataFrame(runs, columns=["days", "run mean", "kriging", "theory"]).set_index("days")
    here = 1e4 * (errors**2).groupby("days").mean()
    printed = pd.DataFrame(TABLE_1.values(), here.index, here.columns)
    table = here.join(printed.add_suffix(": printed"))
    covered = (errors.kriging.abs() < 1.96 * errors.theory).groupby("days").mean()
    return table[[c + end for c in here for end in ("", ": printed")]].assign(coverage=covered)


def table_2(wind: xr.DataArray, hidden: dict[str, Baselines]) -> pd.DataFrame:
    """Estimate power density from the paper's twelve runs; its figures are in brackets."""
    rows = []
    for name, first, days, *printed in TABLE_2:
        station = wind.sel(site=[name])
        run = hidden[name].kriging(station.sel(time=pd.date_range(first, periods=days)))
        here = [run.power_density(), hidden[name].kriging(station).power_density()]
        here += [run.power_density(0.025), run.power_density(0.975)]
        cells = [f"{ours:.0f} ({theirs})" for ours, theirs in zip(here, printed, strict=True)]
        ratio = f"{here[0] / here[1]:.2f} ({printed[0] / printed[1]:.2f})"
        rows.append((name, first, days, *cells, ratio))
    columns = ["site", "from", "days", "estimate", "true", "lower", "upper", "estimate / true"]
    return pd.DataFrame(rows, columns=columns).set_index("site")


def approximation_errors(series: int = 200) -> pd.DataFrame:
    """Compare the log density of simulated series with that of the dense normal."""
    forms = {
        "d = 0.29": (0.29, [], [], 0),
        "d = 0.29, phi = (0.05, -0.05)": (0.29, [0.05, -0.05], [], 0),
        "d = 0.29, phi = 0.5": (0.29, [0.5], [], 0),
        "d = 0.29, phi = 0.9": (0.29, [0.9], [], 0),
        "d = 0.29, theta = 0.5": (0.29, [], [0.5], 0),
        "d = 0.29, M = 100": (0.29, [], [], 100),
        "d = 0.45, M = 100": (0.45, [], [], 100),
    }
    rng, table = np.random.default_rng(1), pd.DataFrame().rename_axis("model")
    for label, (d, phi, theta, truncation) in forms.items():
        process = Process(d, np.array(phi, float), np.array(theta, float))
        for n in (365, 3650):
            root = np.linalg.cholesky(linalg.toeplitz(process.autocovariance(n)))
            noise = rng.standard_normal((series, n))
            dense = -np.sum(noise**2 + np.log(2 * np.pi), 1) / 2 - np.log(np.diag(root)).sum()
            shared = d, process.phi, process.theta, np.eye(1), truncation
            errors = [series_logp(x[None], *shared)[0] for x in noise @ root.T] - dense
            table.loc[label, f"{n} days: mean"] = errors.mean()
            table.loc[label, f"{n} days: rms"] = np.sqrt(np.mean(errors**2))
    return table


def as_printed(wind: xr.DataArray, hidden: dict[str, Baselines], runs: int = 12) -> pd.DataFrame:
    """Repeat Table 1 on evenly spaced runs with ``drift=False``, beside the paper's estimator."""
    model, rows = bw.FractionalARIMA(drift=False), []
    sampler = model.sampler(seed=1, draws=250, tune=300, chains=1)
    for name, baselines in hidden.items():
        station, references = wind.sel(site=[name]), References(wind.drop_sel(site=name))
        references, truth = references.fitted(model, sampler), np.sqrt(station.values).mean()
        for days in TABLE_1:
            for start in np.linspace(0, len(station) - days, runs).astype(int):
                run = station[start : start + days]
                climate = site_posterior(run, references, model, sampler, quick=True).climate
                paper = baselines.kriging(run)
                errors = np.array([climate.level_mean.mean(), paper.level + paper.season.mean()])
                held = abs(np.mean(climate.level < truth) - 0.5) <= 0.475
                rows.append((days, *(1e4 * (errors - truth) ** 2), held))
    columns = ["days", "drift=False", "kriging", "95% covers"]
    return pd.DataFrame(rows, columns=columns).groupby("days").mean()


def main() -> None:
    wind = bw.datasets.ireland().drop_sel(site="ROS")
    print_table("Posterior on the 11 stations", posterior(wind), digits=4)
    hidden = {name: Baselines(wind.drop_sel(site=name)) for name in wind["site"].values}
    print_table("Table 1: mean squared error x 10,000", table_1(wind, hidden))
    print_table("Table 2: power density, W/m²", table_2(wind, hidden))
    print_table("Log density less the dense normal's", approximation_errors(), digits=2)
    print_table("Table 1 by assess, on twelve runs a station", as_printed(wind, hidden))


if __name__ == "__main__":
    main()
