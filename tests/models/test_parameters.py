import json

import numpy as np
import preliz as pz
import pymc as pm
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.models.parameters import describe_prior, parameter


def log_density(prior, value, **options):
    spec = json.loads(json.dumps(describe_prior("x", prior)))
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        variable = parameter({"x": spec}, "x", "Flat", dims="site", **options)
    assert tuple(model.named_vars_to_dims["x"]) == ("site",)
    return pm.logp(variable, np.full(2, value)).eval(mode="FAST_COMPILE")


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
    ("priors", "words"),
    [
        ({"dd": {"distribution": "Beta"}}, "no prior named 'dd'"),
        ({"d": 0.3}, "not one that can be used"),
        ({"d": {"alpha": 1}}, "names no distribution"),
    ],
)
def test_bad_priors_are_named(priors, words):
    with pytest.raises(bw.InputError, match=words):
        bw.WeatherDrift(priors=priors)
