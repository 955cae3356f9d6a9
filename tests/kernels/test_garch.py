import numpy as np
import pytest
from scipy import special, stats

from bayeswind.kernels.garch import arma_garch_logp, dot, is_stationary
from bayeswind.kernels.garch_paths import EXCESS, SHOCK, VALUE, Process, advance, follow
from bayeswind.kernels.special import digamma
from bayeswind.kernels.var_garch import is_stable, var_garch_logp

ARMA = {
    "mu": 0.1, "sigma": 0.5, "phi": [0.9, -0.2, 0.1], "theta": [0.3, -0.1], "alpha": [0.05, 0.04],
    "gamma": [0.08, -0.02], "beta": [0.5, 0.3], "nu": 6.0, "pace": 0.3,
}  # fmt: skip
PLAIN = {"phi": [0.8], "theta": [], "alpha": [], "gamma": [], "beta": [], "nu": np.inf, "pace": 0.0}
USUAL = {"phi": [0.9], "theta": [-0.2], "alpha": [0.1], "gamma": [0.0], "beta": [0.8]}
CORRELATION = np.array([[1, 0.5, 0.2], [0.5, 1, -0.1], [0.2, -0.1, 1]])


def arma_inputs(parameters, x, scored):
    arrays = [np.array([parameters[name]], float) for name in ARMA]
    return [*arrays, x, np.asarray(scored, float), np.array([[0, len(x), 0]])]


def var_process(nu=7.0, pace=0.2):
    rng = np.random.default_rng(1)
    phi = np.array([0.7 * np.eye(3), -0.1 * np.eye(3)]) + rng.normal(0, 0.06, (2, 3, 3))
    alpha, gamma, beta = (value * rng.uniform(0.8, 1, (3, 1)) for value in (0.1, 0.05, 0.8))
    mu, sigma, none = np.array([0.1, 0, -0.2]), np.array([0.4, 0.5, 0.6]), np.zeros((3, 0))
    return Process(mu, sigma, phi, none, alpha, gamma, beta, CORRELATION, nu, np.full(3, pace))


def var_inputs(p, x, scored):
    data = [x.T.copy(), scored.T.astype(float, order="C"), np.array([[0, len(x), 0]])]
    return [p.mu, p.sigma, p.phi, p.alpha, p.gamma, p.beta, p.correlation, p.nu, p.pace, *data]


def plain_loop(p, x, scored):
    """Both models as their equations are written, with scipy's densities."""
    variance = p.sigma**2
    omega = variance * (1 - (p.alpha + p.gamma / 2).sum(axis=1) - p.beta.sum(axis=1))
    shocks, squares, falls, hs = (
        [0 * variance] * 9,
        [variance] * 9,
        [variance / 2] * 9,
        [variance] * 9,
    )

    def lagged(weights, history):
        return sum(w * past for w, past in zip(weights.T, history[::-1], strict=False))

    total = 0.0
    for t, on in enumerate(scored):
        level = np.clip(x[max(t - 1, 0)] - p.mu, -2.5, 2.5)
        factor = (4 - p.pace * level) / (4 + p.pace * level)
        mean = p.mu + sum(a @ (x[max(t - j - 1, 0)] - p.mu) for j, a in enumerate(p.phi))
        mean += (1 - p.phi.sum(axis=(0, 2))) * (level - factor**2 * (level + p.pace))
        e = np.where(on, (x[t] - mean) / factor - lagged(p.theta, shocks), 0)
        h = omega + lagged(p.alpha, squares) + lagged(p.gamma, falls) + lagged(p.beta, hs)
        if on.any():
            cov = (np.sqrt(np.outer(h, h)) * p.correlation)[on][:, on]
            if np.isinf(p.nu):
                total += stats.multivariate_normal.logpdf(e[on], cov=cov)
            else:
                total += stats.multivariate_t.logpdf(e[on], shape=cov * (1 - 2 / p.nu), df=p.nu)
            total -= np.log(factor[on]).sum()
        shocks, hs = [*shocks, e], [*hs, h]
        squares = [*squares, np.where(on, e**2, variance)]
        falls = [*falls, np.where(on, np.minimum(e, 0) ** 2, variance / 2)]
    return total


def gappy(process, steps=120):
    rng = np.random.default_rng(2)
    x = 1.5 * process.sample(steps, 50, rng)  # wide enough to pass the reach of the pace
    scored = rng.random(x.shape) > 0.15
    scored[0] = False
    return x, scored


def assert_gradients(kernel, inputs):
    rng = np.random.default_rng(3)
    for position, gradient in enumerate(kernel(*inputs)[1:]):
        if not np.isfinite(inputs[position]).all():
            assert not np.any(gradient)
            continue
        for _ in range(3):
            step = 1e-6 * rng.standard_normal(np.shape(gradient))
            up, down = (
                kernel(*inputs[:position], inputs[position] + s, *inputs[position + 1 :])[0]
                for s in (step, -step)
            )
            assert np.sum(gradient * step) == pytest.approx((up - down) / 2, rel=1e-5, abs=1e-11)


@pytest.mark.parametrize(
    "change", [{}, PLAIN, USUAL | {"gamma": [0.02]}, {"phi": [], "nu": np.inf}]
)
def test_arma_garch_matches_a_plain_loop_and_finite_differences(change):
    process = Process.of_one_site(**ARMA | change)
    x, scored = gappy(process)
    inputs = arma_inputs(ARMA | change, x[:, 0].copy(), scored[:, 0])
    assert arma_garch_logp(*inputs)[0] == pytest.approx(plain_loop(process, x, scored), rel=1e-11)
    assert_gradients(arma_garch_logp, inputs)


@pytest.mark.parametrize("nu", [7.0, np.inf])
def test_var_garch_matches_a_plain_loop_and_finite_differences(nu):
    process = var_process(nu)
    x, scored = gappy(process)
    inputs = var_inputs(process, x, scored)
    assert var_garch_logp(*inputs)[0] == pytest.approx(plain_loop(process, x, scored), rel=1e-11)
    assert_gradients(var_garch_logp, inputs)


@pytest.mark.parametrize("nu", [6.0, np.inf])
def test_matches_arch(nu):
    from arch.univariate import GARCH, Normal, StudentsT

    p = ARMA | {"theta": [], "nu": nu, "pace": 0.0}
    x = Process.of_one_site(**p).sample(500, 50, np.random.default_rng(0))[:, 0].copy()
    errors = np.convolve(x - p["mu"], [1, *-np.array(p["phi"])], "valid")
    persistence = sum(p["alpha"]) + sum(p["gamma"]) / 2 + sum(p["beta"])
    values = np.r_[p["sigma"] ** 2 * (1 - persistence), p["alpha"], p["gamma"], p["beta"]]
    bounds = np.tile([0, 1e9], (len(errors), 1))
    h = GARCH(2, 2, 2).compute_variance(values, errors, 0 * errors, p["sigma"] ** 2, bounds)
    family, shape = (Normal(), []) if np.isinf(nu) else (StudentsT(), [nu])
    ours = arma_garch_logp(*arma_inputs(p, x, np.arange(500) >= 3))[0]
    assert ours == pytest.approx(family.loglikelihood(shape, errors, h), rel=1e-11)


def test_matches_statsmodels_arma_once_its_filter_has_settled():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    p = ARMA | PLAIN | {"phi": [1.1, -0.25], "theta": [-0.3]}
    x = Process.of_one_site(**p).sample(400, 50, np.random.default_rng(0))[:, 0].copy()
    terms = SARIMAX(x - p["mu"], order=(2, 0, 1)).loglikeobs([1.1, -0.25, -0.3, p["sigma"] ** 2])
    whole, head = (arma_garch_logp(*arma_inputs(p, x[:n], np.arange(n) > 0))[0] for n in (400, 40))
    assert whole - head == pytest.approx(terms[40:].sum(), rel=1e-8)


def test_matches_statsmodels_var():
    from statsmodels.tsa.api import VAR

    x = var_process().sample(300, 50, np.random.default_rng(0))
    fit, none = VAR(x).fit(2), np.zeros((3, 0))
    sigma = np.sqrt(np.diag(fit.sigma_u_mle))
    correlation = fit.sigma_u_mle / np.outer(sigma, sigma)
    p = Process(fit.mean(), sigma, fit.coefs.copy(), *[none] * 4, correlation, np.inf, np.zeros(3))
    scored = np.tile(np.arange(300)[:, None] >= 2, 3)
    assert var_garch_logp(*var_inputs(p, x, scored))[0] == pytest.approx(fit.llf, rel=1e-11)


def test_an_empty_pace_is_a_pace_of_zero():
    x = np.random.default_rng(0).normal(size=91)
    inputs = arma_inputs(ARMA | USUAL | {"pace": 0.0}, x, np.arange(91) % 7 > 0)
    full, quick = arma_garch_logp(*inputs), arma_garch_logp(*inputs[:8], np.zeros(0), *inputs[9:])
    for i in (*range(9), 10):
        np.testing.assert_allclose(quick[i], full[i], rtol=1e-10)
    assert_gradients(arma_garch_logp, inputs)


def test_stretches_are_independent_and_use_their_own_group():
    x, scored = np.random.default_rng(0).normal(size=90), np.arange(90) % 45 > 0
    other = ARMA | {"mu": -0.4, "sigma": 0.9, "nu": 4.0}
    parts = [arma_inputs(ARMA, x[:45], scored[:45]), arma_inputs(other, x[45:], scored[45:])]
    joined = [np.concatenate(pair) for pair in zip(*parts, strict=True)]
    joined[-1] = np.array([[0, 45, 0], [45, 90, 1]])
    assert arma_garch_logp(*joined)[0] == pytest.approx(sum(arma_garch_logp(*p)[0] for p in parts))
    assert_gradients(arma_garch_logp, joined)


@pytest.mark.parametrize(
    "change",
    [{"phi": [1.0]}, {"theta": [1.2]}, {"beta": [0.95]}, {"gamma": [-0.2, 0]}, {"nu": 2.0},
     {"sigma": 0.0}, {"mu": np.nan}, {"pace": 1.0}],
)  # fmt: skip
def test_impossible_parameters_have_no_density(change):
    assert arma_garch_logp(*arma_inputs(ARMA | change, np.ones(9), np.arange(9) > 0))[0] == -np.inf


def test_impossible_var_has_no_density():
    p = var_process()
    for bad in (p._replace(phi=2 * p.phi), p._replace(correlation=3 * CORRELATION - 2 * np.eye(3))):
        assert var_garch_logp(*var_inputs(bad, *gappy(p)))[0] == -np.inf


def test_stationarity_agrees_with_the_roots():
    rng, verdicts = np.random.default_rng(0), []
    for weights in rng.normal(0, 0.5, (200, 4)):
        verdicts.append(np.abs(np.roots([1, *-weights])).max() < 1)
        assert is_stationary(weights, 1.0) == is_stationary(-weights, -1.0) == verdicts[-1]
        phi = rng.normal(0, 0.45, (2, 2, 2))
        companion = np.block([[*phi], [np.eye(2), np.zeros((2, 2))]])
        assert is_stable(phi) == (np.abs(np.linalg.eigvals(companion)).max() < 1)
    assert 0.2 < np.mean(verdicts) < 0.8


def test_digamma():
    points = [1.0, 2.5, 11.9, 400.0]
    np.testing.assert_allclose([digamma(x) for x in points], special.digamma(points), rtol=1e-11)


@pytest.mark.parametrize("process", [Process.of_one_site(**ARMA), var_process()])
def test_simulation_filter_and_likelihood_are_one_model(process):
    rng, sites = np.random.default_rng(0), process.mu.size
    noise, state = process.noise((400,), rng), process.new_state(400)
    advance(process, state, 0, noise)
    x, filtered = state[VALUE].copy(), process.new_state(403)
    onward, paths = np.zeros((1, 4, sites)), np.empty((1, 3, sites))
    onward[0, 1:] = noise[301:304]
    follow(process, filtered, x, x, np.array([300]), onward, paths)
    z = (filtered[SHOCK] / np.sqrt(1 + filtered[EXCESS]))[200:400]
    np.testing.assert_allclose(z, noise[200:], atol=1e-7)
    np.testing.assert_allclose(paths[0], x[301:304], atol=1e-7)

    # The last step's density is that of the noise which made it, over the slope of that step.
    scored = np.tile(np.arange(400)[:, None] > 0, sites)
    last = plain_loop(process, x, scored) - plain_loop(process, x[:-1], scored[:-1])
    advance(process, state, 399, noise[399:] + 1)
    shape = process.correlation * (1 - 2 / process.nu)
    expected = stats.multivariate_t.logpdf(noise[-1], shape=shape, df=process.nu)
    assert last == pytest.approx(expected - np.log(state[VALUE, -1] - x[-1]).sum(), abs=1e-7)


@pytest.mark.parametrize("process", [Process.of_one_site(**ARMA | USUAL), var_process()])
def test_forecasts_from_within_a_gap_have_the_right_spread(process):
    rng = np.random.default_rng(0)
    x, origins = process.sample(200_000, 50, rng), np.arange(19, 199_990, 20)
    low, high = x.copy(), x.copy()
    blind = np.arange(len(x)) % 20 >= 16
    low[blind, 0], high[blind, 0] = -np.inf, np.inf
    paths = np.empty((2, len(origins), 1, x.shape[1]))
    for path in paths:
        noise = process.noise((len(origins), 2), rng)
        follow(process, process.new_state(len(x) + 1), low, high, origins, noise, path)
    one, other = paths[:, :, 0, 0]
    assert np.std(one - x[origins + 1, 0]) == pytest.approx(np.std(one - other), rel=0.1)


def test_pace_leaves_a_standard_normal_series_so():
    process = Process.of_one_site(0, np.sqrt(1 - 0.97**2), **PLAIN | {"phi": [0.97], "pace": 0.3})
    x = process.sample(400_000, 100, np.random.default_rng(0))[:, 0]
    levels = [0.05, 0.5, 0.95]
    np.testing.assert_allclose(np.quantile(x, levels), stats.norm.ppf(levels), atol=0.08)
    steps = np.diff(x)
    assert steps[x[:-1] < -1].std() > 1.4 * steps[x[:-1] > 1].std()


def test_the_spectrum_at_zero_is_the_variance_of_block_means():
    process = var_process(pace=0.0)
    means = process.sample(800_000, 100, np.random.default_rng(0)).reshape(-1, 200, 3).mean(axis=1)
    np.testing.assert_allclose(200 * means.var(axis=0), process.spectra(np.zeros(1))[0], atol=0.15)


@pytest.mark.parametrize("size", [0, 3, 16, 37])
@pytest.mark.parametrize("lag", [0, 1, 5])
def test_the_lagged_dot_product(size, lag):
    a, b = np.random.default_rng(0).normal(size=(2, size))
    assert dot(a, b, lag) == pytest.approx(a[lag:] @ b[: max(size - lag, 0)], abs=1e-12)
