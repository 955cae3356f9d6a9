import numpy as np
import pytest
from scipy import stats

from bayeswind import ExpertPrior
from bayeswind.assessment.planning import CampaignSimulator
from bayeswind.errors import InputError
from tests.assessment.doubles import Regression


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


@pytest.mark.parametrize("decay", [0.1, 0.5])
@pytest.mark.parametrize("start", ["1972-01-01", "1976-09-01"], ids=["inside", "at the end"])
def test_plan_follows_the_models_memory(run, ireland, decay, start):
    site = ireland.sel(site="BEL", time=slice(start, None))[:91]
    table = run(site, model=Regression(decay=decay)).plan()
    days = 91 + np.array([0, 91, 183, 365])
    assert table["ratio"].tolist() == pytest.approx((91 / days) ** decay, rel=0.04)


def test_plan_follows_the_interval_that_was_asked_for(run, campaign):
    # A rare heavy loss sets the 99% interval's lower end, and no measuring removes it.
    loss = stats.rv_histogram(([96, 0, 4], [0, 0.001, 0.8, 0.801]), density=False)
    options = {"turbine": "IEA-3.4MW", "height": 110, "losses": loss}
    result = run(campaign[:91], model=Regression(decay=0.5), **options)
    middle, tails = (result.plan([12], interval=share).loc[12] for share in (0.5, 0.99))
    assert middle["ratio"] == pytest.approx((91 / 456) ** 0.5, rel=0.1)
    assert tails["ratio"] > 0.8 and tails["sd"] == middle["sd"]


def test_measuring_longer_does_not_narrow_outside_uncertainty(run):
    assert run(speed_uncertainty=0.3).plan([12]).loc[12, "ratio"] > 0.97
    with pytest.raises(InputError, match="months"):
        run().plan([1.5])


def test_a_prior_as_sharp_as_the_data_doubles_a_memoryless_campaign(run, campaign):
    result = run(campaign[:120], model=Regression(decay=0.5))
    row = result.summary().loc["mean_speed"]
    percent = 100 * row["sd"] / row["mean"]
    assert result.worth(expert("a", 6.5, percent)) == pytest.approx(120, rel=0.15)
    assert result.worth(expert("a", 6.5, percent / 20)) == np.inf


def test_simulated_days_resemble_the_campaign(plain):
    simulator = CampaignSimulator(plain._evidence.problem, plain._evidence.draws.climate.step)
    (longer,) = simulator.extended([365], np.random.default_rng(1))
    site, region = longer.isel(site=0).to_series(), plain.references.mean("site").to_series()
    real, added = site[:365], site[365:]
    assert np.array_equal(real, plain.site.values[:, 0]) and added.count() == 365
    assert added.corr(region) == pytest.approx(real.corr(region), abs=0.05)
