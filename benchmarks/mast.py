"""brightwind's demonstration mast, from its files to WAsP's: python -m benchmarks.mast."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayeswind as bw
from bayeswind.mast.mast import Mast
from benchmarks.common import print_table
from benchmarks.peers import ask

DATA, CLEANING = "demo_data.csv", "demo_cleaning_file.csv"
METADATA = "demo_data_iea43_wra_data_model.json"
REPEATS = 3


def figures(mast: Mast) -> dict[str, float]:
    at_15 = mast.turbulence().loc[15]
    return {
        "shear exponent": mast.shear().exponent,
        "turbulence at 15 m/s: mean": at_15["mean"],
        "turbulence at 15 m/s: 90th percentile": at_15["p90"],
        "density at 2 m": mast.density().mean(),
    }


def detection(mast: Mast, folder: Path) -> dict[str, float]:
    """Score the faults found in the wind sensors against the publisher's cleaning file."""
    sensors = mast.sensors.index[mast.sensors["kind"].isin(["speed", "direction"])]
    present = pd.read_csv(folder / DATA, index_col=0, parse_dates=True)[sensors].notna()
    flagged, frozen, listed = (present & False for _ in range(3))
    for fault in mast.faults[mast.faults["sensor"].isin(sensors)].itertuples():
        flagged.loc[fault.start : fault.end, fault.sensor] = True
        frozen.loc[fault.start : fault.end, fault.sensor] |= fault.reason == "icing"
    known = pd.read_csv(folder / CLEANING)
    for row in known.itertuples():
        meant = sensors if row.Sensor == "All" else sensors[sensors.str.startswith(row.Sensor)]
        listed.loc[row.Start : row.Stop, meant] = True
    spells = known.loc[known["Reason"] == "Icing", ["Start", "Stop"]].drop_duplicates()
    iced = pd.DataFrame([frozen[start:stop].any() for start, stop in spells.to_numpy()])
    failed = mast.faults.loc[mast.faults["reason"] == "failed", "sensor"]
    return {
        "failed sensors listed": (known["Reason"] == "Invalid").sum(),
        "failed sensors found": failed.isin(known["Sensor"]).sum(),
        "icing spells listed": len(spells),
        "icing spells found": iced.any(axis=1).sum(),
        "icing spells found in the anemometers": iced.filter(like="Spd").any(axis=1).sum(),
        "other values flagged, %": 100 * flagged.to_numpy()[present & ~listed].mean(),
    }


def commands(folder: Path, out: Path) -> pd.DataFrame:
    """Time the command with one column and with the whole mast, in turns, after a warm-up."""
    shared = [sys.executable, "-m", "bayeswind", "assess", folder / DATA, "--seed", "1"]
    shared += ["--references", folder / "MERRA-2_*.csv", "--turbine", "IEA-3.4MW"]
    shared += ["--report", out / "site.html"]
    cases = {
        "speed only": ["--column", "Spd80mN", "--units", "m/s", "--direction", "none"],
        "whole mast": ["--metadata", folder / METADATA, "--export", out / "site.tab"],
    }
    quietly: dict[str, Any] = {"check": True, "capture_output": True}
    cases["speed only"] += ["--reference-direction", "none"]
    subprocess.run([*shared, *cases["whole mast"], "--save", out / "site.nc"], **quietly)
    rows = []
    for name in [*cases] * REPEATS:
        wall, cpu = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run([*shared, *cases[name]], **quietly)
        rows.append([name, time.perf_counter() - wall, sum(os.times()[2:4]) - cpu])
    table = pd.DataFrame(rows, columns=["run", "seconds", "CPU seconds"]).groupby("run").median()
    table.loc["ratio"] = table.loc["whole mast"] / table.loc["speed only"]
    return table


def main() -> None:
    warnings.simplefilter("ignore", bw.errors.DataWarning)
    if (answer := ask("brightwind_files")) is None:
        return
    folder = Path(answer["folder"])
    data, metadata = folder / DATA, folder / METADATA
    cleaned = {"metadata": metadata, "exclude": folder / CLEANING, "clean": False}
    north = dict.fromkeys(["Spd80mS", "Spd60mS", "Spd40mS"])
    masts = {
        "north booms as they are": bw.read_mast(data, **cleaned, sensors=north, shadow_width=0),
        "with the cleaning file": bw.read_mast(data, **cleaned),
        "from the data alone": bw.read_mast(data, units="m/s"),
    }
    table = pd.DataFrame({name: figures(mast) for name, mast in masts.items()})
    print_table("The mast", table.rename_axis("figure"), 4)
    found = pd.Series(detection(masts["from the data alone"], folder), name="value")
    print_table("Faults, without the cleaning file", found.rename_axis("figure").to_frame())
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        print_table("The command", commands(folder, out))
        result = bw.load(out / "site.nc")
        result.export(out / "site.yaml")
        if answer := ask("hand_over", tab=str(out / "site.tab"), resource=str(out / "site.yaml")):
            ours = np.median(result.idata["posterior"]["mean_speed"])
            print(f"\nP50 mean speed: {ours:.3f} m/s; windkit finds {answer['mean_speed']:.3f}.")
            print("windIO's validator passes the energy resource.")


if __name__ == "__main__":
    main()
