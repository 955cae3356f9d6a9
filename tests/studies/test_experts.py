import numpy as np
import pytest

from bayeswind import ExpertPrior


def expert(name, median, percent=5):
    return ExpertPrior.from_estimate("mean_speed", median, percent, name=name)


def test_experts_are_scored_by_how_they_predicted_the_data(plain):
    near, far = expert("near", 6.5), expert("far", 7.6)
    table = plain.with_prior(ExpertPrior.pool([near, far], [1, 3])).conflict()
    # Under a flat prior on the level, the data's probability is the mean of p(q) dq/dlevel.
    posterior = plain.idata["posterior"]
    speed, level = posterior["mean_speed"].values, posterior["level"].values
    evidence = np.array([(prior.pdf(speed) * 2 * level).mean() for prior in (near, far)])
    expected = evidence * [1, 3] / (evidence @ [1, 3])
    assert table["updated_weight"][["near", "far"]].tolist() == pytest.approx(expected, abs=0.02)
    assert table.loc["far", "p_value"] < 0.05 < table.loc["near", "p_value"]


def test_sensitivity_rows_are_the_results_of_with_prior(with_turbine):
    priors = [expert("a", 8), expert("a", 8.5), "annual_energy: 12000 to 17000 @ 90%"]
    table = with_turbine.sensitivity(priors)
    assert table.index.tolist() == ["no prior", "a 1", "a 2", "expert"]
    for label, prior in zip(table.index, [None, *priors], strict=True):
        summary = with_turbine.with_prior(prior).summary()
        assert table.loc[label, "P90"] == summary.loc["annual_energy", "P90"]
