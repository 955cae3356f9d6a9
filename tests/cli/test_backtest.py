import pandas as pd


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
