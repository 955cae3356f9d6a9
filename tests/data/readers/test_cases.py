"""Small files in publishers' layouts, each with its right answer: see cases/README.md."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.data.grid import time_step
from bayeswind.data.wind import in_utc

FOLDER = Path(__file__).parent / "cases"
CASES = pd.read_csv(FOLDER / "expected.csv", dtype=str, keep_default_na=False)
FACTS = {
    "first_stamp": lambda wind: f"{wind.indexes['time'][0]:%Y-%m-%d %H:%M}",
    "first_utc": lambda wind: wind.attrs["timezone"] and FACTS["first_stamp"](in_utc(wind)),
    "values": lambda wind: int(wind.count()),
    "mean": lambda read: float(read.power(10) if isinstance(read, bw.Turbine) else read.mean()),
    "step_minutes": lambda wind: time_step(wind).total_seconds() / 60,
    "rows": lambda wind: wind.sizes["time"],
    "height": lambda wind: float(wind["height"].mean()),
    "lat": lambda wind: float(wind["lat"].mean()),
    "lon": lambda wind: float(wind["lon"].mean()),
    "cut_out": lambda turbine: turbine.cut_out,
}


@pytest.mark.parametrize("case", CASES.to_dict("records"), ids=list(CASES["file"]))
def test_case(case):
    reader = bw.read_wind if case["reader"] == "wind" else bw.Turbine
    arguments, named = json.loads(case["arguments"]), f"(?i){case['message_names']}"
    path = FOLDER / case["file"]
    if case["outcome"] == "refuse":
        with pytest.raises(bw.InputError, match=named):
            reader(path, **arguments)
    elif case["outcome"] == "warn":
        with pytest.warns(bw.errors.DataWarning, match=named):
            reader(path, **arguments)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bw.errors.DataWarning)
            read = reader(path, **arguments)
        expected = {key: float(case[key]) for key in ("values", "mean") if case[key]}
        expected |= {"first_stamp": case["first_stamp"]} if case["first_stamp"] else {}
        expected |= json.loads(case["also"] or "{}")
        assert {key: FACTS[key](read) for key in expected} == pytest.approx(expected, abs=0.002)
