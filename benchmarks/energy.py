"""Power density and a turbine's mean power at eight Dutch stations, against 14 years of hours.

Two years of a station's hourly values are assessed against the daily means of the network's other
41 stations, under priors that were learnt without the Dutch network.
"""

import json

import numpy as np
import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.assessment.draws import Draws
from bayeswind.correction.references import References
from bayeswind.correction.routes import site_posterior
from bayeswind.data.cleaning import clean
from bayeswind.data.grid import daily_means
from bayeswind.models.base import Fit
from bayeswind.power.options import EnergyOptions, plan_conversion, with_variation
from bayeswind.power.variation import learn_coefficient
from benchmarks.common import network, print_table, shared_file
from benchmarks.learn_defaults import FOLDS, using
from benchmarks.networks import DUTCH

DAY = pd.Timedelta(days=1)
TURBINE = bw.Turbine("IEA-3.4MW")
AS_MEASURED = EnergyOptions(turbine=TURBINE, height=10, hub_height=10)
AT_HUB = EnergyOptions(turbine=TURBINE, height=10, shear=1 / 7)

# A label, the quantity, the options, and whether the variation is learnt from the site's hours.
CASES = [
    ("mean speed", "mean_speed", AS_MEASURED, True),
    ("power density", "power_density", AS_MEASURED, True),
    ("mean power at 10 m", "mean_power", AS_MEASURED, True),
    ("mean power at 110 m", "mean_power", AT_HUB, True),
    ("power density, daily values only", "power_density", AS_MEASURED, False),
    ("mean power at 110 m, daily values only", "mean_power", AT_HUB, False),
    (
        "power density, the paper's formula",
        "power_density",
        EnergyOptions(variation="paper"),
        False,
    ),
    ("power density, cubed daily means", "power_density", EnergyOptions(variation=0), False),
]


def truth(hours: pd.Series, quantity: str, options: EnergyOptions) -> float:
    """Compute a quantity from every hour."""
    speeds = hours.dropna() * (11 ** (1 / 7) if options is AT_HUB else 1)
    if quantity == "mean_power":
        return float(TURBINE.power(speeds).mean())
    return float(speeds.mean() if quantity == "mean_speed" else 0.6125 * (speeds**3).mean())


def station_runs(station: xr.DataArray, fit: Fit) -> list[dict[str, object]]:
    """Assess each of a station's seven two-year campaigns."""
    model, hours = fit.model, station.isel(site=0).to_series()
    rows = []
    for year in range(2011, 2025, 2):
        site = clean(station.sel(time=slice(str(year), str(year + 1))))[0]
        sampler = model.sampler(seed=year, draws=500, chains=2)
        found = site_posterior(daily_means(site), References.of(fit), model, sampler, quick=True)
        for label, quantity, options, hourly in CASES:
            conversion = plan_conversion(options, site)[0]
            conversion = with_variation(conversion, options, site if hourly else None, DAY)
            values = Draws.of(found, conversion, sampler).values(quantity)
            true = truth(hours, quantity, options)
            row = {"error": 100 * (values.mean() / true - 1), "rank": (values < true).mean()}
            rows.append({"case": label, **row})
    return rows


def variation_table(records: xr.DataArray) -> pd.DataFrame:
    """Tabulate the within-day variance over the daily mean, for each site."""
    rows = {
        name: {"mean speed": speeds.mean(), "k": np.exp(learn_coefficient(speeds, DAY)[0])}
        for name, speeds in records.to_pandas().items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("site")


def main() -> None:
    daily = network("netherlands-2011-2024")
    table = pd.read_csv(shared_file("hourly/netherlands-2011-2024.csv.gz"), index_col=0)
    hourly = bw.as_wind(table, stations=daily["site"].to_dataframe()[["lat", "lon"]])
    records = (hourly, bw.datasets.new_york(), bw.datasets.demo_mast())
    print_table("Variation within a day, m/s", pd.concat(map(variation_table, records)))

    references = clean(daily.drop_sel(site=hourly["site"].values))[0]
    fit = bw.WeatherDrift().fit(references, seed=1)
    rows = []
    for name in hourly["site"].values:
        runs = station_runs(hourly.sel(site=[name]), fit)
        rows += [row | {"station": name} for row in runs]
    runs = pd.DataFrame(rows)
    off_centre = 2 * (runs["rank"] - 0.5).abs()
    scores = {
        "bias %": runs["error"],
        "mean absolute error %": runs["error"].abs(),
        "80% coverage": off_centre < 0.8,
        "95% coverage": off_centre < 0.95,
    }
    by_case = pd.DataFrame(scores).groupby(runs["case"], sort=False).mean()
    print_table(f"{len(runs) // len(CASES)} campaigns of two years", by_case)
    main_cases = runs[runs["case"].isin([label for label, *_ in CASES[:4]])]
    by_station = main_cases.pivot_table("error", "station", "case", lambda e: e.abs().mean())
    by_station["95% coverage"] = (
        (off_centre < 0.95)[main_cases.index].groupby(runs["station"]).mean()
    )
    print_table("Mean absolute error by station, %, and coverage of all four", by_station)


if __name__ == "__main__":
    with using(json.loads(FOLDS.read_text())[DUTCH]):
        main()
