"""Make the small saved files in version1/, from the shipped data.

    python tests/storage/make_fixtures.py [NAME ...]

They stand for files that users already have. Once the format is released, never remake them to
get a test to pass: make the reader cope, or add a version.
"""

import json
import sys
import warnings
from pathlib import Path

import bayeswind as bw

FOLDER = Path(__file__).parent / "version1"
FEW = {"seed": 1, "draws": 30, "tune": 150, "chains": 2}


def references():
    return bw.datasets.ireland().sel(site=["CLA", "MAL", "SHA"], time=slice("1972", "1975"))


def hourly(sites):
    return bw.datasets.new_york().sel(site=sites, time="2013-01")


def result():
    experts = [
        bw.ExpertPrior.from_estimate("mean_speed", 9, 15, name="atlas"),
        bw.ExpertPrior.from_range("mean_speed", 7, 11, name="forecaster"),
    ]
    return bw.assess(
        bw.datasets.ireland().sel(site="BEL", time=slice("1973-04-08", "1973-10-07")),
        references(),
        prior=bw.ExpertPrior.pool(experts),
        turbine="IEA-3.4MW",
        shear=(0.14, 0.02),
        losses={"wakes": (0.08, 0.02)},
        years=(1, 10),
        **FEW,
    )


MAKERS = {
    "WeatherDrift": lambda: bw.WeatherDrift().fit(references(), **FEW),
    "FractionalARIMA": lambda: bw.FractionalARIMA().fit(references(), **FEW),
    "LatentWind": lambda: bw.LatentWind().fit(references().sel(time="1972"), **FEW),
    "ArmaGarch": lambda: bw.ArmaGarch().fit(hourly(["JFK"]), **FEW),
    "VarGarch": lambda: bw.VarGarch().fit(hourly(["JFK", "LGA"]), **FEW),
    "result": result,
}


def main(names):
    FOLDER.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", bw.errors.BayeswindWarning)  # so few draws always warn
    for name in names or MAKERS:
        made = MAKERS[name]()
        made.save(FOLDER / f"{name}.nc")
        means = json.dumps(made.summary()["mean"].to_dict(), indent=1)
        (FOLDER / f"{name}.json").write_text(means + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
