import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from bayeswind.diagnostics import covariances
from bayeswind.diagnostics.covariances import as_shocks, fit_constant, fit_dynamic, fit_matrices
from bayeswind.kernels.covariances import Shocks, density

USUAL = np.array([[1, 0.4], [0.4, 1.0]])
DVEC = 0.1 * USUAL, np.array([[0.12, 0.06], [0.06, 0.08]]), np.array([[0.78, 0.76], [0.76, 0.84]])
BEKK = 0.1 * USUAL, np.array([[0.35, 0.12], [-0.1, 0.25]]), np.array([[0.86, -0.05], [0.06, 0.9]])


def following(matrices, full, product, cov):
    c, a, g = matrices
    return c + a.T @ product @ a + g.T @ cov @ g if full else c + a * product + g * cov


def simulated(matrices, full, steps, nu=8):
    rng, cov, shocks = np.random.default_rng(0), USUAL, []
    for z in rng.normal(size=(steps, 2)) * np.sqrt((nu - 2) / rng.chisquare(nu, (steps, 1))):
        shocks.append(np.linalg.cholesky(cov) @ z)
        cov = following(matrices, full, np.outer(shocks[-1], shocks[-1]), cov)
    return np.array(shocks)


def slow_path(values, starts, usual, matrices, full):
    covs, cov = [], usual
    for t, shock in enumerate(values):
        covs.append(usual if t in starts else cov)
        on, product = np.isfinite(shock), usual
        if on.all():
            product = np.outer(shock, shock)
        elif on.any():  # one of two is seen, and the other is regressed on it
            slope = usual[on][0] / usual[on, on]
            product = usual + np.outer(slope, slope) * (shock[on] ** 2 - usual[on, on])
        cov = following(matrices, full, product, covs[-1])
    return np.array(covs)


def slow_density(values, covs, nu):
    total = 0.0
    for shock, cov in zip(values, covs, strict=True):
        if (on := np.isfinite(shock)).any():
            shape = cov[on][:, on] * (1 - 2 / nu)
            total += stats.multivariate_t.logpdf(shock[on], shape=shape, df=nu)
    return total


@pytest.fixture(scope="module")
def gappy():
    values = simulated(BEKK, True, 300)
    values[10:14, 1] = values[20] = values[50, 0] = np.nan
    return values


@pytest.mark.parametrize("nu", [6.0, np.inf])
@pytest.mark.parametrize(("matrices", "full"), [(DVEC, False), (BEKK, True)])
def test_dvec_and_bekk_match_their_slow_twin(gappy, matrices, full, nu):
    covs = Shocks(gappy, USUAL, np.array([0, 100])).path(*matrices, full)
    expected = slow_path(gappy, (0, 100), USUAL, matrices, full)
    np.testing.assert_allclose(covs, expected, atol=1e-12)
    assert density(gappy, covs, nu)[0] == pytest.approx(slow_density(gappy, expected, nu), 1e-11)


def test_ccc_and_dcc_match_their_slow_twins(gappy):
    shocks = as_shocks(gappy)
    found = fit_constant(shocks, 8.0)
    own = slow_path(gappy, (0,), shocks.usual, found.matrices[:3], False)
    covs = [np.sqrt(np.outer(np.diag(h), np.diag(h))) * found.matrices[3] for h in own]
    assert found.log_likelihood == pytest.approx(slow_density(gappy, covs, found.nu), 1e-10)

    found = fit_dynamic(Shocks(gappy, USUAL, np.array([0])), 7.0)
    a, b = found.matrices
    path = slow_path(gappy, (0,), USUAL, ((1 - a - b) * USUAL, a, b), False)
    covs = [q / np.sqrt(np.outer(np.diag(q), np.diag(q))) for q in path]
    assert found.log_likelihood == pytest.approx(slow_density(gappy, covs, 7.0), 1e-10)


def test_every_form_has_the_right_gradient(gappy, monkeypatch):
    rng, search, sizes = np.random.default_rng(0), covariances.minimize, []

    def checked(loss, start, **options):
        point = start + 0.01 * rng.normal(size=start.size)
        numeric = approx_fprime(point, lambda x: loss(x)[0], 1e-7)
        np.testing.assert_allclose(loss(point)[1], numeric, atol=2e-5, rtol=1e-3)
        sizes.append(start.size)
        return search(loss, start, **options)

    monkeypatch.setattr(covariances, "minimize", checked)
    values = np.column_stack([gappy, rng.normal(size=300)])
    covariances.compare_covariances(values, np.array([0, 100]), 8.0, "abc", 5)
    assert set(sizes) == {13, 2, 19, 25}


@pytest.mark.parametrize(("truth", "full"), [(DVEC, False), (BEKK, True)])
def test_simulated_parameters_come_back(truth, full):
    values = simulated(truth, full, 20_000)
    values[::50, 0] = np.nan
    shocks = as_shocks(values)
    found = fit_matrices(shocks, 12.0, full)
    assert found.converged and found.nu == pytest.approx(8, abs=1)

    def slopes(point):
        c, a, g = (m if k and full else (m + m.T) / 2 for k, m in enumerate(point.reshape(3, 2, 2)))
        covs = shocks.path(c, a, g, full)
        return np.ravel(shocks.pullback(a, g, full, covs, density(values, covs, found.nu)[1]))

    point = np.ravel(found.matrices)
    errors = np.sqrt(np.diag(np.linalg.pinv(-approx_fprime(point, slopes, 1e-6), rcond=1e-7)))
    assert (np.abs(point - np.ravel(truth)) < 3.5 * errors).all() and errors.max() < 0.06
    assert np.linalg.eigvalsh(found.covs).min() > 0


def test_the_comparison_prefers_the_form_that_made_the_shocks():
    def table(values):
        return covariances.compare_covariances(values, np.array([0]), 8.0, "ab", 20)

    spilling = 0.2 * USUAL, np.array([[0.1, 0.5], [0.5, 0.1]]), 0.6 * np.eye(2)
    found = table(simulated(spilling, True, 4000))
    assert found["bic"].idxmin() == "BEKK" and found["converged"].all()
    assert found["multivariate_ljung_box"]["CCC"] < 0.01 < found["multivariate_ljung_box"]["BEKK"]
    steady = np.random.default_rng(0).multivariate_normal([0, 0], USUAL, 2000)
    assert table(steady)["bic"].idxmin() == "CCC"


def test_a_matrix_that_is_no_covariance_has_no_density():
    assert density(np.ones((1, 2)), np.array([[[1, 2], [2, 1.0]]]), 5.0)[0] == -np.inf


def test_dcc_rejects_only_correlations_that_move():
    rng = np.random.default_rng(0)

    def outcome(rho):
        a, b = rng.normal(size=(2, 2000))
        z = np.column_stack([a, rho * a + np.sqrt(1 - rho**2) * b])
        return covariances.constant_correlation_test(z, USUAL, np.inf)

    assert np.mean([outcome(0.4)["p_value"] < 0.05 for _ in range(20)]) <= 0.15
    moving = outcome(0.4 + 0.4 * np.sin(np.arange(2000) / 60))
    assert moving["p_value"] < 1e-6 and moving["correlation_high"] - moving["correlation_low"] > 0.4
