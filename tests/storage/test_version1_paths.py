from pathlib import Path

import pytest

import bayeswind as bw

# Mean speeds of these calls before the models had slow levels.
RELEASED = {
    "ArmaGarch": (5.06614749, 8.07737868),
    "VarGarch": (4.14703729, 8.91371067),
    "LatentWind": (5.84267485, 5.81241694),
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_version_1_fit_simulates_and_forecasts_as_it_did(name):
    fit = bw.load(Path(__file__).parent / "version1" / f"{name}.nc")
    assert fit.model == getattr(bw, name)(slow=False)
    paths = fit.simulate(50, draws=3, seed=1), fit.forecast(5, draws=3, seed=1)
    assert [speeds.mean().item() for speeds in paths] == pytest.approx(RELEASED[name], rel=1e-6)
