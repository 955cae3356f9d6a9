import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayeswind.errors import InputError
from bayeswind.ops.garch import ArmaGarchSeries, VarGarchSeries

QUICK = pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")
X = np.random.default_rng(0).normal(size=(40, 2))
CORRELATION = np.array([[1, 0.6], [0.6, 1]])
PHI = np.array([[[0.5, 0.3], [0.0, 0.7]]])


def test_logp_is_pymcs_own_autoregression():
    ours = ArmaGarchSeries.dist(sigma=0.7, phi=[0.5, 0.2], steps=40)
    theirs = pm.AR.dist([0.5, 0.2], 0.7, init_dist=pm.Flat.dist(), ar_order=2, shape=40)
    assert pm.logp(ours, X[:, 0]).eval(mode=QUICK) == pytest.approx(
        pm.logp(theirs, X[:, 0]).eval(mode=QUICK)
    )


def test_var_logp_is_a_product_of_normals():
    series = VarGarchSeries.dist(sigma=2, phi=PHI, correlation=CORRELATION, steps=40)
    expected = stats.multivariate_normal.logpdf(X[1:] - X[:-1] @ PHI[0].T, cov=4 * CORRELATION)
    assert pm.logp(series, X).eval(mode=QUICK) == pytest.approx(expected.sum())


def test_gradient_reaches_parameters_and_values():
    def logp(mu, phi, alpha, x):
        series = ArmaGarchSeries.dist(mu, phi=phi, alpha=alpha, beta=0.7, nu=6, steps=40)
        return pm.logp(series, x)

    point = [np.array(0.1), np.array(0.6), np.array([0.1]), X[:, 0]]
    pytensor.gradient.verify_grad(logp, point, rng=np.random.default_rng(0), mode=QUICK)


def test_draws_have_the_moments_of_the_process():
    series = ArmaGarchSeries.dist(2, 0.6, phi=0.8, alpha=0.1, beta=0.7, nu=8, steps=5000, size=20)
    x = pm.draw(series, random_seed=1, mode=QUICK)
    assert x.shape == (20, 5000)
    assert (x.mean(), x.std()) == pytest.approx((2, 1), abs=0.04)
    shocks = x[:, 1:] - 2 - 0.8 * (x[:, :-1] - 2)
    assert np.corrcoef(shocks[:, 1:].ravel() ** 2, shocks[:, :-1].ravel() ** 2)[0, 1] > 0.06

    x = pm.draw(
        VarGarchSeries.dist(phi=PHI, correlation=CORRELATION, steps=50_000), 1, 1, mode=QUICK
    )
    np.testing.assert_allclose(np.cov((x[1:] - x[:-1] @ PHI[0].T).T), CORRELATION, atol=0.03)


def test_an_explosive_process_draws_nan():
    assert np.isnan(pm.draw(ArmaGarchSeries.dist(phi=1.1, steps=5), mode=QUICK)).all()


def test_prior_predictive_in_ones_own_model():
    with pm.Model(coords={"time": range(30)}):
        ArmaGarchSeries("seen", phi=pm.Uniform("phi", -1, 1), observed=X[:, 0])
        ArmaGarchSeries("latent", mu=3, dims="time")
        VarGarchSeries("both", phi=PHI, correlation=CORRELATION, observed=X)
        prior = pm.sample_prior_predictive(3, random_seed=1, compile_kwargs={"mode": QUICK})
    assert prior["prior_predictive"]["seen"].shape == (1, 3, 40)
    assert prior["prior_predictive"]["both"].shape == (1, 3, 40, 2)
    assert prior["prior"]["latent"].shape == (1, 3, 30)


def test_wrong_shapes_never_reach_the_kernel():
    with pytest.raises(InputError, match="needs a length"):
        ArmaGarchSeries.dist(phi=0.5)
    gamma = pt.vector()
    logp = pm.logp(ArmaGarchSeries.dist(alpha=[0.1, 0.1], gamma=gamma, steps=40), X[:, 0])
    with pytest.raises(AssertionError, match="SpecifyShape"):
        logp.eval({gamma: [0.1]}, mode=QUICK)
