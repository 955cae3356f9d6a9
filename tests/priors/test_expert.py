import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

from bayeswind import ExpertPrior
from bayeswind.errors import InputError, PriorWarning

SPEED = "mean_speed"


def normal(mean, sd, name=None):
    return ExpertPrior.from_distribution(SPEED, stats.norm(mean, sd), name=name)


STATEMENTS = [
    {0.1: 6.2, 0.5: 7.0, 0.9: 7.9},
    {0.1: 6.9, 0.5: 7.0, 0.9: 9.5},
    {0.05: 4.0, 0.5: 7.0, 0.95: 7.2},
    {0.01: 3.0, 0.25: 5.0, 0.3: 6.8, 0.75: 7.0, 0.99: 12.0},
]
PRIORS = {
    "skewed": ExpertPrior.from_quantiles(SPEED, STATEMENTS[1]),
    "ragged": ExpertPrior.from_quantiles(SPEED, STATEMENTS[3]),
    "chips": ExpertPrior.from_chips(SPEED, [0, 5, 6, 7, 8, 9], [1, 3, 0, 4, 2]),
    "gamma": ExpertPrior.from_range(SPEED, 6, 8, family="gamma"),
    "truncated": normal(3, 2),
    "tabulated": ExpertPrior.from_distribution(SPEED, stats.Uniform(a=5, b=9)),
    "linear": ExpertPrior.pool([normal(6, 0.3), normal(8, 0.5)], [1, 3]),
    "log": ExpertPrior.pool([normal(6, 0.3), normal(8, 0.5).robust()], method="log"),
    "robust": normal(7, 0.3).robust(),
}


@pytest.mark.parametrize("stated", STATEMENTS)
def test_stated_quantiles_come_back(stated):
    prior = ExpertPrior.from_quantiles(SPEED, stated)
    np.testing.assert_allclose(prior.ppf(list(stated)), list(stated.values()), rtol=1e-12)
    table = prior.feedback().dropna()
    assert table["stated"].to_dict() == stated
    np.testing.assert_allclose(table["fitted"], table["stated"])


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_density_distribution_and_quantiles_agree(prior):
    p = np.array([0.001, 0.1, 0.5, 0.8, 0.999])
    x = prior.ppf(p)
    np.testing.assert_allclose(prior.cdf(x), p, atol=1e-9)
    grid = np.geomspace(x[0], x[-1], 50_001)
    mass = integrate.cumulative_trapezoid(prior.pdf(grid), grid, initial=0)
    np.testing.assert_allclose(p[0] + np.interp(x, grid, mass), p, atol=1e-4)


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_shapes_edges_and_plain_data(prior):
    x = [[-1, 0], [np.nan, np.inf]]
    np.testing.assert_equal(prior.logpdf(x), [[-np.inf, -np.inf], [np.nan, -np.inf]])
    np.testing.assert_equal(prior.cdf(x), [[0, 0], [np.nan, 1]])
    again = ExpertPrior.from_dict(json.loads(json.dumps(prior.to_dict(), allow_nan=False)))
    assert again == prior
    assert isinstance(prior.logpdf(7), float)
    assert again.logpdf(7) == prior.logpdf(7)


def test_a_range_is_a_lognormal():
    sigma = np.log(8 / 6) / (2 * stats.norm.ppf(0.9))
    x = np.linspace(2, 20, 7)
    expected = stats.lognorm(sigma, scale=48**0.5).logpdf(x)
    np.testing.assert_allclose(ExpertPrior.from_range(SPEED, 6, 8, 0.8).logpdf(x), expected)


def test_an_estimate_is_one_standard_deviation_unless_told():
    prior = ExpertPrior.from_estimate("annual_energy", 9, 10, units="GWh")
    np.testing.assert_allclose(prior.cdf([8100, 9000, 9900]), stats.norm.cdf([-1, 0, 1]), atol=1e-4)
    assert ExpertPrior.from_estimate(SPEED, 7, 10, 0.9).cdf(7.7) == pytest.approx(0.95)


def test_chips_keep_their_shares_and_rule_nothing_out():
    prior = ExpertPrior.from_chips(SPEED, np.arange(4, 11), [0, 2, 9, 6, 3, 0])
    np.testing.assert_allclose(prior.cdf([6, 7, 8]), [0.1, 0.55, 0.85])
    assert 0 < prior.cdf(5) < 0.5 / 20


def test_exceedance_keys_and_units():
    prior = ExpertPrior.from_quantiles(SPEED, {"P90": 12, "P50": 14}, units="knots")
    assert prior.ppf(0.1) == pytest.approx(12 * 1852 / 3600)
    given = ExpertPrior.from_distribution("mean_power", stats.norm(1, 0.1), units="MW")
    assert given.logpdf(900) == pytest.approx(stats.norm(1000, 100).logpdf(900))


def test_a_family_is_recovered_or_its_miss_reported():
    truth = stats.weibull_min(9, scale=7.5)
    stated = {p: truth.ppf(p) for p in (0.1, 0.5, 0.9)}
    prior = ExpertPrior.from_quantiles(SPEED, stated, family="weibull")
    assert prior.ppf(0.01) == pytest.approx(truth.ppf(0.01), rel=1e-5)
    with pytest.warns(PriorWarning, match="No normal distribution"):
        ExpertPrior.from_quantiles(SPEED, STATEMENTS[1], family="normal")


@pytest.mark.parametrize(
    "dist", [stats.skewnorm(4, loc=6), stats.truncnorm(-1, np.inf, 7, 0.5), stats.t(3, 70, 1)]
)
def test_scipy_distributions(dist):
    x = dist.ppf([0.001, 0.2, 0.5, 0.9, 0.999])
    prior = ExpertPrior.from_distribution("power_density", dist)
    np.testing.assert_allclose(prior.logpdf(x), dist.logpdf(x), atol=1e-3)


@pytest.mark.filterwarnings("ignore:The `broadcastable` keyword")  # from PreliZ on PyTensor 2
def test_preliz_distributions():
    pz = pytest.importorskip("preliz")
    x = np.array([6.0, 7.0, 8.5])
    for dist, twin in [
        (pz.Gamma(mu=7, sigma=0.5), stats.gamma(196, scale=1 / 28)),
        (pz.Gumbel(7, 0.4), stats.gumbel_r(7, 0.4)),
    ]:
        prior = ExpertPrior.from_distribution(SPEED, dist)
        np.testing.assert_allclose(prior.logpdf(x), twin.logpdf(x), atol=1e-3)
    with pytest.raises(InputError, match="its parameters"):
        ExpertPrior.from_distribution(SPEED, pz.Gamma())


@pytest.mark.parametrize("sd", [0.5, 0.02])
def test_pools_of_normals_match_their_closed_forms(sd):
    experts = [normal(6, sd, "A"), normal(8, 2 * sd)]
    linear = ExpertPrior.pool(experts, [1, 3])
    assert linear.weights == (0.25, 0.75)
    assert [member.name for member in linear.members] == ["A", "expert 2"]
    assert linear.cdf(6) == pytest.approx(0.125 + 0.75 * stats.norm(8, 2 * sd).cdf(6))

    precisions = np.array([0.25 / sd**2, 0.75 / (2 * sd) ** 2])
    exact = stats.norm(np.average([6, 8], weights=precisions), precisions.sum() ** -0.5)
    log, p = ExpertPrior.pool(experts, [1, 3], method="log"), [0.01, 0.5, 0.9]
    np.testing.assert_allclose(exact.cdf(log.ppf(p)), p, atol=1e-4)
    np.testing.assert_allclose(log.logpdf(exact.ppf(p)), exact.logpdf(exact.ppf(p)), atol=1e-4)


def test_the_robust_form_yields_only_in_a_conflict():
    x = np.linspace(4, 11, 5001)

    def posterior_mean(prior, observed):
        return np.average(x, weights=prior.pdf(x) * stats.norm(observed, 0.3).pdf(x))

    prior = ExpertPrior.from_range(SPEED, 8.6, 9.4)
    assert posterior_mean(prior, 6) > 7.5
    assert posterior_mean(prior.robust(), 6) == pytest.approx(6, abs=0.05)
    assert posterior_mean(prior.robust(), 8.7) == pytest.approx(
        posterior_mean(prior, 8.7), abs=0.02
    )


def uniform(low):
    return ExpertPrior.from_distribution(SPEED, stats.uniform(low, 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ExpertPrior.from_quantiles("speed", STATEMENTS[0]), "one of mean_speed"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {0.5: 7}), "at least two"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {0.1: 8, 0.9: 6}), "must rise"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {"P10": 6, "P90": 8}), "exceeded"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {10: 6, 90: 8}), "between 0 and 1"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {0.1: 6, "P90": 7}), "only once"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {0.1: -1, 0.9: 8}), "above zero"),
        (lambda: ExpertPrior.from_quantiles(SPEED, {0.1: np.nan, 0.9: 8}), "finite"),
        (lambda: ExpertPrior.from_range(SPEED, 8, 6), "lower value"),
        (lambda: ExpertPrior.from_range(SPEED, 300, 500), "No site"),
        (lambda: ExpertPrior.from_range(SPEED, 6, 8, units="MW"), "knots"),
        (lambda: ExpertPrior.from_estimate(SPEED, 7, 120), "percentage"),
        (lambda: ExpertPrior.from_chips(SPEED, [5, 6], [1, 2]), "3 edges"),
        (lambda: ExpertPrior.from_chips(SPEED, [5, 6, 7], [0, 2]), "two bins"),
        (lambda: ExpertPrior.from_distribution(SPEED, stats.poisson(7)), "continuous"),
        (lambda: ExpertPrior.from_distribution(SPEED, stats.norm), "its parameters"),
        (lambda: ExpertPrior.from_distribution(SPEED, 7), "scipy or PreliZ"),
        (lambda: normal(0, 1), "below zero"),
        (lambda: normal(7, -1), "not valid"),
        (lambda: normal([6, 7], 1), "single number"),
        (lambda: normal(7, 1).robust(1), "between 0 and 1"),
        (lambda: ExpertPrior.pool([]), "at least one"),
        (lambda: ExpertPrior.pool([uniform(5)], [1, 2]), "2 weights"),
        (lambda: ExpertPrior.pool([uniform(5), uniform(7)], [2, -1]), "negative"),
        (lambda: ExpertPrior.pool([uniform(5), uniform(7)], method="log"), "none in common"),
        (
            lambda: ExpertPrior.pool([uniform(5), ExpertPrior.from_range("mean_power", 1, 2)]),
            "one quantity",
        ),
    ],
)
def test_impossible_statements(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_names_stay_text_in_jupyter():
    html = ExpertPrior.pool([normal(7, 1, "<script>")])._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def test_stating_a_prior_imports_nothing_heavy():
    code = (
        "import sys, bayeswind as bw;"
        "bw.ExpertPrior.from_quantiles('mean_speed', {0.1: 6, 0.9: 8});"
        "assert not {'pymc', 'preliz', 'pytensor', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_robust_as_a_switch_is_stated_as_a_probability():
    """`assess` reads it to tell the vague part from a prior that is out of range."""
    plain = normal(7, 0.3)
    assert ExpertPrior(plain.to_dict() | {"robust": True}).to_dict()["robust"] == 0.1
    assert ExpertPrior(plain.to_dict() | {"robust": False}) == plain
