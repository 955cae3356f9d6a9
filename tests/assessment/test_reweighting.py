import numpy as np
import pytest
from scipy import stats

from bayeswind import ExpertPrior
from bayeswind.errors import InputError, PriorWarning
from tests.assessment.doubles import Regression

LEVELS = [0.025, 0.1, 0.5, 0.9, 0.975]
STATEMENTS = {
    "mean_speed": {0.1: 6.2, 0.5: 7.0, 0.9: 8.4},
    "power_density": {0.1: 250, 0.5: 400, 0.9: 800},
    "mean_power": {0.1: 800, 0.5: 1300, 0.9: 1700},
    "annual_energy": {0.1: 7000, 0.5: 11000, 0.9: 14000},
}
ENERGY = {"turbine": "IEA-3.4MW", "height": 10, "shear": (0.1, 0.03), "losses": (0.1, 0.02)}


def values(result, name="mean_speed"):
    return result.idata["posterior"][name].values.ravel()


def exact_quantiles(plain, prior):
    """By quadrature: with one shape in all draws, mean speed is level² plus a constant."""
    climate = plain._evidence.draws.climate
    offset = np.mean(values(plain) - climate.level**2)
    centre = (
        np.sqrt(plain.references).mean()
        + (np.sqrt(plain.site) - np.sqrt(plain.references).mean("site")).mean()
    )
    level = np.linspace(1, 4.5, 200_001)
    speed = level**2 + offset
    log_density = stats.norm(float(centre), 0.3 / 365**0.25).logpdf(level) + prior.logpdf(speed)
    cumulative = np.cumsum(np.exp(log_density - log_density.max()) * 2 * level)
    return np.interp(LEVELS, cumulative / cumulative[-1], speed)


def assert_near(draws, quantiles):
    sd = (quantiles[-1] - quantiles[0]) / 3.92
    assert np.quantile(draws, LEVELS) == pytest.approx(quantiles, abs=0.2 * sd)


@pytest.mark.parametrize("quantity", STATEMENTS)
def test_no_data_gives_back_the_quantiles(run, quantity):
    stated = STATEMENTS[quantity]
    result = run(None, prior=ExpertPrior.from_quantiles(quantity, stated), draws=250, **ENERGY)
    found = np.quantile(values(result, quantity), list(stated))
    assert not result.warnings
    assert found == pytest.approx(list(stated.values()), rel=0.003)


@pytest.mark.parametrize("quantity", ["mean_speed", "power_density"])
def test_worthless_data_give_back_the_quantiles(run, quantity):
    """Unlike the case of no data, this passes through the Jacobian and the weights."""
    prior = ExpertPrior.from_quantiles(quantity, STATEMENTS[quantity])
    result = run(model=Regression(spread=200, hidden=0), prior=prior)
    assert prior.cdf(np.quantile(values(result, quantity), LEVELS)) == pytest.approx(
        LEVELS, abs=0.015
    )


def test_a_site_of_gaps_is_no_data(run, campaign):
    prior = ExpertPrior.from_quantiles("mean_speed", STATEMENTS["mean_speed"])
    result = run(campaign * np.nan, None, prior=prior)
    assert result.summary().loc["mean_speed", "P90"] == pytest.approx(6.2, rel=0.002)
    assert "prior alone" in result.warnings[0]
    with pytest.raises(InputError, match="needs measurements"):
        result.plan()


@pytest.mark.parametrize(
    "prior",
    [
        ExpertPrior.from_range("mean_speed", 6.2, 7.6),
        ExpertPrior.from_estimate("mean_speed", 6.5, 0.3),
        ExpertPrior.from_distribution("mean_speed", stats.uniform(6.5, 0.7)),
        ExpertPrior.pool([ExpertPrior.from_estimate("mean_speed", v, 2) for v in (6.1, 6.8)]),
    ],
    ids=["usual", "sharp", "bounded", "two peaks"],
)
def test_reweighting_and_refit_match_quadrature(plain, prior):
    result = plain.with_prior(prior)
    assert not result.to_dict()["prior"]["refitted"]
    assert_near(values(result), exact_quantiles(plain, prior))
    assert_near(values(plain.with_prior(prior, refit=True)), exact_quantiles(plain, prior))


@pytest.mark.parametrize("median", [3.5, 11.0])
def test_a_prior_far_in_the_tail_is_refitted(plain, median):
    prior = ExpertPrior.from_estimate("mean_speed", median, 5)
    with pytest.warns(PriorWarning, match="conflict"):
        result = plain.with_prior(prior)
    assert result.to_dict()["prior"]["refitted"]
    assert_near(values(result), exact_quantiles(plain, prior))
    with pytest.warns(PriorWarning) as caught:
        plain.with_prior(prior, refit=False)
    assert "effective draws" in str(caught[0].message)


def test_a_robust_prior_yields(plain):
    with pytest.warns(PriorWarning, match="conflict"):
        result = plain.with_prior(ExpertPrior.from_estimate("mean_speed", 14, 5).robust(0.05))
    assert values(result).mean() == pytest.approx(values(plain).mean(), rel=0.02)


def test_a_prior_at_the_hub_informs_the_shear(run):
    """With sharp data, log speed at the hub is linear in the shear, so all is normal."""
    plain = run(model=Regression(spread=0.01), height=10, hub_height=100, shear=(0.15, 0.04))
    at_mast = np.median(values(plain) / 10 ** values(plain, "shear"))
    wanted, spread = 0.30, 0.01
    lognormal = stats.lognorm(spread * np.log(10), scale=at_mast * 10**wanted)
    with pytest.warns(PriorWarning, match="conflict"):
        result = plain.with_prior(ExpertPrior.from_distribution("mean_speed", lognormal))
    precision = 0.04**-2 + spread**-2
    exact = stats.norm((0.15 / 0.04**2 + wanted / spread**2) / precision, precision**-0.5)
    assert_near(values(result, "shear"), exact.ppf(LEVELS))


@pytest.mark.parametrize("carried", [0.3, 1.0])
def test_coming_years_follow_the_level_as_far_as_the_model_says(run, carried):
    plain = run(model=Regression(spread=0.6, hidden=0, carried=carried), years=20)
    future = values(plain, "future_mean_speed")
    vague = plain.with_prior("mean_speed: 3 to 14 @ 80%")
    assert values(vague, "future_mean_speed").std() == pytest.approx(future.std(), rel=0.04)
    sharp = plain.with_prior(ExpertPrior.from_estimate("mean_speed", 7, 1))
    moved = values(sharp, "future_mean_speed").mean() - future.mean()
    assert moved == pytest.approx(carried * (7 - values(plain).mean()), abs=0.04)


def test_priors_replace_each_other(run, plain):
    first, second = "mean_speed: 6 to 7 @ 90%", "power_density: 250 to 450 @ 90%"
    assert plain.with_prior(first).with_prior(second).summary().equals(run(prior=second).summary())
    assert plain.with_prior(first).with_prior(None).summary().equals(plain.summary())


def test_series_follows_the_prior_but_not_on_measured_days(plain):
    result = plain.with_prior("mean_speed: 6.5 to 6.9 @ 90%")
    change = (result.series - plain.series).sel(quantile=0.5)
    assert change.sel(time="1971").mean() == pytest.approx(
        values(result).mean() - values(plain).mean(), rel=0.15
    )
    assert not change.sel(time="1973-06").any()


def test_power_past_its_peak_stays_with_the_data(run):
    stormy = run(turbine="IEA-3.4MW", height=10, shear=0.6)
    power = np.median(values(stormy, "mean_power"))
    result = stormy.with_prior(ExpertPrior.from_estimate("mean_power", power, 3))
    assert values(stormy).mean() > 19
    assert values(result).mean() == pytest.approx(values(stormy).mean(), rel=0.02)


def test_power_that_no_wind_can_give(with_turbine):
    with pytest.raises(InputError, match="outside what any wind can give"):
        with_turbine.with_prior("mean_power: 4000 to 5000 @ 90%")
    with pytest.warns(PriorWarning, match="left out"):
        with_turbine.with_prior("mean_power: 1000 to 4000 @ 80%")
