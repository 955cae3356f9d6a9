import json

import numpy as np
import preliz as pz
import pymc as pm
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.models.parameters import describe_prior, parameter
from bayeswind.models.sampling.flat import FlatModel

# PyMC 5's Truncated calls scan in a way that PyTensor 2 has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:Scan return signature:DeprecationWarning")


def model_of(prior, **options):
    spec = json.loads(json.dumps(describe_prior("x", prior)))
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        parameter({"x": spec}, "x", "Flat", dims="site", **options)
    return model


def log_density(prior, value, **options):
    model = model_of(prior, **options)
    assert tuple(model.named_vars_to_dims["x"]) == ("site",)
    return pm.logp(model["x"], np.full(2, value)).eval(mode="FAST_COMPILE")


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
        (lambda: pz.SkewNormal(0.2, 0.1, 2), (0, 0.5), "within that range"),
        (lambda: {"distribution": "Flat"}, (0, 0.5), "within that range"),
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
        ({"dd": {"distribution": "Beta"}}, "no prior named 'dd'"),
        ({"d": 0.3}, "not one that can be used"),
        ({"d": {"alpha": 1}}, "names no distribution"),
    ],
)
def test_bad_priors_are_named(priors, words):
    with pytest.raises(bw.InputError, match=words):
        bw.WeatherDrift(priors=priors)
