import numpy as np
import pytest
from scipy import linalg, stats
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from bayeswind.kernels.kalman.layout import prepare
from bayeswind.kernels.kalman.likelihood import log_likelihood
from bayeswind.kernels.kalman.system import System, gaps


def random_system(rng, states, series=4, regressors=2):
    transition = rng.normal(size=(states, states))
    transition *= 0.85 / np.abs(np.linalg.eigvals(transition)).max()
    shocks, noise = rng.normal(size=(states, states + 1)), rng.normal(size=(series, series + 2))
    loadings = rng.normal(size=(series, states))
    coefficients = rng.normal(size=(series, regressors))
    return System(transition, shocks @ shocks.T, loadings, coefficients, noise @ noise.T / series)


def example(states, gap, lengths, regressors=2):
    rng = np.random.default_rng(states)
    system = random_system(rng, states, regressors=regressors)
    u = rng.normal(size=(sum(lengths), regressors))
    y = system.draw_values(system.draw_states(lengths, rng), u, rng)
    if gap == "scattered":
        y[rng.random(y.shape) < 0.3] = np.nan
        y[[0, 7, 8, -1]] = np.nan
    elif gap == "blocks":
        y[60:130, 1] = y[100:104] = np.nan
    return system, y, u


def dense(system, lengths):
    """The joint covariance of every state, and the matrix that maps them to the observations."""

    def lagged(k):
        cov = np.linalg.matrix_power(system.transition, abs(k)) @ system.start_cov
        return cov if k >= 0 else cov.T

    lags = {k: lagged(k) for k in range(-max(lengths), max(lengths))}
    blocks = [np.block([[lags[t - s] for s in range(n)] for t in range(n)]) for n in lengths]
    eye = np.eye(sum(lengths))
    states, design = linalg.block_diag(*blocks), np.kron(eye, system.loadings)
    return states, design, design @ states @ design.T + np.kron(eye, system.noise_cov)


CASES = [
    (3, None, [160]),
    (3, None, [70, 1, 70, 20]),
    (3, "scattered", [30, 30]),
    (3, "blocks", [170]),
    (1, "blocks", [90, 90]),
    (2, None, [50, 50]),
    (5, "scattered", [40]),
]


@pytest.mark.parametrize(("states", "gap", "lengths"), CASES)
def test_value_matches_a_dense_normal_and_statsmodels(states, gap, lengths):
    system, y, u = example(states, gap, lengths)
    value = log_likelihood(*system, 0, *prepare(y, u, lengths))[0]

    centred = y - u @ system.coefficients.T
    seen = ~np.isnan(y.ravel())
    cov = dense(system, lengths)[2][np.ix_(seen, seen)]
    normal = stats.multivariate_normal(cov=stats.Covariance.from_cholesky(np.linalg.cholesky(cov)))
    assert value == pytest.approx(normal.logpdf(centred.ravel()[seen]), abs=1e-8)

    peer = 0.0
    for part in np.split(centred, np.cumsum(lengths)[:-1]):
        model = KalmanFilter(y.shape[1], states, tolerance=0)
        model.bind(np.ascontiguousarray(part))
        model["design"], model["obs_cov"] = system.loadings, system.noise_cov
        model["transition"], model["state_cov"] = system.transition, system.state_cov
        model["selection"] = np.eye(states)
        model.initialize_stationary()
        peer += model.loglike()
    assert value == pytest.approx(peer, abs=1e-8)


@pytest.mark.parametrize("is_precision", [0, 1])
@pytest.mark.parametrize(("states", "gap", "lengths"), CASES)
def test_gradients_match_finite_differences(states, gap, lengths, is_precision):
    system, y, u = example(states, gap, lengths)
    record = prepare(y, u, lengths)
    _, *gradients = log_likelihood(*system, is_precision, *record)
    for which, gradient in enumerate(gradients):
        numeric = np.empty_like(gradient)
        for index in np.ndindex(gradient.shape):
            ends = []
            for step in (-2e-4, -1e-4, 1e-4, 2e-4):
                moved = [matrix.copy() for matrix in system]
                moved[which][index] += step
                ends.append(log_likelihood(*moved, is_precision, *record)[0])
            numeric[index] = np.dot(ends, [1, -8, 8, -1]) / 12e-4
        np.testing.assert_allclose(gradient, numeric, rtol=1e-5, atol=1e-5)


def test_precision_and_covariance_agree_without_regressors():
    system, y, u = example(3, "scattered", [40], regressors=0)
    record = prepare(y, u)
    by_precision = log_likelihood(*system[:4], np.linalg.inv(system.noise_cov), 1, *record)[0]
    assert by_precision == pytest.approx(log_likelihood(*system, 0, *record)[0], abs=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        {"transition": np.eye(3)},
        {"transition": 2 * np.eye(3)},
        {"transition": np.full((3, 3), np.nan)},
        {"state_cov": np.diag([1.0, -1e-3, 1.0])},
        {"noise_cov": np.ones((4, 4))},
        {"loadings": np.full((4, 3), np.inf)},
        {"loadings": np.ones((5, 3))},
    ],
)
def test_an_undefined_model_gives_minus_infinity(change):
    system, y, u = example(3, "scattered", [30])
    value, *gradients = log_likelihood(*system._replace(**change), 0, *prepare(y, u))
    assert value == -np.inf
    assert not any(gradient.any() for gradient in gradients)


def test_smoothing_and_conditional_draws_match_a_dense_normal():
    lengths = [7, 5]
    system, y, u = example(3, "scattered", lengths)
    record = prepare(y, u, lengths)
    np.testing.assert_array_equal(gaps(record), np.isnan(y))

    states, design, cov = dense(system, lengths)
    seen, mean = ~np.isnan(y.ravel()), (u @ system.coefficients.T).ravel()
    cross = np.vstack([states @ design.T, cov[~seen]])[:, seen]
    gain = cross @ np.linalg.inv(cov[np.ix_(seen, seen)])
    expected = gain @ (y.ravel() - mean)[seen] + np.r_[np.zeros(len(states)), mean[~seen]]
    sd = np.sqrt(np.r_[np.diag(states), np.diag(cov)[~seen]] - (gain * cross).sum(axis=1))
    smoothed = system.smooth(record)
    np.testing.assert_allclose(np.r_[smoothed.states.ravel(), smoothed.filled], expected, atol=1e-9)

    rng = np.random.default_rng(0)
    pairs = [system.draw_given(record, rng) for _ in range(1500)]
    draws = np.array([np.r_[x.ravel(), values.ravel()[~seen]] for x, values in pairs])
    np.testing.assert_array_equal(pairs[0][1].ravel()[seen], y.ravel()[seen])
    assert np.abs((draws.mean(axis=0) - expected) / sd).max() < 4.5 / np.sqrt(1500)
    np.testing.assert_allclose(draws.std(axis=0), sd, rtol=4.5 / np.sqrt(3000))
