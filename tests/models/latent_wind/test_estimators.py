import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.errors import InputError
from bayeswind.kernels.kalman.likelihood import log_likelihood
from bayeswind.models.latent_wind.design import arrange
from bayeswind.models.latent_wind.estimators import em_step, maximum_likelihood, moments
from bayeswind.models.latent_wind.graph import Frame, build_graph, start_values
from bayeswind.models.latent_wind.structure import lagged_cov, spatial_cov, system
from bayeswind.models.sampling.flat import FlatModel

STATIONS = pd.DataFrame(
    {"lat": np.repeat([50.0, 50.5], 4), "lon": np.tile([0, 0.7, 1.4, 2.1], 2)},
    [f"s{k}" for k in range(8)],
)
VARIANTS = [
    {},
    {"order": 2, "noise": "diagonal"},
    {"noise": "gaussian", "loadings": "quadratic"},
    {"noise": "wave"},
]


def grid_truth(form, partials=(0.7,)):
    """The paper's equations, written out apart from the package's."""
    lat, lon = STATIONS.lat.to_numpy(), STATIONS.lon.to_numpy()
    north = 111.195 * (lat - lat[:, None])
    east = 111.195 * np.cos(np.radians(50.25)) * (lon - lon[:, None])
    d = np.sqrt(north**2 + 0.4 * east**2 + 0.3 * north * east)
    correlation = np.exp(-((d / 60) ** 2)) if form == "gaussian" else np.sinc(d / 30 / np.pi)
    loadings = np.column_stack([0.6 - 0.28 * lon, 0.5 + 0.4 * lon - 0.2 * lon**2, 0.28 * lon])
    noise = 0.3**2 * (correlation + 0.2 * np.eye(8))
    return system(np.array(partials), loadings, np.full((8, 1), 5.0), noise)


@pytest.fixture(scope="module")
def grid(simulate):
    wind = simulate(grid_truth("gaussian"), 600, stations=STATIONS)[0]
    wind[50:90, 2] = wind[300:320] = np.nan
    return wind


def test_covariances_are_the_papers_equations_2_to_4(truth):
    (lead, now, lag), rho = truth.loadings.T, 0.7
    early, late = lead + rho * now + rho**2 * lag, rho**2 * lead + rho * now + lag
    middle = rho * lead + now + rho * lag
    same = np.outer(lead, early) + np.outer(now, middle) + np.outer(lag, late) + truth.noise_cov
    following = np.outer(lead, middle) + np.outer(now + rho * lag, late)
    for k, expected in ((0, same), (1, following), (4, rho**2 * np.outer(early, late))):
        np.testing.assert_allclose(lagged_cov(truth, k), expected, atol=1e-12)


@pytest.mark.parametrize("method", ["moments", "em"])
def test_point_estimates_recover_the_parameters(simulate, truth, method):
    found = bw.LatentWind(box_cox=0.5, harmonics=1).estimate(simulate(truth, 8000)[0], method)
    assert found["rho"].item() == pytest.approx(0.7, abs=0.04)
    np.testing.assert_allclose(found["loadings"], truth.loadings, atol=0.12)
    error = truth.loadings.sum(axis=1).max() * np.sqrt(1.7 / 0.3 * 2 / 8000)  # of an AR(1)'s cycle
    np.testing.assert_allclose(found["season"], truth.coefficients[:, 1:], atol=4 * error)
    assert found["parameters"] == 1 + 15 + 15 + 15


@pytest.mark.parametrize(("form", "reach"), [("gaussian", 60), ("wave", 30)])
def test_em_recovers_the_reduced_models(simulate, form, reach):
    truth = grid_truth(form, (0.7, -0.3))
    wind = simulate(truth, 4000, stations=STATIONS)[0]
    found = bw.LatentWind(0.5, 0, order=2, noise=form, loadings="quadratic").estimate(wind)
    expected = {"rho": 0.7, "rho2": -0.3, "noise_range": reach, "anisotropy": 0.4, "nugget": 0.2}
    for name, value in (expected | {"skew": 0.3 / 2 / np.sqrt(0.4)}).items():
        assert found[name].item() == pytest.approx(value, rel=0.2), name
    np.testing.assert_allclose(found["loadings"], truth.loadings, atol=0.07)
    assert found["parameters"] == 2 + 12 + 8 + 12


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_em_step_gains(grid, variant):
    design = arrange(bw.LatentWind(0.5, 0, **variant), grid)
    point, values = moments(design), []
    for _ in range(12):
        value, point = em_step(design, point, np.zeros(3))
        values.append(value)
    assert (np.diff(values) > 0).all()


def test_em_ends_where_the_gradient_vanishes(grid):
    design = arrange(bw.LatentWind(0.5, 1, noise="diagonal"), grid)
    point, converged = maximum_likelihood(design)

    def slopes(point):
        _, by_transition, by_shock, *rest = log_likelihood(*point.system(design), 0, *design.record)
        by_rho = by_transition[0, 0] - 2 * point.partials[0] * by_shock[0, 0]
        return np.array([np.abs(x).max() for x in (by_rho, *rest[:2], np.diag(rest[2]))])

    assert converged
    assert (slopes(point) < 0.01 * slopes(moments(design))).all()


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_pymc_model_has_the_estimators_likelihood(grid, variant):
    design = arrange(bw.LatentWind(0.5, 1, **variant), grid)
    point = moments(design)
    graph = build_graph(design, {})
    flat = FlatModel(graph, graph.observedlogp)
    data = flat.data_of(graph)
    start = flat.start(start_values(design, point), data)
    logp, noise = flat.density(data)(start)[0], flat.named_values(start[None], data)["noise_cov"][0]
    estimate = point.system(design)
    np.testing.assert_allclose(noise, estimate.noise_cov, atol=0.02)
    expected = estimate._replace(noise_cov=noise).smooth(design.record).log_likelihood
    assert logp == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("turned", [False, True])
def test_the_full_noise_prior_is_inverse_wishart(grid, turned):
    narrow = {"noise_scale": {"distribution": "Uniform", "lower": 0.6999, "upper": 0.7001}}
    design = arrange(bw.LatentWind(0.5, 0), grid[:, :3])
    graph = build_graph(design, narrow, Frame.of(design, moments(design)) if turned else None)
    ours = pm.draw(graph["noise_cov"], 1000, random_seed=0, mode="FAST_COMPILE")
    theirs = stats.invwishart(5, 0.49 * np.eye(3)).rvs(4000, random_state=0)
    for i, j in ((0, 0), (2, 2), (0, 2)):
        assert stats.ks_2samp(ours[:, i, j], theirs[:, i, j]).pvalue > 0.001


def test_build_starts_at_the_estimate_and_takes_priors_by_name(grid):
    priors = {"rho": {"distribution": "Beta", "alpha": 2, "beta": 5}}
    graph = bw.LatentWind(0.5, 0, noise="diagonal", priors=priors).build(grid)
    assert graph["rho"].owner.op.name == "beta"
    np.testing.assert_allclose(graph.rvs_to_initial_values[graph["mean"]], 5, atol=0.4)


def test_a_spatial_form_is_a_covariance_at_any_skew(grid):
    offsets = arrange(bw.LatentWind(noise="wave"), grid).offsets
    for form in ("gaussian", "wave"):
        cov = spatial_cov(form, offsets, np.ones(8), 20.0, 3.0, -0.99, 1e-6, np)
        assert np.linalg.eigvalsh(cov).min() > 0


def test_compare_prefers_the_true_variant(grid):
    models = {form: bw.LatentWind(0.5, 0, noise=form) for form in ("diagonal", "full", "gaussian")}
    table = bw.LatentWind.compare(models, grid, folds=2)
    assert list(table.index) == ["gaussian", "full", "diagonal"]
    assert table.held_out.idxmax() == "gaussian"
    behind = table.held_out.max() - table.held_out["diagonal"]
    assert behind > 5 * table.held_out_se["diagonal"] > 0
    assert (table.held_out < table.log_likelihood).all()


def test_the_brittany_januaries_give_the_papers_findings(shared_data):
    speeds = pd.read_csv(
        shared_data / "networks/brittany-januaries.csv", index_col=0, parse_dates=[0]
    )
    stations = pd.read_csv(shared_data / "networks/brittany-januaries-stations.csv", index_col=0)
    wind = bw.as_wind(speeds, stations=stations)
    design = arrange(bw.LatentWind(), wind)
    assert (design.lengths, design.harmonics) == ([124] * 32, 0)

    found = bw.LatentWind(box_cox=0.85, harmonics=0).estimate(wind)
    assert found["rho"].item() == pytest.approx(0.765, abs=0.025)
    ahead = found["loadings"].sel(lag="lead") - found["loadings"].sel(lag="lag")
    assert np.corrcoef(ahead, wind["lon"])[0, 1] < -0.9
    for form in ("gaussian", "wave"):
        assert found["bic"] < bw.LatentWind(0.85, 0, noise=form).estimate(wind)["bic"]


def test_one_site_is_an_autoregression_seen_through_noise(simulate, truth):
    one = system(np.array([0.7]), np.array([[0, 1.0, 0]]), np.array([[4.0]]), np.array([[0.3]]))
    found = bw.LatentWind(0.5, 0).estimate(simulate(one, 4000)[0])
    assert list(found["lag"].values) == ["current"]
    assert found["rho"].item() == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box_cox": -1}, "box_cox"),
        ({"box_cox": "sqrt"}, "box_cox"),
        ({"harmonics": 1.5}, "harmonics"),
        ({"order": 3}, "order"),
        ({"noise": "matern"}, "noise"),
        ({"loadings": "linear"}, "loadings"),
        ({"priors": {"nugget": {"distribution": "HalfNormal"}}}, "has no 'nugget'"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        bw.LatentWind(**options)


def spoil(wind, rows, site, value):
    wind = wind.copy()
    wind[rows, site] = value
    return wind


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({}, lambda w: spoil(w, slice(10, None), 1, np.nan), "s1 has 10 values"),
        ({}, lambda w: spoil(w, slice(None), 1, 4.0), "s1 never changes"),
        ({}, lambda w: spoil(w, slice(None), 1, w.values[:, 0]), "s0 and s1 are copies"),
        (
            {"box_cox": 1},
            lambda w: spoil(w, slice(None), 1, w.values[:, 3:5].sum(1)),
            "exact combination",
        ),
        ({"box_cox": 0}, lambda w: spoil(w, 3, 2, 0.0), "s2 has calms"),
        ({"harmonics": 3}, lambda w: w[:45], "too little of the year"),
        ({"noise": "wave"}, lambda w: w.drop_vars(["lat", "lon"]), "position"),
        ({"loadings": "quadratic"}, lambda w: w[:, [0, 1, 4]], "needs a grid"),
    ],
)
def test_unusable_data_are_refused(grid, options, change, message):
    with pytest.raises(InputError, match=message):
        bw.LatentWind(**options).estimate(change(grid))


def test_variants_on_different_scales_are_not_compared(grid):
    with pytest.raises(InputError, match="one box_cox"):
        bw.LatentWind.compare([bw.LatentWind(0.5), bw.LatentWind(1, order=2)], grid)
