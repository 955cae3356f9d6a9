"""The plain PyMC model, and each family's and each route's agreement with it."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy.special import ndtri

import bayeswind as bw
from bayeswind.assessment.evidence import Evidence
from bayeswind.correction import routes
from bayeswind.errors import CoverageWarning
from bayeswind.models.families import FAMILIES
from bayeswind.ops.base import evaluate

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayeswind.errors.DataWarning"),
    pytest.mark.filterwarnings("ignore::bayeswind.errors.SamplingWarning"),
]
ENERGY = {"turbine": "IEA-3.4MW", "height": 10, "shear": (0.14, 0.02), "losses": (0.1, 0.02)}
DEFAULT, *PUBLISHED = FAMILIES
EACH_FAMILY = [DEFAULT, *(pytest.param(name, marks=pytest.mark.slow) for name in PUBLISHED)]
QUANTITIES = ["mean_speed", "power_density", "mean_power"]


@dataclass(frozen=True)
class Persistence(bw.Model):
    """A fifth family, from public names alone: the region's root speed is an AR(1) process."""

    prior_names: ClassVar = ()

    def build(self, wind):
        region = np.sqrt(bw.as_wind(wind).to_pandas().resample("D").mean()).mean(axis=1)
        region = (region - region.mean()).fillna(0).to_numpy()
        with pm.Model() as model:
            phi, sigma = pm.Uniform("phi", -1, 1), pm.HalfNormal("sigma")
            pm.Normal("today", phi * region[:-1], sigma, observed=region[1:])
        return model

    def weather(self, fit):
        phi = fit.idata["posterior"]["phi"].mean().item()

        def spectrum(frequencies):
            return 1 / (1 + phi**2 - 2 * phi * np.cos(frequencies))

        return bw.Weather(own=spectrum, regional=spectrum)


@pytest.fixture(scope="module")
def site(ireland):
    return ireland.sel(site="BIR", time=slice("1974-03-01", "1974-04-29"))


@pytest.fixture(scope="module")
def references(ireland):
    return ireland.sel(site=["MUL", "SHA", "KIL"], time=slice("1972", "1976"))


@pytest.fixture(scope="module")
def assessed(site, references):
    @cache
    def assess(name):
        options = {"model": getattr(bw, name)(), "seed": 1, "draws": 1500}
        options |= ENERGY if name == "WeatherDrift" else {}  # which doubles the time to compile
        result = bw.assess(site, references, **options)
        return result, result.network or references, options

    return assess


def sample(model):
    return pm.sample(model=model, draws=1500, random_seed=1, cores=1, progressbar=False)


def assert_alike(found, idata, quantities=QUANTITIES):
    for name in quantities:
        ours, plain = np.asarray(found[name]), idata["posterior"][name].values
        assert ours.mean() == pytest.approx(plain.mean(), abs=0.15 * plain.std()), name
        assert ours.std() == pytest.approx(plain.std(), rel=0.15), name


@pytest.mark.parametrize("name", EACH_FAMILY)
def test_plain_sampling_agrees_with_both_routes(assessed, site, name, monkeypatch):
    result, references, options = assessed(name)
    assert not any(isinstance(note, CoverageWarning) for note in result._issued)
    assert result.weights.sum() == pytest.approx(1) and len(result.weights) == 3
    idata = sample(bw.site_model(site, references, **options))
    quantities = [name for name in QUANTITIES if name in idata["posterior"]]
    assert_alike(result.idata["posterior"], idata, [*quantities, "gain", "site_weather"])
    evidence = result._evidence
    monkeypatch.setattr(routes, "_QUICK_PROPOSALS", 4000)  # or their noise would hide a bias
    quick = Evidence.gather(evidence.task, evidence.site, evidence.references, quick=True).draws
    # Backtests read quantiles from it.
    for quantity in quantities:
        plain, levels = idata["posterior"][quantity].values, [0.1, 0.5, 0.9]
        apart = np.quantile(quick.values(quantity), levels) - np.quantile(plain, levels)
        assert np.abs(apart).max() < 0.15 * plain.std(), quantity


@pytest.mark.parametrize("name", FAMILIES)
def test_the_prior_alone_gives_back_the_expert_in_every_family(assessed, site, name):
    stated = {0.1: 250, 0.5: 400, 0.9: 800}
    _, references, options = assessed(name)
    prior = bw.ExpertPrior.from_quantiles("power_density", stated)
    model = bw.site_model(site, references, prior=prior, **options)
    for probability, value in stated.items():
        fixed = pm.do(model, {"expert_score": ndtri(probability)})
        draws = pm.draw(fixed["power_density"], 3, random_seed=1, mode="FAST_COMPILE")
        assert draws == pytest.approx(value, rel=0.005)


def test_an_expert_and_a_user_s_own_observation_follow_bayes_rule(assessed, site):
    result, references, options = assessed("WeatherDrift")
    alone = result.summary().loc["mean_power"]
    prior = bw.ExpertPrior.from_estimate("mean_power", 1.3 * alone["mean"], 15)
    with bw.site_model(site, references, prior=prior, **options) as model:
        pm.Normal("atlas", model["mean_speed"], 0.4, observed=5.5)
    idata = sample(model)
    for refit in (False, True):
        draws = result.with_prior(prior, refit=refit).idata["posterior"]
        weights = np.exp(-(((draws["mean_speed"].values.ravel() - 5.5) / 0.4) ** 2) / 2)
        rows = np.random.default_rng(0).choice(weights.size, 20_000, p=weights / weights.sum())
        assert_alike({name: draws[name].values.ravel()[rows] for name in QUANTITIES}, idata)


def test_it_is_a_model_that_pymc_can_transform(assessed, site):
    _, references, options = assessed("WeatherDrift")
    model = bw.site_model(site, references, **options)
    assert not model.potentials and [rv.name for rv in model.observed_RVs] == ["root_speed"]
    assert model.coords["reference"] == ("MUL", "SHA", "KIL")
    fixed = pm.do(model, {"level": 2.0, "weights": np.zeros(3), "site_season": np.zeros(4)})
    roots, speed = pm.draw([fixed["root_speed"], fixed["mean_speed"]], 100, 1, mode="FAST_COMPILE")
    assert roots.mean() == pytest.approx(2, abs=0.03)
    assert speed.mean() == pytest.approx(4 * 11**0.14, rel=0.03)
    other = pm.observe(model, {"root_speed": np.full(60, 2.0)})
    assert evaluate(other.rvs_to_values[other["root_speed"]]).tolist() == [2.0] * 60
    assert "mean_speed" in pm.model_to_mermaid(model)


def test_arviz_takes_a_result(assessed, site):
    _, references, options = assessed("WeatherDrift")
    result = bw.assess(
        site, references, prior="mean_speed: 4 to 7 @ 90%", **options | {"draws": 150}
    )
    groups = ("prior", "prior_predictive", "posterior_predictive", "log_likelihood")
    idata = result.to_arviz(*groups, draws=200)
    assert {"lp", "tree_depth"} <= set(idata["sample_stats"].data_vars)
    assert "mean_speed" in az.summary(idata, var_names="mean_speed").index
    assert idata["log_likelihood"]["root_speed"].sizes["time"] == 60
    seen, drawn = idata["observed_data"]["root_speed"], idata["posterior_predictive"]["root_speed"]
    assert np.corrcoef(seen, drawn.mean(["chain", "draw"]))[0, 1] > 0.9
    assert idata["prior"]["mean_speed"].median() == pytest.approx(28**0.5, rel=0.06)


def test_a_fifth_family_gets_assess_a_prior_and_a_backtest(assessed, site, references):
    result = bw.assess(site, references, model=Persistence(), seed=1, **ENERGY)
    ours, usual = (r.summary().loc["mean_speed"] for r in (result, assessed("WeatherDrift")[0]))
    assert ours["mean"] == pytest.approx(usual["mean"], abs=0.3 * usual["sd"])
    assert ours["sd"] == pytest.approx(usual["sd"], rel=0.25)
    firm = result.with_prior(bw.ExpertPrior.from_estimate("mean_speed", ours["mean"], 1))
    assert firm.summary().loc["mean_speed", "sd"] < ours["sd"] / 2
    scores = bw.backtest(
        references, model=Persistence(), days=90, sites=1, runs=8, seed=1
    ).summary()
    assert scores.loc[(90, "Persistence"), "rmse"] < scores.loc[(90, "run mean"), "rmse"]


def test_a_site_alone_keeps_its_own_power_and_its_model_s_parameters():
    site, turbine = bw.datasets.new_york().sel(site="JFK"), bw.Turbine("IEA-3.4MW")
    options = {"model": bw.ArmaGarch(), "turbine": turbine, "height": 10, "shear": 0.15, "seed": 1}
    at_hub = site.to_series() * 11**0.15
    for variation in (None, 0):  # a stated one is within the hour, and these hours have none
        result = bw.assess(site, None, variation=variation, **options)
        medians = result.summary()["P50"]
        assert medians["mean_speed"] == pytest.approx(at_hub.mean(), rel=0.01)
        assert medians["mean_power"] == pytest.approx(turbine.power(at_hub).mean(), rel=0.02)
        assert medians["power_density"] == pytest.approx(0.6125 * (at_hub**3).mean(), rel=0.03)
    assert "phi" in result.idata["posterior"] and result.network is None
    assert "no references" in result.notes[0]
    # One year cannot show the site's changes in the other nineteen.
    steady = result.with_site_change(False).summary().loc["mean_speed", "sd"]
    assert result.summary().loc["mean_speed", "sd"] > 1.03 * steady
