import warnings

import pandas as pd

import bayeswind as bw


def test_backtest_scores_the_model_beside_the_usual_methods(run, folder):
    status, out, err = run(
        "backtest network.csv --units m/s --stations stations.csv --hide BIR --days 30,90 --runs 2 "
        "--report scores.csv --plot calibration.png --seed 1 --draws 100 --tune 150 --chains 2"
    )
    assert status == 0, err
    scores = pd.read_csv(folder / "scores.csv")
    assert set(scores["days"]) == {30, 90} and set(scores["runs"]) == {2}
    assert scores["method"].nunique() > 3 and all(method in out for method in scores["method"])
    assert (folder / "calibration.png").read_bytes().startswith(b"\x89PNG")


def test_backtest_against_given_references(run, folder, ireland):
    nodes = ["CLA", "KIL", "DUB", "CLO"]
    for node in nodes:
        ireland.sel(site=[node], time=slice("1970", "1974")).to_pandas().to_csv(
            folder / f"{node}.csv"
        )
    options = {"days": 90, "runs": 2, "seed": 1, "draws": 100, "tune": 150, "chains": 2}
    answer = run(
        "backtest network.csv --units m/s --drop VAL --hide BIR --quantity power_density --json -r",
        *(f"{node}.csv" for node in nodes),
        *(f"--{name}={value}" for name, value in options.items()),
    ).json
    stations = bw.read_wind(folder / "network.csv", units="m/s")
    references = bw.read_wind([folder / f"{node}.csv" for node in nodes], units="m/s")
    with warnings.catch_warnings(action="ignore", category=bw.errors.BayeswindWarning):
        direct = bw.backtest(
            stations, references=references, sites="BIR", quantity="power_density", **options
        )
    assert answer["scores"] == direct.to_dict()["scores"]
