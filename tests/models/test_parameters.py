import json

import numpy as np
import preliz as pz
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.models.parameters import describe_prior, parameter
from bayeswind.models.sampling import Sampler, flat_draws, sample
from bayeswind.models.sampling.flat import FlatModel
from bayeswind.ops.base import evaluate, interpreted


def model_of(prior, **options):
    spec = json.loads(json.dumps(describe_prior("x", prior)))
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        parameter({"x": spec}, "x", "Flat", dims="site", **options)
    return model


def log_density(prior, value, **options):
    model = model_of(prior, **options)
    assert tuple(model.named_vars_to_dims["x"]) == ("site",)
    return evaluate(pm.logp(model["x"], np.full(2, value)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: pz.Gamma(2, 4),
        lambda: pm.Gamma.dist(2, 4),
        lambda: {"distribution": "Gamma", "alpha": 2, "beta": 4},
    ],
)
def test_each_way_to_state_a_prior_gives_the_same_density(make):
    expected = stats.gamma(2, scale=0.25).logpdf(0.3)
    np.testing.assert_allclose(log_density(make(), 0.3, bounds=(0, None)), expected, rtol=1e-6)


# Arguments, in another parametrisation where there is one, and scipy's twin.
FAMILIES = {
    "AsymmetricLaplace": ({"q": 0.2, "mu": 0.3, "b": 0.5}, stats.laplace_asymmetric(0.5, 0.3, 0.5)),
    "Beta": ({"mu": 0.4, "nu": 5}, stats.beta(2, 3)),
    "BetaPrime": ({"alpha": 2, "beta": 5}, stats.betaprime(2, 5)),
    "BetaScaled": ({"alpha": 2, "beta": 3, "lower": -1, "upper": 2}, stats.beta(2, 3, -1, 3)),
    "Cauchy": ({"alpha": 0.3, "beta": 0.5}, stats.cauchy(0.3, 0.5)),
    "ChiSquared": ({"nu": 3}, stats.chi2(3)),
    "ExGaussian": ({"mu": 0.1, "sigma": 0.2, "nu": 0.4}, stats.exponnorm(2, 0.1, 0.2)),
    "Exponential": ({"lam": 2}, stats.expon(scale=0.5)),
    "Frechet": ({"alpha": 3, "sigma": 0.5}, stats.invweibull(3, scale=0.5)),
    "Gamma": ({"mu": 1, "sigma": 0.5}, stats.gamma(4, scale=0.25)),
    "Gumbel": ({"mu": 0.3, "beta": 0.5}, stats.gumbel_r(0.3, 0.5)),
    "HalfCauchy": ({"beta": 0.5}, stats.halfcauchy(scale=0.5)),
    "HalfNormal": ({"tau": 4}, stats.halfnorm(scale=0.5)),
    "HalfStudentT": ({"nu": 3, "sigma": 0.5}, stats.t(3, scale=0.5)),  # the same above zero
    "InverseGamma": ({"alpha": 3, "beta": 1}, stats.invgamma(3)),
    "Kumaraswamy": ({"a": 1, "b": 3}, stats.beta(1, 3)),
    "Laplace": ({"mu": 0.3, "b": 0.5}, stats.laplace(0.3, 0.5)),
    "Logistic": ({"mu": 0.3, "s": 0.5}, stats.logistic(0.3, 0.5)),
    "LogLogistic": ({"alpha": 0.5, "beta": 3}, stats.fisk(3, scale=0.5)),
    "LogNormal": ({"mu": 0, "sigma": 0.7}, stats.lognorm(0.7)),
    "LogitNormal": ({"mu": -1, "sigma": 0.5}, stats.johnsonsb(2, 2)),
    "Moyal": ({"mu": 0.3, "sigma": 0.5}, stats.moyal(0.3, 0.5)),
    "Normal": ({"mu": 0.3, "tau": 4}, stats.norm(0.3, 0.5)),
    "Pareto": ({"alpha": 2, "m": 0.1}, stats.pareto(2, scale=0.1)),
    "Rice": ({"nu": 0.4, "sigma": 0.2}, stats.rice(2, scale=0.2)),
    "ScaledInverseChiSquared": ({"nu": 4, "tau2": 0.5}, stats.invgamma(2)),
    "SkewNormal": ({"mu": 0.2, "sigma": 0.5, "alpha": 2}, stats.skewnorm(2, 0.2, 0.5)),
    "SkewStudentT": ({"mu": 0.2, "sigma": 0.5, "a": 3, "b": 2}, stats.jf_skew_t(3, 2, 0.2, 0.5)),
    "StudentT": ({"nu": 3, "mu": 0.3, "sigma": 0.5}, stats.t(3, 0.3, 0.5)),
    "Triangular": ({"lower": -1, "c": 0.5, "upper": 1}, stats.triang(0.75, -1, 2)),
    "TruncatedNormal": ({"mu": 0, "sigma": 1, "lower": 0, "upper": np.inf}, stats.halfnorm()),
    "Uniform": ({"lower": -1, "upper": 0.7}, stats.uniform(-1, 1.7)),
    "VonMises": ({"mu": 0.3, "kappa": 4}, stats.vonmises(4, 0.3)),
    "Wald": ({"mu": 0.5, "lam": 2}, stats.invgauss(0.25, scale=2)),
    "Weibull": ({"alpha": 2, "beta": 0.5}, stats.weibull_min(2, scale=0.5)),
}


def assert_is_truncated(prior, pdf, cdf):
    """Compare density, gradient and draws with those of `pdf` between 0 and 0.8."""
    model, mass = model_of(prior, bounds=(0, 0.8)), cdf(0.8) - cdf(0)
    x, at = pt.vector(shape=(2,)), np.array([0.25, 0.6])
    logp = pm.logp(model["x"], x)
    found = interpreted([x], [logp, pt.grad(logp.sum(), x)])(at)
    np.testing.assert_allclose(np.exp(found[0]), pdf(at) / mass, rtol=1e-5)
    slope = np.log(pdf(at + 1e-6) / pdf(at - 1e-6)) / 2e-6
    np.testing.assert_allclose(found[1], slope, atol=1e-4)
    draw = interpreted([], model["x"], np.random.default_rng(1))
    draws = np.ravel([draw() for _ in range(500)])
    assert stats.kstest(draws, lambda x: (cdf(x) - cdf(0)) / mass).pvalue > 0.001


@pytest.mark.parametrize("family", pz.distributions.all_continuous, ids=lambda f: f.__name__)
def test_every_continuous_preliz_family_is_a_prior(family):
    arguments, twin = FAMILIES[family.__name__]
    assert_is_truncated(family(**arguments), twin.pdf, twin.cdf)


def test_preliz_mixtures_and_truncations_nest():
    inner = pz.Truncated(pz.Normal(0.2, 0.3), 0.1, 0.5)
    prior = pz.Mixture([inner, pz.LogNormal(0, 0.7)], [0.3, 0.7])
    one, other = stats.truncnorm(-1 / 3, 1, 0.2, 0.3), stats.lognorm(0.7)
    assert_is_truncated(
        prior,
        lambda x: 0.3 * one.pdf(x) + 0.7 * other.pdf(x),
        lambda x: 0.3 * one.cdf(x) + 0.7 * other.cdf(x),
    )


@pytest.mark.parametrize("make", [pz.HalfCauchy, pm.HalfCauchy.dist])
def test_each_site_may_have_its_own_prior(make):
    expected = stats.halfcauchy(scale=[0.5, 2]).logpdf(0.3)
    np.testing.assert_allclose(log_density(make([0.5, 2]), 0.3, bounds=(0, None)), expected)


def test_preliz_priors_are_sampled_and_saved(ireland, tmp_path):
    alpha = pz.Mixture([pz.LogitNormal(0, 1), pz.Uniform(0.5, 1)], [0.6, 0.4])
    priors = {"d": pz.Truncated(pz.Normal(0.1, 0.01), 0.1), "sigma": pz.HalfCauchy(1)}
    model = bw.FractionalARIMA(priors=priors | {"alpha": alpha})
    with pm.Model() as graph:
        for name in model.priors:
            parameter(model.priors, name, "Flat", bounds=(0, 1))
    idata = sample(graph, Sampler(1), key=None)
    means = {"alpha": 0.6, "d": stats.halfnorm.mean(0.1, 0.01), "sigma": np.log(4) / np.pi}
    for name, mean in means.items():
        draws = flat_draws(idata, name)
        assert draws.mean() == pytest.approx(mean, abs=0.12 * draws.std())
    model.fit_class(model, ireland[:50], idata).save(tmp_path / "fit.nc")
    assert bw.load(tmp_path / "fit.nc").model == model


def test_a_prior_that_spills_over_the_bounds_is_truncated():
    found = log_density(pm.Normal.dist(0, 1), 0.3, bounds=(0, None))
    np.testing.assert_allclose(found, stats.halfnorm.logpdf(0.3), rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "bounds", "ends"),
    [
        (lambda: pz.Beta(2, 12), (-0.2, 0.5), [[0, 0], [0.5, 0.5]]),
        (lambda: pz.TruncatedNormal(0.2, 0.1, 0, 1), (-0.2, 0.5), [[0, 0], [0.5, 0.5]]),
        (lambda: pm.Uniform.dist([0.3, -1], [1, 0.1]), (0, 0.5), [[0.3, 0], [0.5, 0.1]]),
        (lambda: pz.Cauchy(0, 1), (0, None), [[0, 0], [np.exp(20), np.exp(20)]]),
    ],
)
def test_a_truncated_prior_has_a_density_wherever_the_sampler_goes(make, bounds, ends):
    flat = FlatModel(model_of(make(), bounds=bounds))
    far = np.array([[-20.0, -20.0], [20.0, 20.0]])
    np.testing.assert_allclose(flat.named_values(far, [])["x"], ends, atol=1e-6)
    for point in (flat.start({}, []), *far):
        assert np.isfinite(flat.density([])(point)[0])


@pytest.mark.parametrize(
    ("make", "bounds", "words"),
    [
        (lambda: pz.Uniform(0.6, 0.9), (0, 0.5), "no value from 0 to 0.5"),
        (lambda: pm.SkewNormal.dist(2, 0.2, 0.1), (0, 0.5), "within that range"),
        (lambda: {"distribution": "Flat"}, (0, 0.5), "no value from 0 to 0.5"),
        (lambda: pz.Normal(0, -1), (None, None), "no density"),
        (lambda: pz.Normal([1, 2, 3], 1), (None, None), "shape"),
        (lambda: pm.Normal.dist([1, 2, 3], 1), (None, None), "shape"),
        (lambda: pm.Normal.dist(0, -1), (None, None), "sigma > 0"),
    ],
)
def test_a_prior_that_cannot_be_sampled_is_refused_by_name(make, bounds, words):
    with pytest.raises(bw.InputError, match=f"(?s)prior for 'x'.*{words}"):
        model_of(make(), bounds=bounds)


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        (None, "must be a dict"),
        ({"d": pz.Beta()}, "lacks its parameters"),
        ({"d": pz.Poisson(2)}, "must be continuous"),
        ({"d": pz.Censored(pz.Normal(0, 1), 0, 1)}, "must be continuous"),
        ({"d": pz.Dirichlet([1, 2])}, "not one that can be used"),
        ({"dd": {"distribution": "Beta"}}, "no prior named 'dd'"),
        ({"d": 0.3}, "not one that can be used"),
        ({"d": {"alpha": 1}}, "names no distribution"),
    ],
)
def test_bad_priors_are_named(priors, words):
    with pytest.raises(bw.InputError, match=words):
        bw.WeatherDrift(priors=priors)
