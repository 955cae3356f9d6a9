"""Assess several sites against one network, and report them in one table.

    python notebooks/report_sites.py FOLDER

FOLDER gets sites.csv, with every quantity at every site, and a page for each site. To use your own
files, change `read_data` and `SETTINGS`.
"""

import argparse
import re
from pathlib import Path

import bayeswind as bw
from bayeswind.report import write_report

SETTINGS = {
    "turbine": "NREL-100kW",
    "shear": (0.14, 0.03),  # mean and sd of the exponent that lifts 10 m to the hub
    "losses": {"downtime": (0.04, 0.01)},
    "speed_uncertainty": {"anemometer": 0.02},
    "seed": 1,
}


def read_data():
    """Return the sites by name, and the references. `bw.read_wind` gives either from files."""
    wind = bw.datasets.ireland()
    campaigns = {"BEL": "1973", "BIR": "1975", "SHA": slice("1976-01", "1976-06")}
    sites = {name: wind.sel(site=name, time=when) for name, when in campaigns.items()}
    return sites, wind.drop_sel(site=list(sites))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the reports")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    results = bw.assess_many(*read_data(), progress=True, **SETTINGS)
    write_report(results, folder / "sites.csv")
    for number, (name, result) in enumerate(results.items(), 1):
        stem = re.sub(r"\W+", "-", name)  # a site's name may not be a valid file name
        result.report(folder / f"{number}-{stem}.html")

    print("Annual energy over the next 20 years")
    table = results.summary("future_annual_energy[20]")
    shown = table.reindex(columns=["P50", "P90", "unit", "warnings", "error"])
    print(shown.to_string(float_format="{:.0f}".format, na_rep=""))
    return 1 if results.failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
